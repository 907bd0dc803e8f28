"""`base ^ exponent = result`, where a negative exponent means `1 div base ^ -exponent`."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, minus
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import QUEUE, Propagator, Summand
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import I64_MAX, Ptr, Vec, clamp, i32, i64, i128, wide
from fzn_pyprop.propagators.linear.rows import state_copy
from fzn_pyprop.propagators.posting.context import Context

# A payload is the set of views whose bounds are the reason.
BASE: Final[i32] = 1
EXPONENT: Final[i32] = 2
RESULT: Final[i32] = 4


@cython.cfunc
def _raised(base: i64, exponent: i64) -> i128:
    """For an exponent of at least 0. Past 64 bits the result is only some number past 64 bits, of the right sign."""
    result = wide(1)
    magnitude = wide(-base if base < 0 else base)
    if magnitude <= 1:
        result = magnitude if exponent else result
    else:
        for _ in range(exponent):
            result *= magnitude
            if result > I64_MAX:
                break
    return -result if base < 0 and exponent & 1 else result


@cython.cfunc
def _root(value: i64, exponent: i64, low: i64, high: i64) -> i64:
    """The greatest of low..high whose power is at most `value`, or else `low`. The power must rise over that range."""
    while low < high:
        middle = clamp((wide(low) + high + 1) >> 1)
        if _raised(middle, exponent) <= value:
            low = middle
        else:
            high = middle - 1
    return low


@cython.final
@cython.cclass
class Power(Propagator):
    """Narrows bounds once the exponent is fixed, or the base is positive and the exponent not negative."""

    base: View
    exponent: View
    result: View

    def __init__(self, base: tuple[int, int], exponent: tuple[int, int], result: tuple[int, int]) -> None:
        self.base, self.exponent, self.result = as_view(base), as_view(exponent), as_view(result)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_bounds(s, self.base, QUEUE)
        self.on_bounds(s, self.exponent, QUEUE)
        self.on_bounds(s, self.result, QUEUE)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        x, z = self.base, self.result
        least, most = s.lb(self.exponent), s.ub(self.exponent)
        if most < 0:
            return self._reciprocal(s)
        if least == most:
            if least == 0:
                return self._bound_result(s, z, 1, 1)
            if least & 1 or s.lb(x) >= 0:
                return self._rising(s, x, least)
            return self._rising(s, minus(x), least) if s.ub(x) <= 0 else self._even(s, least)
        if least < 0 or s.lb(x) < 1:
            return True
        if not self._bound_result(s, z, _raised(s.lb(x), least), _raised(s.ub(x), most)):
            return False
        if s.lb(x) < 2:
            return True
        while least <= most and _raised(s.lb(x), least) <= s.ub(z):
            least += 1
        return s.set_ub(self.exponent, least - 1, Reason(self.id, BASE | EXPONENT | RESULT))

    @cython.cfunc
    def _bound_result(self, s: Store, z: View, low: i128, high: i128) -> bool:
        reason = Reason(self.id, BASE | EXPONENT)
        if low > I64_MAX or high < -I64_MAX:
            return s.fail(reason)
        return s.set_lb(z, clamp(low), reason) and s.set_ub(z, clamp(high), reason)

    @cython.cfunc
    def _rising(self, s: Store, x: View, exponent: i64) -> bool:
        z = self.result
        if not self._bound_result(s, z, _raised(s.lb(x), exponent), _raised(s.ub(x), exponent)):
            return False
        reason = Reason(self.id, BASE | EXPONENT | RESULT)
        if _raised(s.ub(x), exponent) > s.ub(z) and not s.set_ub(x, _root(s.ub(z), exponent, s.lb(x), s.ub(x)), reason):
            return False
        if _raised(s.lb(x), exponent) >= s.lb(z):
            return True
        below = _root(s.lb(z) - 1, exponent, s.lb(x), s.ub(x)) if s.lb(z) > -I64_MAX else s.lb(x)
        return s.set_lb(x, below + 1, reason) if below < s.ub(x) else s.fail(reason)

    @cython.cfunc
    def _even(self, s: Store, exponent: i64) -> bool:
        x = self.base
        largest = max(-s.lb(x), s.ub(x))
        if not self._bound_result(s, self.result, 0, _raised(largest, exponent)):
            return False
        largest = _root(s.ub(self.result), exponent, 0, largest)
        reason = Reason(self.id, BASE | EXPONENT | RESULT)
        return s.set_lb(x, -largest, reason) and s.set_ub(x, largest, reason)

    @cython.cfunc
    def _reciprocal(self, s: Store) -> bool:
        x, z = self.base, self.result
        if not s.remove(x, 0, Reason(self.id, EXPONENT)):
            return False
        if s.lb(x) > 1 or s.ub(x) < -1:
            return self._bound_result(s, z, 0, 0)
        if s.is_fixed(x) and s.is_fixed(self.exponent):
            value = _raised(s.lb(x), -s.lb(self.exponent))
            return self._bound_result(s, z, value, value)
        return self._bound_result(s, z, -1, 1)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        for index in range(3):
            x = self.base if index == 0 else self.exponent if index == 1 else self.result
            if payload >> index & 1:
                s.need_lb(x, s.lb_at(x, when))
                s.need_ub(x, s.ub_at(x, when))

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        """Higher powers move a bound in ever longer or ever shorter steps."""
        if s.is_fixed(self.exponent) and s.lb(self.exponent) == 1:
            s.need_value(self.exponent, 1)
            if payload & RESULT:
                state_copy(row, self.result, self.base, var)
            else:
                state_copy(row, self.base, self.result, var)


def power(context: Context, base: Term, exponent: Term, result: Term) -> None:
    context.add(Power(context.view(base), context.view(exponent), context.view(result)))


def post_pow(context: Context, constraint: Constraint) -> None:
    power(context, *constraint.args)
