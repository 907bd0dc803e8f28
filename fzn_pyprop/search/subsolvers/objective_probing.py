"""While solutions come in small steps, assume a cost ever further below the best, so that they do not creep."""

from collections.abc import Callable

from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.instance import Instance


class ObjectiveProbing:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._step = 1
        self._streak = 0
        self._failures_at_last_solution = 0
        self._work_at_last_solution = 0
        self._budget = 0
        self._most_work = 0
        """Failures alone do not bound a probe: those that set its budget may have been far cheaper than its own."""

    def attempt(self, branchers: list[Brancher], otherwise: Callable[[], bool]) -> bool:
        """Aim lower if it is time for that, and else search as usual. True when the engine stands at a solution."""
        instance, shared = self._instance, self._instance.shared
        cutoff = shared.cutoff
        step = 1
        if self._step > 1 and cutoff is not None:
            bound = instance.cost_bound()
            step = min(self._step, (cutoff - max(bound, bound if shared.bound is None else shared.bound) + 1) // 2)
        if step > 1 and cutoff is not None:
            target = Assumptions()
            target.require_at_most(instance.cost, cutoff - step)
            found = instance.solve_under(target, branchers, self._budget, work=self._most_work) == FOUND
            if not found:
                # From a step in the finest units, backing off by quarters would take dozens of probes.
                gives_up = shared.model.is_written_with_floats and self._streak == 0
                self._step, self._streak = 1 if gives_up else max(1, self._step // 4), 0
        else:
            found = otherwise()
        if found and instance.optimising:
            self._note_solution(cutoff)
        return found

    def _note_solution(self, cutoff: int | None) -> None:
        instance, parameters = self._instance, self._instance.parameters
        effort = instance.loop.failures - self._failures_at_last_solution
        self._failures_at_last_solution = instance.loop.failures
        self._budget = max(parameters.least_failures_of_a_probe, 2 * effort, self._budget // 2)
        work, self._work_at_last_solution = instance.store.work - self._work_at_last_solution, instance.store.work
        self._most_work = max(parameters.least_work_of_a_probe, 2 * work, self._most_work // 2)
        self._streak += 1
        if cutoff is not None and self._streak > parameters.solutions_before_probing:
            self._step = 2 * max(self._step, cutoff - instance.present_cost())
