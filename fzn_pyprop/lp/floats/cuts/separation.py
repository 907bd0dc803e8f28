"""Adds up rows to eliminate continuous columns, for rounding and for flow path inequalities."""

from collections.abc import Sequence
from typing import Final

import cython

from fzn_pyprop.lp.cuts.point import direction_of
from fzn_pyprop.lp.floats.cuts.point import MixedPoint, Place, roundoff
from fzn_pyprop.lp.floats.cuts.rounding import MixedRounding
from fzn_pyprop.lp.floats.cuts.sums import MixedWriter, Part, Sum
from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, ceil, f64, floor, i32, i64, sqrt, u8
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatRows

STEPS_PER_WORK: Final[i32] = 6


class CutColumn(Struct):
    """The root's bounds, possibly infinite."""

    low: f64
    high: f64
    is_integer: u8


class Inflow(Struct):
    weight: f64
    """The greatest that it has had on the path."""
    steps: f64
    """Of the demand, at which it was in the sum."""
    slot: i32


@cython.final
@cython.cclass
class MixedSeparation:
    work: i64
    """A running total."""
    _with_rounding: bool
    _with_paths: bool
    _effort: i64
    _least_steps: i64
    _cut_terms: i32
    _most_rows: i32
    _longest_path: i32
    _point: MixedPoint
    _writer: MixedWriter
    _rounding: MixedRounding
    _sum: Sum
    _next_row: i32
    """A call that runs out of work leaves the other rows to the next."""
    _starts: Vec[i32]
    _pivots: Vec[Part]
    """By column, the rows that may eliminate it, each with the column's weight there."""
    _inflows: Vec[Inflow]
    _inflow_places: Vec[i32]
    """By column. A stale one is told by what it points at."""
    _demand: f64
    _demand_error: f64
    _given_columns: Vec[CutColumn]
    _given_values: Vec[f64]

    def __init__(self, parameters: Parameters) -> None:
        families = parameters.mixed_cuts
        self._with_rounding, self._with_paths = "rounding" in families, "paths" in families
        self._effort, self._least_steps = parameters.separation_steps_per_entry, parameters.least_separation_steps
        self._cut_terms = parameters.cut_terms
        self._most_rows, self._longest_path = parameters.most_aggregated_rows, parameters.longest_flow_path
        point = self._point = MixedPoint()
        self._writer, self._sum = MixedWriter(point, parameters), Sum(point)
        self._rounding = MixedRounding(point, self._writer, parameters)

    @cython.cfunc
    def separate(
        self, rows: FloatRows, model: FloatRows, columns: Ptr[CutColumn], count: i32, point: Ptr[f64], out: FloatRows
    ) -> None:
        """Appends cuts that the point violates. They hold in the whole tree.

        The `rows` of the simplex are added up, and all those of the model are read for variable bounds.
        """
        if self._move_to(columns, count, point):
            self._point.find_variable_bounds(model)
            self._point.measure_slacks(rows)
            self._writer.out = out
            self._writer.most_terms = self._cut_terms + cython.cast(i32, sqrt(count))
            self._list_pivots()
            self._start_from_each_row()
        self.work = self._point.steps // STEPS_PER_WORK

    def cuts_at(
        self, rows: FloatRows, model: FloatRows, columns: Sequence[tuple[float, float, bool]], point: Sequence[float]
    ) -> FloatRows:
        """`separate`, for Python."""
        self._given_columns.clear()
        self._given_values.clear()
        for (low, high, is_integer), value in zip(columns, point, strict=True):
            self._given_columns.push(CutColumn(low, high, is_integer))
            self._given_values.push(value)
        out = FloatRows()
        self.separate(rows, model, self._given_columns.data, len(columns), self._given_values.data, out)
        return out

    @cython.cfunc
    def _move_to(self, columns: Ptr[CutColumn], count: i32, values: Ptr[f64]) -> bool:
        """Whether an integer is fractional."""
        point = self._point
        point.columns.clear()
        is_fractional: bool = False
        for index in range(count):
            column = columns[index]
            low: f64 = -INFINITY if column.low < -1e15 else ceil(column.low) if column.is_integer else column.low
            high: f64 = INFINITY if column.high > 1e15 else floor(column.high) if column.is_integer else column.high
            # Further out, the errors are left to the relative part of the proof tolerance.
            reach: f64 = min(max(abs(low), abs(high)), 1e6 + 100 * abs(values[index]))
            point.columns.push(Place(low, high, values[index], reach, column.is_integer))
            is_fractional = is_fractional or point.is_fractional(index)
        point.steps += 4 * count
        return is_fractional

    @cython.cfunc
    def _start_from_each_row(self) -> None:
        point = self._point
        deadline: i64 = point.steps + 2 * (
            self._least_steps + self._effort * (point.rows.entries.size + point.columns.size)
        )
        for _ in range(point.slacks.size):
            if point.steps >= deadline:
                return
            row = self._next_row = (self._next_row + 1) % point.slacks.size
            slack = point.slacks[row]
            if slack.is_integer or point.length(row) > 10 * self._writer.most_terms:
                continue
            if self._with_paths and slack.value == 0 and self._has_fractional_indicator(row):
                self._follow_path(row, -slack.direction)
                if slack.is_equation:
                    self._follow_path(row, slack.direction)
            if self._with_rounding and slack.value < 0.5 * slack.largest_weight:
                self._aggregate(row)

    @cython.cfunc
    def _list_pivots(self) -> None:
        """Only a continuous column between its bounds is worth eliminating."""
        point = self._point
        self._starts.fill(point.columns.size + 2, 0)
        for sweep in range(2):
            for row in range(point.slacks.size):
                if point.length(row) > self._writer.most_terms or point.slacks[row].direction == 0:
                    continue
                for place in range(point.rows.rows[row].first, point.rows.rows[row].end):
                    entry = point.rows.entries[place]
                    if point.columns[entry.column].is_integer or point.distance(point.nearer_slot(entry.column)) < 1e-6:
                        continue
                    if sweep == 0:
                        self._starts[entry.column + 2] += 1
                    else:
                        self._pivots[self._starts[entry.column + 1]] = Part(entry.weight, row)
                        self._starts[entry.column + 1] += 1
            if sweep == 0:
                for column in range(point.columns.size):
                    self._starts[column + 2] += self._starts[column + 1]
                self._pivots.resize(self._starts.last())
        point.steps += 4 * point.rows.entries.size + point.columns.size

    @cython.inline
    def _has_pivots(self, column: i32) -> bool:
        """Besides the row that brought it in."""
        return self._sum.weights[column] != 0 and self._starts[column + 1] - self._starts[column] > 1

    @cython.cfunc
    def _eliminate(self, column: i32, only_adds: bool) -> bool:
        """By the best row that is no part yet. `only_adds` keeps the sum at most its limit."""
        point = self._point
        best = Part(0, -1)
        least: f64 = INFINITY
        for place in range(self._starts[column], self._starts[column + 1]):
            pivot = self._pivots[place]
            slack = point.slacks[pivot.row]
            multiplier: f64 = -self._sum.weights[column] / pivot.multiplier
            if only_adds and not slack.is_equation and multiplier * slack.direction > 0:
                continue
            # A row with as much slack as the column has brings the sum no nearer to its bounds.
            loss: f64 = slack.value / abs(pivot.multiplier)
            cost: f64 = 1000 * loss + point.length(pivot.row) * (1 if slack.is_equation else 4)
            if cost < least and loss < point.distance(point.nearer_slot(column)) and not self._has_part(pivot.row):
                best, least = Part(multiplier, pivot.row), cost
        point.steps += 4 * (self._starts[column + 1] - self._starts[column])
        if best.row >= 0:
            self._sum.add_row(best.row, best.multiplier)
        return best.row >= 0

    @cython.cfunc
    def _has_part(self, row: i32) -> bool:
        place: i32 = 0
        while place < self._sum.parts.size and self._sum.parts[place].row != row:
            place += 1
        return place < self._sum.parts.size

    @cython.cfunc
    def _aggregate(self, row: i32) -> None:
        """Eliminates the column that is farthest from its bounds, until the sum yields a cut."""
        total = self._sum
        total.clear()
        total.add_row(row, -self._point.slacks[row].direction)
        while not self._rounding.separate(total) and total.parts.size < self._most_rows:
            best: i32 = -1
            farthest: f64 = 1e-6
            for column in total.columns.each():
                if self._has_pivots(column) and self._point.freedom(column) > farthest:
                    best, farthest = column, self._point.freedom(column)
            self._point.steps += 2 * total.columns.size
            if best < 0 or not self._eliminate(best, False):
                return

    @cython.cfunc
    def _has_fractional_indicator(self, row: i32) -> bool:
        point = self._point
        point.steps += point.length(row)
        for place in range(point.rows.rows[row].first, point.rows.rows[row].end):
            indicator: i32 = point.variable_bounds[2 * point.rows.entries[place].column + 1].indicator
            if indicator >= 0 and point.is_fractional(indicator >> 1):
                return True
        return False

    @cython.cfunc
    def _flow_slot(self, column: i32) -> i32:
        """The bound from which a column's flow is measured."""
        indicator: i32 = self._point.variable_bounds[2 * column + 1].indicator
        if indicator >= 0 and self._point.distance(indicator) < 1 - 1e-6:
            return 2 * column
        return self._point.nearer_slot(column)

    @cython.cfunc
    def _follow_path(self, row: i32, sign: i32) -> None:
        """Flow path inequalities, as `lp/cuts/paths.py` explains them."""
        point, total = self._point, self._sum
        total.clear()
        total.add_row(row, sign)
        self._inflows.clear()
        self._inflow_places.resize(point.columns.size)
        self._demand = self._demand_error = 0
        best: f64 = 0
        while True:
            if self._take_step():
                efficacy: f64 = self._weigh_path(False)
                if efficacy > best + 1e-6:
                    best = efficacy
                    self._weigh_path(True)
            outflow: i32 = -1
            largest: f64 = 1e-6
            for column in total.columns.each():
                if self._has_pivots(column):
                    slot: i32 = self._flow_slot(column)
                    flow: f64 = total.weights[column] * direction_of(slot) * point.distance(slot)
                    if flow > largest or flow == -INFINITY:
                        outflow, largest = column, abs(flow)
            if outflow < 0 or total.parts.size >= self._longest_path or not self._eliminate(outflow, True):
                break
        if best > 0:
            self._writer.offer()

    @cython.cfunc
    def _take_step(self) -> bool:
        """If the sum's demand is the greatest so far."""
        total = self._sum
        self._point.steps += 8 * total.columns.size
        demand: f64 = -total.limit
        error: f64 = total.error
        for column in total.columns.each():
            if total.weights[column] != 0:
                slot: i32 = self._flow_slot(column)
                least: f64 = total.weights[column] * direction_of(slot) * self._point.floor_of(slot)
                demand += least
                error += roundoff(abs(least) + abs(demand)) if least != 0 else 0
        step: f64 = demand - self._demand
        if not step > 100 * error:
            return False
        self._demand, self._demand_error = demand, max(error, self._demand_error)
        for column in total.columns.each():
            slot = self._flow_slot(column)
            weight: f64 = -total.weights[column] * direction_of(slot)
            if weight > 0:
                place: i32 = self._inflow_places[column]
                if place >= self._inflows.size or self._inflows[place].slot != slot:
                    place = self._inflow_places[column] = self._inflows.size
                    self._inflows.push(Inflow(0, 0, slot))
                inflow = self._inflows.at(place)
                inflow.weight, inflow.steps = max(inflow.weight, weight), inflow.steps + step
        return True

    @cython.cfunc
    def _weigh_path(self, writes: bool) -> f64:
        """The efficacy of the cut so far."""
        point, cut = self._point, self._writer.cut
        if writes:
            cut.clear()
            cut.limit, cut.error = -self._demand, self._demand_error + self._sum.parts.size * roundoff(self._demand)
        violation: f64 = self._demand
        square_norm: f64 = 1e-30
        for inflow in self._inflows.each():
            slot: i32 = inflow.slot
            weight: f64 = min(inflow.weight, inflow.steps) if point.columns[slot >> 1].is_integer else inflow.weight
            bound = point.variable_bounds[slot ^ 1]
            error: f64 = 0
            if (
                bound.indicator >= 0
                and inflow.steps * point.distance(bound.indicator) <= weight * point.distance(slot) + 1e-9
            ):
                slot, weight, error = bound.indicator, inflow.steps, weight * bound.error
            violation -= weight * point.distance(slot)
            square_norm += weight * weight
            if writes:
                cut.add_distance(slot, point.floor_of(slot), -weight)
                cut.error += error
        point.steps += 5 * self._inflows.size
        return violation / sqrt(square_norm)
