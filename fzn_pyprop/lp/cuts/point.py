"""The point to be cut off, and where it lies between the bounds and the rows.

Each bound is read as a distance `direction * (expression - origin)`, which is an integer of at least 0 in every
solution. The direction is 1 for a lower bound and -1 for an upper one. A *slot* names one bound of a column:
`2 * column` the lower, and the next number the upper.
"""

import cython

from fzn_pyprop.lp.formulation import Column, Formulation
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, f64, floor, i32, i64


class Slack(Struct):
    """The distance from the nearer limit of an active row. The direction is 0 if it has no limit."""

    origin: i64
    value: f64
    square_norm: f64
    largest_weight: f64
    direction: i32
    is_equation: bool


class VariableBound(Struct):
    """The distance of `column - slope * binary` from the origin. `binary` is -1 if no such bound is known."""

    origin: i64
    slope: i64
    value: f64
    binary: i32
    indicator: i32
    """A slot of `binary`, or -1. While its distance is 0, the column is at its other bound."""


@cython.inline
def direction_of(slot: i32) -> i32:
    return 1 - 2 * (slot & 1)


@cython.inline
def fractionality(value: f64) -> f64:
    above: f64 = value - floor(value)
    return min(above, 1 - above)


@cython.final
@cython.cclass
class Point:
    columns: Ptr[Column]
    column_count: i32
    values: Ptr[f64]
    rows: Rows
    slacks: Vec[Slack]
    variable_bounds: Vec[VariableBound]
    """The tightest at this point, by slot."""
    steps: i64
    """A running total of effort, in entries read."""
    deadline: i64

    @cython.cfunc
    def move_to(self, formulation: Formulation, active: Rows, values: Ptr[f64]) -> None:
        self.columns = formulation.columns.data
        self.column_count = formulation.columns.size
        self.rows = active
        self.values = values

    @cython.cfunc
    def measure_slacks(self) -> None:
        self.slacks.clear()
        for row in self.rows.rows.each():
            slack = Slack(0, 1e300, 0, 0, 0, False)
            activity: f64 = 0
            for place in range(row.first, row.end):
                entry = self.rows.entries[place]
                weight: f64 = entry.weight
                activity += weight * self.values[entry.column]
                slack.square_norm += weight * weight
                slack.largest_weight = max(slack.largest_weight, weight, -weight)
            if row.high != I64_MAX:
                slack.origin = row.high
                slack.direction = -1
                slack.value = row.high - activity
            if row.low != -I64_MAX and activity - row.low < slack.value:
                slack.origin = row.low
                slack.direction = 1
                slack.value = activity - row.low
            slack.is_equation = row.low == row.high and row.low != -I64_MAX and row.high != I64_MAX
            if slack.is_equation or slack.value < 1e-9 * slack.largest_weight:
                slack.value = 0
            self.slacks.push(slack)
        self.steps += self.rows.entries.size + 4 * self.rows.rows.size

    @cython.inline
    def has_time(self) -> bool:
        return self.steps < self.deadline

    @cython.inline
    def origin(self, slot: i32) -> i64:
        return self.columns[slot >> 1].high if slot & 1 else self.columns[slot >> 1].low

    @cython.inline
    def distance(self, slot: i32) -> f64:
        return direction_of(slot) * (self.values[slot >> 1] - self.origin(slot))

    @cython.inline
    def nearer_slot(self, column: i32) -> i32:
        return 2 * column + 1 if self.distance(2 * column + 1) < self.distance(2 * column) else 2 * column

    @cython.inline
    def span(self, column: i32) -> f64:
        """Exact where it is small, so it tells fixed columns and binary ones."""
        width: i64 = self.columns[column].high - self.columns[column].low
        return cython.cast(f64, width) if width >= 0 else 1e19

    @cython.inline
    def is_fractional(self, column: i32) -> bool:
        return fractionality(self.values[column]) > 1e-6

    @cython.inline
    def length(self, row: i32) -> i32:
        return self.rows.rows[row].end - self.rows.rows[row].first
