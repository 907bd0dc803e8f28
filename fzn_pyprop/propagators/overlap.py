"""Reasoning about two views that are, or might be, equal. Shared by equality and element."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import DIFFERENT, EQUAL, Atom, Reason, View, is_lower_bound, minus, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import i32, wide

MAX_SCAN: Final[i32] = 4096
"""Past this many values, only bounds are compared."""


@cython.inline
def are_disjoint(s: Store, x: View, y: View) -> bool:
    value = max(s.lb(x), s.lb(y))
    high = min(s.ub(x), s.ub(y))
    if value > high:
        return True
    if not (s.may_have_holes(x) or s.may_have_holes(y)) or wide(high) - value > MAX_SCAN:
        return False
    while value <= high:
        value = s.next_value(x, value)
        common = s.next_value(y, value)
        if common == value:
            return value > high
        value = common
    return True


@cython.cfunc
def explain_disjoint(s: Store, x: View, y: View, when: i32) -> None:
    x_low, x_high, y_low, y_high = s.lb_at(x, when), s.ub_at(x, when), s.lb_at(y, when), s.ub_at(y, when)
    if x_low == x_high and not s.contained_at(y, x_low, when):
        s.need_value(x, x_low)
        s.need_absent(y, x_low)
    elif y_low == y_high and not s.contained_at(x, y_low, when):
        s.need_value(y, y_low)
        s.need_absent(x, y_low)
    elif x_low > y_high:
        _explain_above(s, x, y, when)
    elif y_low > x_high:
        _explain_above(s, y, x, when)
    else:
        low, high = max(x_low, y_low), min(x_high, y_high)
        s.need_lb(x if x_low == low else y, low)
        s.need_ub(x if x_high == high else y, high)
        for step in range(high - low + 1):
            s.need_absent(y if s.contained_at(x, low + step, when) else x, low + step)


@cython.cfunc
def _explain_above(s: Store, x: View, y: View, when: i32) -> None:
    split = max(s.ub_at(y, when), min(s.root_lb(x), s.lb_at(x, when)) - 1)
    s.need_lb(x, split + 1)
    s.need_ub(y, split)


@cython.cfunc
def copy_domain(s: Store, source: View, target: View, reason: Reason) -> bool:
    """Remove from `target` what `source` lacks."""
    if s.is_fixed(source):
        return s.assign(target, s.lb(source), reason)
    if not (s.set_lb(target, s.lb(source), reason) and s.set_ub(target, s.ub(source), reason)):
        return False
    if not s.may_have_holes(source) or s.size(target) > MAX_SCAN:
        return True
    if s.size(source) > wide(s.ub(source)) - s.lb(source):  # The bounds have passed its holes.
        return True
    s.work += s.size(target) >> 2
    value = s.lb(target)
    while True:
        if not s.contains(source, value) and not s.remove(target, value, reason):
            return False
        if value >= s.ub(target):
            return True
        value = s.next_value(target, value + 1)


@cython.cfunc
def explain_copy(s: Store, source: View, target: View, atom: Atom) -> None:
    value = value_in(target, atom)
    if atom.kind == EQUAL:
        s.need_value(source, value)
    elif atom.kind == DIFFERENT:
        s.need_absent(source, value)
    elif is_lower_bound(target, atom):
        s.need_lb(source, value)
    else:
        s.need_lb(minus(source), -value)
