"""The cost to beat, in the units of the simplex, and the proofs that a node cannot beat it or has no point at all."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import BY_FACT, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.formulation import MixedFormulation, relative_tolerance
from fzn_pyprop.lp.floats.program import FloatProgram
from fzn_pyprop.lp.floats.reasons import FloatReasons, FloatSum
from fzn_pyprop.lp.simplex.dual import INFEASIBLE
from fzn_pyprop.lp.simplex.precision import SHARPEST
from fzn_pyprop.model.tolerances import optimality_gap
from fzn_pyprop.native import INFINITY, Vec, ceil, clamp, f64, i32, i64, i128, wide, wide_floor_div
from fzn_pyprop.propagators.floats.system import bound_of_rank, rank_of_bound

MOST_CORRECTIONS: Final[i32] = 4


@cython.final
@cython.cclass
class Proofs:
    sum: FloatSum
    reasons: FloatReasons
    _program: FloatProgram
    _mixed: MixedFormulation
    _cost: View
    _former_point: Vec[f64]

    def __init__(self, program: FloatProgram, cost: tuple[int, int]) -> None:
        self._program, self._mixed, self._cost = program, program.formulation, View(cost[1], cost[0])
        self.sum = FloatSum(program)
        self.reasons = FloatReasons(program, self.sum, cost)

    @cython.inline
    def _steps(self, s: Store) -> i128:
        """The limit, exactly, of an integer cost."""
        return wide_floor_div(wide(s.ub(self._cost)) - self._mixed.discrete.constant_cost, self._mixed.step)

    @cython.cfunc
    def limit(self, s: Store) -> f64:
        """The most that the objective may be."""
        if self._mixed.has_float_cost:
            return min((bound_of_rank(s.ub(self._cost)) - self._mixed.constant) / self._mixed.unit, 1e290)
        return cython.cast(f64, self._steps(s)) if self._mixed.has_cost else 1e290

    @cython.cfunc
    def gap(self, objective: f64) -> f64:
        """The optimality gap there, in the same units."""
        mixed = self._mixed
        if mixed.has_float_cost:
            return optimality_gap(objective * mixed.unit + mixed.constant, mixed.is_linear) / mixed.unit
        return 4e-3 + 4e-9 * abs(objective)

    @cython.cfunc
    def cutoff(self, s: Store) -> f64:
        limit = self.limit(s)
        return limit + 0.25 * self.gap(limit) if limit < 1e290 else limit

    @cython.cfunc
    def _slack(self, s: Store) -> f64:
        """By how much the sum may rise."""
        total = self.sum
        if total.is_ray:
            return total.allowance - total.least
        limit = self.limit(s)
        return limit - total.least + total.allowance + relative_tolerance() * abs(limit)

    @cython.cfunc
    def _cost_limit(self, s: Store) -> i64:
        """The greatest cost that has the same limit."""
        if self._mixed.has_float_cost or not self._mixed.has_cost:
            return s.ub(self._cost)
        return clamp((self._steps(s) + 1) * self._mixed.step + self._mixed.discrete.constant_cost - 1)

    @cython.cfunc
    def refute(self, s: Store, is_ray: bool) -> bool:
        """Returns whether it has failed the store, as the other refutations do."""
        self.sum.compute(s, is_ray)
        for _ in range(MOST_CORRECTIONS):
            if self._slack(s) < 0 or not self.sum.correct(s):
                break
        slack = self._slack(s)
        return slack < 0 and not self.reasons.enforce(s, slack, self._cost_limit(s))

    @cython.cfunc
    def refute_closely(self, s: Store) -> bool:
        """The optimum is too dear, and the sum agrees, but what the rows' tolerance is worth would hide that.

        No bound of the model's own is at stake, so any solution that is lost beats the best by tolerance alone.
        """
        if not self._mixed.has_float_cost:
            return False
        declared = self._mixed.system.columns[self._mixed.system.objective]
        if bound_of_rank(s.ub(self._cost)) >= (declared.high if self._mixed.system.sign > 0 else -declared.low):
            return False
        return self.sum.least > self.limit(s) and not self.reasons.enforce(s, -1e-300, s.ub(self._cost))

    @cython.cfunc
    def cost_at_point(self) -> f64:
        total: f64 = 0
        for index in range(self._mixed.columns.size):
            total += self._mixed.columns[index].cost * self._program.point[index]
        return total

    @cython.cfunc
    def enforce(self, s: Store, is_optimal: bool) -> None:
        """Reduced-cost fixing, and at the root the bound."""
        total, mixed = self.sum, self._mixed
        total.compute(s, False)
        if total.least == -INFINITY and s.level == 0 and is_optimal:
            total.correct(s)
        if total.least == -INFINITY:
            return
        if self.limit(s) < 1e290 and not self.reasons.enforce(s, self._slack(s), self._cost_limit(s)):
            return
        least: f64 = total.least - total.allowance - relative_tolerance() * abs(total.least)
        if s.level == 0 and self._mixed.has_float_cost:
            # A step that is small beside the gap would only start the propagators for nothing.
            if (least - 0.01 * self.gap(least)) * mixed.unit + mixed.constant > bound_of_rank(s.lb(self._cost)):
                s.set_lb(self._cost, rank_of_bound(least * mixed.unit + mixed.constant), Reason(BY_FACT, 0))
        elif s.level == 0 and abs(least) < 1e18:
            cost: i128 = wide(cython.cast(i64, ceil(least))) * mixed.step + self._mixed.discrete.constant_cost
            s.set_lb(self._cost, clamp(cost), Reason(BY_FACT, 0))

    @cython.cfunc
    def refute_near_zero(self, s: Store, most_work: i64) -> bool:
        """Far out, rounding hides that rows are at odds by a strict margin. Without costs the point stays near zero."""
        program = self._program
        program.precision.set_sharpness(SHARPEST)
        self._former_point.clear()
        for index in range(self._mixed.columns.size):
            self._former_point.push(self._program.point[index])
        program.use_costs(False)
        is_infeasible: bool = program.optimise(s, program.work() + most_work, INFINITY) == INFEASIBLE
        is_refuted: bool = is_infeasible and self.refute(s, True)
        program.use_costs(True)
        for index in range(self._former_point.size):
            self._program.point[index] = self._former_point[index]
        return is_refuted
