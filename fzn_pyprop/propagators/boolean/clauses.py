"""Boolean connectives, as clauses."""

import cython

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import i32
from fzn_pyprop.propagators.posting.context import Context


@cython.ccall
def disjunction(context: Context, literals: list[int], holds: i32, fails: i32) -> None:
    if fails != FALSE:
        for literal in literals:
            context.clause([fails ^ 1, literal ^ 1])
    context.clause([*literals, holds ^ 1])


def post_clause(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    positive, negative = constraint.args
    literals = [context.literal(term) for term in positive]
    for term in negative:
        literals.append(context.literal(term) ^ 1)
    disjunction(context, literals, holds, fails)


def post_array_or(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    disjunction(context, [context.literal(term) for term in constraint.args[0]], holds, fails)


def post_array_and(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    disjunction(context, [context.literal(term) ^ 1 for term in constraint.args[0]], fails, holds)


def post_connective(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    kind = constraint.kind
    a, b = context.literal(constraint.args[0]), context.literal(constraint.args[1])
    if kind == "bool_or":
        disjunction(context, [a, b], holds, fails)
    elif kind == "bool_le":
        disjunction(context, [a ^ 1, b], holds, fails)
    elif kind == "bool_and":
        disjunction(context, [a ^ 1, b ^ 1], fails, holds)
    elif kind == "bool_lt":
        disjunction(context, [a, b ^ 1], fails, holds)
    else:
        equivalence(context, a, b if kind == "bool_eq" else b ^ 1, holds, fails)


@cython.ccall
def equivalence(context: Context, a: i32, b: i32, holds: i32, fails: i32) -> None:
    context.clause([holds ^ 1, a ^ 1, b])
    context.clause([holds ^ 1, a, b ^ 1])
    context.clause([fails ^ 1, a, b])
    context.clause([fails ^ 1, a ^ 1, b ^ 1])
