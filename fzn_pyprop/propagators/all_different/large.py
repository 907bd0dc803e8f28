"""`all_different` and `inverse` on so many variables that values are excluded on demand."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import (
    Keyed,
    Vec,
    bit,
    bits_from,
    bits_upto,
    highest_bit,
    i32,
    i64,
    lowest_bit,
    sort_keyed,
    u64,
    wide,
)
from fzn_pyprop.propagators.on_demand import OnDemand, entry_of, first_at_least, reserve_table, was_fixed


@cython.final
@cython.cclass
class ManyDifferent(OnDemand):
    """Variables with at most `most_listed` values do lose each one that is taken. A payload is the taker's place."""

    excepted: Vec[Keyed]
    """Ranges, from key to item, of the values that may be shared."""
    most_listed: i64
    holders: Vec[Keyed]
    """(value, place) for the listed variables, ascending."""
    owners: Vec[Keyed]
    """By value, its taker's place plus 1."""
    taken: Vec[Keyed]
    """By a value's higher bits, a word with a bit for each value taken."""

    def __init__(self, xs: list[tuple[int, int]], excepted: list[tuple[int, int]], most_listed: i64) -> None:
        super().__init__(xs)
        for low, high in excepted:
            self.excepted.push(Keyed(low, high))
        self.most_listed = most_listed
        reserve_table(cython.address(self.owners), self.xs.size)
        reserve_table(cython.address(self.taken), self.xs.size)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        OnDemand.attach(self, s)
        low, high = s.lb(self.xs[0]), s.ub(self.xs[0])
        for place in range(self.xs.size):
            x = self.xs[place]
            low, high = min(low, s.lb(x)), max(high, s.ub(x))
            if s.size(x) <= self.most_listed:
                value = s.lb(x)
                self.holders.push(Keyed(value, place))
                while value < s.ub(x):
                    value = s.next_value(x, value + 1)
                    self.holders.push(Keyed(value, place))
        self.is_crowded = wide(high) - low < 2 * self.xs.size and not self.excepted.size
        sort_keyed(self.holders.data, self.holders.size)

    @cython.cfunc
    def take(self, s: Store, place: i32) -> bool:
        value = s.lb(self.xs[place])
        for span in self.excepted.each():
            if span.key <= value <= span.item:
                return True
        owner = entry_of(cython.address(self.owners), value)
        if owner.item:
            return s.remove(self.xs[place], value, Reason(self.id, owner.item - 1))
        s.save(cython.address(owner.item))
        owner[0] = Keyed(value, place + 1)
        word = entry_of(cython.address(self.taken), value >> 6)
        s.save(cython.address(word.item))
        word[0] = Keyed(value >> 6, word.item | bit(value & 63))
        index = first_at_least(cython.address(self.holders), value)
        s.work += 4
        while index < self.holders.size and self.holders[index].key == value:
            other: i32 = self.holders[index].item
            if other != place and not s.remove(self.xs[other], value, Reason(self.id, place)):
                return False
            index += 1
            s.work += 1
        return True

    @cython.cfunc
    def excluded(self, s: Store, place: i32, value: i64, step: i64) -> i64:
        free: u64 = ~entry_of(cython.address(self.taken), value >> 6).item
        start: i32 = value & 63
        if step > 0:
            free &= bits_from(start)
            return lowest_bit(free) - start if free else 64 - start
        free &= bits_upto(start)
        return start - highest_bit(free) if free else start + 1

    @cython.cfunc
    def explain_excluded(self, s: Store, place: i32, value: i64, step: i64, when: i32) -> i64:
        owner: i32 = entry_of(cython.address(self.owners), value).item - 1
        if owner < 0 or not was_fixed(s, self.xs[owner], when):
            return 0
        s.need_value(self.xs[owner], value)
        return 1

    @cython.cfunc
    def explain_own(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        s.need_value(self.xs[payload], s.lb(self.xs[payload]))


@cython.final
@cython.cclass
class Channel(OnDemand):
    """The two halves of `xs` are each other's inverse, counting from 0. A payload is the place of a fixed variable."""

    @cython.inline
    def _partner(self, place: i32, value: i64) -> i32:
        half: i32 = self.xs.size >> 1
        return value + half if place < half else value

    @cython.inline
    def _index(self, place: i32) -> i32:
        half: i32 = self.xs.size >> 1
        return place if place < half else place - half

    @cython.cfunc
    def take(self, s: Store, place: i32) -> bool:
        partner = self._partner(place, s.lb(self.xs[place]))
        return s.assign(self.xs[partner], self._index(place), Reason(self.id, place))

    @cython.cfunc
    def excluded(self, s: Store, place: i32, value: i64, step: i64) -> i64:
        return not s.contains(self.xs[self._partner(place, value)], self._index(place))

    @cython.cfunc
    def explain_excluded(self, s: Store, place: i32, value: i64, step: i64, when: i32) -> i64:
        partner = self.xs[self._partner(place, value)]
        if s.contained_at(partner, self._index(place), when):
            return 0
        s.need_absent(partner, self._index(place))
        return 1

    @cython.cfunc
    def explain_own(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        s.need_value(self.xs[payload], s.lb(self.xs[payload]))
