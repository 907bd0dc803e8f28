"""Packing and `nvalue` without a literal for each variable and value, which are excluded on demand."""

from collections.abc import Sequence
from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, LINEAR, RUN
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Term
from fzn_pyprop.native import I64_MAX, Keyed, Ptr, Vec, clamp, i32, i64, wide
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.on_demand import OnDemand, entry_of, first_at_least, reserve_table, was_fixed
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.value_literals import keep_sparse

# A payload of Packing is four times a bin, plus one of these.
FILLS: Final[i32] = 0
CAPPED_BY_TOTAL: Final[i32] = 1
OVER_TOTAL: Final[i32] = 2

# Those of DistinctValues.
RAISES_COUNT: Final[i32] = 0
CAPS_COUNT: Final[i32] = 1


@cython.final
@cython.cclass
class Packing(OnDemand):
    """No bin holds more than its load. If `is_exact`, the loads also add up to at most the weights, and so are met.

    Each of the ascending `values` names a bin, and any further load is that of all other values. Weights are positive
    and add up to less than 2^61, and loads lie between 0 and that total.
    """

    weights: Vec[i64]
    values: Vec[Keyed]
    are_consecutive: bool
    loads: Vec[View]
    is_exact: bool
    filled: Vec[i64]
    latest: Vec[i64]
    """For each bin the item that came last, from which `earlier` leads to the others; -1 ends the list."""
    earlier: Vec[i32]
    total: i64
    heaviest: i64
    spare: i64
    """The total less the loads' lower bounds."""

    def __init__(
        self,
        xs: list[tuple[int, int]],
        weights: list[int],
        values: list[int],
        loads: list[tuple[int, int]],
        is_exact: bool,
    ) -> None:
        super().__init__(xs)
        for weight in weights:
            self.weights.push(weight)
        for value in values:
            self.values.push(Keyed(value, 0))
        for load in loads:
            self.loads.push(as_view(load))
        self.are_consecutive = len(loads) == len(values) == values[-1] - values[0] + 1
        self.is_exact = is_exact
        self.total, self.heaviest = sum(weights), max(weights)
        self.filled.resize(self.loads.size)
        self.latest.fill(self.loads.size, -1)
        self.earlier.resize(self.xs.size)
        self.priority = LINEAR

    @cython.cfunc
    def attach(self, s: Store) -> None:
        OnDemand.attach(self, s)
        self.spare = self.total
        for number in range(self.loads.size if self.is_exact else 0):
            self.on_lower(s, self.loads[number], 3 * self.xs.size)
            self.spare = max(self.spare - s.lb(self.loads[number]), -1)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload < 3 * self.xs.size:
            return OnDemand.notify(self, s, payload, old, new)
        s.save(cython.address(self.spare))
        self.spare = max(self.spare - (new - old), -1)
        return RUN if self.spare < self.heaviest else DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        """While any item fits in what is spare, capping the loads would move every one of them for each item."""
        if not OnDemand.propagate(self, s):
            return False
        if self.spare < 0:
            return s.fail(Reason(self.id, OVER_TOTAL))
        if self.spare < self.heaviest and self.is_exact:
            s.work += self.loads.size >> 2
            for number in range(self.loads.size):
                load = self.loads[number]
                s.set_ub(load, s.lb(load) + self.spare, Reason(self.id, 4 * number + CAPPED_BY_TOTAL))
        return True

    @cython.inline
    def _bin(self, value: i64) -> i32:
        if self.are_consecutive:
            return value - self.values[0].key
        number = first_at_least(cython.address(self.values), value)
        return number if number < self.values.size and self.values[number].key == value else self.values.size

    @cython.cfunc
    def _run_in_bin(self, number: i32, value: i64, step: i64) -> i64:
        if number < self.values.size:
            return 1
        following: i32 = first_at_least(cython.address(self.values), value) - (step < 0)
        if following < 0 or following == self.values.size:
            return I64_MAX
        return clamp(step * (wide(self.values[following].key) - value))

    @cython.cfunc
    def take(self, s: Store, place: i32) -> bool:
        number = self._bin(s.lb(self.xs[place]))
        s.save(self.filled.at(number))
        s.save(self.latest.at(number))
        self.filled[number] += self.weights[place]
        self.earlier[place] = self.latest[number]
        self.latest[number] = place
        return s.set_lb(self.loads[number], self.filled[number], Reason(self.id, 4 * number + FILLS))

    @cython.inline
    def _fits(self, s: Store, place: i32, number: i32) -> bool:
        return self.filled[number] + self.weights[place] <= s.ub(self.loads[number])

    @cython.cfunc
    def excluded(self, s: Store, place: i32, value: i64, step: i64) -> i64:
        number = self._bin(value)
        if not self.are_consecutive:
            return 0 if self._fits(s, place, number) else self._run_in_bin(number, value, step)
        run: i64 = 0
        while 0 <= number < self.loads.size and not self._fits(s, place, number):
            number += step
            run += 1
        s.work += run >> 3
        return run

    @cython.cfunc
    def _need_items(self, s: Store, number: i32, weight: i64, when: i32) -> i64:
        """Needs items of at least that weight together, early ones for choice, and returns theirs; else returns -1."""
        total: i64 = 0
        place: i32 = self.latest[number]
        while place >= 0:
            if was_fixed(s, self.xs[place], when):
                total += self.weights[place]
            place = self.earlier[place]
            s.work += 1
        if total < weight:
            return -1
        place = self.latest[number]
        while place >= 0:
            x = self.xs[place]
            if was_fixed(s, x, when):
                if total - self.weights[place] >= weight:
                    total -= self.weights[place]
                else:
                    s.need_value(x, s.lb(x))
            place = self.earlier[place]
        return total

    @cython.cfunc
    def explain_excluded(self, s: Store, place: i32, value: i64, step: i64, when: i32) -> i64:
        number = self._bin(value)
        inside = self._need_items(s, number, s.ub_at(self.loads[number], when) - self.weights[place] + 1, when)
        if inside < 0:
            return 0
        s.need_ub(self.loads[number], inside + self.weights[place] - 1)
        return self._run_in_bin(number, value, step)

    @cython.cfunc
    def explain_own(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        number: i32 = payload >> 2
        if payload & 3 == FILLS:
            self._need_items(s, number, value_in(self.loads[number], atom), when)
            return
        missing: i64 = self.total + 1
        if payload & 3 == CAPPED_BY_TOTAL:
            missing = self.total - value_in(self.loads[number], atom)
        else:
            number = -1
        s.work += self.loads.size
        for other in range(self.loads.size):
            if other != number and missing > 0:
                low: i64 = min(s.lb_at(self.loads[other], when), missing)
                s.need_lb(self.loads[other], low)
                missing -= low


@cython.final
@cython.cclass
class DistinctValues(OnDemand):
    """A variable that becomes fixed is the first with its value, which raises the count, or else lowers its limit."""

    count: View
    owners: Vec[Keyed]
    """By value, the place of the first with it, plus 1."""
    firsts: Vec[i32]
    first_count: i64
    repeats: Vec[i32]
    repeat_count: i64

    def __init__(self, xs: list[tuple[int, int]], count: tuple[int, int]) -> None:
        super().__init__(xs)
        self.count = as_view(count)
        reserve_table(cython.address(self.owners), self.xs.size)
        self.firsts.resize(self.xs.size)
        self.repeats.resize(self.xs.size)

    @cython.cfunc
    def take(self, s: Store, place: i32) -> bool:
        value = s.lb(self.xs[place])
        owner = entry_of(cython.address(self.owners), value)
        if owner.item:
            s.save(cython.address(self.repeat_count))
            self.repeats[self.repeat_count] = place
            self.repeat_count += 1
            return s.set_ub(self.count, self.xs.size - self.repeat_count, Reason(self.id, CAPS_COUNT))
        s.save(cython.address(owner.item))
        owner[0] = Keyed(value, place + 1)
        s.save(cython.address(self.first_count))
        self.firsts[self.first_count] = place
        self.first_count += 1
        return s.set_lb(self.count, self.first_count, Reason(self.id, RAISES_COUNT))

    @cython.cfunc
    def _distance_to_firsts(self, s: Store, count: i32, value: i64, step: i64) -> i64:
        nearest: i64 = I64_MAX
        s.work += count >> 2
        for index in range(count):
            distance = clamp(step * (wide(s.lb(self.xs[self.firsts[index]])) - value))
            if 0 <= distance < nearest:
                nearest = distance
        return nearest

    @cython.cfunc
    def excluded(self, s: Store, place: i32, value: i64, step: i64) -> i64:
        if entry_of(cython.address(self.owners), value).item:
            return self.xs.size - self.repeat_count <= s.lb(self.count)
        return self._distance_to_firsts(s, self.first_count, value, step) if self.first_count >= s.ub(self.count) else 0

    @cython.cfunc
    def _were_fixed(self, s: Store, places: Ptr[i32], count: i32, when: i32) -> bool:
        s.work += count >> 1
        for index in range(count):  # noqa: SIM110 (a generator would be a Python object)
            if not was_fixed(s, self.xs[places[index]], when):
                return False
        return True

    @cython.cfunc
    def explain_excluded(self, s: Store, place: i32, value: i64, step: i64, when: i32) -> i64:
        """The variable was unfixed, so at most one of the count's bounds had been reached."""
        most: i32 = s.ub_at(self.count, when)
        if most <= self.first_count and self._were_fixed(s, self.firsts.data, most, when):
            run = self._distance_to_firsts(s, most, value, step)
            if run and not self.has_given_premise:
                self.has_given_premise = True
                s.need_ub(self.count, most)
                self._need_firsts(s, most)
            return run
        owner: i32 = entry_of(cython.address(self.owners), value).item - 1
        if owner < 0 or not was_fixed(s, self.xs[owner], when):
            return 0
        if not self.has_given_premise:
            allowed: i32 = self.xs.size - s.lb_at(self.count, when)
            if allowed > self.repeat_count or not self._were_fixed(s, self.repeats.data, allowed, when):
                return 0
            self.has_given_premise = True
            s.need_lb(self.count, self.xs.size - allowed)
            self._need_repeats(s, allowed)
        s.need_value(self.xs[owner], value)
        return 1

    @cython.cfunc
    def _need_firsts(self, s: Store, count: i32) -> None:
        for index in range(count):
            x = self.xs[self.firsts[index]]
            s.need_value(x, s.lb(x))

    @cython.cfunc
    def _need_repeats(self, s: Store, count: i32) -> None:
        for index in range(count):
            x = self.xs[self.repeats[index]]
            s.need_value(x, s.lb(x))
            s.need_value(self.xs[entry_of(cython.address(self.owners), s.lb(x)).item - 1], s.lb(x))

    @cython.cfunc
    def explain_own(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload == RAISES_COUNT:
            self._need_firsts(s, value_in(self.count, atom))
        else:
            self._need_repeats(s, self.xs.size - value_in(self.count, atom))


def pack_on_demand(
    context: Context,
    loads: Sequence[Term],
    xs: Sequence[Term],
    weights: Sequence[int],
    values: list[int],
    is_exact: bool,
) -> None:
    """Unless `is_exact`, the loads are constant capacities."""
    total = sum(weights)
    if is_exact:
        for load in loads:
            context.restrict(load, IntSet.span(0, total))
        post_linear(context, weighted_sum(context, [-1] * len(loads), loads), "le", -total)
    else:
        loads = [min(context.ub(load), total) for load in loads]
        if sum([context.ub(load) for load in loads]) < total:
            context.clause([])
    keep_sparse(context, xs)
    items = [context.view(x) for x, weight in zip(xs, weights, strict=True) if weight]
    context.add(Packing(items, [weight for weight in weights if weight], values, context.views_of(loads), is_exact))
