"""What `Propagator.linearise` and `Propagator.list_pushes` write.

A row is a weighted sum of views with an upper limit. Weights may have either sign, and variables may repeat.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import TRUE, Reason, View, minus
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import Push, Summand
from fzn_pyprop.native import Ptr, Vec, clamp, i32, i128

# Marks, which stand in the place of a summand's variable.
END_OF_ROW: Final[i32] = -1
LOCAL: Final[i32] = -2

MOST_PUSHING_TERMS: Final[i32] = 4
"""A longer sum lists no pushes, since each of its terms would list all the others."""


@cython.inline
def add(row: Ptr[Vec[Summand]], weight: i128, x: View) -> None:
    row.push(Summand(weight, x))


@cython.inline
def end_row(row: Ptr[Vec[Summand]], limit: i128) -> None:
    """The summands add up to at most `limit`. Of several rows from one call, at least one holds."""
    row.push(Summand(limit, View(0, END_OF_ROW)))


@cython.inline
def state_not_above(row: Ptr[Vec[Summand]], x: View, y: View) -> None:
    add(row, 1, x)
    add(row, -1, y)
    end_row(row, 0)


@cython.inline
def state_copy(row: Ptr[Vec[Summand]], source: View, target: View, var: i32) -> None:
    """The half of `source = target` that raises `var`, a signed form of the target."""
    if var == target.var:
        state_not_above(row, source, target)
    else:
        state_not_above(row, minus(source), minus(target))


@cython.inline
def need_awake(s: Store, row: Ptr[Vec[Summand]], guard: i32) -> None:
    """Without learning, a connective wakes its child with no literal to show for it: the row holds only here."""
    if guard != TRUE and s.is_true(guard):
        s.need_literal(guard)
    else:
        row.push(Summand(0, View(0, LOCAL)))


@cython.inline
def offer_lb(s: Store, pushes: Ptr[Vec[Push]], x: View, value: i128, reason: Reason) -> None:
    """A bound that x has already is listed too, as it would rise along with its cause."""
    if value >= s.lb(x):
        pushes.push(Push(clamp(value - x.offset), reason, x.var))
