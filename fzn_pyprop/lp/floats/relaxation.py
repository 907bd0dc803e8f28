"""The LP of an engine with floats. It bounds and prunes, and at a leaf its point gives the floats' values.

Whatever the simplex claims is proved by a safe sum. Where that fails, the solve is repaired step by step.
"""

from time import perf_counter
from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import BY_FACT, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.lp.columns import BoundTracker
from fzn_pyprop.lp.floats.formulation import MixedFormulation
from fzn_pyprop.lp.floats.program import FROM_SOURCE, CutRounds, FloatProgram
from fzn_pyprop.lp.floats.proofs import Proofs
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.relaxation import Relaxation
from fzn_pyprop.lp.simplex.dual import CUT_OFF, GOING_ON, INFEASIBLE, OPTIMAL, UNFINISHED
from fzn_pyprop.lp.simplex.precision import SHARPEST
from fzn_pyprop.native import INFINITY, Struct, Vec, f64, i32, i64
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatRows, RowSource
from fzn_pyprop.propagators.floats.system import FloatSystem

STUCK: Final[i32] = 5
"""An outcome beside those of the simplex, which here mean that it has been proved."""
MOST_REFINEMENTS: Final[i32] = 6
MOST_RESTARTS: Final[i32] = 3


class Attempt(Struct):
    """What one solve has tried so far."""

    stop: f64
    """The cutoff that the simplex is given."""
    refined_at: i64
    asked_at: i64
    """The counts of pivots when the values were last refined, and when the source was last asked."""
    last_pivot: i64
    last_restart: i64
    refinements: i32
    source_rounds: i32
    cut_rounds: i32
    refactorings: i32
    repairs: i32
    has_sought_ray: bool


@cython.cfunc
def _run_python(s: Store, step: Any) -> bool:
    """A signal handler may raise within the step, which no brancher can pass on. That fails the store."""
    try:
        return step(s) is True
    except BaseException as raised:
        s.interruption = raised
        return s.fail(Reason(BY_FACT, 0))


@cython.cclass
class FloatRelaxation(Relaxation):
    mixed: MixedFormulation
    program: FloatProgram
    values: Vec[f64]
    """With a point: by the system's columns, within the declared bounds. At a leaf they are refined."""
    is_unfinished: bool
    """The last solve ran out of work, and `tighten` would go on."""
    is_unbounded: bool
    """With a point: a checked ray improves the cost without end, moving no discrete column and none of a function."""
    source: RowSource
    """None, or asked for rows in each solve."""
    source_rounds: i32
    is_for_leaves: bool
    _parameters: Parameters
    _proofs: Proofs
    _cutting: CutRounds
    _is_loaded: bool
    _limit_used: f64
    _is_refined: bool
    _attempt: Attempt
    _most_repairs: i32
    _parts: Vec[i32]
    """What is fixed at a leaf: variables, and minus literals."""
    _fixed_parts: i64
    _separated: FloatRows
    _translated: FloatRows

    def __init__(
        self,
        engine: Engine,
        formulation: Formulation,
        system: FloatSystem,
        cost: tuple[int, int],
        parameters: Parameters,
    ) -> None:
        s = engine.store
        self.is_for_leaves = formulation.columns.size == 0
        for part in () if self.is_for_leaves else formulation.aliases:
            self._parts.push(part)
        self.mixed = MixedFormulation(s, formulation, system)
        super().__init__(s, formulation, cost, parameters)
        self.program = FloatProgram(self.mixed, cost[0] if self.mixed.has_float_cost else -2, parameters)
        self.simplex, self.point = self.program.simplex, self.program.point.data
        self.tracker = BoundTracker(s, formulation, self.simplex, cost[0], True)
        self.values.resize(system.columns.size)
        self._parameters, self._most_repairs = parameters, parameters.most_repairs_of_a_solve
        self.source_rounds = parameters.rounds_of_a_row_source
        self._separated, self._translated, self._cutting = FloatRows(), FloatRows(), CutRounds()
        self._proofs = Proofs(self.program, cost)
        engine.add(self._proofs.reasons)

    @cython.ccall
    def follow_bounds(self, column: i32) -> None:
        """Before the first solve: the LP takes this real's bounds from the kernel, and not from its declaration."""
        own = self.mixed.columns.at(self.mixed.images[column].column)
        own.is_followed = own.var != 0

    @property
    def has_rows(self) -> bool:
        return True

    @property
    def has_guards(self) -> bool:
        rows = self.mixed.system.rows
        return sum([rows.is_unconditional(index) for index in range(rows.rows.size)]) < rows.rows.size

    def count_costs(self) -> int:
        """At the root: how many columns the cost has been spread to."""
        if not self._is_loaded:
            self._load(self._store)
        return sum([self.mixed.columns[index].cost != 0 for index in range(self.mixed.columns.size)])

    @property
    def fixings(self) -> int:
        return self._proofs.reasons.fixings

    def read_values(self) -> list[float]:
        return [self.values[index] for index in range(self.values.size)]

    def _load(self, s: Store) -> None:
        """Only now, since many an engine never comes to a leaf."""
        self._is_loaded = True
        self.mixed.write(s)
        if not self.is_for_leaves:
            from fzn_pyprop.lp.floats.cutting import Cutting
            from fzn_pyprop.lp.floats.strengthening import Strengthening

            Strengthening(s, self.mixed, self._parameters).apply()
            self._cutting = Cutting(s, self.program, self._parameters)
        self.program.load()

    @cython.cfunc
    def cutoff(self, s: Store) -> f64:
        return self._proofs.cutoff(s)

    # Solving.

    @cython.ccall
    def tighten(self) -> None:
        s = self._store
        if not self._is_loaded:
            _run_python(s, self._load)
            if s.failed:
                return
        self.tracker.follow(s, self.point)
        # A row that has come into force may let the point stand, and yet stop the ray.
        is_current: bool = self.program.follow(s) and self.tracker.is_point_valid and not self.is_unbounded
        limit, is_leaf = self._proofs.limit(s), self._is_leaf(s)
        if self.has_point and is_current and limit == self._limit_used and (self._is_refined or not is_leaf):
            return
        started: f64 = perf_counter()
        self._limit_used = limit
        status = self._solve(s, is_leaf)
        self.tracker.is_point_valid = self.has_point = status == OPTIMAL
        self.is_unfinished, self._is_refined = status == UNFINISHED, is_leaf
        may_narrow: bool = self.is_unfinished
        if self.has_point:
            self.program.read_values(s, self.values.data)
            may_narrow = self._scan_point(s, limit - self.objective) or self.program.followed.size > 0
        is_bounded: bool = self.mixed.has_cost and not self.is_unbounded and (limit < 1e290 or s.level == 0)
        if (self.has_point or self.is_unfinished) and self._wants_sum(s, may_narrow, self.has_point) and is_bounded:
            self._proofs.enforce(s, self.has_point)
        self.is_unfinished = self.is_unfinished and not s.failed
        self._end_solve(s, started)

    @cython.cfunc
    def _is_leaf(self, s: Store) -> bool:
        """All that the floats depend on is fixed."""
        place: i64 = self._fixed_parts
        while place < self._parts.size:
            part = self._parts[place]
            if not s.is_fixed(View(0, part)) if part > 0 else s.is_open(-part):
                break
            place += 1
        if place != self._fixed_parts:
            s.save(cython.address(self._fixed_parts))
            s.work += (place - self._fixed_parts) >> 2
            self._fixed_parts = place
        return place == self._parts.size

    @cython.cfunc
    def _begin(self, s: Store) -> None:
        simplex = self.simplex
        self.program.begin_solve()
        # No solve that makes progress needs as many pivots.
        last_pivot: i64 = simplex.pivots + 10_000 + 200 * (self.mixed.columns.size + self.mixed.rows.rows.size)
        cut_rounds: i32 = self._cut_rounds_at_a_node if s.level else 0
        last_restart: i64 = simplex.restarts + MOST_RESTARTS
        self._attempt = Attempt(0, -1, -1, last_pivot, last_restart, 0, self.source_rounds, cut_rounds, 0, 0, False)

    @cython.cfunc
    def _solve(self, s: Store, is_leaf: bool) -> i32:
        program, simplex, attempt = self.program, self.simplex, cython.address(self._attempt)
        self.solves += 1
        self.is_unbounded = False
        if not self.is_unfinished:
            self._begin(s)
        attempt.stop, attempt.refined_at, attempt.asked_at = self.cutoff(s), -1, -1
        # Before there is a cutoff, the objective may turn out to be 0, where the gap is least.
        nearest: f64 = attempt.stop if attempt.stop < 1e290 else -self.mixed.constant / self.mixed.unit
        simplex.allowed_loss = min(self._proofs.gap(nearest), 1e-6 * abs(self.objective) + 1e-3) / 8
        last_work: i64 = program.work() + self.work_of_a_solve
        status: i32 = STUCK if program.is_out_of_range else GOING_ON
        while status == GOING_ON:
            status = program.optimise(s, last_work, attempt.stop)
            self.objective = 1e300 if status == INFEASIBLE else simplex.objective()
            if status == OPTIMAL:
                status = self._after_optimum(s, is_leaf)
            elif status == UNFINISHED:
                if simplex.pivots > attempt.last_pivot or simplex.restarts > attempt.last_restart:
                    status = STUCK
            elif not self._proofs.refute(s, status == INFEASIBLE):
                if status == CUT_OFF:
                    attempt.stop, status = INFINITY, GOING_ON
                else:
                    status = GOING_ON if self._repair_ray() else STUCK
        return status

    @cython.cfunc
    def _may_repair(self) -> bool:
        self._attempt.repairs += 1
        if self._attempt.repairs > self._most_repairs:
            return False
        self._attempt.refined_at, self._attempt.refinements = -1, 0
        return True

    @cython.cfunc
    def _sharpen(self) -> bool:
        precision = self.program.precision
        if precision.sharpness == SHARPEST or not self._may_repair():
            return False
        self.program.restore_limits()
        precision.set_sharpness(precision.sharpness + 1)
        precision.refactor(False)
        return True

    @cython.cfunc
    def _repair_ray(self) -> bool:
        """Its sum proves nothing. As a rule the rows are then at odds by less than the proof tolerance."""
        program, total, attempt = self.program, self._proofs.sum, cython.address(self._attempt)
        if not self._may_repair():
            return False
        program.read_point()
        if attempt.refactorings > 0 and total.least <= 0 and program.touches_box(False) and program.widen_box():
            return True
        is_near: bool = total.least > -total.allowance or attempt.refactorings > 1
        part: f64 = min(max(2 * total.least / (total.allowance + 1e-300), 1e-4), 2)
        if attempt.refactorings > 0 and is_near and program.loosen(cython.address(total.multipliers), part):
            return True
        attempt.refactorings += 1
        program.precision.refactor(attempt.refactorings > 1)
        return attempt.refactorings <= 2

    @cython.cfunc
    def _after_optimum(self, s: Store, is_leaf: bool) -> i32:
        program, attempt = self.program, cython.address(self._attempt)
        is_too_dear: bool = attempt.stop == INFINITY and self._proofs.cost_at_point() > self.cutoff(s)
        if is_too_dear and (self._proofs.refute(s, False) or self._proofs.refute_closely(s)):
            return CUT_OFF
        if not is_too_dear and (self._ask_source(s) or self._add_node_cuts(is_leaf)):
            return GOING_ON
        if (is_leaf or is_too_dear) and program.touches_box(False):
            if is_leaf and self.mixed.has_float_cost and not attempt.has_sought_ray and not program.touches_box(True):
                attempt.has_sought_ray = True
                self.is_unbounded = _run_python(s, self._take_ray)
            if s.failed or self.is_unbounded:
                return INFEASIBLE if s.failed else OPTIMAL
            if (is_too_dear or self.mixed.is_linear) and self._may_repair() and program.widen_box():
                return GOING_ON
        if is_too_dear and self._sharpen():
            return GOING_ON
        if not is_leaf:
            return OPTIMAL
        if attempt.refined_at != self.simplex.pivots and attempt.refinements < MOST_REFINEMENTS:
            attempt.refined_at, attempt.refinements = self.simplex.pivots, attempt.refinements + 1
            program.precision.refine()
            program.pool.suspect_all()
            return GOING_ON
        if program.is_accurate(s, self.point, 1):
            return OPTIMAL
        return GOING_ON if self._sharpen() else INFEASIBLE if self._refute_near_zero(s) else OPTIMAL

    @cython.cfunc
    def _refute_near_zero(self, s: Store) -> bool:
        return self._proofs.refute_near_zero(s, 10 * self.work_of_a_solve)

    @cython.cfunc
    def _add_node_cuts(self, is_leaf: bool) -> bool:
        attempt = cython.address(self._attempt)
        attempt.cut_rounds = attempt.cut_rounds - 1 if attempt.cut_rounds > 0 and not is_leaf else -1
        if attempt.cut_rounds >= 0 and self._cutting.at_node():
            return True
        attempt.cut_rounds = 0
        return False

    @cython.cfunc
    def _ask_source(self, s: Store) -> bool:
        attempt = cython.address(self._attempt)
        if self.source is None or attempt.source_rounds == 0 or attempt.asked_at == self.simplex.pivots:
            return False
        attempt.source_rounds, attempt.asked_at = attempt.source_rounds - 1, self.simplex.pivots
        self.program.read_values(s, self.values.data)
        self._separated.clear()
        self._translated.clear()
        self.source.separate(s, self.values.data, self._separated)
        for index in range(self._separated.rows.size):
            self.mixed.translate(self._separated, index, self._translated)
            self.program.add_row(self._translated, index, FROM_SOURCE)
        return self._separated.rows.size > 0

    def _take_ray(self, s: Store) -> bool:
        """If there is one, the point becomes one of moderate size."""
        from fzn_pyprop.lp.floats.rays import has_ray, near_point

        columns, rows = self.program.describe(s)
        if not has_ray(columns, rows, [self.mixed.columns[index].cost_size for index in range(len(columns))]):
            return False
        point = near_point(columns, rows, self._proofs.limit(s))
        for index, value in enumerate(point or ()):
            self.point[index] = value
        if point is None or not self.program.is_accurate(s, self.point, 4):
            return not self._refute_near_zero(s)
        return True

    # What the base class asks for.

    @cython.cfunc
    def _add_root_cuts(self) -> bool:
        return self._cutting.at_root()

    @cython.cfunc
    def _cut_count(self) -> i64:
        return self._cutting.count

    @cython.cfunc
    def _work(self) -> i64:
        return self.program.work() + self._proofs.sum.work + self._cutting.work
