"""The Challenge's complete scoring, with every run cut at the same moment."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

_LEAST_SECONDS = 1.0
"""Added to both times, since the Challenge counts whole seconds."""


class Run(NamedTuple):
    """Times are the Challenge's seconds. A cost is the objective, negated if it is maximised."""

    costs: Sequence[tuple[float, float]] = ()
    """When each solution was found, and its cost."""
    finished: float | None = None
    """When it was optimal, unsatisfiable or, without an objective, satisfied."""

    def cut_at(self, seconds: float) -> "Run":
        is_finished = self.finished is not None and self.finished <= seconds
        return Run([each for each in self.costs if each[0] <= seconds], self.finished if is_finished else None)

    @property
    def rank(self) -> tuple[int, float]:
        """The less the better, apart from speed."""
        if self.finished is not None:
            return 0, 0.0
        return (1, min([cost for _, cost in self.costs])) if self.costs else (2, 0.0)


def points(own: Run, other: Run) -> float:
    if own.rank != other.rank or own.rank[0] == 2:
        return float(own.rank < other.rank)
    if own.finished is None or other.finished is None:
        return 0.5
    return (other.finished + _LEAST_SECONDS) / (own.finished + other.finished + 2 * _LEAST_SECONDS)


def best_of(runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: (run.rank, run.finished or 0))


def share(pairs: Sequence[tuple[Run, Run]]) -> float:
    """The first solver's, of the points that the two take from each other."""
    won, lost = sum([points(own, other) for own, other in pairs]), sum([points(other, own) for own, other in pairs])
    return won / (won + lost) if won + lost else 0.5
