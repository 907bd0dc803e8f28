"""Neighbourhoods of circuits: stretches, whole routes, and the nodes near one of them."""

from collections.abc import Sequence
from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import different
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, i32, i64, u8
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking, Views

FAR: Final[i32] = 1000000000


@cython.cclass
class Arcs(Items):
    """A node's item is its successor, counted from 0. The other arcs are kept."""

    successors: Vec[i32]
    """In the phase. A node that is skipped, or not known, is its own."""
    places: Vec[i32]
    """Along the tour, or -1."""
    tour: Vec[i32]

    def __init__(self, store: Store, state: BranchingState, successors: Views) -> None:
        Items.__init__(self, store, state, [[x] for x in successors])

    @cython.cfunc
    def trace(self) -> None:
        size = self.size()
        self.successors.resize(size)
        node: i32 = 0
        for item in range(size):
            is_known: bool = self.state.phase.knows(self.first(item).var) and 0 <= self.value(item) < size
            self.successors[item] = item
            if is_known and self.value(item) != item:
                self.successors[item], node = self.value(item), item
        self.places.fill(size, -1)
        self.tour.clear()
        while self.places[node] < 0:
            self.places[node] = self.tour.size
            self.tour.push(node)
            node = self.successors[node]
        self.store.work += 2 * size

    @cython.inline
    def steps_between(self, node: i32, other: i32) -> i32:
        """A node off the tour is as near as one at random."""
        if self.places[node] < 0 or self.places[other] < 0:
            return self.state.random.below(1 + (self.tour.size >> 1))
        steps: i32 = abs(self.places[node] - self.places[other])
        return min(steps, self.tour.size - steps)


@cython.final
@cython.cclass
class Visits(Arcs):
    """The freed nodes may go anywhere: each other node is followed by one of them, or by the next that is kept."""

    _is_free: Vec[u8]

    def __init__(self, store: Store, state: BranchingState, successors: Views) -> None:
        Arcs.__init__(self, store, state, successors)
        self.may_nest = self.may_be_preferred = False

    @cython.cfunc
    def keep_rest(self, kept: Assumptions, count: i32) -> None:
        s, size = self.store, self.size()
        self.trace()
        self._is_free.fill(size, False)
        for rank in range(count):
            self._is_free[self.candidates[rank].item] = True
        for rank in range(count, self.candidates.size):
            node: i32 = self.candidates[rank].item
            following = self.successors[node]
            for _ in range(count):
                if self._is_free[following]:
                    following = self.successors[following]
            for other in range(size):
                if other != following and not self._is_free[other] and s.contains(self.first(node), other):
                    kept.prefer(different(self.first(node), other))
            s.work += size >> 1


@cython.final
@cython.cclass
class Distances:
    """The costs of arcs, from the tables that the successors index."""

    row: Vec[i64]
    """From the node that was last `read`, to each."""
    _tables: list[Any]

    def __init__(self, tables: Sequence[tuple[Sequence[int], int] | None]) -> None:
        """For each node: a table, and the place in it of the cost to node 0."""
        self._tables = list(tables)

    @cython.cfunc
    def read(self, node: i32) -> bool:
        if self._tables[node] is None:
            return False
        table, first = self._tables[node]
        self.row.fill(len(self._tables), FAR)
        for other in range(max(0, -first), min(self.row.size, len(table) - first)):
            self.row[other] = max(-FAR, min(table[first + other], FAR))
        self.row[node] = -FAR
        return True


@cython.final
@cython.cclass
class TourStretches(Ranking):
    """A few stretches of the tour. With distances, they pass near one node. The items are `Arcs`."""

    _distances: Distances
    _centres: Vec[i32]

    def __init__(self, distances: Distances | None) -> None:
        self._distances = cython.cast(Distances, distances)

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        arcs = cython.cast(Arcs, items)
        arcs.trace()
        self._centres.clear()
        self._centres.push(items.any_candidate())
        is_near: bool = self._distances is not None and self._distances.read(self._centres[0])
        wanted: i32 = (2 if is_near else 1) + items.state.random.below(3)
        while self._centres.size < wanted:
            self._centres.push(self._nearest_apart(arcs, count // wanted) if is_near else items.any_candidate())
        for index in range(items.candidates.size):
            items.candidates[index].key = self._steps_to_centres(arcs, items.candidates[index].item)
        items.store.work += 4 * wanted * arcs.size()

    @cython.cfunc
    def _steps_to_centres(self, arcs: Arcs, node: i32) -> i32:
        least: i32 = FAR
        for centre in self._centres.each():
            least = min(least, arcs.steps_between(node, centre))
        return least

    @cython.cfunc
    def _nearest_apart(self, arcs: Arcs, length: i32) -> i32:
        """Of the nodes on no stretch so far. Some are passed over, for variety."""
        chosen = arcs.any_candidate()
        for candidate in arcs.candidates.each():
            is_nearer: bool = self._distances.row[candidate.item] < self._distances.row[chosen]
            if is_nearer and self._steps_to_centres(arcs, candidate.item) > length and arcs.state.random.below(3):
                chosen = candidate.item
        return chosen


@cython.final
@cython.cclass
class NearArcs(Ranking):
    """Those with an end near one node. The items are `Arcs`."""

    _distances: Distances

    def __init__(self, distances: Distances) -> None:
        self._distances = distances

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        arcs = cython.cast(Arcs, items)
        arcs.trace()
        if self._distances.read(items.any_candidate()):
            for index in range(items.candidates.size):
                node: i32 = items.candidates[index].item
                start, end = self._distances.row[node], self._distances.row[arcs.successors[node]]
                items.candidates[index].key = min(start, end)
            items.store.work += 4 * arcs.size()


@cython.final
@cython.cclass
class WholeRoutes(Ranking):
    """A route is the part of the tour between two arcs that the model fixes, from one depot to the next.

    Two routes are freed alike, and then others. Every route's first arc is often freed too, so that an idle vehicle can
    be used. The items are `Arcs`.
    """

    _routes: Vec[i32]

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        arcs, s, random = cython.cast(Arcs, items), items.store, items.state.random
        arcs.trace()
        start: i32 = 0
        for place in range(arcs.tour.size):
            if s.root_lb(arcs.first(arcs.tour[place])) == s.root_ub(arcs.first(arcs.tour[place])):
                start = place
        self._routes.fill(arcs.size(), FAR)
        frees_ends: bool = random.below(2) == 0
        route: i32 = 0
        is_first: bool = False
        for step in range(arcs.tour.size):
            node = arcs.tour[(start + step) % arcs.tour.size]
            self._routes[node] = route
            if is_first and frees_ends and random.below(2):
                self._routes[node] = 0
            is_first = s.root_lb(arcs.first(node)) == s.root_ub(arcs.first(node))
            if is_first:
                route = 1 + random.below(FAR)
        first, second = self._routes[items.any_candidate()], self._routes[items.any_candidate()]
        for index in range(items.candidates.size):
            route = self._routes[items.candidates[index].item]
            if route != first and route != second:
                items.candidates[index].key = route
