"""Tasks on a resource: their energy fits in each window of time, and before the objective where that is a makespan."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.queries import short_rows
from fzn_pyprop.model.problem import Constraint, Term

_VISITS_PER_PRECEDENCE = 8
"""Any path gives a valid tail, so the search for the longest may stop early."""


class Task(NamedTuple):
    start: Term
    duration: Term
    demand: Term
    earliest: int
    latest_start: int
    latest_end: int
    least_duration: int
    least_demand: int
    is_rigid: bool
    """Its duration and its demand are fixed."""


def relax_cumulative(builder: Builder, constraint: Constraint) -> None:
    _relax_resource(builder, *constraint.args)


def relax_disjunctive(builder: Builder, constraint: Constraint) -> None:
    starts, durations, present = (*constraint.args, (1,) * len(constraint.args[0]))[:3]
    _relax_resource(builder, starts, durations, present, 1)


def relax_diffn(builder: Builder, constraint: Constraint) -> None:
    """Along either axis, the rectangles are tasks that share the extent of the other."""
    xs, ys, widths, heights = constraint.args
    terms = builder.terms
    if xs and min(map(terms.lb, widths + heights)) >= 0:
        for starts, durations, others, demands in ((xs, widths, ys, heights), (ys, heights, xs, widths)):
            top = max([terms.ub(other) + terms.ub(demand) for other, demand in zip(others, demands, strict=True)])
            if (extent := top - min(map(terms.lb, others))) < 1 << 62:
                _relax_resource(builder, starts, durations, demands, extent)


def _relax_resource(
    builder: Builder, starts: Sequence[Term], durations: Sequence[Term], demands: Sequence[Term], capacity: Term
) -> None:
    lb, ub = builder.terms.lb, builder.terms.ub
    tasks = [
        Task(s, d, r, lb(s), ub(s), ub(s) + ub(d), max(lb(d), 0), max(lb(r), 0), lb(d) == ub(d) and lb(r) == ub(r))
        for s, d, r in zip(starts, durations, demands, strict=True)
        if ub(d) > 0 and ub(r) > 0
    ]
    if not tasks:
        return
    builder.draft.work += 200 * len(tasks)
    heads = _sample(builder, [task.earliest for task in tasks])
    if not (builder.terms.is_fixed(capacity) and all(task.is_rigid for task in tasks)):
        ends = [-end for end in _sample(builder, [-task.latest_end for task in tasks])]
        windows = [(head, end) for head in heads for end in ends if head < end]
        peaks = {task.latest_start for task in tasks if task.latest_start < task.earliest + task.least_duration}
        for head, end in windows + [(time, time + 1) for time in sorted(peaks)]:
            if builder.afford(0, 2 * len(tasks)):
                _fit_in_window(builder, tasks, capacity, head, end)
    _fit_before_makespan(builder, tasks, ub(capacity), heads)
    for head in heads:
        rigid = [task for task in tasks if task.is_rigid and task.earliest >= head]
        if len(rigid) > 1 and ub(capacity) > 0 and builder.afford(0, len(rigid)):
            _limit_mean_time(builder, rigid, ub(capacity), head)


def _sample(builder: Builder, times: list[int]) -> list[int]:
    """A few of them, evenly spread, with the least."""
    distinct = sorted(set(times))
    return distinct[:: -(-len(distinct) // builder.parameters.most_window_ends)]


def _add_energy(builder: Builder, task: Task) -> int:
    """Add a lower bound on duration times demand, but for a constant, which is returned."""
    builder.add(task.least_demand, task.duration)
    builder.add(task.least_duration, task.demand)
    return -task.least_demand * task.least_duration


def _fit_in_window(builder: Builder, tasks: list[Task], capacity: Term, head: int, end: int) -> None:
    constant = 0
    for task in tasks:
        if head <= task.earliest and task.latest_end <= end:
            constant += _add_energy(builder, task)
        else:
            length = task.least_duration
            builder.add(
                max(0, min(length, end - head, task.earliest + length - head, end - task.latest_start)), task.demand
            )
    builder.add(head - end, capacity)
    builder.close(None, -constant)


def _limit_mean_time(builder: Builder, tasks: list[Task], capacity: int, head: int) -> None:
    """The energy's centre lies no earlier than if it filled the resource from `head` on."""
    energy = moment = 0
    for task in tasks:
        own = task.least_duration * task.least_demand
        builder.add(2 * capacity * own, task.start)
        energy += own
        moment += own * task.least_duration
    builder.close(energy * (energy + 2 * capacity * head) - capacity * moment, None)


def _fit_before_makespan(builder: Builder, tasks: list[Task], capacity: int, heads: list[int]) -> None:
    if "makespans" not in builder.shared:
        builder.shared["makespans"] = _makespans(builder)
    for makespan in builder.shared["makespans"]:
        tails = [(task, tail) for task in tasks if (tail := makespan.tail(builder, task)) is not None]
        for least_tail in _sample(builder, [tail for _, tail in tails]) if tails else ():
            for head in heads:
                inside = [task for task, tail in tails if tail >= least_tail and task.earliest >= head]
                if len(inside) > 1 and builder.afford(0, len(inside)):
                    constant = sum([_add_energy(builder, task) for task in inside])
                    builder.add_literal(-capacity, 2 * makespan.column)
                    builder.close(None, -constant - capacity * (head + least_tail))


Precedences = dict[int, list[tuple[int, int, int, int]]]
"""By a column y, each `x + other + lag <= y` as x, other or 0, the lag, and the least that `other + lag` can be."""


class _Makespan:
    """A column, and how far at least it lies beyond other columns and sums of two."""

    def __init__(self, column: int, precedences: Precedences, budget: int) -> None:
        self.column = column
        self._distances = {(column, 0): 0}
        pending = deque([column])
        while pending and budget > 0:
            later = pending.popleft()
            for earlier, other, lag, least in precedences.get(later, ()):
                budget -= 1
                beyond = self._distances[later, 0]
                if other:
                    self._extend((earlier, other), beyond + lag)
                if self._extend((earlier, 0), beyond + least):
                    pending.append(earlier)

    def _extend(self, key: tuple[int, int], distance: int) -> bool:
        is_longer = key not in self._distances or distance > self._distances[key]
        if is_longer:
            self._distances[key] = distance
        return is_longer

    def tail(self, builder: Builder, task: Task) -> int | None:
        """The least time from the task's end to the makespan, if any is known."""
        (start, scale, offset), (duration, own_scale, own_offset) = map(builder.terms.form, task[:2])
        if scale != 1:
            return None
        if own_scale == 1 and (start, duration) in self._distances:
            return self._distances[start, duration] - offset - own_offset
        distance = self._distances.get((start, 0))
        return None if distance is None else distance - offset - builder.terms.ub(task.duration)


def _makespans(builder: Builder) -> list[_Makespan]:
    """The columns that follow others and are followed by none, those with the most predecessors first."""
    draft = builder.draft
    precedences: Precedences = defaultdict(list)
    followed = set()
    for entries, limit, is_equation in short_rows(draft, draft.row_count, 3):
        for sign in (1, -1) if is_equation else (1,):
            later = [column for column, weight in entries if sign * weight == -1]
            earlier = [column for column, weight in entries if sign * weight == 1]
            if len(later) == 1 and len(earlier) == len(entries) - 1:
                for x, other in zip(earlier, reversed(earlier), strict=True):
                    other = 0 if other == x else other
                    least = draft.bounds(other)[0] if other else 0
                    precedences[later[0]].append((x, other, -sign * limit, least - sign * limit))
                    followed.add(x)
    last = sorted([column for column in precedences if column not in followed], key=lambda y: -len(precedences[y]))
    budget = _VISITS_PER_PRECEDENCE * sum(map(len, precedences.values()))
    chosen = dict.fromkeys([builder.objective, *last][: builder.parameters.most_makespans])
    draft.work += 10 * budget
    return [_Makespan(column, precedences, budget) for column in chosen if column in precedences]
