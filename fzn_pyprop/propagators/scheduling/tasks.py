"""What the propagators of a resource have in common."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import View, as_view
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import QUEUE, Propagator
from fzn_pyprop.native import Keyed, Struct, Vec, i32, i64, sort_keyed
from fzn_pyprop.propagators.posting.context import Context

LIMIT = 2**59
"""The propagators add a few times or demands at once, so they take none beyond this."""

FREE_MISSES: Final[i32] = 16
MOST_MISSES: Final[i32] = 4096
NARROWING_CREDIT: Final[i32] = 12
"""The misses that a run makes up for by narrowing a domain."""


class Task(Struct):
    start: View
    duration: View
    demand: View
    present: i32


class Part(Struct):
    """What a task added to the profile."""

    begin: i64
    end: i64
    height: i64


def are_narrow(context: Context, *arrays: Any) -> bool:
    return all(context.lb(term) > -LIMIT and context.ub(term) < LIMIT for terms in arrays for term in terms)


@cython.cclass
class Resource(Propagator):
    tasks: Vec[Task]
    capacity: View
    _misses: i32
    _rest: i32
    _culprits: Vec[Keyed]

    def __init__(self, context: Context, tasks: list[Any], capacity: Any) -> None:
        """Each task is three terms and a literal: (start, duration, demand, present)."""
        for start, duration, demand, present in tasks:
            task = self.tasks.extend()
            task.start = as_view(context.view(start))
            task.duration = as_view(context.view(duration))
            task.demand = as_view(context.view(demand))
            task.present = present
        self.capacity = as_view(context.view(capacity))

    @cython.cfunc
    def watch_task(self, s: Store, index: i32, payload: i32) -> None:
        task = self.tasks[index]
        self.on_bounds(s, task.start, payload)
        self.on_lower(s, task.duration, payload)
        self.on_lower(s, task.demand, payload)
        self.on_true(s, task.present, payload)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for index in range(self.tasks.size):
            self.watch_task(s, index, QUEUE)
        self.on_upper(s, self.capacity, QUEUE)

    @cython.cfunc
    def need_height(self, s: Store, excluded: i32, first: i64, last: i64, wanted: i64, when: i32) -> i64:
        """Needs other tasks to use at least `wanted` all through first..last; returns how much they do use."""
        self._culprits.clear()
        height: i64 = 0
        for index in range(self.tasks.size):
            task = self.tasks.at(index)
            if s.ub(task.start) > first or s.lb(task.start) + s.lb(task.duration) <= last or index == excluded:
                continue
            duration, demand = s.lb_at(task.duration, when), s.lb_at(task.demand, when)
            if demand > 0 and s.ub_at(task.start, when) <= first and s.lb_at(task.start, when) + duration > last:
                height += demand
                self._culprits.push(Keyed(demand, index))
        s.work += (self.tasks.size >> 2) + 3 * self._culprits.size
        sort_keyed(self._culprits.data, self._culprits.size)
        for culprit in self._culprits.each():
            if height - culprit.key >= wanted:
                height -= culprit.key
                continue
            task = self.tasks.at(culprit.item)
            duration = s.lb_at(task.duration, when)
            need_within(s, task[0], duration, last + 1 - duration, first)
            s.need_lb(task.demand, culprit.key)
        return height

    @cython.cfunc
    def is_resting(self) -> bool:
        """Whether a redundant propagator should let this turn pass."""
        self._rest = max(self._rest - 1, -1)
        return self._rest >= 0

    @cython.cfunc
    def record_run(self, failed: bool, narrowed: bool) -> None:
        """Rests grow with the runs that found nothing, and are longer where a run costs more."""
        if failed:
            self._misses >>= 1
        else:
            self._misses = max(0, min(self._misses + (-NARROWING_CREDIT if narrowed else 1), MOST_MISSES))
        self._rest = (self._misses // FREE_MISSES) * (1 + (self.tasks.size >> 5))


@cython.inline
def need_within(s: Store, task: Task, duration: i64, earliest: i64, latest: i64) -> None:
    """Needs the task to last at least `duration`, from a start in earliest..latest."""
    s.need_lb(task.duration, duration)
    s.need_lb(task.start, earliest)
    s.need_ub(task.start, latest)
