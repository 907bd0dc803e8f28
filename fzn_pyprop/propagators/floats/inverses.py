"""The arguments with which a function can reach an interval, rounded outward."""

import cython

from fzn_pyprop.native import INFINITY, ceil, f64, i32, is_finite, sqrt, tan
from fzn_pyprop.propagators.floats.functions import (
    Interval,
    above_zero,
    divide,
    everything,
    from_zero,
    has,
    image,
    image_within,
    is_empty,
    join,
    meet,
    multiply,
    negated,
    nothing,
    outward,
    power_from_zero,
    with_parity,
)
from fzn_pyprop.propagators.floats.system import (
    ACOS,
    ACOSH,
    ASIN,
    ASINH,
    ATAN,
    ATANH,
    COS,
    COSH,
    EXP,
    LN,
    LOG2,
    LOG10,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIN,
    SINH,
    SQRT,
    TAN,
    TANH,
)


@cython.inline
def _pi() -> f64:
    """A little less than the real one."""
    return 3.141592653589793


@cython.inline
def _without_zero(x: Interval) -> Interval:
    """An end at 0 moves to the next double, which is enough to move that of an integer on to 1."""
    return join(meet(x, Interval(5e-324, INFINITY)), meet(x, Interval(-INFINITY, -5e-324)))


@cython.cfunc
def _factor(x: Interval, other: Interval, product: Interval) -> Interval:
    if is_empty(other) or is_empty(product):
        return nothing()
    if has(product, 0):
        return x if has(other, 0) else divide(product, other, x)
    positive = divide(product, other, meet(x, Interval(5e-324, INFINITY)))
    return join(positive, divide(product, other, meet(x, Interval(-INFINITY, -5e-324))))


@cython.cfunc
def _root(x: Interval, y: Interval, z: Interval) -> Interval:
    """The bases, none of them negative, whose powers can lie in z."""
    x, z = from_zero(x), from_zero(z)
    if is_empty(x) or is_empty(y) or is_empty(z):
        return nothing()
    if y.low == 2 and y.high == 2:
        return meet(x, outward(sqrt(z.low), sqrt(z.high)))
    if has(y, 0) and has(z, 1):
        return x
    by_positive = power_from_zero(z, divide(Interval(1, 1), above_zero(y), everything()))
    by_negative = power_from_zero(z, divide(Interval(-1, -1), above_zero(negated(y)), everything()))
    return join(meet(x, by_positive), _without_zero(meet(x, by_negative)))


@cython.cfunc
def _base(x: Interval, y: Interval, z: Interval) -> Interval:
    if x.low >= 0:
        return _root(x, y, z)
    negative = join(_root(negated(x), with_parity(y, 0), z), _root(negated(x), with_parity(y, 1), negated(z)))
    return join(_root(x, y, z), negated(negative))


@cython.cfunc
def _logarithm(x: Interval, y: Interval, z: Interval) -> Interval:
    """The exponents with which a positive base can reach z."""
    return _factor(y, image(LN, x, x), image(LN, z, z))


@cython.cfunc
def _exponent(x: Interval, y: Interval, z: Interval) -> Interval:
    found = _logarithm(x, y, z)
    if has(x, 0) and has(z, 0):
        found = join(found, meet(y, Interval(5e-324, INFINITY)))
    if has(x, 0) and has(z, 1):
        found = join(found, meet(y, Interval(0, 0)))
    if x.low < 0:
        found = join(found, with_parity(_logarithm(negated(x), y, z), 0))
        found = join(found, with_parity(_logarithm(negated(x), y, negated(z)), 1))
    return found


@cython.cfunc
def _first_in(start: f64, piece: Interval, period: f64) -> f64:
    """At most the least number from the start on that lies in the piece, or whole periods away from it."""
    if not is_finite(start):
        return start
    error: f64 = 2e-15 * (abs(start) + 10)
    periods: f64 = ceil((start - piece.high - error) / period)
    return max(start, piece.low + periods * period - error)


@cython.cfunc
def _repeated(x: Interval, piece: Interval, period: f64) -> Interval:
    if is_empty(piece):
        return nothing()
    return meet(x, Interval(_first_in(x.low, piece, period), -_first_in(-x.high, negated(piece), period)))


@cython.cfunc
def _angle(kind: i32, x: Interval, z: Interval) -> Interval:
    if kind == TAN:
        return _repeated(x, image(ATAN, z, z), _pi())
    piece = image(ASIN if kind == SIN else ACOS, z, z)
    mirrored = Interval(_pi() - piece.high, _pi() - piece.low) if kind == SIN else negated(piece)
    return join(_repeated(x, piece, 2 * _pi()), _repeated(x, mirrored, 2 * _pi()))


@cython.cfunc
def _inverse(kind: i32, z: Interval) -> Interval:
    """Of a monotone function."""
    if kind == EXP:
        return image(LN, z, z)
    if LN <= kind <= LOG10:
        base: f64 = 2 if kind == LOG2 else 10
        return _without_zero(image(EXP, z, z) if kind == LN else power_from_zero(Interval(base, base), z))
    if kind == SQRT:
        return power_from_zero(from_zero(z), Interval(2, 2))
    if kind == ASIN:
        return image(SIN, meet(z, outward(-_pi() / 2, _pi() / 2)), z)
    if kind == ACOS:
        return image(COS, meet(z, outward(0, _pi())), z)
    if kind == ATAN:
        edge: f64 = _pi() / 2
        if z.low > edge or z.high < -edge:
            return nothing()
        return outward(tan(z.low) if z.low >= -edge else -INFINITY, tan(z.high) if z.high <= edge else INFINITY)
    if kind == ATANH:
        return image_within(TANH, z, z, Interval(-0.9999999999999999, 0.9999999999999999))
    if kind == ACOSH:
        return image(COSH, from_zero(z), z)
    return image(ASINH if kind == SINH else SINH if kind == ASINH else ATANH, z, z)


@cython.cfunc
def first_argument(kind: i32, x: Interval, y: Interval, z: Interval) -> Interval:
    """The hull of the part of x with which `kind(x, y)` can lie in z. None of the three is empty."""
    if kind == PRODUCT:
        return _factor(x, y, z)
    if kind == QUOTIENT:
        return meet(x, multiply(z, y))
    if kind == POWER:
        return _base(x, y, z)
    if SIN <= kind <= TAN:
        return _angle(kind, x, z)
    if kind == COSH:
        positive = image(ACOSH, z, z)
        return join(meet(x, positive), meet(x, negated(positive)))
    return meet(x, _inverse(kind, z))


@cython.cfunc
def second_argument(kind: i32, x: Interval, y: Interval, z: Interval) -> Interval:
    if kind == PRODUCT:
        return _factor(y, x, z)
    return _without_zero(_factor(y, z, x)) if kind == QUOTIENT else _exponent(x, y, z)


def arguments_of(
    kind: i32, x: tuple[float, float], y: tuple[float, float], z: tuple[float, float]
) -> list[tuple[float, float]]:
    """The first and, if there is one, the second, for Python."""
    first, second, result = Interval(x[0], x[1]), Interval(y[0], y[1]), Interval(z[0], z[1])
    found = first_argument(kind, first, second, result)
    other = second_argument(kind, first, second, result) if kind <= POWER else second
    return [(found.low, found.high), (other.low, other.high)][: 2 if kind <= POWER else 1]
