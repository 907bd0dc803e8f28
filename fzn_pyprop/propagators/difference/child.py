"""A difference constraint as the child of a connective."""

from __future__ import annotations

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import TRUE, Atom, View, at_least, at_most
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, FAILED, Propagator, Summand
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64, prefetch
from fzn_pyprop.propagators.connectives.at_least import AtLeast
from fzn_pyprop.propagators.connectives.child import REFUTED, Child
from fzn_pyprop.propagators.connectives.pairs import Pair, last_change
from fzn_pyprop.propagators.difference.rules import enforce_arc, explain_crossing, explain_push
from fzn_pyprop.propagators.linear.rows import need_awake, state_not_above
from fzn_pyprop.propagators.posting.context import Context

UNWATCHED: Final[i32] = -1


class Crossing(Struct):
    """The child cannot hold once a bound and that of the signed variable `other` add up to more than `limit`."""

    limit: i64
    child: Ptr[None]
    other: i32


@cython.final
@cython.cclass
class Margin(Propagator):
    """Watches one bound for the comparisons on it. A literal's trigger would move at every step towards a crossing."""

    var: i32
    crossings: Vec[Crossing]
    _lost: Vec[Ptr[None]]

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_lower(s, View(0, self.var), 0)

    @cython.inline
    def enter(self, crossing: Crossing) -> i32:
        self.crossings.push(crossing)
        place: i32 = self.crossings.size - 1
        return place

    @cython.inline
    def leave(self, place: i32) -> None:
        last = self.crossings.pop()
        if place < self.crossings.size:
            self.crossings[place] = last
            if cython.cast(NotAbove, last.child).x.var == self.var:
                cython.cast(NotAbove, last.child).x_place = place
            else:
                cython.cast(NotAbove, last.child).y_place = place

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        """By the bounds told so far, just one event makes each crossing."""
        s.work += self.crossings.size >> 3
        self._lost.clear()
        for crossing in self.crossings.each():
            room: i64 = crossing.limit - s.told(crossing.other)
            if (old <= room) & (room < new):
                self._lost.push(crossing.child)
                prefetch(cython.address(cython.cast(Child, crossing.child).owner))
        # Waiting for memory is most of the cost, so each step asks for what the next will read.
        for address in self._lost.each():
            prefetch(address)
            prefetch(cython.address(cython.cast(AtLeast, cython.cast(Child, address).owner).phase))
        for address in self._lost.each():
            cython.cast(AtLeast, cython.cast(Child, address).owner).expect_loss()
        for address in self._lost.each():
            parent = cython.cast(Child, address).owner
            if cython.cast(AtLeast, parent).answer_threat(s, cython.cast(Child, address).rank, TRUE) == FAILED:
                return FAILED
        return DONE


@cython.final
@cython.cclass
class NotAbove(Pair):
    """`x <= y`. Its satisfying set is a value that x can stay at or below, and y at or above."""

    x_margin: Margin
    y_margin: Margin
    x_place: i32
    y_place: i32

    @cython.cfunc
    def can_hold(self, s: Store) -> bool:
        return s.lb(self.x) <= s.ub(self.y)

    @cython.cfunc
    def start_own_watch(self) -> None:
        if self.x_place == UNWATCHED:
            limit, address = self.y.offset - self.x.offset, cython.cast(Ptr[None], self)
            self.x_place = self.x_margin.enter(Crossing(limit, address, self.y.var ^ 1))
            self.y_place = self.y_margin.enter(Crossing(limit, address, self.x.var))

    @cython.cfunc
    def end_own_watch(self) -> None:
        if self.x_place != UNWATCHED:
            self.x_margin.leave(self.x_place)
            self.y_margin.leave(self.y_place)
            self.x_place = UNWATCHED

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        low, high = s.lb(self.x), s.ub(self.y)
        if low > high:
            return False
        # The slack goes to the side that will change first: the one that is open, or else was fixed last.
        if not s.is_fixed(self.x):
            middle = high if s.is_fixed(self.y) else (max(low, s.lb(self.y)) + min(high, s.ub(self.x))) >> 1
        else:
            middle = high if s.is_fixed(self.y) and last_change(s, self.x) > last_change(s, self.y) else low
        to_watch.push(at_least(self.x, middle + 1))
        to_watch.push(at_most(self.y, middle - 1))
        return True

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        return enforce_arc(s, self.x, self.y, self.id)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload == REFUTED:
            explain_crossing(s, self.x, self.y, when)
        else:
            s.need_literal(self.guard)
            explain_push(s, self.x, self.y, payload, atom)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        if payload != REFUTED:
            need_awake(s, row, self.guard)
            state_not_above(row, self.x, self.y)


def _margin(context: Context, var: i32) -> Any:
    margins: dict[int, Any] = context.cache.margins
    margin: Margin
    if var not in margins:
        margin = margins[var] = Margin()
        margin.var = var
        context.add(margin)
    return margins[var]


@cython.ccall
def not_above(context: Context, x: tuple[int, int], y: tuple[int, int], guard: i32) -> Child:
    """x and y are views of different variables."""
    child = NotAbove(x, y, guard, False)
    child.x_margin, child.y_margin = _margin(context, child.x.var), _margin(context, child.y.var ^ 1)
    child.has_own_watch, child.x_place = True, UNWATCHED
    return child
