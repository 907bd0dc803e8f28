"""The calculus of the functions: domains, derivatives, and the lines that stay on one side of a curve."""

from typing import Final

import cython

from fzn_pyprop.native import (
    INFINITY,
    Struct,
    acos,
    cos,
    cosh,
    exp,
    f64,
    floor,
    i32,
    is_finite,
    log,
    power,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
    u8,
)
from fzn_pyprop.propagators.floats.functions import evaluate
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

EXPONENTIAL: Final[i32] = -1
"""The kind of curve that is a power of a positive constant."""
ENTROPY: Final[i32] = -2
"""`x * ln(x)`."""

# What a line needs of the argument, on either side.
NO_BOUND: Final[i32] = 0
ITS_SIGN: Final[i32] = 1
ITS_BOUND: Final[i32] = 2


class Span(Struct):
    low: f64
    high: f64


class Partials(Struct):
    x: f64
    y: f64
    xx: f64
    xy: f64
    yy: f64


class Curve(Struct):
    """`factor * kind(x)`. The constant is the exponent of a power, or the base of an exponential."""

    factor: f64
    constant: f64
    kind: i32


class Line(Struct):
    """`slope * x + intercept`. The size is that of the numbers whose rounding errors are in the intercept."""

    slope: f64
    intercept: f64
    size: f64
    below: i32
    above: i32
    is_tangent: u8


@cython.inline
def pi() -> f64:
    return 3.141592653589793


@cython.cfunc
def domain_of(kind: i32, exponent: f64) -> Span:
    """Of the first argument, with its ends and its poles."""
    if LN <= kind <= SQRT or kind == ENTROPY or (kind == POWER and exponent != floor(exponent)):
        return Span(0, INFINITY)
    if ASIN <= kind <= ACOS or kind == ATANH:
        return Span(-1, 1)
    return Span(1 if kind == ACOSH else -INFINITY, INFINITY)


@cython.inline
def _unary(first: f64, second: f64) -> Partials:
    return Partials(first, 0, second, 0, 0)


@cython.cfunc
def partials(kind: i32, x: f64, y: f64) -> Partials:
    """The first and second derivatives, which need not be finite at an end of the domain."""
    first: f64
    if kind == PRODUCT:
        return Partials(y, x, 0, 1, 0)
    if kind == QUOTIENT:
        return Partials(1 / y, -x / (y * y), 0, -1 / (y * y), 2 * x / (y * y * y))
    if kind == POWER:
        return _partials_of_power(x, y)
    if kind == EXP:
        return _unary(exp(x), exp(x))
    if LN <= kind <= LOG10:
        first = 1 / (x * (1.0 if kind == LN else log(2.0 if kind == LOG2 else 10.0)))
        return _unary(first, -first / x)
    if kind == SQRT:
        return _unary(0.5 / sqrt(x), -0.25 / (x * sqrt(x)))
    if kind == SIN:
        return _unary(cos(x), -sin(x))
    if kind == COS:
        return _unary(-sin(x), -cos(x))
    if kind == TAN:
        first = 1 + tan(x) * tan(x)
        return _unary(first, 2 * tan(x) * first)
    if ASIN <= kind <= ACOS:
        first = (1.0 if kind == ASIN else -1.0) / sqrt((1 - x) * (1 + x))
        return _unary(first, x * first * first * first)
    if kind == ATAN:
        first = 1 / (1 + x * x)
        return _unary(first, -2 * x * first * first)
    if kind == SINH:
        return _unary(cosh(x), sinh(x))
    if kind == COSH:
        return _unary(sinh(x), cosh(x))
    if kind == TANH:
        first = 1 / (cosh(x) * cosh(x))
        return _unary(first, -2 * tanh(x) * first)
    if ASINH <= kind <= ACOSH:
        first = 1 / sqrt(x * x + 1 if kind == ASINH else (x - 1) * (x + 1))
        return _unary(first, -x * first * first * first)
    first = 1 / ((1 - x) * (1 + x))
    return _unary(first, 2 * x * first * first)


@cython.cfunc
def _partials_of_power(x: f64, y: f64) -> Partials:
    """Where the base is not positive, the exponent cannot move."""
    if y == 2 and x <= 0:
        return _unary(2 * x, 2)
    lowered = power(x, y - 1)
    found = _unary(y * lowered if y != 0 else 0, y * (y - 1) * power(x, y - 2) if y * (y - 1) != 0 else 0)
    if x > 0:
        rate = log(x)
        found.y, found.xy, found.yy = lowered * x * rate, lowered * (1 + y * rate), lowered * x * rate * rate
    return found


@cython.cfunc
def height(curve: Curve, x: f64) -> f64:
    if curve.kind == EXPONENTIAL:
        return curve.factor * power(curve.constant, x)
    if curve.kind == ENTROPY:
        return curve.factor * x * log(x) if x != 0 else 0
    return curve.factor * evaluate(curve.kind, x, curve.constant)


@cython.cfunc
def _slope(curve: Curve, x: f64) -> f64:
    if curve.kind == EXPONENTIAL:
        return height(curve, x) * log(curve.constant)
    if curve.kind == ENTROPY:
        return curve.factor * (1 + log(x))
    if curve.kind == POWER:
        return curve.factor * curve.constant * (x if curve.constant == 2 else power(x, curve.constant - 1))
    return curve.factor * partials(curve.kind, x, 0).x


@cython.inline
def _no_line() -> Line:
    return Line(0, -INFINITY, INFINITY, NO_BOUND, NO_BOUND, False)


@cython.cfunc
def _through(curve: Curve, x: f64, slope: f64) -> Line:
    value = height(curve, x)
    if not (is_finite(value) and is_finite(slope * x)):
        return _no_line()
    return Line(slope, value - slope * x, max(abs(value), abs(slope * x)), NO_BOUND, NO_BOUND, False)


@cython.cfunc
def _tangent(curve: Curve, x: f64) -> Line:
    if abs(x) > 1e50:  # A slope's formula may overflow there, and give 0.
        return _no_line()
    line = _through(curve, x, _slope(curve, x))
    line.is_tangent = True
    return line


@cython.cfunc
def _secant(curve: Curve, low: f64, high: f64) -> Line:
    """It lies under both ends, however inexact its slope."""
    slope: f64 = (height(curve, high) - height(curve, low)) / (high - low) if high > low else 0
    line, other = _through(curve, low, slope), _through(curve, high, slope)
    return Line(slope, min(line.intercept, other.intercept), max(line.size, other.size), ITS_BOUND, ITS_BOUND, False)


@cython.cfunc
def line_under(curve: Curve, low: f64, high: f64, x: f64, z: f64) -> Line:
    """The line under the curve between these bounds that best cuts off the point. With none, its size is infinite."""
    domain = domain_of(curve.kind, curve.constant)
    low, high = max(low, domain.low), min(high, domain.high)
    if low > high or (curve.kind == POWER and curve.constant * (curve.constant - 1) == 0):
        return _no_line()
    x = min(max(x, low), high)
    if SIN <= curve.kind <= COS:
        return _under_wave(curve, low, high, x)
    if curve.kind != TAN:
        return _under_halves(curve, low, high, x, z, 0)
    centre: f64 = pi() * floor(0.5 * (low + high) / pi() + 0.5)
    if not (abs(centre) < 1e5 and max(centre - low, high - centre) < 0.5 * pi() - 1e-7):
        return _no_line()
    line = _under_halves(curve, low, high, x, z, centre)
    line.below = line.above = ITS_BOUND
    return line


@cython.cfunc
def _is_convex(curve: Curve, is_right: bool) -> bool:
    """On one side of the only point where that may change."""
    kind, exponent = curve.kind, curve.constant
    is_convex: bool = True
    is_odd: bool = False
    if kind == POWER:
        is_convex, is_odd = exponent * (exponent - 1) > 0, exponent - 2 * floor(0.5 * exponent) == 1
    elif LN <= kind <= SQRT or kind == ACOSH:
        is_convex = False
    elif ACOS <= kind <= ATAN or TANH <= kind <= ASINH:
        is_convex, is_odd = False, True
    elif TAN <= kind <= ASIN or kind == SINH or kind == ATANH:  # noqa: SIM109 (a tuple would be a Python object)
        is_odd = True
    if is_odd and not is_right:
        is_convex = not is_convex
    return is_convex if curve.factor > 0 else not is_convex


@cython.cfunc
def _under_halves(curve: Curve, low: f64, high: f64, x: f64, z: f64, centre: f64) -> Line:
    """For a curve that is convex or concave on either side of the centre."""
    has_pole: bool = curve.kind == POWER and curve.constant == floor(curve.constant) < 0
    has_halves: bool = has_pole or _is_convex(curve, True) != _is_convex(curve, False)
    is_right: bool = low >= centre
    if has_halves and low < centre < high:
        return _no_line() if has_pole else _under_inflection(curve, low, high, x, centre)
    if not _is_convex(curve, is_right):
        return _secant(curve, low, high)
    line = _tangent(curve, x)
    if not (abs(line.slope) < 1e4 and line.size < 1e8) and curve.kind != TAN:
        line = _deepest_tangent(curve, x, z, 2.0 if curve.kind == ACOSH else 0.5 if is_right or x > 0 else -0.5)
    if has_halves:
        line.below, line.above = ITS_SIGN if is_right else NO_BOUND, NO_BOUND if is_right else ITS_SIGN
    return line


@cython.cfunc
def _deepest_tangent(curve: Curve, x: f64, z: f64, gentle: f64) -> Line:
    """Where the curve is steep at x, a tangent on the way to a gentle part may pass farther from the point."""
    best = _no_line()
    deepest: f64 = 0
    step: f64 = gentle - x
    for attempt in range(49):
        line = _tangent(curve, x if attempt == 48 else x + step if attempt & 1 else gentle - step)
        depth: f64 = (line.slope * x + line.intercept - z) / (1 + abs(line.slope))
        if line.size < 1e15 and abs(line.slope) < 1e10 and depth > deepest:
            best, deepest = line, depth
        if not attempt & 1:
            step *= 0.2
    return best


@cython.cfunc
def _passes_under(curve: Curve, x: f64, end: f64) -> bool:
    """Whether the tangent at x does so at the end. One that is upright counts."""
    return not height(curve, x) + _slope(curve, x) * (end - x) > height(curve, end)


@cython.cfunc
def _under_inflection(curve: Curve, low: f64, high: f64, x: f64, centre: f64) -> Line:
    """A tangent on the convex side is valid if it passes under the concave end. If none does, the secant is."""
    is_right: bool = _is_convex(curve, True)
    end: f64 = low if is_right else high
    far: f64 = min(high, 1e9) if is_right else max(low, -1e9)
    if not (is_finite(end) and is_finite(height(curve, end))):
        return _no_line()
    if not ((x > centre) == is_right and x != centre and _passes_under(curve, x, end)):
        if not _passes_under(curve, far, end):
            return _secant(curve, low, high) if abs(far) < 1e9 else _no_line()
        near, x = centre, far
        for _ in range(70):
            middle: f64 = 0.5 * (near + x)
            if _passes_under(curve, middle, end):
                x = middle
            else:
                near = middle
            if abs(x - near) < 1e-4 * abs(x - centre):
                break
    line = _tangent(curve, x)
    line.below, line.above = ITS_BOUND if is_right else NO_BOUND, NO_BOUND if is_right else ITS_BOUND
    line.size = max(line.size, abs(line.slope * end))
    return line


@cython.cfunc
def _touching_point(curve: Curve, low: f64, high: f64, slope: f64) -> f64:
    """Where a line of this slope first meets a sine or a cosine from below: at an end, or in an outermost trough."""
    best = low if height(curve, low) - slope * low <= height(curve, high) - slope * high else high
    if abs(slope) > abs(curve.factor):
        return best
    phase: f64 = (0.5 * pi() if curve.kind == COS else 0) + (pi() if curve.factor < 0 else 0)
    trough: f64 = -acos(slope / abs(curve.factor)) - phase
    turns: f64 = floor((high - trough) / (2 * pi())) if slope > 0 else -floor((trough - low) / (2 * pi()))
    trough = min(max(trough + 2 * pi() * turns, low), high)
    return trough if height(curve, trough) - slope * trough < height(curve, best) - slope * best else best


@cython.cfunc
def _under_wave(curve: Curve, low: f64, high: f64, x: f64) -> Line:
    """Every slope has its valid intercept, and the best for x is that at which the touching point passes x."""
    if not (high - low < 4 * pi() and abs(low) < 1e6):
        return _no_line()
    slope = _slope(curve, x)
    is_tangent: bool = abs(_touching_point(curve, low, high, slope) - x) < 1e-7 and low < x < high
    if not is_tangent:
        least: f64 = -abs(curve.factor)
        most: f64 = abs(curve.factor)
        for _ in range(40):
            slope = 0.5 * (least + most)
            touching = _touching_point(curve, low, high, slope)
            if touching < x or touching == low:
                least = slope
            else:
                most = slope
    line = _through(curve, _touching_point(curve, low, high, slope), slope)
    return Line(slope, line.intercept, max(line.size, abs(curve.factor)), ITS_BOUND, ITS_BOUND, is_tangent)
