"""The value of each kind of function, and its image of intervals, rounded outward.

An infinite end stands for no bound, and an interval is empty if its ends cross. The image leaves out the arguments
that lie outside the function's domain.
"""

import cython

from fzn_pyprop.native import (
    INFINITY,
    Struct,
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atanh,
    ceil,
    cos,
    cosh,
    exp,
    f64,
    floor,
    i32,
    log,
    log2,
    log10,
    power,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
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


class Interval(Struct):
    low: f64
    high: f64


@cython.cfunc
def evaluate(kind: i32, x: f64, y: f64) -> f64:
    """Not finite outside the function's domain. A function of one argument ignores `y`."""
    if kind == PRODUCT:
        return x * y
    if kind == QUOTIENT:
        return x / y
    if kind == POWER:
        return power(x, y)
    if kind == EXP:
        return exp(x)
    if kind == LN:
        return log(x)
    if kind == LOG2:
        return log2(x)
    if kind == LOG10:
        return log10(x)
    if kind == SQRT:
        return sqrt(x)
    if kind == SIN:
        return sin(x)
    if kind == COS:
        return cos(x)
    if kind == TAN:
        return tan(x)
    if kind == ASIN:
        return asin(x)
    if kind == ACOS:
        return acos(x)
    if kind == ATAN:
        return atan(x)
    if kind == SINH:
        return sinh(x)
    if kind == COSH:
        return cosh(x)
    if kind == TANH:
        return tanh(x)
    if kind == ASINH:
        return asinh(x)
    if kind == ACOSH:
        return acosh(x)
    return atanh(x)


@cython.inline
def round_down(value: f64) -> f64:
    """By at least 8 units in the last place, which is more than a library function errs. The sign stays."""
    if value > 0:
        return max(min(value, 1.7976931348623157e308) * (1 - 2e-15) - 1e-307, 0.0)
    return 0.0 if 1 / value == INFINITY else value * (1 + 2e-15) - 1e-307


@cython.inline
def round_up(value: f64) -> f64:
    return -round_down(-value)


@cython.inline
def outward(low: f64, high: f64) -> Interval:
    return Interval(round_down(low), round_up(high))


@cython.inline
def everything() -> Interval:
    return Interval(-INFINITY, INFINITY)


@cython.inline
def nothing() -> Interval:
    return Interval(INFINITY, -INFINITY)


@cython.inline
def is_empty(x: Interval) -> bool:
    return x.low > x.high


@cython.inline
def has(x: Interval, value: f64) -> bool:
    return x.low <= value <= x.high


@cython.inline
def negated(x: Interval) -> Interval:
    return Interval(-x.high, -x.low)


@cython.inline
def meet(x: Interval, y: Interval) -> Interval:
    common = Interval(max(x.low, y.low), min(x.high, y.high))
    return nothing() if is_empty(common) else common


@cython.inline
def join(x: Interval, y: Interval) -> Interval:
    """An empty one must be `nothing()`, as it is after `meet`."""
    return Interval(min(x.low, y.low), max(x.high, y.high))


@cython.inline
def from_zero(x: Interval) -> Interval:
    """The part that is not negative, with no negative zero."""
    return nothing() if x.high < 0 or is_empty(x) else Interval(x.low if x.low > 0 else 0.0, abs(x.high))


@cython.inline
def above_zero(x: Interval) -> Interval:
    """The same, but empty if it is only 0."""
    return from_zero(x) if x.high > 0 else nothing()


@cython.inline
def _product_down(a: f64, b: f64) -> f64:
    return 0.0 if a == 0 or b == 0 else round_down(a * b)


@cython.cfunc
def multiply(x: Interval, y: Interval) -> Interval:
    """Neither is empty."""
    product = nothing()
    for corner in range(4):
        a: f64 = x.high if corner & 1 else x.low
        b: f64 = y.high if corner & 2 else y.low
        product = join(product, Interval(_product_down(a, b), -_product_down(-a, b)))
    return product


@cython.inline
def _quotient_down(a: f64, y: Interval) -> f64:
    return 0.0 if a == 0 else round_down(a / (y.high if a > 0 else y.low))


@cython.cfunc
def _divide_by_positive(x: Interval, y: Interval) -> Interval:
    return nothing() if is_empty(y) else Interval(_quotient_down(x.low, y), -_quotient_down(-x.high, y))


@cython.cfunc
def divide(x: Interval, y: Interval, within: Interval) -> Interval:
    """The hull of the quotients that lie within an interval. The dividend is not empty."""
    by_negative = _divide_by_positive(negated(x), above_zero(negated(y)))
    return join(meet(_divide_by_positive(x, above_zero(y)), within), meet(by_negative, within))


@cython.cfunc
def power_from_zero(x: Interval, y: Interval) -> Interval:
    """For a base as `from_zero` gives it. The power is monotone in each argument, so the corners hold the extremes."""
    if x.high == 0:
        y = from_zero(y)
    if is_empty(x) or is_empty(y):
        return nothing()
    if y.low == 2 and y.high == 2:
        return outward(x.low * x.low, x.high * x.high)
    found = nothing()
    for corner in range(2 if y.low == y.high else 4):
        value: f64 = power(x.high if corner & 1 else x.low, y.high if corner & 2 else y.low)
        found = join(found, Interval(value, value))
    return outward(found.low, found.high)


@cython.cfunc
def with_parity(y: Interval, parity: i32) -> Interval:
    """The hull of the even integers in it, or of the odd. Beyond 2^53 an end may be of either parity."""
    low: f64 = ceil(y.low)
    high: f64 = floor(y.high)
    if abs(low) < 9007199254740992.0 and low - 2 * floor(low / 2) != parity:
        low += 1
    if abs(high) < 9007199254740992.0 and high - 2 * floor(high / 2) != parity:
        high -= 1
    return meet(Interval(low, high), y)


@cython.cfunc
def _power(x: Interval, y: Interval, within: Interval) -> Interval:
    """A negative base needs an integer exponent."""
    found = meet(power_from_zero(from_zero(x), y), within)
    if x.low < 0:
        base = from_zero(negated(x))
        found = join(found, meet(power_from_zero(base, with_parity(y, 0)), within))
        found = join(found, meet(negated(power_from_zero(base, with_parity(y, 1))), within))
    return found


@cython.cfunc
def _wave(kind: i32, x: Interval) -> Interval:
    """A piece shorter than pi holds an extreme just if the slope changes its sign, which the library gets right."""
    width: f64 = x.high - x.low
    if width > (6.3 if abs(x.low) < 1e14 else 3.0):
        return Interval(-1, 1)
    first: f64 = evaluate(kind, x.low, 0)
    last: f64 = evaluate(kind, x.high, 0)
    found = outward(min(first, last), max(first, last))
    pieces: i32 = 3 if width > 3 else 1
    slope: f64 = cos(x.low) if kind == SIN else -sin(x.low)
    for piece in range(1, pieces + 1):
        end: f64 = x.high if piece == pieces else x.low + piece * width / 3
        following: f64 = cos(end) if kind == SIN else -sin(end)
        if slope >= 0 >= following:
            found.high = 1
        # The cosine's slope is 0 only at 0, where it has its greatest value.
        if slope < 0 < following:
            found.low = -1
        slope = following
    return meet(found, Interval(-1, 1))


@cython.cfunc
def _tangent(x: Interval, within: Interval) -> Interval:
    if x.high - x.low > 3.14:
        return within
    ends = outward(tan(x.low), tan(x.high))
    if (cos(x.low) > 0) == (cos(x.high) > 0):
        return meet(ends, within)
    return join(meet(Interval(ends.low, INFINITY), within), meet(Interval(-INFINITY, ends.high), within))


@cython.cfunc
def _in_domain(kind: i32, x: Interval) -> Interval:
    """An open end of the domain is kept, unless nothing else is."""
    if LN <= kind <= LOG10:
        return above_zero(x)
    if kind == SQRT:
        return from_zero(x)
    if kind == ACOSH:
        return meet(x, Interval(1, INFINITY))
    if kind == ATANH and (x.low >= 1 or x.high <= -1):
        return nothing()
    return meet(x, Interval(-1, 1)) if ASIN <= kind <= ACOS or kind == ATANH else x


@cython.cfunc
def image_within(kind: i32, x: Interval, y: Interval, within: Interval) -> Interval:
    """The hull of the image's part within an interval. Beside a pole that is less than the hull's part."""
    x = _in_domain(kind, x)
    if is_empty(x) or (kind <= POWER and is_empty(y)):
        return nothing()
    if kind == PRODUCT:
        return meet(multiply(x, y), within)
    if kind == QUOTIENT:
        return divide(x, y, within)
    if kind == POWER:
        return _power(x, y, within)
    if kind == TAN:
        return _tangent(x, within)
    if SIN <= kind <= COS:
        return meet(_wave(kind, x), within)
    if kind == COSH:
        x = join(from_zero(x), from_zero(negated(x)))
        within = meet(within, Interval(1, INFINITY))
    elif kind == TANH:
        within = meet(within, Interval(-1, 1))
    elif kind == ACOS:
        x = Interval(x.high, x.low)
    return meet(outward(evaluate(kind, x.low, 0), evaluate(kind, x.high, 0)), within)


@cython.cfunc
def image(kind: i32, x: Interval, y: Interval) -> Interval:
    """A function of one argument ignores `y`."""
    return image_within(kind, x, y, everything())


def image_of(kind: i32, x: tuple[float, float], y: tuple[float, float] = (0.0, 0.0)) -> tuple[float, float]:
    """`image`, for Python."""
    found = image(kind, Interval(x[0], x[1]), Interval(y[0], y[1]))
    return found.low, found.high
