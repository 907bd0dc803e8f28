"""Propagators of constraints too large to take each value that they exclude out of each domain.

Such a propagator checks a variable when it becomes fixed, and otherwise only answers whether it excludes a value. The
branchers ask before they choose one, and a bound that moves goes on to the next value that nobody excludes. So a
descent leaves a few events for each variable, where removals would leave one for each pair.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view
from fzn_pyprop.kernel.domains.store import HAS_FIX_TRIGGERS, Store, Trigger
from fzn_pyprop.kernel.propagator import DONE, Propagator
from fzn_pyprop.native import Keyed, Ptr, Vec, highest_bit, i32, i64, u64, wide

SKIPS: Final[i32] = -1
"""The payload of a bound that passes values which any of its variable's propagators exclude."""


@cython.cclass
class OnDemand(Propagator):
    """Its triggers come first among a variable's `on_fix`, where `first_allowed` finds them.

    The trigger payloads below three times the number of `xs` are taken. A `step` is 1 or -1.
    """

    xs: Vec[View]
    unfixed: i64
    is_crowded: bool
    """Its variables must differ, and have not many more values than that takes."""
    has_given_premise: bool
    """False at the start of an explanation, so that what all its values need is said once."""
    _fixed_from_start: Vec[i32]

    def __init__(self, xs: list[tuple[int, int]]) -> None:
        for x in xs:
            self.xs.push(as_view(x))

    @cython.cfunc
    def take(self, s: Store, place: i32) -> bool:
        """The variable has become fixed. False on a conflict."""
        return True

    @cython.cfunc
    def excluded(self, s: Store, place: i32, value: i64, step: i64) -> i64:
        """For an unfixed variable: 0 if it may take the value, else a number of values from there that it may not."""
        return 0

    @cython.cfunc
    def explain_excluded(self, s: Store, place: i32, value: i64, step: i64, when: i32) -> i64:
        """The same about the past, with the needs for the values that it counts."""
        return 0

    @cython.cfunc
    def explain_own(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Takes the place of `explain`."""

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for place in range(self.xs.size):
            x = self.xs[place]
            if s.is_fixed(x):
                self._fixed_from_start.push(place)
                continue
            self.unfixed += 1
            self.on_lower(s, x, self.xs.size + 2 * place)
            self.on_upper(s, x, self.xs.size + 2 * place + 1)
            s.flag(x.var, HAS_FIX_TRIGGERS)
            s.details_of(x.var).on_fix.insert(0, Trigger(cython.cast(Ptr[None], self), place, self.guard))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        while self._fixed_from_start.size:
            if not self.take(s, self._fixed_from_start.pop()):
                return False
        return True

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload < self.xs.size:
            s.save(cython.address(self.unfixed))
            self.unfixed -= 1
            return self.take(s, payload)
        payload -= self.xs.size
        x = self.xs[payload >> 1]
        return DONE if s.is_fixed(x) else skip_excluded(s, x.var ^ (payload & 1))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload == SKIPS:
            _explain_skip(s, atom.var, atom.value - 1, when)
        else:
            self.explain_own(s, payload, atom, when)


@cython.inline
def is_on_demand(s: Store, var: i32) -> bool:
    """Whether the domain may hold values that a propagator excludes."""
    return s.sides[var].flags & HAS_FIX_TRIGGERS != 0 and _propagator_count(s, var) > 0


@cython.cfunc
def _propagator_count(s: Store, var: i32) -> i32:
    variable = s.details_of(var)
    count: i32 = 0
    while count < variable.on_fix.size and isinstance(cython.cast(object, variable.on_fix[count].propagator), OnDemand):
        count += 1
    return count


@cython.cfunc
def first_allowed(s: Store, var: i32, value: i64) -> i64:
    """From a value of an unfixed signed variable up, the first that nobody excludes; else one past the upper bound."""
    count = _propagator_count(s, var)
    triggers = s.details_of(var).on_fix.data
    high: i64 = -s.bounds[var ^ 1]
    agreeing: i32 = 0
    index: i32 = 0
    while agreeing < count:
        place: i32 = triggers[index].payload
        x = cython.cast(OnDemand, triggers[index].propagator).xs[place]
        step: i64 = 1 if x.var == var else -1
        run = cython.cast(OnDemand, triggers[index].propagator).excluded(s, place, x.offset + step * value, step)
        s.work += 1
        if run > wide(high) - value:
            return high + 1
        if run:
            value = s.next_value(View(0, var), value + run)
            agreeing = 0
        else:
            agreeing += 1
            index = index + 1 if index + 1 < count else 0
    return value


@cython.cfunc
def is_allowed(s: Store, x: View, value: i64) -> bool:
    """For a value of an unfixed variable."""
    triggers = s.details_of(x.var).on_fix.data
    for index in range(_propagator_count(s, x.var)):
        place: i32 = triggers[index].payload
        own = cython.cast(OnDemand, triggers[index].propagator).xs[place]
        seen: i64 = own.offset + (value - x.offset if own.var == x.var else x.offset - value)
        s.work += 1
        if cython.cast(OnDemand, triggers[index].propagator).excluded(s, place, seen, 1):
            return False
    return True


@cython.cfunc
def allowed_count(s: Store, var: i32, most: i32) -> i32:
    """Of an unfixed variable's values, counting no further than `most`."""
    high: i64 = -s.bounds[var ^ 1]
    value: i64 = s.bounds[var]
    for count in range(most):
        value = first_allowed(s, var, value)
        if value - 1 == high:
            return count
        if value == high:
            return count + 1
        value = s.next_value(View(0, var), value + 1)
    return most


@cython.cfunc
def unfixed_peers(s: Store, var: i32) -> i64:
    """How many variables are unfixed in one of the constraints for which this one is on demand."""
    return cython.cast(OnDemand, s.details_of(var).on_fix[0].propagator).unfixed


@cython.cfunc
def crowded_count(s: Store, var: i32) -> i32:
    count: i32 = 0
    for index in range(_propagator_count(s, var)):
        if cython.cast(OnDemand, s.details_of(var).on_fix[index].propagator).is_crowded:
            count += 1
    return count


@cython.cfunc
def skip_excluded(s: Store, var: i32) -> bool:
    """Raises the bound of an unfixed signed variable that is on demand. False on a conflict."""
    value = first_allowed(s, var, s.bounds[var])
    source: i32 = cython.cast(Propagator, s.details_of(var).on_fix[0].propagator).id
    return value == s.bounds[var] or s.raise_bound(var, value, Reason(source, SKIPS))


@cython.cfunc
def _explain_skip(s: Store, var: i32, last: i64, when: i32) -> None:
    count = _propagator_count(s, var)
    triggers = s.details_of(var).on_fix.data
    for index in range(count):
        cython.cast(OnDemand, triggers[index].propagator).has_given_premise = False
    value = s.lb_at(View(0, var), when)
    s.need_lb(View(0, var), value)
    s.need_holes(View(0, var), value, last)
    turn: i32 = 0
    while value <= last:
        place: i32 = triggers[turn].payload
        x = cython.cast(OnDemand, triggers[turn].propagator).xs[place]
        step: i64 = 1 if x.var == var else -1
        seen: i64 = x.offset + step * value
        run = cython.cast(OnDemand, triggers[turn].propagator).explain_excluded(s, place, seen, step, when)
        s.work += 1
        if run > wide(last) - value:
            return
        if run == 0:
            turn = turn + 1 if turn + 1 < count else 0
        elif var & 1:
            value = -s.interiors.previous_present(var, -(value + run))
        else:
            value = s.interiors.next_present(var, value + run)


@cython.inline
def was_fixed(s: Store, x: View, when: i32) -> bool:
    return s.lb_at(x, when) == s.ub_at(x, when)


@cython.cfunc
def reserve_table(table: Ptr[Vec[Keyed]], most_keys: i32) -> None:
    table.resize(cython.cast(i64, 4) << highest_bit(most_keys | 1))


@cython.inline
def entry_of(table: Ptr[Vec[Keyed]], key: i64) -> Ptr[Keyed]:
    """The key's entry in a hash table, or the one that it would get, whose item is 0.

    Saving an item before it is set lets backtracking empty the entry, as it does so in the reverse order of filling.
    """
    mixed: u64 = cython.cast(u64, key) * 0x4F1BBCDD
    mixed = (mixed ^ (mixed >> 32)) * 0x4F1BBCDD
    slot: i32 = (mixed >> 24) & (table.size - 1)
    while table.data[slot].item and table.data[slot].key != key:
        slot = (slot + 1) & (table.size - 1)
    return table.data + slot


@cython.cfunc
def first_at_least(ascending: Ptr[Vec[Keyed]], key: i64) -> i32:
    low: i32 = 0
    high: i32 = ascending.size
    while low < high:
        middle = (low + high) >> 1
        if ascending.data[middle].key < key:
            low = middle + 1
        else:
            high = middle
    return low
