"""An odd number of literals are true. Domain consistent; sleeps while two of them are open."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import MOVED, RUN, Propagator
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import Vec, i32, i64, u8
from fzn_pyprop.propagators.boolean.clauses import disjunction
from fzn_pyprop.propagators.posting.context import Context


@cython.final
@cython.cclass
class Parity(Propagator):
    """A trigger's payload is twice its literal's index, plus one if it waits for the negation."""

    literals: Vec[i32]
    triggers: Vec[i32]
    placed: Vec[u8]
    first: i32
    second: i32

    def __init__(self, literals: list[int]) -> None:
        for literal in literals:
            self.literals.push(literal)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for payload in range(2 * self.literals.size):
            self.triggers.push(self.movable_trigger(payload))
            self.placed.push(False)
        self.first = self.second = -1
        self.first = self._watch_another(s)
        self.second = self._watch_another(s)

    @cython.cfunc
    def _watch_another(self, s: Store) -> i32:
        for index in range(self.literals.size):
            if s.is_open(self.literals[index]) and self.first != index != self.second:
                for payload in range(2 * index, 2 * index + 2):
                    if not self.placed[payload]:
                        self.placed[payload] = True
                        self.watch(s, self.literals[index] ^ (payload & 1), self.triggers[payload])
                s.work += index >> 3
                return index
        s.work += self.literals.size >> 3
        return -1

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        index = payload >> 1
        if self.first == index or self.second == index:
            other = self._watch_another(s)
            if other < 0:
                return RUN
            self.first, self.second = self.first + self.second - index, other
        self.placed[payload] = False
        return MOVED

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        s.work += self.literals.size >> 2
        odd: i32 = 0
        last_open: i32 = -1
        for index in range(self.literals.size):
            if not s.is_open(self.literals[index]):
                odd ^= s.is_true(self.literals[index])
            elif last_open >= 0:
                return True
            else:
                last_open = index
        if last_open < 0:
            return odd == 1 or s.fail(Reason(self.id, -1))
        return s.set_literal(self.literals[last_open] ^ odd, Reason(self.id, last_open))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        for index in range(self.literals.size):
            if index != payload:
                s.need_literal(self.literals[index] ^ s.is_false(self.literals[index]))


def post_parity(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    literals = [context.literal(term) for term in constraint.args[0]]
    odd = holds
    if fails != holds ^ 1:
        odd = context.new_literal()
        disjunction(context, [odd], holds, fails)
    context.add(Parity([*literals, odd ^ 1]))
