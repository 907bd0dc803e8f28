"""Interval reasoning over the true integers, where a bound may be infinite.

A bound is an exact `int` or an infinite `float`. Python compares the two exactly, and no rule does arithmetic that
could round. Each rule yields pairs of a term and an interval that holds it in every solution.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, SetTerm, SetVar, Term, Var

Interval = tuple[float, float]
Bounds = Callable[[Term], Interval]
Findings = Iterator[tuple[Term, Interval]]

_HUGE = 2**128
"""Bounds beyond this are loosened to it or to infinity, so that numbers stay short."""
_WORK_PER_TERM = 8
_LEAST_WORK = 20_000


class _Agenda:
    """The constraints to look at again.

    It is urgent news that a bound has become finite, which happens only twice to a variable. Other gains never end in
    `x < y < x`, so they wait. Short constraints go first, so that a long sum is read once its terms have settled.
    """

    def __init__(self, sizes: dict[Constraint, int]) -> None:
        self._sizes = sizes
        self._heap: list[tuple[bool, int, int, Constraint]] = []
        self._waiting: set[tuple[Constraint, bool]] = set()
        self._arrivals = count()

    def __bool__(self) -> bool:
        return bool(self._heap)

    def add(self, constraint: Constraint, urgent: bool) -> None:
        if (constraint, True) not in self._waiting and (constraint, urgent) not in self._waiting:
            self._waiting.add((constraint, urgent))
            size_class = self._sizes[constraint].bit_length() // 2 if urgent else 0
            heappush(self._heap, (not urgent, size_class, next(self._arrivals), constraint))

    def pop(self) -> Constraint:
        can_wait, _, _, constraint = heappop(self._heap)
        self._waiting.remove((constraint, not can_wait))
        return constraint


class Inference:
    """Narrows the integers that have no domain, and the floats. The other variables keep their declared bounds."""

    def __init__(self, model: Model) -> None:
        self._domains = model.domains
        self.unbounded = [var for var in model.variables if model.domains[var.index] is None]
        self._intervals: dict[Var, Interval] = dict.fromkeys(self.unbounded, (-inf, inf))
        self._rules = _RULES
        if model.has_floats:
            from fzn_pyprop.preprocess.float_intervals import declared_intervals, float_rules

            self._rules = _RULES | float_rules(_RULES)
            self._intervals |= declared_intervals(model)
        self._uses: dict[Var, list[Constraint]] = {var: [] for var in self._intervals}
        self._sizes: dict[Constraint, int] = {}
        self._has_converged = False
        for constraint in model.constraints:
            terms = _flatten(constraint.args)
            if not self._uses.keys().isdisjoint(terms):
                self._sizes[constraint] = len(terms)
                for var in self._uses.keys() & terms:
                    self._uses[var].append(constraint)

    def bounds(self, term: Term) -> Interval:
        if not isinstance(term, Var):
            return term, term
        if term in self._intervals:
            return self._intervals[term]
        domain = self._domains[term.index]
        # With an empty domain there is no solution, so any interval holds them all.
        return (domain.min, domain.max) if domain else (0, 0)

    def require_as_good_as(self, objective: Var, value: int, maximize: bool) -> None:
        low, high = self.bounds(objective)
        self._intervals[objective] = (max(low, value), high) if maximize else (low, min(high, value))

    def run(self) -> bool:
        """Narrow until nothing changes or the work is used up. False means that the model has no solution."""
        known = self._rules
        rules = {each: known[each.kind] for each in self._sizes if each.control == 1 and each.kind in known}
        agenda = _Agenda(self._sizes)
        for constraint in rules:
            agenda.add(constraint, urgent=True)
        work = _LEAST_WORK + _WORK_PER_TERM * sum(self._sizes.values())
        while work > 0 and agenda:
            constraint = agenda.pop()
            work -= self._sizes[constraint]
            for term, (low, high) in rules[constraint](self.bounds, *constraint.args):
                old = self.bounds(term)
                low, high = max(low, old[0]), min(high, old[1])
                if low > high:
                    return False
                new = (-inf if low < -_HUGE else min(low, _HUGE), inf if high > _HUGE else max(high, -_HUGE))
                if new == old or not isinstance(term, Var) or term not in self._uses:
                    continue
                self._intervals[term] = new
                became_finite = old[0] == -inf != new[0] or old[1] == inf != new[1]
                work -= len(self._uses[term]) // 4
                for user in self._uses[term]:
                    if user in rules:
                        agenda.add(user, urgent=became_finite)
        self._has_converged = not agenda
        return True

    def beyond(self, limit: int) -> list[Var]:
        """The variables whose magnitude may be greater."""
        return [var for var in self.unbounded if _magnitude(self._intervals[var]) > limit]

    @property
    def has_diverged(self) -> bool:
        """Whether a bound grew without end, which shows only that there is no solution."""
        return any(self._least_magnitude(var) == _HUGE for var in self.unbounded)

    def wholly_beyond(self, limit: int) -> list[Var]:
        """Those whose magnitude must be greater. Bounds that are still moving say nothing of that."""
        return [var for var in self.unbounded if self._least_magnitude(var) > limit] if self._has_converged else []

    def _least_magnitude(self, var: Var) -> float:
        return max(self._intervals[var][0], -self._intervals[var][1])

    def largest_number(self) -> int:
        """Of the constants and finite bounds in the integer constraints on unbounded variables."""
        constraints = [each for each in self._sizes if not KINDS[each.kind].has_floats]
        sizes = [self._size_of(term) for each in constraints for term in _flatten(each.args)]
        return int(max([*sizes, *map(self._size_of, self.unbounded)]))

    def _size_of(self, term: Term | SetTerm) -> float:
        ends = _set_bounds(term) if isinstance(term, IntSet | SetVar) else self.bounds(term)
        return max([abs(end) for end in ends if abs(end) != inf], default=0)


def _flatten(args: tuple[Any, ...]) -> list[Any]:
    terms: list[Any] = []
    for arg in args:
        if isinstance(arg, tuple):
            terms += arg
        else:
            terms.append(arg)
    return terms


def _hull(intervals: Iterable[Interval]) -> Interval:
    """Of no intervals, the empty one."""
    lows, highs = [inf], [-inf]
    for low, high in intervals:
        lows.append(low)
        highs.append(high)
    return min(lows), max(highs)


def _magnitude(interval: Interval) -> float:
    return max(abs(interval[0]), abs(interval[1]))


def _product(left: Interval, right: Interval) -> Interval:
    corners = [a * b if a and b else 0 for a in left for b in right]
    return min(corners), max(corners)


def _floor_div(dividend: float, divisor: float) -> float:
    """For a positive, finite divisor."""
    return dividend if abs(dividend) == inf else dividend // divisor


def _set_bounds(members: SetTerm) -> Interval:
    if isinstance(members, SetVar):
        return min(members.members, default=inf), max(members.members, default=-inf)
    return (members.min, members.max) if members else (inf, -inf)


def _linear_le(bounds: Bounds, coefficients: Sequence[int], terms: Sequence[Term], total: Term) -> Findings:
    parts = [(factor, term) for factor, term in zip(coefficients, terms, strict=True) if factor] + [(-1, total)]
    least = [factor * bounds(term)[factor < 0] for factor, term in parts]
    open_parts = least.count(-inf)
    if open_parts > 1:
        return
    finite_sum = sum([part for part in least if part != -inf])
    for (factor, term), own in zip(parts, least, strict=True):
        if own == -inf or not open_parts:
            most = ((0 if open_parts else own) - finite_sum) // abs(factor)
            yield term, (-inf, most) if factor > 0 else (-most, inf)


def _linear_eq(bounds: Bounds, coefficients: Sequence[int], terms: Sequence[Term], total: Term) -> Findings:
    yield from _linear_le(bounds, coefficients, terms, total)
    yield from _linear_le(bounds, [*(-factor for factor in coefficients), 1], [*terms, total], 0)


def _equal(bounds: Bounds, x: Term, y: Term) -> Findings:
    yield x, bounds(y)
    yield y, bounds(x)


def _times(bounds: Bounds, x: Term, y: Term, product: Term) -> Findings:
    low, high = _product(bounds(x), bounds(y))
    yield product, (max(low, 0) if x is y else low, high)
    low, high = bounds(product)
    most = _magnitude((low, high))
    for factor, other in ((x, y), (y, x)):
        other_low, other_high = bounds(other)
        if x is y or not other_low <= 0 <= other_high or not low <= 0 <= high:
            reach = _floor_div(most, max(other_low, -other_high, 1))
            yield factor, (-reach, reach)


def _divide(bounds: Bounds, dividend: Term, divisor: Term, quotient: Term) -> Findings:
    (low, high), (divisor_low, divisor_high) = bounds(dividend), bounds(divisor)
    least_divisor = max(divisor_low, -divisor_high, 1)
    shrunk = (-_floor_div(max(-low, 0), least_divisor), _floor_div(max(high, 0), least_divisor))
    yield quotient, _product(shrunk, (-1 if divisor_low < 0 else 1, 1 if divisor_high > 0 else -1))
    rest = max(_magnitude(bounds(divisor)) - 1, 0)
    whole_low, whole_high = _product(bounds(quotient), bounds(divisor))
    yield dividend, (whole_low - rest, whole_high + rest)
    if not bounds(quotient)[0] <= 0 <= bounds(quotient)[1]:
        most = _magnitude(bounds(dividend))
        yield divisor, (-most, most)


def _modulo(bounds: Bounds, dividend: Term, divisor: Term, remainder: Term) -> Findings:
    low, high = bounds(dividend)
    most = _magnitude(bounds(divisor)) - 1
    yield remainder, (max(min(low, 0), -most), min(max(high, 0), most))
    low, high = bounds(remainder)
    yield dividend, (low if low > 0 else -inf, high if high < 0 else inf)


def _absolute(bounds: Bounds, x: Term, result: Term) -> Findings:
    low, high = bounds(x)
    yield result, (max(low, -high, 0), _magnitude((low, high)))
    most = bounds(result)[1]
    yield x, (-most, most)


def _maximum(bounds: Bounds, result: Term, terms: Sequence[Term]) -> Findings:
    if terms:
        lows, highs = zip(*map(bounds, terms), strict=True)
        yield result, (max(lows), max(highs))
    for term in terms:
        yield term, (-inf, bounds(result)[1])


def _minimum(bounds: Bounds, result: Term, terms: Sequence[Term]) -> Findings:
    if terms:
        lows, highs = zip(*map(bounds, terms), strict=True)
        yield result, (min(lows), min(highs))
    for term in terms:
        yield term, (bounds(result)[0], inf)


def _power(bounds: Bounds, base: Term, exponent: Term, result: Term) -> Findings:
    largest_base = _magnitude(bounds(base))
    least_exponent, largest_exponent = bounds(exponent)
    most: float
    if largest_base <= 1 or largest_exponent <= 0:
        most = 1
    else:
        most = inf if largest_exponent > 128 else largest_base**largest_exponent
        most = inf if most > _HUGE else most
    is_even = least_exponent == largest_exponent and least_exponent % 2 == 0
    yield result, (0 if is_even or bounds(base)[0] >= 0 else -most, most)
    reach = _magnitude(bounds(result))
    if least_exponent >= 1:
        yield base, (-reach, reach)
    if reach != inf and not (bounds(base)[0] <= 1 and bounds(base)[1] >= -1):
        yield exponent, (-inf, int(reach).bit_length())


def _index(bounds: Bounds, index: Term, array: Sequence[object], result: object) -> Findings:
    yield index, (1, len(array))


def _element(bounds: Bounds, index: Term, array: Sequence[Term], result: Term) -> Findings:
    yield index, (1, len(array))
    low, high = bounds(index)
    yield result, _hull(map(bounds, array[int(max(low, 1)) - 1 : int(high)]))


def _member(bounds: Bounds, x: Term, members: SetTerm) -> Findings:
    yield x, _set_bounds(members)


def _cardinality(bounds: Bounds, members: SetTerm, size: Term) -> Findings:
    yield size, (0, len(members.members)) if isinstance(members, SetVar) else (members.size, members.size)


_RULES: dict[str, Callable[..., Findings]] = {
    "int_lin_le": _linear_le,
    "int_lin_eq": _linear_eq,
    "bool_lin_le": _linear_le,
    "bool_lin_eq": _linear_eq,
    "int_eq": _equal,
    "bool2int": _equal,
    "int_le": lambda bounds, x, y: _linear_le(bounds, (1,), (x,), y),
    "int_lt": lambda bounds, x, y: _linear_le(bounds, (1, -1), (x, y), -1),
    "int_plus": lambda bounds, x, y, total: _linear_eq(bounds, (1, 1), (x, y), total),
    "int_times": _times,
    "int_div": _divide,
    "int_mod": _modulo,
    "int_abs": _absolute,
    "int_max": lambda bounds, x, y, result: _maximum(bounds, result, (x, y)),
    "int_min": lambda bounds, x, y, result: _minimum(bounds, result, (x, y)),
    "array_int_maximum": _maximum,
    "array_int_minimum": _minimum,
    "int_pow": _power,
    "int_pow_fixed": _power,
    "array_int_element": _element,
    "array_var_int_element": _element,
    "array_bool_element": _index,
    "array_var_bool_element": _index,
    "array_set_element": _index,
    "array_var_set_element": _index,
    "set_in": _member,
    "set_card": _cardinality,
}
