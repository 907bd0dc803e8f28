"""Maximum; also minimum, as the maximum of the negations, and `|x|`, as the maximum of x and -x."""

from collections.abc import Sequence
from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, minus, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import CHEAP, DONE, LINEAR, QUEUE, RUN, Propagator, Push, Summand
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.propagators.linear.rows import offer_lb, state_not_above
from fzn_pyprop.propagators.posting.context import Context

# A reason's payload is four times an index, plus one of these.
RAISES_RESULT: Final[i32] = 0
CAPPED_BY_RESULT: Final[i32] = 1
CAPS_RESULT: Final[i32] = 2
ONLY_CANDIDATE: Final[i32] = 3


@cython.cclass
class Maximum(Propagator):
    """Bounds consistent."""

    result: View
    xs: Vec[View]

    def __init__(self, result: tuple[int, int], xs: list[tuple[int, int]]) -> None:
        self.result = as_view(result)
        for x in xs:
            self.xs.push(as_view(x))
        self.priority = CHEAP if self.xs.size <= 3 else LINEAR

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_bounds(s, self.result, QUEUE)
        for index in range(self.xs.size):
            self.on_lower(s, self.xs[index], 2 * index)
            self.on_upper(s, self.xs[index], 2 * index + 1)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        x = self.xs[payload >> 1]
        if payload & 1 == 0:
            return s.set_lb(self.result, s.lb(x), Reason(self.id, 4 * (payload >> 1) + RAISES_RESULT))
        former_ub = x.offset - old
        gave_ub = former_ub >= s.ub(self.result) > s.ub(x)
        return RUN if gave_ub or former_ub >= s.lb(self.result) > s.ub(x) else DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        result = self.result
        highest = s.ub(self.xs[0])
        s.work += self.xs.size >> 2
        for index in range(self.xs.size):
            x = self.xs[index]
            if not s.set_lb(result, s.lb(x), Reason(self.id, 4 * index + RAISES_RESULT)):
                return False
            highest = max(highest, s.ub(x))
        if not s.set_ub(result, highest, Reason(self.id, CAPS_RESULT)):
            return False
        candidate: i32 = -1
        candidates: i32 = 0
        for index in range(self.xs.size):
            x = self.xs[index]
            if not s.set_ub(x, s.ub(result), Reason(self.id, 4 * index + CAPPED_BY_RESULT)):
                return False
            if s.ub(x) >= s.lb(result):
                candidate = index
                candidates += 1
        if candidates == 0:
            return s.set_ub(result, s.lb(result) - 1, Reason(self.id, CAPS_RESULT))
        return candidates > 1 or s.set_lb(
            self.xs[candidate], s.lb(result), Reason(self.id, 4 * candidate + ONLY_CANDIDATE)
        )

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        rule = payload & 3
        x = self.xs[payload >> 2]
        if rule == RAISES_RESULT:
            s.need_lb(x, value_in(self.result, atom))
        elif rule == CAPPED_BY_RESULT:
            s.need_ub(self.result, value_in(x, atom))
        elif rule == CAPS_RESULT:
            for other in self.xs.each():
                s.need_ub(other, value_in(self.result, atom))
        else:
            bound = value_in(x, atom)
            for index in range(self.xs.size):
                if index != payload >> 2:
                    bound = max(bound, s.ub_at(self.xs[index], when) + 1)
            s.need_lb(self.result, bound)
            for index in range(self.xs.size):
                if index != payload >> 2:
                    s.need_ub(self.xs[index], bound - 1)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        if payload & 3 == RAISES_RESULT or payload & 3 == CAPPED_BY_RESULT:
            state_not_above(row, self.xs[payload >> 2], self.result)
            return
        # The result is at most one of the entries that can still reach it.
        for x in self.xs.each():
            if s.ub(x) >= s.lb(self.result):
                state_not_above(row, self.result, x)
            else:
                s.need_ub(x, s.ub(x))
                s.need_lb(self.result, s.ub(x) + 1)

    @cython.cfunc
    def list_pushes(self, s: Store, payload: i32, var: i32, pushes: Ptr[Vec[Push]]) -> None:
        if payload >= 0 and payload & 1 == 0:
            offer_lb(s, pushes, self.result, s.lb(self.xs[payload >> 1]), Reason(self.id, 2 * payload + RAISES_RESULT))
        elif payload == QUEUE and var != self.result.var:
            s.work += self.xs.size >> 1
            for index in range(self.xs.size):
                reason = Reason(self.id, 4 * index + CAPPED_BY_RESULT)
                offer_lb(s, pushes, minus(self.xs[index]), -s.ub(self.result), reason)


@cython.final
@cython.cclass
class LongMaximum(Maximum):
    """The same inferences, in logarithmic time for each event."""

    highest: Vec[i64]
    """A binary tree of upper bounds. Its leaves, from the index `xs.size` on, hold what the triggers have told."""
    has_run: bool

    @cython.cfunc
    def attach(self, s: Store) -> None:
        Maximum.attach(self, s)
        self.highest.resize(self.xs.size)
        for x in self.xs.each():
            self.highest.push(s.ub(x))
        for node in range(self.xs.size - 1, 0, -1):
            self.highest[node] = self._highest_below(node)

    @cython.inline
    def _highest_below(self, node: i32) -> i64:
        left: i64 = self.highest[2 * node]
        right: i64 = self.highest[2 * node + 1]
        return max(left, right)

    @cython.cfunc
    def _read_ub(self, s: Store, index: i32) -> None:
        node: i32 = self.xs.size + index
        bound = s.ub(self.xs[index])
        while node and bound != self.highest[node]:
            s.save(self.highest.at(node))
            self.highest[node] = bound
            s.work += 1
            node >>= 1
            bound = self._highest_below(node)

    @cython.cfunc
    def _leaf_of_highest(self, s: Store) -> i32:
        node: i32 = 1
        while node < self.xs.size:
            node = 2 * node if self.highest[2 * node] == self.highest[node] else 2 * node + 1
        s.work += 4
        return node

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload & 1:
            self._read_ub(s, payload >> 1)
        return Maximum.notify(self, s, payload, old, new)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if not self.has_run:
            self.has_run = True
            return Maximum.propagate(self, s)
        result = self.result
        if not s.set_ub(result, self.highest[1], Reason(self.id, CAPS_RESULT)):
            return False
        limit = s.ub(result)
        index: i32
        while self.highest[1] > limit:
            index = self._leaf_of_highest(s) - self.xs.size
            if not s.set_ub(self.xs[index], limit, Reason(self.id, 4 * index + CAPPED_BY_RESULT)):
                return False
            self._read_ub(s, index)
        if not s.set_ub(result, self.highest[1], Reason(self.id, CAPS_RESULT)):
            return False
        node = self._leaf_of_highest(s)
        index = node - self.xs.size
        while node > 1:
            if self.highest[node ^ 1] >= s.lb(result):
                return True
            node >>= 1
        return s.set_lb(self.xs[index], s.lb(result), Reason(self.id, 4 * index + ONLY_CANDIDATE))


def maximum(context: Context, result: Term, xs: Sequence[Term]) -> None:
    low = context.lb(result)
    relevant = list(dict.fromkeys([context.view(x) for x in xs if context.ub(x) >= low]))
    if len(relevant) > context.parameters.longest_scanned_maximum:
        context.add(LongMaximum(context.view(result), relevant))
    elif relevant:
        context.add(Maximum(context.view(result), relevant))
    else:
        context.clause([])


def minimum(context: Context, result: Term, xs: Sequence[Term]) -> None:
    maximum(context, context.affine(result, -1, 0), [context.affine(x, -1, 0) for x in xs])


def absolute(context: Context, x: Term, result: Term) -> None:
    context.clause([context.at_least(result, 0)])
    maximum(context, result, [x, context.affine(x, -1, 0)])


def post_max(context: Context, constraint: Constraint) -> None:
    maximum(context, constraint.args[2], constraint.args[:2])


def post_min(context: Context, constraint: Constraint) -> None:
    minimum(context, constraint.args[2], constraint.args[:2])


def post_array_max(context: Context, constraint: Constraint) -> None:
    maximum(context, *constraint.args)


def post_array_min(context: Context, constraint: Constraint) -> None:
    minimum(context, *constraint.args)


def post_abs(context: Context, constraint: Constraint) -> None:
    x, result = constraint.args
    absolute(context, x, result)
    if constraint.strength == "domain" and context.ub(result) <= 1000:
        for value in range(context.ub(result) + 1):
            signed = [context.equals(x, value), context.equals(x, -value)]
            context.clause([context.equals(result, value) ^ 1, *signed])
            for literal in signed:
                context.clause([literal ^ 1, context.equals(result, value)])
