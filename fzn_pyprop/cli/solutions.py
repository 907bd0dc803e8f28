"""Which solutions the flags ask for, and their way from the search to standard output."""

from __future__ import annotations

from collections.abc import Callable

from fzn_pyprop.cli.console import Stdout
from fzn_pyprop.cli.flags import Settings
from fzn_pyprop.cli.watchdog import Watchdog
from fzn_pyprop.model.printing import SolutionFormatter
from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.search.solver import Solver

_UNBATCHED_SOLUTIONS = 100
"""So many are flushed one by one, lest the kernel run out of memory before the next tick."""


class WrongSolution(Exception):
    """`--verify` found a solution that breaks the model."""


class SolutionStream:
    """Runs the search and prints what it finds."""

    def __init__(self, model: Model, settings: Settings, stdout: Stdout, watchdog: Watchdog) -> None:
        self._settings = settings
        self._stdout = stdout
        self._watchdog = watchdog
        self._formatter = SolutionFormatter(model)
        self._verify = _verifier(model) if settings.verify else None
        self._printed = 0
        self._last_printed: list[int] | None = None

        satisfying = model.objective is None
        many = settings.all_solutions or settings.count or settings.solution_limit not in (None, 1)
        options = Options(
            enumerate_all=satisfying and (many or (settings.up_to_symmetry and settings.solution_limit != 1)),
            all_optimal=not satisfying and (settings.all_optimal or settings.count),
            free=settings.free,
            seed=settings.seed or 0,
            learning=settings.learning,
            preprocess=settings.preprocess == "on",
            gap=settings.gap or 0.0,
            symmetry=settings.symmetry,
            nogoods=settings.nogoods,
            up_to_symmetry=settings.up_to_symmetry,
            dominance=settings.dominance,
            connectives=settings.connectives,
            workers=settings.threads or 1,
            cluster=settings.cluster or "",
            trees=settings.trees,
            tree_heuristic=settings.tree_heuristic,
            parameters=settings.parameters,
        )
        self._improving = not satisfying and not options.all_optimal
        self._limit = 0 if self._improving else settings.solution_limit or 0
        only_best = self._improving and not (settings.all_solutions or settings.intermediate)
        self._print_each = not only_best and not settings.count
        self.solver = Solver(model, options, model.variables if settings.verify else model.output_variables())

    @property
    def status(self) -> Status:
        return self.solver.status

    @property
    def solution_count(self) -> int:
        """The solutions counted under `--count`, and otherwise those printed."""
        return self.solver.solution_count if self._settings.count else self._printed

    def search(self, log: Callable[[str], None]) -> None:
        if self._settings.verbose:
            self.solver.on_progress = log
        if self._settings.count and not self._limit and not self._verify:
            self.solver.count()
            return
        watchdog = self._watchdog
        log_each = self._settings.verbose and self._improving
        # Kept in an attribute, so that leaving the loop does not free the whole search.
        self._solutions = self.solver.solutions()
        for values in self._solutions:
            shown = self._verify(values) if self._verify else values
            if log_each:
                log(f"found a solution with objective {self.solver.objective}")
            if self._print_each:
                watchdog.held = True
                self._print(shown)
                watchdog.release()
            if self._limit and self.solver.solution_count >= self._limit:
                return

    def print_best(self) -> None:
        """Print the best solution known, unless it or one as good is out already."""
        best = self.solver.incumbent
        if best is None or self._settings.count or (self._printed and not self._improving):
            return
        shown = self._verify(best) if self._verify else best
        if shown != self._last_printed:
            self._print(shown)

    def _print(self, values: list[int]) -> None:
        self._stdout.write(self._formatter.format(values))
        self._last_printed = values
        self._printed += 1
        if self._printed <= _UNBATCHED_SOLUTIONS:
            self._stdout.flush()


def _verifier(model: Model) -> Callable[[list[int]], list[int]]:
    """A function that checks the values of all the variables, and returns those of the output variables."""
    from fzn_pyprop.model.checker import violation

    shown = [var.index for var in model.output_variables()]

    def verify(values: list[int]) -> list[int]:
        if (broken := violation(model, values)) is not None:
            raise WrongSolution(broken)
        return [values[index] for index in shown]

    return verify
