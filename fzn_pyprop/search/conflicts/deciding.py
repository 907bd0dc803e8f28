"""Whether a model has a solution, by the whole solver within a budget."""

import gc
import math
from collections.abc import Callable
from typing import NamedTuple

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.conflicts.deletion import Members, Outcome, Verdict
from fzn_pyprop.search.solver import Solver
from fzn_pyprop.search.solvers import solver_class


class Decision(NamedTuple):
    outcome: Outcome | None
    """None if there is no solution."""
    work: int = 0
    values: list[int] | None = None
    """Of the output variables."""
    obstacle: InputError | None = None
    """Why it is undecidable."""

    def verdict(self, checked: Members) -> Verdict:
        return self.outcome or checked


class OutOfWork(Exception):
    pass


class Decider:
    """`pause` is called often, and may raise. Once its decisions have taken `most_work`, the next raises OutOfWork."""

    def __init__(self, parameters: Parameters, pause: Callable[[], None], most_work: float = math.inf) -> None:
        self.parameters, self.pause, self._work_left = parameters, pause, most_work
        # Many conflicts are a demand that exceeds a supply, which only the LP sees at once.
        self.options = Options(free=True, relaxation="on", parameters=parameters)

    def solver(self, model: Model, report: list[Var], work: int | None) -> Solver:
        gc.collect(0)  # The last solver refers to itself, and the solving process has no collector running.
        solver = solver_class(model)(model, self.options, report)
        solver.on_pause, solver.most_work = self.pause, work
        return solver

    def decide(self, model: Model, work: int | None) -> Decision:
        """The objective is ignored."""
        self.pause()
        if self._work_left <= 0:
            raise OutOfWork
        model = model.without_objective()
        solver = self.solver(model, model.output_variables(), work)
        try:
            values = next(solver.solutions(), None)
        except InputError as error:  # Without the constraints that bound it, a variable may be past a limit.
            return Decision(Outcome.UNDECIDABLE, obstacle=InputError(error.cause, error.line))
        spent = solver.work
        self._work_left -= spent
        if values is not None:
            return Decision(Outcome.SATISFIABLE, spent, values)
        if solver.status is Status.UNSATISFIABLE:
            return Decision(None, spent)
        if work is not None and spent >= work:
            return Decision(Outcome.UNDECIDED, spent)
        return Decision(Outcome.UNDECIDABLE, spent, obstacle=InputError("; ".join(solver.warnings())))
