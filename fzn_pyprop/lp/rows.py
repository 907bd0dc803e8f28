"""Linear rows with integer weights and limits. Everything that the relaxation proves is a sum of such rows."""

from __future__ import annotations

from collections.abc import Iterable

import cython

from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, f64, i32, i64


class Entry(Struct):
    weight: i64
    column: i32


class Row(Struct):
    """`low <= sum <= high`, over the entries from `first` up to `end`. A limit of ±I64_MAX stands for none."""

    low: i64
    high: i64
    first: i32
    end: i32


@cython.final
@cython.cclass
class Rows:
    """No row has a column twice, or a weight of 0. One is written by calls of `push`, and then `close` or `discard`."""

    rows: Vec[Row]
    entries: Vec[Entry]
    _open_from: i32

    def __len__(self) -> int:
        return self.rows.size

    @cython.inline
    def push(self, column: i32, weight: i64) -> None:
        self.entries.push(Entry(weight, column))

    @cython.inline
    def close(self, low: i64, high: i64) -> None:
        self.rows.push(Row(low, high, self._open_from, self.entries.size))
        self._open_from = self.entries.size

    @cython.inline
    def discard(self) -> None:
        self.entries.size = self._open_from

    @cython.ccall
    def clear(self) -> None:
        self.rows.clear()
        self.entries.clear()
        self._open_from = 0

    @cython.cfunc
    def copy_from(self, other: Rows, index: i32) -> None:
        row = other.rows[index]
        for place in range(row.first, row.end):
            self.entries.push(other.entries[place])
        self.close(row.low, row.high)

    @cython.inline
    def activity(self, index: i32, values: Ptr[f64]) -> f64:
        total: f64 = 0
        for place in range(self.rows[index].first, self.rows[index].end):
            total += self.entries[place].weight * values[self.entries[place].column]
        return total

    def add(self, terms: Iterable[tuple[int, int]], low: int | None, high: int | None) -> None:
        """Each term is a column and its weight."""
        for column, weight in terms:
            self.push(column, weight)
        self.close(-I64_MAX if low is None else low, I64_MAX if high is None else high)

    def read(self, index: i32) -> tuple[list[tuple[int, int]], int | None, int | None]:
        """As `add` takes it."""
        row = self.rows[index]
        terms = [(self.entries[place].column, self.entries[place].weight) for place in range(row.first, row.end)]
        return terms, None if row.low == -I64_MAX else row.low, None if row.high == I64_MAX else row.high
