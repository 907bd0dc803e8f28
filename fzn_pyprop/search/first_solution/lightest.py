"""Light subgraphs: shortest paths to the nodes that dual ascent has reached, along the arcs that it has made free."""

import cython

from fzn_pyprop.kernel.atoms import Atom, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import I64_MAX, Keyed, Vec, i32, i64
from fzn_pyprop.propagators.graphs.digraph import NONE
from fzn_pyprop.propagators.graphs.weight import WeightBound, heap_pop, heap_push
from fzn_pyprop.search.branching.brancher import Brancher


@cython.final
@cython.cclass
class LightSubgraphs(Brancher):
    """Chooses a tree's edges, and plans anew while other constraints leave it in pieces. Then it drops all the rest."""

    _bounds: list[WeightBound]
    _plan: Vec[i32]
    _plan_size: i64
    _planned_count: i64
    """Of the subgraphs. Backtracking restores this and the size of the plan."""
    _distances: Vec[i64]
    _arrivals: Vec[i32]
    """The last arc of the shortest path to each node that is not yet in the tree."""
    _heap: Vec[Keyed]

    def __init__(self, bounds: list[WeightBound]) -> None:
        self._bounds = bounds

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        place: i64 = self.cursor
        self._plan.size = cython.cast(i32, self._plan_size)
        while True:
            while place < self._plan.size and not s.is_open(self._plan[place]):
                place += 1
            if place < self._plan.size or self._planned_count == len(self._bounds):
                break
            bound: WeightBound = self._bounds[self._planned_count]
            if bound.choose_root(s):
                self._plan_tree(s, bound)
            else:
                self._plan_root(s, bound)
            if place == self._plan.size:
                self._plan_rest(bound)
                s.save(cython.address(self._planned_count))
                self._planned_count += 1
            s.save(cython.address(self._plan_size))
            self._plan_size = self._plan.size
        s.work += (place - self.cursor) >> 2
        self.advance(s, place)
        if place == self._plan.size:
            return true_atom()
        return s.literals.atoms[self._plan[place]]

    @cython.cfunc
    def _plan_root(self, s: Store, bound: WeightBound) -> None:
        best: i32 = NONE
        for node in range(bound.graph.nodes.size):
            is_lighter: bool = best == NONE or bound.node_weights[node] < bound.node_weights[best]
            if is_lighter and s.is_open(bound.graph.nodes[node]):
                best = node
        if best != NONE:
            self._plan.push(bound.graph.nodes[best])

    @cython.cfunc
    def _plan_rest(self, bound: WeightBound) -> None:
        for literal in bound.graph.nodes.each():
            self._plan.push(literal ^ 1)
        for arc in bound.graph.arcs.each():
            self._plan.push(arc.literal ^ 1)

    @cython.cfunc
    def _plan_tree(self, s: Store, bound: WeightBound) -> None:
        """Always the wanted node that is nearest to the tree so far."""
        graph, leaving, heap = bound.graph, bound.graph.leaving, cython.address(self._heap)
        bound.ascend(s)
        self._distances.fill(graph.nodes.size, I64_MAX)
        self._arrivals.fill(graph.nodes.size, NONE)
        self._distances[bound.root] = 0
        self._heap.fill(1, Keyed(0, bound.root))
        while heap.size:
            nearest: Keyed = heap_pop(heap)
            node: i32 = cython.cast(i32, nearest.item)
            if nearest.key > self._distances[node]:
                continue
            if self._arrivals[node] != NONE and bound.is_reached(node):
                self._join(s, bound, node)
                continue
            s.work += 3 + leaving.starts[node + 1] - leaving.starts[node]
            for place in range(leaving.starts[node], leaving.starts[node + 1]):
                link = leaving.links[place]
                if s.is_false(link.literal) or not bound.is_free(link.arc):
                    continue
                distance: i64 = nearest.key + bound.price(s, link.arc)
                if distance < self._distances[link.other]:
                    self._distances[link.other] = distance
                    self._arrivals[link.other] = link.arc
                    heap_push(heap, distance, link.other)

    @cython.cfunc
    def _join(self, s: Store, bound: WeightBound, node: i32) -> None:
        while self._arrivals[node] != NONE:
            arc = bound.graph.arcs[self._arrivals[node]]
            if s.is_open(arc.literal):
                self._plan.push(arc.literal)
            self._arrivals[node] = NONE
            self._distances[node] = 0
            heap_push(cython.address(self._heap), 0, node)
            node = arc.tail
