"""Neighbourhoods of a packing: the rectangles near one or two of them, or in a strip."""

from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import View, equal
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.native import Vec, clamp, f64, i32, i64, wide
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking, Views
from fzn_pyprop.search.lns.neighbourhoods.orders import KeptOrders


@cython.inline
def part(items: Items, item: i32, index: i32) -> View:
    """A rectangle's variables are x, y, its width and its height."""
    return items.xs[4 * item + index]


@cython.inline
def is_placed(items: Items, item: i32) -> bool:
    index: i32 = 0
    while index < 4 and items.state.phase.knows(part(items, item, index).var):
        index += 1
    return index == 4


@cython.inline
def room(items: Items, item: i32, other: i32, axis: i32) -> i64:
    """From the end of one to the start of the other, in the phase."""
    phase = items.state.phase
    end = wide(phase.value(part(items, item, axis))) + phase.value(part(items, item, axis + 2))
    return clamp(phase.value(part(items, other, axis)) - end)


@cython.final
@cython.cclass
class Arrangement(Items):
    """The rectangles that are not freed keep their sizes and stay on the same sides of each other, but can slide."""

    _orders: KeptOrders
    _kept: Vec[i32]

    def __init__(self, engine: Engine, state: BranchingState, rectangles: Sequence[Views]) -> None:
        Items.__init__(self, engine.store, state, rectangles)
        self.may_nest = self.may_be_preferred = False
        self._orders = KeptOrders([corner for rectangle in rectangles for corner in rectangle[:2]])
        engine.add(self._orders)

    @cython.cfunc
    def keep_rest(self, kept: Assumptions, count: i32) -> None:
        self._kept.clear()
        for rank in range(count, self.candidates.size):
            item: i32 = self.candidates[rank].item
            if is_placed(self, item):
                self._kept.push(item)
                for index in range(2, 4):
                    kept.prefer(equal(part(self, item, index), self.state.phase.value(part(self, item, index))))

    @cython.cfunc
    def impose_orders(self, work: i64) -> None:
        for index in range(self._kept.size):
            for other in range(index):
                self._separate(self._kept[index], self._kept[other])
        self.store.work += self._kept.size * self._kept.size
        self._orders.impose(self.store, work)

    @cython.inline
    def _separate(self, item: i32, other: i32) -> None:
        """In the direction with the most room, unless the bounds keep them apart anyway."""
        s = self.store
        most: i64 = -1
        chosen: i32 = -1
        for way in range(4):
            first: i32 = item if way & 2 else other
            second: i32 = item + other - first
            axis: i32 = way & 1
            size = self.state.phase.value(part(self, first, axis + 2))
            if wide(s.ub(part(self, first, axis))) + size <= s.lb(part(self, second, axis)):
                return
            if room(self, first, second, axis) > most:
                most, chosen = room(self, first, second, axis), way
        if chosen >= 0:
            first = item if chosen & 2 else other
            second, axis = item + other - first, chosen & 1
            self._orders.add(2 * first + axis, self.state.phase.value(part(self, first, axis + 2)), 2 * second + axis)

    @cython.cfunc
    def withdraw_orders(self) -> None:
        self._orders.withdraw()


@cython.final
@cython.cclass
class NearRectangles(Ranking):
    """Nearness is measured along x, along y, or along both, as fractions of the whole packing."""

    _along_x: i32
    _along_y: i32

    def __init__(self, along_x: i32, along_y: i32) -> None:
        self._along_x, self._along_y = along_x, along_y

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        first = items.any_candidate()
        second = first if items.state.random.below(2) else items.any_candidate()
        if not (is_placed(items, first) and is_placed(items, second)):
            return
        x_scale: f64 = self._along_x / self._extent(items, first, 0)
        y_scale: f64 = self._along_y / self._extent(items, first, 1)
        for index in range(items.candidates.size):
            item: i32 = items.candidates[index].item
            if is_placed(items, item):
                near: f64 = x_scale * _apart(items, item, first, 0) + y_scale * _apart(items, item, first, 1)
                other: f64 = x_scale * _apart(items, item, second, 0) + y_scale * _apart(items, item, second, 1)
                items.candidates[index].key = cython.cast(i64, 1000000 * min(near, other))
        items.store.work += 6 * items.candidates.size

    @cython.cfunc
    def _extent(self, items: Items, seed: i32, axis: i32) -> f64:
        most: f64 = 1
        for candidate in items.candidates.each():
            if is_placed(items, candidate.item):
                most = max(most, _apart(items, candidate.item, seed, axis))
        return most


@cython.inline
def _apart(items: Items, item: i32, other: i32, axis: i32) -> f64:
    """0 where they overlap along the axis."""
    before, after = room(items, item, other, axis), room(items, other, item, axis)
    gap: f64 = max(before, after)
    return gap + 1 if gap >= 0 else 0
