"""`result = xs[index]`."""

from collections.abc import Sequence
from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import FALSE, Atom, Reason, View, as_view, is_lower_bound, minus, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, LINEAR, RUN, Propagator, Summand
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import I64_MAX, Keyed, Ptr, Vec, clamp, i32, i64, sort_keyed, wide
from fzn_pyprop.propagators.boolean.clauses import add_clause, binary_clause
from fzn_pyprop.propagators.element.entries import Entries, EntryWatcher, Interest
from fzn_pyprop.propagators.linear.rows import state_copy
from fzn_pyprop.propagators.overlap import MAX_SCAN, are_disjoint, copy_domain, explain_copy, explain_disjoint
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.value_literals import confine, value_literals

# A reason's payload is eight times a place in the array, plus one of these.
RULES_OUT_INDEX: Final[i32] = 0
BOUNDS_RESULT: Final[i32] = 1
COPIES_TO_RESULT: Final[i32] = 2
COPIES_FROM_RESULT: Final[i32] = 3
UNSUPPORTED_VALUE: Final[i32] = 4

RESIDUES: Final[i32] = 64


@cython.inline
def _facing(x: View, upper: bool) -> View:
    """The view whose lower bound stands for the wanted bound of x."""
    return minus(x) if upper else x


@cython.final
@cython.cclass
class Element(Propagator):
    """Domain consistent on the index, which counts from 0; on the result, bounds consistent unless `by_value`.

    With a `watcher`, an entry that shares no value with an unfixed result may stay while their bounds overlap.
    """

    index: View
    result: View
    entries: Entries
    xs: Ptr[View]
    count: i32
    by_value: bool
    watcher: EntryWatcher
    """Or None. It has the triggers on the entries, and keeps their extreme bounds among those that the index allows.
    A result that reaches both overlaps them all."""
    number: i32
    result_changed: bool
    lowest: i64
    """A place whose entry reaches down to the result's lower bound. While it does, the others cannot raise it."""
    highest: i64
    holes: i64
    """Those of the result, when the entries were last scanned."""
    residues: Vec[i32]
    """By a value of the result, modulo their number: the place at which it was last found."""

    def __init__(
        self, index: tuple[int, int], entries: Entries, result: tuple[int, int], by_value: bool, watcher: Any
    ) -> None:
        self.index, self.result = as_view(index), as_view(result)
        self.entries, self.xs, self.count = entries, entries.views.data, entries.views.size
        self.by_value, self.watcher = by_value, watcher
        self.holes = -1
        self.result_changed = True
        self.priority = LINEAR
        if by_value:
            self.residues.resize(RESIDUES)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_change(s, self.result, self.count)
        self.on_change(s, self.index, self.count + 1)
        if self.watcher is not None:
            self.number = self.watcher.enrol(self)
            return
        for place in range(self.count):
            if s.contains(self.index, place):
                self.on_change(s, self.xs[place], place)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload == self.count:
            self.result_changed = True
            return RUN
        if payload > self.count:
            supported: bool = s.contains(self.index, self.lowest) and s.contains(self.index, self.highest)
            return DONE if supported and not self.by_value and not s.is_fixed(self.index) else RUN
        if not s.contains(self.index, payload):
            return DONE
        if s.is_fixed(self.index):
            return RUN
        x = self.xs[payload]
        if are_disjoint(s, x, self.result):
            return s.remove(self.index, payload, Reason(self.id, 8 * payload + RULES_OUT_INDEX))
        if self.watcher is not None:
            known: Interest = self.watcher.interests[self.number]
            self._state_interest(s, max(known.greatest_lb, s.lb(x)), min(known.least_ub, s.ub(x)))
        if payload == self.lowest and s.lb(x) > s.lb(self.result):
            return RUN
        return RUN if self.by_value or (payload == self.highest and s.ub(x) < s.ub(self.result)) else DONE

    @cython.inline
    def _state_interest(self, s: Store, greatest_lb: i64, least_ub: i64) -> None:
        self.watcher.state_interest(s, self.number, Interest(greatest_lb, least_ub, self.lowest, self.highest))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        index, result = self.index, self.result
        if self.result_changed and not s.is_fixed(index) and not self._filter_index(s):
            return False
        if s.is_fixed(index):
            place: i64 = s.lb(index)
            x = self.xs[place]
            s.work += 2
            if self.watcher is not None:
                self.watcher.state_interest(s, self.number, Interest(I64_MAX, -I64_MAX, place, place))
            return copy_domain(s, x, result, Reason(self.id, 8 * place + COPIES_TO_RESULT)) and copy_domain(
                s, result, x, Reason(self.id, 8 * place + COPIES_FROM_RESULT)
            )
        if not self._bound_result(s, cython.address(self.lowest), False):
            return False
        if not self._bound_result(s, cython.address(self.highest), True):
            return False
        if self.watcher is not None:
            known: Interest = self.watcher.interests[self.number]
            self._state_interest(s, known.greatest_lb, known.least_ub)
        return not self.by_value or s.size(result) > MAX_SCAN or self._filter_result(s)

    @cython.cfunc
    def _bound_result(self, s: Store, support: Ptr[i64], upper: bool) -> bool:
        result = _facing(self.result, upper)
        bound = s.lb(result)
        if s.contains(self.index, support[0]) and s.lb(_facing(self.xs[support[0]], upper)) <= bound:
            return True
        # Going round from the last support passes each place once while the bound stays.
        first, last = s.lb(self.index), s.ub(self.index)
        start: i64 = s.next_value(self.index, support[0]) if support[0] <= last else first
        place, best, low = start, start, s.lb(_facing(self.xs[start], upper))
        is_dense: bool = self.watcher is not None
        steps: i64 = 0
        while low > bound:
            place = place + 1 if is_dense else s.next_value(self.index, place + 1)
            if place > last:
                place = first
            if place == start:
                break
            steps += 1
            if s.lb(_facing(self.xs[place], upper)) < low and s.contains(self.index, place):
                best, low = place, s.lb(_facing(self.xs[place], upper))
        s.work += steps >> 3 if is_dense else steps
        s.save(support)
        support[0] = best
        return s.set_lb(result, low, Reason(self.id, BOUNDS_RESULT))

    @cython.cfunc
    def _filter_index(self, s: Store) -> bool:
        self.result_changed = False
        place: i64 = s.lb(self.index)
        fixed: bool = s.is_fixed(self.result)
        value = s.lb(self.result)
        if self.watcher is not None and not fixed and not self._has_new_holes(s):
            return self._filter_by_bounds(s)
        greatest_lb: i64 = -I64_MAX
        least_ub: i64 = I64_MAX
        while place <= s.ub(self.index):
            s.work += 1
            x = self.xs[place]
            if s.contains(x, value) if fixed else not are_disjoint(s, x, self.result):
                greatest_lb, least_ub = max(greatest_lb, s.lb(x)), min(least_ub, s.ub(x))
            elif not s.remove(self.index, place, Reason(self.id, 8 * place + RULES_OUT_INDEX)):
                return False
            place = s.next_value(self.index, place + 1)
        if self.watcher is not None:
            self._state_interest(s, greatest_lb, least_ub)
        return True

    @cython.cfunc
    def _has_new_holes(self, s: Store) -> bool:
        low, high = s.lb(self.result), s.ub(self.result)
        holes: i64 = 0
        if s.may_have_holes(self.result):
            holes = clamp(wide(high) - low + 1 - s.size(self.result))
        has_new_holes: bool = holes > self.holes
        if holes != self.holes:
            s.save(cython.address(self.holes))
            self.holes = holes
        return has_new_holes

    @cython.cfunc
    def _filter_by_bounds(self, s: Store) -> bool:
        """Asks the index only about entries with extreme bounds, which is faster than stepping through its values."""
        low, high = s.lb(self.result), s.ub(self.result)
        known: Interest = self.watcher.interests[self.number]
        if known.greatest_lb <= high and known.least_ub >= low:
            return True
        greatest_lb: i64 = -I64_MAX
        least_ub: i64 = I64_MAX
        first, last = s.lb(self.index), s.ub(self.index)
        s.work += 1 + ((last - first) >> 3)
        for place in range(first, last + 1):
            x = self.xs[place]
            if (s.lb(x) > greatest_lb or s.ub(x) < least_ub) and s.contains(self.index, place):
                if s.lb(x) <= high and s.ub(x) >= low:
                    greatest_lb, least_ub = max(greatest_lb, s.lb(x)), min(least_ub, s.ub(x))
                elif not s.remove(self.index, place, Reason(self.id, 8 * place + RULES_OUT_INDEX)):
                    return False
        self._state_interest(s, greatest_lb, least_ub)
        return True

    @cython.cfunc
    def _filter_result(self, s: Store) -> bool:
        value = s.lb(self.result)
        while True:
            s.work += 1
            place: i64 = self.residues[value & (RESIDUES - 1)]
            if not (s.contains(self.index, place) and s.contains(self.xs[place], value)):
                place = s.lb(self.index)
                while place <= s.ub(self.index) and not s.contains(self.xs[place], value):
                    place = s.next_value(self.index, place + 1)
                    s.work += 1
                if place <= s.ub(self.index):
                    self.residues[value & (RESIDUES - 1)] = place
                elif not s.remove(self.result, value, Reason(self.id, UNSUPPORTED_VALUE)):
                    return False
            if value >= s.ub(self.result):
                return True
            value = s.next_value(self.result, value + 1)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        rule = payload & 7
        x = self.xs[payload >> 3]
        if rule == RULES_OUT_INDEX:
            explain_disjoint(s, x, self.result, when)
        elif rule == COPIES_TO_RESULT:
            s.need_value(self.index, payload >> 3)
            explain_copy(s, x, self.result, atom)
        elif rule == COPIES_FROM_RESULT:
            s.need_value(self.index, payload >> 3)
            explain_copy(s, self.result, x, atom)
        else:
            self._explain_result(s, rule, atom, when)

    @cython.cfunc
    def _explain_result(self, s: Store, rule: i32, atom: Atom, when: i32) -> None:
        """Each place was either out of the index's domain, or held a variable that agrees with the atom."""
        upper: bool = not is_lower_bound(self.result, atom)
        value = value_in(self.result, atom)
        first, last = s.lb_at(self.index, when), s.ub_at(self.index, when)
        # The nearest places outside the index's bounds that matter: the bounds need only exclude these.
        below: i64 = -1
        above: i64 = self.count
        s.work += s.root_ub(self.index) - s.root_lb(self.index)
        for place in range(s.root_lb(self.index), s.root_ub(self.index) + 1):
            x = self.xs[place]
            if rule == UNSUPPORTED_VALUE:
                if value < s.root_lb(x) or value > s.root_ub(x):
                    continue
            elif s.root_ub(x) <= value if upper else s.root_lb(x) >= value:
                continue
            if place < first:
                below = place
            elif place > last:
                above = place
                break
            elif not s.contained_at(self.index, place, when):
                s.need_absent(self.index, place)
            elif rule == UNSUPPORTED_VALUE:
                s.need_absent(x, value)
            else:
                s.need_lb(_facing(x, upper), -value if upper else value)
        s.need_lb(self.index, below + 1)
        s.need_ub(self.index, above - 1)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        rule = payload & 7
        if rule == COPIES_TO_RESULT:
            s.need_value(self.index, payload >> 3)
            state_copy(row, self.xs[payload >> 3], self.result, var)
        elif rule == COPIES_FROM_RESULT:
            s.need_value(self.index, payload >> 3)
            state_copy(row, self.result, self.xs[payload >> 3], var)
        elif rule == BOUNDS_RESULT:
            s.need_lb(self.index, s.lb(self.index))
            s.need_ub(self.index, s.ub(self.index))
            for place in range(s.lb(self.index), s.ub(self.index) + 1):
                if s.contains(self.index, place):
                    state_copy(row, self.xs[place], self.result, var)
                else:
                    s.need_absent(self.index, place)


@cython.ccall
def element(context: Context, index: Term, xs: Sequence[Term], result: Term, first: Any, by_value: bool) -> None:
    """`first` is the index of `xs[0]`."""
    last = first + len(xs) - 1
    if context.lb(index) < first or context.ub(index) > last:
        context.restrict(index, IntSet.span(first, last))
    if context.store.failed:
        return
    places = range(context.lb(index), context.ub(index) + 1)
    entries = xs[places[0] - first : places[-1] - first + 1]
    if _are_fixed(context, entries):
        _constant_element(context, value_literals(context, index, places), entries, result)
    elif context.is_fixed(result):
        value = context.lb(result)
        for chosen, x in zip(value_literals(context, index, places), entries, strict=True):
            if chosen != FALSE:
                binary_clause(context, chosen ^ 1, context.equals(x, value))
    else:
        _post_propagator(context, index, xs, result, first, by_value)


@cython.ccall
def _post_propagator(context: Context, index: Term, xs: Any, result: Term, first: Any, by_value: bool) -> None:
    """A watcher serves look-ups whose index can reach a good part of its entries."""
    low, high, size = context.lb(index), context.ub(index), context.size(index)
    is_long: bool = not by_value and size > context.parameters.most_entries_always_scanned
    if not (is_long and 4 * size >= len(xs)):
        xs, first = xs[low - first : high - first + 1], low
    watcher: Any = None
    if is_long and 4 * size >= len(xs):
        watcher = context.cache.entry_watchers.get(key := tuple(xs))
        if watcher is None:
            watcher = context.cache.entry_watchers[key] = EntryWatcher(Entries(context.views_of(xs)))
            context.add(watcher)
    entries = Entries(context.views_of(xs)) if watcher is None else cython.cast(EntryWatcher, watcher).entries
    from_zero = context.view(context.affine(index, 1, -first))
    context.add(Element(from_zero, entries, context.view(result), by_value, watcher))


@cython.ccall
def _are_fixed(context: Context, terms: Any) -> bool:
    for term in terms:  # noqa: SIM110 (a generator is not C)
        if not context.is_fixed(term):
            return False
    return True


@cython.ccall
def _constant_element(context: Context, choices: list[int], entries: Any, result: Term) -> None:
    """Domain consistent, as clauses."""
    supports = Vec[Keyed]()
    for place in range(len(choices)):
        literal: i32 = choices[place]
        if literal != FALSE:
            supports.push(Keyed(context.lb(entries[place]), cython.cast(i64, place) << 32 | literal))
    sort_keyed(supports.data, supports.size)
    values = [supports[at].key for at in range(supports.size) if at == 0 or supports[at - 1].key < supports[at].key]
    clause = Vec[i32]()
    taken: i32
    place = 0
    for taken in confine(context, result, values):
        value: i64 = supports[place].key
        clause.clear()
        while place < supports.size and supports[place].key == value:
            clause.push(cython.cast(i32, supports[place].item))
            binary_clause(context, clause.last() ^ 1, taken)
            place += 1
        clause.push(taken ^ 1)
        add_clause(context, clause.data, clause.size)


def post_element(context: Context, constraint: Constraint) -> None:
    index, xs, result = constraint.args
    element(context, index, xs, result, 1, constraint.strength == "domain")


def post_offset_element(context: Context, constraint: Constraint) -> None:
    index, first, xs, result = constraint.args
    element(context, index, xs, result, first, constraint.strength == "domain")
