"""`guard -> a * x + b * y + c * z = total`, the commonest equation, without the upkeep of a running sum."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import QUEUE, Propagator, Push, Summand
from fzn_pyprop.native import Ptr, Struct, Vec, floor_div, i32, i64
from fzn_pyprop.propagators.linear.inequality import Weighted
from fzn_pyprop.propagators.linear.rows import add, end_row, offer_lb

VIOLATED: Final[i32] = 3


class Addend(Struct):
    weight: i64
    var: i32


@cython.final
@cython.cclass
class ShortEquation(Propagator):
    """Bounds consistent, for up to three distinct variables with positive weights and sums within 62 bits.

    A payload is twice a term's index or VIOLATED, plus one when it argues from the upper bounds.
    """

    total: i64
    terms: Vec[Addend]

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for term in self.terms.each():
            self.on_bounds(s, View(0, term.var), QUEUE)
        self.on_true(s, self.guard, QUEUE)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        room_above = self.total
        room_below = -self.total
        for term in self.terms.each():
            room_above -= term.weight * s.bounds[term.var]
            room_below -= term.weight * s.bounds[term.var ^ 1]
        if room_above < 0 or room_below < 0:
            return s.set_literal(self.guard ^ 1, Reason(self.id, 2 * VIOLATED + (room_below < 0)))
        if not s.is_true(self.guard):
            return True
        for index in range(self.terms.size):
            term = self.terms[index]
            low, high = s.bounds[term.var], -s.bounds[term.var ^ 1]
            span = term.weight * (high - low)
            if span > room_above:
                room = room_above if term.weight == 1 else room_above // term.weight
                if not s.raise_bound(term.var ^ 1, -(low + room), Reason(self.id, 2 * index)):
                    return False
            if span > room_below:
                room = room_below if term.weight == 1 else room_below // term.weight
                if not s.set_lb(View(0, term.var), high - room, Reason(self.id, 2 * index + 1)):
                    return False
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        flip = payload & 1
        target = payload >> 1
        spare = (self.total if flip else -self.total) - 1
        if target != VIOLATED:
            s.need_literal(self.guard)
            spare += self.terms[target].weight * (1 - atom.value)
        for index in range(self.terms.size):
            if index != target:
                spare += self.terms[index].weight * s.lb_at(View(0, self.terms[index].var ^ flip), when)
        for index in range(self.terms.size):
            if index != target:
                x = View(0, self.terms[index].var ^ flip)
                bound = s.lb_at(x, when)
                steps = min(spare // self.terms[index].weight, bound - s.root_lb(x)) if spare else 0
                spare -= steps * self.terms[index].weight
                s.need_lb(x, bound - steps)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        s.need_literal(self.guard)
        for term in self.terms.each():
            add(row, term.weight, View(0, term.var ^ (payload & 1)))
        end_row(row, -self.total if payload & 1 else self.total)

    @cython.cfunc
    def list_pushes(self, s: Store, payload: i32, var: i32, pushes: Ptr[Vec[Push]]) -> None:
        if not s.is_true(self.guard):
            return
        flip: i32 = 1
        for term in self.terms.each():
            if term.var == var:
                flip = 0
        room = -self.total if flip else self.total
        for term in self.terms.each():
            room -= term.weight * s.bounds[term.var ^ flip]
        for index in range(self.terms.size):
            other: i32 = self.terms[index].var ^ flip
            if other != var:
                highest = s.bounds[other] + floor_div(room, self.terms[index].weight)
                offer_lb(s, pushes, View(0, other ^ 1), -highest, Reason(self.id, 2 * index + flip))


@cython.cfunc
def short_equation(terms: Ptr[Vec[Weighted]], total: i64, guard: i32) -> Propagator:
    equation: ShortEquation = ShortEquation.__new__(ShortEquation)
    equation.total, equation.guard, equation.idempotent = total, guard, True
    equation.terms.reserve(terms.size)
    for term in terms[0].each():
        equation.terms.push(Addend(term.weight, term.subject))
        if term.weight != 1:
            equation.idempotent = False
    return equation
