"""Solve a model: what was found, how the search ended, and what it cost."""

from collections.abc import Iterator
from time import perf_counter

from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.options import Options, Status


class Solver:
    """Its attributes and reports are valid at any moment, also after a signal handler's exception."""

    def __init__(self, model: Model, options: Options, report: list[Var]) -> None:
        self.status = Status.UNFINISHED
        self.solution_count = 0
        self.incumbent: list[int] | None = None
        self.objective: int | None = None
        self.search_started: float | None = None
        self._model = model
        self._options = options
        self._report = report
        self._assumed: list[Var] = []
        self._jobs: list[Job] = []

    def solutions(self) -> Iterator[list[int]]:
        """The values of `report` in each solution."""
        for values in self._search():
            self.incumbent = values
            self.solution_count += 1
            yield values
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
        if model.objective is None:
            job = self._start(model, self._options.enumerate_all)
            yield from job.all_solutions() if self._options.enumerate_all else job.first_solution()
            return
        for self.incumbent, self.objective in self._start(model, False).improving_solutions():
            if not self._options.all_optimal:
                yield self.incumbent
        if self._options.all_optimal and self.objective is not None:
            # What the first engine learned rests on being better than the optimum, so a second one enumerates.
            optimal = model.copy()
            optimal.constraints.append(Constraint("int_eq", (model.objective, self.objective)))
            yield from self._start(optimal, True).all_solutions()

    def _start(self, model: Model, enumerating: bool) -> Job:
        self._jobs.append(Job(model, self._options, self._report, enumerating))
        self.search_started = self.search_started or perf_counter()
        return self._jobs[-1]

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
            "propagators": jobs[-1].engine.propagator_count if jobs else 0,
            "propagations": sum(job.engine.propagations for job in jobs),
            "peakDepth": max((job.tree.peak_depth for job in jobs), default=0),
        }
        for name in ("nodes", "failures", "restarts", "backjumps", "nogoods"):
            figures[name] = sum(getattr(job.tree, name) for job in jobs)
        if self.objective is not None:
            figures["objective"] = self.objective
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
