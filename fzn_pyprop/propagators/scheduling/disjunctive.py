"""Post tasks that run one at a time."""

from collections.abc import Sequence
from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import i32
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.edge_finding import EdgeFinding
from fzn_pyprop.propagators.scheduling.ordering import Ordering
from fzn_pyprop.propagators.scheduling.tasks import LIMIT, are_narrow
from fzn_pyprop.propagators.scheduling.time_table import TimeTable


def require_non_negative(context: Context, terms: Sequence[Term]) -> None:
    for term in terms:
        context.clause([context.at_least(term, 0)])


def when_positive(context: Context, term: Term) -> Term:
    """The term, or a constant if it has only one positive value."""
    high = context.ub(term)
    return high if context.lb(term) == 0 and context.size(term) == 2 else term


def horizon(context: Context, starts: Sequence[Term], durations: Sequence[Term]) -> int:
    ends = [context.ub(start) + context.ub(duration) for start, duration in zip(starts, durations, strict=True)]
    return max(ends) - min([context.lb(start) for start in starts])


def one_at_a_time(context: Context, tasks: Sequence[tuple[Term, Term, int]], strict: bool) -> None:
    """Each task is (start, duration, present). Unless `strict`, one of no duration may lie within another."""
    if not strict:
        tasks = [
            (start, when_positive(context, duration), context.all_of([present, context.at_least(duration, 1)]))
            for start, duration, present in tasks
        ]
    tasks = [task for task in tasks if not context.store.is_false(task[2])]
    if len(tasks) < 2 or context.store.failed:
        return
    starts, durations, presences = zip(*tasks, strict=True)
    limits, optional = context.parameters, len(tasks) - presences.count(TRUE)
    is_paired = len(tasks) <= limits.most_paired_tasks and optional <= limits.most_paired_optional_tasks
    is_paired = is_paired and len(context.cache.precedence_literals) < limits.most_precedence_literals
    is_crowded = len(tasks) > limits.most_tasks_pushed_eagerly
    has_instants = strict and min([context.lb(duration) for duration in durations]) == 0
    before = []
    if is_paired or (has_instants and not is_crowded) or not _fits(context, starts, durations):
        before = _order_pairs(context, Ordering(context, starts, durations), presences)
    elif has_instants:
        from fzn_pyprop.propagators.scheduling.boxes import Boxes

        context.add(Boxes(context, [(start, 0, duration, 1, present) for start, duration, present in tasks]))
    else:
        demands = [(start, duration, context.term_of(present), TRUE) for start, duration, present in tasks]
        add_time_table(context, demands, 1)
        if is_crowded:
            check_energy(context, demands, 1)
    find_edges(context, tasks, before)


def add_time_table(context: Context, tasks: list[Any], capacity: Term) -> None:
    if len(tasks) <= context.parameters.most_tasks_pushed_eagerly:
        context.add(TimeTable(context, tasks, capacity))
    else:
        from fzn_pyprop.propagators.scheduling.timeline import add_timeline

        add_timeline(context, tasks, capacity)


def check_energy(context: Context, tasks: list[Any], capacity: Term) -> None:
    from fzn_pyprop.propagators.scheduling.energy import EnergyCheck

    starts, durations, demands, _ = zip(*tasks, strict=True)
    height = sum([context.ub(demand) for demand in demands]) + context.ub(capacity)
    if len(tasks) > 2 and height * horizon(context, starts, durations) < LIMIT:
        context.add(EnergyCheck(context, tasks, capacity))


def find_edges(context: Context, tasks: Sequence[tuple[Term, Term, int]], before: list[int]) -> None:
    """Once for each set of tasks; see EdgeFinding for `before`."""
    starts, durations, presences = zip(*tasks, strict=True)
    key = frozenset(zip(context.views_of(starts), context.views_of(durations), presences, strict=True))
    known = context.cache.edge_finding_tasks
    most = context.parameters.most_tasks_pushed_eagerly
    if 2 < len(tasks) <= most and key not in known and _fits(context, starts, durations):
        known.add(key)
        context.add(EdgeFinding(context, [(start, duration, 1, present) for start, duration, present in tasks], before))


def _fits(context: Context, starts: Sequence[Term], durations: Sequence[Term]) -> bool:
    return are_narrow(context, starts) and sum([context.ub(duration) for duration in durations]) < LIMIT


@cython.ccall
def _order_pairs(context: Context, ordering: Ordering, presences: tuple[int, ...]) -> list[int]:
    count: i32 = len(presences)
    before = [FALSE] * (count * count)
    for a in range(count):
        for b in range(a + 1, count):
            absences = [presences[a] ^ 1, presences[b] ^ 1]
            orders = ordering.separate(a, b, absences)
            context.clause(orders + absences)
            before[a * count + b], before[b * count + a] = orders
    ordering.finish()
    return before


def post_disjunctive(context: Context, constraint: Constraint) -> None:
    starts, durations = constraint.args
    require_non_negative(context, durations)
    one_at_a_time(context, list(zip(starts, durations, [TRUE] * len(starts), strict=True)), False)


def post_strict(context: Context, constraint: Constraint) -> None:
    starts, durations, *optional = constraint.args
    require_non_negative(context, durations)
    presences = [context.literal(present) for present in optional[0]] if optional else [TRUE] * len(starts)
    one_at_a_time(context, list(zip(starts, durations, presences, strict=True)), True)
