"""Complemented mixed-integer rounding of a sum of rows, read as an equation over distances that are at least 0.

In units of the divisor, and with f the fraction of the total, the weight a of an integer distance becomes
`(1 - f) * floor(a) + max(0, a - floor(a) - f)`, and that of a continuous one `min(a, 0)`. In this scale an error in
the equation is an error of the same size in the cut, however small f or 1 - f may be.
"""

from typing import Final

import cython

from fzn_pyprop.lp.cuts.point import direction_of, fractionality
from fzn_pyprop.lp.floats.cuts.point import MixedPoint, roundoff
from fzn_pyprop.lp.floats.cuts.sums import MixedWriter, Sum
from fzn_pyprop.native import INFINITY, Struct, Vec, f64, floor, i32, sqrt
from fzn_pyprop.parameters import Parameters

# What a distance is measured from.
BOUND: Final[i32] = 0
VARIABLE_BOUND: Final[i32] = 1
ROW: Final[i32] = 2
NEAR_INTEGER: Final[i32] = 3
"""For an integer far from its bounds. This distance may be negative, so the divisor must divide its weight."""


class Distance(Struct):
    weight: f64
    value: f64
    origin: f64
    square_norm: f64
    kind: i32
    index: i32
    """A row, or else a slot."""
    is_integer: bool


@cython.inline
def rounded(weight: f64, is_integer: bool, fraction: f64) -> f64:
    if not is_integer:
        return min(weight, 0.0)
    whole: f64 = floor(weight)
    return (1 - fraction) * whole + max(0.0, weight - whole - fraction)


@cython.final
@cython.cclass
class MixedRounding:
    _point: MixedPoint
    _writer: MixedWriter
    _most_divisors: i32
    _most_complements: i32
    _rest: Sum
    """What is yet to be written as distances. In the end that is only their total, and its error."""
    _terms: Vec[Distance]
    _positive_count: i32
    """The terms whose value is not 0 come first."""
    _tried: Vec[f64]
    _divisor: f64
    _efficacy: f64

    def __init__(self, point: MixedPoint, writer: MixedWriter, parameters: Parameters) -> None:
        self._point, self._writer, self._rest = point, writer, Sum(point)
        self._most_divisors = parameters.most_rounding_divisors
        self._most_complements = parameters.most_rounding_complements

    @cython.cfunc
    def separate(self, total: Sum) -> bool:
        """The divisors to try are the weights of the integers that lie between their bounds."""
        if not self._load(total):
            return False
        for place in range(self._positive_count):
            term = self._terms[place]
            if term.is_integer and term.kind != ROW and self._tried.size < self._most_divisors:
                self._try_once(abs(term.weight))
        return self._improve_and_offer()

    @cython.cfunc
    def _load(self, total: Sum) -> bool:
        """False if a continuous column has no bound, or no integer is fractional."""
        point, rest = self._point, self._rest
        self._terms.clear()
        self._tried.clear()
        self._positive_count, self._divisor, self._efficacy = 0, 0, 1e-6
        point.steps += 10 + 12 * total.columns.size + 4 * total.parts.size
        rest.clear()
        rest.limit, rest.error = total.limit, total.error
        for column in total.columns.each():
            if total.weights[column] != 0:
                rest.add(column, total.weights[column])
                self._substitute_variable_bound(column, total.weights[column])
        is_fractional: bool = False
        for column in rest.columns.each():
            if rest.weights[column] != 0:
                if not self._substitute_bound(column, rest.weights[column]):
                    return False
                is_fractional = is_fractional or point.is_fractional(column)
        for part in total.parts.each():
            slack = point.slacks[part.row]
            if not slack.is_equation:
                weight: f64 = -part.multiplier * slack.direction
                self._push(Distance(weight, slack.value, 0, slack.square_norm, ROW, part.row, slack.is_integer))
        return is_fractional

    @cython.cfunc
    def _substitute_variable_bound(self, column: i32, weight: f64) -> None:
        """If one is nearer than the column's own bounds."""
        point = self._point
        slot: i32 = 2 * column
        if point.variable_bounds[slot + 1].value < point.variable_bounds[slot].value:
            slot += 1
        bound = point.variable_bounds[slot]
        if bound.value < point.distance(point.nearer_slot(column)) - 1e-9:
            self._rest.add_variable_bound(bound, -weight * direction_of(slot))
            self._push(Distance(weight * direction_of(slot), bound.value, 0, 1, VARIABLE_BOUND, slot, False))

    @cython.cfunc
    def _substitute_bound(self, column: i32, weight: f64) -> bool:
        point = self._point
        place = point.columns[column]
        slot: i32 = point.nearer_slot(column)
        weight *= direction_of(slot)
        term = Distance(weight, point.distance(slot), point.floor_of(slot), 1, BOUND, slot, place.is_integer != 0)
        if term.is_integer and term.value > 1e6:
            term.kind, term.origin = NEAR_INTEGER, floor(direction_of(slot) * place.value) - 1
            term.value = direction_of(slot) * place.value - term.origin
        self._rest.add_to_limit(-weight * term.origin)
        if place.low < place.high:
            self._push(term)
        return term.value < INFINITY

    @cython.inline
    def _push(self, term: Distance) -> None:
        self._terms.push(term)
        if abs(term.value) > 1e-9:
            self._terms[self._terms.size - 1] = self._terms[self._positive_count]
            self._terms[self._positive_count] = term
            self._positive_count += 1

    @cython.cfunc
    def _improve_and_offer(self) -> bool:
        first: f64 = self._divisor
        if first == 0:
            return False
        for halvings in range(1, 4):
            self._try(first / (1 << halvings))
        left: i32 = self._most_complements
        for place in range(self._positive_count):
            term = self._terms[place]
            if left > 0 and term.is_integer and term.kind == BOUND:
                is_near: bool = self._point.distance(term.index ^ 1) < 50 * term.value
                if is_near and fractionality(term.weight / self._divisor) > 1e-9:
                    left -= 1
                    limit, error = self._rest.limit, self._rest.error
                    self._complement(place)
                    if not self._try(self._divisor):
                        self._terms[place], self._rest.limit, self._rest.error = term, limit, error
        return self._offer()

    @cython.cfunc
    def _complement(self, place: i32) -> None:
        term = self._terms.at(place)
        term.index ^= 1
        self._rest.add_to_limit(term.weight * (term.origin + self._point.floor_of(term.index)))
        term.weight, term.origin = -term.weight, self._point.floor_of(term.index)
        term.value = self._point.distance(term.index)

    @cython.cfunc
    def _try_once(self, divisor: f64) -> None:
        for tried in self._tried.each():
            if abs(tried - divisor) <= 1e-9 * divisor:
                return
        self._tried.push(divisor)
        self._try(divisor)

    @cython.cfunc
    def _try(self, divisor: f64) -> bool:
        """Takes the divisor if its cut is the best so far."""
        self._point.steps += 12 + 3 * self._positive_count
        if not divisor > 1e4 * self._rest.error:
            return False
        unit: f64 = 1 / divisor
        total: f64 = self._rest.limit * unit
        fraction: f64 = total - floor(total)
        violation: f64 = -(1 - fraction) * floor(total)
        for place in range(self._positive_count):
            term = self._terms.at(place)
            violation += term.value * rounded(term.weight * unit, term.is_integer, fraction)
        if fractionality(total) < 1e-6 or violation < 1e-3 * fraction * (1 - fraction):
            return False
        square_norm: f64 = 0
        for place in range(self._terms.size):
            term = self._terms.at(place)
            weight: f64 = rounded(term.weight * unit, term.is_integer, fraction)
            square_norm += weight * weight * term.square_norm
        self._point.steps += 3 * self._terms.size
        efficacy: f64 = violation / sqrt(square_norm + 1e-30)
        if not efficacy > self._efficacy * 1.0001:
            return False
        self._efficacy, self._divisor = efficacy, divisor
        return True

    @cython.cfunc
    def _offer(self) -> bool:
        point, cut, divisor = self._point, self._writer.cut, self._divisor
        total: f64 = self._rest.limit / divisor
        fraction: f64 = total - floor(total)
        cut.clear()
        cut.limit = (1 - fraction) * floor(total)
        cut.error = self._rest.error / divisor + 2 * roundoff(abs(total) + 1)
        for term in self._terms.each():
            weight: f64 = term.weight / divisor
            error: f64 = 2 * roundoff(abs(weight) + (1 if term.is_integer else 0))
            if term.kind == NEAR_INTEGER:
                if fractionality(weight) > 1e-12 * abs(weight):
                    return False
                error += fractionality(weight)
                weight = floor(weight + 0.5)
            cut.error += error * self._reach(term)
            weight = rounded(weight, term.is_integer, fraction)
            if weight == 0:
                continue
            if term.kind == ROW:
                cut.add_row(term.index, weight * point.slacks[term.index].direction)
            elif term.kind == VARIABLE_BOUND:
                cut.add_variable_bound(point.variable_bounds[term.index], weight)
            else:
                cut.add_distance(term.index, term.origin, weight)
        point.steps += 10 * self._terms.size
        return self._writer.offer()

    @cython.cfunc
    def _reach(self, term: Distance) -> f64:
        point = self._point
        if term.kind == ROW:
            return point.slacks[term.index].reach
        reach: f64 = point.columns[term.index >> 1].reach + abs(term.origin)
        if term.kind == VARIABLE_BOUND:
            reach += abs(point.variable_bounds[term.index].origin) + abs(point.variable_bounds[term.index].slope)
        return reach
