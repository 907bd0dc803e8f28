"""Bounds consistency for `all_different`: an interval that its own variables fill is closed to the others.

Taken by rising upper bound, each variable gets the first free value from its lower bound on. Which values end up
taken does not depend on that order, so they are listed beforehand as slots and the width of a domain costs nothing.
A run of taken slots that ends at the present upper bound is a Hall interval.
"""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, minus
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import COSTLY, QUEUE
from fzn_pyprop.native import (
    Keyed,
    Ptr,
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
)
from fzn_pyprop.propagators.paced import Paced


@cython.inline
def _next_clear(words: Ptr[u64], index: i32) -> i32:
    at: i32 = index >> 6
    word: u64 = ~words[at] & bits_from(index)
    while word == 0:
        at += 1
        word = ~words[at]
    return 64 * at + lowest_bit(word)


@cython.inline
def _previous_clear(words: Ptr[u64], index: i32) -> i32:
    at: i32 = index >> 6
    word: u64 = ~words[at] & bits_upto(index)
    while word == 0:
        at -= 1
        word = ~words[at]
    return 64 * at + highest_bit(word)


@cython.inline
def _set_range(words: Ptr[u64], first: i32, last: i32) -> None:
    mask: u64 = bits_from(first)
    for at in range(first >> 6, last >> 6):
        words[at] |= mask
        mask = bits_from(0)
    words[last >> 6] |= mask & bits_upto(last)


@cython.final
@cython.cclass
class HallIntervals(Paced):
    """Values lie within ±2^61. Upper bounds are handled as the lower bounds of the negated variables."""

    xs: Vec[View]
    """The variables, then their negations."""
    count: i32
    by_low: Vec[Keyed]
    """(lower bound, index in `xs`), each half sorted on its own. One half backwards orders the other's upper bounds."""
    slots: Vec[i64]
    """Runs of consecutive values, with a slot that stays free before and after each."""
    first_slot: Vec[i32]
    taken: Vec[u64]
    closed: Vec[u64]
    inside: Vec[Keyed]

    def __init__(self, xs: list[tuple[int, int]], insistent: bool) -> None:
        self.count = len(xs)
        for x in xs:
            self.xs.push(as_view(x))
        for place in range(self.count):
            self.xs.push(minus(self.xs[place]))
        for place in range(self.xs.size):
            self.by_low.push(Keyed(0, place))
        self.slots.resize(2 * self.count + 2)
        self.first_slot.resize(self.xs.size)
        self.taken.resize((self.slots.size >> 6) + 1)
        self.closed.resize(self.taken.size)
        self.insistent = insistent
        self.priority = COSTLY

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for place in range(self.count):
            self.on_bounds(s, self.xs[place], QUEUE)

    @cython.cfunc
    def filter(self, s: Store) -> bool:
        count = self.count
        for index in range(2 * count):
            self.by_low[index].key = s.lb(self.xs[self.by_low[index].item])
        sort_keyed(self.by_low.data, count)
        sort_keyed(self.by_low.data + count, count)
        s.work += 3 * count
        return self._raise_lower_bounds(s, 0) and self._raise_lower_bounds(s, count)

    @cython.cfunc
    def _lay_out_slots(self, half: i32) -> None:
        top: i32 = 0
        for index in range(half, half + self.count):
            low = self.by_low[index].key
            if top and low <= self.slots[top] + 1:
                self.slots[top + 1] = self.slots[top] + 1
                top += 1
            else:
                top += 2
                self.slots[top] = low
            self.first_slot[self.by_low[index].item] = top - (self.slots[top] - low)
        for index in range(self.taken.size):
            self.taken[index] = 0
            self.closed[index] = 0

    @cython.cfunc
    def _raise_lower_bounds(self, s: Store, half: i32) -> bool:
        self._lay_out_slots(half)
        other_half = self.count - half
        for index in range(other_half + self.count - 1, other_half - 1, -1):
            place: i32 = self.by_low[index].item - other_half + half
            high = -self.by_low[index].key
            slot = self.first_slot[place]
            if self.closed[slot >> 6] & bit(slot):
                end = self.slots[_next_clear(self.closed.data, slot) - 1]
                if end >= s.lb(self.xs[place]):
                    reason = Reason(self.id, s.note(place))
                    s.note(end)
                    if not s.set_lb(self.xs[place], end + 1, reason):
                        return False
            slot = _next_clear(self.taken.data, slot)
            self.taken[slot >> 6] |= bit(slot)
            last = _next_clear(self.taken.data, slot) - 1
            if self.slots[last] == high:
                _set_range(self.closed.data, _previous_clear(self.taken.data, slot) + 1, last)
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Names the shortest Hall interval that has the noted end and held the variable's lower bound."""
        place: i32 = s.notes[payload]
        end = s.notes[payload + 1]
        half = self.count if place >= self.count else 0
        self.inside.clear()
        for other in range(half, half + self.count):
            if other != place and s.ub_at(self.xs[other], when) <= end:
                self.inside.push(Keyed(-s.lb_at(self.xs[other], when), other))
        sort_keyed(self.inside.data, self.inside.size)
        s.work += self.count + 2 * self.inside.size
        start = s.lb_at(self.xs[place], when)
        members: i32 = 0
        while members <= end - start:
            start = min(start, -self.inside[members].key)
            members += 1
        s.need_lb(self.xs[place], start)
        for index in range(members):
            s.need_lb(self.xs[self.inside[index].item], start)
            s.need_ub(self.xs[self.inside[index].item], end)
