"""Post rectangles that do not overlap: for each pair, one lies left of or below the other."""

from bisect import bisect_left
from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import i32
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.cliques import SMALLEST_MACHINE
from fzn_pyprop.propagators.scheduling.cumulative import profile
from fzn_pyprop.propagators.scheduling.disjunctive import find_edges, horizon
from fzn_pyprop.propagators.scheduling.ordering import Ordering
from fzn_pyprop.propagators.scheduling.tasks import LIMIT, are_narrow


def post_diffn(context: Context, constraint: Constraint) -> None:
    xs, ys, widths, heights = constraint.args
    flat = [FALSE] * len(xs)
    if constraint.kind == "fzn_diffn_nonstrict":
        sizes = zip(widths, heights, strict=True)
        flat = [context.any_of([context.equals(width, 0), context.equals(height, 0)]) for width, height in sizes]
    is_plain = min([context.lb(size) for size in widths + heights], default=0) >= 0
    order, ends = min(_neighbours(context, xs, widths), _neighbours(context, ys, heights), key=_pair_count)
    is_crowded = _pair_count((order, ends)) > context.parameters.most_pairs_of_rectangles
    if is_crowded and is_plain and are_narrow(context, *constraint.args):
        from fzn_pyprop.propagators.scheduling.boxes import Boxes

        context.add(Boxes(context, list(zip(*constraint.args, [literal ^ 1 for literal in flat], strict=True))))
    else:
        across, upward = Ordering(context, xs, widths), Ordering(context, ys, heights)
        _separate_pairs(context, across, upward, flat, order, ends)
        if is_plain and not context.store.failed:
            _find_machines(context, xs, widths, upward, flat)
            _find_machines(context, ys, heights, across, flat)
    if len(xs) > 2 and is_plain and not context.store.failed:
        _project(context, xs, widths, ys, heights)
        _project(context, ys, heights, xs, widths)


def _neighbours(context: Context, starts: Sequence[Term], sizes: Sequence[Term]) -> tuple[list[int], list[int]]:
    """The rectangles in order along an axis and, for each, the place from which on the later ones lie beyond it."""
    earliest = [context.lb(start) for start in starts]
    order = sorted(range(len(starts)), key=earliest.__getitem__)
    earliest.sort()
    latest = [context.ub(starts[index]) + context.ub(sizes[index]) for index in order]
    return order, [bisect_left(earliest, end, place + 1) for place, end in enumerate(latest)]


def _pair_count(neighbours: tuple[list[int], list[int]]) -> int:
    ends = neighbours[1]
    return sum(ends) - len(ends) * (len(ends) + 1) // 2


@cython.ccall
def _separate_pairs(
    context: Context, across: Ordering, upward: Ordering, flat: list[int], order: list[int], ends: list[int]
) -> None:
    count: i32 = len(flat)
    partners: list[list[int]] = [[] for _ in range(count)]
    for place in range(count):
        a: i32 = order[place]
        for b in order[place + 1 : ends[place]]:
            partners[min(a, b)].append(max(a, b))
    for a in range(count):
        for b in sorted(partners[a]):
            excuses = [flat[a], flat[b]]
            vertical = [upward.known(a, b), upward.known(b, a)]
            if TRUE not in excuses and TRUE not in vertical:
                excuses += across.separate(a, b, excuses + vertical)
                if TRUE not in excuses:
                    context.clause(excuses + upward.separate(a, b, excuses))
    across.finish()
    upward.finish()


def _find_machines(
    context: Context, xs: Sequence[Term], widths: Sequence[Term], upward: Ordering, flat: list[int]
) -> None:
    """The rectangles that are fixed over one x lie one above another."""
    placed = [box for box, x in enumerate(xs) if context.is_fixed(x) and context.lb(widths[box]) > 0]
    if len(placed) < SMALLEST_MACHINE:
        return
    from fzn_pyprop.model.structure import crowds

    budget = context.parameters.machines_of_a_rectangle * len(placed)
    spans = [(context.lb(xs[box]), context.lb(xs[box]) + context.lb(widths[box])) for box in placed]
    for crowd in sorted(crowds(spans), key=len, reverse=True):
        budget -= len(crowd)
        if budget < 0 or len(crowd) < SMALLEST_MACHINE:
            return
        boxes = [placed[place] for place in crowd]
        find_edges(
            context, [(upward.starts[box], upward.durations[box], flat[box] ^ 1) for box in boxes], upward.among(boxes)
        )


def _project(
    context: Context, xs: Sequence[Term], widths: Sequence[Term], ys: Sequence[Term], heights: Sequence[Term]
) -> None:
    """The rectangles over any x fit in the span of the ys. A model that says so itself knows the span better."""
    span = horizon(context, ys, heights)
    total = sum([context.ub(height) for height in heights])
    is_stated = (xs, widths, heights) in context.cache.stated_cumulatives
    if span < total < LIMIT // 2 and are_narrow(context, xs, widths) and not is_stated:
        profile(context, list(zip(xs, widths, heights, strict=True)), span)
