"""Turns the LP's point into a solution of a linear system, where rounding errors have left it short of one."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.relaxation import FloatRelaxation
from fzn_pyprop.lp.simplex.dual import OPTIMAL, Simplex
from fzn_pyprop.model.tolerances import solution_tolerance
from fzn_pyprop.native import INFINITY, Ptr, Vec, f64, i32
from fzn_pyprop.propagators.floats.rows import FloatRows
from fzn_pyprop.search.floats.points import LeafProblem, sum_of

# What a look for a point ends in.
NOTHING: Final[i32] = 0
ACCEPTED: Final[i32] = 1
SOLVE_AGAIN: Final[i32] = 2
"""The LP has been given more to go on."""


@cython.final
@cython.cclass
class Correction:
    """An LP for a move from the problem's point, counted in a unit that may be far below the simplex's tolerance.

    Each column has a part for either direction, so that one which need not move stays where it is.
    """

    unit: f64
    leniency: f64
    """The part of its tolerance by which a row may stay violated."""
    _is_relative: bool
    """A column's move is counted in its own magnitude as well."""
    _problem: LeafProblem
    _simplex: Simplex
    _columns: Vec[i32]
    _weights: Vec[f64]

    def __init__(self, problem: LeafProblem, is_relative: bool) -> None:
        self._problem, self._is_relative = problem, is_relative

    @cython.inline
    def _scale(self, column: i32) -> f64:
        return max(1.0, abs(self._problem.values[column])) if self._is_relative else 1

    @cython.cfunc
    def begin(self, radii: Ptr[f64], low: Ptr[f64], high: Ptr[f64], seeks_gain: bool) -> None:
        """No column moves by more than its radius. The shortest move is sought, or the one that gains most."""
        problem, system = self._problem, self._problem.system
        self._simplex = Simplex()
        for index in range(problem.values.size):
            value, scale = problem.values[index], self._scale(index)
            gain: f64 = system.sign if seeks_gain and index == system.objective else 0
            price: f64 = 1e-8 if seeks_gain else 1
            self._simplex.add_column(price + gain, 0, min((high[index] - value) / scale, radii[index]) / self.unit)
            self._simplex.add_column(price - gain, 0, min((value - low[index]) / scale, radii[index]) / self.unit)

    @cython.cfunc
    def add(self, rows: FloatRows, index: i32) -> None:
        problem, row = self._problem, rows.rows[index]
        total = sum_of(rows, index, problem.values.data)
        allowance: f64 = max(4e-16 * total.size, self.leniency * solution_tolerance(total.size))
        if row.margin > 0:
            # Among large values the margin is less than a rounding error.
            allowance = min(allowance, 0.25 * row.margin) - max(0.0, 4e-15 * total.size - row.margin)
        self._columns.clear()
        self._weights.clear()
        for place in range(row.first, row.end):
            entry = rows.entries[place]
            for side in range(2 if problem.low[entry.column] < problem.high[entry.column] else 0):
                self._columns.push(2 * entry.column + side)
                self._weights.push(self._scale(entry.column) * (-entry.weight if side else entry.weight))
        low: f64 = max((row.low - total.value - allowance) / self.unit, -1e40)
        high: f64 = min((row.high - total.value + allowance) / self.unit, 1e40)
        if self._columns.size:
            self._simplex.add_row(self._columns.data, self._weights.data, self._columns.size, low, high)

    @cython.cfunc
    def add_rows_in_force(self) -> None:
        problem = self._problem
        for index in problem.rows.each():
            self.add(problem.system.rows, index)
        for index in problem.choices.each():
            self.add(problem.system.rows, problem.best_row(index, problem.values.data))

    @cython.cfunc
    def move(self, s: Store) -> bool:
        """Solves it, and moves the point. False if there is no such move."""
        problem, simplex = self._problem, self._simplex
        is_solved: bool = simplex.solve(1 << 40, 1e300) == OPTIMAL
        s.work += 300 + 4 * problem.values.size + simplex.work
        for index in range(problem.values.size if is_solved else 0):
            move: f64 = simplex.value(2 * index) - simplex.value(2 * index + 1)
            problem.values[index] += self.unit * self._scale(index) * move
        problem.take(problem.values.data)
        return is_solved


@cython.cclass
class PointFinder:
    """The problem is loaded, and holds the LP's point if there is one. A subclass deals with functions."""

    problem: LeafProblem
    relaxation: FloatRelaxation
    correction: Correction
    radii: Vec[f64]

    def __init__(self, problem: LeafProblem, relaxation: FloatRelaxation) -> None:
        self.problem, self.relaxation, self.correction = problem, relaxation, Correction(problem, False)

    @cython.cfunc
    def find_early(self, s: Store) -> bool:
        """At the first leaf, before the LP is solved. Here, a solution that keeps to the warm start."""
        problem = self.problem
        if not problem.system.hints or problem.system.objective >= 0:
            return False
        self.radii.fill(problem.values.size, 1e15)
        for hint in problem.system.hints:
            problem.values[hint[0]], self.radii[hint[0]] = hint[1], 0
        return self._solve_afresh(s, 0.25)

    @cython.cfunc
    def find(self, s: Store, is_choice_due: bool) -> i32:
        if is_choice_due or not self.relaxation.has_point:
            return NOTHING
        if self.problem.accepts(s, 0.005, INFINITY) or (self.repair(s, 0) and self.problem.accepts(s, 0.25, INFINITY)):
            return ACCEPTED
        self.problem.take(self.relaxation.values.data)
        return ACCEPTED if self.problem.accepts(s, 0.25, INFINITY) else NOTHING

    @cython.cfunc
    def bisect(self, s: Store) -> Atom:
        """No decision if splitting the box would not help, or if it has narrowed a domain instead."""
        return true_atom()

    @cython.cfunc
    def find_at_last(self, s: Store) -> bool:
        """Before the box is given up."""
        problem = self.problem
        if self.relaxation.has_point:
            problem.take(self.relaxation.values.data)
            if self.repair(s, 0.45) and problem.accepts(s, 0.5, INFINITY):
                return True
        problem.values.fill(problem.values.size, 0)
        self.radii.fill(problem.values.size, 1e15)
        return self._solve_afresh(s, 0.5)

    @cython.cfunc
    def _solve_afresh(self, s: Store, tolerances: f64) -> bool:
        problem = self.problem
        problem.take(problem.values.data)
        self.correction.unit, self.correction.leniency = 1, 0
        self.correction.begin(self.radii.data, problem.low.data, problem.high.data, problem.system.objective >= 0)
        self.correction.add_rows_in_force()
        if not self.correction.move(s):
            return False
        self.repair(s, 0)
        return problem.accepts(s, tolerances, INFINITY)

    @cython.cfunc
    def repair(self, s: Store, leniency: f64) -> bool:
        """Iterative refinement: the shortest move that satisfies the rows."""
        problem, correction, rows = self.problem, self.correction, self.problem.system.rows
        correction.unit, correction.leniency = 1e-12, leniency
        for place in range(problem.rows.size + problem.choices.size):
            index: i32 = (
                problem.rows[place]
                if place < problem.rows.size
                else problem.best_row(problem.choices[place - problem.rows.size], problem.values.data)
            )
            total = rows.activity(index, problem.values.data)
            correction.unit = max(correction.unit, rows.rows[index].low - total, total - rows.rows[index].high)
        if not correction.unit < 1e100:
            return False
        self.radii.fill(problem.values.size, 1e8 * correction.unit)
        correction.begin(self.radii.data, problem.low.data, problem.high.data, False)
        correction.add_rows_in_force()
        return correction.move(s)
