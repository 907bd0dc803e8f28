"""Whether each window of time can hold the work that must fall within it."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, minus, shifted, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LAST
from fzn_pyprop.native import Keyed, Struct, Vec, ceil_div, i32, i64, sort_keyed
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.envelope import Envelope
from fzn_pyprop.propagators.scheduling.tasks import Resource, need_within


class Placement(Struct):
    """A task as a run found it, in one direction of time."""

    earliest: i64
    latest: i64
    duration: i64
    sure_length: i64
    demand: i64
    sure_before: i64
    """The energy of all the compulsory parts before `earliest`."""
    task: i32


@cython.final
@cython.cclass
class EnergyCheck(Resource):
    """Redundant: time-table edge finding, which is quadratic; or for many tasks, a check for overload in n log n.

    The horizon times the sum of the demands and the capacity must fit in 62 bits.
    """

    by_start: Vec[Keyed]
    """The tasks in order, forwards and then backwards in time."""
    loose: Vec[Placement]
    compulsory: Vec[Placement]
    envelope: Envelope
    """None for a few tasks."""
    by_deadline: Vec[Keyed]
    pushes: bool
    """Whether it moves starts, which does not pay while the capacity is being chosen."""
    backwards: bool
    """Runs that move starts take the two directions of time in turn."""

    def __init__(self, context: Context, tasks: list[Any], capacity: Any) -> None:
        Resource.__init__(self, context, tasks, capacity)
        self.priority = LAST
        if len(tasks) > context.parameters.most_tasks_pushed_eagerly:
            self.envelope = Envelope()
        else:
            self.pushes = context.is_fixed(capacity)
        for index in range(2 * self.tasks.size):
            self.by_start.push(Keyed(0, index % self.tasks.size))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if s.level and self.is_resting():
            return True
        events = s.trail.size
        consistent = self._sweep(s) if self.envelope is None else self._check_overload(s)
        if consistent and self.pushes and s.level == 0:
            consistent = self._sweep(s)
        self.record_run(not consistent, s.trail.size > events)
        return consistent

    @cython.cfunc
    def _sweep(self, s: Store) -> bool:
        self.backwards = self.pushes and not self.backwards
        self._read_tasks(s)
        self._sum_compulsory_parts(s)
        consistent: bool = True
        for task in self.loose.each():
            consistent = consistent and self._check_windows(s, task.latest + task.duration)
        return consistent

    @cython.cfunc
    def _start(self, index: i32, duration: i64) -> View:
        start = self.tasks[index].start
        return minus(shifted(start, duration)) if self.backwards else start

    @cython.cfunc
    def _read_tasks(self, s: Store) -> None:
        order = self.by_start.at(self.tasks.size if self.backwards else 0)
        for rank in range(self.tasks.size):
            order[rank].key = s.lb(self._start(order[rank].item, s.lb(self.tasks[order[rank].item].duration)))
        sort_keyed(order, self.tasks.size)
        self.loose.clear()
        self.compulsory.clear()
        for rank in range(self.tasks.size):
            earliest, index = order[rank].key, order[rank].item
            duration, demand = s.lb(self.tasks[index].duration), s.lb(self.tasks[index].demand)
            if duration > 0 and demand > 0:
                latest = s.ub(self._start(index, duration))
                read = Placement(earliest, latest, duration, max(0, earliest + duration - latest), demand, 0, index)
                if read.sure_length:
                    self.compulsory.push(read)
                if latest > earliest or self.envelope is not None:
                    self.loose.push(read)
        s.work += self.tasks.size

    @cython.cfunc
    def _check_overload(self, s: Store) -> bool:
        self._read_tasks(s)
        capacity = s.ub(self.capacity)
        self.envelope.reset(self.loose.size)
        self.by_deadline.clear()
        for place in range(self.loose.size):
            task = self.loose.at(place)
            self.envelope.put(
                place, capacity * (task.earliest - self.loose[0].earliest), task.demand * task.duration, True
            )
            self.by_deadline.push(Keyed(task.latest + task.duration, place))
        self.envelope.build()
        sort_keyed(self.by_deadline.data, self.by_deadline.size)
        s.work += 20 * self.loose.size
        due = self.envelope.whole()
        while self.by_deadline.size:
            last = self.by_deadline.pop()
            if due.end > capacity * (last.key - self.loose[0].earliest):
                reason = self._reason(s, self.loose[due.first].earliest, last.key, -1, 0)
                return s.set_lb(self.capacity, capacity + 1, reason)
            self.envelope.remove(last.item, False)
        return True

    @cython.cfunc
    def _sum_compulsory_parts(self, s: Store) -> None:
        for index in range(self.loose.size):
            self.loose[index].sure_before = self._sure_before(self.loose[index].earliest)
        count: i64 = self.loose.size
        s.work += count * (count + 2 * self.compulsory.size) // 16

    @cython.cfunc
    def _sure_before(self, time: i64) -> i64:
        energy: i64 = 0
        for task in self.compulsory.each():
            energy += task.demand * max(0, min(task.sure_length, time - task.latest))
        return energy

    @cython.cfunc
    def _check_windows(self, s: Store, end: i64) -> bool:
        energy = self._sure_before(end)
        capacity, most = s.lb(self.capacity), s.ub(self.capacity)
        extra: i64 = 0
        hungriest: i32 = 0
        for index in range(self.loose.size - 1, -1, -1):
            task = self.loose.at(index)
            if task.earliest >= end:
                continue
            least: i64 = max(0, min(task.duration, end - task.latest))
            energy += task.demand * max(0, least - task.sure_length)
            inside: i64 = energy - task.sure_before
            length: i64 = end - task.earliest
            if inside > capacity * length:
                if not s.set_lb(self.capacity, ceil_div(inside, length), self._reason(s, task.earliest, end, -1, 0)):
                    return False
                capacity = s.lb(self.capacity)
            if self.pushes:
                if task.demand * (min(task.duration, length) - least) > extra:
                    extra, hungriest = task.demand * (min(task.duration, length) - least), index
                free: i64 = most * length - inside
                if extra > free and not self._push(s, self.loose[hungriest], task.earliest, end, free):
                    return False
        return True

    @cython.cfunc
    def _push(self, s: Store, task: Placement, begin: i64, end: i64, free: i64) -> bool:
        """The task can take only so much more of the window than it must."""
        start = self._start(task.task, task.duration)
        earliest = end - max(0, min(task.duration, end - task.latest)) - free // task.demand
        if earliest <= s.lb(start):
            return True
        return s.set_lb(start, earliest, self._reason(s, begin, end, 2 * task.task + self.backwards, task.duration))

    @cython.cfunc
    def _reason(self, s: Store, begin: i64, end: i64, pushed: i32, duration: i64) -> Reason:
        payload = s.note(-end if self.backwards else begin)
        s.note(-begin if self.backwards else end)
        s.note(pushed)
        s.note(duration)
        return Reason(self.id, payload)

    @cython.cfunc
    def _overlap(self, s: Store, index: i32, begin: i64, end: i64, when: i32) -> i64:
        """The least time that the task could spend in the window."""
        task = self.tasks.at(index)
        duration = s.lb_at(task.duration, when)
        early, late = s.lb_at(task.start, when) + duration - begin, end - s.ub_at(task.start, when)
        return max(0, min(duration, end - begin, early, late))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        begin, end, duration = s.notes[payload], s.notes[payload + 1], s.notes[payload + 3]
        pushed: i32 = s.notes[payload + 2]
        if pushed < 0:
            self._need_energy(s, begin, end, -1, (value_in(self.capacity, atom) - 1) * (end - begin) + 1, when)
            return
        task = self.tasks[pushed >> 1]
        bound, demand, capacity = value_in(task.start, atom), s.lb_at(task.demand, when), s.ub_at(self.capacity, when)
        overlap: i64 = bound + 1 + duration - begin if pushed & 1 else end - bound + 1
        overlap = min(overlap, duration)
        if pushed & 1:
            s.need_ub(task.start, end - overlap)
        else:
            s.need_lb(task.start, begin + overlap - duration)
        s.need_lb(task.duration, duration)
        s.need_lb(task.demand, demand)
        s.need_ub(self.capacity, capacity)
        self._need_energy(s, begin, end, pushed >> 1, capacity * (end - begin) + 1 - demand * overlap, when)

    @cython.cfunc
    def _need_energy(self, s: Store, begin: i64, end: i64, excluded: i32, wanted: i64, when: i32) -> None:
        spare = -wanted
        for index in range(self.tasks.size):
            if index != excluded:
                spare += s.lb_at(self.tasks[index].demand, when) * self._overlap(s, index, begin, end, when)
        s.work += 3 * self.tasks.size
        for index in range(self.tasks.size):
            if index == excluded:
                continue
            task = self.tasks[index]
            demand, overlap = s.lb_at(task.demand, when), self._overlap(s, index, begin, end, when)
            if demand * overlap <= spare:
                spare -= demand * overlap
                continue
            duration = s.lb_at(task.duration, when)
            need_within(s, task, duration, begin + overlap - duration, end - overlap)
            s.need_lb(task.demand, demand)
