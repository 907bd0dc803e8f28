"""Solve a model: what was found, how the search ended, and what it cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from time import perf_counter

from fzn_pyprop.known_solution import with_check
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options, Status
from fzn_pyprop.search.improving_stage import ImprovingStage
from fzn_pyprop.search.listing_stage import ListingStage
from fzn_pyprop.search.run import Run, Stop
from fzn_pyprop.search.statistics import relative_gap


class Solver:
    """Its attributes and reports are valid at any moment, also after an exception.

    Given a `known_objective`, it looks only for better solutions, and is complete if there is none.
    """

    goal_values: tuple[float, ...] = ()
    """Only a hierarchy of goals has any."""

    def __init__(self, model: Model, options: Options, report: list[Var], known_objective: int | None = None) -> None:
        self.solution_count = 0
        self.on_progress: Callable[[str], None] | None = None
        """Gets a line about every second, and one for each step in dealing with symmetry and dominance."""
        self.on_pause: Callable[[], None] | None = None
        """Called often. It may raise, to end the search."""
        self.on_incumbent: Callable[[], None] = lambda: None  # As soon as there is a new one, even inside a slice.
        self.most_work: int | None = None
        """Past this the search ends unfinished."""
        # The run keeps its order of solutions in a model of its own, since the caller may go on to change this one.
        model = model.for_free_search() if options.free else model.copy()
        if model.on_restart:
            from fzn_pyprop.search.on_restart import options_for_restarts

            options = options_for_restarts(options)
        self._options = with_check(model, options, Solver)
        self._run = Run(model, self._options, report, self._pause)
        self._run.objective = known_objective
        self._improving = ImprovingStage(self._run, lambda: self.on_incumbent())
        self._listing = ListingStage(self._run, self._report_progress)
        self._last_progress = perf_counter()
        self._last_pause = 0.0

    @property
    def status(self) -> Status:
        return self._run.status

    @property
    def incumbent(self) -> list[int] | None:
        return self._run.incumbent

    @property
    def objective(self) -> float | None:
        return self._run.objective

    @property
    def search_started(self) -> float | None:
        return self._run.statistics.search_started

    @property
    def work(self) -> int:
        return self._run.work

    def solutions(self) -> Iterator[list[int]]:
        """The values of `report` in each solution."""
        with suppress(Stop):
            for values in self._search():
                self._run.incumbent = values
                self.solution_count += 1
                yield values
            self._conclude()

    def count(self) -> None:
        """Like running through the solutions, but it may count a whole class of them at once."""
        with suppress(Stop):
            for _ in self._improvements() if self._is_listing else self.solutions():
                pass
            if self._is_listing:
                for known in self._listing.counts():
                    self.solution_count = known
                self._conclude()

    @property
    def _is_listing(self) -> bool:
        return self._options.enumerate_all if self._run.model.objective is None else self._options.all_optimal

    def _search(self) -> Iterator[list[int]]:
        for values in self._improvements():
            if not self._is_listing:
                yield values
        if self._is_listing and self._run.model.plan.hint and self._run.model.objective is None:
            from fzn_pyprop.search.hint import hinted_first

            yield from hinted_first(self._run, self._listing.solutions())
        elif self._is_listing:
            yield from self._listing.solutions()

    def _improvements(self) -> Iterator[list[int]]:
        self._run.log.listener = self.on_progress
        if self._is_listing and self._run.model.objective is None:
            return iter(())
        if self._run.model.plan.hint:
            from fzn_pyprop.search.hint import hinted_solution

            self._improving.first = hinted_solution(self._run)
        return self._improving.improvements()

    def _conclude(self) -> None:
        run = self._run
        if not run.bounds_hold:
            return
        if not self.solution_count and run.objective is None:
            run.status = Status.UNSATISFIABLE
        elif run.model.objective is not None or self._options.enumerate_all:
            run.status = Status.COMPLETE
        if check := self._options.solution_check:
            check.conclude(run.status, run.objective)

    @property
    def objective_bound(self) -> float | None:
        """No solution is better."""
        return self._searched_bound

    @property
    def _searched_bound(self) -> int | None:
        run, shared = self._run, self._run.shared
        if run.model.objective is None or not run.bounds_hold:
            return None
        return run.objective if shared.is_over else None if shared.bound is None else run.signed(shared.bound)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.objective_bound)

    def _pause(self) -> None:
        self._report_progress()
        if self._options.gap and not self._options.all_optimal and 0 < (self.gap or 0) <= self._options.gap:
            raise Stop
        if self.most_work is not None and self.work >= self.most_work:
            raise Stop
        self._listing.on_pause()

    def _report_progress(self) -> None:
        if self.on_progress and perf_counter() >= self._last_progress + 1:
            self._last_progress = perf_counter()
            gap = None if self.gap is None else f"{self.gap:.2%}"
            figures = {"best": self.objective, "bound": self.objective_bound, "gap": gap}
            shown = [f"{name} {value}" for name, value in figures.items() if value is not None]
            self.on_progress(", ".join([*shown, f"failures {self._run.statistics.figures()['failures']}"]))
        if self.on_pause and perf_counter() >= self._last_pause + 0.02:
            self._last_pause = perf_counter()
            self.on_pause()

    def dismiss_workers(self) -> None:
        if self._run.workers:
            self._run.workers.close()

    def statistics(self) -> dict[str, int | float | str]:
        model = self._run.model
        figures: dict[str, int | float | str] = {
            "solveTime": perf_counter() - self.search_started if self.search_started else 0.0,
            "solutions": self.solution_count,
            "variables": len(model.variables),
            "intVariables": len(model.variables) - self._booleans,
            "boolVariables": self._booleans,
            "setVariables": len(model.sets),
        }
        if self.objective is not None:
            figures["objective"] = self.objective
        if (bound := self.objective_bound) is not None:
            figures["objectiveBound"] = bound
        return figures | self._run.statistics.figures()

    @cached_property
    def _booleans(self) -> int:
        return sum([var.is_bool for var in self._run.model.variables])

    def warnings(self) -> list[str]:
        shared = self._run.shared
        warnings = shared.log.warnings + shared.trees.warnings
        if self._options.up_to_symmetry and self._is_listing and shared.pipeline.symmetry.too_large:
            warnings.append("the model is too large for symmetry detection, so some solutions may be symmetric")
        return warnings
