"""The programme while it is written and reduced: columns, and rows that are equations or have an upper limit.

A *literal* here is twice a 0/1 column, plus 1 for its complement. For any column the same numbers name its two
directions, up and down. Column 0 is the constant 1, so TRUE and FALSE are the kernel's.
"""

from __future__ import annotations

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.lp.rows import Entry
from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, f64, i32, i64, i128, u8, u64, wide, wide_floor_div

# What a column stands for. Of equivalent columns, the one of the lowest kind stays.
VARIABLE: Final[i32] = 0
VALUE: Final[i32] = 1
BOUND: Final[i32] = 2
AUXILIARY: Final[i32] = 3

NONE: Final[i32] = -1

BOTH_SIDES: Final[i32] = 3
"""Of a column: bit 0 is for its high values, and bit 1 for its low ones."""


class DraftColumn(Struct):
    low: i64
    high: i64
    cost: i64
    value: i64
    """Of `var = value` or `var >= value`."""
    var: i32
    kind: i32
    parent: i32
    """The column of the variable that this one is a literal of, or 0."""
    same_as: i32
    """The literal that has taken its place, or its own."""
    is_kept: u8
    """The sides on which something outside the draft may object to it: the separator of a route, or float rows."""


class DraftRow(Struct):
    limit: i64
    first: i32
    end: i32
    trigger: i32
    """The row matters only if something pushes in this direction; NONE if it always does."""
    defines: i32
    """A column whose bounds follow from this equation, or 0."""
    is_equation: u8
    is_live: u8


@cython.inline
def fits(value: i128) -> bool:
    most: i128 = I64_MAX >> 1
    return -most <= value and value <= most


@cython.inline
def swapped(sides: i32) -> i32:
    return (sides >> 1) | (sides & 1) << 1


@cython.inline
def raising(entry: Entry) -> i32:
    """The direction of the entry's column that raises the sum."""
    return 2 * entry.column + (entry.weight < 0)


@cython.inline
def entry_hash(entry: Entry) -> u64:
    """Linear in the weight, so that a row's hash follows when it is negated or loses an entry."""
    mixed: u64 = cython.cast(u64, entry.column + 1) * cython.cast(u64, 0x5851F42D)
    mixed = (mixed ^ (mixed >> 15)) * mixed
    mixed = (mixed ^ (mixed >> 29)) * cython.cast(u64, 0x4C957F2D)
    return (mixed | 1) * cython.cast(u64, entry.weight)


@cython.final
@cython.cclass
class Sum:
    """Adds up like terms. One whose numbers grow too large is spoiled, and no row is made of it."""

    terms: Vec[Entry]
    constant: i128
    least: i128
    most: i128
    """The range, with the constant, as `Draft.measure` last found it."""
    is_spoiled: bool
    _places: Vec[i32]
    """By column, 1 more than its place among the terms."""

    @cython.cfunc
    def clear(self) -> None:
        for term in self.terms.each():
            self._places[term.column] = 0
        self.terms.clear()
        self.constant = 0
        self.is_spoiled = False

    @cython.cfunc
    def put(self, column: i32, weight: i128) -> None:
        if column >= self._places.size:
            self._places.resize(2 * column + 16)
        if not self._places[column]:
            self.terms.push(Entry(0, column))
            self._places[column] = self.terms.size
        term = self.terms.at(self._places[column] - 1)
        if fits(weight) and fits(weight + term.weight):
            term.weight += weight
        else:
            self.is_spoiled = True

    @cython.inline
    def shift(self, amount: i128) -> None:
        """By less than 2**126."""
        self.constant += amount
        if not fits(self.constant >> 60):
            self.is_spoiled = True
            self.constant = 0

    @cython.inline
    def put_literal(self, literal: i32, weight: i128) -> None:
        if literal & 1:
            self.shift(weight)
            self.put(literal >> 1, -weight)
        else:
            self.put(literal >> 1, weight)

    @cython.cfunc
    def put_sum(self, other: Sum, sign: i32) -> None:
        for term in other.terms.each():
            self.put(term.column, sign * term.weight)
        self.shift(sign * other.constant)
        self.is_spoiled = self.is_spoiled or other.is_spoiled

    @cython.cfunc
    def drop_zeros(self) -> None:
        kept: i32 = 0
        for place in range(self.terms.size):
            term = self.terms[place]
            self._places[term.column] = 0
            if term.weight:
                self.terms[kept] = term
                kept += 1
                self._places[term.column] = kept
        self.terms.size = kept


@cython.final
@cython.cclass
class Draft:
    columns: Vec[DraftColumn]
    rows: Vec[DraftRow]
    entries: Vec[Entry]
    row: Sum
    """The next row: that this is at most 0, or is 0."""
    constant_cost: i128
    cost_mass: f64
    """At least the sum of the magnitudes of all costs and the constant. While it fits, so do they."""
    pushed: Vec[u8]
    """By direction, whether the cost, a row or a bound gains from a move that way."""
    claimed: i32
    """The column that the present constraint defines, whose directions trigger its rows; or 0."""
    is_infeasible: bool
    changes: i64
    """Counts the columns narrowed and merged."""
    work: i64

    def __init__(self) -> None:
        self.row = Sum()
        self.add_column(1, 1, AUXILIARY)

    @property
    def row_count(self) -> int:
        return self.rows.size

    def bounds(self, column: i32) -> tuple[int, int]:
        return self.columns[column].low, self.columns[column].high

    @cython.cfunc
    def add_column(self, low: i64, high: i64, kind: i32) -> i32:
        column: i32 = self.columns.size
        self.columns.push(DraftColumn(low, high, 0, 0, 0, kind, 0, 2 * column, False))
        self.pushed.resize(2 * column + 2)
        self.work += 20
        return column

    @cython.inline
    def is_binary(self, column: i32) -> bool:
        return self.columns[column].low == 0 and self.columns[column].high == 1

    @cython.inline
    def top(self, entry: Entry) -> i64:
        """The value of the entry's column at which the entry is greatest."""
        return self.columns[entry.column].high if entry.weight > 0 else self.columns[entry.column].low

    @cython.inline
    def bottom(self, entry: Entry) -> i64:
        return self.columns[entry.column].low if entry.weight > 0 else self.columns[entry.column].high

    # Writing rows.

    @cython.cfunc
    def measure(self, total: Sum) -> bool:
        """Move fixed columns into the constant, and find the range. False if the sum is spoiled."""
        least: i128 = 0
        most: i128 = 0
        self.work += 4 + 2 * total.terms.size
        for place in range(total.terms.size):
            term = total.terms[place]
            if self.columns[term.column].low == self.columns[term.column].high:
                total.shift(wide(term.weight) * self.columns[term.column].low)
                total.terms[place].weight = 0
            else:
                least += wide(term.weight) * self.bottom(term)
                most += wide(term.weight) * self.top(term)
                if not (fits(least >> 60) and fits(most >> 60)):
                    total.is_spoiled = True
                    return False
        total.drop_zeros()
        total.least = least + total.constant
        total.most = most + total.constant
        return not total.is_spoiled

    @cython.cfunc
    def write(self, is_equation: bool) -> i32:
        """Make a row of `self.row`, unless it cannot bind or does not fit. Returns its index or NONE."""
        row = self.row
        index: i32 = NONE
        if self.measure(row):
            if row.least > 0 or (is_equation and row.most < 0):
                self.is_infeasible = True
            elif row.terms.size and (is_equation or row.most > 0):
                if not is_equation:
                    self._clip(row)
                index = self._append(row, is_equation)
        row.clear()
        return index

    @cython.cfunc
    def _clip(self, row: Sum) -> None:
        """No weight need be more than it takes to satisfy the row by a single step from the column's bound."""
        for place in range(row.terms.size):
            term = row.terms[place]
            if abs(term.weight) > row.most:
                clipped: i64 = row.most if term.weight > 0 else -row.most
                row.shift(wide(term.weight - clipped) * self.top(term))
                row.terms[place].weight = clipped

    @cython.cfunc
    def _append(self, row: Sum, is_equation: bool) -> i32:
        divisor: i64 = 0
        for term in row.terms.each():
            other: i64 = abs(term.weight)
            while other and divisor != 1:
                divisor, other = other, divisor % other
        limit: i128 = -row.constant if divisor == 1 else wide_floor_div(-row.constant, divisor)
        if row.is_spoiled or not fits(limit):
            return NONE
        if is_equation and limit * divisor != -row.constant:
            self.is_infeasible = True
        first: i32 = self.entries.size
        trigger: i32 = NONE
        for term in row.terms.each():
            self.entries.push(term if divisor == 1 else Entry(term.weight // divisor, term.column))
            if term.column == self.claimed and row.terms.size > 1 and not is_equation:
                trigger = raising(term)
        self.rows.push(DraftRow(limit, first, self.entries.size, trigger, 0, is_equation, True))
        return self.rows.size - 1

    @cython.cfunc
    def forbid(self, first: i32, second: i32, third: i32) -> None:
        """Not all three literals hold."""
        if first == FALSE or second == FALSE or third == FALSE:
            return
        self.row.put_literal(first, 1)
        self.row.put_literal(second, 1)
        self.row.put_literal(third, 1)
        self.row.shift(-2)
        self.write(False)

    @cython.cfunc
    def load(self, index: i32, sign: i32) -> None:
        """Add a row's sum less its limit to `self.row`."""
        for place in range(self.rows[index].first, self.rows[index].end):
            self.row.put(self.entries[place].column, sign * self.entries[place].weight)
        self.row.shift(-sign * self.rows[index].limit)

    @cython.cfunc
    def is_exclusion(self, index: i32) -> bool:
        """Whether a live row says that at most one, or exactly one, of the `raising` literals holds."""
        row: DraftRow = self.rows[index]
        room: i64 = row.limit
        for place in range(row.first, row.end):
            if abs(self.entries[place].weight) != 1 or not self.is_binary(self.entries[place].column):
                return False
            room += cython.cast(i64, self.entries[place].weight < 0)
        return row.is_live != 0 and room == 1

    @cython.cfunc
    def row_hash(self, index: i32) -> u64:
        total: u64 = 0
        for place in range(self.rows[index].first, self.rows[index].end):
            total += entry_hash(self.entries[place])
        return total

    # Changing columns.

    @cython.cfunc
    def find(self, literal: i32) -> i32:
        """The literal that stands in its place."""
        found: i32 = literal
        while self.columns[found >> 1].same_as != found & ~1:
            found = self.columns[found >> 1].same_as ^ (found & 1)
        while literal != found:
            following: i32 = self.columns[literal >> 1].same_as ^ (literal & 1)
            self.columns[literal >> 1].same_as = found ^ (literal & 1)
            literal = following
        return found

    @cython.cfunc
    def replace(self, literal: i32, other: i32) -> None:
        """Both stand in their own places. Rows follow at the next `rewrite`."""
        column: Ptr[DraftColumn] = self.columns.at(literal >> 1)
        heir: i32 = other ^ (literal & 1)
        if heir == TRUE or (heir & 1 and heir != FALSE):
            self.constant_cost += column.cost
        if heir > FALSE:
            self.columns[heir >> 1].cost += -column.cost if heir & 1 else column.cost
            self.columns[heir >> 1].is_kept |= swapped(column.is_kept) if heir & 1 else column.is_kept
        column.cost = 0
        column.same_as = heir
        self.changes += 1

    @cython.cfunc
    def merge(self, first: i32, second: i32) -> None:
        """Two literals are equal in every solution. Either may be a constant."""
        first, second = self.find(first), self.find(second)
        if first >> 1 == second >> 1:
            self.is_infeasible = self.is_infeasible or first != second
        elif first <= FALSE or (second > FALSE and self.columns[first >> 1].kind <= self.columns[second >> 1].kind):
            self.replace(second, first)
        else:
            self.replace(first, second)

    @cython.cfunc
    def rewrite(self, may_narrow: bool) -> None:
        """Write the live rows afresh, for the columns as they now are."""
        count: i32 = self.rows.size
        kept: i32 = 0
        self.entries.size = 0
        # No row grows, so the new ones overwrite only what has been read.
        for index in range(count):
            old: DraftRow = self.rows.data[index]
            if not old.is_live:
                continue
            for place in range(old.first, old.end):
                entry: Entry = self.entries.data[place]
                self.row.put_literal(self.find(2 * entry.column), entry.weight)
            self.row.shift(-old.limit)
            self.rows.size = kept
            if may_narrow and self.measure(self.row):
                self._narrow(1, -self.row.least)
                if old.is_equation:
                    self._narrow(-1, self.row.most)
            if self.write(old.is_equation != 0) != NONE:
                self.rows[kept].defines = old.defines
                kept += 1
        self.rows.size = kept

    @cython.cfunc
    def _narrow(self, sign: i32, room: i128) -> None:
        """Fix the 0/1 columns that `sign * self.row <= 0` has no room for, and bound a column that is alone in it."""
        for term in self.row.terms.each():
            if room < 0 or not (self.row.terms.size == 1 or abs(term.weight) > room):
                continue
            column: Ptr[DraftColumn] = self.columns.at(term.column)
            steps: i128 = room // abs(term.weight)
            if steps >= wide(column.high) - column.low:
                continue
            if self.is_binary(term.column):
                self.merge(raising(term) ^ (sign < 0), FALSE)
            elif self.row.terms.size == 1 and sign > 0:
                self.changes += 1
                if term.weight > 0:
                    column.high = column.low + steps
                else:
                    column.low = column.high - steps
