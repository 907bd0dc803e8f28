"""A model in which each constraint holds only if its selector is true, so that one engine can check any subset."""

from collections.abc import Sequence

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model, SearchPlan, Term, Var
from fzn_pyprop.search.conflicts.deciding import Decider
from fzn_pyprop.search.conflicts.deletion import Members, Outcome, Verdict
from fzn_pyprop.search.incremental import Assumption, IncrementalSolver

_FALSE = IntSet.span(0, 0)


class Guarded:
    """A member is the place of its selector. Making a selector false must never take a solution away."""

    def __init__(self, model: Model, selectors: Sequence[Term], decider: Decider) -> None:
        self.model, self.selectors = model.without_objective(), selectors
        self._decider = decider
        self._solver: IncrementalSolver | None = None
        self._open: dict[int, Var] = {}
        """The selectors that the engine does not have as false."""
        self._refuted = frozenset([member for member, each in enumerate(selectors) if each == 0])
        self._variable = frozenset([member for member, each in enumerate(selectors) if isinstance(each, Var)])

    @property
    def proves_cores(self) -> bool:
        return self._solver is None or self._solver.proves_cores

    def check(self, members: Members, scope: Members, effort: int) -> Verdict:
        """`scope` has all the members of this check, and is likely to have those of the next ones."""
        if refuted := members & self._refuted:
            return frozenset([min(refuted)])
        self._decider.pause()
        try:
            solver = self._solver_for(scope & self._variable)
        except InputError:
            return Outcome.UNDECIDABLE
        is_found, core = solver.solve(self._assumed(members), *self._budget(effort))
        if core is None:
            return Outcome.SATISFIABLE if is_found else Outcome.UNDECIDED
        return self._members_in(core)

    def suspects(self, members: Members, effort: int) -> Members:
        """After a check that left them undecided."""
        assert self._solver
        return self._members_in(self._solver.suspects(self._assumed(members), *self._budget(effort)))

    def _assumed(self, members: Members) -> list[Assumption]:
        assumed = [(var, True) for member, var in self._open.items() if member in members]
        return assumed + [(var, False) for member, var in self._open.items() if member not in members]

    def _members_in(self, core: list[Assumption]) -> Members:
        required = {var for var, truth in core if truth}
        return frozenset([member for member, var in self._open.items() if var in required])

    def _budget(self, effort: int) -> tuple[int, int]:
        parameters = self._decider.parameters
        return parameters.failures_of_a_quick_check * effort, parameters.work_of_a_check * effort

    def _solver_for(self, scope: Members) -> IncrementalSolver:
        """A new engine for a much smaller scope lacks the other constraints, whose variables each check would fix."""
        solver = self._solver
        has_shrunk = len(scope) * self._decider.parameters.shrinking_for_a_new_engine < len(self._open)
        if solver is None or not scope <= self._open.keys() or (has_shrunk and solver.has_repaid_posting):
            variables = [(member, each) for member, each in enumerate(self.selectors) if isinstance(each, Var)]
            wanted = {member: var for member, var in variables if member in scope}
            model = self.model.copy()
            model.outputs, model.plan = [], SearchPlan()
            for var in {var for _, var in variables}.difference(wanted.values()):
                model.domains[var.index] = _FALSE
            solver = IncrementalSolver(model, self._decider.options, wanted.values(), self._decider.pause)
            self._solver, self._open = solver, wanted
        return solver
