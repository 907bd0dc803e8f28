"""`guard -> sum <= limit` over integers and literals, with the slack kept up to date event by event.

Terms come widest first, so a run stops at the first one that fits in the slack, and most events start no run.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, Atom, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import CHEAP, DONE, LINEAR, QUEUE, RUN, Propagator, Push, Summand
from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, floor_div, i32, i64, i128, sort_keyed
from fzn_pyprop.propagators.linear.rows import (
    MOST_PUSHING_TERMS,
    add,
    end_row,
    offer_lb,
)

VIOLATED: Final[i32] = -1


class Weighted(Struct):
    weight: i128
    subject: i32
    """A signed variable, or a literal."""


class IntegerTerm(Struct):
    weight: i64
    span: i64
    """The weight times the width of the first domain."""
    var: i32


class LiteralTerm(Struct):
    weight: i64
    literal: i32


@cython.inline
def _is_within_root(s: Store, literal: i32) -> bool:
    """The root's bounds make it true, and so all that was told before it needs no reason either.

    Under the root of a subproblem, that is most of a long sum.
    """
    atom = s.literals.atoms[literal]
    if atom.kind == AT_LEAST:
        return s.root_bounds[atom.var] >= atom.value
    return s.root_bounds[atom.var] == -s.root_bounds[atom.var ^ 1]


@cython.cfunc
def _sort_heaviest_first(terms: Ptr[Vec[Weighted]], negated: Ptr[Vec[Keyed]]) -> None:
    """Subjects mostly come ascending, so read backwards, equal weights are in order already."""
    negated.clear()
    negated.reserve(terms.size)
    for index in range(terms.size - 1, -1, -1):
        negated.push(Keyed(-terms.data[index].weight, -terms.data[index].subject))
    sort_keyed(negated.data, negated.size)


@cython.cclass
class Inequality(Propagator):
    """Bounds consistent. Weights are positive, and all sums fit in 62 bits. Payloads count integers, then literals."""

    slack: i64
    widest: i64
    integers: Vec[IntegerTerm]
    literals: Vec[LiteralTerm]
    counted: Vec[i32]
    """The true literals in the order in which they were told, so that explaining need not read the others."""
    totals: Vec[i64]
    """The weight of those before each place in `counted`."""
    count: i64
    limit: i64
    integers_read: i32
    """By the last call of `list_risen`."""
    _cursor: i64
    """The literals before this one are settled."""

    @cython.cfunc
    def take_terms(self, s: Store, integers: Ptr[Vec[Weighted]], literals: Ptr[Vec[Weighted]]) -> None:
        by_weight = Vec[Keyed]()
        by_span = Vec[Keyed]()
        _sort_heaviest_first(integers, cython.address(by_weight))
        by_span.reserve(integers.size)
        for index in range(integers.size):
            var: i32 = -by_weight[index].item
            by_span.push(Keyed(by_weight[index].key * (-s.bounds[var ^ 1] - s.bounds[var]), index))
        sort_keyed(by_span.data, by_span.size)
        self.integers.reserve(integers.size)
        for ranked in by_span.each():
            self.integers.push(IntegerTerm(-by_weight[ranked.item].key, -ranked.key, -by_weight[ranked.item].item))
            self.widest = max(self.widest, -ranked.key)
        _sort_heaviest_first(literals, cython.address(by_weight))
        self.literals.reserve(literals.size)
        for ranked in by_weight.each():
            self.literals.push(LiteralTerm(-ranked.key, -ranked.item))
            self.widest = max(self.widest, -ranked.key)
        self.counted.resize(self.literals.size)
        self.totals.resize(self.literals.size + 1)
        self.scope.reserve(integers.size + literals.size + 1)
        self.priority = CHEAP if self.integers.size + self.literals.size <= 4 else LINEAR

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for index in range(self.literals.size):
            self.on_true(s, self.literals[index].literal, self.integers.size + index)
            if s.is_true(self.literals[index].literal):
                self.limit -= self.literals[index].weight
        self.slack = self.limit
        for index in range(self.integers.size):
            self.on_lower(s, View(0, self.integers[index].var), index)
            self.slack -= self.integers[index].weight * s.bounds[self.integers[index].var]
        self.on_true(s, self.guard, QUEUE)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        s.save(cython.address(self.slack))
        if payload < self.integers.size:
            self.slack -= self.integers[payload].weight * (new - old)
        else:
            self.slack -= self.literals[payload - self.integers.size].weight
            s.save(cython.address(self.count))
            self.counted[self.count] = payload - self.integers.size
            self.totals[self.count + 1] = self.totals[self.count] + self.literals[payload - self.integers.size].weight
            self.count += 1
        if self.slack < 0:
            return s.set_literal(self.guard ^ 1, Reason(self.id, VIOLATED))
        return RUN if self.slack < self.widest and s.is_true(self.guard) else DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        slack = self.slack
        if slack < 0:
            return s.set_literal(self.guard ^ 1, Reason(self.id, VIOLATED))
        if not s.is_true(self.guard):
            return True
        index: i32 = 0
        while index < self.integers.size and self.integers[index].span > slack:
            term = self.integers[index]
            low = s.bounds[term.var]
            if term.weight * (-s.bounds[term.var ^ 1] - low) > slack:
                room = slack if term.weight == 1 else slack // term.weight
                s.raise_bound(term.var ^ 1, -(low + room), Reason(self.id, index))
            index += 1
        s.work += index >> 2
        index = self._cursor
        while index < self.literals.size and self.literals[index].weight > slack:
            if s.is_open(self.literals[index].literal):
                s.set_literal(self.literals[index].literal ^ 1, Reason(self.id, self.integers.size + index))
            index += 1
        s.work += (index - self._cursor) >> 2
        if index > self._cursor + 8:
            s.save(cython.address(self._cursor))
            self._cursor = index
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Finds by how much the past overshot the limit, and spends that on dropping and weakening atoms."""
        spare = -self.limit - 1
        if payload != VIOLATED:
            s.need_literal(self.guard)
        if payload >= self.integers.size:
            spare += self.literals[payload - self.integers.size].weight
        elif payload >= 0:
            spare += self.integers[payload].weight * (1 - atom.value)
        first = s.needs.size
        spare += self.list_risen(s, payload, when)
        risen = s.needs.size - first
        spare += self.totals[self.count]
        lowest: i32 = self.count
        while lowest > 0 and not _is_within_root(s, self.literals[self.counted[lowest - 1]].literal):
            lowest -= 1
            if not s.was_true(self.literals[self.counted[lowest]].literal, when):
                spare -= self.literals[self.counted[lowest]].weight
        s.work += (self.integers_read + self.count - lowest) >> 1
        for index in range(self.count - 1, lowest - 1, -1):
            counted = self.literals[self.counted[index]]
            if s.was_true(counted.literal, when):
                if counted.weight <= spare:
                    spare -= counted.weight
                else:
                    s.need_literal(counted.literal)
        if risen:
            self._need_risen(s, first, risen, spare)

    @cython.cfunc
    def list_risen(self, s: Store, skipped: i32, when: i32) -> i64:
        """Returns the past sum of the other integers. Appends their bounds, unless the root's, to the needs.

        For now each atom's kind holds its term's index.
        """
        total: i64 = 0
        self.integers_read = self.integers.size
        for index in range(self.integers.size):
            term = self.integers[index]
            if index != skipped:
                bound = s.lb_at(View(0, term.var), when)
                total += term.weight * bound
                if bound > s.root_bounds[term.var]:
                    s.needs.push(Atom(bound, term.var, index))
        return total

    @cython.cfunc
    def _need_risen(self, s: Store, first: i32, risen: i32, spare: i64) -> None:
        """Replace the listed bounds by those that `spare` does not make up for, narrowest term first, and weakened."""
        first_kept = s.needs.size
        for index in range(first + risen - 1, first - 1, -1):
            listed = s.needs[index]
            gain = self.integers[listed.kind].weight * (listed.value - s.root_bounds[listed.var])
            if gain <= spare:
                spare -= gain
            else:
                s.needs.push(listed)
        for index in range(first_kept, s.needs.size):
            need = s.needs.at(index)
            weight = self.integers[need.kind].weight
            need.kind = AT_LEAST
            if weight <= spare:
                steps = min(spare // weight, need.value - s.root_bounds[need.var] - 1)
                need.value -= steps
                spare -= steps * weight
        for index in range(first + risen, s.needs.size):
            s.needs[index - risen] = s.needs[index]
        s.needs.size -= risen

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        """The true literals are conditions, which keeps the row short."""
        s.need_literal(self.guard)
        limit = self.limit
        for index in range(self.count):
            s.need_literal(self.literals[self.counted[index]].literal)
            limit -= self.literals[self.counted[index]].weight
        for term in self.integers.each():
            add(row, term.weight, View(0, term.var))
        end_row(row, limit)

    @cython.cfunc
    def list_pushes(self, s: Store, payload: i32, var: i32, pushes: Ptr[Vec[Push]]) -> None:
        if self.integers.size + self.literals.size > MOST_PUSHING_TERMS or not s.is_true(self.guard):
            return
        slack = self.limit
        for index in range(self.count):
            slack -= self.literals[self.counted[index]].weight
        for term in self.integers.each():
            slack -= term.weight * s.bounds[term.var]
        for index in range(self.integers.size):
            term = self.integers[index]
            if index != payload:
                highest = s.bounds[term.var] + floor_div(slack, term.weight)
                offer_lb(s, pushes, View(0, term.var ^ 1), -highest, Reason(self.id, index))
