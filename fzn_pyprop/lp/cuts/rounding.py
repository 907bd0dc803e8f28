"""Complemented mixed-integer rounding of a knapsack equation.

With a divisor d, and r the remainder of the total, a weight a becomes `(d - r) * floor(a / d) + max(0, a mod d - r)`.
That function is superadditive and does not decrease, so it keeps an inequality over natural numbers valid. It leaves a
small negative weight as it is and makes a small positive one 0, which is just how a continuous variable is treated.
"""

from typing import Final

import cython

from fzn_pyprop.lp.cuts.inequality import magnitude
from fzn_pyprop.lp.cuts.knapsack import Knapsack
from fzn_pyprop.lp.cuts.point import Point, fractionality
from fzn_pyprop.native import Vec, f64, floor, floor_div, i32, i64, i128, sqrt, wide_floor_div
from fzn_pyprop.parameters import Parameters

SCALE: Final[i32] = 8
"""The equation is taken so many times, so that a divisor can be halved thrice."""


@cython.final
@cython.cclass
class Rounding:
    _point: Point
    _knapsack: Knapsack
    _most_divisors: i32
    _most_complements: i32
    _tried: Vec[i64]
    _divisor: i64
    _efficacy: f64
    _subtracts_equation: bool
    """Rounding the negated equation gives the same cut less the equation, which may be the shorter of the two."""

    def __init__(self, point: Point, knapsack: Knapsack, parameters: Parameters) -> None:
        self._point = point
        self._knapsack = knapsack
        self._most_divisors = parameters.most_rounding_divisors
        self._most_complements = parameters.most_rounding_complements

    @cython.cfunc
    def separate(self) -> bool:
        """The divisors to try are the weights of the columns that lie between their bounds."""
        self._efficacy = 1e-6
        self._divisor = 0
        self._tried.clear()
        largest: i64 = 0
        for place in range(self._knapsack.positive_count):
            term = self._knapsack.terms.at(place)
            if term.span < 1e300 and self._tried.size < self._most_divisors:
                if fractionality(term.value) > 1e-6:
                    largest = max(largest, magnitude(term.weight))
                self._try_once(SCALE * magnitude(term.weight))
        if largest > 1:
            self._try_once(SCALE * (largest + 1))
        return self._improve_and_offer()

    @cython.cfunc
    def separate_by(self, divisor: i64) -> bool:
        """It must be positive, and within 2^56."""
        self._efficacy = 1e-6
        self._divisor = 0
        self._try(SCALE * divisor)
        return self._improve_and_offer()

    @cython.cfunc
    def _improve_and_offer(self) -> bool:
        knapsack = self._knapsack
        first: i64 = self._divisor
        if first == 0:
            return False
        for halvings in range(1, 4):
            self._try(first >> halvings)
        left: i32 = self._most_complements
        for place in range(knapsack.positive_count):
            term = knapsack.terms.at(place)
            if left > 0 and term.span < 1e9 and term.value > 0.02 * term.span and SCALE * term.weight % self._divisor:
                left -= 1
                knapsack.complement(place)
                if not self._try(self._divisor):
                    knapsack.complement(place)
        return self._offer()

    @cython.cfunc
    def _try_once(self, divisor: i64) -> None:
        for tried in self._tried.each():
            if tried == divisor:
                return
        self._tried.push(divisor)
        self._try(divisor)

    @cython.cfunc
    def _remainder(self, divisor: i64) -> i64:
        remainder: i64 = cython.cast(i64, SCALE * self._knapsack.total % divisor)
        return remainder + divisor if remainder < 0 else remainder

    @cython.cfunc
    def _try(self, divisor: i64) -> bool:
        """Takes the divisor if its cut is the best so far. In here it counts as 1."""
        knapsack = self._knapsack
        fraction: f64 = cython.cast(f64, self._remainder(divisor)) / divisor
        self._point.steps += 12
        if fraction < 1e-7 or fraction > 1 - 1e-7:
            return False
        unit: f64 = cython.cast(f64, divisor) / SCALE
        # By the equation only the remainders matter, so a column far from its bounds costs no precision.
        violation: f64 = fraction * (1 - fraction)
        for place in range(knapsack.positive_count):
            weight: f64 = knapsack.terms[place].weight / unit
            part: f64 = weight - floor(weight)
            violation -= knapsack.terms[place].value * min(part * (1 - fraction), fraction * (1 - part))
        self._point.steps += 2 * knapsack.positive_count
        if violation < 1e-3 * fraction * (1 - fraction):
            return False
        square_norm: f64 = 0
        other_square_norm: f64 = 0
        for place in range(knapsack.terms.size):
            weight = knapsack.terms[place].weight / unit
            whole: f64 = floor(weight)
            rounded: f64 = (1 - fraction) * whole + max(0.0, weight - whole - fraction)
            square_norm += rounded * rounded * knapsack.terms[place].square_norm
            other_square_norm += (rounded - weight) * (rounded - weight) * knapsack.terms[place].square_norm
        self._point.steps += 3 * knapsack.terms.size
        efficacy: f64 = violation / sqrt(min(square_norm, other_square_norm) + 1e-30)
        if efficacy <= self._efficacy * 1.0001:
            return False
        self._efficacy = efficacy
        self._divisor = divisor
        self._subtracts_equation = other_square_norm < square_norm
        return True

    @cython.cfunc
    def _offer(self) -> bool:
        knapsack = self._knapsack
        divisor: i64 = self._divisor
        remainder: i64 = self._remainder(divisor)
        for place in range(knapsack.terms.size):
            term = knapsack.terms.at(place)
            weight: i64 = SCALE * term.weight
            whole: i64 = floor_div(weight, divisor)
            term.in_cut = (divisor - remainder) * whole + max(0, weight - whole * divisor - remainder)
            if self._subtracts_equation:
                term.in_cut -= weight
        self._point.steps += 4 * knapsack.terms.size
        limit: i128 = wide_floor_div(SCALE * knapsack.total, divisor) * (divisor - remainder)
        return knapsack.offer(limit - SCALE * knapsack.total if self._subtracts_equation else limit)
