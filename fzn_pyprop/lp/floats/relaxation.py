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
from fzn_pyprop.lp.floats.formulation import MixedFormulation, relative_tolerance
from fzn_pyprop.lp.floats.program import FROM_SOURCE, CutRounds, FloatProgram
from fzn_pyprop.lp.floats.reasons import FloatReasons, FloatSum
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.relaxation import Relaxation
from fzn_pyprop.lp.simplex.dual import CUT_OFF, GOING_ON, INFEASIBLE, OPTIMAL, UNFINISHED
from fzn_pyprop.lp.simplex.precision import SHARPEST, rounding_of_sum
from fzn_pyprop.model.tolerances import optimality_gap
from fzn_pyprop.native import (
    INFINITY,
    Struct,
    Vec,
    ceil,
    clamp,
    f64,
    floor,
    fma,
    i32,
    i64,
    i128,
    log10,
    power,
    wide,
    wide_floor_div,
)
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatRows, RowSource
from fzn_pyprop.propagators.floats.system import FloatSystem, bound_of_rank, rank_of_bound

STUCK: Final[i32] = 5
"""An outcome beside those of the simplex, which here mean that it has been proved."""
MOST_CORRECTIONS: Final[i32] = 4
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


@cython.inline
def _shortened(value: f64) -> f64:
    """The decimal of ten digits that it is but for rounding errors, if there is one."""
    if not 1e-12 < abs(value) < 1e15:
        return value if abs(value) > 1e-13 else 0
    scale: f64 = power(10, max(9 - floor(log10(abs(value))), 0))
    near: f64 = floor(value * scale + 0.5) / scale
    return near if abs(near - value) <= 2e-13 * abs(value) else value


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
    _sum: FloatSum
    _reasons: FloatReasons
    _cutting: CutRounds
    _is_loaded: bool
    _has_float_cost: bool
    _is_linear: bool
    _limit_used: f64
    _is_refined: bool
    _attempt: Attempt
    _most_repairs: i32
    _parts: Vec[i32]
    """What is fixed at a leaf: variables, and minus literals."""
    _fixed_parts: i64
    _separated: FloatRows
    _translated: FloatRows
    _exact: Vec[f64]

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
        self._has_float_cost, self._is_linear = system.objective >= 0, system.functions.size == 0
        self.program = FloatProgram(self.mixed, cost[0] if self._has_float_cost else -2, parameters)
        self.simplex, self.point = self.program.simplex, self.program.point.data
        self.tracker = BoundTracker(s, formulation, self.simplex, cost[0], True)
        self.values.resize(system.columns.size)
        self._parameters, self._most_repairs = parameters, parameters.most_repairs_of_a_solve
        self.source_rounds = parameters.rounds_of_a_row_source
        self._separated, self._translated, self._cutting = FloatRows(), FloatRows(), CutRounds()
        self._sum = FloatSum(self.program)
        self._reasons = FloatReasons(self.program, self._sum, cost)
        engine.add(self._reasons)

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
        return not all([rows.is_unconditional(index) for index in range(rows.rows.size)])

    @property
    def fixings(self) -> int:
        return self._reasons.fixings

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
            on_cuts, self._cutting = self._cutting.on_cuts, Cutting(s, self.program, self._parameters)
            self._cutting.on_cuts = on_cuts
        self.program.load()

    # The cost.

    @cython.inline
    def _steps(self, s: Store) -> i128:
        """The most that the objective may be, if it is an integer."""
        return wide_floor_div(wide(s.ub(self._cost)) - self.formulation.constant_cost, self.mixed.step)

    @cython.cfunc
    def _limit(self, s: Store) -> f64:
        if self._has_float_cost:
            return min((bound_of_rank(s.ub(self._cost)) - self.mixed.constant) / self.mixed.unit, 1e290)
        return cython.cast(f64, self._steps(s)) if self.mixed.has_cost else 1e290

    @cython.cfunc
    def _gap(self, objective: f64) -> f64:
        """The optimality gap there, in the same units."""
        if self._has_float_cost:
            return optimality_gap(objective * self.mixed.unit + self.mixed.constant, self._is_linear) / self.mixed.unit
        return 4e-3 + 4e-9 * abs(objective)

    @cython.cfunc
    def cutoff(self, s: Store) -> f64:
        limit = self._limit(s)
        return limit + 0.25 * self._gap(limit) if limit < 1e290 else limit

    # Solving.

    @cython.ccall
    def tighten(self) -> None:
        s = self._store
        if not self._is_loaded:
            self._load(s)
        self.tracker.follow(s, self.point)
        is_current: bool = self.program.follow(s) and self.tracker.is_point_valid
        limit, is_leaf = self._limit(s), self._is_leaf(s)
        if self.has_point and is_current and limit == self._limit_used and (self._is_refined or not is_leaf):
            return
        started: f64 = perf_counter()
        self._limit_used = limit
        status = self._solve(s, is_leaf)
        self.tracker.is_point_valid = self.has_point = status == OPTIMAL
        self.is_unfinished, self._is_refined = status == UNFINISHED, is_leaf
        may_narrow: bool = self.is_unfinished
        if self.has_point:
            self._read_values(s, is_leaf)
            may_narrow = self._scan_point(s, limit - self.objective) or self.program.followed.size > 0
        is_bounded: bool = self.mixed.has_cost and not self.is_unbounded and (limit < 1e290 or s.level == 0)
        if (self.has_point or self.is_unfinished) and self._wants_sum(s, may_narrow, self.has_point) and is_bounded:
            self._sum.compute(s, False)
            self._enforce(s)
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
        simplex.allowed_loss = min(self._gap(nearest), 1e-6 * abs(self.objective) + 1e-3) / 8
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
            elif not self._refute(s, status == INFEASIBLE):
                if status == CUT_OFF:
                    attempt.stop, status = INFINITY, GOING_ON
                else:
                    status = GOING_ON if self._repair_ray() else STUCK
        return status

    @cython.cfunc
    def _may_repair(self) -> bool:
        self._attempt.repairs += 1
        self._attempt.refined_at, self._attempt.refinements = -1, 0
        return self._attempt.repairs <= self._most_repairs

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
        program, total, attempt = self.program, self._sum, cython.address(self._attempt)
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
        is_too_dear: bool = attempt.stop == INFINITY and self._cost_at_point(False) > self.cutoff(s)
        if is_too_dear and (self._refute(s, False) or self._refute_closely(s)):
            return CUT_OFF
        if not is_too_dear and (self._ask_source(s) or self._add_node_cuts(is_leaf)):
            return GOING_ON
        if (is_leaf or is_too_dear) and program.touches_box(False):
            if is_leaf and not attempt.has_sought_ray and not program.touches_box(True):
                attempt.has_sought_ray = True
                self.is_unbounded = self._take_ray(s)
            if s.failed or self.is_unbounded:
                return INFEASIBLE if s.failed else OPTIMAL
            if (is_too_dear or self._is_linear) and self._may_repair() and program.widen_box():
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
        self._read_values(s, False)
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
        if not (self._has_float_cost and has_ray(columns, rows)):
            return False
        point = near_point(columns, rows, self._limit(s))
        for index, value in enumerate(point or ()):
            self.point[index] = value
        if point is None or not self.program.is_accurate(s, self.point, 4):
            return not self._refute_near_zero(s)
        return True

    # Proving.

    @cython.cfunc
    def _slack(self, s: Store) -> f64:
        """By how much the sum may rise."""
        total = self._sum
        if total.is_ray:
            return total.allowance - total.least
        limit = self._limit(s)
        return limit - total.least + total.allowance + relative_tolerance() * abs(limit)

    @cython.cfunc
    def _cost_limit(self, s: Store) -> i64:
        """The greatest cost that has the same limit."""
        if self._has_float_cost or not self.mixed.has_cost:
            return s.ub(self._cost)
        return clamp((self._steps(s) + 1) * self.mixed.step + self.formulation.constant_cost - 1)

    @cython.cfunc
    def _refute(self, s: Store, is_ray: bool) -> bool:
        self._sum.compute(s, is_ray)
        for _ in range(MOST_CORRECTIONS):
            if self._slack(s) < 0 or not self._sum.correct(s):
                break
        slack = self._slack(s)
        return slack < 0 and not self._reasons.enforce(s, slack, self._cost_limit(s))

    @cython.cfunc
    def _refute_near_zero(self, s: Store) -> bool:
        """Far out, rounding hides that rows are at odds by a strict margin. Without costs the point stays near zero."""
        program = self.program
        program.precision.set_sharpness(SHARPEST)
        self._exact.clear()
        for index in range(self.mixed.columns.size):
            self._exact.push(self.point[index])
        program.use_costs(False)
        is_infeasible: bool = program.optimise(s, program.work() + 10 * self.work_of_a_solve, INFINITY) == INFEASIBLE
        is_refuted: bool = is_infeasible and self._refute(s, True)
        program.use_costs(True)
        for index in range(self._exact.size):
            self.point[index] = self._exact[index]
        return is_refuted

    @cython.cfunc
    def _refute_closely(self, s: Store) -> bool:
        """The optimum is too dear, and the sum agrees, but what the rows' tolerance is worth would hide that.

        No bound of the model's own is at stake, so any solution that is lost beats the best by tolerance alone.
        """
        if not self._has_float_cost:
            return False
        declared = self.mixed.system.columns[self.mixed.system.objective]
        if bound_of_rank(s.ub(self._cost)) >= (declared.high if self.mixed.system.sign > 0 else -declared.low):
            return False
        is_past: bool = self._sum.least + 1e-14 * self._cost_at_point(True) > self._limit(s)
        return is_past and not self._reasons.enforce(s, -1e-300, s.ub(self._cost))

    @cython.cfunc
    def _cost_at_point(self, takes_magnitudes: bool) -> f64:
        total: f64 = 0
        for index in range(self.mixed.columns.size):
            term: f64 = self.mixed.columns[index].cost * self.point[index]
            total += abs(term) if takes_magnitudes else term
        return total

    @cython.cfunc
    def _enforce(self, s: Store) -> None:
        total, mixed = self._sum, self.mixed
        if total.least == -INFINITY and s.level == 0 and self.has_point:
            total.correct(s)
        if total.least == -INFINITY:
            return
        if self._limit_used < 1e290 and not self._reasons.enforce(s, self._slack(s), self._cost_limit(s)):
            return
        least: f64 = total.least - total.allowance - relative_tolerance() * abs(total.least)
        if s.level == 0 and self._has_float_cost:
            # A step that is small beside the gap would only start the propagators for nothing.
            if (least - 0.01 * self._gap(least)) * mixed.unit + mixed.constant > bound_of_rank(s.lb(self._cost)):
                s.set_lb(self._cost, rank_of_bound(least * mixed.unit + mixed.constant), Reason(BY_FACT, 0))
        elif s.level == 0 and abs(least) < 1e18:
            cost: i128 = wide(cython.cast(i64, ceil(least))) * mixed.step + self.formulation.constant_cost
            s.set_lb(self._cost, clamp(cost), Reason(BY_FACT, 0))

    # The point.

    @cython.cfunc
    def _read_values(self, s: Store, should_shorten: bool) -> None:
        mixed = self.mixed
        if should_shorten:
            self._shorten(s)
        definitions = mixed.definitions
        for index in range(definitions.rows.size - 1, -1, -1):
            row = definitions.rows[index]
            total: f64 = row.low
            error: f64 = 0
            for place in range(row.first, row.end - 1):
                term: f64 = fma(-definitions.entries[place].weight, self.point[definitions.entries[place].column], 0)
                error += rounding_of_sum(total, term)
                total += term
            last = definitions.entries[row.end - 1]
            value: f64 = (total + error) / last.weight
            value = _shortened(value) if should_shorten and abs(value * last.weight) < 1e15 else value
            self.point[last.column] = min(max(value, mixed.columns[last.column].low), mixed.columns[last.column].high)
        for index in range(self.values.size):
            image = mixed.images[index]
            self.values[index] = image.scale * self.point[image.column] + image.offset
        s.work += (self.values.size + definitions.entries.size) >> 2

    @cython.cfunc
    def _shorten(self, s: Store) -> None:
        """So that a user sees 2.8, unless some row would mind."""
        program = self.program
        self._exact.clear()
        has_changed: bool = False
        for index in range(self.mixed.discrete_count, self.mixed.columns.size):
            value, span = self.point[index], program.spans[index]
            self._exact.push(value)
            if span.low < value < span.high:
                self.point[index] = min(max(_shortened(value), span.low), span.high)
                has_changed = has_changed or self.point[index] != value
                s.work += 3
        if has_changed and not program.is_accurate(s, self.point, 4):
            for place in range(self._exact.size):
                self.point[self.mixed.discrete_count + place] = self._exact[place]

    # What the base class asks for.

    @cython.cfunc
    def _add_root_cuts(self) -> bool:
        return self._cutting.at_root()

    @cython.cfunc
    def _cut_count(self) -> i64:
        return self._cutting.count

    @cython.cfunc
    def _work(self) -> i64:
        return self.program.work() + self._sum.work + self._cutting.work

    @cython.cfunc
    def _listen(self, on_cuts: Any) -> None:
        self._cutting.on_cuts = on_cuts
