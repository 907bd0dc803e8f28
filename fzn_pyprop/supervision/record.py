"""What the children of one run have reported."""

from __future__ import annotations

from time import perf_counter
from typing import Any

from fzn_pyprop.options import Status
from fzn_pyprop.search.statistics import SUMMED

Statistics = dict[str, int | float | str]

_GREATEST = ("peakDepth", "workers")


class Record:
    def __init__(self) -> None:
        self.status = Status.UNFINISHED
        self.solution_count = 0
        """Those listed, counted, or found as improvements, according to the task."""
        self.best: Any = None
        self.objective: int | float | None = None
        self.goal_values: tuple[float, ...] = ()
        self.index_sets: dict[str, list[tuple[int, int]]] = {}
        """Of the printed arrays, where solutions are values."""
        self.core: list[str] | None = None
        self.conflict: list[str] = []
        self.search_started: float | None = None
        self.ended: float | None = None
        self.peak_megabytes = 0.0
        self._statistics: Statistics = {}
        self._warnings: list[str] = []
        self._earlier_statistics: Statistics = {}
        self._earlier_warnings: list[str] = []

    def note_progress(
        self, statistics: Statistics, warnings: list[str], search_started: float | None, megabytes: float
    ) -> None:
        self._statistics, self._warnings = statistics, warnings
        self.search_started = self.search_started or search_started
        self.peak_megabytes = max(self.peak_megabytes, megabytes)

    def note_restart(self, warning: str) -> None:
        self._earlier_statistics, self._statistics = self.statistics(), {}
        self._earlier_warnings, self._warnings = [*self.warnings(), warning], []

    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self._earlier_warnings + self._warnings))

    def statistics(self) -> Statistics:
        earlier: dict[str, Any] = self._earlier_statistics
        latest: dict[str, Any] = self._statistics
        statistics = {"solveTime": 0.0, "solutions": 0, "nodes": 0, "failures": 0} | earlier | latest
        for name in earlier.keys() & latest.keys():
            if name in SUMMED or name.endswith("Time"):
                statistics[name] = earlier[name] + latest[name]
            elif name in _GREATEST:
                statistics[name] = max(earlier[name], latest[name])
        # These are known better here, since the child's last report may be older than its last solution.
        statistics["solveTime"] = (self.ended or perf_counter()) - self.search_started if self.search_started else 0.0
        statistics["solutions"] = self.solution_count
        if self.objective is not None:
            statistics["objective"] = self.objective
        if self.goal_values:
            statistics["goalValues"] = ", ".join(map(repr, self.goal_values))
        return statistics
