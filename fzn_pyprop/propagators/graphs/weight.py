"""A lower bound on the weight of a connected subgraph, by dual ascent on the cuts between its root and its other nodes.

Take a spanning tree of it, directed away from the root. One arc enters each other node, and at least one enters any set
that has such a node but not the root. So an amount can be moved from the arcs that enter the set to that node. The
weight is at least the sum of the amounts of the tree's nodes and the reduced weights of its arcs, whatever the amounts
are. They are chosen so that only lost arcs are negative, and only chosen nodes positive. With one node to reach, the
bound is that of the shortest path, and with all, that of the lightest spanning tree.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LAST, QUEUE
from fzn_pyprop.native import I64_MAX, Keyed, Ptr, Struct, Vec, i32, i64, sort_keyed
from fzn_pyprop.propagators.graphs.digraph import NONE, Adjacency, Amortised, Digraph

PASSES_FOR_OPEN_NODES: Final[i32] = 8

# The notes of an explanation. After these, a literal and what the bound would lose without it, for each premise.
IS_PRUNING: Final[i32] = 0
LIMIT: Final[i32] = 1
"""The bound that was found; for a pruning, the upper bound that it would have passed."""
ROOT_LITERAL: Final[i32] = 2
PREMISE_COUNT: Final[i32] = 3
PREMISES: Final[i32] = 4


class Dual(Struct):
    amount: i64
    distance: i64
    stamp: i64
    """Of the search that gave it the distance."""
    leader: i32
    """A chosen node that reaches it at no reduced weight, itself to begin with; or NONE."""


@cython.inline
def _far() -> i64:
    """Beyond any sum of weights, yet four of these can be added."""
    return I64_MAX >> 3


@cython.inline
def heap_push(heap: Ptr[Vec[Keyed]], key: i64, item: i64) -> None:
    place: i32 = heap.size
    heap.extend()
    while place and heap.data[(place - 1) >> 1].key > key:
        heap.data[place] = heap.data[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap.data[place] = Keyed(key, item)


@cython.inline
def heap_pop(heap: Ptr[Vec[Keyed]]) -> Keyed:
    items = heap.data
    least: Keyed = items[0]
    heap.size -= 1
    last: Keyed = items[heap.size]
    place: i32 = 0
    while 2 * place + 1 < heap.size:
        child: i32 = 2 * place + 1
        if child + 1 < heap.size and items[child + 1].key < items[child].key:
            child += 1
        if items[child].key >= last.key:
            break
        items[place] = items[child]
        place = child
    items[place] = last
    return least


@cython.cclass
class WeightBound(Amortised):
    """Also removes what lies too far from the root by reduced weights, or for a path, from the root and the sink."""

    graph: Digraph
    _weights: Vec[i64]
    node_weights: Vec[i64]
    _total: View
    _is_tree: bool
    _candidates: Vec[i32]
    _turn: i32
    root: i32
    _sink: i32
    _reduced: Vec[i64]
    _duals: Vec[Dual]
    _stamp: i64
    _waiting: Vec[Keyed]
    """The nodes whose sets can still grow, by how many arcs each had to read."""
    _heap: Vec[Keyed]
    _members: Vec[i32]
    _from_root: Vec[i64]
    _to_sink: Vec[i64]

    def __init__(
        self,
        graph: Digraph,
        weights: list[int],
        node_weights: list[int],
        total: tuple[int, int],
        candidates: list[int],
        sink: i32,
        is_tree: bool,
        allowance: i64,
    ) -> None:
        """The weight is at most the total. Edges and nodes past the given weights have none.

        Any chosen candidate can be the root. Only a path has a sink, and only a tree may have negative edges.
        """
        self.graph = graph
        for weight in weights:
            for _ in range(graph.arcs_per_edge()):
                self._weights.push(weight)
        self._weights.resize(graph.arcs.size)
        for weight in node_weights:
            self.node_weights.push(weight)
        self.node_weights.resize(graph.nodes.size)
        self._is_tree = is_tree
        self._total = as_view(total)
        for node in candidates:
            self._candidates.push(node)
        self._sink = sink
        self._reduced.resize(graph.arcs.size)
        self._duals.resize(graph.nodes.size)
        self._from_root.resize(graph.nodes.size)
        self._to_sink.resize(graph.nodes.size)
        self.allowance = allowance
        self.priority = LAST

    @cython.cfunc
    def attach(self, s: Store) -> None:
        graph = self.graph
        for edge in range(graph.arcs.size // graph.arcs_per_edge()):
            literal: i32 = graph.arcs[edge * graph.arcs_per_edge()].literal
            self.on_true(s, literal, QUEUE)
            self.on_true(s, literal ^ 1, QUEUE)
        for literal in graph.nodes.each():
            self.on_true(s, literal, QUEUE)
        self.on_upper(s, self._total, QUEUE)

    @cython.cfunc
    def filter(self, s: Store) -> bool:
        if not self.choose_root(s):
            return True
        bound: i64 = self.ascend(s)
        if bound > s.lb(self._total) and not s.set_lb(self._total, bound, self._note(s, False, bound)):
            return False
        if not self._prune(s, min(s.ub(self._total), _far()) - bound + 1):
            return False
        if not self.has_pruned:
            self._turn = (self._turn + 1) % self._candidates.size  # Another root gives another bound.
        return True

    @cython.cfunc
    def choose_root(self, s: Store) -> bool:
        for _ in range(self._candidates.size):
            self.root = self._candidates[self._turn]
            if s.is_true(self.graph.nodes[self.root]):
                return True
            self._turn = (self._turn + 1) % self._candidates.size
        s.work += self._candidates.size
        return False

    @cython.cfunc
    def ascend(self, s: Store) -> i64:
        """From the root that was last chosen. Returns the bound."""
        bound: i64 = self._reset(s)
        waiting = cython.address(self._waiting)
        # The sets of open nodes cannot stand in for each other, so there may be too many to grow them all.
        deadline: i64 = s.work + PASSES_FOR_OPEN_NODES * cython.cast(i64, self._duals.size + self._reduced.size)
        while waiting.size:
            # Small sets first, as their amounts are taken from fewer arcs.
            least: Keyed = heap_pop(waiting)
            most_arcs: i64 = _far()
            if waiting.size:
                most_arcs = waiting.data[0].key + (waiting.data[0].key >> 1)
            if s.work < deadline or s.is_true(self.graph.nodes[least.item]):
                self._grow(s, cython.cast(i32, least.item), most_arcs)
        for node in range(self._duals.size):
            if not s.is_false(self.graph.nodes[node]):
                bound += self._duals[node].amount
        return bound

    def least(self, s: Store) -> int | None:
        """The bound, without narrowing anything. None while no root is chosen."""
        return self.ascend(s) if self.choose_root(s) else None

    @cython.cfunc
    def is_reached(self, node: i32) -> bool:
        """After `ascend`: whether the node is chosen, or has been found worth the way to it."""
        return self._duals[node].leader != NONE

    @cython.cfunc
    def is_free(self, arc: i32) -> bool:
        """After `ascend`: whether its edge has no reduced weight, in some direction."""
        return self._reduced[arc] == 0 or self._reduced[arc ^ (self.graph.arcs_per_edge() - 1)] == 0

    @cython.cfunc
    def price(self, s: Store, arc: i32) -> i64:
        """What choosing the arc and its head would add to the weight, if that is positive."""
        ends = self.graph.arcs[arc]
        if s.is_true(ends.literal):
            return 0
        price: i64 = self._weights[arc]
        if not s.is_true(self.graph.nodes[ends.head]):
            price += self.node_weights[ends.head]
        return max(price, 0)

    @cython.inline
    def _is_paid(self, s: Store, arc: i32) -> bool:
        """Its weight is then counted apart, and it is free."""
        return self._weights[arc] > 0 and s.is_true(self.graph.arcs[arc].literal)

    @cython.cfunc
    def _reset(self, s: Store) -> i64:
        """The nodes' weights move to their arcs, and negative ones back. Returns the weight that is paid."""
        graph, entering = self.graph, self.graph.entering
        s.work += 20 + graph.nodes.size + (graph.arcs.size >> 1)
        paid: i64 = 0
        for node in range(graph.nodes.size):
            first: i32 = entering.starts[node]
            end: i32 = entering.starts[node + 1]
            own: i64 = self.node_weights[node]
            least: i64 = 0
            for place in range(first, end):
                link = entering.links[place]
                weight: i64 = self._weights[link.arc]
                if self._is_paid(s, link.arc):
                    paid += weight
                    weight = 0
                self._reduced[link.arc] = weight + own if node != self.root else 2 * _far()
                if weight + own < least and not s.is_false(link.literal):
                    least = weight + own
            self._duals[node].leader = node if s.is_true(graph.nodes[node]) else NONE
            if node == self.root:
                self._duals[node].amount = own
                continue
            if s.is_false(graph.nodes[node]):
                least = min(own, 0)
            elif least < 0 or s.is_true(graph.nodes[node]):
                heap_push(cython.address(self._waiting), end - first, node)
            self._duals[node].amount = least
            for place in range(first, end if least else first):
                self._reduced[entering.links[place].arc] -= least
        return paid // graph.arcs_per_edge()

    @cython.inline
    def _leader(self, node: i32) -> i32:
        duals = self._duals.data
        while duals[node].leader != node:
            duals[node].leader = duals[duals[node].leader].leader
            node = duals[node].leader
        return node

    @cython.cfunc
    def _grow(self, s: Store, terminal: i32, most_arcs: i64) -> None:
        """Raise the amounts of the sets that Dijkstra's search finds backward from the terminal, each in its turn.

        It is over when another leader joins: once the root reaches that one, it reaches this one. For an open node,
        it is also over when its amount is 0.
        """
        entering, duals, heap = self.graph.entering, self._duals.data, cython.address(self._heap)
        self._stamp += 1
        self._members.clear()
        self._heap.fill(1, Keyed(0, terminal))
        duals[terminal].stamp = self._stamp
        duals[terminal].distance = 0
        radius: i64 = 0
        widest: i64 = _far()
        if not s.is_true(self.graph.nodes[terminal]):
            widest = -duals[terminal].amount
        arcs: i64 = 0
        node: i32
        while heap.size:
            nearest: Keyed = heap_pop(heap)
            node = cython.cast(i32, nearest.item)
            if nearest.key > duals[node].distance:
                continue
            if nearest.key > radius and arcs > most_arcs:
                heap_push(cython.address(self._waiting), arcs, terminal)
                break
            radius = min(nearest.key, widest)
            if radius == widest:
                break
            if duals[node].leader != NONE and self._leader(node) != terminal:
                duals[terminal].leader = self._leader(node)
                break
            self._members.push(node)
            arcs += entering.starts[node + 1] - entering.starts[node]
            for place in range(entering.starts[node], entering.starts[node + 1]):
                link = entering.links[place]
                distance: i64 = radius + self._reduced[link.arc]
                is_nearer: bool = duals[link.other].stamp != self._stamp or distance < duals[link.other].distance
                if is_nearer and not s.is_false(link.literal):
                    duals[link.other].stamp = self._stamp
                    duals[link.other].distance = distance
                    heap_push(heap, distance, link.other)
        s.work += 2 + (arcs >> 1) + 2 * self._members.size
        if not radius:
            return
        duals[terminal].amount += radius
        for node in self._members.each():
            for place in range(entering.starts[node], entering.starts[node + 1]):
                link = entering.links[place]
                joins_at: i64 = radius
                if duals[link.other].stamp == self._stamp and duals[link.other].distance < radius:
                    joins_at = duals[link.other].distance
                if joins_at > duals[node].distance:
                    self._reduced[link.arc] -= joins_at - duals[node].distance

    @cython.cfunc
    def _measure(self, s: Store, adjacency: Adjacency, start: i32, distances: Ptr[i64], too_far: i64) -> None:
        """By reduced weights, up to `too_far`. Lost nodes get a distance too, so that fewer lost arcs are shortcuts."""
        nodes, heap = self.graph.nodes.data, cython.address(self._heap)
        for index in range(self.graph.nodes.size):
            distances[index] = too_far
        distances[start] = 0
        self._heap.fill(1, Keyed(0, start))
        while heap.size:
            nearest: Keyed = heap_pop(heap)
            node: i32 = cython.cast(i32, nearest.item)
            if nearest.key > distances[node]:
                continue
            s.work += 2 + ((adjacency.starts[node + 1] - adjacency.starts[node]) >> 1)
            for place in range(adjacency.starts[node], adjacency.starts[node + 1]):
                link = adjacency.links[place]
                step: i64 = self._reduced[link.arc]
                distance: i64 = nearest.key + max(step, 0)
                if distance < distances[link.other] and (not s.is_false(link.literal) or s.is_false(nodes[link.other])):
                    distances[link.other] = distance
                    heap_push(heap, distance, link.other)

    @cython.inline
    def _detour(self, arc: i32) -> i64:
        ends = self.graph.arcs[arc]
        detour: i64 = self._from_root[ends.tail] + self._reduced[arc] + self._to_sink[ends.head]
        return detour

    @cython.cfunc
    def _prune(self, s: Store, too_far: i64) -> bool:
        graph = self.graph
        self._measure(s, graph.leaving, self.root, self._from_root.data, too_far)
        if self._sink != NONE:
            self._measure(s, graph.entering, self._sink, self._to_sink.data, too_far)
        self._members.clear()
        for node in range(graph.nodes.size):
            literal: i32 = graph.nodes[node]
            if not s.is_false(literal) and self._from_root[node] + self._to_sink[node] >= too_far:
                self._members.push(literal ^ 1)
            elif s.is_open(literal) and -self._duals[node].amount >= too_far:
                self._members.push(literal)
        step: i32 = graph.arcs_per_edge()
        for edge in range(graph.arcs.size // step):
            arc: i32 = edge * step
            literal = graph.arcs[arc].literal
            if s.is_false(literal) or self._detour(arc) < too_far or self._detour(arc + step - 1) < too_far:
                continue
            # Otherwise it could be an edge besides those of the spanning tree.
            if self._is_tree or (s.is_open(literal) and self._weights[arc] >= too_far):
                self._members.push(literal ^ 1)
        s.work += (graph.nodes.size + graph.arcs.size) >> 2
        if not self._members.size:
            return True
        self.has_pruned = True
        reason = self._note(s, True, s.ub(self._total))
        for literal in self._members.each():  # noqa: SIM110 (a generator would be a Python object)
            if not s.set_literal(literal, reason):
                return False
        return True

    @cython.inline
    def _shortfall(self, arc: i32, is_pruning: bool) -> i64:
        """How much more a lost arc would have to weigh for the bound, and the distances, to hold with it."""
        wanted: i64 = 0
        if is_pruning:
            ends = self.graph.arcs[arc]
            outward: i64 = self._from_root[ends.head] - self._from_root[ends.tail]
            inward: i64 = self._to_sink[ends.tail] - self._to_sink[ends.head]
            wanted = max(wanted, outward, inward)
        wanted -= self._reduced[arc]
        return wanted

    @cython.cfunc
    def _note(self, s: Store, is_pruning: bool, limit: i64) -> Reason:
        graph = self.graph
        start: i32 = s.note(is_pruning)
        s.note(limit)
        s.note(graph.nodes[self.root])
        s.note(0)
        if not s.learning or not s.level:
            return Reason(self.id, start)
        s.work += (graph.nodes.size + graph.arcs.size) >> 2
        for node in range(graph.nodes.size):
            if s.is_false(graph.nodes[node]):
                self._note_premise(s, graph.nodes[node] ^ 1, -self._duals[node].amount)
            else:
                self._note_premise(s, graph.nodes[node], self._duals[node].amount)
        step: i32 = graph.arcs_per_edge()
        for edge in range(graph.arcs.size // step):
            arc: i32 = edge * step
            literal: i32 = graph.arcs[arc].literal
            if self._is_paid(s, arc):
                self._note_premise(s, literal, self._weights[arc])
            elif s.is_false(literal):
                forward: i64 = self._shortfall(arc, is_pruning)
                backward: i64 = self._shortfall(arc + step - 1, is_pruning)
                self._note_premise(s, literal ^ 1, max(forward, backward))
        s.notes[start + PREMISE_COUNT] = (s.notes.size - start - PREMISES) >> 1
        return Reason(self.id, start)

    @cython.inline
    def _note_premise(self, s: Store, literal: i32, loss: i64) -> None:
        if loss > 0 and not s.was_true(literal, s.levels[0].events):
            s.note(literal)
            s.note(loss)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        notes = s.notes.at(payload)
        s.need_literal(cython.cast(i32, notes[ROOT_LITERAL]))
        slack: i64 = 0
        if notes[IS_PRUNING]:
            s.need_ub(self._total, notes[LIMIT])
        else:
            slack = notes[LIMIT] - value_in(self._total, atom)
        self._heap.clear()
        for index in range(notes[PREMISE_COUNT]):
            premise = notes + PREMISES + 2 * index
            if premise[1] > slack:
                s.need_literal(cython.cast(i32, premise[0]))
            else:
                self._heap.push(Keyed(premise[1], premise[0]))
        s.work += notes[PREMISE_COUNT] + 2 * self._heap.size
        sort_keyed(self._heap.data, self._heap.size)
        for light in self._heap.each():
            if light.key <= slack:
                slack -= light.key
            else:
                s.need_literal(cython.cast(i32, light.item))
