"""Choosing among the ways to do something by what each has gained for its work."""

from collections.abc import Callable, Iterable
from math import exp, inf, log, sqrt
from typing import Generic, TypeVar

from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.random import Random

_Option = TypeVar("_Option")


class Arm(Generic[_Option]):
    def __init__(self, option: _Option, work: float) -> None:
        self.option = option
        self.gain = 0.0
        self.work = work
        """These two fade with each gain of any arm."""


class Bandit(Generic[_Option]):
    """Arms that gain nothing get equal work, and one that gains twice as fast as another gets several times as much."""

    def __init__(
        self,
        options: Iterable[_Option],
        parameters: Parameters,
        dearness: Callable[[_Option], float] = lambda _: 0,
        patience: float = inf,
    ) -> None:
        """An option waits until the others have had as much work as its `dearness`.

        The gains halve whenever that part of the work has been in vain which `patience` says.
        """
        self.arms = [Arm(option, dearness(option)) for option in options]
        self._memory, self._greed = parameters.lns_memory, parameters.lns_greed
        self._patience, self._work_since_fading = patience, 0
        self._prior = parameters.lns_prior_gain / max(len(self.arms), 1)

    def pick(self, random: Random) -> Arm[_Option]:
        """The noise keeps bandits that choose for the same search from moving in step."""
        prior, greed, draw = self._prior, self._greed, random.draw
        return min(self.arms, key=lambda arm: (arm.work + 1) * (400 + draw(100)) / (arm.gain + prior) ** greed)

    def note(self, used: Arm[_Option], work: int, gain: float) -> None:
        used.work += work
        self._work_since_fading += work
        if self._work_since_fading > self._patience * sum([arm.work for arm in self.arms], 1):
            # What gained while that was easy says little about a stall.
            self._work_since_fading = 0
            for arm in self.arms:
                arm.gain /= 2
        if gain:
            self._work_since_fading = 0
            used.gain += gain
            kept = self._memory**gain
            for arm in self.arms:
                arm.gain, arm.work = kept * arm.gain, kept * arm.work


class Size:
    """One summand of the logarithm of the odds that an item is freed. It seeks the size at which half are solved."""

    def __init__(self, fraction: float = 0.5, pace: float = 1) -> None:
        self.log_odds = log(fraction / (1 - fraction))
        self._pace, self._steps = pace, 0

    @property
    def is_measured(self) -> bool:
        return self._steps > 12

    def adapt(self, is_too_large: bool) -> None:
        self._steps += 1
        step = self._pace * max(0.04, 1 / sqrt(self._steps))
        self.log_odds += -step if is_too_large else step


def fraction_of(*sizes: Size) -> float:
    return 1 / (1 + exp(-min(max(sum([size.log_odds for size in sizes]), -30), 30)))
