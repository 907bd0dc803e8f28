"""Solve a model with floats: scale away those that integers determine, and claim no more than is proved of the rest."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from fzn_pyprop.errors import RunError
from fzn_pyprop.model.objective import cost_sign, has_float_objective
from fzn_pyprop.model.poles import is_at_pole
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank
from fzn_pyprop.options import Options, Status
from fzn_pyprop.preprocess.scaling import Scaled, scale_floats
from fzn_pyprop.search.floats.costs import UNBOUNDED_COST, UNDECIDED_GAIN, lowered
from fzn_pyprop.search.floats.reports import Reports
from fzn_pyprop.search.run import Stop
from fzn_pyprop.search.solver import Solver

_UNDECIDED = "a region of the floats could neither be ruled out nor shown to hold a solution, so nothing is proved"
_FAR_OUT = "{} grew beyond the integers that a float can tell apart, so nothing is proved; declare a bound"
_AT_POLE = "the best solution is as near to a pole as the search goes, so nothing is proved; keep the argument from 0"
_MOST_EXACT = 2**53


class FloatSolver(Solver):
    """A float is its rank in the values that it reports, but an objective and its bound are true floats."""

    def __init__(self, model: Model, options: Options, report: list[Var], known_objective: float | None = None) -> None:
        if options.known_solution is not None:
            # A solution may rightly be lost to a tolerance, a strict margin or the gap.
            raise RunError("--known-solution cannot check a model with floats")
        self._written, self._known_objective, self._report_size = model, known_objective, len(report)
        self._is_objective_float = has_float_objective(model)
        self._is_optimal_elsewhere = False
        """Only an undecided box may hold a better solution."""
        is_listing = options.enumerate_all if model.objective is None else options.all_optimal
        self._scaled = Scaled(model)
        if options.preprocess and not model.on_restart:
            self._scaled = scale_floats(model, options.parameters, is_listing)
        objective: list[Any] = [model.objective] * self._is_objective_float
        self._reports = Reports(self._scaled, report + objective)
        super().__init__(self._reports.model, options, self._reports.read, self._as_searched(known_objective))

    def _as_searched(self, objective: Any) -> Any:
        if objective is None or not self._is_objective_float:
            return objective
        if self._scaled.has_integer_objective:
            return self._scaled.value_of(objective)
        sign = cost_sign(self._written)
        return sign * lowered(sign * to_rank(objective), 1, True)

    @property
    def incumbent(self) -> list[int] | None:
        found = self._run.incumbent
        return None if found is None else self._reports.values(found)[: self._report_size]

    @property
    def objective(self) -> float | None:
        if not self._is_objective_float:
            return self._run.objective
        found = self._run.incumbent
        return self._known_objective if found is None else to_float(self._reports.values(found)[-1])

    @property
    def objective_bound(self) -> float | None:
        run, bound = self._run, self._searched_bound
        if self._is_optimal_elsewhere:
            bound = run.objective
        if bound is not None and (undecided := self._undecided_cost) is not None:
            bound = run.signed(min(run.signed(bound), undecided))
        if bound is None or not self._is_objective_float:
            return bound
        if bound == run.objective:
            return self.objective
        if self._scaled.has_integer_objective:
            return self._scaled.bound_of(bound)
        return to_float(bound) if abs(bound) < MAX_RANK else None

    def solutions(self) -> Iterator[list[int]]:
        for found in super().solutions():
            yield self._reports.values(found)[: self._report_size]

    def count(self) -> None:
        if not self._reports.may_repeat:
            return super().count()
        for _ in self.solutions():
            pass

    def statistics(self) -> dict[str, int | float | str]:
        figures = super().statistics() | self._counts_as_written
        figures.pop(UNDECIDED_GAIN, None)
        return figures

    @cached_property
    def _counts_as_written(self) -> dict[str, int]:
        variables = self._written.variables
        floats, booleans = sum([var.is_float for var in variables]), sum([var.is_bool for var in variables])
        return {
            "variables": len(variables),
            "intVariables": len(variables) - floats - booleans,
            "boolVariables": booleans,
            "floatVariables": floats,
        }

    def _search(self) -> Iterator[list[int]]:
        found = super()._search()
        return filter(self._reports.is_new, found) if self._is_listing and self._reports.may_repeat else found

    def _improvements(self) -> Iterator[list[int]]:
        run = self._run
        for found in super()._improvements():
            yield found
            if (has_float_objective(run.model) and run.objective == run.signed(UNBOUNDED_COST)) or self._has_ray:
                run.log("the objective improves without end along a ray from this solution")
                run.status, run.bounds_hold = Status.UNBOUNDED, False
                raise Stop
        if run.objective is not None and run.model.has_floats and run.bounds_hold:
            self._question_optimum(run.signed(run.objective))

    @cached_property
    def _has_ray(self) -> bool:
        """One that moves integers too."""
        model = self._reports.model
        if not model.has_floats or model.objective is None or None not in model.domains or model.on_restart:
            return False
        from fzn_pyprop.search.floats.recession import RecessionCone

        cone = RecessionCone(model)
        if cone.model.objective is None:
            return False
        search = Solver(cone.model, Options(preprocess=False), cone.model.variables)
        search.on_pause = self._report_progress
        return any(map(cone.is_improving_ray, search.solutions()))

    def _question_optimum(self, cutoff: int) -> None:
        run, undecided = self._run, self._undecided_cost
        if has_float_objective(run.model) and run.shared.best and is_at_pole(run.model, run.shared.best.values):
            return run.leave_open(_AT_POLE)
        if undecided is not None and undecided < cutoff:
            self._is_optimal_elsewhere = True
            return run.leave_open(_UNDECIDED)
        unbounded = [var for var in run.model.variables if run.model.domains[var.index] is None]
        values = run.shared.best.values if unbounded and run.shared.best else None
        if far := [var for var in unbounded if values and abs(values[var.index]) >= _MOST_EXACT]:
            run.leave_open(_FAR_OUT.format(min(far, key=lambda var: var.introduced).name))

    def _conclude(self) -> None:
        run = self._run
        if self._undecided_cost is not None and (self._is_listing or run.incumbent is None):
            run.leave_open(_UNDECIDED)
        super()._conclude()

    @property
    def _undecided_cost(self) -> int | None:
        gain: int | None = self._run.statistics.figures().get(UNDECIDED_GAIN)
        return None if gain is None else -gain
