"""A time table for so many tasks that pushing them all, whenever one is placed, would fill the memory.

`Timeline` keeps the profile and checks it. `FirstFit` moves a start only when the search is about to decide it.
"""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import COSTLY, DONE, RUN, Propagator
from fzn_pyprop.native import I64_MAX, Keyed, Ptr, Struct, Vec, i32, i64, sort_keyed, u8
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.skips import Shape, Skips, record, resume
from fzn_pyprop.propagators.scheduling.tasks import Part, Resource, need_within


class Step(Struct):
    """The profile has this height until the next step."""

    begin: i64
    height: i64
    users: i32
    """How many parts begin or end here."""


class Growth(Struct):
    task: i32
    before: Part


@cython.final
@cython.cclass
class Timeline(Resource):
    """Every task is present. A payload begins three notes: a task or -1 for the capacity, a time, a duration."""

    profile: Vec[Step]
    """The first and the last step lie beyond every task."""
    parts: Vec[Part]
    growths: Vec[Growth]
    kept: i64
    """How many of the growths backtracking has left. The others are undone when the profile is next read."""
    moved: Vec[i32]
    has_moved: Vec[u8]
    skips: Skips

    def __init__(self, context: Context, tasks: list[Any], capacity: Any) -> None:
        Resource.__init__(self, context, tasks, capacity)
        self.skips = Skips(self.tasks.size)
        self.parts.resize(self.tasks.size)
        self.has_moved.fill(self.tasks.size, True)
        self.profile.push(Step(-I64_MAX, 0, 1))
        self.profile.push(Step(I64_MAX, 0, 1))

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.priority = COSTLY
        for index in range(self.tasks.size):
            self.watch_task(s, index, index)
            self.moved.push(index)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        task = self.tasks.at(payload)
        if s.ub(task.start) >= s.lb(task.start) + s.lb(task.duration):
            return DONE
        if not self.has_moved[payload]:
            self.has_moved[payload] = True
            self.moved.push(payload)
        return RUN

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        self._undo(s)
        while self.moved.size:
            index: i32 = self.moved.pop()
            self.has_moved[index] = False
            task = self.tasks.at(index)
            duration = s.lb(task.duration)
            part = Part(s.ub(task.start), s.lb(task.start) + duration, s.lb(task.demand))
            if part.begin >= part.end or s.ub(task.demand) == 0:
                continue
            self._grow(s, index, part)
            peak = self._peak(s, part)
            height = self.profile[peak].height
            first, last = max(part.begin, self.profile[peak].begin), min(part.end, self.profile[peak + 1].begin) - 1
            time = first + (last - first) // 2
            if height > s.lb(self.capacity) and not s.set_lb(self.capacity, height, self._reason(s, -1, time, 0)):
                return False
            room = s.ub(self.capacity) - height + part.height
            if room < s.ub(task.demand) and not s.set_ub(task.demand, room, self._reason(s, index, time, duration)):
                return False
        return True

    @cython.cfunc
    def _undo(self, s: Store) -> None:
        while self.growths.size > self.kept:
            growth = self.growths.pop()
            self._replace(s, growth.task, growth.before)
            self.skips.forget()

    @cython.cfunc
    def _grow(self, s: Store, index: i32, part: Part) -> None:
        before = self.parts[index]
        if not part.height or (part.begin == before.begin and part.end == before.end and part.height == before.height):
            return
        if s.level:
            self.growths.push(Growth(index, before))
            s.save(cython.address(self.kept))
            self.kept = self.growths.size
        self._replace(s, index, part)

    @cython.cfunc
    def _replace(self, s: Store, index: i32, part: Part) -> None:
        before = self.parts[index]
        self.parts[index] = part
        if part.height:
            self._stack(s, part.begin, part.end, part.height, 1)
        if before.height:
            self._stack(s, before.begin, before.end, -before.height, -1)

    @cython.cfunc
    def _stack(self, s: Store, begin: i64, end: i64, height: i64, users: i32) -> None:
        first = self._split(s, begin)
        past = self._split(s, end)
        for step in range(first, past):
            self.profile[step].height += height
        s.work += 6 + ((past - first) >> 3)
        self._use(s, past, users)
        self._use(s, first, users)

    @cython.cfunc
    def _split(self, s: Store, time: i64) -> i32:
        step = self._step_at(time)
        if self.profile[step].begin == time:
            return step
        s.work += (self.profile.size - step) >> 5
        self.profile.insert(step + 1, Step(time, self.profile[step].height, 0))
        return step + 1

    @cython.cfunc
    def _use(self, s: Store, step: i32, users: i32) -> None:
        self.profile[step].users += users
        if not self.profile[step].users:
            steps, count = self.profile.data, self.profile.size - 1
            for later in range(step, count):
                steps[later] = steps[later + 1]
            self.profile.size = count
            s.work += (count - step) >> 5

    @cython.cfunc
    def _step_at(self, time: i64) -> i32:
        low: i32 = 0
        count: i32 = self.profile.size
        while count > 1:
            half = count >> 1
            low += half if self.profile[low + half].begin <= time else 0
            count -= half
        return low

    @cython.cfunc
    def _peak(self, s: Store, part: Part) -> i32:
        first = self._step_at(part.begin)
        peak, step = first, first + 1
        while self.profile[step].begin < part.end:
            if self.profile[step].height > self.profile[peak].height:
                peak = step
            step += 1
        s.work += 2 + ((step - first) >> 3)
        return peak

    @cython.cfunc
    def _others(self, index: i32, step: i32) -> i64:
        part = self.parts.at(index)
        own: i64 = part.height if part.begin <= self.profile[step].begin < part.end else 0
        return self.profile[step].height - own

    @cython.cfunc
    def first_fit(self, s: Store, index: i32, backwards: bool, position: i64) -> i64:
        """The first start from `position` on that has room, or one beyond the domain. Backwards, both are negated."""
        task = self.tasks.at(index)
        shape = Shape(s.lb(task.duration), max(0, s.ub(self.capacity) - s.lb(task.demand)), 0, 0, backwards)
        if shape.length == 0 or s.lb(task.demand) == 0:
            return position
        self._undo(s)
        if self.parts[index].height:
            return self._scan(s, index, shape, position)
        skip = self.skips.of(shape)
        found = self._scan(s, index, shape, resume(skip, position))
        record(skip, position, found)
        return found

    @cython.cfunc
    def _scan(self, s: Store, index: i32, shape: Shape, position: i64) -> i64:
        start, duration, allowed = self.tasks[index].start, shape.length, shape.breadth
        time = -position if shape.direction else position
        first = self._step_at(time + duration - 1 if shape.direction else time)
        step = first
        if shape.direction:
            while step > 0 and time >= s.lb(start) and self.profile[step + 1].begin > time:
                if self._others(index, step) > allowed:
                    time = self.profile[step].begin - duration
                step -= 1
        else:
            while time <= s.ub(start) and self.profile[step].begin < time + duration:
                if self._others(index, step) > allowed:
                    time = self.profile[step + 1].begin
                step += 1
        s.work += 3 + (abs(step - first) >> 2)
        return -time if shape.direction else time

    @cython.cfunc
    def _reason(self, s: Store, index: i32, time: i64, duration: i64) -> Reason:
        payload = s.note(index)
        s.note(time)
        s.note(duration)
        return Reason(self.id, payload)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        index: i32 = s.notes[payload]
        time, duration = s.notes[payload + 1], s.notes[payload + 2]
        if index < 0:
            self.need_height(s, index, time, time, value_in(self.capacity, atom), when)
            return
        task = self.tasks[index]
        demand = value_in(task.demand, atom) + 1
        need_within(s, task, duration, time + 1 - duration, time)
        height = self.need_height(s, index, time, time, s.ub_at(self.capacity, when) + 1 - demand, when)
        s.need_ub(self.capacity, height + demand - 1)


class Use(Struct):
    """A task whose start, or backwards its negation, is a signed variable plus `shift`."""

    timeline: Ptr[None]
    shift: i64
    task: i32
    next: i32
    backwards: bool


class Obstacle(Struct):
    """A time of constant height in which a use has no room."""

    begin: i64
    end: i64
    spare: i64
    """By how much the height could be less."""
    past: i64
    """The first value of the variable that clears it."""
    use: i32
    is_needed: bool


class Occupant(Struct):
    """A compulsory part, and the obstacles that it helps to make."""

    height: i64
    use: i32
    task: i32
    first: i32
    past: i32


@cython.final
@cython.cclass
class FirstFit(Propagator):
    """Raises a bound until its tasks have room on all their timelines, in one event. A payload is a signed variable."""

    _timelines: list[Timeline]
    _uses: Vec[Use]
    _first_uses: Vec[i32]
    """By signed variable. Use 0 ends a list."""
    _obstacles: Vec[Obstacle]
    _occupants: Vec[Occupant]
    _by_first_value: Vec[Keyed]
    _edges: Vec[Keyed]

    def __init__(self) -> None:
        self._timelines = []
        self._uses.resize(1)

    def serve(self, context: Context, timeline: Timeline) -> None:
        self._timelines.append(timeline)
        self._first_uses.resize(context.store.bounds.size)
        for index in range(timeline.tasks.size):
            start = timeline.tasks[index].start
            for side in range(0 if context.store.is_fixed(start) else 2):
                var: i32 = start.var ^ side
                if not self._first_uses[var]:
                    context.cache.deferred_bounds.append((var, self, var))
                shift = -start.offset if side else start.offset
                self._uses.push(Use(cython.cast(Ptr[None], timeline), shift, index, self._first_uses[var], side > 0))
                self._first_uses[var] = self._uses.size - 1

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        x = View(0, payload)
        value = s.lb(x)
        place: i32 = self._first_uses[payload]
        last_to_move = place
        while value <= s.ub(x):
            use = self._uses[place]
            fit = cython.cast(Timeline, use.timeline).first_fit(s, use.task, use.backwards, value + use.shift)
            if fit - use.shift > value:
                value, last_to_move = fit - use.shift, place
            place = use.next
            if not place:
                place = self._first_uses[payload]
            if place == last_to_move:
                break
        return s.set_lb(x, value, Reason(self.id, payload))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        x = View(0, payload)
        value = s.lb_at(x, when)
        s.need_lb(x, value)
        self._obstacles.clear()
        self._occupants.clear()
        self._by_first_value.clear()
        place: i32 = self._first_uses[payload]
        while place:
            self._list_obstacles(s, place, value, atom.value - 1, when)
            place = self._uses[place].next
        sort_keyed(self._by_first_value.data, self._by_first_value.size)
        rank: i32 = 0
        while value < atom.value:
            farthest: i32 = self._by_first_value[rank].item
            while rank < self._by_first_value.size and self._by_first_value[rank].key <= value:
                if self._obstacles[self._by_first_value[rank].item].past > self._obstacles[farthest].past:
                    farthest = self._by_first_value[rank].item
                rank += 1
            past: i64 = self._obstacles[farthest].past
            self._need_obstacle(s, self._obstacles.at(farthest), value, min(past, atom.value) - 1, when)
            value = past
        for occupant in self._occupants.each():
            self._need_occupant(s, occupant, when)

    @cython.cfunc
    def _list_obstacles(self, s: Store, place: i32, low: i64, high: i64, when: i32) -> None:
        """Those that the use met while its variable was in low..high."""
        use = self._uses[place]
        tasks = cython.cast(Timeline, use.timeline).tasks.data
        duration, demand = s.lb_at(tasks[use.task].duration, when), s.lb_at(tasks[use.task].demand, when)
        if duration == 0 or demand == 0:
            return
        allowed = max(0, s.ub_at(cython.cast(Timeline, use.timeline).capacity, when) - demand)
        earliest = -high - use.shift if use.backwards else low + use.shift
        self._list_occupants(s, place, earliest, earliest + high - low + duration, when)
        height: i64 = 0
        for index in range(self._edges.size):
            edge = self._edges[index]
            occupant = self._occupants.at(edge.item >> 1)
            if edge.item & 1:
                height, occupant.first = height + occupant.height, self._obstacles.size
            else:
                height, occupant.past = height - occupant.height, self._obstacles.size
            if height > allowed and self._edges[index + 1].key > edge.key:
                end: i64 = self._edges[index + 1].key
                first: i64 = 1 - end if use.backwards else edge.key + 1 - duration
                past: i64 = duration - edge.key if use.backwards else end
                self._by_first_value.push(Keyed(first - use.shift, self._obstacles.size))
                self._obstacles.push(Obstacle(edge.key, end, height - allowed - 1, past - use.shift, place, False))

    @cython.cfunc
    def _list_occupants(self, s: Store, place: i32, begin: i64, end: i64, when: i32) -> None:
        """Also sorts the times at which they begin (item 2 * occupant + 1) and end (2 * occupant) into `_edges`."""
        use = self._uses[place]
        tasks = cython.address(cython.cast(Timeline, use.timeline).tasks)
        self._edges.clear()
        for index in range(tasks.size):
            task = tasks[0].at(index)
            if s.ub(task.start) >= end or s.lb(task.start) + s.lb(task.duration) <= begin or index == use.task:
                continue
            first = max(begin, s.ub_at(task.start, when))
            past = min(end, s.lb_at(task.start, when) + s.lb_at(task.duration, when))
            height = s.lb_at(task.demand, when)
            if first < past and height > 0:
                self._edges.push(Keyed(first, 2 * self._occupants.size + 1))
                self._edges.push(Keyed(past, 2 * self._occupants.size))
                self._occupants.push(Occupant(height, place, index, 0, 0))
        sort_keyed(self._edges.data, self._edges.size)
        s.work += (tasks.size >> 2) + 8 * self._edges.size

    @cython.cfunc
    def _need_obstacle(self, s: Store, obstacle: Ptr[Obstacle], low: i64, high: i64, when: i32) -> None:
        """Cuts it down to what stops the values low..high."""
        use = self._uses[obstacle.use]
        task = cython.cast(Timeline, use.timeline).tasks[use.task]
        capacity = cython.cast(Timeline, use.timeline).capacity
        duration = s.lb_at(task.duration, when)
        earliest = -high - use.shift if use.backwards else low + use.shift
        obstacle.begin = min(obstacle.end - 1, earliest + duration - 1)
        obstacle.end = max(obstacle.begin + 1, earliest + high - low + 1)
        obstacle.is_needed = True
        s.need_lb(task.duration, duration)
        s.need_lb(task.demand, s.lb_at(task.demand, when))
        s.need_ub(capacity, s.ub_at(capacity, when))

    @cython.cfunc
    def _need_occupant(self, s: Store, occupant: Occupant, when: i32) -> None:
        begin: i64 = I64_MAX
        end: i64 = -I64_MAX
        for index in range(occupant.first, occupant.past):
            obstacle = self._obstacles.at(index)
            if obstacle.spare >= occupant.height:
                obstacle.spare -= occupant.height
            elif obstacle.is_needed:
                begin, end = min(begin, obstacle.begin), obstacle.end
        if begin < end:
            task = cython.cast(Timeline, self._uses[occupant.use].timeline).tasks[occupant.task]
            duration = s.lb_at(task.duration, when)
            need_within(s, task, duration, end - duration, begin)
            s.need_lb(task.demand, occupant.height)


def add_timeline(context: Context, tasks: list[Any], capacity: Any) -> None:
    cache = context.cache
    if cache.first_fit is None:
        cache.first_fit = FirstFit()
        context.add(cache.first_fit)
    timeline = Timeline(context, tasks, capacity)
    context.add(timeline)
    cache.first_fit.serve(context, timeline)
