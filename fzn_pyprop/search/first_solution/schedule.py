"""Which try comes next, and how long it may take."""

from fzn_pyprop.kernel.sat.restart_policy import RestartPolicy
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.phase import SolutionPhase
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.cdcl.restarts import UNLIMITED
from fzn_pyprop.search.first_solution.attempts import Repair, Target
from fzn_pyprop.search.first_solution.dives import dives
from fzn_pyprop.search.first_solution.phases import use_phase
from fzn_pyprop.search.instance import Instance


class Schedule:
    """Each dive once and then, until there is a solution, the attempts in turn. It is made at the root."""

    def __init__(self, instance: Instance, by_vsids: list[Brancher]) -> None:
        self._instance, self._parameters = instance, instance.parameters
        decisions = instance.plan.decision_views()
        self.dives = list(dives(instance, decisions))
        self.attempts = [Target(instance, by_vsids, decisions), Repair(instance, by_vsids, decisions)]
        self._policy = RestartPolicy(self._parameters)
        self.last = ""
        """The name of the latest try."""

    @property
    def is_finished(self) -> bool:
        return not self.dives and self._instance.shared.cutoff is not None

    def next_try(self) -> bool:
        """From the root. True when the engine stands at a solution; otherwise it is back at the root."""
        state = self._instance.state
        usual = state.phase
        try:
            return (self._dive() if self.dives else self._attempt()) == FOUND
        finally:
            use_phase(state, usual)
            self._instance.loop.restart_by(None)

    def _dive(self) -> int:
        instance, parameters = self._instance, self._parameters
        self.last, brancher = self.dives.pop(0)
        use_phase(instance.state, SolutionPhase())
        work = parameters.work_of_a_dive + parameters.work_per_variable_of_a_dive * instance.engine.variable_count
        branchers = [brancher, *instance.plan.completion]
        return instance.solve_under(Assumptions(), branchers, parameters.failures_of_a_try, work=work)

    def _attempt(self) -> int:
        instance, parameters, before = self._instance, self._parameters, self._instance.store.work
        attempt = min([each for each in self.attempts if each.is_ready], key=lambda each: each.work)
        self.last = attempt.name
        use_phase(instance.state, attempt.phase)
        attempt.prepare()
        self._policy.begin_run()
        instance.loop.restart_by(self._policy)
        work = parameters.work_of_an_attempt + attempt.work // parameters.attempts_in_their_work
        work += parameters.work_per_variable_of_an_attempt * instance.engine.variable_count
        outcome = instance.solve_under(Assumptions(), attempt.branchers, UNLIMITED, work=work)
        attempt.uses += 1
        attempt.work += instance.store.work - before
        return outcome
