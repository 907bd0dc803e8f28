"""Equations and disequations of two views. They are so cheap that they mostly act on being notified."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import TRUE, Atom, Reason, View, as_view
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, QUEUE, RUN, Propagator, Summand
from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.propagators.linear.rows import state_copy
from fzn_pyprop.propagators.overlap import are_disjoint, copy_domain, explain_copy, explain_disjoint

# Payloads name what a trigger watches, and what a reason narrowed.
X: Final[i32] = 0
Y: Final[i32] = 1
GUARD: Final[i32] = 2


@cython.cclass
class Comparison(Propagator):
    x: View
    y: View

    def __init__(self, x: tuple[int, int], y: tuple[int, int], guard: i32) -> None:
        self.x = as_view(x)
        self.y = as_view(y)
        self.guard = guard


@cython.final
@cython.cclass
class NotEqual(Comparison):
    """`guard -> x != y`. Domain consistent."""

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_fix(s, self.x, X)
        self.on_fix(s, self.y, Y)
        self.on_true(s, self.guard, GUARD)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if s.is_true(self.guard):
            if payload == X or (payload == GUARD and s.is_fixed(self.x)):
                return s.remove(self.y, s.lb(self.x), Reason(self.id, Y))
            return not s.is_fixed(self.y) or s.remove(self.x, s.lb(self.y), Reason(self.id, X))
        if s.lb(self.x) == s.ub(self.y) and s.ub(self.x) == s.lb(self.y):
            return s.set_literal(self.guard ^ 1, Reason(self.id, GUARD))
        return DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        return self.notify(s, GUARD, 0, 0) == DONE

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        s.need_literal(TRUE if payload == GUARD else self.guard)
        if payload != X:
            s.need_value(self.x, s.lb(self.x))
        if payload != Y:
            s.need_value(self.y, s.lb(self.y))


@cython.final
@cython.cclass
class Equal(Comparison):
    """`guard -> x = y`. Domain consistent, unless the domains are very large."""

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_change(s, self.x, X)
        self.on_change(s, self.y, Y)
        self.on_true(s, self.guard, QUEUE)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if s.is_true(self.guard):
            return RUN
        return not are_disjoint(s, self.x, self.y) or s.set_literal(self.guard ^ 1, Reason(self.id, GUARD))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if not s.is_true(self.guard):
            return self.notify(s, GUARD, 0, 0) == DONE
        return copy_domain(s, self.x, self.y, Reason(self.id, Y)) and copy_domain(s, self.y, self.x, Reason(self.id, X))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload == GUARD:
            explain_disjoint(s, self.x, self.y, when)
            return
        s.need_literal(self.guard)
        if payload == Y:
            explain_copy(s, self.x, self.y, atom)
        else:
            explain_copy(s, self.y, self.x, atom)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        s.need_literal(self.guard)
        if payload != GUARD:
            state_copy(row, self.x if payload == Y else self.y, self.y if payload == Y else self.x, var)
