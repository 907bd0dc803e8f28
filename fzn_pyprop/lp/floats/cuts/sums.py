"""Sums of rows in floats, with a bound on their error, and the last step of every cut."""

import cython

from fzn_pyprop.kernel.atoms import TRUE
from fzn_pyprop.lp.cuts.point import direction_of
from fzn_pyprop.lp.floats.cuts.point import MixedPoint, VariableBound, roundoff
from fzn_pyprop.native import INFINITY, Struct, Vec, f64, i32, ilogb, ldexp, sqrt, u8
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatRows


class Part(Struct):
    multiplier: f64
    row: i32


@cython.final
@cython.cclass
class Sum:
    """The terms add up to the limit, or as a cut to at most that, give or take the error.

    A sum of rows is an equation once each part's `multiplier * direction * slack` is taken away.
    """

    weights: Vec[f64]
    columns: Vec[i32]
    """Those that were added to. A weight may be 0 again."""
    parts: Vec[Part]
    limit: f64
    error: f64
    _is_listed: Vec[u8]
    _point: MixedPoint

    def __init__(self, point: MixedPoint) -> None:
        self._point = point

    @cython.cfunc
    def clear(self) -> None:
        for column in self.columns.each():
            self.weights[column], self._is_listed[column] = 0, False
        self.weights.resize(self._point.columns.size)
        self._is_listed.resize(self._point.columns.size)
        self.columns.clear()
        self.parts.clear()
        self.limit = self.error = 0

    @cython.inline
    def add(self, column: i32, weight: f64) -> None:
        """The weight may be the rounded result of one operation."""
        if not self._is_listed[column]:
            self._is_listed[column] = True
            self.columns.push(column)
        total: f64 = self.weights[column] + weight
        error: f64 = roundoff(max(abs(total), abs(weight)))
        if abs(total) <= 1e-12 * abs(weight):
            error += abs(total)
            total = 0
        self.weights[column] = total
        self.error += error * self._point.columns[column].reach

    @cython.inline
    def add_to_limit(self, amount: f64) -> None:
        self.limit += amount
        self.error += roundoff(max(abs(self.limit), abs(amount)))

    @cython.cfunc
    def add_row(self, index: i32, multiplier: f64) -> None:
        point = self._point
        row = point.rows.rows[index]
        for place in range(row.first, row.end):
            self.add(point.rows.entries[place].column, multiplier * point.rows.entries[place].weight)
        self.add_to_limit(multiplier * point.slacks[index].origin)
        if not point.slacks[index].is_integer:
            self.error += abs(multiplier) * row.slack
        self.parts.push(Part(multiplier, index))
        point.steps += 6 + 3 * (row.end - row.first)

    @cython.inline
    def add_distance(self, slot: i32, origin: f64, weight: f64) -> None:
        self.add(slot >> 1, weight * direction_of(slot))
        self.add_to_limit(weight * origin)

    @cython.cfunc
    def add_variable_bound(self, bound: VariableBound, weight: f64) -> None:
        """The distance from it."""
        self.add_distance(bound.slot, bound.origin, weight)
        self.add(bound.binary, -weight * bound.slope)
        self.error += abs(weight) * bound.error


@cython.final
@cython.cclass
class MixedWriter:
    cut: Sum
    """A separator clears it, fills it, and calls `offer`."""
    out: FloatRows
    most_terms: i32
    _point: MixedPoint
    _least_efficacy: f64
    _widest_range: f64
    _most_slack: f64

    def __init__(self, point: MixedPoint, parameters: Parameters) -> None:
        self.cut, self._point = Sum(point), point
        self._least_efficacy = parameters.least_cut_efficacy
        self._widest_range, self._most_slack = parameters.widest_range_of_a_cut, parameters.most_slack_of_a_cut

    @cython.cfunc
    def offer(self) -> bool:
        """Whether it was kept. The tests are so written that a NaN fails them."""
        point, cut = self._point, self.cut
        point.steps += 20 + 12 * cut.columns.size
        largest: f64 = 0
        for column in cut.columns.each():
            if point.columns[column].low < point.columns[column].high:
                largest = max(largest, abs(cut.weights[column]))
        if not 1e-100 < largest < 1e100:
            return False
        count: i32 = 0
        square_norm: f64 = 0
        activity: f64 = 0
        size: f64 = largest
        for column in cut.columns.each():
            place = point.columns[column]
            weight: f64 = cut.weights[column]
            if weight != 0 and (place.low == place.high or abs(weight) * self._widest_range < largest):
                cut.add_to_limit(-weight * (place.low if weight > 0 else place.high))
                cut.weights[column] = 0
            elif weight != 0:
                count += 1
                square_norm += weight * weight
                activity += weight * place.value
                size = max(size, abs(weight * place.value))
        is_violated: bool = INFINITY > activity - cut.limit > self._least_efficacy * sqrt(square_norm) + 100 * cut.error
        if not (is_violated and count <= self.most_terms and cut.error <= self._most_slack * size):
            return False
        scale: f64 = ldexp(1, -ilogb(largest))
        for column in cut.columns.each():
            if cut.weights[column] != 0:
                self.out.push(column, scale * cut.weights[column])
        self.out.close(-INFINITY, scale * cut.limit, scale * cut.error, 0, TRUE)
        return True
