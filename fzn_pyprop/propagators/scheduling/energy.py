"""Whether each window of time can hold the work that must fall within it."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LAST
from fzn_pyprop.native import Keyed, Struct, Vec, ceil_div, i32, i64, sort_keyed
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.tasks import Resource, need_within


class Placement(Struct):
    """A task as a run found it."""

    earliest: i64
    latest: i64
    duration: i64
    sure_length: i64
    demand: i64
    sure_before: i64
    """The energy of all the compulsory parts before `earliest`."""


@cython.final
@cython.cclass
class EnergyCheck(Resource):
    """Redundant, and quadratic: the check of time-table edge finding. It narrows only the capacity.

    The horizon times the sum of the demands and the capacity must fit in 62 bits.
    """

    by_start: Vec[Keyed]
    loose: Vec[Placement]
    compulsory: Vec[Placement]

    def __init__(self, context: Context, tasks: list[Any], capacity: Any) -> None:
        Resource.__init__(self, context, tasks, capacity)
        self.priority = LAST
        for index in range(self.tasks.size):
            self.by_start.push(Keyed(0, index))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if s.level and self.is_resting():
            return True
        before = s.lb(self.capacity)
        self._read_tasks(s)
        consistent: bool = True
        for task in self.loose.each():
            consistent = consistent and self._check_windows(s, task.latest + task.duration)
        self.record_run(not consistent, s.lb(self.capacity) > before)
        return consistent

    @cython.cfunc
    def _read_tasks(self, s: Store) -> None:
        for index in range(self.tasks.size):
            self.by_start[index].key = s.lb(self.tasks[self.by_start[index].item].start)
        sort_keyed(self.by_start.data, self.by_start.size)
        self.loose.clear()
        self.compulsory.clear()
        for entry in self.by_start.each():
            task = self.tasks.at(entry.item)
            latest, duration, demand = s.ub(task.start), s.lb(task.duration), s.lb(task.demand)
            if duration > 0 and demand > 0:
                read = Placement(entry.key, latest, duration, max(0, entry.key + duration - latest), demand, 0)
                if read.sure_length:
                    self.compulsory.push(read)
                if latest > entry.key:
                    self.loose.push(read)
        for index in range(self.loose.size):
            self.loose[index].sure_before = self._sure_before(self.loose[index].earliest)
        count: i64 = self.loose.size
        s.work += self.tasks.size + count * (count + 2 * self.compulsory.size) // 16

    @cython.cfunc
    def _sure_before(self, time: i64) -> i64:
        energy: i64 = 0
        for task in self.compulsory.each():
            energy += task.demand * max(0, min(task.sure_length, time - task.latest))
        return energy

    @cython.cfunc
    def _check_windows(self, s: Store, end: i64) -> bool:
        energy = self._sure_before(end)
        capacity = s.lb(self.capacity)
        for index in range(self.loose.size - 1, -1, -1):
            task = self.loose.at(index)
            if task.earliest >= end:
                continue
            energy += task.demand * max(0, min(task.duration, end - task.latest) - task.sure_length)
            inside: i64 = energy - task.sure_before
            length: i64 = end - task.earliest
            if inside > capacity * length:
                reason = Reason(self.id, s.note(task.earliest))
                s.note(end)
                if not s.set_lb(self.capacity, ceil_div(inside, length), reason):
                    return False
                capacity = s.lb(self.capacity)
        return True

    @cython.cfunc
    def _overlap(self, s: Store, index: i32, begin: i64, end: i64, when: i32) -> i64:
        """The least time that the task could spend in the window."""
        task = self.tasks.at(index)
        duration = s.lb_at(task.duration, when)
        early, late = s.lb_at(task.start, when) + duration - begin, end - s.ub_at(task.start, when)
        return max(0, min(duration, end - begin, early, late))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        begin, end = s.notes[payload], s.notes[payload + 1]
        spare = -(value_in(self.capacity, atom) - 1) * (end - begin) - 1
        for index in range(self.tasks.size):
            spare += s.lb_at(self.tasks[index].demand, when) * self._overlap(s, index, begin, end, when)
        s.work += 3 * self.tasks.size
        for index in range(self.tasks.size):
            task = self.tasks[index]
            demand, overlap = s.lb_at(task.demand, when), self._overlap(s, index, begin, end, when)
            if demand * overlap <= spare:
                spare -= demand * overlap
                continue
            duration = s.lb_at(task.duration, when)
            need_within(s, task, duration, begin + overlap - duration, end - overlap)
            s.need_lb(task.demand, demand)
