"""Solve a model: what was found, how the search ended, and what it cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.propagators.trees.grove import Grove
from fzn_pyprop.search.contest import Contest
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.lookout import Lookout
from fzn_pyprop.search.options import Options, Status
from fzn_pyprop.search.scout import Scout
from fzn_pyprop.search.tabulator import Tabulator

if TYPE_CHECKING:
    from fzn_pyprop.search.listing import Listing


class _CloseEnough(Exception):
    """The gap that was asked for has been reached."""


class Solver:
    """Its attributes and reports are valid at any moment, also after a signal handler's exception."""

    def __init__(self, model: Model, options: Options, report: list[Var]) -> None:
        self.status = Status.UNFINISHED
        self.solution_count = 0
        self.incumbent: list[int] | None = None
        self.objective: int | None = None
        self.search_started: float | None = None
        self.on_progress: Callable[[str], None] | None = None
        """Gets a line about every second, and one for each step in dealing with symmetry and dominance."""
        self._model = model
        self._options = options
        self._report = report
        self._assumed: list[Var] = []
        self._jobs: list[Job] = []
        self._contest: Contest | None = None
        self._lookout = Lookout(model, options, lambda line: None)
        self._scout = Scout(model, options, None)
        self._tabulator = Tabulator(model, options, self._lookout.log)
        self._grove = Grove(options.trees, options.tree_heuristic)
        self._last_progress = perf_counter()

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
            for _ in self._optimise(model):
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
        self._lookout = Lookout(model, self._options, self.on_progress or self._lookout.log)
        self._scout = Scout(model, self._options, self.on_progress)
        self._tabulator = Tabulator(model, self._options, self._lookout.log)
        self._grove.log = self._lookout.log
        return model

    def _search(self) -> Iterator[list[int]]:
        model = self._bounded_model()
        if model.objective is not None:
            for values in self._optimise(model):
                if not self._is_listing:
                    yield values
        elif not self._is_listing and (job := next(self._new_contest(model).solutions(), None)):
            yield job.report.values()
        if self._is_listing and (listing := self._listing(model)):
            yield from listing.solutions()

    def _new_contest(self, model: Model) -> Contest:
        return Contest(model, self._lookout, self._scout, self._tabulator, self._start)

    def _optimise(self, model: Model) -> Iterator[list[int]]:
        contest = self._contest = self._new_contest(model)
        if self._options.gap:
            contest.on_tighter_bound = self._heartbeat
        for job in contest.solutions():
            self.incumbent, self.objective = job.report.values(), self._signed(job.present_cost())
            yield self.incumbent

    def _listing(self, model: Model) -> Listing | None:
        """Of every solution, or of every one that is as good as the best."""
        from fzn_pyprop.search.listing import Listing

        if model.objective is not None:
            if self.objective is None:
                return None
            # What the first engine learned rests on being better than the optimum, so a second one enumerates.
            model = model.copy()
            model.constraints.append(Constraint("int_eq", (model.objective, self.objective)))
        self._tabulator.look_before_listing()
        return Listing(model, self._lookout, self._report, self._start, self._tabulator.apply)

    def _start(self, model: Model, enumerating: bool, report: list[Var] | None = None) -> Job:
        job = Job(model, self._options, self._report if report is None else report, enumerating)
        job.heartbeat = self._heartbeat
        self._jobs.append(job)
        job.plant_trees(self._grove)
        self.search_started = self.search_started or perf_counter()
        return job

    def _signed(self, value: int) -> int:
        """Turns a cost into an objective value, and back."""
        return -value if self._model.maximize else value

    @property
    def objective_bound(self) -> int | None:
        """No solution is better."""
        if self._contest is None or not self._contest.contenders or self._contest.is_over:
            return self.objective
        return self._signed(self._contest.cost_bound())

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
            self.on_progress(", ".join([*shown, f"failures {sum(job.tree.failures for job in self._jobs)}"]))
        if self._options.gap and not self._options.all_optimal and 0 < (self.gap or 0) <= self._options.gap:
            raise _CloseEnough

    def statistics(self) -> dict[str, int | float | str]:
        model, jobs = self._model, self._jobs
        booleans = sum(var.is_bool for var in model.variables)
        figures: dict[str, int | float | str] = {
            "solveTime": perf_counter() - self.search_started if self.search_started else 0.0,
            "solutions": self.solution_count,
            "variables": len(model.variables),
            "intVariables": len(model.variables) - booleans,
            "boolVariables": booleans,
            "setVariables": len(model.sets),
            "propagators": jobs[0].engine.propagator_count if jobs else 0,
            "propagations": sum(job.engine.propagations for job in jobs),
            "peakDepth": max((job.tree.peak_depth for job in jobs), default=0),
        }
        for name in ("nodes", "failures", "restarts", "backjumps", "nogoods"):
            figures[name] = sum(getattr(job.tree, name) for job in jobs)
        if self.objective is not None:
            figures["objective"] = self.objective
        if (bound := self.objective_bound) is not None:
            figures["objectiveBound"] = bound
        figures["work"] = sum(job.store.work for job in jobs)
        lookout = self._lookout
        figures["symmetryGenerators"] = len(lookout.group.generators) if lookout.group else 0
        figures["symmetryMethod"] = lookout.method
        figures["symmetryTime"] = lookout.seconds
        figures["connectiveTrees"] = max((job.connective_trees for job in jobs), default=0)
        figures["tabulatedClusters"] = self._tabulator.tables
        figures["trees"] = len(self._grove.programs)
        figures["treeNodes"] = sum(program.nodes for program in self._grove.programs)
        figures["treeUses"] = self._grove.uses
        figures["treeTime"] = self._grove.seconds
        figures["dominanceMappings"] = self._scout.tried
        figures["dominanceConstraints"] = self._scout.posted
        figures["dominanceRetired"] = self._scout.retired
        figures["dominanceTime"] = self._scout.seconds
        return figures

    def warnings(self) -> list[str]:
        warnings = self._warnings_of_bounds() + self._grove.warnings
        if self._options.up_to_symmetry and self._is_listing and self._lookout.too_large:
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
