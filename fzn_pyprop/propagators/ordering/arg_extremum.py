"""The first place of the greatest or least entry."""

from collections.abc import Sequence

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.element.array import element
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context


def _arg_max(context: Context, xs: Sequence[Term], first: int, index: Term) -> None:
    """The chosen entry is at least every entry, and above those before it."""
    if not xs:
        context.clause([])
        return
    greatest = context.new_var(IntSet.span(max(map(context.lb, xs)), max(map(context.ub, xs))))
    element(context, index, xs, greatest, first, False)
    for place, x in enumerate(xs, first):
        excess = weighted_sum(context, (1, -1), (x, greatest))
        post_linear(context, excess, "le", 0)
        post_linear(context, excess, "le", -1, context.at_least(index, place + 1))


def post_arg_max(context: Context, constraint: Constraint) -> None:
    _arg_max(context, *constraint.args)


def post_arg_min(context: Context, constraint: Constraint) -> None:
    xs, first, index = constraint.args
    _arg_max(context, [context.affine(x, -1, 0) for x in xs], first, index)
