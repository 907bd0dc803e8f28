"""`x * y = z`."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, is_lower_bound, minus, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import QUEUE, Propagator, Summand
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import I64_MAX, Ptr, Vec, clamp, i32, i64, i128, wide, wide_ceil_div, wide_floor_div
from fzn_pyprop.propagators.arithmetic.power import power
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.linear.rows import add, end_row, state_not_above
from fzn_pyprop.propagators.posting.context import Context

# A payload is the view that was narrowed, plus flags.
X: Final[i32] = 0
Y: Final[i32] = 1
Z: Final[i32] = 2
X_NEGATED: Final[i32] = 4
Y_NEGATED: Final[i32] = 8
FROM_ALL_BOUNDS: Final[i32] = 16
NONZERO: Final[i32] = 32


@cython.inline
def set_wide_bounds(s: Store, x: View, low: i128, high: i128, reason: Reason) -> bool:
    if low > I64_MAX or high < -I64_MAX:
        return s.fail(reason)
    return s.set_lb(x, clamp(low), reason) and s.set_ub(x, clamp(high), reason)


@cython.final
@cython.cclass
class Product(Propagator):
    """Reasons on intervals; bounds consistent over the reals once both factors' signs are known."""

    x: View
    y: View
    z: View

    def __init__(self, x: tuple[int, int], y: tuple[int, int], z: tuple[int, int]) -> None:
        self.x, self.y, self.z = as_view(x), as_view(y), as_view(z)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_bounds(s, self.x, QUEUE)
        self.on_bounds(s, self.y, QUEUE)
        self.on_bounds(s, self.z, QUEUE)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        x, y, z = self.x, self.y, self.z
        if s.lb(x) < 0 < s.ub(x) or s.lb(y) < 0 < s.ub(y):
            return self._multiply(s) and self._divide(s, x, y, X) and self._divide(s, y, x, Y)
        flags: i32 = 0
        if s.lb(x) < 0:
            x, z, flags = minus(x), minus(z), X_NEGATED
        if s.lb(y) < 0:
            y, z, flags = minus(y), minus(z), flags | Y_NEGATED
        if wide(s.lb(x)) * s.lb(y) > I64_MAX:
            return s.fail(Reason(self.id, FROM_ALL_BOUNDS | Z))
        return (
            s.set_lb(z, s.lb(x) * s.lb(y), Reason(self.id, flags | Z))
            and s.set_ub(z, clamp(wide(s.ub(x)) * s.ub(y)), Reason(self.id, flags | Z))
            and self._divide_naturals(s, x, y, z, flags | X)
            and self._divide_naturals(s, y, x, z, flags | Y)
        )

    @cython.inline
    def _divide_naturals(self, s: Store, x: View, y: View, z: View, payload: i32) -> bool:
        too_low = s.ub(y) > 0 and wide(s.lb(x)) * s.ub(y) < s.lb(z)
        if too_low and not s.set_lb(x, (s.lb(z) - 1) // s.ub(y) + 1, Reason(self.id, payload)):
            return False
        too_high = s.lb(y) > 0 and wide(s.ub(x)) * s.lb(y) > s.ub(z)
        return not too_high or s.set_ub(x, s.ub(z) // s.lb(y), Reason(self.id, payload))

    @cython.cfunc
    def _multiply(self, s: Store) -> bool:
        low, high = wide(s.lb(self.x)), wide(s.ub(self.x))
        a, b, c, d = low * s.lb(self.y), low * s.ub(self.y), high * s.lb(self.y), high * s.ub(self.y)
        return set_wide_bounds(s, self.z, min(a, b, c, d), max(a, b, c, d), Reason(self.id, FROM_ALL_BOUNDS | Z))

    @cython.cfunc
    def _divide(self, s: Store, x: View, y: View, target: i32) -> bool:
        reason = Reason(self.id, FROM_ALL_BOUNDS | target)
        low, high = wide(s.lb(self.z)), wide(s.ub(self.z))
        if s.lb(y) <= 0 <= s.ub(y):
            if low <= 0 <= high:
                return True
            if not s.remove(y, 0, Reason(self.id, NONZERO)):
                return False
            if s.lb(y) < 0 < s.ub(y):
                return set_wide_bounds(s, x, min(low, -high), max(-low, high), reason)
        first, last = s.lb(y), s.ub(y)
        least = min(wide_ceil_div(low, first), wide_ceil_div(low, last))
        least = min(least, wide_ceil_div(high, first), wide_ceil_div(high, last))
        most = max(wide_floor_div(low, first), wide_floor_div(low, last))
        most = max(most, wide_floor_div(high, first), wide_floor_div(high, last))
        return set_wide_bounds(s, x, least, most, reason)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        x, y, z = self.x, self.y, self.z
        target = payload & 3
        if payload == NONZERO:
            s.need_absent(z, 0)
            return
        if payload & FROM_ALL_BOUNDS:
            _need_bounds(s, z if target == X else x, when)
            _need_bounds(s, z if target == Y else y, when)
            return
        if payload & X_NEGATED:
            x, z = minus(x), minus(z)
        if payload & Y_NEGATED:
            y, z = minus(y), minus(z)
        if target == Y:
            x, y = y, x
        s.need_lb(x, 0)
        s.need_lb(y, 0)
        if target == Z:
            _explain_product(s, x, y, z, atom, when)
        elif is_lower_bound(x, atom):
            s.need_ub(y, s.ub_at(y, when))
            s.need_lb(z, (value_in(x, atom) - 1) * s.ub_at(y, when) + 1)
        else:
            s.need_lb(y, s.lb_at(y, when))
            s.need_ub(z, clamp((wide(value_in(x, atom)) + 1) * s.lb_at(y, when) - 1))

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        """One factor is held within its bounds, which makes the product linear in the other."""
        if payload == NONZERO:
            return
        x, y, z = self.x, self.y, self.z
        target = payload & 3
        if target == Y or (target == Z and _is_livelier(s, y, x)):
            x, y = y, x
        if target == Z:
            if var == z.var:
                x, z = minus(x), minus(z)
        elif s.lb(y) > 0 or s.ub(y) < 0:
            if s.ub(y) < 0:
                y, z = minus(y), minus(z)
            if var != x.var:
                x, z = minus(x), minus(z)
        else:
            if s.lb(z) > 0 or s.ub(z) < 0:
                # Neither factor exceeds a product other than 0.
                z = z if s.lb(z) > 0 else minus(z)
                s.need_lb(z, 1)
                state_not_above(row, minus(x) if var == x.var else x, z)
            return
        _state_product_at_most(s, row, x, y, z)


@cython.cfunc
def _is_livelier(s: Store, x: View, y: View) -> bool:
    """Whether x, rather than y, is the factor that is on the move."""
    if s.is_fixed(x) or s.is_fixed(y):
        return s.is_fixed(y)
    x_moved: i32 = max(s.sides[x.var].last_event, s.sides[x.var ^ 1].last_event)
    return x_moved > s.sides[y.var].last_event and x_moved > s.sides[y.var ^ 1].last_event


@cython.cfunc
def _state_product_at_most(s: Store, row: Ptr[Vec[Summand]], x: View, y: View, z: View) -> None:
    """z is at most x times the upper bound of y where x is positive, and times the lower where it is negative."""
    is_fixed: bool = s.is_fixed(y)
    if is_fixed or s.lb(x) < 0 < s.ub(x):
        s.need_lb(y, s.lb(y))
        s.need_ub(y, s.ub(y))
        _state_multiple(row, x, s.lb(y), z)
        if not is_fixed:
            _state_multiple(row, x, s.ub(y), z)
    elif s.lb(x) >= 0:
        s.need_lb(x, 0)
        s.need_ub(y, s.ub(y))
        _state_multiple(row, x, s.ub(y), z)
    else:
        s.need_ub(x, 0)
        s.need_lb(y, s.lb(y))
        _state_multiple(row, x, s.lb(y), z)


@cython.cfunc
def _state_multiple(row: Ptr[Vec[Summand]], x: View, factor: i64, z: View) -> None:
    add(row, 1, z)
    add(row, -factor, x)
    end_row(row, 0)


@cython.cfunc
def _explain_product(s: Store, x: View, y: View, z: View, atom: Atom, when: i32) -> None:
    bound = value_in(z, atom)
    if is_lower_bound(z, atom):
        if bound > 0:
            factor = s.lb_at(y, when)
            s.need_lb(y, factor)
            s.need_lb(x, (bound - 1) // factor + 1)
    elif s.ub_at(y, when) == 0:
        s.need_ub(y, 0)
    elif s.ub_at(x, when) == 0:
        s.need_ub(x, 0)
    else:
        s.need_ub(y, s.ub_at(y, when))
        s.need_ub(x, bound // s.ub_at(y, when))


@cython.cfunc
def _need_bounds(s: Store, x: View, when: i32) -> None:
    s.need_lb(x, s.lb_at(x, when))
    s.need_ub(x, s.ub_at(x, when))


def multiply(context: Context, x: Term, y: Term, z: Term) -> None:
    if context.is_fixed(x) or context.is_fixed(y):
        constant, other = (x, y) if context.is_fixed(x) else (y, x)
        post_linear(context, weighted_sum(context, (context.lb(constant), -1), (other, z)), "eq", 0)
    elif context.size(x) == 2 == context.size(y):
        _tabulate(context, x, y, z)
    elif context.view(x) == context.view(y):
        power(context, x, 2, z)
    else:
        context.add(Product(context.view(x), context.view(y), context.view(z)))


def _tabulate(context: Context, x: Term, y: Term, z: Term) -> None:
    """Products of Booleans, or of signs, are domain consistent as clauses."""
    rows = [(a, b, a * b) for a in (context.lb(x), context.ub(x)) for b in (context.lb(y), context.ub(y))]
    for a, b, c in rows:
        context.clause([context.equals(x, a) ^ 1, context.equals(y, b) ^ 1, context.equals(z, c)])
    for column, term in enumerate((x, y)):
        for value in dict.fromkeys([row[column] for row in rows]):
            products = [context.equals(z, row[2]) for row in rows if row[column] == value]
            context.clause([context.equals(term, value) ^ 1, *products])
    context.restrict(z, IntSet.of([row[2] for row in rows]))


def post_times(context: Context, constraint: Constraint) -> None:
    multiply(context, *constraint.args)
