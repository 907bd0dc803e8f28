"""How many failures each run between restarts may take."""

from collections.abc import Iterator
from itertools import count, repeat

from fzn_pyprop.model.problem import Restart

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
