"""Relations on determined floats, as constraints on integers.

A threshold is moved outward by the error of the sum and a little more. So whatever meets the relation exactly is
inside, and whatever is outside really breaks it. The way in which a strict threshold moves is inward, to the same end.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor, inf

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.model.tolerances import proof_tolerance, solution_tolerance, strict_margin
from fzn_pyprop.preprocess.scaling.functions import Quotient
from fzn_pyprop.preprocess.scaling.grids import ZERO, approximate, number
from fzn_pyprop.preprocess.scaling.integers import ANY, Integers, Sum, UnscalableError, span
from fzn_pyprop.preprocess.scaling.nodes import Terms, own_budget, share_budget, sum_range, sum_size, value_of

_FOR_ERROR, _FOR_NOISE = 0.35, 0.25
"""Shares of the allowance. The error counts twice: once in moving the threshold, and once in the solution."""
_MOST_STRICT_UNITS = 2**50
"""Beyond this, neighbours on a grid may not be told apart in the doubles that are printed."""


class Range:
    __slots__ = ("high", "high_is_strict", "low", "low_is_strict")

    def __init__(self, low: float, high: float, low_is_strict: bool = False, high_is_strict: bool = False) -> None:
        self.low, self.high = low, high
        self.low_is_strict, self.high_is_strict = low_is_strict, high_is_strict


class Relation:
    """`control <-> (terms + offset lies in one of the ranges)`, with `->` if half and the opposite if negated."""

    def __init__(
        self,
        terms: Terms,
        offset: Fraction,
        ranges: Sequence[Range],
        control: Term = 1,
        half: bool = False,
        is_negated: bool = False,
    ) -> None:
        self.terms, self.offset, self.ranges = terms, offset, ranges
        self.control, self.half, self.is_negated = control, half, is_negated
        has_false_side = is_negated or (control != 1 and not half)
        self.is_strict = has_false_side or any(each.low_is_strict or each.high_is_strict for each in ranges)
        self.size = sum_size(terms, offset)
        self.most_allowed = inf
        if any(not node.is_exact or isinstance(node, Quotient) for _, node in terms):
            self._drop_implied_ends()

    def _drop_implied_ends(self) -> None:
        """Most are bounds that MiniZinc computed, and would otherwise ask for a fine grid, or for rows."""
        if len(self.ranges) != 1:
            return
        (low, high), own = sum_range(self.terms, self.offset), self.ranges[0]
        noise = min(proof_tolerance(self.size), _FOR_NOISE * self.allowance())
        holds_low = low > own.low + noise if own.low_is_strict else low >= own.low - noise
        holds_high = high < own.high - noise if own.high_is_strict else high <= own.high + noise
        ends = -inf if holds_low else own.low, inf if holds_high else own.high
        self.ranges = [Range(*ends, own.low_is_strict, own.high_is_strict)]

    def allowance(self) -> float:
        """How far from a threshold the true value may be when it is put on the wrong side."""
        offset = approximate(self.offset)
        ends = [abs(end - offset) for each in self.ranges for end in (each.low, each.high)]
        # A constant that is the sum of several may be larger than any term.
        least = min(min(ends, default=inf), 1e300) / (1 if not offset else len(self.terms) + 2)
        return min(solution_tolerance(least), strict_margin(least) if self.is_strict else inf, self.most_allowed)

    @property
    def is_entailed(self) -> bool:
        return any(each.low == -inf and each.high == inf for each in self.ranges)

    def pass_budget(self) -> None:
        if not self.is_entailed:
            share_budget(self.terms, _FOR_ERROR * self.allowance())

    def cross_multiplied(self) -> list["Relation"]:
        """A bound on a quotient is a linear row, if the divisor's sign is known."""
        if len(self.terms) != 1 or len(self.ranges) != 1 or self.is_entailed:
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
            weights = quotient.sign * weight, quotient.sign * (self.offset - number(end))
            terms = list(zip(weights, quotient.inputs, strict=True))
            rows.append(Relation(terms, ZERO, [side], self.control, self.half, self.is_negated))
            rows[-1].most_allowed = self.allowance() * quotient.least_divisor
        return rows

    def on_grid(self, integers: Integers) -> tuple[Sum, IntSet]:
        """The sum, and its values for which the relation's body holds. Raises UnscalableError if it cannot."""
        if self.is_entailed:
            return integers.sum([], ZERO, 0.0), IntSet() if self.is_negated else ANY
        allowance = self.allowance()
        values = [(weight, value_of(node)) for weight, node in self.terms]
        total = integers.sum(values, self.offset, own_budget(values, _FOR_ERROR * allowance))
        ends = [abs(end) for each in self.ranges for end in (each.low, each.high) if abs(end) < inf]
        noise = min(proof_tolerance(max(self.size, min(ends, default=0.0))), _FOR_NOISE * allowance)
        if total.variables and not total.error:
            noise = min(noise, approximate(total.unit) / 1000)
        if not 2 * total.error + noise <= allowance:
            raise UnscalableError
        if self.is_strict and total.variables:
            resolution = noise if total.error else approximate(total.unit)
            if self.size > resolution * _MOST_STRICT_UNITS:
                raise UnscalableError
        shift = Fraction(total.error + noise)
        allowed = IntSet.of_ranges([pair for each in self.ranges for pair in _counts(total, each, shift).ranges])
        return total, allowed.complement() if self.is_negated else allowed

    def restrict(self, integers: Integers) -> None:
        """For a plain relation on one node."""
        total, allowed = self.on_grid(integers)
        if total.variables:
            flipped = IntSet.of_ranges([(-high, -low) for low, high in allowed.ranges])
            integers.restrict(total.variables[0], allowed if total.weights[0] > 0 else flipped)
        else:
            integers.restrict(0, allowed)

    def constraints(self, integers: Integers) -> list[Constraint]:
        total, allowed = self.on_grid(integers)
        control, half = self.control, self.half
        whole = span(total.low, total.high)
        inside, outside = whole & allowed, whole - allowed
        if not outside:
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
        elif outside.size == 1:
            rows = [("int_lin_ne", weights, outside.min)]
        elif len(inside.ranges) == 1 and (half or control == 1):
            rows = [("int_lin_le", weights, inside.max), ("int_lin_le", opposite, -inside.min)]
        if rows:
            return [integers.constraint(kind, (row, variables, bound), control, half) for kind, row, bound in rows]
        term = integers.multiple(variables[0], weights[0]) if len(variables) == 1 else integers.named(total).var
        return [integers.constraint("set_in", (term, inside), control, half)]


def _counts(total: Sum, own: Range, shift: Fraction) -> IntSet:
    low: float = -inf
    high: float = inf
    if own.low > -inf:
        end = Fraction(own.low) - total.offset
        low = floor((end + shift) / total.unit) + 1 if own.low_is_strict else ceil((end - shift) / total.unit)
    if own.high < inf:
        end = Fraction(own.high) - total.offset
        high = ceil((end - shift) / total.unit) - 1 if own.high_is_strict else floor((end + shift) / total.unit)
    # A sum without a bound might reach what no integer of ours can hold.
    for count in (low, high):
        if INT_MAX // 2 < abs(count) < inf and (total.high if count > 0 else -total.low) == inf:
            raise UnscalableError
    return span(low, high)
