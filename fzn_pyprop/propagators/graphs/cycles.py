"""The chosen arcs form no cycle. One that would close a cycle is removed, and explained by the rest of that cycle."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LINEAR, RUN, Propagator
from fzn_pyprop.native import Struct, Vec, i32, i64
from fzn_pyprop.propagators.graphs.digraph import Adjacency, Digraph


@cython.cclass
class Acyclic(Propagator):
    """Takes each chosen edge once."""

    graph: Digraph
    _chosen: Vec[i32]
    _chosen_count: i64
    _taken_count: i64
    _found: Vec[i32]
    _arrivals: Vec[i32]
    _marks: Vec[i64]
    _mark: i64

    def __init__(self, graph: Digraph) -> None:
        self.graph = graph
        self._chosen.resize(graph.arcs.size)
        self._arrivals.resize(graph.nodes.size)
        self._marks.resize(graph.nodes.size)
        self.priority = LINEAR

    @cython.cfunc
    def take(self, s: Store, arc: i32) -> bool:
        return True

    @cython.cfunc
    def attach(self, s: Store) -> None:
        graph = self.graph
        for edge in range(graph.arcs.size // graph.arcs_per_edge()):
            arc: i32 = edge * graph.arcs_per_edge()
            if s.is_true(graph.arcs[arc].literal):
                self.notify(s, arc, 0, 0)
            self.on_true(s, graph.arcs[arc].literal, arc)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        s.save(cython.address(self._chosen_count))
        self._chosen[self._chosen_count] = payload
        self._chosen_count += 1
        return RUN

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        s.save(cython.address(self._taken_count))
        while self._taken_count < self._chosen_count:
            self._taken_count += 1
            if not self.take(s, self._chosen[self._taken_count - 1]):
                return False
        return True

    @cython.cfunc
    def forbid(self, s: Store, arc: i32) -> bool:
        return s.set_literal(self.graph.arcs[arc].literal ^ 1, Reason(self.id, arc))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        graph, leaving = self.graph, self.graph.leaving
        closing = graph.arcs[payload]
        twin: i32 = payload ^ (graph.arcs_per_edge() - 1)
        self._mark += 1
        self._marks[closing.head] = self._mark
        self._found.fill(1, closing.head)
        done: i32 = 0
        node: i32
        while self._marks[closing.tail] != self._mark:
            node = self._found[done]
            done += 1
            s.work += 1 + ((leaving.starts[node + 1] - leaving.starts[node]) >> 1)
            for place in range(leaving.starts[node], leaving.starts[node + 1]):
                link = leaving.links[place]
                if self._marks[link.other] != self._mark and link.arc != twin and s.was_true(link.literal, when):
                    self._marks[link.other] = self._mark
                    self._arrivals[link.other] = link.arc
                    self._found.push(link.other)
        node = closing.tail
        while node != closing.head:
            s.need_literal(graph.arcs[self._arrivals[node]].literal)
            node = graph.arcs[self._arrivals[node]].tail


class Member(Struct):
    """A node in a union-find forest without path compression, which backtracking undoes."""

    parent: i64
    size: i64
    following: i64
    """The members of a component form a ring."""


@cython.final
@cython.cclass
class Forest(Acyclic):
    """For an undirected graph. When two components are joined, it reads the edges of the smaller."""

    _members: Vec[Member]

    def __init__(self, graph: Digraph) -> None:
        Acyclic.__init__(self, graph)
        for node in range(graph.nodes.size):
            self._members.push(Member(node, 1, node))

    @cython.inline
    def _component(self, node: i64) -> i64:
        while self._members[node].parent != node:
            node = self._members[node].parent
        return node

    @cython.cfunc
    def take(self, s: Store, arc: i32) -> bool:
        leaving = self.graph.leaving
        small: i64 = self._component(self.graph.arcs[arc].tail)
        large: i64 = self._component(self.graph.arcs[arc].head)
        if self._members[small].size > self._members[large].size:
            small, large = large, small
        # No edge is left within a component, so the two differ.
        node: i64 = small
        while True:
            s.work += 2 + leaving.starts[node + 1] - leaving.starts[node]
            for place in range(leaving.starts[node], leaving.starts[node + 1]):
                link = leaving.links[place]
                if link.arc >> 1 == arc >> 1 or s.is_false(link.literal):
                    continue
                if self._component(link.other) == large and not self.forbid(s, link.arc):
                    return False
            node = self._members[node].following
            if node == small:
                break
        joining, joined = self._members.at(small), self._members.at(large)
        s.save(cython.address(joining.parent))
        s.save(cython.address(joining.following))
        s.save(cython.address(joined.size))
        s.save(cython.address(joined.following))
        joining.parent = large
        joined.size += joining.size
        following: i64 = joining.following
        joining.following = joined.following
        joined.following = following
        return True


@cython.final
@cython.cclass
class Sweep:
    """A breadth-first search along chosen arcs, a node at a time."""

    adjacency: Adjacency
    found: Vec[i32]
    done: i32
    _marks: Vec[i64]
    _mark: i64

    def __init__(self, adjacency: Adjacency) -> None:
        self.adjacency = adjacency
        self._marks.resize(adjacency.starts.size)

    @cython.inline
    def start(self, node: i32) -> None:
        self._mark += 1
        self._marks[node] = self._mark
        self.found.fill(1, node)
        self.done = 0

    @cython.inline
    def has(self, node: i32) -> bool:
        return self._marks[node] == self._mark

    @cython.inline
    def is_over(self) -> bool:
        return self.done == self.found.size

    @cython.cfunc
    def step(self, s: Store) -> None:
        if self.is_over():
            return
        adjacency = self.adjacency
        node: i32 = self.found[self.done]
        self.done += 1
        s.work += 1 + ((adjacency.starts[node + 1] - adjacency.starts[node]) >> 2)
        for place in range(adjacency.starts[node], adjacency.starts[node + 1]):
            link = adjacency.links[place]
            if s.is_true(link.literal) and not self.has(link.other):
                self._marks[link.other] = self._mark
                self.found.push(link.other)


@cython.final
@cython.cclass
class Dag(Acyclic):
    """Removes the arcs from the descendants of a chosen arc to its ancestors.

    All of either set are enough to show a cycle, so of the larger only the nearest are sought.
    """

    _descendants: Sweep
    _ancestors: Sweep
    _nearest: i32

    def __init__(self, graph: Digraph, nearest: i32) -> None:
        Acyclic.__init__(self, graph)
        self._descendants, self._ancestors = Sweep(graph.leaving), Sweep(graph.entering)
        self._nearest = nearest

    @cython.cfunc
    def take(self, s: Store, arc: i32) -> bool:
        below, above = self._descendants, self._ancestors
        tail: i32 = self.graph.arcs[arc].tail
        head: i32 = self.graph.arcs[arc].head
        below.start(head)
        above.start(tail)
        steps: i32 = 0
        while not (below.is_over() and above.is_over()):
            if steps >= self._nearest and (below.is_over() or above.is_over()):
                break
            steps += 1
            below.step(s)
            above.step(s)
            if below.has(tail) or above.has(head):
                return self.forbid(s, arc)
        if below.found.size <= above.found.size:
            return self._forbid_between(s, below, above)
        return self._forbid_between(s, above, below)

    @cython.cfunc
    def _forbid_between(self, s: Store, few: Sweep, many: Sweep) -> bool:
        adjacency = few.adjacency
        for node in few.found.each():
            s.work += 1 + ((adjacency.starts[node + 1] - adjacency.starts[node]) >> 2)
            for place in range(adjacency.starts[node], adjacency.starts[node + 1]):
                if many.has(adjacency.links[place].other) and not self.forbid(s, adjacency.links[place].arc):
                    return False
        return True
