"""Rows, columns and blocks of the model's arrays.

Arrays with the same index set mostly speak of the same things, so an index is freed in all of them together.
"""

from typing import Final

import cython

from fzn_pyprop.native import Vec, i32, i64
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking

# How the indices of an axis are chosen.
SCATTERED: Final[i32] = 0
ADJACENT: Final[i32] = 1
ALIKE: Final[i32] = 2
"""Those with similar values in some line of some array: the things in one bin, or at one time."""

LAST: Final[i32] = 1048576
"""The keys of indices go up to this."""


@cython.final
@cython.cclass
class Axis:
    """An index set, or its second use in a square array."""

    length: i32
    indices: Vec[i32]
    """By item, counting from 0. It is -1 where the item's array lacks this axis."""
    lines: Vec[i32]
    """By item: the same for those of an array that differ only on this axis."""
    keys: Vec[i64]
    """By index."""
    covered: i32
    """The number of items that have an index."""

    def __init__(self, length: i32, size: i32, places: dict[int, tuple[int, int]]) -> None:
        self.length, self.covered = length, len(places)
        self.indices.fill(size, -1)
        self.lines.fill(size, -1)
        for item, (index, line) in places.items():
            self.indices[item], self.lines[item] = index, line

    @cython.cfunc
    def choose(self, items: Items, how: i32) -> None:
        random = items.state.random
        seed = self._seed(items)
        self.keys.resize(self.length)
        for index in range(self.length):
            if how == ADJACENT:
                self.keys[index] = cython.cast(i64, abs(index - self.indices[seed])) * LAST // self.length
            else:
                self.keys[index] = LAST // 2 + random.below(LAST // 2) if how == ALIKE else random.below(LAST)
        if how == ALIKE:
            self._bring_forward(items, seed)
            if random.below(2):
                self._bring_forward(items, self._seed(items))
        items.store.work += self.length

    @cython.cfunc
    def _seed(self, items: Items) -> i32:
        """If a few tries find one: an item on this axis that is not 0, which in a sparse array says nothing."""
        seed = items.any_candidate()
        for attempt in range(12):
            if self.indices[seed] < 0 or (items.value(seed) == 0 and attempt < 8):
                seed = items.any_candidate()
        return seed

    @cython.cfunc
    def _bring_forward(self, items: Items, seed: i32) -> None:
        farthest: i64 = 1
        for candidate in items.candidates.each():
            if self.lines[candidate.item] == self.lines[seed]:
                farthest = max(farthest, items.distance(candidate.item, seed))
        for candidate in items.candidates.each():
            index: i32 = self.indices[candidate.item]
            if index >= 0 and self.lines[candidate.item] == self.lines[seed]:
                key: i64 = items.distance(candidate.item, seed) * LAST // farthest + items.state.random.below(256)
                if key < self.keys[index]:
                    self.keys[index] = key

    @cython.inline
    def key(self, items: Items, item: i32) -> i64:
        """A few items off the axis are freed with any part of it, as they will be totals or limits."""
        if self.indices[item] >= 0:
            return self.keys[self.indices[item]]
        return -1 if 10 * self.covered >= 9 * self.indices.size else items.state.random.below(LAST)


@cython.final
@cython.cclass
class Slices(Ranking):
    _axis: Axis
    _how: i32

    def __init__(self, axis: Axis, how: i32) -> None:
        self._axis, self._how = axis, how

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        self._axis.choose(items, self._how)
        for index in range(items.candidates.size):
            items.candidates[index].key = self._axis.key(items, items.candidates[index].item)


@cython.final
@cython.cclass
class Blocks(Ranking):
    """Where some rows cross some columns. If both have the same index set, perhaps all that involves some indices."""

    _rows: Axis
    _columns: Axis
    _how: i32

    def __init__(self, rows: Axis, columns: Axis, how: i32) -> None:
        self._rows, self._columns, self._how = rows, columns, how

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        rows, columns, random = self._rows, self._columns, items.state.random
        rows.choose(items, self._how)
        is_cross: bool = self._how == SCATTERED and rows.length == columns.length and random.below(2) == 0
        if is_cross:
            columns.keys.resize(rows.length)
            for place in range(rows.length):
                columns.keys[place] = rows.keys[place]
        else:
            columns.choose(items, self._how)
        height: i64 = 2 + random.below(3)
        width: i64 = 2 + random.below(3)
        for index in range(items.candidates.size):
            item: i32 = items.candidates[index].item
            row, column = rows.key(items, item), columns.key(items, item)
            items.candidates[index].key = min(row, column) if is_cross else max(height * row, width * column)
