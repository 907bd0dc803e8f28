"""How many failures each run between restarts may take."""

from collections.abc import Callable, Iterator
from itertools import count, repeat

from fzn_pyprop.kernel.sat.restart_policy import RestartPolicy
from fzn_pyprop.model.problem import Restart
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.cdcl.loop import PAUSED, SearchLoop

UNLIMITED = 2**62


def cutoffs(restart: Restart | None) -> Iterator[int]:
    if restart is None or restart.policy == "none":
        return repeat(UNLIMITED)
    factors: dict[str, Iterator[float]] = {
        "constant": repeat(1),
        "linear": count(1),
        "luby": luby(),
        "geometric": _powers(restart.base),
    }
    return (int(max(1, min(restart.scale * factor, UNLIMITED))) for factor in factors[restart.policy])


def luby() -> Iterator[int]:
    """1, 1, 2, 1, 1, 2, 4, ... by Knuth's reluctant doubling."""
    run, length = 1, 1
    while True:
        yield length
        run, length = (run + 1, 1) if run & -run == length else (run, 2 * length)


def _powers(base: float) -> Iterator[float]:
    power = 1.0
    while True:
        yield power
        power = min(power * base, UNLIMITED)


class RestartSearch:
    """Search with restarts, a slice at a time: at first by LBD, and later or without learning by Luby's sequence."""

    def __init__(self, loop: SearchLoop, parameters: Parameters) -> None:
        self._loop = loop
        self._policy = RestartPolicy(parameters)
        self._cutoffs = cutoffs(Restart("luby", parameters.luby_unit))
        self._failures_left = next(self._cutoffs)
        self._parameters = parameters

    def run(self, step: Callable[[int, int], int], least: int, most: int = UNLIMITED) -> int:
        """It pauses at a restart, since the slices of others come between its own. Past `most` work it forces one."""
        loop, before = self._loop, self._loop.failures
        if loop.store.learning and before < self._parameters.failures_with_lbd_restarts:
            outcome = self._run_by_lbd(step, least, loop.store.work + most)
        else:
            outcome = step(self._failures_left, most)
            self._failures_left -= loop.failures - before
            if outcome == PAUSED:
                self._failures_left = next(self._cutoffs)
        if outcome == PAUSED:
            self._policy.begin_run()
            loop.restart()
        return outcome

    def _run_by_lbd(self, step: Callable[[int, int], int], work: int, last: int) -> int:
        loop, store = self._loop, self._loop.store
        loop.restart_by(self._policy)
        try:
            outcome, restarts = step(UNLIMITED, work), loop.restarts
            while outcome == PAUSED and not (self._policy.is_due or loop.restarts > restarts or store.work >= last):
                outcome = step(max(1, self._parameters.shortest_run // 6), last - store.work)
            return outcome
        finally:
            loop.restart_by(None)
