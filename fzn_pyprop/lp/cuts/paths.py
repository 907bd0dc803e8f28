"""Flow path inequalities, of which the (l, S) inequalities of lot sizing are a case.

Rows are added up one after the other, each time to eliminate an outflow. Every partial sum says that its inflows,
all natural numbers, must meet some demand. Where the demand rises by a step, that step is met by the inflows
themselves, or else one of those in the sum is open. So each inflow may count with the greatest weight that it had, or
its indicator with the steps that it took part in, whichever is less at the point.
"""

import cython

from fzn_pyprop.lp.cuts.combination import Combination
from fzn_pyprop.lp.cuts.point import Point, direction_of
from fzn_pyprop.lp.cuts.writer import CutWriter
from fzn_pyprop.native import I64_MAX, Struct, Vec, f64, i32, i64, i128, sqrt, wide
from fzn_pyprop.parameters import Parameters


class Inflow(Struct):
    weight: i64
    steps: i64
    slot: i32


@cython.final
@cython.cclass
class Paths:
    _point: Point
    _combination: Combination
    _writer: CutWriter
    _most_rows: i32
    _next_row: i32
    _inflows: Vec[Inflow]
    _places: Vec[i32]
    """By column, in `_inflows`. A stale one is told by what it points at."""
    _demand: i64

    def __init__(self, point: Point, combination: Combination, writer: CutWriter, parameters: Parameters) -> None:
        self._point = point
        self._combination = combination
        self._writer = writer
        self._most_rows = parameters.longest_flow_path

    @cython.cfunc
    def separate(self) -> None:
        point = self._point
        self._places.resize(point.column_count)
        for _ in range(point.slacks.size):
            if not point.has_time():
                return
            self._next_row = (self._next_row + 1) % point.slacks.size
            slack = point.slacks[self._next_row]
            if slack.value == 0 and self._has_fractional_indicator(self._next_row):
                self._follow(self._next_row, -slack.direction)
                if slack.is_equation:
                    self._follow(self._next_row, slack.direction)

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
    def _slot(self, column: i32) -> i32:
        """The bound from which a column's flow is measured."""
        indicator: i32 = self._point.variable_bounds[2 * column + 1].indicator
        if indicator >= 0 and self._point.distance(indicator) < 1 - 1e-6:
            return 2 * column
        return self._point.nearer_slot(column)

    @cython.cfunc
    def _follow(self, row: i32, sign: i32) -> None:
        combination = self._combination
        combination.clear()
        combination.add(row, sign)
        self._inflows.clear()
        self._demand = 0
        best: f64 = 0
        while not combination.sum.has_overflowed:
            if self._take_step():
                efficacy: f64 = self._weigh(False)
                if efficacy > best + 1e-6:
                    best = efficacy
                    self._weigh(True)
            outflow: i32 = self._largest_outflow()
            if outflow < 0 or combination.parts.size >= self._most_rows or not combination.eliminate(outflow, True):
                break
        if best > 0:
            self._writer.offer()

    @cython.cfunc
    def _take_step(self) -> bool:
        """If the sum's demand is the greatest so far."""
        total = self._combination.sum
        self._point.steps += 6 * total.columns.size
        demand: i128 = -total.limit
        for column in total.columns.each():
            demand += wide(total.weights[column]) * self._point.origin(self._slot(column))
            if demand > (wide(1) << 122) or demand < -(wide(1) << 122):
                return False
        if demand <= self._demand or demand > (I64_MAX >> 10):
            return False
        step: i64 = cython.cast(i64, demand) - self._demand
        self._demand += step
        for column in total.columns.each():
            slot: i32 = self._slot(column)
            weight: i64 = -total.weights[column] * direction_of(slot)
            if weight > 0:
                if self._places[column] >= self._inflows.size or self._inflows[self._places[column]].slot != slot:
                    self._places[column] = self._inflows.size
                    self._inflows.push(Inflow(0, 0, slot))
                inflow = self._inflows.at(self._places[column])
                inflow.weight = max(inflow.weight, weight)
                inflow.steps += step
        return True

    @cython.cfunc
    def _weigh(self, writes: bool) -> f64:
        """The efficacy of the cut so far."""
        point = self._point
        if writes:
            self._writer.cut.clear()
            self._writer.cut.limit = -self._demand
        violation: f64 = self._demand
        square_norm: f64 = 1e-9
        for inflow in self._inflows.each():
            slot: i32 = inflow.slot
            weight: i64 = min(inflow.weight, inflow.steps)
            indicator: i32 = point.variable_bounds[slot ^ 1].indicator
            if indicator >= 0 and inflow.steps * point.distance(indicator) <= weight * point.distance(slot) + 1e-9:
                slot = indicator
                weight = inflow.steps
            violation -= weight * point.distance(slot)
            square_norm += cython.cast(f64, weight) * weight
            if writes:
                self._writer.add_distance(slot, -weight)
        point.steps += 4 * self._inflows.size
        return violation / sqrt(square_norm)

    @cython.cfunc
    def _largest_outflow(self) -> i32:
        total = self._combination.sum
        best: i32 = -1
        largest: f64 = 1e-6
        for column in total.columns.each():
            if self._combination.has_pivots(column):
                slot: i32 = self._slot(column)
                flow: f64 = total.weights[column] * direction_of(slot) * self._point.distance(slot)
                if flow > largest:
                    best = column
                    largest = flow
        return best
