"""Every chosen node is reached from the root. Clauses must see to it that a chosen arc has both of its ends.

All inferences have one explanation: a set of nodes around a witness, without the root, and the lost arcs that enter it.
"""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import COSTLY, DONE, LINEAR, QUEUE, RUN, Propagator
from fzn_pyprop.native import Struct, Vec, i32, i64
from fzn_pyprop.propagators.graphs.digraph import NONE, Amortised, Digraph


@cython.final
@cython.cclass
class Reachability(Propagator):
    """Removes the nodes that cannot be reached. It keeps a tree of paths to the others, and mends it where it breaks.

    Backtracking leaves the tree alone. A removed node keeps its arc, and a node only ever moves to a whole path from
    the root, so there is no cycle, and each arc is back when its head is.
    """

    graph: Digraph
    root: i64
    """NONE until one of the candidates is chosen."""
    _candidates: Vec[i32]
    _parents: Vec[i32]
    """The arc of the tree that enters each node."""
    _orphans: Vec[i32]
    """Nodes that may have lost it."""
    _stamp: i64
    _attached: i64
    """The stamp of this run, for the nodes that are known to hang on the root. Those known not to have a later one."""
    _states: Vec[i64]
    _seen: Vec[i64]
    _onward: Vec[i32]
    """For each node of a backward search, the arc by which it was found."""
    _queue: Vec[i32]

    def __init__(self, graph: Digraph, candidates: list[int]) -> None:
        """Whichever candidate is chosen must reach all chosen nodes."""
        self.graph = graph
        self.root = NONE
        for node in candidates:
            self._candidates.push(node)
        self._parents.fill(graph.nodes.size, NONE)
        self._states.resize(graph.nodes.size)
        self._seen.resize(graph.nodes.size)
        self._onward.resize(graph.nodes.size)
        self.priority = LINEAR

    @cython.cfunc
    def attach(self, s: Store) -> None:
        graph = self.graph
        for arc in range(graph.arcs.size):
            self.on_true(s, graph.arcs[arc].literal ^ 1, arc)
        for node in self._candidates.each():
            if s.is_true(graph.nodes[node]):
                return
        for node in self._candidates.each():
            self.on_true(s, graph.nodes[node], graph.arcs.size)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload == self.graph.arcs.size:
            return RUN if self.root == NONE else DONE
        head: i32 = self.graph.arcs[payload].head
        if self.root == NONE or self._parents[head] != payload:
            return DONE
        self._orphans.push(head)
        return RUN

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        is_consistent: bool = True
        self._stamp += 1
        self._attached = self._stamp
        if self.root == NONE:
            self._choose_root(s)
            is_consistent = self.root == NONE or self._rebuild(s)
        elif self._orphans.size > 2 + (self.graph.nodes.size >> 2):
            is_consistent = self._rebuild(s)
        else:
            self._states[self.root] = self._attached
            for node in self._orphans.each():
                is_consistent = is_consistent and self._mend(s, node)
        self._orphans.clear()
        return is_consistent

    @cython.cfunc
    def _choose_root(self, s: Store) -> None:
        for node in self._candidates.each():
            if s.is_true(self.graph.nodes[node]):
                s.save(cython.address(self.root))
                self.root = node
                return

    @cython.cfunc
    def _rebuild(self, s: Store) -> bool:
        graph, leaving = self.graph, self.graph.leaving
        self._queue.fill(1, cython.cast(i32, self.root))
        self._states[self.root] = self._attached
        self._parents[self.root] = NONE
        done: i32 = 0
        while done < self._queue.size:
            node: i32 = self._queue[done]
            done += 1
            for place in range(leaving.starts[node], leaving.starts[node + 1]):
                link = leaving.links[place]
                if self._states[link.other] != self._attached and not s.is_false(link.literal):
                    self._states[link.other] = self._attached
                    self._parents[link.other] = link.arc
                    self._queue.push(link.other)
        s.work += (graph.nodes.size >> 1) + done + (graph.arcs.size >> 3)
        self._queue.clear()
        for node in range(graph.nodes.size):
            if self._states[node] != self._attached:
                self._queue.push(node)
        return self._remove_queued(s)

    @cython.cfunc
    def _mend(self, s: Store, orphan: i32) -> bool:
        """Search backward for the nearest node that hangs on the root."""
        graph, entering = self.graph, self.graph.entering
        if self._states[orphan] == self._attached or s.is_false(graph.nodes[orphan]):
            return True
        if not s.is_false(graph.arcs[self._parents[orphan]].literal):
            return True
        self._stamp += 1
        self._seen[orphan] = self._stamp
        self._queue.fill(1, orphan)
        done: i32 = 0
        while done < self._queue.size:
            node: i32 = self._queue[done]
            done += 1
            s.work += 2 + ((entering.starts[node + 1] - entering.starts[node]) >> 1)
            for place in range(entering.starts[node], entering.starts[node + 1]):
                link = entering.links[place]
                if s.is_false(link.literal) or self._seen[link.other] == self._stamp:
                    continue
                if s.is_false(graph.nodes[link.other]):
                    continue
                self._seen[link.other] = self._stamp
                self._onward[link.other] = link.arc
                if self._is_attached(s, link.other):
                    self._hang(link.other, orphan)
                    return True
                self._queue.push(link.other)
        return self._remove_queued(s)

    @cython.cfunc
    def _is_attached(self, s: Store, start: i32) -> bool:
        arcs, states, parents = self.graph.arcs.data, self._states.data, self._parents.data
        node: i32 = start
        steps: i32 = 0
        while states[node] != self._attached and states[node] != self._stamp:
            if s.is_false(arcs[parents[node]].literal):
                states[node] = self._stamp
                break
            node = arcs[parents[node]].tail
            steps += 1
        s.work += steps >> 1
        state: i64 = states[node]
        while start != node:
            states[start] = state
            start = arcs[parents[start]].tail
        return state == self._attached

    @cython.cfunc
    def _hang(self, node: i32, orphan: i32) -> None:
        while node != orphan:
            arc: i32 = self._onward[node]
            node = self.graph.arcs[arc].head
            self._parents[node] = arc
            self._states[node] = self._attached

    @cython.cfunc
    def _remove_queued(self, s: Store) -> bool:
        nodes = self.graph.nodes.data
        for node in self._queue.each():
            if s.is_true(nodes[node]):
                return s.set_literal(nodes[node] ^ 1, Reason(self.id, node))
        for node in self._queue.each():  # noqa: SIM110 (a generator would be a Python object)
            if not s.set_literal(nodes[node] ^ 1, Reason(self.id, node)):
                return False
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        self.need_cut(s, payload, NONE, NONE, when)

    @cython.cfunc
    def need_cut(self, s: Store, witness: i32, avoided_node: i32, avoided_arc: i32, when: i32) -> None:
        """Why no path from the root led to the witness without this node or this arc."""
        graph, entering = self.graph, self.graph.entering
        s.need_literal(graph.nodes[self.root])
        self._stamp += 1
        self._seen[witness] = self._stamp
        if avoided_node != NONE:
            self._seen[avoided_node] = self._stamp
        self._queue.fill(1, witness)
        done: i32 = 0
        while done < self._queue.size:
            node: i32 = self._queue[done]
            done += 1
            s.work += 1 + entering.starts[node + 1] - entering.starts[node]
            for place in range(entering.starts[node], entering.starts[node + 1]):
                link = entering.links[place]
                if self._seen[link.other] == self._stamp or link.arc == avoided_arc:
                    continue
                if not s.was_true(link.literal ^ 1, when) and not s.was_true(graph.nodes[link.other] ^ 1, when):
                    self._seen[link.other] = self._stamp
                    self._queue.push(link.other)
        for node in self._queue.each():
            for place in range(entering.starts[node], entering.starts[node + 1]):
                link = entering.links[place]
                if self._seen[link.other] == self._stamp or link.arc == avoided_arc:
                    continue
                # Whichever went first. A tail stands for all of its arcs.
                absent: i32 = graph.nodes[link.other] ^ 1
                if s.was_true(absent, when) and not s.was_true(link.literal ^ 1, s.literals.positions[absent >> 1]):
                    self._seen[link.other] = self._stamp
                    s.need_literal(absent)
                else:
                    s.need_literal(link.literal ^ 1)


class Visit(Struct):
    """A node in the order of a depth-first search. The other nodes that it names are places in that order."""

    node: i32
    next_link: i32
    parent: i32
    ancestor: i32
    """The parent, in a forest whose paths are compressed."""
    semidominator: i32
    least: i32
    """Of the semidominators on the path to `ancestor`."""
    dominator: i32
    witness: i32
    """A chosen node that it dominates, as a node, or NONE."""
    size: i32
    first: i32
    """The nodes that it dominates, itself included, have so many numbers from this one on."""
    unused: i32
    """The first of these numbers that no child has taken."""


@cython.final
@cython.cclass
class Dominators(Amortised):
    """Chooses the nodes and arcs that lie on every path to a chosen node: cut nodes and bridges, if undirected.

    In an arborescence, it also removes the arcs from a node to its dominators. The notes of an inference are the
    arguments of `need_cut`, and whether the witness has to be chosen.
    """

    _reachability: Reachability
    _graph: Digraph
    _is_arborescence: bool
    _visits: Vec[Visit]
    _places: Vec[i32]
    _path: Vec[i32]

    def __init__(self, reachability: Reachability, is_arborescence: bool, allowance: i64) -> None:
        self._reachability = reachability
        self._graph = reachability.graph
        self._is_arborescence = is_arborescence
        self.allowance = allowance
        self.priority = COSTLY

    @cython.cfunc
    def attach(self, s: Store) -> None:
        graph = self._graph
        for edge in range(graph.arcs.size // graph.arcs_per_edge()):
            self.on_true(s, graph.arcs[edge * graph.arcs_per_edge()].literal ^ 1, QUEUE)
        for literal in graph.nodes.each():
            self.on_true(s, literal, QUEUE)

    @cython.cfunc
    def filter(self, s: Store) -> bool:
        if self._reachability.root == NONE:
            return True
        self._search(s)
        self._find_semidominators(s)
        self._find_dominators()
        events: i32 = s.trail.size
        for place in range(self._visits.size - 1, 0, -1):
            if not self._infer(s, place):
                return False
        self.has_pruned = s.trail.size > events
        return True

    @cython.inline
    def _enter(self, s: Store, node: i32, parent: i32) -> None:
        witness: i32 = node if s.is_true(self._graph.nodes[node]) else NONE
        self._places[node] = self._visits.size
        self._visits.push(Visit(node, self._graph.leaving.starts[node], parent, parent, 0, 0, 0, witness, 1, 0, 1))

    @cython.cfunc
    def _search(self, s: Store) -> None:
        leaving = self._graph.leaving
        self._places.fill(self._graph.nodes.size, NONE)
        self._visits.clear()
        self._enter(s, cython.cast(i32, self._reachability.root), NONE)
        s.work += 10 + (self._places.size >> 4)
        place: i32 = 0
        while place != NONE:
            visit = self._visits.at(place)
            if visit.next_link == leaving.starts[visit.node + 1]:
                s.work += 3 + visit.next_link - leaving.starts[visit.node]
                place = visit.parent
                continue
            link = leaving.links[visit.next_link]
            visit.next_link += 1
            if self._places[link.other] == NONE and not s.is_false(link.literal):
                self._enter(s, link.other, place)
                place = self._visits.size - 1

    @cython.cfunc
    def _find_semidominators(self, s: Store) -> None:
        entering = self._graph.entering
        for place in range(self._visits.size - 1, 0, -1):
            visit = self._visits.at(place)
            least: i32 = visit.parent
            for index in range(entering.starts[visit.node], entering.starts[visit.node + 1]):
                link = entering.links[index]
                other: i32 = self._places[link.other]
                if other != NONE and not s.is_false(link.literal):
                    if other > place:
                        other = self._least_above(other, place)
                    least = min(least, other)
            visit.semidominator = least
            visit.least = least

    @cython.cfunc
    def _least_above(self, start: i32, limit: i32) -> i32:
        """The least semidominator of the start and of its ancestors that come after the limit."""
        visits = self._visits.data
        place: i32 = start
        while visits[place].ancestor > limit:
            self._path.push(place)
            place = visits[place].ancestor
        while self._path.size:
            below: i32 = self._path.pop()
            visits[below].least = min(visits[below].least, visits[place].least)
            visits[below].ancestor = visits[place].ancestor
            place = below
        least: i32 = visits[start].least
        return least

    @cython.cfunc
    def _find_dominators(self) -> None:
        visits = self._visits.data
        for place in range(1, self._visits.size):
            dominator: i32 = visits[place].parent
            while dominator > visits[place].semidominator:
                dominator = visits[dominator].dominator
            visits[place].dominator = dominator
        for place in range(self._visits.size - 1, 0, -1):
            visits[visits[place].dominator].size += visits[place].size
        for place in range(1, self._visits.size):
            above = self._visits.at(visits[place].dominator)
            visits[place].first = above.unused
            visits[place].unused = above.unused + 1
            above.unused += visits[place].size

    @cython.cfunc
    def _infer(self, s: Store, place: i32) -> bool:
        """After all the nodes that this one dominates."""
        graph, entering = self._graph, self._graph.entering
        visit: Visit = self._visits[place]
        if visit.witness != NONE:
            if self._visits[visit.dominator].witness == NONE:
                self._visits[visit.dominator].witness = visit.witness
            if not self._set(s, graph.nodes[visit.node], visit.witness, visit.node, NONE, True):
                return False
        elif not self._is_arborescence:
            return True
        entrances: i32 = 0
        entrance: i32 = NONE
        for index in range(entering.starts[visit.node], entering.starts[visit.node + 1]):
            link = entering.links[index]
            if s.is_false(link.literal) or self._places[link.other] == NONE:
                continue
            number: i32 = self._visits[self._places[link.other]].first
            if number < visit.first or number >= visit.first + visit.size:
                entrances += 1
                entrance = link.arc
            elif self._is_arborescence and not self._set(s, link.literal ^ 1, link.other, visit.node, NONE, False):
                return False
        if entrances != 1 or visit.witness == NONE:
            return True
        return self._set(s, graph.arcs[entrance].literal, visit.witness, NONE, entrance, True)

    @cython.cfunc
    def _set(self, s: Store, literal: i32, witness: i32, node: i32, arc: i32, is_chosen: bool) -> bool:
        if s.is_true(literal):
            return True
        reason = Reason(self.id, s.note(witness))
        s.note(node)
        s.note(arc)
        s.note(is_chosen)
        return s.set_literal(literal, reason)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        witness: i32 = cython.cast(i32, s.notes[payload])
        if s.notes[payload + 3]:
            s.need_literal(self._graph.nodes[witness])
        node: i32 = cython.cast(i32, s.notes[payload + 1])
        self._reachability.need_cut(s, witness, node, cython.cast(i32, s.notes[payload + 2]), when)
