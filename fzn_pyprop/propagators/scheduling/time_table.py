"""The profile of the compulsory parts of tasks, and what it leaves room for."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import COSTLY, DONE, RUN, Summand
from fzn_pyprop.native import I64_MAX, Keyed, Ptr, Struct, Vec, i32, i64, sort_keyed, u8
from fzn_pyprop.propagators.linear.rows import add, state_not_above
from fzn_pyprop.propagators.scheduling.tasks import Part, Resource, need_within

# A payload is the first of four notes: one of these rules, a task, a time, and the duration that the rule assumed.
RAISES_CAPACITY: Final[i32] = 0
DELAYS: Final[i32] = 1
ADVANCES: Final[i32] = 2
SHORTENS: Final[i32] = 3
LOWERS_DEMAND: Final[i32] = 4

MOST_STEPS: Final[i32] = 4
"""A task crosses a segment in steps that one point in time explains, unless that would take more than this."""


class Segment(Struct):
    """It ends where the next begins."""

    begin: i64
    height: i64


@cython.final
@cython.cclass
class TimeTable(Resource):
    """Every task is present. The profile is rebuilt only when a compulsory part has grown, or after backtracking."""

    profile: Vec[Segment]
    """The first and the last segment have height 0, and reach beyond every task; one more closes the array."""
    parts: Vec[Part]
    peak: i32
    steps: Vec[Keyed]
    """When compulsory parts begin (item 2 * task + 1) and end (2 * task), in the order of the last build."""
    listed: Vec[u8]
    """Whether a task is in `steps`."""
    moved: Vec[i32]
    has_moved: Vec[u8]
    grown: bool
    builds: i64
    valid_build: i64
    """Restored on backtracking, and then no longer equal to `builds`."""

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.priority = COSTLY
        self.parts.resize(self.tasks.size)
        self.listed.resize(self.tasks.size)
        self.has_moved.resize(self.tasks.size)
        self.grown = True
        for index in range(self.tasks.size):
            self.watch_task(s, index, index)
        self.on_upper(s, self.capacity, self.tasks.size)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if self.grown or payload == self.tasks.size:
            self.grown = True
            return RUN
        task = self.tasks.at(payload)
        if s.ub(task.start) < s.lb(task.start) + s.lb(task.duration) and s.lb(task.demand) > 0:
            self.grown = True
        elif self.valid_build == self.builds and s.ub(task.demand) <= self._room(s, self.peak):
            return DONE
        elif not self.has_moved[payload]:
            self.has_moved[payload] = True
            self.moved.push(payload)
        return RUN

    @cython.cfunc
    def _room(self, s: Store, segment: i32) -> i64:
        return s.ub(self.capacity) - self.profile[segment].height

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        grown = self.grown
        self.grown = False
        if grown or self.valid_build != self.builds:
            self._build(s)
        peak = self.profile[self.peak]
        if peak.height > s.lb(self.capacity):
            middle = peak.begin + (self.profile[self.peak + 1].begin - peak.begin - 1) // 2
            if not s.set_lb(self.capacity, peak.height, self._reason(s, RAISES_CAPACITY, -1, middle, 0)):
                return False
        while self.moved.size:
            index: i32 = self.moved.pop()
            self.has_moved[index] = False
            if not grown and not self._filter(s, index):
                return False
        if grown:
            for index in range(self.tasks.size):
                if not self._filter(s, index):
                    return False
        return True

    @cython.cfunc
    def _build(self, s: Store) -> None:
        s.save(cython.address(self.valid_build))
        self.builds += 1
        self.valid_build = self.builds
        self._sort_steps(s)
        self.profile.clear()
        self.profile.push(Segment(-I64_MAX, 0))
        self.peak = 0
        height: i64 = 0
        for index in range(self.steps.size):
            step = self.steps[index]
            height += self.parts[step.item >> 1].height if step.item & 1 else -self.parts[step.item >> 1].height
            if index + 1 == self.steps.size or self.steps[index + 1].key != step.key:
                if height > self.profile[self.peak].height:
                    self.peak = self.profile.size
                self.profile.push(Segment(step.key, height))
        self.profile.push(Segment(I64_MAX, 0))
        s.work += (self.tasks.size >> 2) + (self.steps.size >> 1)

    @cython.cfunc
    def _sort_steps(self, s: Store) -> None:
        for index in range(self.tasks.size):
            task = self.tasks.at(index)
            part = Part(s.ub(task.start), s.lb(task.start) + s.lb(task.duration), s.lb(task.demand))
            if part.begin >= part.end or part.height == 0:
                part = Part(0, 0, 0)
            elif not self.listed[index]:
                self.steps.push(Keyed(0, 2 * index + 1))
                self.steps.push(Keyed(0, 2 * index))
            self.listed[index] = part.height > 0
            self.parts[index] = part
        kept: i32 = 0
        for index in range(self.steps.size):
            item = self.steps[index].item
            part = self.parts[item >> 1]
            if part.height:
                self.steps[kept] = Keyed(part.begin if item & 1 else part.end, item)
                kept += 1
        self.steps.size = kept
        sort_keyed(self.steps.data, kept)

    @cython.cfunc
    def _segment_at(self, time: i64) -> i32:
        low: i32 = 0
        count: i32 = self.profile.size
        while count > 1:
            half = count >> 1
            low += half if self.profile[low + half].begin <= time else 0
            count -= half
        return low

    @cython.cfunc
    def _others(self, index: i32, segment: i32) -> i64:
        """The segment's height without the task's own part."""
        part = self.parts.at(index)
        own: i64 = part.height if part.begin <= self.profile[segment].begin < part.end else 0
        return self.profile[segment].height - own

    @cython.cfunc
    def _filter(self, s: Store, index: i32) -> bool:
        task = self.tasks.at(index)
        if s.ub(task.demand) <= self._room(s, self.peak):
            return True
        duration, demand = s.lb(task.duration), s.lb(task.demand)
        if demand > 0:
            allowed = s.ub(self.capacity) - demand
            if duration > 0 and not s.is_fixed(task.start):
                s.work += 2
                if not (self._delay(s, index, duration, allowed) and self._advance(s, index, duration, allowed)):
                    return False
            if not s.is_fixed(task.duration) and not self._shorten(s, index, allowed):
                return False
        return s.is_fixed(task.demand) or self._lower_demand(s, index, duration)

    @cython.cfunc
    def _delay(self, s: Store, index: i32, duration: i64, allowed: i64) -> bool:
        start = self.tasks[index].start
        segment = self._segment_at(s.lb(start))
        while self.profile[segment].begin < s.lb(start) + duration:
            if self.profile[segment].height > max(allowed, 0) and self._others(index, segment) > allowed:
                begin, end = self.profile[segment].begin, self.profile[segment + 1].begin
                while s.lb(start) < end:
                    target = min(end, s.lb(start) + duration)
                    if not s.learning or end - target > MOST_STEPS * duration:
                        target = end
                    if not s.set_lb(start, target, self._reason(s, DELAYS, index, begin, duration)):
                        return False
            segment += 1
        return True

    @cython.cfunc
    def _advance(self, s: Store, index: i32, duration: i64, allowed: i64) -> bool:
        start = self.tasks[index].start
        segment = self._segment_at(s.ub(start) + duration - 1)
        while segment > 0 and self.profile[segment + 1].begin > s.ub(start):
            if self.profile[segment].height > max(allowed, 0) and self._others(index, segment) > allowed:
                begin, end = self.profile[segment].begin, self.profile[segment + 1].begin
                while s.ub(start) + duration > begin:
                    target = max(begin, s.ub(start))
                    if not s.learning or target - begin > MOST_STEPS * duration:
                        target = begin
                    if not s.set_ub(start, target - duration, self._reason(s, ADVANCES, index, end - 1, duration)):
                        return False
            segment -= 1
        return True

    @cython.cfunc
    def _shorten(self, s: Store, index: i32, allowed: i64) -> bool:
        """The task must end by the first time without room that it cannot start after."""
        task = self.tasks.at(index)
        earliest, latest = s.lb(task.start), s.ub(task.start)
        horizon = earliest + s.ub(task.duration)
        if latest >= horizon:
            return True
        s.work += 2
        segment = self._segment_at(latest)
        while self.profile[segment].begin < horizon:
            if self._others(index, segment) > allowed:
                time = max(latest, self.profile[segment].begin)
                return s.set_ub(task.duration, time - earliest, self._reason(s, SHORTENS, index, time, 0))
            segment += 1
        return True

    @cython.cfunc
    def _lower_demand(self, s: Store, index: i32, duration: i64) -> bool:
        task = self.tasks.at(index)
        begin, end = s.ub(task.start), s.lb(task.start) + duration
        if begin >= end:
            return True
        s.work += 2
        segment = self._segment_at(begin)
        while self.profile[segment].begin < end:
            room = s.ub(self.capacity) - self._others(index, segment)
            if room < s.ub(task.demand):
                first, last = max(begin, self.profile[segment].begin), min(end, self.profile[segment + 1].begin) - 1
                reason = self._reason(s, LOWERS_DEMAND, index, first + (last - first) // 2, duration)
                if not s.set_ub(task.demand, room, reason):
                    return False
            segment += 1
        return True

    @cython.cfunc
    def _reason(self, s: Store, rule: i32, index: i32, time: i64, duration: i64) -> Reason:
        payload = s.note(rule)
        s.note(index)
        s.note(time)
        s.note(duration)
        return Reason(self.id, payload)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        rule, time, duration = s.notes[payload], s.notes[payload + 2], s.notes[payload + 3]
        index: i32 = s.notes[payload + 1]
        if rule == RAISES_CAPACITY:
            self.need_height(s, index, time, time, value_in(self.capacity, atom), when)
            return
        task = self.tasks[index]
        first, last = time, time
        if rule == LOWERS_DEMAND:
            demand = value_in(task.demand, atom) + 1
            need_within(s, task, duration, time + 1 - duration, time)
        else:
            demand = s.lb_at(task.demand, when)
            s.need_lb(task.demand, demand)
            s.need_lb(task.duration, duration)
        if rule == DELAYS:
            last = max(time, value_in(task.start, atom) - 1)
            first = min(last, s.lb_at(task.start, when) + duration - 1)
            s.need_lb(task.start, first + 1 - duration)
        elif rule == ADVANCES:
            first = min(time, value_in(task.start, atom) + duration)
            last = max(first, s.ub_at(task.start, when))
            s.need_ub(task.start, last)
        elif rule == SHORTENS:
            s.need_ub(task.start, time)
            s.need_lb(task.start, time - value_in(task.duration, atom))
        capacity = s.ub_at(self.capacity, when)
        height = self.need_height(s, index, first, last, capacity + 1 - demand, when)
        s.need_ub(self.capacity, height + demand - 1)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        """A task that was moved off a time without room lies wholly beyond one of the tasks that fill it."""
        rule, time = s.notes[payload], s.notes[payload + 2]
        if rule != DELAYS and rule != ADVANCES:
            return
        index: i32 = s.notes[payload + 1]
        task = self.tasks[index]
        duration = s.lb(task.duration)
        # Any time that the task was pushed over will do, and the last one brings in the fewest tasks.
        time = max(time, s.lb(task.start) - 1) if rule == DELAYS else min(time, s.ub(task.start) + duration)
        first_row = row.size
        room = s.ub(self.capacity) - s.lb(task.demand)
        for place in range(self.tasks.size):
            other = self.tasks[place]
            length = s.lb(other.duration)
            if place != index and s.ub(other.start) <= time < s.lb(other.start) + length and s.lb(other.demand) > 0:
                room -= s.lb(other.demand)
                need_within(s, other, length, time + 1 - length, time)
                s.need_lb(other.demand, s.lb(other.demand))
                earlier = other if rule == DELAYS else task
                add(row, 1, earlier.duration)
                state_not_above(row, earlier.start, task.start if rule == DELAYS else other.start)
        s.need_ub(self.capacity, s.ub(self.capacity))
        s.need_lb(task.demand, s.lb(task.demand))
        s.need_lb(task.duration, duration)
        if rule == DELAYS:
            s.need_lb(task.start, time + 1 - duration)
        else:
            s.need_ub(task.start, time)
        if room >= 0:
            row.size = first_row
