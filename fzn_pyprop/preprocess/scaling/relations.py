"""Relations on determined floats, as constraints on integers.

A threshold is moved outward by the error of the sum and a little more. So whatever meets the relation exactly is
inside, and whatever is outside really breaks it. The way in which a strict threshold moves is inward, to the same end.
"""

from collections.abc import Sequence
from math import ceil, floor, inf
from typing import NamedTuple

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.model.tolerances import proof_tolerance, solution_tolerance, strict_margin
from fzn_pyprop.preprocess.scaling.functions import Quotient
from fzn_pyprop.preprocess.scaling.grids import MOST_MISREAD, ZERO, approximate, number
from fzn_pyprop.preprocess.scaling.integers import ANY, Integers, Sum, UnscalableError, span
from fzn_pyprop.preprocess.scaling.nodes import Terms, own_budget, share_budget, sum_range, value_of

_FOR_ERROR, _FOR_NOISE = 0.35, 0.25
"""Shares of the allowance. The error counts twice: once in moving the threshold, and once in the solution."""
_ROUNDING = 4e-15
"""Of a relation's largest term: how far its sum may be off, in the doubles that were written or will be printed."""
_SURELY_WHOLE = 2.0**50
"""A larger double may be a whole number only because it was rounded to one."""


class Range(NamedTuple):
    low: float
    high: float
    low_is_strict: bool = False
    high_is_strict: bool = False


class Relation:
    """`control <-> (the sum of the terms lies in one of the ranges)`, with `->` if half and the opposite if negated."""

    def __init__(
        self, terms: Terms, ranges: Sequence[Range], control: Term = 1, half: bool = False, is_negated: bool = False
    ) -> None:
        self.terms, self.ranges = terms, ranges
        self.control, self.half, self.is_negated = control, half, is_negated
        has_false_side = is_negated or (control != 1 and not half)
        self.is_strict = has_false_side or any(each.low_is_strict or each.high_is_strict for each in ranges)
        self.misread = 0.0
        """The greatest relative difference between a weight and the double that was written. Only if it is strict."""
        sizes = [(abs(approximate(weight)), node) for weight, node in terms]
        self._size = max([0.0] + [weight * node.size for weight, node in sizes])
        self._least_size = max([0.0] + [weight * max(node.low, -node.high, 0.0) for weight, node in sizes])
        """In every solution, some term is as large."""
        self._most_allowed = inf
        if len(ranges) == 1 and any(not node.is_exact or isinstance(node, Quotient) for _, node in terms):
            self._drop_implied_ends()

    def _drop_implied_ends(self) -> None:
        """Most are bounds that MiniZinc computed, and would otherwise ask for a fine grid, or for rows."""
        (low, high), own = sum_range(self.terms, ZERO), self.ranges[0]
        below, above = self._noise(own.low), self._noise(own.high)
        holds_low = low > own.low + below if own.low_is_strict else low >= own.low - below
        holds_high = high < own.high - above if own.high_is_strict else high <= own.high + above
        self.ranges = [own._replace(low=-inf if holds_low else own.low, high=inf if holds_high else own.high)]

    def _allowance(self, end: float) -> float:
        """How far from a threshold the true value may be when it is put on the wrong side."""
        tolerance = solution_tolerance(max(abs(end), self._least_size))
        return min(tolerance, strict_margin(end) if self.is_strict else inf, self._most_allowed)

    def _noise(self, end: float) -> float:
        """A value that misses a threshold by no more is taken to lie on it."""
        return min(proof_tolerance(max(self._size, abs(end))), _FOR_NOISE * self._allowance(end))

    def _budget(self) -> float:
        least = min([1e300] + [abs(end) for each in self.ranges for end in (each.low, each.high)])
        return _FOR_ERROR * self._allowance(least)

    @property
    def _is_entailed(self) -> bool:
        return any(each.low == -inf and each.high == inf for each in self.ranges)

    def pass_budget(self) -> None:
        if not self._is_entailed:
            share_budget(self.terms, self._budget())

    def cross_multiplied(self) -> list["Relation"]:
        """A bound on a quotient is a linear row, if the divisor's sign is known."""
        if len(self.terms) != 1 or len(self.ranges) != 1 or self._is_entailed:
            return [self]
        (weight, quotient), own = self.terms[0], self.ranges[0]
        if not isinstance(quotient, Quotient) or not quotient.sign:
            return [self]
        parts = [(own.low, Range(0, inf, own.low_is_strict)), (own.high, Range(-inf, 0, False, own.high_is_strict))]
        parts = [(own.low, Range(0, 0))] if own.low == own.high else [part for part in parts if abs(part[0]) < inf]
        if len(parts) > 1 and (self.is_negated or (self.control != 1 and not self.half)):
            return [self]
        rows = []
        for end, side in parts:
            terms = list(zip((quotient.sign * weight, -quotient.sign * number(end)), quotient.inputs, strict=True))
            rows.append(Relation(terms, [side], self.control, self.half, self.is_negated))
            rows[-1]._most_allowed = self._allowance(end) * quotient.least_divisor
        return rows

    def _on_grid(self, integers: Integers) -> tuple[Sum, IntSet]:
        """The sum, and its values for which the relation's body holds. Raises UnscalableError if it cannot."""
        if self._is_entailed:
            return integers.sum([], ZERO, 0.0), IntSet() if self.is_negated else ANY
        values = [(weight, value_of(node)) for weight, node in self.terms]
        total = integers.sum(values, ZERO, own_budget(values, self._budget()))
        spans = [self._counts(total, each) for each in self.ranges]
        allowed = spans[0] if len(spans) == 1 else IntSet.of_ranges([pair for each in spans for pair in each.ranges])
        return total, allowed.complement() if self.is_negated else allowed

    def _counts(self, total: Sum, own: Range) -> IntSet:
        low = -inf if own.low == -inf else -self._last_count(total, own.low, -1, own.low_is_strict)
        high = inf if own.high == inf else self._last_count(total, own.high, 1, own.high_is_strict)
        # A sum without a bound might reach what no integer of ours can hold.
        for count in (low, high):
            if INT_MAX // 2 < abs(count) < inf and (total.high if count > 0 else -total.low) == inf:
                raise UnscalableError
        return span(low, high)

    def _last_count(self, total: Sum, end: float, sign: int, is_strict: bool) -> int:
        """The greatest value of `sign` times the integer sum that keeps within this end."""
        step, noise = approximate(total.unit), self._noise(end)
        is_exact = bool(total.variables) and not total.error
        size = max(abs(end), abs(approximate(total.offset)), self._least_size)
        is_whole = is_exact and step.is_integer() and size <= _SURELY_WHOLE
        if is_exact:
            # It moves no further than to the nearest point of the grid, unless its own error spans several.
            noise = min(noise, max(0.49 * step, 0.0 if is_whole else MOST_MISREAD * size))
        if not (2 * total.error + noise <= self._allowance(end) and 1e-100 < step < 1e100):
            raise UnscalableError
        nearest, miss = _nearest_count(total, end)
        # Rounding must not decide on which side a value falls, unless whole numbers leave no doubt.
        if self.is_strict or miss or not is_whole:
            distance = abs(miss) * step
            clearance = noise if total.error else max(noise, distance if distance > noise else step - distance)
            if clearance < (_ROUNDING + self.misread) * self._size:
                raise UnscalableError
        shift = min((total.error + noise) / step, 1e300)
        return sign * nearest + (ceil(sign * miss - shift) - 1 if is_strict else floor(sign * miss + shift))

    def restrict(self, integers: Integers) -> None:
        """For a plain relation on one node."""
        total, allowed = self._on_grid(integers)
        if total.variables:
            flipped = IntSet.of_ranges([(-high, -low) for low, high in allowed.ranges])
            integers.restrict(total.variables[0], allowed if total.weights[0] > 0 else flipped)
        else:
            integers.restrict(0, allowed)

    def constraints(self, integers: Integers) -> list[Constraint]:
        total, allowed = self._on_grid(integers)
        control, half = self.control, self.half
        whole = span(total.low, total.high)
        inside = whole & allowed
        if inside.ranges == whole.ranges:
            return [] if half or control == 1 else [integers.constraint("bool_clause", ((control,), ()))]
        if not inside:
            return [integers.constraint("bool_clause", ((), (control,)))]
        weights, variables = total.weights, total.variables
        opposite = tuple([-weight for weight in weights])
        rows = []
        if len(inside.ranges) == 1 and inside.min == whole.min:
            rows = [("int_lin_le", weights, inside.max)]
        elif len(inside.ranges) == 1 and inside.max == whole.max:
            rows = [("int_lin_le", opposite, -inside.min)]
        elif inside.size == 1:
            rows = [("int_lin_eq", weights, inside.min)]
        elif (outside := whole - inside).size == 1:
            rows = [("int_lin_ne", weights, outside.min)]
        elif len(inside.ranges) == 1 and (half or control == 1):
            rows = [("int_lin_le", weights, inside.max), ("int_lin_le", opposite, -inside.min)]
        if rows:
            return [integers.constraint(kind, (row, variables, bound), control, half) for kind, row, bound in rows]
        term = integers.multiple(variables[0], weights[0]) if len(variables) == 1 else integers.named(total).var
        return [integers.constraint("set_in", (term, inside), control, half)]


def _nearest_count(total: Sum, end: float) -> tuple[int, float]:
    """The value of the integer sum that comes nearest to the end, and by what part of a unit the end lies above it."""
    (a, b), (c, d), (e, f) = end.as_integer_ratio(), total.offset.as_integer_ratio(), total.unit.as_integer_ratio()
    above, below = (a * d - c * b) * f, b * d * e
    nearest = (2 * above + below) // (2 * below)
    return nearest, (above - nearest * below) / below
