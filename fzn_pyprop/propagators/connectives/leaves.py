"""Children for linear constraints and membership."""

from __future__ import annotations

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, at_least, different
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import CHEAP, LINEAR, Summand
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.propagators.connectives.at_least import connective
from fzn_pyprop.propagators.connectives.child import REFUTED, Child
from fzn_pyprop.propagators.connectives.pairs import Different, Same
from fzn_pyprop.propagators.difference.child import not_above
from fzn_pyprop.propagators.linear.post import weighted_sum
from fzn_pyprop.propagators.linear.rows import add, end_row, need_awake
from fzn_pyprop.propagators.overlap import MAX_SCAN
from fzn_pyprop.propagators.posting.context import Context

# A payload names what was narrowed.
X: Final[i32] = 0
Y: Final[i32] = 1
GAP: Final[i32] = 2

_LARGEST = 2**58
_COMPARISONS = {"int_eq": "eq", "int_ne": "ne", "int_le": "le", "int_lt": "lt"}
_COMPARISONS |= {"bool_eq": "eq", "bool_xor": "ne", "bool_not": "ne"}


@cython.cclass
class Weighted(Child):
    """Weights are positive and variables distinct. A payload is a term's index."""

    weights: Vec[i64]
    constant: i64

    def __init__(self, terms: list[tuple[int, int]], constant: i64, guard: i32, only_fixing_matters: bool) -> None:
        for weight, var in terms:
            self.weights.push(weight)
            self.xs.push(View(0, var))
        self.constant, self.guard, self.only_fixing_matters = constant, guard, only_fixing_matters
        self.priority = CHEAP if self.xs.size <= 3 else LINEAR

    @cython.inline
    def slack(self, s: Store) -> i64:
        slack = self.constant
        for index in range(self.xs.size):
            slack -= self.weights[index] * s.lb(self.xs[index])
        s.work += self.xs.size >> 1
        return slack


@cython.final
@cython.cclass
class SumAtMost(Weighted):
    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        """Shares the slack out among the terms; one that gets all it could ever use needs no watch."""
        slack = self.slack(s)
        if slack < 0:
            return False
        for index in range(self.xs.size):
            x, weight = self.xs[index], self.weights[index]
            room = s.root_ub(x) - s.lb(x)
            if room * weight > slack:
                room = slack // (weight * (self.xs.size - index))
                to_watch.push(at_least(x, s.lb(x) + room + 1))
            slack -= room * weight
        return True

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        slack = self.slack(s)
        if slack < 0:
            return self.refute(s)
        for index in range(self.xs.size):
            x = self.xs[index]
            if self.weights[index] * (s.ub(x) - s.lb(x)) > slack:
                s.set_ub(x, s.lb(x) + slack // self.weights[index], Reason(self.id, index))
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        spare = -self.constant - 1
        if payload != REFUTED:
            s.need_literal(self.guard)
            spare += self.weights[payload] * (1 - atom.value)
        for index in range(self.xs.size):
            if index != payload:
                spare += self.weights[index] * s.lb_at(self.xs[index], when)
        for index in range(self.xs.size):
            if index != payload:
                bound = s.lb_at(self.xs[index], when)
                steps = min(spare // self.weights[index], bound - s.root_lb(self.xs[index]))
                spare -= steps * self.weights[index]
                s.need_lb(self.xs[index], bound - steps)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        if payload != REFUTED or s.is_true(self.guard):
            need_awake(s, row, self.guard)
            for index in range(self.xs.size):
                add(row, self.weights[index], self.xs[index])
            end_row(row, self.constant)


@cython.final
@cython.cclass
class SumDifferent(Weighted):
    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        for x in self.xs.each():
            if not s.is_fixed(x):
                to_watch.push(different(x, s.lb(x)))
                to_watch.push(different(x, s.ub(x)))
                return True
        for x in self.xs.each():
            to_watch.push(different(x, s.lb(x)))
        return self.slack(s) != 0

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        last: i32 = -1
        for index in range(self.xs.size):
            if not s.is_fixed(self.xs[index]):
                if last >= 0:
                    return True
                last = index
        slack = self.slack(s)
        if last < 0:
            return slack != 0 or self.refute(s)
        x, weight = self.xs[last], self.weights[last]
        return slack % weight != 0 or s.remove(x, s.lb(x) + slack // weight, Reason(self.id, last))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload != REFUTED:
            s.need_literal(self.guard)
        for index in range(self.xs.size):
            if index != payload:
                s.need_value(self.xs[index], s.lb(self.xs[index]))


@cython.final
@cython.cclass
class InRanges(Child):
    """x lies in one of some ascending ranges."""

    x: View
    lows: Vec[i64]
    highs: Vec[i64]

    def __init__(self, x: tuple[int, int], allowed: IntSet, guard: i32) -> None:
        self.x, self.guard = as_view(x), guard
        self.xs.push(self.x)
        for low, high in allowed.ranges:
            self.lows.push(low)
            self.highs.push(high)

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        for index in range(self.lows.size):
            value = s.next_value(self.x, self.lows[index])
            if value <= min(self.highs[index], s.ub(self.x)):
                to_watch.push(different(self.x, value))
                return True
        return False

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        x, count = self.x, self.lows.size
        if count == 0:
            return self.refute(s)
        reason = Reason(self.id, GAP)
        if not (s.set_lb(x, self.lows[0], reason) and s.set_ub(x, self.highs[count - 1], reason)):
            return False
        for index in range(1, count):
            first, last = self.highs[index - 1] + 1, self.lows[index] - 1
            if s.lb(x) >= first:
                if not s.set_lb(x, last + 1, Reason(self.id, X)):
                    return False
            elif s.ub(x) <= last:
                return s.set_ub(x, first - 1, Reason(self.id, Y))
            elif last - first < MAX_SCAN:
                for value in range(first, last + 1):
                    s.remove(x, value, reason)
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        low, high = s.lb_at(self.x, when), s.ub_at(self.x, when)
        if payload == X or payload == REFUTED:  # noqa: SIM109 (a tuple would be a Python object)
            s.need_lb(self.x, low)
        if payload == Y or payload == REFUTED:  # noqa: SIM109
            s.need_ub(self.x, high)
        if payload != REFUTED:
            s.need_literal(self.guard)
            return
        for index in range(self.lows.size):
            s.need_holes(self.x, max(low, self.lows[index]), min(high, self.highs[index]))


def make_member(context: Context, constraint: Constraint, truth: bool, guard: i32) -> Child | None:
    x, allowed = constraint.args
    if not isinstance(allowed, IntSet) or max(-context.lb(x), context.ub(x)) >= _LARGEST:
        return None
    allowed = (allowed if truth else allowed.complement()) & IntSet.span(context.lb(x), context.ub(x))
    return InRanges(context.view(x), allowed, guard)


def make_linear(context: Context, constraint: Constraint, truth: bool, guard: i32) -> Child | None:
    relation = _COMPARISONS.get(constraint.kind)
    constant: Any = 0
    if relation is None:
        relation = constraint.kind[-2:]
        weights, terms, constant = constraint.args
        if type(constant) is Var:
            weights, terms, constant = (*weights, -1), (*terms, constant), 0
    else:
        weights, terms = (1, -1), constraint.args
        if relation == "lt":
            relation, constant = "le", -1
    total = weighted_sum(context, weights, terms, constraint.line)
    if total.magnitude + abs(total.constant - constant) >= _LARGEST:
        return None
    addends, offset = total.as_integers()
    constant -= offset
    opposite = [(weight, var ^ 1) for weight, var in addends]
    if relation == "le":
        return _at_most(context, addends if truth else opposite, constant if truth else -constant - 1, guard)
    is_equation = (relation == "eq") == truth
    if _is_pair(addends) and constant % addends[0][0] == 0:
        x, y = (addends[0][1], 0), (opposite[1][1], constant // addends[0][0])
        return Same(x, y, guard, False) if is_equation else Different(x, y, guard, True)
    if not is_equation:
        return SumDifferent(addends, constant, guard, True)
    halves = [_at_most(context, addends, constant, guard), _at_most(context, opposite, -constant, guard)]
    return connective(context, 2, halves, guard)


def _is_pair(addends: list[tuple[int, int]]) -> bool:
    return len(addends) == 2 and addends[0][0] == addends[1][0]


def _at_most(context: Context, addends: list[tuple[int, int]], limit: Any, guard: i32) -> Child:
    if _is_pair(addends):
        return not_above(context, (addends[0][1], 0), (addends[1][1] ^ 1, limit // addends[0][0]), guard)
    return SumAtMost(addends, limit, guard, False)
