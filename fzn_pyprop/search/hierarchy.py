"""A lexicographic optimum, by one whole solve for each goal, with the goals before it held at their best.

So each goal keeps its own range and type, and each solve may break whatever symmetries and dominances its goal allows.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from copy import copy

from fzn_pyprop.model.objective import has_float_objective
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.model.ranks import to_float, to_rank
from fzn_pyprop.options import Options, Status
from fzn_pyprop.search.floats.costs import as_good_as
from fzn_pyprop.search.solver import Solver
from fzn_pyprop.search.solvers import solver_class
from fzn_pyprop.search.statistics import Figures, Statistics


class HierarchySolver:
    """It is used as a `Solver` is. Its objective and its bound are those of the first goal.

    Given the `known_values` of the goals in a solution, it reports only better ones.
    """

    def __init__(
        self,
        model: Model,
        options: Options,
        report: list[Var],
        known_values: tuple[float, ...],
    ) -> None:
        assert model.objective is not None
        self.status = Status.UNFINISHED
        self.incumbent: list[int] | None = None
        self.on_progress: Callable[[str], None] | None = None
        self.on_pause: Callable[[], None] | None = None
        self.on_incumbent: Callable[[], None] = lambda: None
        self._model, self._options = model, options
        self._goals = [(model.objective, model.maximize), *model.later_goals]
        self._report_size = len(report)
        self._hinted = [var for var in model.variables if not (var.introduced or var.is_float)]
        self._read = report + self._hinted + [term for term, _ in self._goals if isinstance(term, Var)]
        self._best: dict[int, int] = {}
        """By index, what has been read of the best solution."""
        for (term, _), value in zip(self._goals, known_values, strict=False):
            if isinstance(term, Var):
                self._best[term.index] = to_rank(value) if term.is_float else int(value)
        self._has_best = bool(known_values)
        self._improvements = 0
        self._level = 0
        """The place of the goal that is being optimised."""
        self._proved = 0
        self._has_slack = model.has_floats and _is_nonlinear(model)
        """Settled floats may lose the optimality gap. Later goals use that up, and turn 3.0 into 2.9999999."""
        self._first_bound: float | None = None
        self._earlier_figures: Figures = {}
        self._earlier_warnings: list[str] = []
        self._earlier_start: float | None = None
        self._solver = self._next_solver()

    @property
    def goal_values(self) -> tuple[float, ...]:
        values = [(_value(term, self._best), term) for term, _ in self._goals] if self._has_best else []
        return tuple([to_float(value) if isinstance(term, Var) and term.is_float else value for value, term in values])

    @property
    def objective(self) -> float | None:
        return self.goal_values[0] if self._has_best else None

    @property
    def objective_bound(self) -> float | None:
        return self._first_bound if self._level else self._solver.objective_bound

    @property
    def search_started(self) -> float | None:
        return self._earlier_start or self._solver.search_started

    @property
    def solution_count(self) -> int:
        if not self._options.all_optimal:
            return self._improvements
        return self._solver.solution_count if self._is_listing else 0

    @property
    def _is_listing(self) -> bool:
        return self._options.all_optimal and self._level == len(self._goals) - 1

    def solutions(self) -> Iterator[list[int]]:
        given = None
        for _ in self._levels():
            for values in self._solver.solutions():
                if self._is_listing:
                    yield values[: self._report_size]
                elif not self._options.all_optimal and self.incumbent is not None and self.incumbent is not given:
                    yield (given := self.incumbent)

    def count(self) -> None:
        for _ in self._levels():
            self._solver.count()

    def _levels(self) -> Iterator[None]:
        """Yields when there is a solver to run to its end."""
        while True:
            self._solver.on_progress, self._solver.on_pause = self.on_progress, self.on_pause
            self._solver.on_incumbent = self._note
            if self.on_progress:
                self.on_progress(f"optimising goal {self._level + 1} of {len(self._goals)}")
            yield
            status = self._solver.status
            if status is Status.UNBOUNDED or not self._has_best:
                self.status = status if self._proved == self._level else Status.UNFINISHED
                return
            # Where the best solution holds only by a tolerance, there may be none as good.
            if self._solver.incumbent is None and self._model.has_floats and not self._has_slack:
                self._has_slack = True
                self._begin(self._level)
                continue
            self._proved += status is not Status.UNFINISHED and self._proved == self._level
            if self._level == len(self._goals) - 1:
                self.status = Status.COMPLETE if self._proved > self._level else Status.UNFINISHED
                return
            self._begin(self._level + 1)

    def _begin(self, level: int) -> None:
        self._solver.dismiss_workers()
        self._first_bound, self._earlier_start = self.objective_bound, self.search_started
        self._earlier_figures, self._earlier_warnings = self._figures(), self.warnings()
        self._level = level
        self._solver = self._next_solver()
        gc.collect()  # A solver is made to last to the end of its process, and so refers to itself.

    def _next_solver(self) -> Solver:
        model, options = self._model.copy(), copy(self._options)
        model.later_goals = ()
        model.frozen -= {term.index for term, _ in self._model.later_goals if isinstance(term, Var)}
        for level, goal in enumerate(self._goals[: self._level + 1]):
            model.objective, model.maximize = goal
            if self._has_best and isinstance(model.objective, Var):
                model.constraints.append(self._held(model, level < self._level))
        if self.incumbent is not None:
            model.plan = copy(model.plan)
            model.plan.hint = []
            model.plan.warm_start = [(var, self._best[var.index]) for var in self._hinted]
        options.all_optimal, options.gap = self._is_listing, 0.0 if options.all_optimal else options.gap
        options.known_solution = None if self._level else options.known_solution
        return solver_class(model)(model, options, self._read)

    def _held(self, model: Model, is_settled: bool) -> Constraint:
        """The model's objective is no worse than in the best solution."""
        assert model.objective is not None
        is_float = has_float_objective(model)
        if is_float and (self._has_slack or not is_settled):
            return as_good_as(model, self._best)
        sides = model.objective, _value(model.objective, self._best)
        return Constraint(
            "float_le" if is_float else "int_eq" if is_settled else "int_le", sides[::-1] if model.maximize else sides
        )

    def _note(self) -> None:
        found = self._solver.incumbent
        assert found is not None
        values = {var.index: value for var, value in zip(self._read, found, strict=True)}
        if not self._has_best or self._costs(values) < self._costs(self._best):
            self._best, self._has_best, self.incumbent = values, True, found[: self._report_size]
            self._improvements += 1
            self.on_incumbent()

    def _costs(self, values: dict[int, int]) -> list[int]:
        """Of the goals that are still open. The others tie, though floats only to their tolerance."""
        return [_value(term, values) * (-1 if maximize else 1) for term, maximize in self._goals[self._level :]]

    def dismiss_workers(self) -> None:
        self._solver.dismiss_workers()

    def _figures(self) -> Figures:
        latest = self._solver.statistics()
        latest.pop("objectiveBound", None)
        latest.pop("objective", None)
        total = Statistics()
        total.add(self._earlier_figures)
        total.add(latest)
        times = [name for name in latest if name.endswith("Time")]
        return total.figures() | {name: self._earlier_figures.get(name, 0.0) + latest[name] for name in times}

    def statistics(self) -> Figures:
        own = {"objective": self.objective, "objectiveBound": self.objective_bound, "goalsProved": self._proved}
        known = {name: value for name, value in own.items() if value is not None}
        return self._figures() | known | {"solutions": self.solution_count}

    def warnings(self) -> list[str]:
        return self._earlier_warnings + self._solver.warnings()


def _is_nonlinear(model: Model) -> bool:
    """Then two optima that tie are found with different errors."""
    from fzn_pyprop.model.kinds.floats import NONLINEAR

    return not NONLINEAR.isdisjoint([constraint.kind for constraint in model.constraints])


def _value(term: Term, values: dict[int, int]) -> int:
    return values[term.index] if isinstance(term, Var) else term
