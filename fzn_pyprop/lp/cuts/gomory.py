"""Gomory's mixed-integer cuts: the multipliers of a tableau row are made integers, and their combination is rounded."""

import cython

from fzn_pyprop.lp.cuts.combination import Combination
from fzn_pyprop.lp.cuts.inequality import magnitude
from fzn_pyprop.lp.cuts.knapsack import Knapsack
from fzn_pyprop.lp.cuts.point import Point, fractionality
from fzn_pyprop.lp.cuts.rounding import Rounding
from fzn_pyprop.lp.simplex.dual import Multiplier, Simplex
from fzn_pyprop.native import Keyed, Vec, f64, floor, i32, i64, ilogb, ldexp, sort_keyed
from fzn_pyprop.parameters import Parameters


@cython.cfunc
def denominator_of(value: f64, most: f64) -> f64:
    """The least by which `value` is all but an integer, from its continued fraction. 0 if that is above `most`."""
    earlier: f64 = 0
    denominator: f64 = 1
    rest: f64 = value - floor(value)
    while fractionality(value * denominator) > 1e-7:
        if rest < 1e-12:
            return 0
        rest = 1 / rest
        earlier, denominator = denominator, floor(rest) * denominator + earlier
        rest -= floor(rest)
        if denominator > most:
            return 0
    return denominator


@cython.final
@cython.cclass
class Gomory:
    _point: Point
    _combination: Combination
    _knapsack: Knapsack
    _rounding: Rounding
    _most_rows: i32
    _patience: i32
    _calls: i64
    _candidates: Vec[Keyed]
    _multipliers: Vec[Multiplier]

    def __init__(
        self, point: Point, combination: Combination, knapsack: Knapsack, rounding: Rounding, parameters: Parameters
    ) -> None:
        self._point = point
        self._combination = combination
        self._knapsack = knapsack
        self._rounding = rounding
        self._most_rows = parameters.most_tableau_rows
        self._patience = parameters.gomory_patience

    @cython.cfunc
    def separate(self, simplex: Simplex) -> None:
        point = self._point
        self._calls += 1
        self._candidates.clear()
        for column in range(point.column_count):
            score: f64 = fractionality(point.values[column])
            if score > 0.005 and simplex.is_basic(column):
                # A wide column is as good as continuous. The jitter gives other columns a turn in the next call.
                score *= (1 + ((column * 40503 + self._calls * 30011) & 255) / 256.0) / min(point.span(column), 100.0)
                self._candidates.push(Keyed(-cython.cast(i64, 1e9 * score), column))
        sort_keyed(self._candidates.data, self._candidates.size)
        point.steps += 2 * point.column_count + 20 * self._candidates.size
        failures: i32 = 0
        for place in range(min(self._candidates.size, self._most_rows)):
            if failures >= self._patience or not point.has_time():
                return
            basic: i32 = cython.cast(i32, self._candidates[place].item)
            before: i64 = simplex.work
            simplex.list_tableau_row(basic, cython.address(self._multipliers))
            # The simplex counts that work itself.
            point.deadline -= 4 * (simplex.work - before)
            self._combine()
            divisor: i64 = magnitude(self._combination.sum.weights[basic])
            is_cut: bool = (
                divisor > 0 and self._knapsack.load(self._combination, False) and self._rounding.separate_by(divisor)
            )
            failures = 0 if is_cut else failures + 1

    @cython.cfunc
    def _combine(self) -> None:
        point = self._point
        self._combination.clear()
        largest: f64 = 1
        for multiplier in self._multipliers.each():
            largest = max(largest, abs(multiplier.value) * point.slacks[multiplier.row].largest_weight)
        if not largest < 1e12:
            return
        scale: f64 = self._common_denominator()
        if scale == 0 or scale * largest > 1e14:
            scale = ldexp(1, 46 - ilogb(largest))
        for multiplier in self._multipliers.each():
            if abs(multiplier.value) * point.slacks[multiplier.row].largest_weight > 1e-11 * largest:
                rounded: i64 = cython.cast(i64, floor(multiplier.value * scale + 0.5))
                if rounded:
                    self._combination.add(multiplier.row, rounded)

    @cython.cfunc
    def _common_denominator(self) -> f64:
        """0 unless it is small. With it the other basic columns cancel exactly, and the cut has small weights."""
        common: f64 = 1
        for multiplier in self._multipliers.each():
            self._point.steps += 4
            common *= denominator_of(multiplier.value * common, 1e5 / common)
            # A small multiplier of a row with large weights is not to be taken for 0.
            weight: f64 = self._point.slacks[multiplier.row].largest_weight
            if common == 0 or fractionality(multiplier.value * common) * weight > 1e-5 * common:
                return 0
        return common
