"""When to look for a proof that the objective is unbounded."""

from __future__ import annotations

from fzn_pyprop.lp.unbounded.ray_check import is_improving_ray
from fzn_pyprop.lp.unbounded.rays import RaySearch
from fzn_pyprop.lp.unbounded.system import Effort
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.pool import Solution
from fzn_pyprop.search.statistics import Figures


class UnboundednessTest:
    """It takes the first solution, and then one whenever their number or the work of the run has doubled."""

    def __init__(self, model: Model, movable: list[Var], parameters: Parameters) -> None:
        self._model, self._parameters = model, parameters
        self._effort = Effort()
        self._search = RaySearch(model, movable, parameters, self._effort)
        self._count = self._work_at_last_try = 0
        self._tried: Solution | None = None

    def figures(self) -> Figures:
        return {"work": self._effort.work}

    def is_due(self, all_work: int) -> bool:
        """For each new solution."""
        self._count += 1
        return self._count.bit_count() == 1 or all_work >= 2 * self._work_at_last_try

    def has_ray(self, solution: Solution, all_work: int, guess: dict[int, int] | None = None) -> bool:
        if guess and is_improving_ray(self._model, solution.values, guess):
            return True
        if solution is self._tried:
            return False
        self._tried, self._work_at_last_try = solution, all_work
        return self._search.find(solution.values, max(self._parameters.least_work_for_a_ray, all_work // 4)) is not None
