"""Whether a model has a solution, by the whole solver within a budget."""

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

    def verdict(self, checked: Members) -> Verdict:
        return self.outcome or checked


class Decider:
    """`pause` is called often, and may raise."""

    def __init__(self, parameters: Parameters, pause: Callable[[], None]) -> None:
        self.parameters, self.pause = parameters, pause
        # Many conflicts are a demand that exceeds a supply, which only the LP sees at once.
        self.options = Options(free=True, relaxation="on", parameters=parameters)

    def solver(self, model: Model, report: list[Var], work: int | None) -> Solver:
        solver = solver_class(model)(model, self.options, report)
        solver.on_pause, solver.most_work = self.pause, work
        return solver

    def decide(self, model: Model, work: int | None) -> Decision:
        """The objective is ignored."""
        self.pause()
        model = model.without_objective()
        solver = self.solver(model, model.output_variables(), work)
        try:
            values = next(solver.solutions(), None)
        except InputError:  # Without the constraints that bound it, a variable may be past a limit.
            return Decision(Outcome.UNDECIDABLE)
        spent = solver.work
        if values is not None:
            return Decision(Outcome.SATISFIABLE, spent, values)
        if solver.status is Status.UNSATISFIABLE:
            return Decision(None, spent)
        return Decision(Outcome.UNDECIDED if work is not None and spent >= work else Outcome.UNDECIDABLE, spent)
