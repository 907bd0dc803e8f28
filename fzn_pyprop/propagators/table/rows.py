"""A table's content, with each column's values numbered from 0. Equal tables share one."""

from typing import Any

import cython

from fzn_pyprop.native import Vec, bit, i32, i64, u64


@cython.final
@cython.cclass
class RowSets:
    """For each symbol of each column, the set of the rows that have it."""

    row_count: i32
    words: i32
    """The length of a set."""
    sets: Vec[u64]

    def __init__(self, row_count: i32, slot_count: i32) -> None:
        self.row_count, self.words = row_count, (row_count + 63) >> 6
        self.sets.resize(slot_count * self.words)


@cython.final
@cython.cclass
class Rows:
    arity: i32
    count: i32
    values: list[list[int]]
    """Of each column, ascending. A value's index is its symbol."""
    symbols: Vec[i32]
    """Column after column."""
    slot_count: i64
    words: i32
    """The length of a set of rows."""
    _supports: RowSets

    def __init__(self, arity: i32, cells: Any) -> None:
        self.arity = arity
        self.count = len(cells) // arity
        self.words = (self.count + 63) >> 6
        self.values = []
        for column in range(arity):
            entries = cells[column::arity]
            values = sorted(set(entries))
            symbol_of: dict[int, int] = {value: symbol for symbol, value in enumerate(values)}
            for entry in entries:
                self.symbols.push(symbol_of[entry])
            self.values.append(values)
            self.slot_count += len(values)

    @cython.ccall
    def supports(self) -> RowSets:
        if self._supports is None:
            self._supports = RowSets(self.count, self.slot_count)
            sets = self._supports.sets.data
            first_slot: i32 = 0
            for column in range(self.arity):
                for row in range(self.count):
                    slot = first_slot + self.symbols[column * self.count + row]
                    sets[slot * self.words + (row >> 6)] |= bit(row)
                first_slot += len(self.values[column])
        return self._supports
