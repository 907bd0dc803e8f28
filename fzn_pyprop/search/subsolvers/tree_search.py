"""A search of the whole tree with one list of branchers and a sequence of restarts."""

from fzn_pyprop.model.problem import Restart
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED
from fzn_pyprop.search.cdcl.restarts import UNLIMITED, cutoffs
from fzn_pyprop.search.instance import Instance


class TreeSearch:
    def __init__(
        self, instance: Instance, branchers: list[Brancher], restart: Restart | None, with_trials: bool
    ) -> None:
        self.branchers = branchers
        self._instance = instance
        self._cutoffs = cutoffs(restart)
        self._failures_left = next(self._cutoffs)
        self._with_trials = with_trials

    def stop_restarting(self) -> None:
        self._failures_left = UNLIMITED

    def attempt(self, work: int = UNLIMITED) -> bool:
        """Search until the next restart, or for that much work. True when the engine stands at a solution."""
        loop = self._instance.loop
        before = loop.failures
        outcome = self._instance.run(self.branchers, self._failures_left, work, self._with_trials)
        self._failures_left -= loop.failures - before
        if outcome == PAUSED and self._failures_left <= 0:
            self._failures_left = next(self._cutoffs)
            loop.restart()
        return outcome == FOUND
