"""A sum under construction. All arithmetic on it is exact, or else marks it as overflowed."""

import cython

from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.native import I64_MAX, Vec, i32, i64, i128, u8, wide


@cython.inline
def magnitude(number: i64) -> i64:
    return -number if number < 0 else number


@cython.inline
def gcd(a: i64, b: i64) -> i64:
    """Of two numbers that are not negative."""
    while b:
        a, b = b, a % b
    return a


@cython.final
@cython.cclass
class Inequality:
    """`sum <= limit`. Weights stay within 2^56 and the limit within 2^120, which leaves their users some room."""

    weights: Vec[i64]
    """By column."""
    columns: Vec[i32]
    """Those that were added to. Some may have a weight of 0 by now."""
    limit: i128
    has_overflowed: bool
    _is_listed: Vec[u8]

    def __init__(self, column_count: i32) -> None:
        self.weights.resize(column_count)
        self._is_listed.resize(column_count)

    @cython.cfunc
    def clear(self) -> None:
        for column in self.columns.each():
            self.weights[column] = 0
            self._is_listed[column] = 0
        self.columns.clear()
        self.limit = 0
        self.has_overflowed = False

    @cython.inline
    def add(self, column: i32, a: i64, b: i64) -> None:
        """Adds `a * b` to the weight."""
        total: i128 = wide(a) * b + self.weights[column]
        if total > (I64_MAX >> 7) or total < -(I64_MAX >> 7):
            self.has_overflowed = True
            return
        self.weights[column] = cython.cast(i64, total)
        if not self._is_listed[column]:
            self._is_listed[column] = 1
            self.columns.push(column)

    @cython.inline
    def add_to_limit(self, a: i64, b: i64) -> None:
        total: i128 = wide(a) * b + self.limit
        if total > (wide(1) << 120) or total < -(wide(1) << 120):
            self.has_overflowed = True
        else:
            self.limit = total

    @cython.cfunc
    def add_row(self, rows: Rows, index: i32, multiplier: i64, origin: i64) -> None:
        for place in range(rows.rows[index].first, rows.rows[index].end):
            self.add(rows.entries[place].column, multiplier, rows.entries[place].weight)
        self.add_to_limit(multiplier, origin)

    @cython.cfunc
    def drop_zeros(self) -> None:
        kept: i32 = 0
        for column in self.columns.each():
            if self.weights[column]:
                self.columns[kept] = column
                kept += 1
            else:
                self._is_listed[column] = 0
        self.columns.size = kept
