"""A nonlinear leaf in terms of its free columns: what they must satisfy, with first and second derivatives."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import TRUE
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Ptr, Struct, Vec, f64, i32, sqrt, u8
from fzn_pyprop.propagators.floats.rows import FloatRows
from fzn_pyprop.propagators.floats.system import Function
from fzn_pyprop.search.floats.definitions import NonlinearProblem, partials_of, value_of
from fzn_pyprop.search.floats.points import Sum, sum_of

# What a condition stands for.
ROW: Final[i32] = 0
CHOICE: Final[i32] = 1
FUNCTION: Final[i32] = 2
"""One that defines nothing."""
BOUNDS: Final[i32] = 3


class Condition(Struct):
    multiplier: f64
    """In the last quadratic programme, for the row of unit length. It is 0 unless that was active."""
    length: f64
    """Of its gradient."""
    unit: f64
    """Of its violation: the greatest length while it was violated, within reason. With the present length, a
    measure of the violations would change at each step, and the steps could go round in circles."""
    kind: i32
    index: i32
    row: i32
    """Of a choice, the one that is pursued."""


class Reading(Struct):
    """How far the value of a condition may fall and rise. Where it is violated, that range lacks 0."""

    low: f64
    high: f64
    size: f64


@cython.inline
def violation_of(reading: Reading) -> f64:
    return max(0.0, reading.low, -reading.high)


@cython.inline
def unit_of(item: Condition) -> f64:
    return item.unit if item.unit > 0 else item.length


@cython.final
@cython.cclass
class Conditions:
    """A step is counted in the `scales` of the free columns, and goes by their places among those."""

    problem: NonlinearProblem
    low: Vec[f64]
    high: Vec[f64]
    """By column, within those of the problem."""
    items: Vec[Condition]
    scales: Vec[f64]
    rows: FloatRows
    """The items, linearised to rows of unit length. One without a gradient has no entries."""
    gradients: FloatRows
    """Of the columns."""
    gradient_of: Vec[i32]
    _is_listed: Vec[u8]
    _sums: Vec[f64]
    _touched: Vec[i32]
    _adjoints: Vec[f64]

    def __init__(self, problem: NonlinearProblem) -> None:
        self.problem, self.rows, self.gradients = problem, FloatRows(), FloatRows()

    @cython.cfunc
    def begin(self) -> None:
        """A computed column's bounds are listed only once violated: `x * x >= 0`, linearised, would hold x back."""
        problem = self.problem
        self.items.clear()
        self._is_listed.fill(problem.values.size, False)
        self._sums.fill(problem.free.size, 0)
        for column in problem.free.each():
            self.items.push(Condition(0, 0, 0, BOUNDS, column, -1))
        for index in problem.rows.each():
            if not problem.row_defines[index]:
                self.items.push(Condition(0, 0, 0, ROW, index, index))
        for index in problem.choices.each():
            self.items.push(Condition(0, 0, 0, CHOICE, index, problem.system.choices[index].first))
        for index in range(problem.system.functions.size):
            if not problem.function_defines[index]:
                self.items.push(Condition(0, 0, 0, FUNCTION, index, -1))

    @cython.cfunc
    def update(self, values: Ptr[f64]) -> f64:
        """Lists violated bounds, and picks the rows of choices. Returns the worst relative violation."""
        for step in self.problem.steps.each():
            column, value = step.column, values[step.column]
            is_out: bool = max(self.low[column] - value, value - self.high[column]) > 1e-14 * abs(value)
            if is_out and not self._is_listed[column]:
                self._is_listed[column] = True
                self.items.push(Condition(0, 0, 0, BOUNDS, column, -1))
        worst: f64 = 0
        for index in range(self.items.size):
            if self.items[index].kind == CHOICE:
                self.items[index].row = self.problem.best_row(self.items[index].index, values)
            reading = self.read(index, values)
            worst = max(worst, violation_of(reading) / (reading.size + 1e-100))
        return worst

    @cython.cfunc
    def read(self, index: i32, values: Ptr[f64]) -> Reading:
        item, system = self.items[index], self.problem.system
        if item.kind == BOUNDS:
            value = values[item.index]
            return Reading(self.low[item.index] - value, self.high[item.index] - value, abs(value))
        if item.kind == FUNCTION:
            value, result = value_of(system.functions[item.index], values), values[system.functions[item.index].result]
            return Reading(result - value, result - value, max(abs(value), abs(result)))
        total: Sum = sum_of(system.rows, item.row, values)
        row = system.rows.rows.at(item.row)
        return Reading(row.low - total.value, row.high - total.value, total.size)

    @cython.cfunc
    def linearise(self, s: Store, values: Ptr[f64]) -> None:
        problem, system = self.problem, self.problem.system
        self._differentiate(values)
        self.rows.clear()
        for index in range(self.items.size):
            item = self.items.at(index)
            if item.kind == BOUNDS:
                self._gather(item.index, 1)
            elif item.kind == FUNCTION:
                self._gather_function(system.functions[item.index], values)
                self._gather(system.functions[item.index].result, -1)
            else:
                self._gather_row(item.row, 1)
            length: f64 = 0
            for place in self._touched.each():
                length += self._sums[place] * self._sums[place]
            item.length = sqrt(length) if 1e-280 < length < 1e280 else 0
            factor: f64 = 1 / item.length if item.length > 0 else 0
            reading = self.read(index, values)
            if violation_of(reading) > 0:
                item.unit = max(min(item.unit, 100 * item.length), item.length, 4 * violation_of(reading))
            self._flush(self.rows, factor)
            if factor > 0:
                self.rows.close(reading.low * factor, reading.high * factor, 4e-16 * reading.size * factor, 0, TRUE)
            else:
                self.rows.close(0, 0, 0, 0, TRUE)
        s.work += 3 * (problem.steps.size + self.items.size) + (
            (self.gradients.entries.size + self.rows.entries.size) >> 1
        )

    @cython.cfunc
    def _differentiate(self, values: Ptr[f64]) -> None:
        """Forward, with sparse gradients. Row 0 is the empty one of the fixed columns."""
        problem, gradients = self.problem, self.gradients
        gradients.clear()
        gradients.close(0, 0, 0, 0, TRUE)
        self.gradient_of.fill(problem.values.size, 0)
        self.scales.clear()
        for column in problem.free.each():
            self.gradient_of[column] = gradients.rows.size
            size: f64 = abs(values[column])
            self.scales.push(max(min(self.high[column] - self.low[column], 10 * max(1.0, size)), 0.1 * size))
            gradients.push(self.scales.size - 1, self.scales.last())
            gradients.close(0, 0, 0, 0, TRUE)
        for step in problem.steps.each():
            if step.function >= 0:
                self._gather_function(problem.system.functions[step.function], values)
            else:
                self._gather_row(step.row, -1 / step.weight)
            self.gradient_of[step.column] = gradients.rows.size
            self._flush(gradients, 1)
            gradients.close(0, 0, 0, 0, TRUE)

    @cython.cfunc
    def _gather(self, column: i32, factor: f64) -> None:
        row = self.gradients.rows.at(self.gradient_of[column])
        for place in range(row.first, row.end):
            entry = self.gradients.entries[place]
            if self._sums[entry.column] == 0:
                self._touched.push(entry.column)
            # The tiny part marks a place as touched, even where the terms cancel.
            self._sums[entry.column] = (self._sums[entry.column] + factor * entry.weight) or 1e-300

    @cython.cfunc
    def _gather_row(self, index: i32, factor: f64) -> None:
        rows = self.problem.system.rows
        for place in range(rows.rows[index].first, rows.rows[index].end):
            self._gather(rows.entries[place].column, factor * rows.entries[place].weight)

    @cython.cfunc
    def _gather_function(self, function: Function, values: Ptr[f64]) -> None:
        found = partials_of(function, values)
        self._gather(function.x, found.x)
        if function.y >= 0:
            self._gather(function.y, found.y)

    @cython.cfunc
    def _flush(self, out: FloatRows, factor: f64) -> None:
        for place in self._touched.each():
            if abs(self._sums[place] * factor) > 1e-150:
                out.push(place, self._sums[place] * factor)
            self._sums[place] = 0
        self._touched.clear()

    @cython.cfunc
    def add_curvature(self, s: Store, values: Ptr[f64], hessian: Ptr[f64]) -> None:
        """Adds the Hessian of the Lagrangian, at the point that was linearised. Its weights are found backward."""
        problem, system = self.problem, self.problem.system
        self._adjoints.fill(problem.values.size, 0)
        self._adjoints[system.objective] = system.sign
        for item in self.items.each():
            if item.multiplier == 0 or item.length == 0:
                continue
            weight: f64 = -item.multiplier / item.length
            if item.kind == BOUNDS:
                self._adjoints[item.index] += weight
            elif item.kind == FUNCTION:
                self._adjoints[system.functions[item.index].result] -= weight
                self._weigh_function(s, system.functions[item.index], weight, values, hessian)
            else:
                self._weigh_row(item.row, weight)
        for place in range(problem.steps.size - 1, -1, -1):
            step = problem.steps[place]
            weight = self._adjoints[step.column]
            if weight != 0 and step.function >= 0:
                self._weigh_function(s, system.functions[step.function], weight, values, hessian)
            elif weight != 0:
                self._weigh_row(step.row, -weight / step.weight)
        s.work += 2 * problem.steps.size

    @cython.cfunc
    def _weigh_row(self, index: i32, weight: f64) -> None:
        rows = self.problem.system.rows
        for place in range(rows.rows[index].first, rows.rows[index].end):
            self._adjoints[rows.entries[place].column] += weight * rows.entries[place].weight

    @cython.cfunc
    def _weigh_function(self, s: Store, function: Function, weight: f64, values: Ptr[f64], hessian: Ptr[f64]) -> None:
        found, x = partials_of(function, values), self.gradient_of[function.x]
        self._adjoints[function.x] += weight * found.x
        self.add_outer(s, self.gradients, x, x, weight * found.xx, hessian)
        if function.y >= 0:
            y = self.gradient_of[function.y]
            self._adjoints[function.y] += weight * found.y
            self.add_outer(s, self.gradients, x, y, weight * found.xy, hessian)
            self.add_outer(s, self.gradients, y, x, weight * found.xy, hessian)
            self.add_outer(s, self.gradients, y, y, weight * found.yy, hessian)

    @cython.cfunc
    def add_outer(self, s: Store, rows: FloatRows, left: i32, right: i32, weight: f64, hessian: Ptr[f64]) -> None:
        """The product of one row, transposed, and another."""
        first, end = rows.rows[right].first, rows.rows[right].end
        for place in range(rows.rows[left].first, rows.rows[left].end if weight != 0 else 0):
            line = hessian + rows.entries[place].column * self.scales.size
            factor: f64 = weight * rows.entries[place].weight
            for other in range(first, end):
                line[rows.entries[other].column] += factor * rows.entries[other].weight
            s.work += 1 + ((end - first) >> 4)
