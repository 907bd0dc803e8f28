"""The turn of the tries in `first_solution/`, which an easy problem ends without importing."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver

if TYPE_CHECKING:
    from fzn_pyprop.search.first_solution.schedule import Schedule


class FirstTries(TreeSubsolver):
    name = "tries"

    def __init__(self, instance: Instance, by_vsids: list[Brancher], weight_of_learners: Callable[[], float]) -> None:
        super().__init__(instance)
        parameters, size = self.parameters, instance.size
        self.share = Share(parameters.tries_share if instance.optimising else parameters.tries_share_to_satisfy)
        self.is_done = bool(instance.floats) or instance.enumerating or not instance.store.learning
        self.is_done |= instance.options.essential_only or not instance.options.preprocess
        self._by_vsids, self._weight_of_learners = by_vsids, weight_of_learners
        self._due = parameters.work_before_tries + parameters.work_per_constraint_before_tries * size
        self.schedule: Schedule | None = None

    @property
    def weight(self) -> float:
        parameters = self.parameters
        delay = 1 if self.shared.cutoff is None else parameters.delay_of_tries_after_a_solution
        if self.instance.store.work < delay * self._due:
            return 0
        patience = parameters.patience_with_tries + self._due
        fading = max(parameters.least_weight_of_tries, patience / (patience + self.spent))
        return super().weight * self._weight_of_learners() * fading

    def search(self) -> bool:
        loop = self.instance.loop
        loop.return_to_root()
        if not loop.settle():
            return False
        if self.schedule is None:
            from fzn_pyprop.search.first_solution.schedule import Schedule

            self.schedule = Schedule(self.instance, self._by_vsids)
            return False
        self.is_done = self.schedule.is_finished
        found = not self.is_done and self.schedule.next_try()
        if found:
            self.shared.log(f"a solution comes from the try '{self.schedule.last}'")
        return found
