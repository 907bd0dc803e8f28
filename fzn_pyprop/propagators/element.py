"""`result = xs[index]`."""

from collections.abc import Sequence
from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, is_lower_bound, minus, value_in
from fzn_pyprop.kernel.native import Vec, i32, i64
from fzn_pyprop.kernel.propagator import DONE, LINEAR, QUEUE, RUN, Propagator
from fzn_pyprop.kernel.store import Store
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.context import Context
from fzn_pyprop.propagators.overlap import MAX_SCAN, are_disjoint, copy_domain, explain_copy, explain_disjoint

# A reason's payload is eight times a place in the array, plus one of these.
RULES_OUT_INDEX: Final[i32] = 0
BOUNDS_RESULT: Final[i32] = 1
COPIES_TO_RESULT: Final[i32] = 2
COPIES_FROM_RESULT: Final[i32] = 3
UNSUPPORTED_VALUE: Final[i32] = 4


@cython.final
@cython.cclass
class Element(Propagator):
    """Domain consistent on the index, which counts from 0; on the result, bounds consistent unless `by_value`."""

    index: View
    result: View
    xs: Vec[View]
    by_value: bool
    result_changed: bool

    def __init__(
        self, index: tuple[int, int], xs: list[tuple[int, int]], result: tuple[int, int], by_value: bool
    ) -> None:
        self.index, self.result = as_view(index), as_view(result)
        for x in xs:
            self.xs.push(as_view(x))
        self.by_value = by_value
        self.result_changed = True
        self.priority = LINEAR

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_change(s, self.index, QUEUE)
        self.on_change(s, self.result, self.xs.size)
        for place in range(self.xs.size):
            if s.contains(self.index, place):
                self.on_change(s, self.xs[place], place)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload == self.xs.size:
            self.result_changed = True
            return RUN
        if not s.contains(self.index, payload):
            return DONE
        x = self.xs[payload]
        if are_disjoint(s, x, self.result):
            return s.remove(self.index, payload, Reason(self.id, 8 * payload + RULES_OUT_INDEX))
        inside = s.lb(x) > s.lb(self.result) or s.ub(x) < s.ub(self.result)
        return RUN if inside or self.by_value or s.is_fixed(self.index) else DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        index, result = self.index, self.result
        if self.result_changed and not s.is_fixed(index) and not self._filter_index(s):
            return False
        place: i64 = s.lb(index)
        if s.is_fixed(index):
            x = self.xs[place]
            return copy_domain(s, x, result, Reason(self.id, 8 * place + COPIES_TO_RESULT)) and copy_domain(
                s, result, x, Reason(self.id, 8 * place + COPIES_FROM_RESULT)
            )
        low, high = s.lb(self.xs[place]), s.ub(self.xs[place])
        while place < s.ub(index) and (low > s.lb(result) or high < s.ub(result)):
            place = s.next_value(index, place + 1)
            low, high = min(low, s.lb(self.xs[place])), max(high, s.ub(self.xs[place]))
            s.work += 1
        reason = Reason(self.id, BOUNDS_RESULT)
        if not (s.set_lb(result, low, reason) and s.set_ub(result, high, reason)):
            return False
        return not self.by_value or s.size(result) > MAX_SCAN or self._filter_result(s)

    @cython.cfunc
    def _filter_index(self, s: Store) -> bool:
        self.result_changed = False
        place: i64 = s.lb(self.index)
        while place <= s.ub(self.index):
            s.work += 1
            if are_disjoint(s, self.xs[place], self.result) and not s.remove(
                self.index, place, Reason(self.id, 8 * place + RULES_OUT_INDEX)
            ):
                return False
            place = s.next_value(self.index, place + 1)
        return True

    @cython.cfunc
    def _filter_result(self, s: Store) -> bool:
        value = s.lb(self.result)
        while True:
            place: i64 = s.lb(self.index)
            while place <= s.ub(self.index) and not s.contains(self.xs[place], value):
                place = s.next_value(self.index, place + 1)
                s.work += 1
            if place > s.ub(self.index) and not s.remove(self.result, value, Reason(self.id, UNSUPPORTED_VALUE)):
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
        lower = is_lower_bound(self.result, atom)
        value = value_in(self.result, atom)
        first, last = s.lb_at(self.index, when), s.ub_at(self.index, when)
        s.need_lb(self.index, first)
        s.need_ub(self.index, last)
        s.work += last - first
        for place in range(first, last + 1):
            x = self.xs[place]
            if rule == UNSUPPORTED_VALUE:
                if s.contained_at(x, value, when):
                    s.need_absent(self.index, place)
                else:
                    s.need_absent(x, value)
                continue
            x = x if lower else minus(x)
            bound = value if lower else -value
            if s.root_lb(x) >= bound:
                continue
            if s.contained_at(self.index, place, when):
                s.need_lb(x, bound)
            else:
                s.need_absent(self.index, place)


def element(context: Context, index: Term, xs: Sequence[Term], result: Term, first: int, by_value: bool) -> None:
    """`first` is the index of `xs[0]`."""
    context.restrict(index, IntSet.span(first, first + len(xs) - 1))
    if context.store.failed:
        return
    places = [place for place in context.domain(index) if first <= place < first + len(xs)]
    if all(context.is_fixed(xs[place - first]) for place in places):
        _constant_element(context, index, {place: context.lb(xs[place - first]) for place in places}, result)
    else:
        from_zero = context.view(context.affine(index, 1, -first))
        context.add(Element(from_zero, context.views_of(xs), context.view(result), by_value))


def _constant_element(context: Context, index: Term, values: dict[int, int], result: Term) -> None:
    """Domain consistent, as clauses."""
    supports: dict[int, Any] = {}
    for place, value in values.items():
        supports.setdefault(value, []).append(context.equals(index, place))
    context.restrict(result, IntSet.of(supports))
    for value, chosen in supports.items():
        taken = context.equals(result, value)
        for literal in chosen:
            context.clause([literal ^ 1, taken])
        context.clause([taken ^ 1, *chosen])


def post_element(context: Context, constraint: Constraint) -> None:
    index, xs, result = constraint.args
    element(context, index, xs, result, 1, constraint.strength == "domain")
