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
    """Search with restarts, a slice at a time: by LBD with learning, and else by the Luby sequence."""

    def __init__(self, loop: SearchLoop, parameters: Parameters) -> None:
        self._loop = loop
        self._policy = RestartPolicy(parameters)
        self._cutoffs = cutoffs(Restart("luby", parameters.luby_unit))
        self._stride = max(1, parameters.shortest_run // 6)

    def run(self, step: Callable[[int, int], int], work: int) -> int:
        """It pauses only at a restart, since the slices of others come between its own."""
        loop, policy = self._loop, self._policy
        loop.restart_by(policy)
        try:
            outcome = step(UNLIMITED, work) if loop.store.learning else step(next(self._cutoffs), UNLIMITED)
            restarts = loop.restarts
            while outcome == PAUSED and loop.store.learning and not policy.is_due and loop.restarts == restarts:
                outcome = step(self._stride, UNLIMITED)
            if outcome == PAUSED:
                loop.restart()
            return outcome
        finally:
            loop.restart_by(None)
