"""Heuristics with the LP, each with a size and a chance of being used that follow its results."""

from collections.abc import Sequence
from math import sqrt
from typing import TypeVar

from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.random import Random


class Generator:
    """It frees the fraction of the variables at which about half of its neighbourhoods can be searched to the end."""

    def __init__(self, branchers: list[Brancher], fraction: float) -> None:
        self.branchers, self.fraction = branchers, fraction
        self.uses = 0
        self.gain = 0.0
        self.work = 0.0
        """These two fade, so that what worked lately counts most."""

    def note(self, work: int, gain: float, memory: float) -> None:
        self.uses += 1
        self.work = memory * self.work + work
        self.gain = memory * self.gain + gain

    def adapt(self, too_hard: bool) -> None:
        factor = 1 + max(0.04, 0.5 / sqrt(self.uses))
        odds = self.fraction / (1 - self.fraction) * (1 / factor if too_hard else factor)
        self.fraction = min(max(odds / (1 + odds), 0.001), 0.95)


_Generator = TypeVar("_Generator", bound=Generator)


def pick(generators: Sequence[_Generator], random: Random) -> _Generator:
    """At random, in proportion to recent gain for the work."""
    if untried := [each for each in generators if not each.uses]:
        return untried[random.draw(len(untried))]
    typical = sum([each.work for each in generators]) / len(generators)
    floor = 0.02 + 0.1 * sum([each.gain for each in generators]) / len(generators)
    scores = [(each.gain + floor) / (each.work + 0.1 * typical + 1) for each in generators]
    point = sum(scores) * random.draw(2**30) / 2**30
    for generator, score in zip(generators, scores, strict=True):
        point -= score
        if point < 0:
            return generator
    return generators[-1]
