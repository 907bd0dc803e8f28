"""How many failures each run between restarts may take."""

from collections.abc import Callable, Iterator
from itertools import count, repeat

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
    """Search with Luby restarts, a slice at a time."""

    def __init__(self, loop: SearchLoop, parameters: Parameters) -> None:
        self._loop = loop
        self._cutoffs = cutoffs(Restart("luby", parameters.luby_unit))
        self._failures_left = next(self._cutoffs)

    def run(self, step: Callable[[int, int], int], work: int) -> int:
        """It pauses only at a restart, since the slices of others come between its own."""
        loop = self._loop
        last_work = loop.store.work + work
        while True:
            before = loop.failures
            outcome = step(self._failures_left, UNLIMITED)
            self._failures_left -= loop.failures - before
            if outcome != PAUSED:
                return outcome
            self._failures_left = next(self._cutoffs)
            loop.restart()
            if loop.store.work >= last_work:
                return PAUSED
