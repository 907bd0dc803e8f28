"""Propagates an exact sum of rows, and keeps what explains its conflict or its reduced-cost fixings.

The bounds that the sum rests on go into the store's notes, as one record for all its inferences. An explanation
spends what the inference has to spare on dropping as many of them as it can.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.lp.columns import high_of, is_auxiliary, low_of
from fzn_pyprop.lp.combination import Combination
from fzn_pyprop.lp.formulation import Column, Formulation
from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, clamp, f64, i32, i64, i128, rank_of, sort_keyed, u64, wide

# The notes of a record. Three for each premise follow.
COUNT: Final[i32] = 0
IS_SORTED: Final[i32] = 1
SLACK_HIGH: Final[i32] = 2
SLACK_LOW: Final[i32] = 3
COST_LIMIT: Final[i32] = 4
USES_COST: Final[i32] = 5
PREMISES: Final[i32] = 6


class Premise(Struct):
    """A term `weight * subject` at its least, `bound`. The subject is a signed variable, or minus a literal."""

    subject: i64
    weight: i64
    bound: i64


@cython.inline
def _premise(s: Store, column: Ptr[Column], weight: i64) -> Premise:
    sign: i32 = weight < 0
    if column.var:
        return Premise(column.var ^ sign, abs(weight), s.bounds[column.var ^ sign])
    literal: i32 = column.literal ^ sign
    return Premise(-literal, abs(weight), 1 if s.is_true(literal) else 0)


@cython.inline
def _above_root(s: Store, premise: Premise) -> i128:
    if premise.subject > 0:
        return wide(premise.bound) - s.root_bounds[premise.subject]
    return premise.bound if s.literals.positions[-premise.subject >> 1] >= 0 else 0


@cython.cclass
class SumReasons(Propagator):
    """It has no triggers. A payload is the place of four notes: the record, and the premise of the term that moved."""

    cost: View
    least: i128
    """Of the sum that was last evaluated."""
    fixings: i64
    _formulation: Formulation
    _record: i32
    _first_fixing: i32
    _order: Vec[Keyed]
    _sorted: Vec[Premise]

    def __init__(self, formulation: Formulation, cost: tuple[int, int]) -> None:
        self._formulation = formulation
        self.cost = View(cost[1], cost[0])

    @cython.cfunc
    def evaluate(self, s: Store, total: Combination) -> None:
        least = total.constant
        for index in range(total.weights.size):
            weight = total.weights[index]
            if weight:
                column = self._formulation.columns.at(index)
                least += wide(weight) * (low_of(s, column) if weight > 0 else high_of(s, column))
        self.least = least
        s.work += total.weights.size >> 2

    @cython.cfunc
    def enforce(self, s: Store, total: Combination, most: i128, cost_limit: i64) -> bool:
        """After `evaluate`: the sum is at most `most` while the cost is at most `cost_limit`. False on a conflict."""
        slack = most - self.least
        self._record = -1
        if slack < 0:
            return s.fail(self._reason(s, total, slack, cost_limit, Premise(0, 0, 0)))
        s.work += total.weights.size >> 2
        for index in range(total.weights.size):
            weight = total.weights[index]
            column = self._formulation.columns.at(index)
            if weight == 0 or wide(abs(weight)) * (wide(high_of(s, column)) - low_of(s, column)) <= slack:
                continue
            if is_auxiliary(column):
                continue
            term = _premise(s, column, weight)
            # An earlier fixing by this sum may have raised the term, as that of a literal may raise its variable.
            if self._record >= 0 and term.subject > 0 and s.sides[term.subject].last_event >= self._first_fixing:
                continue
            self.fixings += 1
            reason = self._reason(s, total, slack, cost_limit, term)
            if term.subject < 0:
                s.set_literal(-term.subject ^ 1, reason)
            else:
                s.set_ub(View(0, term.subject), clamp(term.bound + slack // term.weight), reason)
        return not s.failed

    @cython.cfunc
    def _reason(self, s: Store, total: Combination, slack: i128, cost_limit: i64, term: Premise) -> Reason:
        if self._record < 0:
            self._first_fixing = s.trail.size
            self._record = self._write_record(s, total, slack, cost_limit) if s.learning else 0
        if not s.learning:
            return Reason(self.id, 0)
        payload = s.note(self._record)
        s.note(term.subject)
        s.note(term.weight)
        s.note(term.bound)
        return Reason(self.id, payload)

    @cython.cfunc
    def _write_record(self, s: Store, total: Combination, slack: i128, cost_limit: i64) -> i32:
        record = s.notes.size
        s.notes.resize(record + PREMISES)
        s.notes[record + SLACK_HIGH] = cython.cast(i64, slack >> 64)
        s.notes[record + SLACK_LOW] = cython.cast(i64, slack)
        s.notes[record + COST_LIMIT] = cost_limit
        s.notes[record + USES_COST] = total.scale
        for index in range(total.weights.size):
            column = self._formulation.columns.at(index)
            if total.weights[index] and not is_auxiliary(column):
                premise = _premise(s, column, total.weights[index])
                if _above_root(s, premise):
                    s.note(premise.subject)
                    s.note(premise.weight)
                    s.note(premise.bound)
        s.notes[record + COUNT] = (s.notes.size - record - PREMISES) // 3
        s.work += total.weights.size >> 2
        return record

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        record = s.notes.at(s.notes[payload])
        term = cython.cast(Ptr[Premise], s.notes.at(payload + 1))[0]
        slack: i128 = wide(record[SLACK_HIGH]) * 4294967296 * 4294967296 + wide(cython.cast(u64, record[SLACK_LOW]))
        spare = -slack - 1
        if term.subject:
            spare += term.weight * (1 - wide(atom.value) - term.bound if term.subject > 0 else wide(1))
        if record[USES_COST]:
            s.need_ub(self.cost, record[COST_LIMIT])
        premises = cython.cast(Ptr[Premise], record + PREMISES)
        count: i32 = record[COUNT]
        if not record[IS_SORTED]:
            record[IS_SORTED] = 1
            self._sort(s, premises, count)
        s.work += count >> 1
        for index in range(count):
            premise = premises[index]
            if premise.subject == term.subject:
                continue
            loss = premise.weight * _above_root(s, premise)
            if loss <= spare:
                spare -= loss
            elif premise.subject < 0:
                s.need_literal(-premise.subject)
            else:
                steps: i128 = spare // premise.weight if spare >= premise.weight else 0
                spare -= steps * premise.weight
                s.need_lb(View(0, premise.subject), clamp(premise.bound - steps))

    @cython.cfunc
    def _sort(self, s: Store, premises: Ptr[Premise], count: i32) -> None:
        """By what dropping each would lose, the least first."""
        self._order.clear()
        self._sorted.clear()
        for index in range(count):
            loss: f64 = premises[index].weight * cython.cast(f64, _above_root(s, premises[index]))
            self._order.push(Keyed(rank_of(loss), index))
            self._sorted.push(premises[index])
        sort_keyed(self._order.data, count)
        for index in range(count):
            premises[index] = self._sorted[self._order[index].item]
        s.work += 4 * count
