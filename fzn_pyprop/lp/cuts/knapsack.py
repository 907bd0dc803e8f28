"""A combination of rows as an equation over distances from bounds, which rounding and covers work on."""

import cython

from fzn_pyprop.lp.cuts.combination import Combination
from fzn_pyprop.lp.cuts.inequality import Inequality
from fzn_pyprop.lp.cuts.point import Point, direction_of, fractionality
from fzn_pyprop.lp.cuts.writer import CutWriter
from fzn_pyprop.native import Struct, Vec, f64, i32, i64, i128, wide


class Term(Struct):
    """The distance `direction * (expression - origin)`, an integer of at least 0.

    The expression is the active row `other` if `column` is -1, and else `column - slope * other`.
    """

    weight: i64
    in_cut: i64
    origin: i64
    slope: i64
    value: f64
    span: f64
    """The most that it can be. It is huge unless the expression is one column."""
    square_norm: f64
    column: i32
    other: i32
    direction: i32


@cython.final
@cython.cclass
class Knapsack:
    """The terms add up to `total`. Weights are within 2^56, and the total within 2^121."""

    terms: Vec[Term]
    total: i128
    positive_count: i32
    """The terms whose value is not 0 come first."""
    _point: Point
    _writer: CutWriter
    _plain: Inequality

    def __init__(self, point: Point, writer: CutWriter, column_count: i32) -> None:
        self._point = point
        self._writer = writer
        self._plain = Inequality(column_count)

    @cython.cfunc
    def load(self, combination: Combination, uses_variable_bounds: bool) -> bool:
        """False if there is no cut to be had: the numbers are too large, or no term is fractional."""
        point = self._point
        plain = self._plain
        if combination.sum.has_overflowed:
            return False
        self.terms.clear()
        self.positive_count = 0
        plain.clear()
        plain.limit = combination.sum.limit
        for column in combination.sum.columns.each():
            weight: i64 = combination.sum.weights[column]
            if weight and not (uses_variable_bounds and self._substitute_variable_bound(column, weight)):
                plain.add(column, weight, 1)
        for column in plain.columns.each():
            weight = plain.weights[column]
            slot: i32 = point.nearer_slot(column)
            origin: i64 = point.origin(slot)
            direction: i32 = direction_of(slot)
            span: f64 = point.span(column)
            plain.add_to_limit(-weight, origin)
            if weight and span > 0:
                self._push(Term(weight * direction, 0, origin, 0, point.distance(slot), span, 1, column, -1, direction))
        for part in combination.parts.each():
            slack = point.slacks[part.row]
            if not slack.is_equation:
                weight = -part.multiplier * slack.direction
                self._push(
                    Term(
                        weight, 0, slack.origin, 0, slack.value, 1e300, slack.square_norm, -1, part.row, slack.direction
                    )
                )
        self.total = plain.limit
        point.steps += 10 + 3 * combination.sum.columns.size + 5 * self.terms.size
        place: i32 = 0
        while place < self.positive_count and fractionality(self.terms[place].value) < 1e-6:
            place += 1
        return place < self.positive_count and not plain.has_overflowed

    @cython.cfunc
    def _substitute_variable_bound(self, column: i32, weight: i64) -> bool:
        """If one is at least as near as the column's own bounds."""
        point = self._point
        slot: i32 = 2 * column
        if point.variable_bounds[slot + 1].value < point.variable_bounds[slot].value + (1e-9 if weight > 0 else -1e-9):
            slot += 1
        bound = point.variable_bounds[slot]
        if bound.binary < 0 or bound.value > point.distance(point.nearer_slot(column)) + 1e-9:
            return False
        self._plain.add(bound.binary, weight, bound.slope)
        self._plain.add_to_limit(-weight, bound.origin)
        direction: i32 = direction_of(slot)
        self._push(
            Term(
                weight * direction, 0, bound.origin, bound.slope, bound.value, 1e300, 1, column, bound.binary, direction
            )
        )
        return True

    @cython.inline
    def _push(self, term: Term) -> None:
        self.terms.push(term)
        if term.value > 1e-9 or term.value < -1e-9:
            self.terms[self.terms.size - 1] = self.terms[self.positive_count]
            self.terms[self.positive_count] = term
            self.positive_count += 1

    @cython.cfunc
    def complement(self, place: i32) -> None:
        """Measures a column from its other bound. Its span must be below 2^31, which bounds the total."""
        term = self.terms.at(place)
        span: i64 = cython.cast(i64, term.span)
        self.total -= wide(term.weight) * span
        term.origin += term.direction * span
        term.direction = -term.direction
        term.weight = -term.weight
        term.value = term.span - term.value

    @cython.cfunc
    def offer(self, limit: i128) -> bool:
        """The cut in which the terms, times their `in_cut`, add up to at most `limit`, which is within 2^125."""
        cut = self._writer.cut
        cut.clear()
        cut.limit = limit
        cut.add_to_limit(0, 0)
        for term in self.terms.each():
            weight: i64 = term.in_cut * term.direction
            if weight == 0:
                continue
            if term.column < 0:
                cut.add_row(self._point.rows, term.other, weight, term.origin)
                self._point.steps += 2 * self._point.length(term.other)
                continue
            cut.add(term.column, weight, 1)
            cut.add_to_limit(weight, term.origin)
            if term.slope:
                cut.add(term.other, -weight, term.slope)
        self._point.steps += 3 * self.terms.size
        return self._writer.offer()
