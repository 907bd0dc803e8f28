"""A basic solution that is dual feasible, and keeping it so while bounds and rows change."""

from typing import Final

import cython

from fzn_pyprop.lp.simplex.basics import Basic, Basics
from fzn_pyprop.lp.simplex.factors import SPARE_SLOTS, Factors
from fzn_pyprop.lp.simplex.matrix import Matrix, power_of_two
from fzn_pyprop.lp.simplex.sparse import SparseVector
from fzn_pyprop.lp.simplex.variables import FAR, FIXED, Variable, Variables, infinite
from fzn_pyprop.native import Ptr, Struct, Vec, f64, i32, i64, ilogb, ldexp, u8

GREATEST_COST_EXPONENT: Final[i32] = 16
"""Rounding errors of greater scaled costs would pass the dual tolerance."""


class Tolerance(Struct):
    """Of a basic value: what is `wanted` in the caller's units, but between the other two in those of the simplex."""

    wanted: f64
    least: f64
    most: f64


@cython.final
@cython.cclass
class Basis:
    tolerance: Tolerance
    matrix: Matrix
    variables: Variables
    basics: Basics
    factors: Factors
    cost_scale: f64
    """What one unit of cost here is in the caller's units."""
    is_factored: bool
    are_values_fresh: bool
    greatest_value: f64
    """When the values were last computed."""
    has_far_value: bool
    longest_dual_move: f64
    """Since the duals were computed afresh."""
    has_overflow: bool
    """A value or a dual is so great that only `restart` helps."""
    changed: Vec[i32]
    """The variables whose new bounds have yet to take effect."""
    own_ticks: i64
    _is_priced: bool
    _scaled_rows: i32
    """How many there were when the scales were last chosen, or -1."""
    _moves: SparseVector
    """The sum of the columns that have moved, each times its move. Between uses it serves for other solves."""
    _members: Vec[i32]
    _former: Vec[Basic]

    def __init__(self) -> None:
        self.matrix, self.basics, self.factors, self._moves = Matrix(), Basics(), Factors(), SparseVector()
        self.variables = Variables(self.matrix)
        self.cost_scale, self.tolerance = 1, Tolerance(1e-6, 1e-11, 1e-7)
        self._scaled_rows = -1

    @cython.inline
    def ticks(self) -> i64:
        return self.own_ticks + self.matrix.ticks + self.variables.ticks + self.basics.ticks + self.factors.ticks

    @cython.inline
    def value(self, index: i32) -> f64:
        slot: i32 = self.variables.items[index].slot
        return self.variables.items[index].value if slot < 0 else self.basics.slots[slot].value

    @cython.cfunc
    def add_column(self, cost: f64, low: f64, high: f64) -> None:
        self.matrix.add_column()
        reach: f64 = max(abs(low), abs(high))
        self.variables.add(Variable(min(max(0.0, low), high), low, high, cost / self.cost_scale, reach, -1, False))
        self.variables.column_count += 1
        self._scaled_rows = -1
        self.is_factored = self._is_priced = False
        self.own_ticks += 100

    @cython.cfunc
    def add_row(self, columns: Ptr[i32], weights: Ptr[f64], count: i32, low: f64, high: f64) -> None:
        matrix = self.matrix
        matrix.add_row(columns, weights, count)
        scale: f64 = matrix.scales.last()
        if self.factors.is_worn() or self._are_scales_due():
            self.is_factored = False
        activity: f64 = 0
        reach: f64 = 1
        for place in range(matrix.rows.last().first, matrix.nonzeros.size):
            nonzero = matrix.nonzeros[place]
            activity += nonzero.value * self.value(nonzero.index)
            reach += abs(nonzero.value) * self.variables.items[nonzero.index].reach
            if self.is_factored and self.variables.items[nonzero.index].slot >= 0:
                self._moves.add(self.variables.items[nonzero.index].slot, nonzero.value)
        slack_low: f64 = -high / scale if high < 1e30 else -infinite()
        slack_high: f64 = -low / scale if low > -1e30 else infinite()
        self.variables.add(Variable(0, slack_low, slack_high, 0, 2 * reach, self.basics.slots.size, False))
        self.basics.add(self.as_basic(self.variables.items.size - 1, -activity, 1))
        if self.is_factored:
            self.factors.add_row(self._moves)

    @cython.cfunc
    def as_basic(self, index: i32, value: f64, weight: f64) -> Basic:
        variable = self.variables.items.at(index)
        wanted: f64 = self.tolerance.wanted / self.matrix.scales[index]
        tolerance: f64 = min(max(wanted, self.tolerance.least), self.tolerance.most)
        return Basic(value, variable.low, variable.high, tolerance, variable.cost, weight, index, False)

    @cython.cfunc
    def remove_rows(self, is_removed: Ptr[u8]) -> None:
        variables = self.variables
        kept: i32 = variables.column_count
        for index in range(variables.column_count, variables.items.size):
            slot: i32 = variables.items[index].slot
            if not is_removed[index - variables.column_count]:
                variables.items[kept] = variables.items[index]
                variables.prices[kept] = variables.prices[index]
                if slot >= 0:
                    self.basics.slots[slot].variable = kept
                kept += 1
            elif slot >= 0:
                self.basics.retire(slot)
            else:
                self._is_priced = False
        if kept == variables.items.size:
            return
        variables.items.size = variables.prices.size = kept
        variables.suspects.clear()
        for index in range(kept):
            if variables.prices[index].is_suspect:
                variables.suspects.push(index)
        self._renumber_changed_slacks()
        self.matrix.remove_rows(is_removed)
        self.is_factored = False

    @cython.cfunc
    def _renumber_changed_slacks(self) -> None:
        count: i32 = self.changed.size
        self.changed.clear()
        for place in range(count):
            if self.changed.data[place] < self.variables.column_count:
                self.changed.push(self.changed.data[place])
        for index in range(self.variables.column_count, self.variables.items.size):
            if self.variables.items[index].is_changed:
                self.changed.push(index)

    @cython.cfunc
    def prepare(self) -> None:
        """Lets all changes take effect."""
        if not self.is_factored and self._are_scales_due():
            self.choose_scales(False)
        if not self.is_factored or self.factors.is_worn():
            self.factor()
        self.apply_bounds()

    @cython.cfunc
    def apply_bounds(self) -> None:
        variables, basics = self.variables, self.basics
        for column in self.changed.each():
            variable = variables.items.at(column)
            variable.is_changed = False
            if variable.slot < 0:
                distance = self.move(column, variables.place(column, False))
                if distance != 0:
                    self._add_move(column, distance)
            else:
                basics.save(variable.slot)
                basics.slots[variable.slot].low, basics.slots[variable.slot].high = variable.low, variable.high
                basics.rate(variable.slot)
        self.own_ticks += 30 * self.changed.size
        self.changed.clear()
        if self._moves.count:
            self.factors.solve(self._moves)
            basics.subtract(self._moves)

    @cython.cfunc
    def _add_move(self, index: i32, distance: f64) -> None:
        ranks, x = self.factors.ranks.data, self._moves
        if index >= self.variables.column_count:
            x.add(ranks[index - self.variables.column_count], distance)
            return
        line, nonzeros = self.matrix.columns.lines[index], self.matrix.columns.nonzeros.data
        for place in range(line.first, line.end):
            x.add(ranks[nonzeros[place].index], distance * nonzeros[place].value)
        self.own_ticks += 20 + 3 * (line.end - line.first)

    @cython.cfunc
    def add_to_joint_solve(self, index: i32, entering: f64, flips: f64) -> None:
        """Multiples of a variable's column."""
        ranks, joint = self.factors.ranks.data, self.factors.joint
        if index >= self.variables.column_count:
            joint.add(ranks[index - self.variables.column_count], entering, 0, flips)
            return
        line, nonzeros = self.matrix.columns.lines[index], self.matrix.columns.nonzeros.data
        for place in range(line.first, line.end):
            joint.add(ranks[nonzeros[place].index], entering * nonzeros[place].value, 0, flips * nonzeros[place].value)
        self.own_ticks += 20 + 4 * (line.end - line.first)

    @cython.inline
    def move(self, index: i32, value: f64) -> f64:
        """Of a variable that is not basic. Returns the distance, which the basic ones have yet to follow."""
        variable = self.variables.items.at(index)
        distance: f64 = value - variable.value
        if distance != 0:
            variable.value = value
            self.basics.objective += distance * variable.cost
            self.basics.longest_move = max(self.basics.longest_move, abs(distance))
            self.are_values_fresh = False
        return distance

    @cython.cfunc
    def factor(self) -> bool:
        """Returns whether the basis had to be repaired."""
        variables, basics = self.variables, self.basics
        self._members.clear()
        self._former.clear()
        for basic in basics.slots.each():
            if basic.variable >= 0:
                variables.items[basic.variable].slot = self._former.size
                self._members.push(basic.variable)
                self._former.push(basic)
        self.factors.factor(self.matrix.columns, self.matrix.rows.size, cython.address(self._members))
        self._moves.make_room(self.matrix.rows.size + SPARE_SLOTS)
        self.is_factored = True
        basics.clear()
        survivors: i32 = 0
        for pivot in self.factors.elimination.pivots.each():
            former: i32 = variables.items[pivot.variable].slot
            if former >= 0:
                variables.items[pivot.variable].slot = basics.slots.size
                basics.add(self._former[former])
                self._former[former].variable = -1
                survivors += 1
            else:
                variables.enter(pivot.variable, basics.slots.size)
                basics.add(self.as_basic(pivot.variable, 0, 1))
        is_repaired: bool = survivors < max(self._former.size, basics.slots.size)
        if is_repaired:
            for basic in self._former.each():
                if basic.variable >= 0:
                    self._expel(basic.variable, basic.value)
        if is_repaired or not self._is_priced:
            self.compute_duals()
            self.perturb()
        return is_repaired

    @cython.cfunc
    def restart(self) -> None:
        """From the basis of all slacks, which `factor` puts in place of the missing variables."""
        for basic in self.basics.slots.each():
            if basic.variable >= 0:
                self._expel(basic.variable, 0)
        self.basics.clear()
        self.has_overflow = False
        self.factor()

    @cython.cfunc
    def _expel(self, index: i32, value: f64) -> None:
        """`perturb` will put it at a bound near to the value."""
        self.variables.items[index].slot, self.variables.items[index].value = -1, value
        self.variables.prices[index].state = FIXED

    @cython.cfunc
    def compute_values(self) -> None:
        variables, basics = self.variables, self.basics
        items, scales = variables.items.data, self.matrix.scales.data
        objective: f64 = 0
        greatest: f64 = 0
        farthest: f64 = 0
        for index in range(variables.items.size):
            value = items[index].value
            if value != 0 and items[index].slot < 0:
                self._add_move(index, value)
                objective += value * items[index].cost
                greatest = max(greatest, abs(value))
                farthest = max(farthest, abs(value) * scales[index])
        self.factors.solve(self._moves)
        for slot in range(basics.slots.size):
            basics.save(slot)
            value = 0 - self._moves.values[slot]
            basics.slots[slot].value = value
            basics.rate(slot)
            objective += value * basics.slots[slot].cost
            greatest = max(greatest, abs(value))
        self._moves.clear()
        basics.objective, basics.longest_move = objective, 0
        if not basics.is_saving:
            self.greatest_value, self.has_far_value, self.are_values_fresh = greatest, farthest >= FAR, True
            self.has_overflow |= greatest > infinite()
        self.own_ticks += 4 * variables.items.size + 10 * basics.slots.size

    @cython.cfunc
    def compute_duals(self) -> None:
        """Only the true reduced costs: an error in the working ones is just one more perturbation."""
        variables, matrix, duals = self.variables, self.matrix, self._moves
        prices, nonzeros = variables.prices.data, matrix.nonzeros.data
        for slot in range(self.basics.slots.size):
            if self.basics.slots[slot].cost != 0:
                duals.add(slot, self.basics.slots[slot].cost)
        self.factors.solve_transposed(duals, False)
        for index in range(variables.items.size):
            prices[index].reduced = variables.items[index].cost
        for place in range(duals.count):
            dual = duals.values[duals.indices[place]]
            row = self.factors.rows[duals.indices[place]]
            prices[variables.column_count + row].reduced = -dual
            self.has_overflow |= abs(dual) > infinite()
            for within in range(matrix.rows[row].first, matrix.rows[row].parked_from):
                prices[nonzeros[within].index].reduced -= dual * nonzeros[within].value
            self.own_ticks += 20 + 2 * (matrix.rows[row].parked_from - matrix.rows[row].first)
        duals.clear()
        self.longest_dual_move = 0
        for index in range(variables.items.size):
            if variables.items[index].slot >= 0:
                prices[index].reduced = 0
            variables.check_sign(index)
        self.own_ticks += 6 * variables.items.size

    @cython.cfunc
    def perturb(self) -> None:
        """Puts each variable at the bound that its true reduced cost prefers, with a new perturbation."""
        variables = self.variables
        for index in range(variables.items.size):
            if variables.items[index].slot < 0:
                variables.items[index].value = variables.place(index, True)
        self._is_priced = True
        self.own_ticks += 15 * variables.items.size
        self.compute_values()

    @cython.cfunc
    def _are_scales_due(self) -> bool:
        return self.matrix.rows.size > 2 * self._scaled_rows

    @cython.cfunc
    def choose_scales(self, is_forced: bool) -> None:
        """It has to be factored next."""
        is_first: bool = self._scaled_rows < 0
        self._scaled_rows = self.matrix.rows.size
        is_bad: bool = is_forced or self.matrix.is_badly_scaled()
        if not is_bad and not is_first:
            return
        self._convert(True)
        if is_bad:
            self.matrix.rescale()
        self.cost_scale = self._typical_cost()
        self._convert(False)
        for slot in range(self.basics.slots.size):
            if self.basics.slots[slot].variable >= 0:
                self.basics.slots[slot] = self.as_basic(self.basics.slots[slot].variable, 0, 1)
        self._is_priced = False
        self.own_ticks += 30 * self.variables.items.size

    @cython.cfunc
    def _convert(self, is_to_caller: bool) -> None:
        for index in range(self.variables.items.size):
            variable = self.variables.items.at(index)
            factor: f64 = self.matrix.scales[index] if is_to_caller else 1 / self.matrix.scales[index]
            variable.value *= factor
            variable.reach *= factor
            variable.cost *= (self.cost_scale if is_to_caller else 1 / self.cost_scale) / factor
            if variable.low > -infinite():
                variable.low *= factor
            if variable.high < infinite():
                variable.high *= factor

    @cython.cfunc
    def _typical_cost(self) -> f64:
        """The geometric mean, from costs in the caller's units."""
        exponents: i64 = 0
        count: i32 = 0
        greatest: f64 = 0
        for column in range(self.variables.column_count):
            cost: f64 = abs(self.variables.items[column].cost) * self.matrix.scales[column]
            if cost > 0:
                exponents += ilogb(cost)
                count += 1
                greatest = max(greatest, cost)
        if not count:
            return 1
        return max(
            ldexp(1, cython.cast(i32, exponents // count)), ldexp(power_of_two(greatest), -GREATEST_COST_EXPONENT)
        )
