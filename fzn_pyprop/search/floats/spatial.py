"""Spatial branch and bound in a leaf with functions: when to run the local solver, and which points to accept."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, BY_FACT, Atom, Reason, View, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.envelopes.curves import domain_of
from fzn_pyprop.lp.floats.envelopes.separation import Envelopes
from fzn_pyprop.lp.floats.relaxation import FloatRelaxation
from fzn_pyprop.native import INFINITY, Ptr, Vec, f64, i32, i64, is_finite, power, rank_of
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.system import POWER, REAL, FloatSystem, bound_of_rank, lower, upper
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.floats.bisection import Bisection
from fzn_pyprop.search.floats.conditions import Conditions
from fzn_pyprop.search.floats.convexity import Structure
from fzn_pyprop.search.floats.definitions import NonlinearProblem
from fzn_pyprop.search.floats.finder import ACCEPTED, NOTHING, SOLVE_AGAIN, PointFinder
from fzn_pyprop.search.floats.local import DenseSolver, LocalSolver, copy_values
from fzn_pyprop.search.floats.points import sum_of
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
    _origin: Vec[f64]
    _anchor_cost: f64
    """Of the best local optimum in this leaf."""
    _has_moved_anchor: bool
    _has_had_point: bool
    _is_hopeless: bool
    """The box is to be given up."""
    _cost: View
    _steps: list[tuple[int, int, int]]
    _polynomials: Any
    _facts: Vec[Atom]
    _facts_are_due: bool
    _cost_of_facts: i64
    _terms_to_expand: i64
    _attempts: i64
    _spent: i64
    """By the local solver."""
    _due: i64
    _patience: f64
    _refusals: i32
    _far_tries: i32
    _dead_ends: i64
    """Boxes of this leaf that could not be split."""
    _most_dead_ends: i32
    _coarseness: f64
    _most_patience: f64
    _most_refusals: i32
    _most_free_columns: i32
    _long_chain: i32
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
        self._steps, self._terms_to_expand = problem.general_steps(), parameters.terms_of_polynomials
        self._cost, self._facts_are_due = View(cost[1], cost[0]), True
        Structure(system, self._steps, problem.functions(), parameters).tell(self._envelopes)
        self._conditions, self._bisection = Conditions(problem), Bisection(problem, annotations)
        self._dense = DenseSolver(problem, self._conditions, parameters)
        self._sparse = LocalSolver(problem, self._conditions, parameters)
        self._most_patience, self._most_refusals = parameters.most_local_patience, parameters.most_refused_points
        self._long_chain = parameters.long_chain_of_functions
        self._most_dead_ends, self._coarseness = parameters.coarse_bisection
        self._first_starts, self._work_of_first_starts = parameters.first_local_starts
        self._most_free_columns, self._work_of_a_start = parameters.most_dense_columns, parameters.work_of_a_local_start

    @cython.cfunc
    def _enter_leaf(self, s: Store) -> None:
        self._nonlinear.define()
        s.work += 2 * self._system.columns.size + self._system.rows.entries.size
        self._anchor_cost, self._nonlinear.is_new, self._dead_ends = INFINITY, False, 0

    @cython.cfunc
    def find_early(self, s: Store) -> bool:
        """The warm start, the middle and random starts. With an objective, the best of them counts."""
        problem = self._nonlinear
        self._enter_leaf(s)
        self._set_start(s, False)
        before: i64 = s.work
        for attempt in range(0 if self._system.hints else 1, self._first_starts):
            self._scatter(s, 1 if attempt > 1 else 0.02)
            for hint in self._system.hints if attempt == 0 else ():
                problem.values[hint[0]] = hint[1]
            if self._try(s, problem.values.data) and self._system.objective < 0:
                return True
            if s.work - before > (
                self._work_of_first_starts if is_finite(self._anchor_cost) else self._work_of_a_start
            ):
                break
        if not is_finite(self._anchor_cost):
            return False
        problem.take(self._envelopes.anchor.data)
        return problem.accepts(s, 0.1, INFINITY)

    @cython.cfunc
    def find(self, s: Store, is_choice_due: bool) -> i32:
        problem = self._nonlinear
        is_new: bool = problem.is_new or not self._has_had_point
        if problem.is_new:
            self._enter_leaf(s)
        self._has_had_point = True
        self._set_start(s, self.relaxation.has_point)
        self._is_hopeless = self._is_box_far(s)
        if self._is_hopeless:
            # Each solution out here would be followed by another that is a gap better.
            self._far_tries += self._system.objective >= 0
            return ACCEPTED if self._far_tries <= 2 and self._try(s, self._start.data) else NOTHING
        self._has_moved_anchor = False
        if self.relaxation.has_point and self._take_if_exact(s):
            return ACCEPTED
        if (s.work >= self._due or (is_new and 2 * self._spent < s.work)) and self._try_in_turn(s, is_new):
            return ACCEPTED
        if self.relaxation.has_point and self._has_moved_anchor:
            self.relaxation.has_point = False
            return SOLVE_AGAIN
        return NOTHING if is_choice_due or not self.relaxation.has_point else self._judge_inexact(s)

    @cython.cfunc
    def _judge_inexact(self, s: Store) -> i32:
        """The LP cannot refute a point within the tolerance. Narrower boxes may, or may lead to an exact one."""
        self.problem.take(self._start.data)
        if not (self.problem.accepts(s, 0.25, INFINITY) or self._take_if_within(s, 0.25, INFINITY)):
            return NOTHING
        self._refusals += 1
        if self._refusals & (self._refusals - 1) == 0 and self._try(s, self._start.data):
            return ACCEPTED
        self._is_hopeless = self._refusals > 10 * self._most_refusals
        return ACCEPTED if self._refusals > self._most_refusals and self._take_if_plausible(s, 0.25) else NOTHING

    @cython.cfunc
    def bisect(self, s: Store) -> Atom:
        if self._nonlinear.trim(s) or self._bound_polynomials(s) or self._is_hopeless:
            return true_atom()
        anchor: Ptr[f64] = self._envelopes.anchor.data if is_finite(self._anchor_cost) else cython.NULL
        coarseness: f64 = self._coarseness if self._dead_ends > self._most_dead_ends else 0
        return self._bisection.decide(s, self._start.data, self.relaxation.has_point, anchor, coarseness)

    @cython.cfunc
    def find_at_last(self, s: Store) -> bool:
        self._dead_ends += 1
        return not self._is_hopeless and (self._try(s, self._start.data) or self._take_if_plausible(s, 0.5))

    # Unbounded boxes.

    @cython.cfunc
    def _bound_polynomials(self, s: Store) -> bool:
        """Whether that has narrowed a domain. The bounds hold at the root, but are asserted where they are needed."""
        system = self._system
        is_unbounded: bool = False
        for function in system.functions.each():
            is_unbounded = is_unbounded or self._is_unbounded(s, function.x) or self._is_unbounded(s, function.y)
        if not is_unbounded:
            return False
        if self._facts_are_due or s.root_ub(self._cost) != self._cost_of_facts:
            self._facts_are_due, self._cost_of_facts = False, s.root_ub(self._cost)
            try:
                self._find_facts(s)
            except BaseException as raised:
                s.interruption = raised
                return not s.fail(Reason(BY_FACT, 0))
        for atom in self._facts.each():
            s.set_atom(atom, Reason(BY_FACT, 0))
        return s.failed or s.head < s.trail.size

    @cython.inline
    def _is_unbounded(self, s: Store, index: i32) -> bool:
        columns = self._system.columns.data
        return index >= 0 and not is_finite(upper(s, columns + index) - lower(s, columns + index))

    def _find_facts(self, s: Store) -> None:
        from fzn_pyprop.search.floats.polynomials import Polynomials

        system = self._system
        if self._polynomials is None:
            self._polynomials = Polynomials(system, self._steps, self._nonlinear.functions(), self._terms_to_expand)
        ranges = []
        for column in system.columns.each():
            if column.kind == REAL:
                ranges.append((bound_of_rank(s.root_bounds[column.var]), -bound_of_rank(s.root_bounds[column.var ^ 1])))
            else:
                ranges.append((column.low, column.high))
        s.work += 50 * (system.columns.size + system.rows.entries.size)
        self._facts.clear()
        for index, radius in self._polynomials.radii(ranges):
            for side in range(2):
                self._facts.push(Atom(rank_of(-radius), system.columns[index].var ^ side, AT_LEAST))
        for index, floor in self._polynomials.floors(ranges):
            if system.columns[index].kind == REAL:
                self._facts.push(Atom(rank_of(floor), system.columns[index].var, AT_LEAST))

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
    def _set_start(self, s: Store, has_point: bool) -> None:
        problem = self._nonlinear
        if not has_point:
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
    def _scatter(self, s: Store, weight: f64) -> None:
        """Puts the point so far along the way from the start to a random place in the box."""
        problem = self._nonlinear
        problem.take(self._start.data)
        for column in problem.free.each():
            target = self._within_box(s, column, self._fraction())
            is_remote: bool = abs(problem.values[column]) > 1e6 * max(1.0, abs(target))
            problem.values[column] = target if is_remote else (1 - weight) * problem.values[column] + weight * target

    @cython.cfunc
    def _try_in_turn(self, s: Store, is_new: bool) -> bool:
        """Each try in vain puts off the next by more."""
        before: i64 = s.work
        # The LP's points are often too symmetric for a gradient to lead anywhere.
        self._scatter(s, 0 if is_new else 1 if self._attempts & 1 else 0.02)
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
        is_feasible = self._solve_locally(s)
        self._spent += s.work - before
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
    def _solve_locally(self, s: Store) -> bool:
        """A long chain of definitions can magnify any change in the free columns. Then all columns must move."""
        problem = self._nonlinear
        if problem.free.size <= self._most_free_columns:
            copy_values(problem.values.data, cython.address(self._origin), problem.values.size)
            is_feasible = self._dense.solve(s, self._work_of_a_start)
            problem.take(problem.values.data if is_feasible else self._origin.data)
            if is_feasible and problem.measure(s, problem.values.data).tolerances <= 0.1:
                return True
            if not is_feasible and problem.depth < self._long_chain:
                return False
        return self._sparse.solve(s, self._work_of_a_start)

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
        for step in problem.logged_sums.each():
            size: f64 = sum_of(system.rows, step.row, problem.values.data).size
            self._confine(step.column, 1e-13 * size / abs(step.weight), INFINITY)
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
    def _take_if_within(self, s: Store, tolerances: f64, relative: f64) -> bool:
        """The start's free columns, with the others worked out. Failing that, the start itself, but only if no
        absolute tolerance is needed for it: a later product could magnify that into nonsense."""
        problem = self._nonlinear
        problem.take(self._start.data)
        if problem.compute(s, problem.values.data):
            problem.take(problem.values.data)
            if problem.accepts(s, tolerances, relative):
                return True
        problem.take(self._start.data)
        least_size, problem.least_size = problem.least_size, 1e-300
        is_accepted = problem.accepts(s, tolerances, min(relative, 1e-8))
        problem.least_size = least_size
        return is_accepted

    @cython.cfunc
    def _take_if_plausible(self, s: Store, tolerances: f64) -> bool:
        """The tolerance may account for a small gain on a local optimum. A great one would be an artefact."""
        if self._take_if_within(s, tolerances, 1e-8):
            return True
        if not self._take_if_within(s, tolerances, INFINITY):
            return False
        gain: f64 = self._anchor_cost - self.problem.cost_of(self.problem.values.data)
        return not (is_finite(gain) and gain > 1e-3 * abs(self._anchor_cost) + 1e-4)

    @cython.cfunc
    def _take_if_exact(self, s: Store) -> bool:
        """The LP's point, if it leads straight to a solution. That is polished, or the search would creep."""
        problem = self._nonlinear
        if not self._take_if_within(s, 0.005, 1e-11):
            return False
        if self._system.objective < 0:
            return True
        copy_values(problem.values.data, cython.address(self._start), problem.values.size)
        cost = problem.cost_of(self._start.data)
        if not (self._try(s, self._start.data) and problem.cost_of(problem.values.data) < cost - 1e-12 * abs(cost)):
            problem.take(self._start.data)
        return True
