"""Solve a model: what was found, how the search ended, and what it cost."""

from collections.abc import Callable, Iterator
from time import perf_counter

from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.search.annotated import follow_annotations
from fzn_pyprop.search.enumeration import Enumeration
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.options import Options, Status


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
        """Gets a line about every second."""
        self._model = model
        self._options = options
        self._report = report
        self._assumed: list[Var] = []
        self._jobs: list[Job] = []
        self._leader: Job | None = None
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
        if not self.solution_count:
            self.status = Status.UNSATISFIABLE
        elif self._model.objective is not None or self._options.enumerate_all:
            self.status = Status.COMPLETE

    def count(self) -> None:
        for _ in self.solutions():
            pass

    def _search(self) -> Iterator[list[int]]:
        model = self._model
        if not all(domain is not None for domain in model.domains):
            from fzn_pyprop.preprocess.bounds import bound_variables

            model, self._assumed = bound_variables(model)
        if self._options.preprocess:
            from fzn_pyprop.preprocess.simplify import simplify

            keep_solutions = self._options.enumerate_all if model.objective is None else self._options.all_optimal
            model = simplify(model, keep_solutions)
        if model.objective is None:
            yield from self._satisfy(model, self._options.enumerate_all)
            return
        for values in self._optimise(model):
            if not self._options.all_optimal:
                yield values
        if self._options.all_optimal and self.objective is not None:
            # What the first engine learned rests on being better than the optimum, so a second one enumerates.
            optimal = model.copy()
            optimal.constraints.append(Constraint("int_eq", (model.objective, self.objective)))
            yield from self._satisfy(optimal, True)

    def _satisfy(self, model: Model, enumerating: bool) -> Iterator[list[int]]:
        job = self._start(model, enumerating)
        if not enumerating:
            if next(self._strategy(job), None):
                yield job.report.values()
            return
        outputs = job.context.views_of(model.output_variables())
        enumeration = Enumeration(job.tree, outputs, self._is_free(model))
        for _ in self._strategy(job):
            values = job.report.values()
            if enumeration.move_on():
                yield values

    def _optimise(self, model: Model) -> Iterator[list[int]]:
        leader = self._leader = self._start(model, False)
        remember = self._is_free(model) or model.plan.relax is not None
        for job in self._strategy(leader):
            cost = job.present_cost()
            self.incumbent, self.objective = job.report.values(), self._signed(cost)
            if remember:
                job.guide.remember_solution()
            if job is not leader:
                leader.guide.adopt_solution(job.guide, leader.posted_variables)
            yield self.incumbent
            leader.demand_below(cost)
            if self._options.gap and not leader.tree.exhausted:
                self._heartbeat()

    def _is_free(self, model: Model) -> bool:
        return self._options.free or not (model.plan.branchings or model.plan.relax)

    def _strategy(self, job: Job) -> Iterator[Job]:
        if not self._is_free(job.model):
            return follow_annotations(job)
        from fzn_pyprop.search.free import FreeSearch

        return FreeSearch(job, lambda: self._start(job.model, False)).solutions()

    def _start(self, model: Model, enumerating: bool) -> Job:
        job = Job(model, self._options, self._report, enumerating)
        job.heartbeat = self._heartbeat
        self._jobs.append(job)
        self.search_started = self.search_started or perf_counter()
        return job

    def _signed(self, value: int) -> int:
        """Turns a cost into an objective value, and back."""
        return -value if self._model.maximize else value

    @property
    def objective_bound(self) -> int | None:
        """No solution is better."""
        if self._leader is None or self._leader.tree.exhausted:
            return self.objective
        return self._signed(self._leader.cost_bound())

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
        return figures

    def warnings(self) -> list[str]:
        if self.status is Status.UNFINISHED or not self._assumed:
            return []
        from fzn_pyprop.preprocess.bounds import depends_on_assumed_bounds

        open_ended = depends_on_assumed_bounds(self._model, self.objective)
        if not open_ended:
            return []
        names = ", ".join(var.name for var in open_ended[:5]) + (", ..." if len(open_ended) > 5 else "")
        return [f"this answer may depend on the bounds that were assumed for {names}; declare bounds to be sure"]
