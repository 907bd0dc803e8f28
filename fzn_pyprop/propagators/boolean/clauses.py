"""Boolean connectives, as clauses; and short clauses without a Python list."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import Ptr, Struct, Vec, i32
from fzn_pyprop.propagators.posting.context import Context


class Triple(Struct):
    first: i32
    second: i32
    third: i32


@cython.cfunc
def add_clause(context: Context, literals: Ptr[i32], size: i32) -> None:
    cython.cast(Engine, context.engine).add_clause(literals, size)


@cython.cfunc
def binary_clause(context: Context, first: i32, second: i32) -> None:
    literals = Triple(first, second, FALSE)
    add_clause(context, cython.address(literals.first), 2)


@cython.cfunc
def ternary_clause(context: Context, first: i32, second: i32, third: i32) -> None:
    literals = Triple(first, second, third)
    add_clause(context, cython.address(literals.first), 3)


@cython.ccall
def disjunction(context: Context, literals: list[int], holds: i32, fails: i32) -> None:
    copied = Vec[i32]()
    for literal in literals:
        copied.push(literal)
    _any(context, cython.address(copied), holds, fails)


@cython.ccall
def _disjunction(context: Context, positive: Any, negative: Any, holds: i32, fails: i32) -> None:
    literals = Vec[i32]()
    for term in positive:
        literals.push(context.literal(term))
    for term in negative:
        literals.push(context.literal(term) ^ 1)
    _any(context, cython.address(literals), holds, fails)


@cython.cfunc
def _any(context: Context, literals: Ptr[Vec[i32]], holds: i32, fails: i32) -> None:
    if fails != FALSE:
        for literal in literals[0].each():
            binary_clause(context, fails ^ 1, literal ^ 1)
    literals.push(holds ^ 1)
    add_clause(context, literals.data, literals.size)


def post_clause(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    positive, negative = constraint.args
    _disjunction(context, positive, negative, holds, fails)


def post_array_or(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    _disjunction(context, constraint.args[0], (), holds, fails)


def post_array_and(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    _disjunction(context, (), constraint.args[0], fails, holds)


def post_connective(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    kind = constraint.kind
    a, b = context.literal(constraint.args[0]), context.literal(constraint.args[1])
    if kind == "bool_or":
        _either(context, a, b, holds, fails)
    elif kind == "bool_le":
        _either(context, a ^ 1, b, holds, fails)
    elif kind == "bool_and":
        _either(context, a ^ 1, b ^ 1, fails, holds)
    elif kind == "bool_lt":
        _either(context, a, b ^ 1, fails, holds)
    else:
        equivalence(context, a, b if kind == "bool_eq" else b ^ 1, holds, fails)


@cython.cfunc
def _either(context: Context, a: i32, b: i32, holds: i32, fails: i32) -> None:
    binary_clause(context, fails ^ 1, a ^ 1)
    binary_clause(context, fails ^ 1, b ^ 1)
    ternary_clause(context, a, b, holds ^ 1)


@cython.ccall
def equivalence(context: Context, a: i32, b: i32, holds: i32, fails: i32) -> None:
    ternary_clause(context, holds ^ 1, a ^ 1, b)
    ternary_clause(context, holds ^ 1, a, b ^ 1)
    ternary_clause(context, fails ^ 1, a, b)
    ternary_clause(context, fails ^ 1, a ^ 1, b ^ 1)
