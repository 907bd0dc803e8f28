"""One difference constraint, with triggers of its own."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import FALSE, Atom, Reason, View, at_most, minus
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, Propagator, Push, Summand
from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.propagators.difference.rules import LOWERS_X, RAISES_Y, enforce_arc, explain_crossing, explain_push
from fzn_pyprop.propagators.linear.rows import offer_lb, state_not_above
from fzn_pyprop.propagators.posting.context import Context

GUARD: Final[i32] = 2
"""As a reason's payload, the guard was made false; as a trigger's, it came true. The others are those of `rules`."""


@cython.final
@cython.cclass
class Arc(Propagator):
    """`guard -> x <= y`. Domain consistent. It is so cheap that it acts on being notified, without queueing."""

    x: View
    y: View

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_lower(s, self.x, RAISES_Y)
        self.on_upper(s, self.y, LOWERS_X)
        self.on_true(s, self.guard, GUARD)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if not s.is_true(self.guard):
            return s.lb(self.x) <= s.ub(self.y) or s.set_literal(self.guard ^ 1, Reason(self.id, GUARD))
        if payload == RAISES_Y:
            return s.set_lb(self.y, s.lb(self.x), Reason(self.id, RAISES_Y))
        if payload == LOWERS_X:
            return s.set_ub(self.x, s.ub(self.y), Reason(self.id, LOWERS_X))
        return enforce_arc(s, self.x, self.y, self.id)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        return self.notify(s, GUARD, 0, 0) == DONE

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload == GUARD:
            explain_crossing(s, self.x, self.y, when)
        else:
            s.need_literal(self.guard)
            explain_push(s, self.x, self.y, payload, atom)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        s.need_literal(self.guard)
        state_not_above(row, self.x, self.y)

    @cython.cfunc
    def list_pushes(self, s: Store, payload: i32, var: i32, pushes: Ptr[Vec[Push]]) -> None:
        if not s.is_true(self.guard):
            return
        if payload == RAISES_Y:
            offer_lb(s, pushes, self.y, s.lb(self.x), Reason(self.id, RAISES_Y))
        else:
            offer_lb(s, pushes, minus(self.x), -s.ub(self.y), Reason(self.id, LOWERS_X))


@cython.ccall
def post_difference(context: Context, x: View, y: View, guard: i32) -> None:
    """`guard -> x <= y`, for views of different variables with values and offsets within 62 bits. x is no constant."""
    s = context.store
    if guard == FALSE or s.ub(x) <= s.lb(y):
        return
    if s.lb(x) > s.ub(y):
        context.clause([guard ^ 1])
    elif y.var < 2:
        context.clause([guard ^ 1, s.pinned_literal(at_most(x, y.offset))])
    else:
        arc: Arc = Arc.__new__(Arc)
        arc.x, arc.y, arc.guard = x, y, guard
        context.add(arc)
