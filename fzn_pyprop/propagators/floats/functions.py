"""The value of each kind of function."""

import cython

from fzn_pyprop.native import (
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atanh,
    cos,
    cosh,
    exp,
    f64,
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
