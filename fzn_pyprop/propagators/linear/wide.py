"""The sums that are computed afresh, in 128 bits: disequations, and inequalities too large for 64."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, minus
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, LINEAR, QUEUE, RUN, Propagator, Push, Summand
from fzn_pyprop.native import Ptr, Struct, Vec, clamp, i32, i64, i128, u64, wide, wide_floor_div
from fzn_pyprop.propagators.linear.rows import (
    MOST_PUSHING_TERMS,
    add,
    end_row,
    offer_lb,
)


class WideTerm(Struct):
    weight: i128
    x: View


@cython.ccall
def to_wide(number: int) -> i128:
    high: i64 = number >> 64
    low: u64 = number & 0xFFFFFFFFFFFFFFFF
    return wide(high) * 4294967296 * 4294967296 + wide(low)


@cython.cclass
class WideSum(Propagator):
    """Weights are positive and variables distinct. A payload is a term's index, or -1 for the guard."""

    terms: Vec[WideTerm]
    constant: i128

    def __init__(self, terms: list[tuple[int, int]], constant: int, guard: i32) -> None:
        for weight, var in terms:
            self.terms.push(WideTerm(to_wide(weight), View(0, var)))
        self.constant = to_wide(constant)
        self.guard = guard
        self.priority = LINEAR


@cython.final
@cython.cclass
class WideInequality(WideSum):
    """`guard -> sum <= constant`. Bounds consistent."""

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for term in self.terms.each():
            self.on_lower(s, term.x, QUEUE)
        self.on_true(s, self.guard, QUEUE)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        slack = self.constant
        for term in self.terms.each():
            slack -= term.weight * s.lb(term.x)
        s.work += self.terms.size
        if slack < 0:
            return s.set_literal(self.guard ^ 1, Reason(self.id, -1))
        if s.is_true(self.guard):
            for index in range(self.terms.size):
                term = self.terms[index]
                s.set_ub(term.x, clamp(slack // term.weight + s.lb(term.x)), Reason(self.id, index))
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Spends the amount by which the past overshot the constant on weakening the bounds."""
        spare = -self.constant - 1
        if payload >= 0:
            s.need_literal(self.guard)
            # A bound one past I64_MAX has wrapped, and subtracting it wraps back.
            beyond: i64 = 1 - atom.value
            spare += self.terms[payload].weight * beyond
        for index in range(self.terms.size):
            if index != payload:
                spare += self.terms[index].weight * s.lb_at(self.terms[index].x, when)
        for index in range(self.terms.size):
            term = self.terms[index]
            if index != payload:
                bound = wide(s.lb_at(term.x, when))
                steps = min(spare // term.weight, bound - s.root_lb(term.x))
                spare -= steps * term.weight
                s.need_lb(term.x, clamp(bound - steps))

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        s.need_literal(self.guard)
        for term in self.terms.each():
            add(row, term.weight, term.x)
        end_row(row, self.constant)

    @cython.cfunc
    def list_pushes(self, s: Store, payload: i32, var: i32, pushes: Ptr[Vec[Push]]) -> None:
        if self.terms.size > MOST_PUSHING_TERMS or not s.is_true(self.guard):
            return
        slack = self.constant
        for term in self.terms.each():
            slack -= term.weight * s.lb(term.x)
        for index in range(self.terms.size):
            term = self.terms[index]
            if term.x.var != var:
                highest = wide_floor_div(slack, term.weight) + s.lb(term.x)
                offer_lb(s, pushes, minus(term.x), -highest, Reason(self.id, index))


@cython.final
@cython.cclass
class Disequation(WideSum):
    """`guard -> sum != constant`. Domain consistent."""

    unfixed: i64

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for term in self.terms.each():
            self.on_fix(s, term.x, 0)
            self.unfixed += not s.is_fixed(term.x)
        self.on_true(s, self.guard, QUEUE)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        s.save(cython.address(self.unfixed))
        self.unfixed -= 1
        return RUN if self.unfixed < 2 else DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        s.work += self.terms.size >> 2
        rest = self.constant
        last: i32 = -1
        for index in range(self.terms.size):
            if s.is_fixed(self.terms[index].x):
                rest -= self.terms[index].weight * s.lb(self.terms[index].x)
            elif last >= 0:
                return True
            else:
                last = index
        if last < 0:
            return rest != 0 or s.set_literal(self.guard ^ 1, Reason(self.id, -1))
        if not s.is_true(self.guard):
            return True
        term = self.terms[last]
        value = clamp(rest if term.weight == 1 else rest // term.weight)
        return term.weight * value != rest or s.remove(term.x, value, Reason(self.id, last))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload >= 0:
            s.need_literal(self.guard)
        for index in range(self.terms.size):
            if index != payload:
                s.need_value(self.terms[index].x, s.lb(self.terms[index].x))
