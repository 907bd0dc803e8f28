"""Knapsacks for rounding and covers: a row, to which others are added to eliminate columns far from their bounds."""

import cython

from fzn_pyprop.lp.cuts.combination import Combination
from fzn_pyprop.lp.cuts.covers import Covers
from fzn_pyprop.lp.cuts.knapsack import Knapsack
from fzn_pyprop.lp.cuts.point import Point
from fzn_pyprop.lp.cuts.rounding import Rounding
from fzn_pyprop.native import f64, i32
from fzn_pyprop.parameters import Parameters


@cython.final
@cython.cclass
class Aggregation:
    _point: Point
    _combination: Combination
    _knapsack: Knapsack
    _rounding: Rounding
    _covers: Covers
    _most_rows: i32
    _next_row: i32
    """A call that runs out of work leaves the other rows to the next."""

    def __init__(
        self, point: Point, combination: Combination, knapsack: Knapsack, rounding: Rounding, parameters: Parameters
    ) -> None:
        self._point = point
        self._combination = combination
        self._knapsack = knapsack
        self._rounding = rounding
        self._covers = Covers(point, knapsack)
        self._most_rows = parameters.most_aggregated_rows

    @cython.cfunc
    def separate(self, with_rounding: bool, with_covers: bool) -> None:
        point = self._point
        for _ in range(point.slacks.size):
            if not point.has_time():
                return
            self._next_row = (self._next_row + 1) % point.slacks.size
            slack = point.slacks[self._next_row]
            if slack.value < 0.5 * slack.largest_weight:
                self._start_from(self._next_row, with_rounding, with_covers)

    @cython.cfunc
    def _start_from(self, row: i32, with_rounding: bool, with_covers: bool) -> None:
        combination = self._combination
        slack = self._point.slacks[row]
        combination.clear()
        combination.add(row, -slack.direction)
        while True:
            if self._knapsack.load(combination, True):
                is_cut: bool = with_covers and self._covers.separate(1)
                if with_covers and (slack.is_equation or combination.parts.size > 1) and self._covers.separate(-1):
                    is_cut = True
                if (with_rounding and self._rounding.separate()) or is_cut:
                    return
            if combination.parts.size >= self._most_rows:
                return
            column: i32 = self._farthest_column()
            if column < 0 or not combination.eliminate(column, False):
                return

    @cython.cfunc
    def _farthest_column(self) -> i32:
        point = self._point
        total = self._combination.sum
        best: i32 = -1
        farthest: f64 = 1e-6
        for column in total.columns.each():
            if total.weights[column] and self._combination.has_pivots(column):
                distance: f64 = min(
                    point.distance(point.nearer_slot(column)),
                    point.variable_bounds[2 * column].value,
                    point.variable_bounds[2 * column + 1].value,
                )
                if distance > farthest:
                    best = column
                    farthest = distance
        point.steps += total.columns.size
        return best
