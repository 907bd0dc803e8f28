"""Solve a model: what was found, how the search ended, and what it cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.search.contest import Contest
from fzn_pyprop.search.options import Options, Status
from fzn_pyprop.search.workshop import Workshop

if TYPE_CHECKING:
    from fzn_pyprop.search.listing import Listing
    from fzn_pyprop.search.parallel.portfolio import Portfolio

_BURST_BEFORE_PORTFOLIO = 1_000_000
"""The easiest problems end before a process has started."""


class _CloseEnough(Exception):
    """The gap that was asked for has been reached, or the deadline."""


class Solver:
    """Its attributes and reports are valid at any moment, also after a signal handler's exception."""

    def __init__(self, model: Model, options: Options, report: list[Var]) -> None:
        self.status = Status.UNFINISHED
        self.solution_count = 0
        self.incumbent: list[int] | None = None
        self.objective: int | None = None
        self.on_progress: Callable[[str], None] | None = None
        """Gets a line about every second, and one for each step in dealing with symmetry and dominance."""
        self.deadline = float("inf")
        """On `perf_counter`, for a caller that cannot stop the search by a signal."""
        self._model = model
        self._options = options
        self._report = report
        self._assumed: list[Var] = []
        self._contest: Contest | None = None
        self._portfolio: Portfolio | None = None
        self._workshop = Workshop(model, options, report, None)
        self._last_progress = perf_counter()

    @property
    def search_started(self) -> float | None:
        return self._workshop.search_started

    def solutions(self) -> Iterator[list[int]]:
        """The values of `report` in each solution."""
        try:
            for values in self._search():
                self.incumbent = values
                self.solution_count += 1
                yield values
        except _CloseEnough:
            return
        self._conclude()

    def count(self) -> None:
        """Like running through the solutions, but it may count a whole class of them at once."""
        if not self._is_listing:
            for _ in self.solutions():
                pass
            return
        model = self._bounded_model()
        if model.objective is not None:
            for _ in self._optimise():
                pass
        if listing := self._listing(model):
            for known in listing.counts():
                self.solution_count = known
        self._conclude()

    @property
    def _is_listing(self) -> bool:
        return self._options.enumerate_all if self._model.objective is None else self._options.all_optimal

    def _conclude(self) -> None:
        if not self.solution_count:
            self.status = Status.UNSATISFIABLE
        elif self._model.objective is not None or self._options.enumerate_all:
            self.status = Status.COMPLETE

    def _bounded_model(self) -> Model:
        model = self._model
        if not all(domain is not None for domain in model.domains):
            from fzn_pyprop.preprocess.bounds import bound_variables

            model, self._assumed = bound_variables(model)
        self._workshop = Workshop(model, self._options, self._report, self.on_progress)
        self._workshop.heartbeat = self._heartbeat
        if self._options.cluster:
            from fzn_pyprop.search.parallel.connection import connect

            self._workshop.client = connect(self._options.cluster)
        return model

    def _search(self) -> Iterator[list[int]]:
        model = self._bounded_model()
        if model.objective is not None:
            for values in self._optimise():
                if not self._is_listing:
                    yield values
        elif not self._is_listing:
            # Kept in an attribute, as freeing the search would only delay the answer.
            self._first = self._improvements()
            yield from (values for _, values in islice(self._first, 1))
        if self._is_listing and (listing := self._listing(model)):
            yield from listing.solutions()

    def _improvements(self) -> Iterator[tuple[int, list[int]]]:
        """The cost and the report of each solution. A satisfaction problem has just one, which costs nothing."""
        workshop = self._workshop
        contest = self._contest = Contest(workshop)
        steps = contest.steps()
        for job in steps if workshop.client is None else ():
            if job:
                yield job.present_cost(), job.report.values()
            elif contest.is_over:
                return
            elif workshop.is_parallel and contest.work > _BURST_BEFORE_PORTFOLIO:
                break
            elif self._options.gap:
                self._heartbeat()
        if not contest.is_over:
            from fzn_pyprop.search.parallel.portfolio import Portfolio

            self._portfolio = Portfolio(workshop, contest, steps)
            yield from self._portfolio.solutions()

    def _optimise(self) -> Iterator[list[int]]:
        for cost, values in self._improvements():
            self.incumbent, self.objective = values, self._signed(cost)
            yield values

    def _listing(self, model: Model) -> Listing | None:
        """Of every solution, or of every one that is as good as the best."""
        from fzn_pyprop.search.listing import Listing

        if model.objective is not None:
            if self.objective is None:
                return None
            # What the first engine learned rests on being better than the optimum, so a second one enumerates.
            model = model.copy()
            model.constraints.append(Constraint("int_eq", (model.objective, self.objective)))
        return Listing(model, self._workshop)

    def _signed(self, value: int) -> int:
        """Turns a cost into an objective value, and back."""
        return -value if self._model.maximize else value

    @property
    def objective_bound(self) -> int | None:
        """No solution is better."""
        if portfolio := self._portfolio:
            is_over, bound = portfolio.is_over, portfolio.cost_bound
        elif self._contest and self._contest.contenders:
            is_over, bound = self._contest.is_over, self._contest.cost_bound()
        else:
            return None
        if is_over or self._model.objective is None:
            return self.objective
        return None if bound is None else self._signed(bound)

    @property
    def gap(self) -> float | None:
        """The distance from the objective to its bound, relative to the objective."""
        bound = self.objective_bound
        if self.objective is None or bound is None:
            return None
        distance = abs(self.objective - bound)
        return distance / abs(self.objective) if self.objective else float("inf") if distance else 0.0

    def _heartbeat(self) -> None:
        if self.on_progress and perf_counter() >= self._last_progress + 1:
            self._last_progress = perf_counter()
            gap = None if self.gap is None else f"{self.gap:.2%}"
            figures = {"best": self.objective, "bound": self.objective_bound, "gap": gap}
            shown = [f"{name} {value}" for name, value in figures.items() if value is not None]
            self.on_progress(", ".join([*shown, f"failures {self._workshop.figures()['failures']}"]))
        if self._options.gap and not self._options.all_optimal and 0 < (self.gap or 0) <= self._options.gap:
            raise _CloseEnough
        if perf_counter() > self.deadline:
            raise _CloseEnough

    def dismiss_workers(self) -> None:
        for pool in self._workshop.pools:
            pool.close()

    def statistics(self) -> dict[str, int | float | str]:
        model = self._model
        booleans = sum(var.is_bool for var in model.variables)
        figures: dict[str, int | float | str] = {
            "solveTime": perf_counter() - self.search_started if self.search_started else 0.0,
            "solutions": self.solution_count,
            "variables": len(model.variables),
            "intVariables": len(model.variables) - booleans,
            "boolVariables": booleans,
            "setVariables": len(model.sets),
        }
        if self.objective is not None:
            figures["objective"] = self.objective
        if (bound := self.objective_bound) is not None:
            figures["objectiveBound"] = bound
        return figures | self._workshop.figures()

    def warnings(self) -> list[str]:
        workshop = self._workshop
        warnings = self._warnings_of_bounds() + workshop.grove.warnings + workshop.warnings
        if self._options.up_to_symmetry and self._is_listing and workshop.lookout.too_large:
            warnings.append("the model is too large for symmetry detection, so some solutions may be symmetric")
        return warnings

    def _warnings_of_bounds(self) -> list[str]:
        if self.status is Status.UNFINISHED or not self._assumed:
            return []
        from fzn_pyprop.preprocess.bounds import depends_on_assumed_bounds

        open_ended = depends_on_assumed_bounds(self._model, self.objective)
        if not open_ended:
            return []
        names = ", ".join(var.name for var in open_ended[:5]) + (", ..." if len(open_ended) > 5 else "")
        return [f"this answer may depend on the bounds that were assumed for {names}; declare bounds to be sure"]
