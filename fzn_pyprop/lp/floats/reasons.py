"""A safe sum of float rows, by multipliers that the simplex suggests, and what it proves.

Whatever they are, every solution has `sum(weights * columns) + constant <= objective`, or `<= 0` for a ray. So an error
of the simplex can make the sum weak, but never wrong. Each term is allowed the proof tolerance, which is thousands of
times its rounding error.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import TRUE, Atom, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.lp.columns import high_of, is_auxiliary, low_of
from fzn_pyprop.lp.floats.formulation import MixedFormulation, relative_tolerance
from fzn_pyprop.lp.floats.program import FloatProgram
from fzn_pyprop.lp.simplex.dual import Multiplier
from fzn_pyprop.lp.simplex.precision import rounding_of_sum
from fzn_pyprop.native import (
    INFINITY,
    Keyed,
    Ptr,
    Struct,
    Vec,
    clamp,
    f64,
    float_of,
    fma,
    i32,
    i64,
    is_finite,
    rank_of,
    sort_keyed,
    wide,
)
from fzn_pyprop.propagators.floats.system import bound_of_rank, rank_of_bound

# The kinds of premise.
NO_TERM: Final[i32] = 0
OF_INTEGER: Final[i32] = 1
OF_LITERAL: Final[i32] = 2
OF_REAL: Final[i32] = 3

WIDEST_DISCRETE: Final[i32] = 1 << 20
"""In a weight that cancels, a wider integer is treated like a real."""


class Premise(Struct):
    """A term `weight * subject` at its least, `bound`. A row's condition is one with an infinite weight."""

    weight: f64
    bound: i64
    subject: i32
    """A signed variable or a literal."""
    kind: i32


class Record(Struct):
    """Its premises follow it in the store's notes. Each of the two takes three."""

    slack: f64
    cost_limit: i64
    count: i32
    flags: i32


USES_COST: Final[i32] = 1
IS_SORTED: Final[i32] = 2


@cython.final
@cython.cclass
class FloatSum:
    multipliers: Vec[Multiplier]
    """By the rows of the simplex."""
    weights: Vec[f64]
    errors: Vec[f64]
    """By column, what the proof tolerance is worth for each unit. It is less than any weight that is not 0."""
    is_ray: bool
    least: f64
    """Of the sum within the present bounds. It is minus infinity if it leans on a bound that is missing."""
    allowance: f64
    """What the proof tolerance takes off that."""
    work: i64
    _program: FloatProgram
    _formulation: MixedFormulation
    _rounding: f64
    _corrections: Vec[Multiplier]
    _dense: Vec[f64]

    def __init__(self, program: FloatProgram) -> None:
        self._program, self._formulation = program, program.formulation

    @cython.cfunc
    def compute(self, s: Store, is_ray: bool) -> None:
        self.is_ray = is_ray
        self._program.simplex.list_multipliers(cython.address(self.multipliers))
        self._add_up(s)

    @cython.cfunc
    def correct(self, s: Store) -> bool:
        """Iterative refinement: the weights of basic columns should cancel. False if they do."""
        program, simplex = self._program, self._program.simplex
        # A ray leaves a weight on one basic column, and rightly so. That is its greatest for its size.
        self._dense.fill(self.weights.size, 0)
        leaving: i32 = -1
        for column in range(self.weights.size):
            if self.weights[column] != 0 and simplex.is_basic(column):
                self._dense[column] = self.weights[column]
                if leaving < 0 or abs(self.weights[column]) > abs(self.weights[leaving]):
                    leaving = column
        for multiplier in self.multipliers.each():
            if simplex.slack_is_basic(multiplier.row):
                leaving = -1
        if self.is_ray and leaving >= 0:
            self._dense[leaving] = 0
        program.precision.list_corrections(self._dense.data, cython.address(self._corrections))
        if self._corrections.size == 0:
            return False
        self._dense.fill(program.members.size, 0)
        for multiplier in self.multipliers.each():
            self._dense[multiplier.row] = multiplier.value
        for multiplier in self._corrections.each():
            value: f64 = self._dense[multiplier.row] + multiplier.value
            self._dense[multiplier.row] = value if abs(value) > 1e-6 * abs(multiplier.value) else 0
        self.multipliers.clear()
        for row in range(self._dense.size):
            if self._dense[row] != 0:
                self.multipliers.push(Multiplier(self._dense[row], row))
        self._add_up(s)
        return True

    @cython.inline
    def _add_term(self, weight: f64, value: f64, error: f64) -> None:
        term: f64 = fma(weight, value, 0)
        self._rounding += rounding_of_sum(self.least, term)
        self.least += term
        self.allowance += error * abs(value)

    @cython.cfunc
    def _add_up(self, s: Store) -> None:
        formulation, rows = self._formulation, self._program.rows
        count: i32 = formulation.columns.size
        self.weights.fill(count, 0)
        self.errors.fill(count, 0)
        weights, sizes, entries = self.weights.data, self.errors.data, rows.entries.data
        for column in range(0 if self.is_ray else count):
            weights[column], sizes[column] = formulation.columns[column].cost, formulation.columns[column].cost_size
        self.least = self._rounding = 0
        self.allowance = 0 if self.is_ray else formulation.cost_slack
        # Past 4,000 rows, the rounding of a weight could come near to the tolerance.
        relative: f64 = max(relative_tolerance(), 2.5e-16 * self.multipliers.size)
        steps: i64 = 4 * count
        kept: i32 = 0
        for place in range(self.multipliers.size):
            multiplier = self.multipliers[place]
            row = rows.rows[multiplier.row]
            limit: f64 = row.low if multiplier.value > 0 else row.high
            if is_finite(limit) and self._program.members[multiplier.row].is_in_force:
                self.multipliers[kept] = multiplier
                kept += 1
                self._add_term(multiplier.value, limit, relative * abs(multiplier.value))
                self.allowance += abs(multiplier.value) * row.slack
                for within in range(row.first, row.end):
                    product: f64 = multiplier.value * entries[within].weight
                    weights[entries[within].column] -= product
                    sizes[entries[within].column] += abs(product)
                steps += 12 + row.end - row.first
        self.multipliers.size = kept
        self.work += steps >> 3
        self._evaluate(s, relative)

    @cython.cfunc
    def _evaluate(self, s: Store, relative: f64) -> None:
        formulation = self._formulation
        for index in range(self.weights.size):
            weight, error = self.weights[index], relative * self.errors[index]
            self.errors[index] = error
            if abs(weight) <= error:
                self.weights[index] = 0
                self.allowance += self._worth_of_cancelled(s, index, weight, error) if error > 0 else 0
            elif index < formulation.discrete_count:
                column = formulation.discrete.columns.at(index)
                self._add_term(weight, low_of(s, column) if weight > 0 else high_of(s, column), error)
            else:
                self._add_term(abs(weight), self.bound_of_real(s, index, weight < 0), error)
        self.least += self._rounding
        if not (is_finite(self.least) and is_finite(self.allowance)):
            self.least, self.allowance = -INFINITY, 0

    @cython.inline
    def _worth_of_cancelled(self, s: Store, index: i32, weight: f64, error: f64) -> f64:
        """On a wide column, only what may be a reduced cost is paid for, or rounding would spoil every proof."""
        formulation = self._formulation
        reach: f64 = max(-formulation.columns[index].low, formulation.columns[index].high)
        if index < formulation.discrete_count and reach <= WIDEST_DISCRETE:
            return (abs(weight) + 1e-3 * error) * reach
        if self.is_ray or abs(weight) <= 1e-3 * error:
            return 0
        span = formulation.root_span(s, index)
        bound: f64 = span.low if weight > 0 else span.high
        return max(-weight * bound, 0.0) if abs(bound) <= 1e15 else 0

    @cython.inline
    def bound_of_real(self, s: Store, index: i32, is_negated: bool) -> f64:
        """A lower one. Only that of a real that is followed can be above the root's."""
        column = self._formulation.columns.at(index)
        own: f64 = -column.high if is_negated else column.low
        if column.var == 0:
            return own
        var: i32 = column.var ^ is_negated
        return max(own, bound_of_rank(s.bounds[var] if column.is_followed else s.root_bounds[var]))


@cython.inline
def _above_root(s: Store, premise: Premise) -> f64:
    if premise.kind == OF_LITERAL:
        return premise.bound if s.literals.positions[premise.subject >> 1] >= 0 else 0
    root: i64 = s.root_bounds[premise.subject]
    if premise.bound <= root:
        return 0
    if premise.kind == OF_INTEGER:
        return cython.cast(f64, wide(premise.bound) - root)
    return float_of(premise.bound) - bound_of_rank(root)


@cython.cclass
class FloatReasons(Propagator):
    """It has no triggers. A payload is the place of four notes: the record, and the premise of the term that moved.

    An explanation spends what its inference has to spare on dropping as many of the record's premises as it can.
    """

    fixings: i64
    _cost: View
    _program: FloatProgram
    _formulation: MixedFormulation
    _sum: FloatSum
    _record: i32
    _first_fixing: i32
    _slack: f64
    _cost_limit: i64
    _order: Vec[Keyed]
    _sorted: Vec[Premise]

    def __init__(self, program: FloatProgram, total: FloatSum, cost: tuple[int, int]) -> None:
        self._program, self._formulation, self._sum = program, program.formulation, total
        self._cost = View(cost[1], cost[0])

    @cython.cfunc
    def enforce(self, s: Store, slack: f64, cost_limit: i64) -> bool:
        """The sum may rise by `slack` while the cost is at most `cost_limit`. False on a conflict."""
        self._record, self._slack, self._cost_limit = -1, slack, cost_limit
        if slack < 0:
            return s.fail(self._reason(s, Premise(0, 0, 0, NO_TERM)))
        total, formulation = self._sum, self._formulation
        s.work += formulation.discrete_count >> 2
        for index in range(formulation.discrete_count):
            if total.weights[index] != 0 and not is_auxiliary(formulation.discrete.columns.at(index)):
                self._narrow(s, index)
        for index in self._program.followed.each():
            if total.weights[index] != 0:
                self._narrow(s, index)
        return not s.failed

    @cython.inline
    def _premise(self, s: Store, index: i32, side: i32) -> Premise:
        """The weight is moved by its error to that side."""
        is_negated: i32 = self._sum.weights[index] < 0
        weight: f64 = abs(self._sum.weights[index]) + side * self._sum.errors[index]
        if index >= self._formulation.discrete_count:
            bound: i64 = rank_of_bound(self._sum.bound_of_real(s, index, is_negated != 0))
            return Premise(weight, bound, self._formulation.columns[index].var ^ is_negated, OF_REAL)
        column = self._formulation.discrete.columns.at(index)
        if column.var:
            return Premise(weight, s.bounds[column.var ^ is_negated], column.var ^ is_negated, OF_INTEGER)
        return Premise(weight, s.is_true(column.literal ^ is_negated), column.literal ^ is_negated, OF_LITERAL)

    @cython.cfunc
    def _narrow(self, s: Store, index: i32) -> None:
        """A reduced-cost fixing."""
        term = self._premise(s, index, -1)
        room: f64 = (1 + 1e-9) * self._slack / term.weight
        if term.kind == OF_LITERAL:
            if room < 1 and s.is_open(term.subject):
                s.set_literal(term.subject ^ 1, self._reason(s, term))
            return
        x = View(0, term.subject)
        # An earlier fixing by this sum may have raised the term, as that of a literal may raise its variable.
        if self._record >= 0 and s.sides[term.subject].last_event >= self._first_fixing:
            return
        if term.kind == OF_INTEGER:
            if room < min(cython.cast(f64, wide(s.ub(x)) - term.bound), 1e15):
                s.set_ub(x, term.bound + cython.cast(i64, room), self._reason(s, term))
            return
        low: f64 = float_of(term.bound)
        room += 1e-9 * max(abs(low), 1)
        # Trimming a sliver off an interval costs more in events than it prunes.
        if room < 0.8 * (float_of(s.ub(x)) - low) and term.subject >> 1 != self._cost.var >> 1:
            s.set_ub(x, rank_of_bound(low + room), self._reason(s, term))

    @cython.cfunc
    def _reason(self, s: Store, term: Premise) -> Reason:
        self.fixings += cython.cast(i64, term.kind != NO_TERM)
        if self._record < 0:
            self._first_fixing = s.trail.size
            self._record = self._write_record(s) if s.learning else 0
        if not s.learning:
            return Reason(self.id, 0)
        payload = s.note(self._record)
        self._note(s, term)
        return Reason(self.id, payload)

    @cython.inline
    def _note(self, s: Store, premise: Premise) -> None:
        s.notes.resize(s.notes.size + 3)
        cython.cast(Ptr[Premise], s.notes.at(s.notes.size - 3))[0] = premise

    @cython.inline
    def _note_if_needed(self, s: Store, premise: Premise) -> None:
        if _above_root(s, premise) > 0:
            self._note(s, premise)

    @cython.cfunc
    def _write_record(self, s: Store) -> i32:
        total, formulation, rows = self._sum, self._formulation, self._program.rows
        first: i32 = s.notes.size
        s.notes.resize(first + 3)
        for multiplier in total.multipliers.each():
            row = rows.rows[multiplier.row]
            if row.guard != TRUE:
                self._note_if_needed(s, Premise(INFINITY, 1, row.guard, OF_LITERAL))
            for place in range(row.first_premise, row.end_premise):
                condition = rows.premises[place]
                self._note_if_needed(s, Premise(INFINITY, condition.value, condition.var, OF_INTEGER))
        for index in range(formulation.discrete_count):
            if total.weights[index] != 0 and not is_auxiliary(formulation.discrete.columns.at(index)):
                self._note_if_needed(s, self._premise(s, index, 1))
        for index in self._program.followed.each():
            if total.weights[index] != 0:
                premise = self._premise(s, index, 1)
                # If the column's own bound is the tighter, it holds at the root.
                if premise.bound <= s.bounds[premise.subject]:
                    self._note_if_needed(s, premise)
        record = Record(
            self._slack, self._cost_limit, (s.notes.size - first) // 3 - 1, 0 if total.is_ray else USES_COST
        )
        cython.cast(Ptr[Record], s.notes.at(first))[0] = record
        s.work += (formulation.discrete_count + total.multipliers.size) >> 2
        return first

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        record = cython.cast(Ptr[Record], s.notes.at(s.notes[payload]))
        premises = cython.cast(Ptr[Premise], s.notes.at(s.notes[payload] + 3))
        term = cython.cast(Ptr[Premise], s.notes.at(payload + 1))[0]
        rise: f64 = 1 if term.kind == OF_LITERAL else 0
        if term.kind == OF_INTEGER:
            rise = cython.cast(f64, 1 - wide(atom.value) - term.bound)
        elif term.kind == OF_REAL:
            rise = float_of(-atom.value) - float_of(term.bound)
        spare: f64 = 0.999 * (term.weight * rise - record.slack) - 1e-12 * abs(record.slack)
        if record.flags & USES_COST:
            s.need_ub(self._cost, record.cost_limit)
        if not record.flags & IS_SORTED:
            record.flags |= IS_SORTED
            self._sort(s, premises, record.count)
        s.work += record.count >> 1
        for index in range(record.count):
            premise = premises[index]
            if premise.subject == term.subject and premise.kind == term.kind and premise.weight < INFINITY:
                continue
            loss: f64 = premise.weight * _above_root(s, premise)
            if loss < spare:
                spare -= loss
            elif premise.kind == OF_LITERAL:
                s.need_literal(premise.subject)
            else:
                spare = self._need_bound(s, premise, spare)

    @cython.cfunc
    def _need_bound(self, s: Store, premise: Premise, spare: f64) -> f64:
        """As weak as what is to spare allows. Returns what is left of that."""
        x = View(0, premise.subject)
        room: f64 = min(spare / premise.weight, 1e15) if spare > 0 else 0
        if premise.kind == OF_REAL and room > 0:
            s.need_lb(x, min(rank_of_bound(float_of(premise.bound) - room) + 1, premise.bound))
            return 0
        steps = cython.cast(i64, room)
        s.need_lb(x, clamp(wide(premise.bound) - steps))
        return spare - steps * premise.weight if steps else spare

    @cython.cfunc
    def _sort(self, s: Store, premises: Ptr[Premise], count: i32) -> None:
        """By what dropping each would lose, the least first."""
        self._order.clear()
        self._sorted.clear()
        for index in range(count):
            self._order.push(
                Keyed(rank_of(min(premises[index].weight * _above_root(s, premises[index]), 1e300)), index)
            )
            self._sorted.push(premises[index])
        sort_keyed(self._order.data, count)
        for index in range(count):
            premises[index] = self._sorted[self._order[index].item]
        s.work += 4 * count
