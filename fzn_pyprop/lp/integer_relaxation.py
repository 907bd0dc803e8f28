"""The LP of a model without floats, which proves by sums in exact integers."""

from collections.abc import Callable
from functools import partial
from time import perf_counter

import cython

from fzn_pyprop.kernel.atoms import BY_FACT, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.lp.columns import BoundTracker
from fzn_pyprop.lp.combination import Combination
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.program import Program
from fzn_pyprop.lp.reasons import SumReasons
from fzn_pyprop.lp.relaxation import Relaxation
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.lp.simplex.dual import INFEASIBLE, OPTIMAL
from fzn_pyprop.native import clamp, f64, i32, i64, i128, wide, wide_ceil_div, wide_floor_div
from fzn_pyprop.parameters import Parameters


def _interrupt_on_error(s: Store, check: Callable[[Rows], None], cuts: Rows) -> None:
    try:
        check(cuts)
    except BaseException as raised:
        s.interruption = raised


@cython.final
@cython.cclass
class IntegerRelaxation(Relaxation):
    program: Program
    _sum: Combination
    _reasons: SumReasons
    _limit_used: i128

    def __init__(self, engine: Engine, formulation: Formulation, cost: tuple[int, int], parameters: Parameters) -> None:
        super().__init__(engine.store, formulation, cost, parameters)
        self.program = Program(formulation, parameters)
        self.simplex, self.point = self.program.simplex, self.program.point.data
        self.tracker = BoundTracker(engine.store, formulation, self.simplex, cost[0], False)
        self._sum = Combination()
        self._reasons = SumReasons(formulation, cost)
        engine.add(self._reasons)

    @property
    def fixings(self) -> int:
        return self._reasons.fixings

    def show_cuts(self, check: Callable[[Rows], None]) -> None:
        """For debugging. What the check raises interrupts the engine."""
        self.program.on_cuts = partial(_interrupt_on_error, self._store, check)

    @cython.inline
    def limit(self, s: Store) -> i128:
        """The most that the program's objective may be."""
        room = wide(s.ub(self._cost)) - self.formulation.constant_cost
        return room if self.program.cost_step == 1 else wide_floor_div(room, self.program.cost_step)

    @cython.cfunc
    def cutoff(self, s: Store) -> f64:
        limit = cython.cast(f64, self.limit(s))
        return limit + 1e-3 + 1e-9 * abs(limit)

    @cython.ccall
    def tighten(self) -> None:
        s = self._store
        self.tracker.follow(s, self.point)
        limit = self.limit(s)
        if self.has_point and self.tracker.is_point_valid and limit == self._limit_used:
            return
        started: f64 = perf_counter()
        self._limit_used = limit
        status = self._solve(s)
        self.tracker.is_point_valid = self.has_point = status == OPTIMAL
        may_narrow = self._scan_point(s, cython.cast(f64, limit) - self.objective) if status == OPTIMAL else True
        if self._wants_sum(s, may_narrow, status == OPTIMAL) and self._sum.compute(self.program, status == INFEASIBLE):
            self._enforce(s, limit)
        self._end_solve(s, started)

    @cython.cfunc
    def _solve(self, s: Store) -> i32:
        program, cutoff = self.program, self.cutoff(s)
        self.solves += 1
        status = program.optimise(self.work_of_a_solve, cutoff)
        for _ in range(self._cut_rounds_at_a_node if s.level else 0):
            if status != OPTIMAL or not program.add_node_cuts():
                break
            status = program.optimise(self.work_of_a_solve, cutoff)
        self.objective = 1e300 if status == INFEASIBLE else program.simplex.objective()
        return status

    @cython.cfunc
    def _enforce(self, s: Store, limit: i128) -> None:
        total, reasons = self._sum, self._reasons
        step, constant = self.program.cost_step, self.formulation.constant_cost
        reasons.evaluate(s, total)
        if not reasons.enforce(s, total, total.scale * limit, clamp((limit + 1) * step + constant - 1)):
            return
        if s.level == 0 and total.scale:
            least = wide_ceil_div(reasons.least, total.scale)
            if least >= -(wide(1) << 64):
                self.program.least_objective = max(self.program.least_objective, clamp(least))
                s.set_lb(self._cost, clamp(least * step + constant), Reason(BY_FACT, 0))

    @cython.cfunc
    def _add_root_cuts(self) -> bool:
        return self.program.add_root_cuts()

    @cython.cfunc
    def _cut_count(self) -> i64:
        return self.program.cut_count

    @cython.cfunc
    def _work(self) -> i64:
        return self.program.work() + self._sum.work
