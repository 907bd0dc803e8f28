"""Edge finding for reals that a model keeps apart in pairs. The rules are those of `scheduling/edge_finding.py`.

They add rows up, so that the starts between the first and the last cancel, and only those two take the tolerance.
"""

import cython

from fzn_pyprop.kernel.atoms import View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LAST, QUEUE
from fzn_pyprop.native import INFINITY, Keyed, Struct, Vec, f64, i32, rank_of, sort_keyed
from fzn_pyprop.propagators.floats.sums import epsilon, noted_reason
from fzn_pyprop.propagators.floats.system import REAL, bound_of_rank, rank_of_bound
from fzn_pyprop.propagators.floats.terms import Pace, Term, relative_tolerance
from fzn_pyprop.propagators.paced import Paced


class Window(Struct):
    """A task as seen in one direction of time, in which it starts at its signed variable plus the offset."""

    release: f64
    deadline: f64
    length: f64
    offset: f64
    load: f64
    """The total length of the tasks that are due, from this one on."""
    var: i32
    task: i32


@cython.final
@cython.cclass
class Machine(Paced):
    """Redundant, and quadratic. Explanations are written at once, into the notes."""

    starts: Vec[i32]
    lengths: Vec[f64]
    before: Vec[i32]
    """For tasks a and b, at `a * count + b`, a literal that puts a before b."""
    pace: Pace
    _tolerance: f64
    _by_release: Vec[Keyed]
    """The tasks in order, forwards and then backwards in time."""
    _windows: Vec[Window]
    _longest: f64

    def __init__(self, starts: list[int], lengths: list[float], before: list[int], pace: Pace) -> None:
        self.pace, self.priority = pace, LAST
        for task in range(len(starts)):
            self.starts.push(starts[task])
            self.lengths.push(lengths[task])
            self._longest = max(self._longest, self.lengths.last())
        for literal in before:
            self.before.push(literal)
        for index in range(2 * self.starts.size):
            self._by_release.push(Keyed(0, index % self.starts.size))
        self._tolerance = relative_tolerance() + (self.starts.size + 16) * epsilon()

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for var in self.starts.each():
            self.on_bounds(s, View(0, var), QUEUE)

    @cython.cfunc
    def filter(self, s: Store) -> bool:
        return self._filter(s, False) and self._filter(s, True)

    @cython.cfunc
    def _filter(self, s: Store, backwards: bool) -> bool:
        self._read_windows(s, backwards)
        for place in range(self._windows.size):
            s.work += 2 + self._windows.size // 4
            if self._windows[place].deadline < INFINITY and not self._find_edges(s, self._windows[place].deadline):
                return False
            if not self._follow_predecessors(s, place, backwards):
                return False
        return True

    @cython.cfunc
    def _read_windows(self, s: Store, backwards: bool) -> None:
        order = self._by_release.at(self.starts.size if backwards else 0)
        for index in range(self.starts.size):
            order[index].key = rank_of(self._window(s, order[index].item, backwards).release)
        sort_keyed(order, self.starts.size)
        self._windows.clear()
        for index in range(self.starts.size):
            self._windows.push(self._window(s, order[index].item, backwards))

    @cython.inline
    def _window(self, s: Store, task: i32, backwards: bool) -> Window:
        var: i32 = self.starts[task] ^ backwards
        length: f64 = self.lengths[task]
        offset: f64 = -length if backwards else 0
        low: f64 = min(bound_of_rank(s.bounds[var]), 1e300)
        high: f64 = max(-bound_of_rank(s.bounds[var ^ 1]), -1e300)
        deadline: f64 = high + (offset + length) + self._tolerance * (abs(high) + length)
        return Window(low + offset, deadline, length, offset, 0, var, task)

    @cython.inline
    def _finish(self, release: f64, load: f64) -> f64:
        """Early enough to cover the rounding here and in the explanation."""
        return release + load - self._tolerance * (abs(release) + load)

    @cython.cfunc
    def _find_edges(self, s: Store, deadline: f64) -> bool:
        """A task that cannot end by the deadline along with those that are due comes after them all."""
        windows = self._windows.data
        load: f64 = 0
        finish: f64 = -INFINITY
        critical: i32 = 0
        for place in range(self._windows.size - 1, -1, -1):
            if windows[place].deadline <= deadline:
                load += windows[place].length
                end: f64 = self._finish(windows[place].release, load)
                if end > deadline:
                    first: i32 = s.needs.size
                    self._need_due(s, place, deadline, end)
                    return s.fail(noted_reason(s, first))
                if end > finish:
                    finish, critical = end, place
            windows[place].load = load
        if finish + self._longest <= deadline:
            return True
        crowded: i32 = -1
        for place in range(self._windows.size):
            window = windows[place]
            if window.release >= finish:
                break
            own_end: f64 = window.release + window.load
            is_later: bool = crowded < 0 or own_end > windows[crowded].release + windows[crowded].load
            if window.deadline <= deadline:
                crowded = place if is_later else crowded
                continue
            earliest: i32 = place if is_later else crowded
            end = self._finish(windows[earliest].release, windows[earliest].load + window.length)
            if end > deadline and self._is_gain(s, place, finish):
                first = s.needs.size
                self._need_released(s, place, windows[earliest].release)
                self._need_due(s, earliest, deadline, end)
                if critical != earliest:
                    self._need_due(s, critical, deadline, end)
                if not self._delay(s, place, finish, first):
                    return False
        return True

    @cython.cfunc
    def _follow_predecessors(self, s: Store, later: i32, backwards: bool) -> bool:
        load: f64 = 0
        finish: f64 = self._windows[later].release
        critical: i32 = -1
        for place in range(self._windows.size - 1, -1, -1):
            if s.is_true(self._precedence(place, later, backwards)):
                load += self._windows[place].length
                end: f64 = self._finish(self._windows[place].release, load)
                if end > finish:
                    finish, critical = end, place
        if critical < 0 or not self._is_gain(s, later, finish):
            return True
        first: i32 = s.needs.size
        for place in range(critical, self._windows.size):
            if s.is_true(self._precedence(place, later, backwards)):
                s.need_literal(self._precedence(place, later, backwards))
                self._need_released(s, place, self._windows[critical].release)
        return self._delay(s, later, finish, first)

    @cython.inline
    def _precedence(self, earlier: i32, later: i32, backwards: bool) -> i32:
        a, b = self._windows[earlier].task, self._windows[later].task
        return self.before[b * self.starts.size + a if backwards else a * self.starts.size + b]

    @cython.cfunc
    def _need_due(self, s: Store, first: i32, deadline: f64, end: f64) -> None:
        """Needs the due tasks from `first` on to lie between that one's release and the end."""
        for place in range(first, self._windows.size):
            window = self._windows[place]
            if window.deadline <= deadline:
                self._need_released(s, place, self._windows[first].release)
                _need_at_least(s, window.var ^ 1, window.offset + window.length - end)

    @cython.inline
    def _need_released(self, s: Store, place: i32, release: f64) -> None:
        _need_at_least(s, self._windows[place].var, release - self._windows[place].offset)

    @cython.inline
    def _bound_for(self, place: i32, start: f64) -> f64:
        """On the task's variable."""
        return start - self._windows[place].offset * (1 - self._tolerance)

    @cython.inline
    def _is_gain(self, s: Store, place: i32, start: f64) -> bool:
        bound: f64 = self._bound_for(place, start)
        return bound - self.pace.least_step(bound, bound, True) > bound_of_rank(s.bounds[self._windows[place].var])

    @cython.cfunc
    def _delay(self, s: Store, place: i32, start: f64, first_need: i32) -> bool:
        term = Term(1, self._windows[place].var ^ 1, REAL)
        reason = noted_reason(s, first_need)
        return self.pace.narrow(s, term, -self._bound_for(place, start), self.pace.fine_moves, reason)


@cython.inline
def _need_at_least(s: Store, var: i32, bound: f64) -> None:
    """Rounding may have taken the bound past the present one that it came from."""
    s.need_lb(View(0, var), min(rank_of_bound(bound), s.bounds[var]))
