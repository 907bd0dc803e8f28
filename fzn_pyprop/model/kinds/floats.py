"""Constraints on floats, which come as ranks. Each holds to the solution tolerance, but what is strict is exact.

So a relation and its negation may both hold, and each relation says what its false side means.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from fzn_pyprop.model.kinds.declaration import (
    FLOAT,
    FLOATS,
    VAR_FLOAT,
    VAR_FLOATS,
    VAR_INT,
    Kind,
    Meaning,
    same_length,
)
from fzn_pyprop.model.ranks import to_float, to_floats
from fzn_pyprop.model.tolerances import solution_tolerance

Ranks = tuple[int, ...]
Relation = Callable[[int, bool], bool]
"""Takes the sign of the left side less the right, and whether the two agree to the tolerance."""


def _compare(weights: Sequence[float], values: Sequence[float]) -> tuple[int, bool]:
    """The exact sign of the weighted sum, and whether that sum is 0 to the tolerance."""
    terms = [weight * value for weight, value in zip(weights, values, strict=True)]
    size = max(map(abs, terms))
    if 1e-200 < size < 1e200:
        total, tolerance = math.fsum(terms), solution_tolerance(size)
        # Only the products were rounded, each by under 2^-52 of itself.
        error = len(terms) * size * 2**-52
        if abs(total) > error and abs(abs(total) - tolerance) > error:
            return 1 if total > 0 else -1, abs(total) < tolerance
    return _compare_exactly(weights, values)


def _compare_exactly(weights: Sequence[float], values: Sequence[float]) -> tuple[int, bool]:
    ratios = [
        (weight.as_integer_ratio(), value.as_integer_ratio()) for weight, value in zip(weights, values, strict=True)
    ]
    # The denominators are powers of 2, so the greatest is a multiple of all.
    scale = max([b * d for (_, b), (_, d) in ratios])
    terms = [a * c * (scale // (b * d)) for (a, b), (c, d) in ratios]
    total, size = sum(terms), max(map(abs, terms))
    # A product may be too large for a double. The tolerance is relative long before that.
    scale = max(scale, size >> 1000)
    most, unit = solution_tolerance(size / scale).as_integer_ratio()
    return (total > 0) - (total < 0), abs(total) * unit <= most * scale


def _at_most(a: float, b: float) -> bool:
    return a <= b or _agree(a, b)


def _agree(a: float, b: float) -> bool:
    return abs(a - b) <= solution_tolerance(max(abs(a), abs(b)))


def _of_pair(relation: Relation) -> Meaning:
    return lambda a, b: relation((a > b) - (a < b), _agree(to_float(a), to_float(b)))


def _of_sum(relation: Relation) -> Meaning:
    return lambda weights, xs, c: relation(*_compare((*to_floats(weights), -1.0), to_floats((*xs, c))))


def _declare_relation(name: str, holds: Relation, fails: Relation) -> None:
    swappable = (0, 1) if name in ("eq", "ne") else ()
    Kind(f"float_{name}", VAR_FLOAT, VAR_FLOAT, swappable=swappable, fails=_of_pair(fails))(_of_pair(holds))
    Kind(
        f"float_lin_{name}",
        FLOATS,
        VAR_FLOATS,
        FLOAT,
        shape=same_length(0, 1),
        unordered=((0, 1),),
        fails=_of_sum(fails),
    )(_of_sum(holds))


_declare_relation("eq", lambda sign, agree: agree, lambda sign, agree: sign != 0)
_declare_relation("ne", lambda sign, agree: sign != 0, lambda sign, agree: agree)
_declare_relation("le", lambda sign, agree: sign <= 0 or agree, lambda sign, agree: sign > 0)
_declare_relation("lt", lambda sign, agree: sign < 0, lambda sign, agree: sign >= 0 or agree)


def _outside(x: int, low: int, high: int) -> bool:
    return not low <= x <= high


@Kind("float_in", VAR_FLOAT, FLOAT, FLOAT, fails=_outside)
def float_in(x: int, low: int, high: int) -> bool:
    return low <= high and _at_most(to_float(low), to_float(x)) and _at_most(to_float(x), to_float(high))


def _outside_all(x: int, ends: Ranks) -> bool:
    return all(_outside(x, low, high) for low, high in zip(ends[::2], ends[1::2], strict=True))


def _in_pairs(_: object, ends: Any) -> str | None:
    return "the ends of the ranges must come in pairs" if isinstance(ends, tuple) and len(ends) % 2 else None


@Kind("float_dom", VAR_FLOAT, FLOATS, shape=_in_pairs, fails=_outside_all)
def float_dom(x: int, ends: Ranks) -> bool:
    return any(float_in(x, low, high) for low, high in zip(ends[::2], ends[1::2], strict=True))


def _equal(a: int, b: int) -> bool:
    return _agree(to_float(a), to_float(b))


@Kind("float_plus", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT, swappable=(0, 1))
def float_plus(a: int, b: int, c: int) -> bool:
    return _compare((1.0, 1.0, -1.0), to_floats((a, b, c)))[1]


@Kind("float_abs", VAR_FLOAT, VAR_FLOAT)
def float_abs(a: int, b: int) -> bool:
    return _equal(abs(a), b)


@Kind("float_max", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT, swappable=(0, 1))
def float_max(a: int, b: int, c: int) -> bool:
    return _equal(max(a, b), c)


@Kind("float_min", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT, swappable=(0, 1))
def float_min(a: int, b: int, c: int) -> bool:
    return _equal(min(a, b), c)


@Kind("array_float_maximum", VAR_FLOAT, VAR_FLOATS, unordered=((1,),))
def array_float_maximum(m: int, xs: Ranks) -> bool:
    return bool(xs) and _equal(max(xs), m)


@Kind("array_float_minimum", VAR_FLOAT, VAR_FLOATS, unordered=((1,),))
def array_float_minimum(m: int, xs: Ranks) -> bool:
    return bool(xs) and _equal(min(xs), m)


@Kind("array_float_element", VAR_INT, FLOATS, VAR_FLOAT)
@Kind("array_var_float_element", VAR_INT, VAR_FLOATS, VAR_FLOAT)
def float_element(index: int, array: Ranks, entry: int) -> bool:
    return 1 <= index <= len(array) and _equal(array[index - 1], entry)


@Kind("int2float", VAR_INT, VAR_FLOAT)
def int2float(a: int, b: int) -> bool:
    return _agree(a, to_float(b))


def _is_rounded_down(x: int, y: int, offset: float) -> bool:
    """`y <= x + offset < y + 1`."""
    sign, agree = _compare((1, 1, -1), (to_float(x), offset, y))
    return (sign >= 0 or agree) and _compare((1, 1, -1), (to_float(x), offset, y + 1))[0] < 0


@Kind("float_floor", VAR_FLOAT, VAR_INT)
def float_floor(x: int, y: int) -> bool:
    return _is_rounded_down(x, y, 0.0)


@Kind("float_ceil", VAR_FLOAT, VAR_INT)
def float_ceil(x: int, y: int) -> bool:
    return _is_rounded_down(-x, -y, 0.0)


@Kind("float_round", VAR_FLOAT, VAR_INT)
def float_round(x: int, y: int) -> bool:
    """Halves go away from 0."""
    if y == 0:
        return abs(to_float(x)) < 0.5
    return _is_rounded_down(x if y > 0 else -x, abs(y), 0.5)


def _of_function(function: Callable[..., float]) -> Meaning:
    def holds(*ranks: int) -> bool:
        *arguments, result = to_floats(ranks)
        try:
            value = function(*arguments)
        except (ValueError, ArithmeticError):
            return False
        return math.isfinite(value) and _agree(value, result)

    return holds


def _snapped(x: float, low: float, high: float = math.inf) -> float:
    """What misses a closed domain by no more than the tolerance counts as its end."""
    nearest = min(max(x, low), high)
    return nearest if _agree(x, nearest) else x


def _power(base: float, exponent: float) -> float:
    return math.pow(base if exponent.is_integer() else _snapped(base, 0.0), exponent)


_UNARY: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("exp", "log2", "log10", "sin", "cos", "tan", "atan")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh", "asinh", "atanh")},
    "ln": math.log,
    "sqrt": lambda x: math.sqrt(_snapped(x, 0.0)),
    "asin": lambda x: math.asin(_snapped(x, -1.0, 1.0)),
    "acos": lambda x: math.acos(_snapped(x, -1.0, 1.0)),
    "acosh": lambda x: math.acosh(_snapped(x, 1.0)),
}
for _name, _function in _UNARY.items():
    Kind(f"float_{_name}", VAR_FLOAT, VAR_FLOAT)(_of_function(_function))
Kind("float_times", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT, swappable=(0, 1))(_of_function(float.__mul__))
Kind("float_div", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT)(_of_function(float.__truediv__))
Kind("float_pow", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT)(_of_function(_power))

NONLINEAR = frozenset([f"float_{name}" for name in (*_UNARY, "times", "div", "pow")])
