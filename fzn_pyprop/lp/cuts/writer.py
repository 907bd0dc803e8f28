"""The last step of every cut: make it small, sparse and tight, and keep it if it is still violated."""

import cython

from fzn_pyprop.lp.cuts.inequality import Inequality, gcd, magnitude
from fzn_pyprop.lp.cuts.point import Point, direction_of
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.native import I64_MAX, f64, floor_div, i32, i64, i128, sqrt, wide, wide_floor_div
from fzn_pyprop.parameters import Parameters


@cython.final
@cython.cclass
class CutWriter:
    cut: Inequality
    """A separator clears it, fills it, and calls `offer`."""
    cuts: Rows
    most_terms: i32
    _point: Point
    _largest_weight: i64
    _least_efficacy: f64

    def __init__(self, point: Point, column_count: i32, parameters: Parameters) -> None:
        self.cut = Inequality(column_count)
        self._point = point
        self._largest_weight = parameters.largest_cut_weight
        self._least_efficacy = parameters.least_cut_efficacy

    @cython.cfunc
    def add_distance(self, slot: i32, weight: i64) -> None:
        self.cut.add(slot >> 1, weight, direction_of(slot))
        self.cut.add_to_limit(weight * direction_of(slot), self._point.origin(slot))

    @cython.cfunc
    def offer(self) -> bool:
        """Whether it was kept."""
        cut = self.cut
        self._point.steps += 20 + 4 * cut.columns.size
        if cut.has_overflowed:
            return False
        self._remove_negligible_terms()
        if cut.columns.size == 0 or cut.columns.size > self.most_terms:
            return False
        self._point.steps += 12 * cut.columns.size
        self._tighten()
        if self._divide_by_gcd() > self._largest_weight:
            self._scale_down()
            self._tighten()
            self._divide_by_gcd()
        # A limit beyond 2^53 would reach the simplex as another number.
        if cut.has_overflowed or cut.limit > (I64_MAX >> 10) or cut.limit < -(I64_MAX >> 10):
            return False
        square_norm: f64 = 0
        for column in cut.columns.each():
            weight: f64 = cut.weights[column]
            square_norm += weight * weight
        if square_norm == 0 or self._violation() < self._least_efficacy * sqrt(square_norm):
            return False
        for column in cut.columns.each():
            self.cuts.push(column, cut.weights[column])
        self.cuts.close(-I64_MAX, cython.cast(i64, cut.limit))
        return True

    @cython.cfunc
    def _violation(self) -> f64:
        total: f64 = -cython.cast(f64, self.cut.limit)
        for column in self.cut.columns.each():
            total += self.cut.weights[column] * self._point.values[column]
        return total

    @cython.cfunc
    def _lower_weight(self, column: i32, amount: i64) -> None:
        """Relaxes the cut: `amount * column` gives way to the least that it can be."""
        self.cut.weights[column] -= amount
        self.cut.add_to_limit(-amount, self._point.origin(2 * column if amount > 0 else 2 * column + 1))

    @cython.cfunc
    def _remove_negligible_terms(self) -> None:
        """Those that are fixed, or whose whole range is a small part of the violation."""
        violation: f64 = max(0.0, self._violation())
        allowance: f64 = 0.05 * violation
        for column in self.cut.columns.each():
            weight: i64 = self.cut.weights[column]
            reach: f64 = magnitude(weight) * self._point.span(column)
            if reach <= allowance and reach <= 0.002 * violation:
                allowance -= reach
                self._lower_weight(column, weight)
        self.cut.drop_zeros()

    @cython.cfunc
    def _tighten(self) -> None:
        """No weight need exceed the amount by which the sum can pass the limit."""
        cut = self.cut
        excess: i128 = -cut.limit
        for column in cut.columns.each():
            weight: i64 = cut.weights[column]
            excess += wide(weight) * self._point.origin(2 * column + 1 if weight > 0 else 2 * column)
            if excess > (wide(1) << 122) or excess < -(wide(1) << 122):
                return
        if excess <= 0 or excess > I64_MAX:
            return
        most: i64 = cython.cast(i64, excess)
        for column in cut.columns.each():
            weight = cut.weights[column]
            if weight > most:
                cut.weights[column] = most
                cut.add_to_limit(most - weight, self._point.columns[column].high)
            elif weight < -most:
                cut.weights[column] = -most
                cut.add_to_limit(-most - weight, self._point.columns[column].low)

    @cython.cfunc
    def _divide_by_gcd(self) -> i64:
        """Returns the largest weight that is left."""
        cut = self.cut
        divisor: i64 = 0
        for column in cut.columns.each():
            divisor = gcd(magnitude(cut.weights[column]), divisor)
            if divisor == 1:
                break
        if divisor > 1:
            self._divide(divisor)
        return self._largest()

    @cython.cfunc
    def _largest(self) -> i64:
        largest: i64 = 0
        for column in self.cut.columns.each():
            largest = max(largest, magnitude(self.cut.weights[column]))
        return largest

    @cython.cfunc
    def _divide(self, divisor: i64) -> None:
        for column in self.cut.columns.each():
            self.cut.weights[column] //= divisor
        self.cut.limit = wide_floor_div(self.cut.limit, divisor)

    @cython.cfunc
    def _scale_down(self) -> None:
        """Each weight moves to a multiple of the divisor, on the side that loses less at and around the point."""
        divisor: i64 = self._largest() // self._largest_weight + 1
        for column in self.cut.columns.each():
            weight: i64 = self.cut.weights[column]
            remainder: i64 = weight - divisor * floor_div(weight, divisor)
            around: f64 = 0.01 * min(self._point.span(column), 1e4)
            loss_below: f64 = remainder * (self._point.distance(2 * column) + around)
            loss_above: f64 = (divisor - remainder) * (self._point.distance(2 * column + 1) + around)
            if remainder:
                self._lower_weight(column, remainder if loss_below <= loss_above else remainder - divisor)
        self.cut.drop_zeros()
        self._divide(divisor)
