"""Reified scheduling constraints, from a literal for each precedence or for each task at each time."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.reified.parts import Conjunction, linear_literal, result_of

Task = tuple[Term, Term, Term]
"""Start, duration and demand."""


def _either_order(context: Context, starts: Sequence[Term], sizes: Sequence[Term], i: int, j: int) -> list[int]:
    return [
        linear_literal(context, (1, 1, -1), (starts[first], sizes[first], starts[second]), "le", 0)
        for first, second in ((i, j), (j, i))
    ]


def post_disjunctive(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    starts, durations = constraint.args[:2]
    if constraint.kind == "fzn_disjunctive":
        exempt = [context.at_most(duration, 0) for duration in durations]
    elif constraint.kind == "fzn_disjunctive_strict":
        exempt = [FALSE] * len(starts)
    else:
        exempt = [context.literal(present) ^ 1 for present in constraint.args[2]]
    parts = Conjunction(context, holds, fails)
    for duration in durations:
        parts.clause(context.at_least(duration, 0))
    for i, j in combinations(range(len(starts)), 2):
        parts.clause(exempt[i], exempt[j], *_either_order(context, starts, durations, i, j))
    parts.close()


def post_diffn(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    xs, ys, widths, heights = constraint.args
    exempt = [FALSE] * len(xs)
    if constraint.kind == "fzn_diffn_nonstrict":
        sizes = zip(widths, heights, strict=True)
        exempt = [context.any_of([context.equals(width, 0), context.equals(height, 0)]) for width, height in sizes]
    parts = Conjunction(context, holds, fails)
    for i, j in combinations(range(len(xs)), 2):
        apart = _either_order(context, xs, widths, i, j) + _either_order(context, ys, heights, i, j)
        parts.clause(exempt[i], exempt[j], *apart)
    parts.close()


def post_cumulative(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    starts, durations, demands, capacity = constraint.args
    parts = Conjunction(context, holds, fails)
    for term in (*durations, *demands, capacity) if starts else ():
        parts.clause(context.at_least(term, 0))
    tasks = [task for task in zip(starts, durations, demands, strict=True) if min(map(context.ub, task[1:])) > 0]
    early = min((context.lb(start) for start, _, _ in tasks), default=0)
    late = max((context.ub(start) + context.ub(duration) for start, duration, _ in tasks), default=0)
    is_short = late - early <= context.parameters.longest_decomposed_horizon
    times: Iterable[Term] = range(early, late) if is_short else [task[0] for task in tasks]
    for time in times:
        usage = [_usage(context, task, time) for task in tasks]
        parts.linear([*[weight for weight, _ in usage], -1], [*[term for _, term in usage], capacity], "le", 0)
    parts.close()


def _usage(context: Context, task: Task, time: Term) -> tuple[int, Term]:
    """A weight and a term, whose product is what the task takes at that time."""
    start, duration, demand = task
    if context.ub(time) < context.lb(start) or context.lb(time) >= context.ub(start) + context.ub(duration):
        return 0, 0
    if time is start:
        running = context.at_least(duration, 1)
    else:
        begun = linear_literal(context, (1, -1), (start, time), "le", 0)
        running = context.all_of([begun, linear_literal(context, (1, -1, -1), (time, start, duration), "le", -1)])
    if running == TRUE:
        return 1, demand
    if context.is_fixed(demand):
        return context.lb(demand), context.term_of(running)
    factors = (context.term_of(running), demand, None)
    return 1, result_of(context, "int_times", factors, min(0, context.lb(demand)), max(0, context.ub(demand)))
