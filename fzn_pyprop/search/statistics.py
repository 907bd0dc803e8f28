"""The figures of a run, gathered from its engines, passes and workers."""

from typing import Any, Protocol

Figures = dict[str, Any]

_OF_THE_LP = ("lpPivots", "lpCuts", "lpTime")
_OF_EXTRAS = ("sharedNogoods", "cacheHits")
SUMMED = ("nodes", "failures", "restarts", "backjumps", "nogoods", "propagations", "work", *_OF_EXTRAS, *_OF_THE_LP)
"""Of any other figure, the greatest counts."""


class Source(Protocol):
    def figures(self) -> Figures: ...


class Statistics:
    def __init__(self) -> None:
        self.search_started: float | None = None
        self.sources: list[Source] = []
        self._totals: Figures = dict.fromkeys(("propagators", "peakDepth", *SUMMED, "connectiveTrees"), 0)
        self._totals |= {"workers": 1, "lpTime": 0.0}
        self._sent: Figures = {}

    def add(self, figures: Figures) -> None:
        self._totals = _combined(self._totals, figures)

    def release(self, source: Source) -> None:
        """Keep its figures as they are now, so that it can be freed."""
        self.sources.remove(source)
        self.add(source.figures())

    def figures(self) -> Figures:
        figures = self._totals
        for source in self.sources:
            figures = _combined(figures, source.figures())
        return figures

    def increment(self) -> Figures:
        """For a worker to send: the figures, with the sums counted from the last call."""
        earlier, self._sent = self._sent, self.figures()
        return self._sent | {name: self._sent[name] - earlier.get(name, 0) for name in SUMMED}


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """The distance from the objective to its bound, relative to the objective."""
    if objective is None or bound is None:
        return None
    distance = abs(objective - bound)
    return distance / abs(objective) if objective else float("inf") if distance else 0.0


def _combined(figures: Figures, more: Figures) -> Figures:
    combined = figures.copy()
    for name, value in more.items():
        if name not in figures or figures[name] == "off":
            combined[name] = value
        elif not isinstance(value, str):
            combined[name] = figures[name] + value if name in SUMMED else max(figures[name], value)
    return combined
