"""The reasoning on one arc `x <= y`, where the views' offsets hold the distance. Every form of an arc uses it."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, minus, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import i32

# What a reason narrowed.
LOWERS_X: Final[i32] = 0
RAISES_Y: Final[i32] = 1


@cython.inline
def enforce_arc(s: Store, x: View, y: View, source: i32) -> bool:
    return s.set_lb(y, s.lb(x), Reason(source, RAISES_Y)) and s.set_ub(x, s.ub(y), Reason(source, LOWERS_X))


@cython.inline
def explain_push(s: Store, x: View, y: View, rule: i32, atom: Atom) -> None:
    """Apart from the arc's condition."""
    if rule == RAISES_Y:
        s.need_lb(x, value_in(y, atom))
    else:
        s.need_lb(minus(y), value_in(minus(x), atom))


@cython.inline
def explain_crossing(s: Store, x: View, y: View, when: i32) -> None:
    """Why x was above y. The slack goes to the bound that came last, which may then date from an earlier event."""
    low, high = s.lb_at(x, when), s.ub_at(y, when)
    if s.bound_position(x.var, low - x.offset) > s.bound_position(y.var ^ 1, y.offset - high):
        low = high + 1
    s.need_lb(x, low)
    s.need_ub(y, low - 1)
