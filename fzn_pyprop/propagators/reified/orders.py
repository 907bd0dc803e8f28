"""Reified orders: chains of comparisons, value precedence and the place of an extreme entry."""

from itertools import pairwise

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.reified.parts import Conjunction, linear_literal, result_of
from fzn_pyprop.propagators.reified.post import post_children


def post_increasing(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    parts = Conjunction(context, holds, fails)
    for pair in pairwise(constraint.args[0]):
        parts.linear((1, -1), pair, "le", -1 if "strictly" in constraint.kind else 0)
    parts.close()


def post_lex(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """The children are cheaper, but where both truth values matter, a literal for each suffix learns better."""
    if not context.learning or FALSE in (holds, fails):
        post_children(context, constraint, holds, fails)
        return
    xs, ys = constraint.args
    in_order = context.literal(int(len(xs) < len(ys) + ("lesseq" in constraint.kind)))
    for pair in reversed(list(zip(xs, ys, strict=False))):
        at_most, below = (linear_literal(context, (1, -1), pair, "le", gap) for gap in (0, -1))
        rest, in_order = in_order, context.new_literal()
        for clause in ([at_most], [below, rest]):
            context.clause([in_order ^ 1, *clause])
        for clause in ([below ^ 1], [at_most ^ 1, rest ^ 1]):
            context.clause([in_order, *clause])
    context.clause([holds ^ 1, in_order])
    context.clause([fails ^ 1, in_order ^ 1])


def post_seq_precede_chain(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    parts = Conjunction(context, holds, fails)
    highest: Term = 0
    for x in constraint.args[0]:
        parts.linear((1, -1), (x, highest), "le", 1)
        low, high = max(context.lb(highest), context.lb(x)), max(context.ub(highest), context.ub(x))
        highest = result_of(context, "int_max", (highest, x, None), low, high)
    parts.close()


def post_value_precede_chain(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    values, xs = constraint.args
    parts = Conjunction(context, holds, fails)
    for earlier, later in pairwise(values):
        seen = FALSE
        for x in xs:
            parts.clause(context.equals(x, later) ^ 1, seen)
            seen = context.any_of([seen, context.equals(x, earlier)])
    parts.close()


def post_arg_extremum(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    xs, first, stated = constraint.args
    parts = Conjunction(context, holds, fails)
    if xs:
        place = result_of(context, constraint.kind, (xs, 0, None), 0, len(xs) - 1)
        parts.linear((1, -1), (stated, place), "eq", first)
    else:
        parts.clause()
    parts.close()
