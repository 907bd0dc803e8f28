"""A short cut, in machine integers, for the commonest linear constraints: `±x ± y` against a constant."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import FALSE, View, equal, minus, shifted
from fzn_pyprop.model.problem import Var
from fzn_pyprop.native import i32, i64
from fzn_pyprop.propagators.boolean.clauses import binary_clause
from fzn_pyprop.propagators.difference.arc import post_difference
from fzn_pyprop.propagators.linear.binary import Equal, NotEqual
from fzn_pyprop.propagators.posting.context import Context

_UNSUITED: Final[i32] = -1
_EQUAL: Final[i32] = 0
_DIFFERENT: Final[i32] = 1
_AT_MOST: Final[i32] = 2
_LESS: Final[i32] = 3

_RELATIONS = {"int_eq": _EQUAL, "int_ne": _DIFFERENT, "int_le": _AT_MOST, "int_lt": _LESS}
_RELATIONS |= {"int_lin_eq": _EQUAL, "int_lin_ne": _DIFFERENT, "int_lin_le": _AT_MOST}


@cython.ccall
def post_pair(context: Context, weights: Any, terms: Any, kind: str, constant: Any, holds: i32, fails: i32) -> bool:
    """False, having posted nothing, when the constraint needs the general treatment."""
    relation: i32 = _RELATIONS.get(kind, _UNSUITED)
    if relation == _UNSUITED:
        return False
    x = _signed_view(context, weights[0], terms[0])
    y = _signed_view(context, weights[1], terms[1])
    total = _signed_view(context, 1, constant)
    if x.var == _UNSUITED or y.var == _UNSUITED or total.var != 0 or x.var >> 1 == y.var >> 1:
        return False
    if x.var == 0:
        x, y = y, x
    y = shifted(minus(y), total.offset - (relation == _LESS))
    if relation == _DIFFERENT:
        holds, fails = fails, holds
    if relation <= _DIFFERENT:
        return _post_equal(context, x, y, holds, fails)
    post_difference(context, x, y, holds)
    post_difference(context, minus(x), minus(shifted(y, 1)), fails)
    return True


@cython.cfunc
def _is_small(value: i64) -> bool:
    return -64 <= value >> 52 < 64


@cython.ccall
def _signed_view(context: Context, weight: Any, term: Any) -> View:
    """A constant is a view of variable 0. Booleans, large numbers and other weights are unsuited."""
    unsuited = View(0, _UNSUITED)
    try:
        sign: i64 = weight
        if sign != 1 and sign != -1:
            return unsuited
        if type(term) is not Var:
            value: i64 = term
            return View(sign * value, 0) if _is_small(value) else unsuited
    except OverflowError:
        return unsuited
    s = context.store
    index: i32 = term.index
    x = context.views[index]
    if context.literals[index] >= 0 or s.sides[x.var].literal:
        return unsuited
    if not (_is_small(s.lb(x)) and _is_small(s.ub(x)) and _is_small(x.offset)):
        return unsuited
    if s.is_fixed(x):
        return View(sign * s.lb(x), 0)
    return x if sign > 0 else minus(x)


@cython.ccall
def _post_equal(context: Context, x: View, y: View, holds: i32, fails: i32) -> bool:
    s = context.store
    if s.lb(x) >= s.ub(y) or s.ub(x) <= s.lb(y):
        return False
    if y.var < 2:
        literal = s.pinned_literal(equal(x, y.offset))
        binary_clause(context, holds ^ 1, literal)
        binary_clause(context, fails ^ 1, literal ^ 1)
        return True
    if holds != FALSE:
        context.add(Equal((x.var, 0), (y.var, y.offset - x.offset), holds))
    if fails != FALSE:
        context.add(NotEqual((x.var, 0), (y.var, y.offset - x.offset), fails))
    return True
