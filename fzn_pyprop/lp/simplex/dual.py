"""The dual simplex method, which minimises over boxed columns; see docs/simplex.md."""

from collections.abc import Iterable
from typing import Final

import cython

from fzn_pyprop.lp.simplex.basics import Basics
from fzn_pyprop.lp.simplex.basis import Basis
from fzn_pyprop.lp.simplex.factors import SPARE_SLOTS, Factors
from fzn_pyprop.lp.simplex.joint_solve import Triple
from fzn_pyprop.lp.simplex.pivot_row import PivotRow
from fzn_pyprop.lp.simplex.sparse import SparseVector
from fzn_pyprop.lp.simplex.variables import Variables, infinite, usual_perturbation
from fzn_pyprop.native import Ptr, Struct, Vec, f64, highest_bit, i32, i64, sqrt, u8

OPTIMAL: Final[i32] = 0
INFEASIBLE: Final[i32] = 1
CUT_OFF: Final[i32] = 2
UNFINISHED: Final[i32] = 3
GOING_ON: Final[i32] = 4

TICKS_PER_WORK: Final[i32] = 16
LONG_MOVE: Final[i32] = 1 << 22
"""After a longer one, the values' rounding errors come near to their tolerance."""
LONG_DUAL_MOVE: Final[i32] = 1 << 16
PIVOTS_BETWEEN_REFRESHES: Final[i32] = 200
MOST_CLEANUPS: Final[i32] = 4
MOST_SETBACKS: Final[i32] = 50
"""Numerical ones, after which a call gives up, and the next starts from the slacks."""


class Multiplier(Struct):
    value: f64
    row: i32


@cython.final
@cython.cclass
class Simplex:
    """Everything that goes in or out is in the caller's units."""

    work: i64
    pivots: i64
    basis: Basis
    allowed_loss: f64
    """What the perturbation may take off the bound."""
    shrinkage: f64
    least_perturbation: f64
    """Where it takes more, it is divided by the first, down to the second."""
    forgives_rounding: bool
    """A violation that the rounding of the greatest value could account for shows no infeasibility."""
    restarts: i64
    _variables: Variables
    _basics: Basics
    _factors: Factors
    _row: PivotRow
    _inverse_row: SparseVector
    _status: i32
    _objective: f64
    _ray: Vec[Multiplier]
    _least_pivot: f64
    _setbacks: i32
    _pivots_since_refresh: i64
    _refresh_from_work: i64
    _counted_ticks: i64
    _term_columns: Vec[i32]
    _term_weights: Vec[f64]
    _listed: Vec[Multiplier]

    def __init__(self) -> None:
        self.basis = Basis()
        self._variables, self._basics, self._factors = self.basis.variables, self.basis.basics, self.basis.factors
        self._row = PivotRow(self.basis)
        self._inverse_row = SparseVector()
        self._status = UNFINISHED
        self.allowed_loss, self.shrinkage, self.least_perturbation, self.forgives_rounding = 1e-3, 8, 1e-11, True

    @cython.ccall
    def add_column(self, cost: f64, low: f64, high: f64) -> None:
        """All columns come before the first row, and later bounds stay within these."""
        self.basis.add_column(cost, low, high)

    @cython.ccall
    def set_bounds(self, column: i32, low: f64, high: f64) -> None:
        """Takes effect at the next solve."""
        variable = self._variables.items.at(column)
        factor: f64 = 1 / self.basis.matrix.scales[column]
        if variable.low != low * factor or variable.high != high * factor:
            variable.low, variable.high = low * factor, high * factor
            if not variable.is_changed:
                variable.is_changed = True
                self.basis.changed.push(column)

    @cython.cfunc
    def add_row(self, columns: Ptr[i32], weights: Ptr[f64], count: i32, low: f64, high: f64) -> None:
        """No column comes twice, and a limit beyond 1e30 is none. The row's slack enters the basis."""
        self.basis.add_row(columns, weights, count, low, high)
        if self._status == OPTIMAL:
            self._status = UNFINISHED

    @cython.cfunc
    def remove_rows(self, is_removed: Ptr[u8]) -> None:
        """The others keep their order. The basis stays optimal if the slacks of these are basic."""
        self.basis.remove_rows(is_removed)
        if self._status == INFEASIBLE:
            self._status = UNFINISHED

    @cython.ccall
    def solve(self, most_pivots: i64, cutoff: f64) -> i32:
        """Goes on from the present basis. CUT_OFF means that the dual objective has passed the cutoff."""
        if self._status == OPTIMAL and self.basis.is_factored and not self.basis.changed.size:
            self.work += 1
            return CUT_OFF if self._objective > cutoff else OPTIMAL
        self._prepare()
        if self._status == OPTIMAL and self._is_refresh_due():
            # Not in the middle of a solve, whose progress a new perturbation could undo.
            self._variables.perturbation = min(2 * self._variables.perturbation, usual_perturbation())
            self._refresh(True)
        self._status = self._iterate(most_pivots, cutoff / self.basis.cost_scale)
        if self.basis.has_overflow or self._setbacks > MOST_SETBACKS:
            self.basis.restart()
            self.restarts += 1
            self._status = UNFINISHED
        self._objective = (self._basics.objective - self._variables.loss()) * self.basis.cost_scale
        self._count_work()
        return self._status

    @cython.ccall
    def objective(self) -> f64:
        """The bound that the duals of the last solve give, unless that was INFEASIBLE."""
        return self._objective

    @cython.ccall
    def value(self, column: i32) -> f64:
        return self.basis.value(column) * self.basis.matrix.scales[column]

    @cython.ccall
    def reduced_cost(self, column: i32) -> f64:
        return self._variables.reduced_cost(column) * self.basis.cost_scale / self.basis.matrix.scales[column]

    @cython.ccall
    def is_basic(self, column: i32) -> bool:
        return self._variables.items[column].slot >= 0

    @cython.ccall
    def slack_is_basic(self, row: i32) -> bool:
        return self._variables.items[self._variables.column_count + row].slot >= 0

    @cython.cfunc
    def list_multipliers(self, out: Ptr[Vec[Multiplier]]) -> None:
        """The nonzero duals y, with reduced costs c - yA, so that y > 0 leans on a row's low limit.

        After INFEASIBLE it is the ray: the same with c = 0, whose bound over the box is above 0.
        """
        out.clear()
        if self._status == INFEASIBLE:
            for multiplier in self._ray.each():
                out.push(multiplier)
            return
        slacks = self._variables.prices.data + self._variables.column_count
        for row in range(self.basis.matrix.rows.size):
            if abs(slacks[row].reduced) > 1e-12:
                self._push_multiplier(out, row, -slacks[row].reduced * self.basis.cost_scale)
        self.basis.own_ticks += self.basis.matrix.rows.size + 10 * out.size
        self._count_work()

    @cython.inline
    def _push_multiplier(self, out: Ptr[Vec[Multiplier]], row: i32, value: f64) -> None:
        """One that leans on no limit is left out, which can only improve the bound."""
        index: i32 = self._variables.column_count + row
        slack = self._variables.items.at(index)
        if (slack.high if value > 0 else -slack.low) < infinite() and abs(value) < 1e200:
            out.push(Multiplier(value / self.basis.matrix.scales[index], row))

    @cython.cfunc
    def list_tableau_row(self, column: i32, out: Ptr[Vec[Multiplier]]) -> None:
        """For a basic column: the y for which yA is 1 on it, and 0 on the other basic columns."""
        out.clear()
        if not self.basis.is_factored:
            self.reopen()
        slot: i32 = self._variables.items[column].slot
        if slot < 0:
            return
        scales, x = self.basis.matrix.scales.data, self._inverse_row
        x.add(slot, 1)
        self._factors.solve_transposed(x, False)
        for place in range(x.count):
            row = self._factors.rows[x.indices[place]]
            factor: f64 = scales[column] / scales[self._variables.column_count + row]
            out.push(Multiplier(x.values[x.indices[place]] * factor, row))
        x.clear()
        self._count_work()

    @cython.ccall
    def try_bounds(self, column: i32, low: f64, high: f64, most_pivots: i64, cutoff: f64) -> f64:
        """The dual objective reached with these bounds, or 1e300 if they are infeasible. It leaves all as it was.

        This is an estimate, since it does not allow for the perturbation.
        """
        if low > high:
            return 1e300
        basis, basics = self.basis, self._basics
        if (basis.changed.size or not basis.is_factored) and self._status == OPTIMAL:
            self._status = UNFINISHED
        self._prepare()
        slot_count: i32 = basics.slots.size
        objective, longest_move, are_values_fresh = basics.objective, basics.longest_move, basis.are_values_fresh
        basics.is_saving = self._variables.is_saving = True
        self._variables.save(column)
        self.set_bounds(column, low, high)
        basis.apply_bounds()
        room: i64 = SPARE_SLOTS - self._factors.update_count()
        status = self._iterate(min(most_pivots, room), cutoff / basis.cost_scale)
        reached: f64 = (basics.objective if abs(basics.objective) < infinite() else objective) * basis.cost_scale
        for _ in range(basics.slots.size - slot_count):
            self._factors.undo_update()
        basics.restore(slot_count)
        self._variables.restore()
        basics.objective, basics.longest_move, basis.are_values_fresh = objective, longest_move, are_values_fresh
        self._count_work()
        return 1e300 if status == INFEASIBLE else reached

    @cython.cfunc
    def reopen(self) -> None:
        """Precedes a change to the basis from outside, and lets all earlier changes take effect."""
        self._prepare()
        self._status = UNFINISHED

    @cython.cfunc
    def _prepare(self) -> None:
        self._inverse_row.make_room(self.basis.matrix.rows.size + SPARE_SLOTS)
        self.basis.prepare()
        self.basis.own_ticks += 200

    @cython.cfunc
    def _count_work(self) -> None:
        # From 8,000 variables on, the arrays outgrow the caches, until a tick takes twice as long.
        doublings: i32 = highest_bit(self._variables.items.size | 1) - 12
        ticks_per_work: i64 = TICKS_PER_WORK - min(max(2 * doublings - 1, 0), TICKS_PER_WORK // 2)
        units: i64 = (self.basis.ticks() + self._row.ticks - self._counted_ticks) // ticks_per_work
        self.work += units
        self._counted_ticks += units * ticks_per_work

    @cython.cfunc
    def _is_refresh_due(self) -> bool:
        return self._pivots_since_refresh >= PIVOTS_BETWEEN_REFRESHES and self.work >= self._refresh_from_work

    @cython.cfunc
    def _refresh(self, should_perturb: bool) -> None:
        """Computes the duals and values afresh. The next time comes so late that this takes 3% of the work."""
        self._count_work()
        before: i64 = self.work
        self.basis.compute_duals()
        if should_perturb:
            self.basis.perturb()
        else:
            self.basis.compute_values()
        self._count_work()
        self._pivots_since_refresh, self._refresh_from_work = 0, self.work + 30 * (self.work - before)

    @cython.cfunc
    def _iterate(self, most_pivots: i64, cutoff: f64) -> i32:
        basis, basics, variables = self.basis, self._basics, self._variables
        is_trial: bool = basics.is_saving
        # No solve that makes progress needs as many.
        last_pivot: i64 = self.pivots + min(most_pivots, 1000 + 50 * cython.cast(i64, variables.items.size))
        cleanups: i32 = 0
        self._setbacks, self._least_pivot = 0, 1e-9
        while True:
            slot = basics.choose()
            is_cut_off: bool = basics.objective > cutoff and (is_trial or basics.objective - variables.loss() > cutoff)
            is_spent: bool = self.pivots >= last_pivot or self._setbacks > MOST_SETBACKS or basis.has_overflow
            if basics.longest_move > LONG_MOVE and (
                slot < 0 or is_cut_off or is_spent or basics.violation(slot) < 1e-10 * basics.longest_move
            ):
                basis.compute_values()
            elif is_cut_off:
                return CUT_OFF
            elif slot < 0:
                if is_trial or cleanups == MOST_CLEANUPS or not self._clean_up():
                    return OPTIMAL
                cleanups += 1
            elif is_spent:
                return UNFINISHED
            elif not is_trial and self._factors.is_worn():
                self._setbacks += basis.factor()
                self._count_work()
                if self._is_refresh_due() and self._pivots_since_refresh >= 2 * PIVOTS_BETWEEN_REFRESHES:
                    self._refresh(False)
            else:
                status = self._try_pivot(slot)
                self._inverse_row.clear()
                if status != GOING_ON:
                    return status

    @cython.cfunc
    def _clean_up(self) -> bool:
        """At an optimum of the working costs. Returns whether that is not good enough, so that it has been left."""
        if self.basis.longest_dual_move > LONG_DUAL_MOVE:
            self.basis.compute_duals()
        allowed: f64 = self.allowed_loss / self.basis.cost_scale + 1e-12 * abs(self._basics.objective)
        if self._variables.loss() > allowed:
            self._variables.perturbation = max(self._variables.perturbation / self.shrinkage, self.least_perturbation)
        elif not (self.basis.has_far_value and self._variables.is_any_needlessly_far()):
            return False
        self._refresh(True)
        return True

    @cython.cfunc
    def _try_pivot(self, slot: i32) -> i32:
        basics, row, inverse_row, joint = self._basics, self._row, self._inverse_row, self._factors.joint
        inverse_row.add(slot, 1)
        self._factors.solve_transposed(inverse_row, True)
        weight: f64 = 1e-30
        for place in range(inverse_row.count):
            weight += inverse_row.values[inverse_row.indices[place]] * inverse_row.values[inverse_row.indices[place]]
        basic = basics.slots[slot]
        if weight > 4 * basic.weight:
            basics.save(slot)
            basics.slots[slot].weight = weight
            basics.rate(slot)
            if basics.choose() != slot:
                return GOING_ON
        sign: i32 = 1 if basic.value > basic.high else -1
        row.compute(inverse_row, sign)
        violation: f64 = basics.violation(slot) - basic.tolerance
        chosen = row.choose(violation, self._least_pivot)
        if chosen < 0 and self._least_pivot == 1e-9 and row.small_entries_reach(1e-9) > row.shortfall:
            chosen = row.choose(violation, 1e-12)
        if chosen < 0:
            return self._judge_ray(slot, sign, sqrt(weight))
        entry = row.entries[chosen]
        self.basis.add_to_joint_solve(entry.index, 1, 0)
        row.add_flips()
        for place in range(inverse_row.count):
            joint.add(inverse_row.indices[place], 0, inverse_row.values[inverse_row.indices[place]], 0)
        self._factors.solve_jointly()
        solved = joint.at(slot)
        error: f64 = abs(sign * solved.entering / entry.value - 1)
        may_refactor: bool = self._factors.update_count() > 0 and not basics.is_saving
        if error <= (1e-7 if may_refactor else 1e-4):
            self._pivot(slot, sign, chosen, weight, solved)
            return GOING_ON
        if may_refactor:
            self._setbacks += self.basis.factor()
            self._refresh(False)
        else:
            self._setbacks += 1
            self._least_pivot = max(2 * abs(entry.value), 2e-9)
            if self._least_pivot > 1e-4:
                self._setbacks += MOST_SETBACKS
        return GOING_ON

    @cython.cfunc
    def _pivot(self, slot: i32, sign: i32, chosen: i32, weight: f64, solved: Triple) -> None:
        basis, basics, variables = self.basis, self._basics, self._variables
        entry = self._row.entries[chosen]
        pivot: f64 = solved.entering
        reduced: f64 = variables.prices[entry.index].reduced
        true_step: f64 = 0 if basics.is_saving or abs(reduced) < 1e-13 else reduced / entry.value
        basis.longest_dual_move = max(basis.longest_dual_move, abs(true_step) * sqrt(weight))
        basis.has_overflow |= basis.longest_dual_move > infinite()
        working_step = self._row.take_step(true_step)
        leaving = basics.slots[slot]
        step: f64 = (leaving.value - solved.flips - (leaving.high if sign > 0 else leaving.low)) / pivot
        basics.pivot(self._factors.joint, step, pivot, weight)
        basics.objective += step * variables.items[entry.index].cost
        # A basis that is nearly singular magnifies the rounding errors of any move.
        basics.longest_move = max(basics.longest_move, 256 * sqrt(weight) / min(1.0, abs(pivot)))
        basics.retire(slot)
        variables.leave(leaving.variable, -sign, working_step, -sign * true_step)
        variables.enter(entry.index, basics.slots.size)
        value: f64 = variables.items[entry.index].value + step
        basics.add(basis.as_basic(entry.index, value, max(1e-4, weight / (pivot * pivot))))
        self._factors.update(slot, pivot)
        self.pivots += 1
        self._pivots_since_refresh += 0 if basics.is_saving else 1
        self._least_pivot = 1e-9
        basis.are_values_fresh = False
        basis.own_ticks += 500

    @cython.cfunc
    def _judge_ray(self, slot: i32, sign: i32, norm: f64) -> i32:
        """No variable can enter. That shows infeasibility unless rounding errors could account for it."""
        basis, basics, x = self.basis, self._basics, self._inverse_row
        shortfall: f64 = self._row.shortfall
        if basics.longest_move > LONG_MOVE:
            basis.compute_values()
            return GOING_ON
        if basics.is_saving:
            return INFEASIBLE
        if shortfall < 1e-6 * norm and not basis.are_values_fresh:
            self._setbacks += 1
            basis.factor()
            basis.compute_values()
            return GOING_ON
        if self.forgives_rounding and shortfall < 1e-6 * norm and shortfall < 1e-14 * norm * basis.greatest_value:
            self._setbacks += 1
            basics.slots[slot].value -= sign * (shortfall + 0.5 * basics.slots[slot].tolerance)
            basics.rate(slot)
            return GOING_ON
        self._ray.clear()
        for place in range(x.count):
            row = self._factors.rows[x.indices[place]]
            self._push_multiplier(cython.address(self._ray), row, sign * x.values[x.indices[place]])
        return INFEASIBLE

    def add_terms(self, terms: Iterable[tuple[int, float]], low: f64, high: f64) -> None:
        """`add_row` for Python. Each term is a column and its weight."""
        self._term_columns.clear()
        self._term_weights.clear()
        for column, weight in terms:
            self._term_columns.push(column)
            self._term_weights.push(weight)
        self.add_row(self._term_columns.data, self._term_weights.data, self._term_columns.size, low, high)

    def remove(self, rows: Iterable[int]) -> None:
        """`remove_rows` for Python."""
        is_removed = bytearray(self.basis.matrix.rows.size)
        for row in rows:
            is_removed[row] = 1
        self.remove_rows(cython.cast(Ptr[u8], is_removed))

    def multipliers(self) -> dict[int, float]:
        """`list_multipliers` for Python, by row."""
        self.list_multipliers(cython.address(self._listed))
        return {self._listed[place].row: self._listed[place].value for place in range(self._listed.size)}

    def tableau_row(self, column: i32) -> dict[int, float]:
        """`list_tableau_row` for Python, by row."""
        self.list_tableau_row(column, cython.address(self._listed))
        return {self._listed[place].row: self._listed[place].value for place in range(self._listed.size)}
