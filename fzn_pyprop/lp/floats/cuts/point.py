"""The point to be cut off, and its distances from the bounds, the rows, and the bounds that binary columns imply.

A *slot* names one bound of a column: `2 * column` the lower, and the next number the upper. Its *floor* is the least
value of the column times the slot's direction.
"""

from typing import Final

import cython

from fzn_pyprop.lp.cuts.point import direction_of, fractionality
from fzn_pyprop.native import INFINITY, Struct, Vec, f64, floor, i32, i64, u8
from fzn_pyprop.propagators.floats.rows import FloatRow, FloatRows

MOST_BINARIES: Final[i32] = 4
"""Each costs a pass over the row, and among more a single one seldom implies a bound."""


class Place(Struct):
    """Of the point along one column."""

    low: f64
    high: f64
    value: f64
    reach: f64
    """What a rounding error in the column's weight is multiplied by."""
    is_integer: u8


class Slack(Struct):
    """`direction * (sum - origin)`, for the nearer limit of a row. The direction is 0 if the row is not to be used."""

    origin: f64
    value: f64
    reach: f64
    square_norm: f64
    largest_weight: f64
    direction: i32
    is_equation: bool
    is_integer: bool


class VariableBound(Struct):
    """The slot's floor is `origin + slope * binary`, less the error. `binary` is -1 if no such bound is known."""

    origin: f64
    slope: f64
    error: f64
    value: f64
    """The point's distance from it."""
    slot: i32
    binary: i32
    indicator: i32
    """A slot of `binary`, or -1. While its distance is 0, the column is within the error of its other bound."""


@cython.inline
def roundoff(size: f64) -> f64:
    """Twice the most that one operation with such a result can err."""
    return 2.3e-16 * abs(size)


@cython.final
@cython.cclass
class MixedPoint:
    columns: Vec[Place]
    rows: FloatRows
    slacks: Vec[Slack]
    variable_bounds: Vec[VariableBound]
    """The tightest at this point, by slot."""
    steps: i64
    """A running total of effort, in entries read."""

    @cython.inline
    def floor_of(self, slot: i32) -> f64:
        return -self.columns[slot >> 1].high if slot & 1 else self.columns[slot >> 1].low

    @cython.inline
    def distance(self, slot: i32) -> f64:
        return direction_of(slot) * self.columns[slot >> 1].value - self.floor_of(slot)

    @cython.inline
    def nearer_slot(self, column: i32) -> i32:
        return 2 * column + 1 if self.distance(2 * column + 1) < self.distance(2 * column) else 2 * column

    @cython.inline
    def freedom(self, column: i32) -> f64:
        """The distance from the nearest bound of any kind."""
        implied: f64 = min(self.variable_bounds[2 * column].value, self.variable_bounds[2 * column + 1].value)
        return min(implied, self.distance(self.nearer_slot(column)))

    @cython.inline
    def is_fractional(self, column: i32) -> bool:
        return self.columns[column].is_integer != 0 and fractionality(self.columns[column].value) > 1e-6

    @cython.inline
    def length(self, row: i32) -> i32:
        return self.rows.rows[row].end - self.rows.rows[row].first

    @cython.cfunc
    def measure_slacks(self, rows: FloatRows) -> None:
        self.rows = rows
        self.slacks.clear()
        for index in range(rows.rows.size):
            row = rows.rows[index]
            slack = Slack(0, INFINITY, 0, 0, 0, 0, row.low == row.high, True)
            activity: f64 = 0
            for place in range(row.first, row.end):
                entry = rows.entries[place]
                activity += entry.weight * self.columns[entry.column].value
                slack.reach += abs(entry.weight) * self.columns[entry.column].reach
                slack.square_norm += entry.weight * entry.weight
                slack.largest_weight = max(slack.largest_weight, abs(entry.weight))
                if not self.columns[entry.column].is_integer or entry.weight != floor(entry.weight):
                    slack.is_integer = False
            if rows.is_unconditional(index) and min(row.high, -row.low) < 1e30:
                slack.direction = 1 if activity - row.low < row.high - activity else -1
                slack.origin = row.low if slack.direction > 0 else row.high
                slack.reach += abs(slack.origin)
                slack.value = slack.direction * (activity - slack.origin)
                if slack.is_equation or slack.value < 1e-9 * slack.largest_weight:
                    slack.value = 0
            slack.is_integer = slack.is_integer and slack.origin == floor(slack.origin) and row.slack < 1
            self.slacks.push(slack)
        self.steps += 2 * rows.entries.size + 6 * rows.rows.size

    @cython.cfunc
    def find_variable_bounds(self, model: FloatRows) -> None:
        """Those that follow from one row, with its other columns at their bounds."""
        self.variable_bounds.fill(2 * self.columns.size, VariableBound(0, 0, 0, INFINITY, -1, -1, -1))
        for index in range(model.rows.size):
            row = model.rows[index]
            binaries: i32 = 0
            for place in range(row.first, row.end):
                if self._is_binary(model.entries[place].column):
                    binaries += 1
            if binaries > MOST_BINARIES or binaries == row.end - row.first or not model.is_unconditional(index):
                continue
            for place in range(row.first, row.end):
                if self._is_binary(model.entries[place].column):
                    if row.high < 1e30:
                        self._probe(model, row, place, 1)
                    if row.low > -1e30:
                        self._probe(model, row, place, -1)
        self.steps += 3 * model.entries.size + 4 * self.columns.size

    @cython.inline
    def _is_binary(self, column: i32) -> bool:
        place = self.columns.at(column)
        return bool(place.is_integer != 0 and place.low == 0 and place.high == 1)

    @cython.inline
    def _least(self, column: i32, weight: f64) -> f64:
        return weight * (self.columns[column].low if weight > 0 else self.columns[column].high)

    @cython.cfunc
    def _probe(self, model: FloatRows, row: FloatRow, binary_place: i32, sign: i32) -> None:
        """The greatest term is kept out of the sum, since it may be infinite or drown the others."""
        binary = model.entries[binary_place]
        excess: f64 = -row.high if sign > 0 else row.low
        size: f64 = abs(excess)
        greatest: f64 = 0
        greatest_place: i32 = -1
        for place in range(row.first, row.end):
            if place != binary_place:
                least: f64 = self._least(model.entries[place].column, sign * model.entries[place].weight)
                if abs(least) > abs(greatest):
                    least, greatest, greatest_place = greatest, least, place
                excess += least
                size += abs(least) + abs(excess)
        self.steps += 16 * (row.end - row.first)
        for place in range(row.first, row.end):
            entry = model.entries[place]
            others: f64 = 0 if place == greatest_place else greatest - self._least(entry.column, sign * entry.weight)
            error: f64 = row.slack + 4 * roundoff(size + (0 if place == greatest_place else abs(greatest)))
            if error < INFINITY and not self.columns[entry.column].is_integer:
                slot: i32 = 2 * entry.column + (1 if sign * entry.weight > 0 else 0)
                weight: f64 = abs(entry.weight)
                self._imply(
                    slot, binary.column, (excess + others) / weight, sign * binary.weight / weight, error / weight
                )

    @cython.cfunc
    def _imply(self, slot: i32, binary: i32, origin: f64, slope: f64, error: f64) -> None:
        """Neither end of the bound need lie beyond the column's own."""
        when_off: f64 = max(origin, self.floor_of(slot))
        when_on: f64 = max(origin + slope, self.floor_of(slot))
        if abs(when_on - when_off) > 1e3 * error + 1e-6:
            shortfall: f64 = -self.floor_of(slot ^ 1) - max(when_off, when_on)
            indicator: i32 = -1 if shortfall > 1e-9 else 2 * binary + (1 if when_on > when_off else 0)
            error += 4 * roundoff(abs(when_off) + abs(when_on)) + (max(shortfall, 0.0) if indicator >= 0 else 0)
            slope = when_on - when_off
            value: f64 = (
                direction_of(slot) * self.columns[slot >> 1].value - when_off - slope * self.columns[binary].value
            )
            if value < self.variable_bounds[slot].value + (1e-9 if indicator >= 0 else -1e-9):
                self.variable_bounds[slot] = VariableBound(when_off, slope, error, value, slot, binary, indicator)
