"""A hash table from pairs of words to numbers."""

from typing import Final

import cython

from fzn_pyprop.native import Struct, Vec, i32, u64

MISSING: Final[i32] = -1


class NumberedPair(Struct):
    first: u64
    second: u64
    number: i32


@cython.final
@cython.cclass
class Pairs:
    _pairs: Vec[NumberedPair]
    _slots: Vec[i32]

    def __init__(self) -> None:
        self._slots.fill(256, MISSING)

    @cython.inline
    def _slot(self, first: u64, second: u64) -> i32:
        mixed: u64 = (first * cython.cast(u64, 0x9E3779B97F4A7C15) >> 7) + first + second
        slot: i32 = (mixed * cython.cast(u64, 0xBF58476D1CE4E5B9) >> 33) & (self._slots.size - 1)
        while self._slots[slot] != MISSING and not (
            self._pairs[self._slots[slot]].first == first and self._pairs[self._slots[slot]].second == second
        ):
            slot = (slot + 1) & (self._slots.size - 1)
        return slot

    @cython.cfunc
    def get(self, first: u64, second: u64) -> i32:
        index = self._slots[self._slot(first, second)]
        return MISSING if index == MISSING else self._pairs[index].number

    @cython.cfunc
    def set_default(self, first: u64, second: u64, number: i32) -> i32:
        """The pair's number, which becomes `number` if it has none."""
        slot = self._slot(first, second)
        if self._slots[slot] != MISSING:
            return self._pairs[self._slots[slot]].number
        self._slots[slot] = self._pairs.size
        self._pairs.push(NumberedPair(first, second, number))
        if 2 * self._pairs.size > self._slots.size:
            self._slots.fill(4 * self._slots.size, MISSING)
            for index in range(self._pairs.size):
                self._slots[self._slot(self._pairs[index].first, self._pairs[index].second)] = index
        return number
