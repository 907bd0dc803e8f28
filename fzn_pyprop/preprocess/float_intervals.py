"""The rules of `intervals` for floats, which serve only to bound the integers that float constraints read.

The interval of a float holds ranks. A rule works on the floats themselves, and its findings are then widened by more
than the tolerances.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import ceil, floor, inf, isfinite
from typing import Any

from fzn_pyprop.model.problem import Model, Term, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_floats, to_rank
from fzn_pyprop.model.tolerances import solution_tolerance

Interval = tuple[float, float]
Bounds = Callable[[Term], Interval]
Findings = Iterator[tuple[Term, Interval]]
Rule = Callable[..., Findings]

_LEAST_GAIN = 0.01
"""Of a bound's magnitude. Smaller gains could go on for ever."""


def declared_intervals(model: Model) -> dict[Var, Interval]:
    return {
        var: (-inf if domain.min == -MAX_RANK else domain.min, inf if domain.max == MAX_RANK else domain.max)
        for var, domain in zip(model.variables, model.domains, strict=True)
        if var.is_float and domain
    }


def _floats(ranks: Bounds, term: Term) -> Interval:
    low, high = ranks(term)
    return -inf if low == -inf else to_float(int(low)), inf if high == inf else to_float(int(high))


def _widened(low: float, high: float) -> Interval:
    return (
        low - 2 * solution_tolerance(abs(low)) if isfinite(low) else -inf,
        high + 2 * solution_tolerance(abs(high)) if isfinite(high) else inf,
    )


def _as_ranks(ranks: Bounds, term: Term, interval: Interval) -> Findings:
    (low, high), (old_low, old_high) = _widened(*interval), _floats(ranks, term)
    if low - old_low > _LEAST_GAIN * abs(low):
        yield term, (to_rank(low), inf)
    if old_high - high > _LEAST_GAIN * abs(high):
        yield term, (-inf, to_rank(high))


def _on_floats(rule: Rule, ranks: Bounds, *args: Any) -> Findings:
    for term, interval in rule(partial(_floats, ranks), *args):
        yield from _as_ranks(ranks, term, interval)


def _at_most(bounds: Bounds, weights: Sequence[float], terms: Sequence[Term], limit: float) -> Findings:
    parts = [(weight, term) for weight, term in zip(weights, terms, strict=True) if weight]
    least = [weight * bounds(term)[weight < 0] for weight, term in parts]
    finite = [part for part in least if part != -inf]
    open_parts = len(least) - len(finite)
    room = limit - sum(finite) + 2 * solution_tolerance(abs(limit) + sum(map(abs, finite)))
    for (weight, term), own in zip(parts, least, strict=True) if open_parts < 2 else ():
        if own == -inf or not open_parts:
            most = (room + (0 if open_parts else own)) / abs(weight)
            yield term, (-inf, most) if weight > 0 else (-most, inf)


def _equal(bounds: Bounds, weights: Sequence[float], terms: Sequence[Term], total: float) -> Findings:
    yield from _at_most(bounds, weights, terms, total)
    yield from _at_most(bounds, [-weight for weight in weights], terms, -total)


def _of_row(rule: Rule, bounds: Bounds, weights: Sequence[int], terms: Sequence[Term], constant: int) -> Findings:
    return rule(bounds, to_floats(weights), terms, to_float(constant))


def _product(bounds: Bounds, x: Term, y: Term, product: Term) -> Findings:
    corners = [a * b if a and b else 0 for a in bounds(x) for b in bounds(y)]
    yield product, (max(min(corners), 0) if x is y else min(corners), max(corners))
    if x is y:
        reach = (max(bounds(product)[1], 0) + solution_tolerance(0)) ** 0.5
        yield x, (-reach, reach)


def _near(distance: int, ranks: Bounds, x: Term, integer: Term) -> Findings:
    """The float and the integer are no further apart."""
    low, high = _widened(*_floats(ranks, x))
    yield integer, (ceil(low) - distance if isfinite(low) else low, floor(high) + distance if isfinite(high) else high)
    low, high = ranks(integer)
    yield from _as_ranks(ranks, x, (low - distance, high + distance))


def float_rules(integer_rules: dict[str, Rule]) -> dict[str, Rule]:
    """Those for integers serve where they only compare."""
    on_floats: dict[str, Rule] = {
        **dict.fromkeys(("float_lin_le", "float_lin_lt"), partial(_of_row, _at_most)),
        "float_lin_eq": partial(_of_row, _equal),
        "float_le": lambda bounds, x, y: _at_most(bounds, (1, -1), (x, y), 0),
        "float_lt": lambda bounds, x, y: _at_most(bounds, (1, -1), (x, y), 0),
        "float_plus": lambda bounds, x, y, total: _equal(bounds, (1, 1, -1), (x, y, total), 0),
        "float_times": _product,
        **{f"float_{name}": integer_rules[f"int_{name}"] for name in ("eq", "abs", "max", "min")},
        **{f"array_float_{name}": integer_rules[f"array_int_{name}"] for name in ("maximum", "minimum")},
    }
    return {
        **{kind: partial(_on_floats, rule) for kind, rule in on_floats.items()},
        **dict.fromkeys(("float_ceil", "float_floor", "float_round"), partial(_near, 1)),
        **dict.fromkeys(("array_float_element", "array_var_float_element"), integer_rules["array_bool_element"]),
        "int2float": lambda ranks, integer, x: _near(0, ranks, x, integer),
    }
