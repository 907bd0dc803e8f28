"""The LP of one engine. It runs only when a search asks, at a fixpoint, and narrows domains by exact sums alone."""

from collections.abc import Callable
from functools import partial
from time import perf_counter

import cython

from fzn_pyprop.kernel.atoms import BY_FACT, Atom, Reason, View, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.lp.columns import BoundTracker, high_of, is_auxiliary, low_of, reaches, stays_below
from fzn_pyprop.lp.combination import Combination
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.program import Program
from fzn_pyprop.lp.reasons import SumReasons
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.lp.simplex.dual import INFEASIBLE, OPTIMAL
from fzn_pyprop.native import Vec, clamp, f64, floor, i32, i64, i128, wide, wide_ceil_div, wide_floor_div
from fzn_pyprop.parameters import Parameters


@cython.cfunc
def _impose_bounds(s: Store, formulation: Formulation) -> None:
    """Those of the formulation may be the narrower, and the simplex must never be given wider ones."""
    for index in range(formulation.columns.size):
        column = formulation.columns.at(index)
        if column.low > low_of(s, column):
            s.set_atom(reaches(s, column, column.low), Reason(BY_FACT, 0))
        if column.high < high_of(s, column):
            s.set_atom(stays_below(s, column, column.high + 1), Reason(BY_FACT, 0))


def _interrupt_on_error(s: Store, check: Callable[[Rows], None], cuts: Rows) -> None:
    try:
        check(cuts)
    except BaseException as raised:
        s.interruption = raised


@cython.final
@cython.cclass
class Relaxation:
    formulation: Formulation
    program: Program
    tracker: BoundTracker
    has_point: bool
    """After `tighten`: the program's point is optimal within the present bounds."""
    objective: f64
    """The program's, after the last solve."""
    fractional: Vec[i32]
    """The columns that are so at the point, without the auxiliary ones."""
    work_of_a_solve: i64
    solves: i64
    conflicts: i64
    seconds: f64
    _store: Store
    _cost: View
    _sum: Combination
    _reasons: SumReasons
    _limit_used: i128
    _charged: i64
    _cut_rounds_at_a_node: i32
    _level: i32
    _narrowings: i32
    """How many solves in a row have narrowed a domain on that level."""
    _most_narrowings: i32

    def __init__(self, engine: Engine, formulation: Formulation, cost: tuple[int, int], parameters: Parameters) -> None:
        self.formulation = formulation
        _impose_bounds(engine.store, formulation)
        self.program = Program(formulation, parameters)
        self.work_of_a_solve = parameters.work_of_a_solve
        self._cut_rounds_at_a_node = parameters.cut_rounds_at_a_node
        self._most_narrowings = parameters.most_solves_at_a_node
        self._store = engine.store
        self._cost = View(cost[1], cost[0])
        self.tracker = BoundTracker(engine.store, formulation, self.program.simplex, cost[0])
        self._sum = Combination()
        self._reasons = SumReasons(formulation, cost)
        engine.add(self._reasons)

    def figures(self) -> dict[str, int | float]:
        return {"lpPivots": self.program.simplex.pivots, "lpCuts": self.program.cut_count, "lpTime": self.seconds}

    def show_cuts(self, check: Callable[[Rows], None]) -> None:
        """For debugging. What the check raises interrupts the engine."""
        self.program.on_cuts = partial(_interrupt_on_error, self._store, check)

    @property
    def fixings(self) -> int:
        return self._reasons.fixings

    @cython.inline
    def limit(self, s: Store) -> i128:
        """The most that the program's objective may be."""
        room = wide(s.ub(self._cost)) - self.formulation.constant_cost
        return room if self.program.cost_step == 1 else wide_floor_div(room, self.program.cost_step)

    @cython.inline
    def cutoff(self, s: Store) -> f64:
        """Far enough past the limit that the exact sum will be past it too."""
        limit = cython.cast(f64, self.limit(s))
        return limit + 1e-3 + 1e-9 * abs(limit)

    @cython.ccall
    def tighten(self) -> None:
        """At a fixpoint. It may narrow domains, or fail."""
        s = self._store
        self.tracker.follow(s, self.program.point.data)
        limit = self.limit(s)
        if self.has_point and self.tracker.is_point_valid and limit == self._limit_used:
            return
        started: f64 = perf_counter()
        self._limit_used = limit
        status = self._solve(s)
        self.tracker.is_point_valid = self.has_point = status == OPTIMAL
        may_narrow = self._scan_point(s) if status == OPTIMAL else True
        if s.level != self._level:
            self._level, self._narrowings = s.level, 0
        # Bounds could creep between the LP and the propagators, where the accelerator does not see it.
        is_wanted: bool = (may_narrow or s.level == 0) and (
            self._narrowings < self._most_narrowings or status != OPTIMAL
        )
        if is_wanted and self._sum.compute(self.program, status == INFEASIBLE):
            self._enforce(s, limit)
        if s.head < s.trail.size:
            self._narrowings += 1
        if s.failed:
            self.conflicts += 1
            self.has_point, self._narrowings = False, 0
        self.charge(s, started)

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
    def _scan_point(self, s: Store) -> bool:
        """List the fractional columns. Returns whether the reduced costs promise a fixing."""
        gap = cython.cast(f64, self._limit_used) - self.objective
        may_narrow: bool = gap < 0
        self.fractional.clear()
        for index in range(self.formulation.columns.size):
            column = self.formulation.columns.at(index)
            width = cython.cast(f64, high_of(s, column)) - low_of(s, column)
            if width == 0 or is_auxiliary(column):
                continue
            value = self.program.point[index]
            if 1e-5 < value - floor(value) < 1 - 1e-5 and abs(value) < 1e12:
                self.fractional.push(index)
            elif not may_narrow:
                # Trimming a sliver off a wide domain costs more in events than it prunes.
                may_narrow = abs(self.program.simplex.reduced_cost(index)) * max(1, 0.8 * width) > gap + 1e-6
        s.work += self.formulation.columns.size >> 2
        return may_narrow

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
                s.set_lb(self._cost, clamp(least * step + constant), Reason(BY_FACT, 0))

    @cython.cfunc
    def split(self, s: Store, index: i32, is_up: bool) -> Atom:
        """A side of a fractional column, or no decision if rounding errors have put the point out of its bounds."""
        column = self.formulation.columns.at(index)
        above = cython.cast(i64, floor(self.program.point[index])) + 1
        if not low_of(s, column) < above <= high_of(s, column):
            return true_atom()
        return reaches(s, column, above) if is_up else stays_below(s, column, above)

    @cython.cfunc
    def charge(self, s: Store, started: f64) -> None:
        """For what the program has done since the last call."""
        work = self.program.work() + self._sum.work
        s.work += 20 + work - self._charged
        self._charged = work
        self.seconds += perf_counter() - started

    def add_cuts(self) -> bool:
        """At the root, with a point. False when the rounds should end."""
        started: f64 = perf_counter()
        has_added = self.program.add_root_cuts()
        self.has_point, self._narrowings = False, 0
        self.charge(self._store, started)
        return has_added
