"""Post rectangles that do not overlap: for each pair, one lies left of or below the other."""

from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import i32
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.cumulative import profile
from fzn_pyprop.propagators.scheduling.disjunctive import horizon
from fzn_pyprop.propagators.scheduling.ordering import Ordering
from fzn_pyprop.propagators.scheduling.tasks import LIMIT, are_narrow


def post_diffn(context: Context, constraint: Constraint) -> None:
    xs, ys, widths, heights = constraint.args
    flat = [FALSE] * len(xs)
    if constraint.kind == "fzn_diffn_nonstrict":
        sizes = zip(widths, heights, strict=True)
        flat = [context.any_of([context.equals(width, 0), context.equals(height, 0)]) for width, height in sizes]
    _separate_pairs(context, Ordering(context, xs, widths), Ordering(context, ys, heights), flat)
    if len(xs) > 2 and min([context.lb(size) for size in widths + heights]) >= 0 and not context.store.failed:
        _project(context, xs, widths, ys, heights)
        _project(context, ys, heights, xs, widths)


@cython.ccall
def _separate_pairs(context: Context, across: Ordering, upward: Ordering, flat: list[int]) -> None:
    count: i32 = len(flat)
    for a in range(count):
        for b in range(a + 1, count):
            excuses = [flat[a], flat[b]]
            vertical = [upward.known(a, b), upward.known(b, a)]
            if TRUE not in excuses and TRUE not in vertical:
                excuses += across.separate(a, b, excuses + vertical)
                if TRUE not in excuses:
                    context.clause(excuses + upward.separate(a, b, excuses))
    across.finish()
    upward.finish()


def _project(
    context: Context, xs: Sequence[Term], widths: Sequence[Term], ys: Sequence[Term], heights: Sequence[Term]
) -> None:
    """The rectangles over any x fit in the span of the ys. A model that says so itself knows the span better."""
    span = horizon(context, ys, heights)
    total = sum([context.ub(height) for height in heights])
    is_stated = (xs, widths, heights) in context.cache.stated_cumulatives
    if span < total < LIMIT // 2 and are_narrow(context, xs, widths) and not is_stated:
        profile(context, list(zip(xs, widths, heights, strict=True)), span)
