"""Chooses the real to split in a nonlinear leaf: the one most to blame for what is wrong with the LP's point."""

import cython

from fzn_pyprop.kernel.atoms import Atom, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import INFINITY, Ptr, Vec, f64, i32, is_finite
from fzn_pyprop.propagators.floats.functions import evaluate
from fzn_pyprop.propagators.floats.system import REAL, FloatSystem, Function, bound_of_rank, lower, upper
from fzn_pyprop.search.floats.definitions import NonlinearProblem, partials_of, second_argument, value_of
from fzn_pyprop.search.floats.local import copy_values
from fzn_pyprop.search.floats.points import sum_of
from fzn_pyprop.search.floats.splitting import Annotations, is_beyond_horizon, is_vast, outward_split, side_of


@cython.final
@cython.cclass
class Bisection:
    _problem: NonlinearProblem
    _system: FloatSystem
    _annotations: Annotations
    _computed: Vec[f64]
    """The point with the same free columns, and the others worked out from those."""
    _weights: Vec[f64]
    """How much an error in each column matters."""
    _scores: Vec[f64]
    _widths: Vec[f64]
    """0 for a column that cannot be split."""

    def __init__(self, problem: NonlinearProblem, annotations: Annotations) -> None:
        self._problem, self._system, self._annotations = problem, problem.system, annotations

    @cython.cfunc
    def decide(self, s: Store, point: Ptr[f64], has_point: bool, anchor: Ptr[f64], coarseness: f64) -> Atom:
        """The anchor is a local optimum, or null. No column is split below that part of its magnitude, or of 1."""
        system = self._system
        s.work += 4 * system.functions.size + 2 * system.columns.size + (system.rows.entries.size >> 1)
        self._measure_widths(s, coarseness)
        self._scores.fill(system.columns.size, 0)
        if has_point:
            self._weigh(s, point)
            for function in system.functions.each():
                self._share(s, function, self._violation(function, point))
        best = self._best()
        if best < 0 and not (has_point and coarseness > 0):
            for function in system.functions.each():
                self._score_by_width(s, function.x)
                self._score_by_width(s, function.y)
            best = self._best()
        if best < 0:
            return true_atom()
        atom = self._annotations.decide(s, self._scores.data, 0.5 * self._scores[best])
        if atom.var >= 2:
            return atom
        return self._split(
            s, best, point[best] if has_point else INFINITY, anchor[best] if anchor != cython.NULL else INFINITY
        )

    @cython.cfunc
    def _measure_widths(self, s: Store, coarseness: f64) -> None:
        self._widths.clear()
        for index in range(self._system.columns.size):
            column = self._system.columns.at(index)
            low, high = lower(s, column), upper(s, column)
            size: f64 = max(low, -high)
            is_wide: bool = high - low > max(
                1e-11 * size, 1e-20, coarseness * max(1.0, size)
            ) and not is_beyond_horizon(low, high)
            self._widths.push(min(high - low, 1e100) if column.kind == REAL and is_wide else 0)

    @cython.cfunc
    def _weigh(self, s: Store, point: Ptr[f64]) -> None:
        """Backward from the cost and from what the computed point violates."""
        problem, system = self._problem, self._system
        copy_values(point, cython.address(self._computed), system.columns.size)
        computed = self._computed.data
        self._weights.fill(system.columns.size, 0)
        if not problem.compute(s, computed):
            return
        if system.objective >= 0:
            self._weights[system.objective] = 1 / (
                max(abs(point[system.objective]), abs(computed[system.objective])) + 1e-6
            )
        for index in problem.rows.each():
            if not problem.row_defines[index] and problem.row_error(index, computed).relative > 1e-12:
                self._weigh_row(
                    index,
                    1 / (sum_of(system.rows, index, computed).size + sum_of(system.rows, index, point).size + 1e-9),
                    -1,
                )
        for choice in problem.choices.each():
            index = problem.best_row(choice, point)
            if problem.row_error(problem.best_row(choice, computed), computed).relative > 1e-12:
                self._weigh_row(index, 1 / (sum_of(system.rows, index, computed).size + 1e-9), -1)
        for index in range(system.functions.size):
            function = system.functions[index]
            if not problem.function_defines[index]:
                weight: f64 = 1 / (max(abs(value_of(function, computed)), abs(computed[function.result])) + 1e-9)
                self._weights[function.result] += weight
                self._weigh_function(function, weight, computed)
        for place in range(problem.steps.size - 1, -1, -1):
            step = problem.steps[place]
            value = computed[step.column]
            if not problem.low[step.column] <= value <= problem.high[step.column]:
                self._weights[step.column] += 1 / (max(abs(value), abs(point[step.column])) + 1e-9)
            if step.function >= 0:
                self._weigh_function(system.functions[step.function], self._weights[step.column], computed)
            else:
                self._weigh_row(step.row, self._weights[step.column] / abs(step.weight), step.column)

    @cython.cfunc
    def _weigh_row(self, index: i32, weight: f64, but: i32) -> None:
        rows = self._system.rows
        for place in range(rows.rows[index].first, rows.rows[index].end):
            if rows.entries[place].column != but:
                self._weights[rows.entries[place].column] += weight * abs(rows.entries[place].weight)

    @cython.cfunc
    def _weigh_function(self, function: Function, weight: f64, values: Ptr[f64]) -> None:
        found = partials_of(function, values)
        self._weights[function.x] += weight * abs(found.x)
        if function.y >= 0:
            self._weights[function.y] += weight * abs(found.y)

    @cython.cfunc
    def _violation(self, function: Function, point: Ptr[f64]) -> f64:
        """Weighted, and at most 1. Even one that seems not to matter counts a little."""
        value, result = (
            evaluate(function.kind, point[function.x], second_argument(function, point)),
            point[function.result],
        )
        violation: f64 = abs(value - result)
        size: f64 = max(abs(value), abs(result))
        if not is_finite(violation):
            return 1
        if violation <= 1e-14 * size:
            return 0
        return min(1.0, violation * (self._weights[function.result] + 1e-4 / (size + 1e-3)))

    @cython.cfunc
    def _relative_width(self, s: Store, index: i32) -> f64:
        """To that at the root, unless that says nothing of the column's scale."""
        if index < 0 or self._widths[index] == 0:
            return 0
        column, width = self._system.columns.at(index), self._widths[index]
        low, high = lower(s, column), upper(s, column)
        if is_vast(low, high):
            return 10 if is_finite(high - low) else 20
        at_root: f64 = -bound_of_rank(s.root_bounds[column.var ^ 1]) - bound_of_rank(s.root_bounds[column.var])
        return width / min(at_root, 100 * max(1.0, -low, high))

    @cython.cfunc
    def _share(self, s: Store, function: Function, score: f64) -> None:
        """Halving either factor of a product halves its error, so the wider gets most."""
        by_x, by_y = self._relative_width(s, function.x), self._relative_width(s, function.y)
        if by_x > 0:
            self._scores[function.x] += score * by_x / (by_x + by_y)
        if by_y > 0:
            self._scores[function.y] += score * by_y / (by_x + by_y)

    @cython.cfunc
    def _score_by_width(self, s: Store, index: i32) -> None:
        if index >= 0:
            self._scores[index] = self._relative_width(s, index)

    @cython.cfunc
    def _best(self) -> i32:
        best: i32 = -1
        most: f64 = 0
        for index in range(self._scores.size):
            if self._scores[index] > most and self._widths[index] > 0:
                best, most = index, self._scores[index]
        return best

    @cython.cfunc
    def _split(self, s: Store, index: i32, value: f64, optimum: f64) -> Atom:
        """The envelopes become exact where the split is. The side with the point comes first."""
        column = self._system.columns.at(index)
        low, high = lower(s, column), upper(s, column)
        middle: f64 = 0.5 * low + 0.5 * high
        if is_vast(low, high):
            middle = outward_split(low, high)
            return side_of(s, column, middle, middle < 0 or (middle == 0 and value >= 0))
        margin: f64 = 0.1 * (high - low)
        if low + margin < optimum < high - margin:
            middle = optimum
        elif low <= value <= high:
            middle = 0.5 * (middle + value)
        return side_of(s, column, middle, middle < value <= high)
