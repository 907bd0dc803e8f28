"""A fixed variable's value is taken from all the others."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, FAILED, Propagator
from fzn_pyprop.native import Keyed, Vec, i32, i64


@cython.final
@cython.cclass
class AllDifferentValues(Propagator):
    """Runs from the queue only once, for the variables that were fixed from the start. Payloads are places."""

    xs: Vec[View]
    excepted: Vec[Keyed]
    """Ranges, from key to item, of the values that may be shared."""
    waiting: Vec[i32]
    """A permutation of the places. The first `waiting_count` have not yet had their value taken from the others."""
    rank: Vec[i32]
    waiting_count: i64

    def __init__(self, xs: list[tuple[int, int]], excepted: list[tuple[int, int]]) -> None:
        for x in xs:
            self.waiting.push(self.xs.size)
            self.rank.push(self.xs.size)
            self.xs.push(as_view(x))
        for low, high in excepted:
            self.excepted.push(Keyed(low, high))
        self.waiting_count = self.xs.size

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for place in range(self.xs.size):
            self.on_fix(s, self.xs[place], place)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        for place in range(self.xs.size):
            if s.is_fixed(self.xs[place]) and self.notify(s, place, 0, 0) == FAILED:
                return False
        return True

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        rank = self.rank[payload]
        if rank >= self.waiting_count:
            return DONE
        s.save(cython.address(self.waiting_count))
        self.waiting_count -= 1
        count: i32 = self.waiting_count
        last = self.waiting[count]
        self.waiting[rank], self.rank[last] = last, rank
        self.waiting[count], self.rank[payload] = payload, count
        value = s.lb(self.xs[payload])
        for span in self.excepted.each():
            if span.key <= value <= span.item:
                return DONE
        s.work += count >> 1
        reason = Reason(self.id, payload)
        for index in range(count):
            if not s.remove(self.xs[self.waiting[index]], value, reason):
                return FAILED
        return DONE

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        s.need_value(self.xs[payload], s.lb(self.xs[payload]))
