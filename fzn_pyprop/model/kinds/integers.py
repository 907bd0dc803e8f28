"""Comparisons and arithmetic on integers."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import INT, VAR_INT, VAR_INTS, Kind, each_of_the_other, function_of_others

_BITS = 64


def quotient(a: int, b: int) -> int:
    """Truncates toward zero, unlike Python's `//`."""
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _remainder(a: int, b: int) -> int:
    return a - b * quotient(a, b)


def power(base: int, exponent: int) -> int | None:
    """None where it is undefined, or certain to lie past 64 bits. A negative exponent means `1 div base^-exponent`."""
    if base == 0:
        return None if exponent < 0 else int(exponent == 0)
    if abs(base) == 1:
        return base if exponent % 2 else 1
    if exponent < 0:
        return 0
    return None if (abs(base).bit_length() - 1) * exponent >= _BITS else int(base**exponent)


def _hull(values: list[int]) -> IntSet:
    return IntSet.span(min(values), max(values))


def _magnitude(a: IntSet) -> int:
    return max(-a.min, a.max)


def _magnitudes(a: IntSet) -> IntSet:
    return IntSet.of_ranges((max(low, -high, 0), max(-low, high)) for low, high in a.ranges)


def _sums(a: IntSet, b: IntSet) -> IntSet:
    return IntSet.span(a.min + b.min, a.max + b.max)


def _products(a: IntSet, b: IntSet) -> IntSet:
    return _hull([x * y for x in (a.min, a.max) for y in (b.min, b.max)])


def _quotients(a: IntSet, b: IntSet) -> IntSet | None:
    return None if 0 in b else _hull([quotient(x, y) for x in (a.min, a.max) for ends in b.ranges for y in ends])


def _remainders(a: IntSet, b: IntSet) -> IntSet | None:
    most = _magnitude(b) - 1
    return None if 0 in b else IntSet.span(max(min(a.min, 0), -most), min(max(a.max, 0), most))


def _powers(base: IntSet, exponent: IntSet) -> IntSet | None:
    most = power(max(_magnitude(base), 1), max(exponent.max, 0))
    if most is None or (0 in base and exponent.min < 0):
        return None
    never_negative = base.min >= 0 or (exponent.size == 1 and exponent.min % 2 == 0)
    return IntSet.span(0 if never_negative else -most, most)


def _maxima(*domains: IntSet) -> IntSet | None:
    return IntSet.span(max(d.min for d in domains), max(d.max for d in domains)) if domains else None


def _minima(*domains: IntSet) -> IntSet | None:
    return IntSet.span(min(d.min for d in domains), min(d.max for d in domains)) if domains else None


@Kind(
    "int_eq", VAR_INT, VAR_INT, swappable=(0, 1), defines=each_of_the_other(lambda domain: domain, lambda other: other)
)
def int_eq(a: int, b: int) -> bool:
    return a == b


@Kind("int_ne", VAR_INT, VAR_INT, swappable=(0, 1))
def int_ne(a: int, b: int) -> bool:
    return a != b


@Kind("int_le", VAR_INT, VAR_INT)
def int_le(a: int, b: int) -> bool:
    return a <= b


@Kind("int_lt", VAR_INT, VAR_INT)
def int_lt(a: int, b: int) -> bool:
    return a < b


@Kind("int_abs", VAR_INT, VAR_INT, defines=function_of_others(1, _magnitudes, abs))
def int_abs(a: int, b: int) -> bool:
    return abs(a) == b


@Kind("int_plus", VAR_INT, VAR_INT, VAR_INT, swappable=(0, 1), defines=function_of_others(2, _sums, int.__add__))
def int_plus(a: int, b: int, c: int) -> bool:
    return a + b == c


@Kind("int_times", VAR_INT, VAR_INT, VAR_INT, swappable=(0, 1), defines=function_of_others(2, _products, int.__mul__))
def int_times(a: int, b: int, c: int) -> bool:
    return a * b == c


@Kind("int_div", VAR_INT, VAR_INT, VAR_INT, defines=function_of_others(2, _quotients, quotient))
def int_div(a: int, b: int, c: int) -> bool:
    return b != 0 and quotient(a, b) == c


@Kind("int_mod", VAR_INT, VAR_INT, VAR_INT, defines=function_of_others(2, _remainders, _remainder))
def int_mod(a: int, b: int, c: int) -> bool:
    return b != 0 and _remainder(a, b) == c


@Kind("int_pow", VAR_INT, VAR_INT, VAR_INT, defines=function_of_others(2, _powers, power))
@Kind("int_pow_fixed", VAR_INT, INT, VAR_INT, defines=function_of_others(2, _powers, power))
def int_pow(base: int, exponent: int, c: int) -> bool:
    return power(base, exponent) == c


@Kind("int_max", VAR_INT, VAR_INT, VAR_INT, swappable=(0, 1), defines=function_of_others(2, _maxima, max))
def int_max(a: int, b: int, c: int) -> bool:
    return max(a, b) == c


@Kind("int_min", VAR_INT, VAR_INT, VAR_INT, swappable=(0, 1), defines=function_of_others(2, _minima, min))
def int_min(a: int, b: int, c: int) -> bool:
    return min(a, b) == c


@Kind(
    "array_int_maximum",
    VAR_INT,
    VAR_INTS,
    unordered=((1,),),
    defines=function_of_others(0, lambda xs: _maxima(*xs), max),
)
def array_int_maximum(m: int, xs: tuple[int, ...]) -> bool:
    return max(xs, default=None) == m


@Kind(
    "array_int_minimum",
    VAR_INT,
    VAR_INTS,
    unordered=((1,),),
    defines=function_of_others(0, lambda xs: _minima(*xs), min),
)
def array_int_minimum(m: int, xs: tuple[int, ...]) -> bool:
    return min(xs, default=None) == m
