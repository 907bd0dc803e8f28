"""What sets of tasks that run one at a time imply, beyond what pairs do."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, minus, shifted
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LAST, Summand
from fzn_pyprop.native import I64_MAX, Keyed, Ptr, Struct, Vec, i32, i64, sort_keyed
from fzn_pyprop.propagators.linear.rows import add, end_row
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.envelope import Envelope
from fzn_pyprop.propagators.scheduling.tasks import Resource


class Window(Struct):
    """A task cut to its least duration, as seen in one direction of time."""

    start: View
    release: i64
    deadline: i64
    length: i64
    task: i32
    is_present: bool


@cython.final
@cython.cclass
class EdgeFinding(Resource):
    """Redundant: overload and edge finding and, in quadratic time, how long a task's known predecessors take.

    A run costs far more than its few explanations, so those are written at once, into the notes.
    """

    before: Vec[i32]
    """Empty, or for tasks a and b, at `a * count + b`, a literal that puts a before b."""
    by_release: Vec[Keyed]
    """The tasks in order, forwards and then backwards in time."""
    windows: Vec[Window]
    longest: i64
    envelope: Envelope
    """None for a few tasks, where a scan for each deadline is faster."""
    by_deadline: Vec[Keyed]

    def __init__(self, context: Context, tasks: list[Any], before: list[int]) -> None:
        Resource.__init__(self, context, tasks, 1)
        self.priority = LAST
        if len(tasks) > context.parameters.most_tasks_scanned_for_edges:
            self.envelope = Envelope()
        for literal in before:
            self.before.push(literal)
        for index in range(2 * self.tasks.size):
            self.by_release.push(Keyed(0, index % self.tasks.size))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if s.level and self.is_resting():
            return True
        events = s.trail.size
        consistent = self._sweep(s, False) and self._sweep(s, True)
        self.record_run(not consistent, s.trail.size > events)
        return consistent

    @cython.cfunc
    def _sweep(self, s: Store, backwards: bool) -> bool:
        self._read_windows(s, backwards)
        s.work += self.tasks.size >> 1
        is_scanned: bool = self.envelope is None
        if not (is_scanned or self._find_all_edges(s)):
            return False
        for place in range(self.windows.size if is_scanned or self.before.size else 0):
            if not self.windows[place].is_present:
                continue
            s.work += 1 + self.windows.size // (8 if is_scanned else 16)
            if is_scanned and not self._find_edges(s, self.windows[place].deadline):
                return False
            if self.before.size and not self._follow_predecessors(s, place, backwards):
                return False
        return True

    @cython.cfunc
    def _read_windows(self, s: Store, backwards: bool) -> None:
        order = self.by_release.at(self.tasks.size if backwards else 0)
        for index in range(self.tasks.size):
            task = self.tasks.at(order[index].item)
            order[index].key = -s.ub(task.start) - s.lb(task.duration) if backwards else s.lb(task.start)
        sort_keyed(order, self.tasks.size)
        self.windows.clear()
        self.longest = 0
        for index in range(self.tasks.size):
            task = self.tasks.at(order[index].item)
            length = s.lb(task.duration)
            if length > 0 and not s.is_false(task.present):
                start = minus(shifted(task.start, length)) if backwards else task.start
                self.longest = max(self.longest, length)
                self.windows.push(
                    Window(start, s.lb(start), s.ub(start) + length, length, order[index].item, s.is_true(task.present))
                )

    @cython.cfunc
    def _is_due(self, place: i32, deadline: i64) -> bool:
        return self.windows[place].deadline <= deadline and self.windows[place].is_present

    @cython.cfunc
    def _find_edges(self, s: Store, deadline: i64) -> bool:
        """A task that cannot end by the deadline along with those that are due comes after them all."""
        total: i64 = 0
        finish: i64 = -I64_MAX
        critical: i32 = 0
        for place in range(self.windows.size - 1, -1, -1):
            if self._is_due(place, deadline):
                total += self.windows[place].length
                if self.windows[place].release + total > finish:
                    finish, critical = self.windows[place].release + total, place
                    if finish > deadline:
                        return self._fail(s, place, deadline, finish)
        if finish + self.longest <= deadline:
            return True
        crowded_end: i64 = -I64_MAX
        crowded: i32 = 0
        for place in range(self.windows.size):
            window = self.windows.at(place)
            if window.release >= finish:
                break
            own_end: i64 = window.release + total
            if self._is_due(place, deadline):
                if own_end > crowded_end:
                    crowded_end, crowded = own_end, place
                total -= window.length
                continue
            end: i64 = max(own_end, crowded_end) + window.length
            first = place if own_end > crowded_end else crowded
            if end > deadline and not self._put_last(s, place, first, critical, deadline, end, finish):
                return False
        return True

    @cython.cfunc
    def _find_all_edges(self, s: Store) -> bool:
        """`_find_edges` for every deadline, in n log n. The tasks that are due are members, and the others guests."""
        self.envelope.reset(self.windows.size)
        self.by_deadline.clear()
        for place in range(self.windows.size):
            window = self.windows.at(place)
            self.envelope.put(place, window.release, window.length, window.is_present)
            if window.is_present:
                self.by_deadline.push(Keyed(window.deadline, place))
        self.envelope.build()
        sort_keyed(self.by_deadline.data, self.by_deadline.size)
        s.work += 2 * self.windows.size + 8 * self.by_deadline.size
        due = self.envelope.whole()
        while self.by_deadline.size:
            deadline = self.by_deadline.last().key
            if due.end > deadline:
                return self._fail(s, due.first, deadline, due.end)
            while due.latest_end > deadline:
                if not self._put_last(
                    s, due.latest_guest, due.latest_first, due.first, deadline, due.latest_end, due.end
                ):
                    return False
                self.envelope.remove(due.latest_guest, False)
            while self.by_deadline.size and self.by_deadline.last().key == deadline:
                self.envelope.remove(self.by_deadline.pop().item, True)
        return True

    @cython.cfunc
    def _fail(self, s: Store, first: i32, deadline: i64, finish: i64) -> bool:
        mark = s.needs.size
        self._need_due(s, first, self.windows[first].release, deadline, finish - 1)
        return s.fail(self._reason(s, mark))

    @cython.cfunc
    def _put_last(self, s: Store, place: i32, first: i32, critical: i32, deadline: i64, end: i64, finish: i64) -> bool:
        """With the due tasks from `first` on, the task lasts until `end`. Those from `critical` on take to `finish`."""
        window = self.windows[place]
        task = self.tasks[window.task]
        if window.is_present:
            if s.lb(window.start) >= finish:
                return True
        elif window.deadline >= end or s.is_false(task.present):
            return True
        mark = s.needs.size
        s.need_lb(task.duration, window.length)
        s.need_lb(window.start, self.windows[first].release)
        self._need_due(s, first, self.windows[first].release, deadline, end - 1)
        if not window.is_present:
            s.need_ub(window.start, end - 1 - window.length)
            return s.set_literal(task.present ^ 1, self._reason(s, mark))
        s.need_literal(task.present)
        if critical != first:
            self._need_due(s, critical, self.windows[critical].release, deadline, end - 1)
        return s.set_lb(window.start, finish, self._reason(s, mark))

    @cython.cfunc
    def _need_due(self, s: Store, first: i32, begin: i64, deadline: i64, end: i64) -> None:
        """Needs the due tasks from `first` on to lie between `begin` and `end`."""
        for place in range(first, self.windows.size):
            if self._is_due(place, deadline):
                self._need_released(s, place, begin)
                s.need_ub(self.windows[place].start, end - self.windows[place].length)

    @cython.cfunc
    def _need_released(self, s: Store, place: i32, begin: i64) -> None:
        window = self.windows.at(place)
        s.need_literal(self.tasks[window.task].present)
        s.need_lb(self.tasks[window.task].duration, window.length)
        s.need_lb(window.start, begin)

    @cython.cfunc
    def _precedence(self, earlier: i32, later: i32, backwards: bool) -> i32:
        a, b = self.windows[earlier].task, self.windows[later].task
        return self.before[b * self.tasks.size + a if backwards else a * self.tasks.size + b]

    @cython.inline
    def _critical_predecessor(self, s: Store, later: i32, backwards: bool, finish: Ptr[i64]) -> i32:
        """The place from which on the known predecessors end latest, if that is after `finish`, which it raises."""
        total: i64 = 0
        critical: i32 = -1
        for place in range(self.windows.size - 1, -1, -1):
            if s.is_true(self._precedence(place, later, backwards)) and self.windows[place].is_present:
                total += self.windows[place].length
                if self.windows[place].release + total > finish[0]:
                    finish[0], critical = self.windows[place].release + total, place
        return critical

    @cython.cfunc
    def _follow_predecessors(self, s: Store, later: i32, backwards: bool) -> bool:
        window = self.windows[later]
        if s.is_fixed(window.start):
            return True
        finish = s.lb(window.start)
        critical = self._critical_predecessor(s, later, backwards, cython.address(finish))
        if critical < 0:
            return True
        spare = max(0, finish - s.ub(window.start) - 1)
        mark = s.needs.size
        if backwards:
            s.need_lb(self.tasks[window.task].duration, window.length)
        for place in range(critical, self.windows.size):
            literal = self._precedence(place, later, backwards)
            if s.is_true(literal) and self.windows[place].is_present:
                s.need_literal(literal)
                self._need_released(s, place, self.windows[critical].release - spare)
        return s.set_lb(window.start, finish - spare, self._reason(s, mark))

    @cython.cfunc
    def _reason(self, s: Store, mark: i32) -> Reason:
        """Moves what was needed since `mark` into the notes."""
        payload = s.note(s.needs.size - mark)
        s.work += s.needs.size - mark
        while s.needs.size > mark:
            need = s.needs.pop()
            s.note(need.value)
            s.note(need.var)
            s.note(need.kind)
        return Reason(self.id, payload)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        for index in range(s.notes[payload]):
            note = s.notes.at(payload + 1 + 3 * index)
            s.needs.push(Atom(note[0], note[1], note[2]))

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        """A task starts the total length of some predecessors after whichever of them is first."""
        for direction in range(2 if self.before.size else 0):
            backwards: bool = direction == 1
            self._read_windows(s, backwards)
            for later in range(self.windows.size):
                if self.windows[later].start.var == var and self.windows[later].is_present:
                    self._state_predecessors(s, later, backwards, row)
                    return

    @cython.cfunc
    def _state_predecessors(self, s: Store, later: i32, backwards: bool, row: Ptr[Vec[Summand]]) -> None:
        finish: i64 = -I64_MAX
        critical = self._critical_predecessor(s, later, backwards, cython.address(finish))
        if critical < 0:
            return
        window = self.windows[later]
        s.need_lb(self.tasks[window.task].duration, window.length)
        for place in range(critical, self.windows.size):
            literal = self._precedence(place, later, backwards)
            if s.is_true(literal) and self.windows[place].is_present:
                s.need_literal(literal)
                self._need_released(s, place, -I64_MAX)
                add(row, 1, self.windows[place].start)
                add(row, -1, window.start)
                end_row(row, self.windows[critical].release - finish)
