"""Shares out counted work among subsolvers by their results, so that a run repeats exactly.

It is stride scheduling: a subsolver's clock advances by its work divided by its share, and the earliest runs next.
"""

from collections.abc import Iterable

from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolver import Subsolver


class Scheduler:
    def __init__(self, shared: Shared) -> None:
        self.work = 0
        self._shared = shared
        self._clocks: dict[Subsolver, float] = {}
        self._now = 0.0

    def add(self, subsolvers: Iterable[Subsolver]) -> None:
        self._clocks |= {each: self._now for each in subsolvers if not each.is_done}

    def drop(self, instance: Instance) -> None:
        """The subsolvers of that engine."""
        self._clocks = {each: clock for each, clock in self._clocks.items() if each.instance is not instance}

    def step(self) -> Subsolver:
        """Run one slice. Returns whose it was."""
        shared, clocks = self._shared, self._clocks
        subsolver = next(each for each in sorted(clocks, key=clocks.__getitem__) if _rate(each))
        instance, rate = subsolver.instance, _rate(subsolver)
        cutoff, bound = shared.cutoff, shared.bound
        own_bound = instance.cost_bound() if instance else bound
        work = subsolver.run() + shared.parameters.work_of_a_slice
        subsolver.spent += work
        self.work += work
        # One that has rested gets no more than the next slice for it.
        self._now = max(self._now, clocks[subsolver])
        clocks[subsolver] = self._now + work / rate
        improved = shared.cutoff != cutoff
        closed = self._closed(own_bound, instance.cost_bound() if instance else shared.bound)
        if shared.cutoff is not None:  # Until then nobody has a result to be judged by.
            subsolver.share.update(work, self.work, improved, closed)
        if instance:
            # An engine earns only by a bound that no other has.
            instance.share.update(work, self.work, improved, self._closed(bound, shared.bound))
        if subsolver.is_done:
            del clocks[subsolver]
        return subsolver

    def _closed(self, before: int | None, after: int | None) -> float:
        cutoff = self._shared.cutoff
        if before is None or after is None or cutoff is None or before >= cutoff:
            return 0
        return (min(after, cutoff) - before) / (cutoff - before)


def _rate(subsolver: Subsolver) -> float:
    return subsolver.share.value * subsolver.weight * (subsolver.instance.share.value if subsolver.instance else 1)
