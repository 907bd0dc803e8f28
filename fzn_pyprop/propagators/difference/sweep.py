"""Propagate differences in dependency order, and find positive cycles, by the method of Goldberg and Radzik.

The engine tells events first in, first out, which can move each bound of a chain as often as the chain is long.
A pass here searches depth first along the arcs that are violated or tight, and then pushes in topological order. Among
such arcs, a cycle with a violated one is positive.

No graph is stored: a bound's arcs are what the propagators with a trigger on it list.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import View
from fzn_pyprop.kernel.domains.store import FIXING, Store
from fzn_pyprop.kernel.propagator import LAST, Propagator, Push, Queue
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64

OFF_PATH: Final[i32] = -1
MOST_VISITS: Final[i32] = 8
"""For each bound, on average. More show a cycle that the search does not see, such as one with rounding."""


class Frame(Struct):
    """A bound on the path of the search. Its arcs lie in `_arcs` from `first` on, up to those of the next frame."""

    var: i32
    first: i32
    following: i32
    violated: i32
    """How many arcs on the path to it are violated."""


class Mark(Struct):
    visit: i64
    """The last pass that reached the bound."""
    depth: i32


@cython.final
@cython.cclass
class Sweep:
    cycle: Vec[Push]
    """The arcs of a cycle that `run` has found, in order; else empty."""
    pushed: i64
    """How many bounds the last run moved."""
    _seeds: Vec[i32]
    _order: Vec[i32]
    _arcs: Vec[Push]
    _path: Vec[Frame]
    _marks: Vec[Mark]
    _pass: i64
    _first_pass: i64
    _visits_left: i64

    @cython.cfunc
    def run(self, s: Store, queue: Queue) -> None:
        """Start from all that waits: the events not yet told, and the variables of the queued propagators."""
        self.cycle.clear()
        self.pushed = 0
        self._marks.resize(s.sides.size)
        self._gather_seeds(s, queue)
        self._first_pass = self._pass + 1
        self._visits_left = 0
        while self._seeds.size and self._visits_left >= 0:
            self._pass += 1
            self._order.clear()
            for var in self._seeds.each():
                if self._marks[var].visit != self._pass and self._has_violated_arc(s, var) and not self._search(s, var):
                    return
            if not self._push_in_order(s):
                return

    @cython.cfunc
    def _gather_seeds(self, s: Store, queue: Queue) -> None:
        self._seeds.clear()
        self._pass += 1
        for position in range(s.head, s.trail.size):
            if s.trail[position].kind <= FIXING:
                self._add_seed(s.trail[position].var)
        s.work += s.trail.size - s.head
        for priority in range(LAST + 1):
            address: Ptr[None] = queue.fronts[priority]
            while address != cython.NULL:
                for index in cython.cast(Propagator, address).scope.each():
                    self._add_seed(2 * index)
                    self._add_seed(2 * index + 1)
                s.work += 1 + cython.cast(Propagator, address).scope.size
                address = cython.cast(Propagator, address).next_in_queue

    @cython.cfunc
    def _add_seed(self, var: i32) -> None:
        if self._marks[var].visit != self._pass:
            self._marks[var].visit = self._pass
            self._seeds.push(var)

    @cython.cfunc
    def _list_arcs(self, s: Store, var: i32) -> None:
        s.work += 1 + s.subscribers_of(var).triggers.size
        for trigger in s.subscribers_of(var).triggers.each():
            if not s.is_false(trigger.guard):
                cython.cast(Propagator, trigger.propagator).list_pushes(
                    s, trigger.payload, var, cython.address(self._arcs)
                )

    @cython.cfunc
    def _has_violated_arc(self, s: Store, var: i32) -> bool:
        self._arcs.clear()
        self._list_arcs(s, var)
        for arc in self._arcs.each():  # noqa: SIM110 (a generator is not C)
            if arc.value > s.bounds[arc.var]:
                return True
        return False

    @cython.cfunc
    def _enter(self, s: Store, var: i32, violated: i32) -> None:
        self._visits_left += MOST_VISITS if self._marks[var].visit < self._first_pass else -1
        self._marks[var] = Mark(self._pass, self._path.size)
        self._path.push(Frame(var, self._arcs.size, self._arcs.size, violated))
        self._list_arcs(s, var)

    @cython.cfunc
    def _search(self, s: Store, seed: i32) -> bool:
        """Append the bounds that the seed reaches to `_order`, each after those that it pushes. False on a cycle."""
        self._arcs.clear()
        self._path.clear()
        self._enter(s, seed, 0)
        while self._path.size:
            frame = self._path.at(self._path.size - 1)
            if frame.following == self._arcs.size:
                self._marks[frame.var].depth = OFF_PATH
                self._order.push(frame.var)
                self._arcs.size = frame.first
                self._path.size -= 1
                continue
            arc = self._arcs[frame.following]
            frame.following += 1
            violated: i32 = frame.violated + (arc.value > s.bounds[arc.var])
            mark = self._marks[arc.var]
            if mark.visit != self._pass:
                self._enter(s, arc.var, violated)
            elif mark.depth != OFF_PATH and violated > self._path[mark.depth].violated:
                for depth in range(mark.depth, self._path.size):
                    self.cycle.push(self._arcs[self._path[depth].following - 1])
                return False
        return True

    @cython.cfunc
    def _push_in_order(self, s: Store) -> bool:
        """The bounds that move are the seeds of the next pass."""
        self._seeds.clear()
        for place in range(self._order.size - 1, -1, -1):
            self._arcs.clear()
            self._list_arcs(s, self._order[place])
            for arc in self._arcs.each():
                if arc.value > s.bounds[arc.var]:
                    if not s.set_lb(View(0, arc.var), arc.value, arc.reason):
                        return False
                    self.pushed += 1
                    self._seeds.push(arc.var)
        return True
