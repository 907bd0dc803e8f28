"""What a simplex needs beyond its own calls when its point is the answer, and not just a guide to a search."""

from typing import Final

import cython

from fzn_pyprop.lp.simplex.basis import Basis, Tolerance
from fzn_pyprop.lp.simplex.dual import Multiplier, Simplex
from fzn_pyprop.lp.simplex.factors import SPARE_SLOTS
from fzn_pyprop.lp.simplex.matrix import power_of_two
from fzn_pyprop.lp.simplex.sparse import SparseVector
from fzn_pyprop.lp.simplex.variables import infinite
from fzn_pyprop.native import Ptr, Vec, f64, fma, i32, ldexp

SHARPEST: Final[i32] = 2


@cython.final
@cython.cclass
class Precision:
    """As in the simplex, everything that goes in or out is in the caller's units."""

    sharpness: i32
    """From 0 to SHARPEST. Each step divides the tolerances by 128."""
    _simplex: Simplex
    _basis: Basis
    _vector: SparseVector
    _residuals: Vec[f64]
    _has_outgrown: bool
    """Some column's bounds lie beyond those that the rows' reaches were computed from."""

    def __init__(self, simplex: Simplex) -> None:
        self._simplex, self._basis, self._vector = simplex, simplex.basis, SparseVector()
        simplex.shrinkage, simplex.least_perturbation = 64, 1e-13
        self._set_tolerances()

    @cython.cfunc
    def _set_tolerances(self) -> None:
        factor: f64 = ldexp(1, -7 * self.sharpness)
        self._basis.tolerance = Tolerance(1e-8 * factor, 1e-13 * factor, 1e-9 * factor)
        self._basis.variables.far_tolerance = max(1e-10 * factor, 1e-14)
        self._simplex.forgives_rounding = self.sharpness == 0

    @cython.ccall
    def set_sharpness(self, sharpness: i32) -> None:
        """Above 0, a fixed column has no tolerance at all, as a large weight would magnify it."""
        if sharpness == self.sharpness:
            return
        self.sharpness = sharpness
        self._set_tolerances()
        self._simplex.reopen()
        basis = self._basis
        for slot in range(basis.basics.slots.size):
            basic = basis.basics.slots.at(slot)
            if basic.variable >= 0:
                is_exact: bool = sharpness > 0 and basic.variable < basis.variables.column_count
                usual: f64 = basis.as_basic(basic.variable, 0, 1).tolerance
                basic.tolerance = 1e-8 * usual if is_exact and basic.low == basic.high else usual
                basis.basics.rate(slot)
        basis.own_ticks += 20 * basis.basics.slots.size

    @cython.inline
    def low(self, column: i32) -> f64:
        return self._basis.variables.items[column].low * self._basis.matrix.scales[column]

    @cython.inline
    def high(self, column: i32) -> f64:
        return self._basis.variables.items[column].high * self._basis.matrix.scales[column]

    @cython.inline
    def value(self, column: i32) -> f64:
        """Within its bounds."""
        variable = self._basis.variables.items.at(column)
        return min(max(self._basis.value(column), variable.low), variable.high) * self._basis.matrix.scales[column]

    @cython.cfunc
    def set_bounds(self, column: i32, low: f64, high: f64) -> None:
        """These may lie beyond the first ones, if `catch_up` precedes the next solve."""
        self._simplex.set_bounds(column, low, high)
        variable = self._basis.variables.items.at(column)
        if max(-variable.low, variable.high) > variable.reach:
            variable.reach, self._has_outgrown = max(-variable.low, variable.high), True

    @cython.cfunc
    def set_limits(self, row: i32, low: f64, high: f64) -> None:
        """As `add_row` takes them. They take effect at the next solve."""
        index: i32 = self._basis.variables.column_count + row
        slack, scale = self._basis.variables.items.at(index), self._basis.matrix.scales[index]
        slack.low = -high / scale if high < 1e30 else -infinite()
        slack.high = -low / scale if low > -1e30 else infinite()
        if not slack.is_changed:
            slack.is_changed = True
            self._basis.changed.push(index)

    @cython.cfunc
    def set_cost(self, column: i32, cost: f64) -> None:
        """It takes effect with `refactor`, which without a cost takes the column to its bound nearer to zero."""
        basis, variable = self._basis, self._basis.variables.items.at(column)
        variable.cost = cost * basis.matrix.scales[column] / basis.cost_scale
        variable.value = 0
        if variable.slot >= 0:
            basis.basics.slots[variable.slot].cost = variable.cost

    @cython.cfunc
    def catch_up(self) -> None:
        if not self._has_outgrown:
            return
        self._has_outgrown = False
        matrix, variables = self._basis.matrix, self._basis.variables
        for row in range(matrix.rows.size):
            reach: f64 = 1
            for place in range(matrix.rows[row].first, matrix.rows[row].end):
                reach += abs(matrix.nonzeros[place].value) * variables.items[matrix.nonzeros[place].index].reach
            variables.items[variables.column_count + row].reach = 2 * reach
        self._basis.own_ticks += 3 * matrix.nonzeros.size
        self._simplex.reopen()
        self._basis.perturb()

    @cython.cfunc
    def refactor(self, from_slacks: bool) -> None:
        """Computes everything afresh, from the present basis or from none and with new scales."""
        self._simplex.reopen()
        if from_slacks:
            self._basis.choose_scales(True)
            self._basis.restart()
        self._basis.factor()
        self._basis.compute_duals()
        self._basis.perturb()
        self.refine()

    @cython.ccall
    def refine(self) -> None:
        """Iterative refinement of the basic values, after which the simplex has to solve again."""
        basis, x = self._basis, self._vector
        self._simplex.reopen()
        basis.compute_values()
        x.make_room(basis.matrix.rows.size + SPARE_SLOTS)
        for _ in range(2):
            largest = self._find_residuals()
            if not 1e-200 < largest < 1e200:
                break
            # A solve drops what is small, so it is given the residuals at a size of 1.
            scale = power_of_two(largest)
            for row in range(self._residuals.size):
                if self._residuals[row] != 0:
                    x.add(basis.factors.ranks[row], self._residuals[row] / scale)
            basis.factors.solve(x)
            for place in range(x.count):
                x.values[x.indices[place]] *= scale
            basis.basics.subtract(x)

    @cython.cfunc
    def _find_residuals(self) -> f64:
        """In twice the precision of a double. Returns the largest magnitude."""
        basis, matrix = self._basis, self._basis.matrix
        largest: f64 = 0
        self._residuals.clear()
        for row in range(matrix.rows.size):
            total: f64 = basis.value(basis.variables.column_count + row)
            error: f64 = 0
            for place in range(matrix.rows[row].first, matrix.rows[row].end):
                weight, value = matrix.nonzeros[place].value, basis.value(matrix.nonzeros[place].index)
                if value != 0:
                    product: f64 = fma(weight, value, 0)
                    error += fma(weight, value, -product) + rounding_of_sum(total, product)
                    total += product
            self._residuals.push(total + error)
            largest = max(largest, abs(total + error))
        basis.own_ticks += 10 * matrix.rows.size + 5 * matrix.nonzeros.size
        return largest

    @cython.cfunc
    def list_corrections(self, weights: Ptr[f64], out: Ptr[Vec[Multiplier]]) -> None:
        """After a solve: the y for which yA has these weights on the basic columns, and is 0 on the basic slacks."""
        basis, x = self._basis, self._vector
        items, scales = basis.variables.items.data, basis.matrix.scales.data
        out.clear()
        largest: f64 = 0
        for column in range(basis.variables.column_count):
            if items[column].slot >= 0:
                largest = max(largest, abs(weights[column]) * scales[column])
        basis.own_ticks += 6 * basis.variables.column_count
        if not (basis.is_factored and 1e-200 < largest < 1e200):
            return
        x.make_room(basis.matrix.rows.size + SPARE_SLOTS)
        for column in range(basis.variables.column_count):
            if items[column].slot >= 0 and weights[column] != 0:
                x.add(items[column].slot, weights[column] * scales[column] / largest)
        basis.factors.solve_transposed(x, False)
        for place in range(x.count):
            row = basis.factors.rows[x.indices[place]]
            out.push(Multiplier(x.values[x.indices[place]] * largest / scales[basis.variables.column_count + row], row))
        x.clear()


@cython.inline
def rounding_of_sum(a: f64, b: f64) -> f64:
    """Exactly what the double `a + b` lacks."""
    total: f64 = a + b
    part: f64 = total - a
    return (a - (total - part)) + (b - part)
