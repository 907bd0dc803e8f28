"""Spatial branch and bound in a leaf with functions: when to run the local solver, and which points to accept."""

import cython

from fzn_pyprop.kernel.atoms import Atom, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.envelopes.curves import domain_of
from fzn_pyprop.lp.floats.envelopes.separation import Envelopes
from fzn_pyprop.lp.floats.relaxation import FloatRelaxation
from fzn_pyprop.native import INFINITY, Ptr, Vec, f64, i32, i64, is_finite, power
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.system import POWER, FloatSystem, lower, upper
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.floats.bisection import Bisection
from fzn_pyprop.search.floats.conditions import Conditions
from fzn_pyprop.search.floats.convexity import Structure
from fzn_pyprop.search.floats.definitions import NonlinearProblem
from fzn_pyprop.search.floats.finder import ACCEPTED, NOTHING, SOLVE_AGAIN, PointFinder
from fzn_pyprop.search.floats.local import DenseSolver, LocalSolver, copy_values
from fzn_pyprop.search.floats.splitting import Annotations, horizon, is_beyond_horizon, is_vast


@cython.final
@cython.cclass
class SpatialFinder(PointFinder):
    _nonlinear: NonlinearProblem
    _system: FloatSystem
    _envelopes: Envelopes
    _conditions: Conditions
    _dense: LocalSolver
    _sparse: LocalSolver
    _bisection: Bisection
    _annotations: Annotations
    _random: Random
    _start: Vec[f64]
    """The LP's point, or else the middle of the box."""
    _anchor_cost: f64
    """Of the best local optimum in this leaf."""
    _has_moved_anchor: bool
    _is_defined: bool
    _is_far: bool
    _attempts: i64
    _spent: i64
    """By the local solver."""
    _due: i64
    _patience: f64
    _refusals: i32
    _far_tries: i32
    _most_patience: f64
    _most_refusals: i32
    _most_free_columns: i32
    _first_starts: i32
    _work_of_first_starts: i64
    _work_of_a_start: i64

    def __init__(
        self,
        system: FloatSystem,
        cost: tuple[int, int],
        relaxation: FloatRelaxation,
        annotations: Annotations,
        random: Random,
        parameters: Parameters,
    ) -> None:
        problem = self._nonlinear = NonlinearProblem(system, cost)
        PointFinder.__init__(self, problem, relaxation)
        self._system, self._annotations, self._random = system, annotations, random
        relaxation.source = self._envelopes = Envelopes(system, parameters)
        Structure(problem, parameters).tell(self._envelopes)
        self._conditions, self._bisection = Conditions(problem), Bisection(problem, annotations)
        self._dense = DenseSolver(problem, self._conditions, parameters)
        self._sparse = LocalSolver(problem, self._conditions, parameters)
        self._most_patience, self._most_refusals = parameters.most_local_patience, parameters.most_refused_points
        self._first_starts, self._work_of_first_starts = parameters.first_local_starts
        self._most_free_columns, self._work_of_a_start = parameters.most_dense_columns, parameters.work_of_a_local_start

    @cython.cfunc
    def find(self, s: Store, is_choice_due: bool) -> i32:
        problem = self._nonlinear
        is_new: bool = problem.is_new or not self._is_defined
        if is_new:
            problem.define()
            s.work += 2 * problem.values.size + self._system.rows.entries.size
            self._is_defined, self._anchor_cost = True, INFINITY
        self._set_start(s)
        self._is_far = self._is_box_far(s)
        if self._is_far:
            # Each solution out here would be followed by another that is a gap better.
            self._far_tries += self._system.objective >= 0
            return ACCEPTED if self._far_tries <= 2 and self._try(s, self._start.data) else NOTHING
        self._has_moved_anchor = False
        if self._attempts == 0 and self._try_first_starts(s):
            return ACCEPTED
        if self.relaxation.has_point and self._take_if_exact(s):
            return ACCEPTED
        if (s.work >= self._due or (is_new and 2 * self._spent < s.work)) and self._try_in_turn(s, is_new):
            return ACCEPTED
        if self._has_moved_anchor and self.relaxation.has_point:
            self.relaxation.has_point = False
            return SOLVE_AGAIN
        if is_choice_due or not self.relaxation.has_point or not self._take_if_tolerable(s, 0.25):
            return NOTHING
        # Narrower boxes may yet refute it, or lead to an exact one.
        self._refusals += 1
        if self._refusals & (self._refusals - 1) == 0 and self._try(s, self._start.data):
            return ACCEPTED
        return ACCEPTED if self._refusals > self._most_refusals and self._take_if_tolerable(s, 0.25) else NOTHING

    @cython.cfunc
    def bisect(self, s: Store) -> Atom:
        if self._is_far:
            return true_atom()
        anchor: Ptr[f64] = self._envelopes.anchor.data if is_finite(self._anchor_cost) else cython.NULL
        return self._bisection.decide(s, self._start.data, self.relaxation.has_point, anchor)

    @cython.cfunc
    def find_at_last(self, s: Store) -> bool:
        return not self._is_far and (self._try(s, self._start.data) or self._take_if_tolerable(s, 0.5))

    @cython.cfunc
    def _is_box_far(self, s: Store) -> bool:
        system = self._system
        for function in system.functions.each():
            if self._is_column_far(s, function.x) or self._is_column_far(s, function.y):
                return True
        return self._is_column_far(s, system.objective)

    @cython.inline
    def _is_column_far(self, s: Store, index: i32) -> bool:
        columns = self._system.columns.data
        return index >= 0 and is_beyond_horizon(lower(s, columns + index), upper(s, columns + index))

    # Starts.

    @cython.cfunc
    def _set_start(self, s: Store) -> None:
        problem = self._nonlinear
        if not self.relaxation.has_point:
            for index in range(problem.values.size):
                problem.values[index] = self._within_box(s, index, 0.5)
            problem.take(problem.values.data)
        copy_values(problem.values.data, cython.address(self._start), problem.values.size)

    @cython.cfunc
    def _within_box(self, s: Store, index: i32, part: f64) -> f64:
        """So far along the interval. Of a vast one, only a stretch near zero counts."""
        low, high = lower(s, self._system.columns.at(index)), upper(s, self._system.columns.at(index))
        if is_vast(low, high):
            nearest: f64 = min(max(0.0, low), high)
            radius: f64 = max(1.0, abs(nearest)) * (2 if part == 0.5 else power(10, 3 * self._fraction()))
            low, high = max(low, nearest - 0.9 * radius), min(high, nearest + radius)
        return low + part * (high - low)

    @cython.inline
    def _fraction(self) -> f64:
        return self._random.below(1 << 30) / 1073741824.0

    @cython.cfunc
    def _scatter(self, s: Store, weight: f64, is_random: bool) -> None:
        """Puts the point so far along the way from the start to the middle of the box, or to a random place in it."""
        problem = self._nonlinear
        problem.take(self._start.data)
        for column in problem.free.each():
            target = self._within_box(s, column, self._fraction() if is_random else 0.5)
            is_remote: bool = abs(problem.values[column]) > 1e6 * max(1.0, abs(target))
            problem.values[column] = target if is_remote else (1 - weight) * problem.values[column] + weight * target

    @cython.cfunc
    def _try_first_starts(self, s: Store) -> bool:
        """The warm start, the LP's point, the middle and random ones. With an objective, the best of them counts."""
        problem = self._nonlinear
        last_work: i64 = s.work + self._work_of_first_starts
        for attempt in range(0 if self._system.hints else 1, self._first_starts):
            self._scatter(s, 1 if attempt > 1 else 0, attempt > 2)
            for hint in self._system.hints if attempt == 0 else ():
                problem.values[hint[0]] = hint[1]
            is_accepted = self._try(s, problem.values.data)
            if is_accepted and (self._system.objective < 0 or self.relaxation.is_unbounded):
                return True
            if s.work > last_work:
                break
        self._due = s.work + self._spent
        if not is_finite(self._anchor_cost):
            return False
        problem.take(self._envelopes.anchor.data)
        return problem.accepts(s, 0.1, INFINITY)

    @cython.cfunc
    def _try_in_turn(self, s: Store, is_new: bool) -> bool:
        """Each try in vain puts off the next by more."""
        before: i64 = s.work
        # The LP's points are often too symmetric for a gradient to lead anywhere.
        self._scatter(s, 0 if is_new else 1 if self._attempts & 1 else 0.02, True)
        is_accepted = self._try(s, self.problem.values.data)
        has_goal: bool = self._system.objective >= 0 and is_finite(self.problem.cost_limit)
        self._patience = 0 if is_accepted else min(self._patience + 0.1, self._most_patience if has_goal else 1.0)
        self._due = s.work + cython.cast(i64, self._patience * (s.work - before))
        return is_accepted

    # Points.

    @cython.cfunc
    def _try(self, s: Store, start: Ptr[f64]) -> bool:
        """Runs the local solver. True if its point is accepted."""
        problem = self._nonlinear
        before: i64 = s.work
        self._attempts += 1
        problem.take(start)
        self._set_bounds(s)
        solver = self._dense if problem.free.size <= self._most_free_columns else self._sparse
        is_feasible = solver.solve(s, self._work_of_a_start)
        self._spent += s.work - before
        problem.take(problem.values.data)
        if not is_feasible or problem.measure(s, problem.values.data).tolerances > 0.1:
            return False
        cost = problem.cost_of(problem.values.data)
        if cost + 1e-9 * abs(cost) + 1e-14 < self._anchor_cost:
            self._anchor_cost, self._has_moved_anchor = cost, True
            copy_values(problem.values.data, cython.address(self._envelopes.anchor), problem.values.size)
        if not problem.accepts(s, 0.1, INFINITY):
            return False
        self._refusals = 0
        return True

    @cython.cfunc
    def _set_bounds(self, s: Store) -> None:
        """The local solver may leave the box, except where an annotation has chosen it."""
        problem, conditions, system = self._nonlinear, self._conditions, self._system
        copy_values(problem.low.data, cython.address(conditions.low), problem.low.size)
        copy_values(problem.high.data, cython.address(conditions.high), problem.low.size)
        for function in system.functions.each():
            is_fixed: bool = function.kind == POWER and problem.low[function.y] == problem.high[function.y]
            domain = domain_of(function.kind, problem.low[function.y] if is_fixed else 0)
            self._confine(function.x, domain.low, domain.high)
        for column in problem.free.each():
            low, high = lower(s, system.columns.at(column)), upper(s, system.columns.at(column))
            self._confine(column, min(-horizon(), 2 * high), max(horizon(), 2 * low))
        for place in range(self._annotations.columns.size if self._annotations.splits_to_precision else 0):
            column = self._annotations.columns[place]
            self._confine(column, lower(s, system.columns.at(column)), upper(s, system.columns.at(column)))

    @cython.cfunc
    def _confine(self, column: i32, low: f64, high: f64) -> None:
        conditions = self._conditions
        conditions.low[column] = min(max(conditions.low[column], low), conditions.high[column])
        conditions.high[column] = max(min(conditions.high[column], high), conditions.low[column])

    @cython.cfunc
    def _take_computed(self, s: Store) -> bool:
        """The start's free columns, with the others worked out."""
        problem = self._nonlinear
        problem.take(self._start.data)
        is_computed = problem.compute(s, problem.values.data)
        problem.take(problem.values.data)
        return is_computed

    @cython.cfunc
    def _take_if_exact(self, s: Store) -> bool:
        """The LP's point, if it leads straight to a solution. That is polished, or the search would creep."""
        problem = self._nonlinear
        if not (self._take_computed(s) and problem.accepts(s, 0.005, 1e-11)):
            problem.take(self._start.data)
            if not problem.accepts(s, 0.005, 1e-11):
                return False
        if self._system.objective < 0:
            return True
        copy_values(problem.values.data, cython.address(self._start), problem.values.size)
        cost = problem.cost_of(self._start.data)
        if not (self._try(s, self._start.data) and problem.cost_of(problem.values.data) < cost - 1e-12 * abs(cost)):
            problem.take(self._start.data)
        return True

    @cython.cfunc
    def _take_if_tolerable(self, s: Store, tolerances: f64) -> bool:
        if self._take_computed(s) and self.problem.accepts(s, tolerances, INFINITY):
            return True
        self.problem.take(self._start.data)
        return self.problem.accepts(s, tolerances, INFINITY)
