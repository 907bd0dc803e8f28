"""The entries of an array, and one set of triggers on them for all the look-ups in a long one."""

import cython

from fzn_pyprop.kernel.atoms import View, as_view
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import FAILED, LINEAR, RUN, Propagator
from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, i32, i64, u8


class Interest(Struct):
    """A look-up hears of an entry that is fixed, that passes one of these bounds, or that is at one of these places."""

    greatest_lb: i64
    least_ub: i64
    lowest: i64
    highest: i64


@cython.final
@cython.cclass
class Entries:
    views: Vec[View]

    def __init__(self, xs: list[tuple[int, int]]) -> None:
        for x in xs:
            self.views.push(as_view(x))


@cython.cclass
class EntryWatcher(Propagator):
    """Tells the look-ups of the changes that interest them, with the place as the payload, and runs them if asked."""

    entries: Entries
    look_ups: Vec[Ptr[None]]
    interests: Vec[Interest]
    changed: Vec[i32]
    is_changed: Vec[u8]
    due: Vec[i32]
    """The look-ups to run. A conflict may leave some behind, as in `changed`, which costs only a look."""
    is_due: Vec[u8]

    def __init__(self, entries: Entries) -> None:
        self.entries, self.priority = entries, LINEAR
        self.is_changed.resize(entries.views.size)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for place in range(self.entries.views.size):
            self.on_change(s, self.entries.views[place], place)

    @cython.cfunc
    def enrol(self, look_up: Propagator) -> i32:
        """At the root, since trailed cells move. Returns its number."""
        self.look_ups.push(cython.cast(Ptr[None], look_up))
        self.interests.push(Interest(-I64_MAX, I64_MAX, 0, 0))
        self.is_due.push(False)
        for var in look_up.scope.each():
            self.scope.push(var)
        return self.look_ups.size - 1

    @cython.cfunc
    def state_interest(self, s: Store, number: i32, interest: Interest) -> None:
        held = self.interests.at(number)
        _set(s, cython.address(held.greatest_lb), interest.greatest_lb)
        _set(s, cython.address(held.least_ub), interest.least_ub)
        _set(s, cython.address(held.lowest), interest.lowest)
        _set(s, cython.address(held.highest), interest.highest)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if not self.is_changed[payload]:
            self.is_changed[payload] = True
            self.changed.push(payload)
        return RUN

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        while self.changed.size:
            place = self.changed.pop()
            self.is_changed[place] = False
            if not self._tell(s, place):
                return False
        while self.due.size:
            number = self.due.pop()
            self.is_due[number] = False
            s.work += 1
            if not cython.cast(Propagator, self.look_ups[number]).propagate(s):
                return False
        return True

    @cython.cfunc
    def _tell(self, s: Store, place: i64) -> bool:
        x, interests = self.entries.views[place], self.interests.data
        low, high = s.lb(x), s.ub(x)
        count: i32 = self.interests.size
        s.work += 1 + (count >> 4)
        for number in range(count):
            wanted = interests + number
            passes: bool = low == high or low > wanted.greatest_lb or high < wanted.least_ub
            if passes or place == wanted.lowest or place == wanted.highest:
                s.work += 1
                answer = cython.cast(Propagator, self.look_ups[number]).notify(s, place, 0, 0)
                if answer == FAILED:
                    return False
                if answer == RUN and not self.is_due[number]:
                    self.is_due[number] = True
                    self.due.push(number)
        return True


@cython.inline
def _set(s: Store, cell: Ptr[i64], value: i64) -> None:
    if cell[0] != value:
        s.save(cell)
        cell[0] = value
