"""Children that compare two variables."""

from __future__ import annotations

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, different
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import FAILED, Summand
from fzn_pyprop.native import Ptr, Vec, i32
from fzn_pyprop.propagators.connectives.child import REFUTED, Child, DynamicTrigger
from fzn_pyprop.propagators.linear.rows import need_awake, state_copy
from fzn_pyprop.propagators.overlap import MAX_SCAN, copy_domain, explain_copy, explain_disjoint

# A payload names what was narrowed.
X: Final[i32] = 0
Y: Final[i32] = 1

EAGER_ROUNDS: Final[i32] = 16


@cython.inline
def last_change(s: Store, x: View) -> i32:
    position: i32 = max(s.sides[x.var].last_event, s.sides[x.var ^ 1].last_event)
    return position


@cython.cclass
class Pair(Child):
    x: View
    y: View

    def __init__(self, x: tuple[int, int], y: tuple[int, int], guard: i32, only_fixing_matters: bool) -> None:
        self.x, self.y, self.guard = as_view(x), as_view(y), guard
        self.only_fixing_matters = only_fixing_matters
        self.xs.push(self.x)
        self.xs.push(self.y)

    @cython.cfunc
    def wake(self, s: Store) -> bool:
        """With one side fixed, a single run leaves nothing more to do."""
        if s.is_fixed(self.x) or s.is_fixed(self.y):
            return self.enforce(s)
        told: i32 = s.trail.size
        if not Child.wake(self, s):
            return False
        # Follow the news up at once: two children that contradict each other then fail before thousands more wake.
        for _ in range(EAGER_ROUNDS):
            if told == s.trail.size:
                break
            since, told = told, s.trail.size
            for address in self.dynamic_triggers.each():
                has_changed: bool = last_change(s, cython.cast(DynamicTrigger, address).x) >= since
                if has_changed and cython.cast(DynamicTrigger, address).notify(s, 0, 0, 0) == FAILED:
                    return False
        return True


@cython.final
@cython.cclass
class Different(Pair):
    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        a, b = s.lb(self.x), s.ub(self.y)
        if a == b:
            a, b = s.ub(self.x), s.lb(self.y)
            if a == b:
                return False
        to_watch.push(different(self.x, a))
        to_watch.push(different(self.y, b))
        return True

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        if s.is_fixed(self.x):
            return s.remove(self.y, s.lb(self.x), Reason(self.id, Y))
        return not s.is_fixed(self.y) or s.remove(self.x, s.lb(self.y), Reason(self.id, X))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload != REFUTED:
            s.need_literal(self.guard)
        if payload != X:
            s.need_value(self.x, s.lb(self.x))
        if payload != Y:
            s.need_value(self.y, s.lb(self.y))


@cython.final
@cython.cclass
class Same(Pair):
    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        value = min(s.ub(self.x), s.ub(self.y))
        low = max(s.lb(self.x), s.lb(self.y))
        if value - low > MAX_SCAN:  # Too wide to search: two values of x keep it from being fixed.
            to_watch.push(different(self.x, s.lb(self.x)))
            to_watch.push(different(self.x, s.ub(self.x)))
            return True
        while value >= low and not (s.contains(self.x, value) and s.contains(self.y, value)):
            value -= 1
        if value < low:
            return False
        to_watch.push(different(self.x, value))
        to_watch.push(different(self.y, value))
        return True

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        return copy_domain(s, self.x, self.y, Reason(self.id, Y)) and copy_domain(s, self.y, self.x, Reason(self.id, X))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload == REFUTED:
            explain_disjoint(s, self.x, self.y, when)
            return
        s.need_literal(self.guard)
        explain_copy(s, self.x if payload == Y else self.y, self.y if payload == Y else self.x, atom)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        if payload != REFUTED:
            need_awake(s, row, self.guard)
            state_copy(row, self.x if payload == Y else self.y, self.y if payload == Y else self.x, var)
