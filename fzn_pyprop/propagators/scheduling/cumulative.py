"""Post tasks that share a resource."""

from collections.abc import Sequence

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.disjunctive import (
    add_time_table,
    check_energy,
    one_at_a_time,
    require_non_negative,
    when_positive,
)
from fzn_pyprop.propagators.scheduling.tasks import LIMIT, are_narrow

Task = tuple[Term, Term, Term]
"""Start, duration and demand."""


def post_cumulative(context: Context, constraint: Constraint) -> None:
    starts, durations, demands, capacity = constraint.args
    if starts:
        require_non_negative(context, (*durations, *demands, capacity))
        context.cache.stated_cumulatives.add((starts, durations, demands))
        share_resource(context, list(zip(starts, durations, demands, strict=True)), capacity)


def share_resource(context: Context, tasks: Sequence[Task], capacity: Term) -> None:
    """No duration, demand or capacity may be negative."""
    for _, duration, demand in tasks:
        if context.ub(demand) > context.lb(capacity):
            excess = weighted_sum(context, (1, -1), (demand, capacity))
            post_linear(context, excess, "le", 0, context.at_least(duration, 1))
    tasks = [task for task in tasks if context.ub(task[1]) > 0 and context.ub(task[2]) > 0]
    if context.failed or len(tasks) < 2 or sum(context.ub(task[2]) for task in tasks) <= context.lb(capacity):
        return
    if len(_exclusive(context, tasks, capacity, optional=True)) == len(tasks):
        _post_exclusive(context, tasks)
        return
    exclusive = _exclusive(context, tasks, capacity, optional=False)
    if len(exclusive) > 2:
        _post_exclusive(context, exclusive)
    profile(context, tasks, capacity)


def profile(context: Context, tasks: Sequence[Task], capacity: Term) -> None:
    """For tasks of which each, if it lasts, is known to fit the capacity alone."""
    starts, durations, demands = zip(*tasks, strict=True)
    height = sum(map(context.ub, demands)) + context.ub(capacity)
    if height >= LIMIT or not are_narrow(context, starts, durations):
        _decompose(context, tasks, capacity)
        return
    present = [(*task, context.literal(1)) for task in tasks]
    add_time_table(context, present, capacity)
    check_energy(context, present, capacity)


def _exclusive(context: Context, tasks: Sequence[Task], capacity: Term, optional: bool) -> list[Task]:
    """The most tasks of which no two fit side by side; if `optional`, given that they demand anything."""

    def least(task: Task) -> int:
        return max(1, context.lb(when_positive(context, task[2]))) if optional else context.lb(task[2])

    ranked = sorted(tasks, key=least, reverse=True)
    count = 1
    while count < len(ranked) and least(ranked[count - 1]) + least(ranked[count]) > context.ub(capacity):
        count += 1
    return ranked[:count]


def _post_exclusive(context: Context, tasks: Sequence[Task]) -> None:
    one_at_a_time(context, [(start, duration, context.at_least(demand, 1)) for start, duration, demand in tasks], False)


def _decompose(context: Context, tasks: Sequence[Task], capacity: Term) -> None:
    """For numbers too large for the propagators: the demands at each task's start fit the capacity."""
    for time, _, _ in tasks:
        shares = []
        for start, duration, demand in tasks:
            started, ended = context.new_literal(), context.new_literal()
            post_linear(context, weighted_sum(context, (1, -1), (start, time)), "le", 0, started, started ^ 1)
            post_linear(context, weighted_sum(context, (1, 1, -1), (start, duration, time)), "le", 0, ended, ended ^ 1)
            running = context.all_of([started, ended ^ 1])
            share = context.new_var(IntSet.span(0, context.ub(demand)))
            post_linear(context, weighted_sum(context, (1, -1), (share, demand)), "eq", 0, running)
            context.clause([running, context.at_most(share, 0)])
            shares.append(share)
        post_linear(context, weighted_sum(context, [1] * len(shares) + [-1], [*shares, capacity]), "le", 0)
