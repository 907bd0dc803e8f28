"""A search in progress, as an iterator over its solutions."""

from __future__ import annotations

import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

from fzn_pyprop.arrays import nested
from fzn_pyprop.errors import InputError
from fzn_pyprop.options import Status
from fzn_pyprop.search.statistics import relative_gap
from fzn_pyprop.supervision.supervisor import Supervisor

Solution = dict[str, Any]
"""Each output's value by its name, in the terms of the input. FlatZinc's arrays are flat lists, row after row."""


class Reader(Protocol):
    """Puts what the search's process reports in the terms of the input."""

    def solution(self, reported: Any, is_listed: bool) -> Solution | None:
        """None for one that has been listed before."""

    def assumption(self, name: str) -> str: ...

    def located(self, error: InputError) -> InputError: ...

    def close(self) -> None: ...


class Search(Iterator[Solution]):
    """What `solve` returns. It searches, in a process of its own, only while a solution is being asked for."""

    def __init__(
        self, supervisor: Supervisor, reader: Reader, limit: int, on_end: Callable[[dict[str, Any]], None] | None
    ) -> None:
        """`limit` is the most solutions to list, or 0. `on_end` gets the statistics."""
        self._supervisor = supervisor
        self._reader = reader
        self._limit = limit
        self._on_end = on_end
        self._pid = os.getpid()
        self._lock = threading.Lock()
        self._received: deque[Any] = deque()
        self._given = 0
        self._is_closed = False

    def __next__(self) -> Solution:
        try:
            with self._lock:
                return self._next()
        except BaseException:
            self._is_closed = True
            raise
        finally:
            if self._is_closed:
                self.close()

    def last(self) -> Solution | None:
        """Search to the end. Returns the last solution, which is the best, or None if no more were found."""
        rest = deque(self, maxlen=1)
        return rest[0] if rest else None

    def close(self) -> None:
        """End the search early, and with it its processes. Any thread may call this."""
        self._is_closed = True
        # Whoever holds the lock sees the flag. In a forked copy of the host, the search is still the original's.
        if os.getpid() == self._pid and self._lock.acquire(blocking=False):
            try:
                self._supervisor.close()
                self._reader.close()
            finally:
                self._lock.release()

    def __enter__(self) -> Search:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()

    @property
    def status(self) -> Status:
        return self._supervisor.record.status

    @property
    def objective(self) -> int | float | None:
        """That of the last solution given."""
        return self._supervisor.record.objective

    @property
    def bound(self) -> int | float | None:
        """No solution is better than this. None while no such value is known."""
        figures: dict[str, Any] = self._supervisor.record.statistics()
        return figures.get("objectiveBound")

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, relative to the objective."""
        return relative_gap(self.objective, self.bound)

    @property
    def count(self) -> int:
        """How many solutions have been given, or counted."""
        supervisor = self._supervisor
        return supervisor.record.solution_count if supervisor.is_counting else self._given

    @property
    def statistics(self) -> dict[str, int | float | str]:
        return self._supervisor.record.statistics() | {"solutions": self.count}

    @property
    def core(self) -> list[str] | None:
        """If the model calls `assume` and is unsatisfiable: assumptions that cannot all hold."""
        names = self._supervisor.record.core
        return names and list(map(self._reader.assumption, names))

    @property
    def conflict(self) -> list[str]:
        """The lines that `explain=True` gives for an unsatisfiable model."""
        return self._supervisor.record.conflict

    @property
    def index_sets(self) -> dict[str, tuple[range, ...]]:
        """Of each array that a FlatZinc model prints."""
        shapes = self._supervisor.record.index_sets
        return {name: tuple([range(low, high + 1) for low, high in shape]) for name, shape in shapes.items()}

    def shaped(self, solution: Mapping[str, Any]) -> Solution:
        """The solution with each array as nested lists, which those of a MiniZinc model are already."""
        shapes = self.index_sets
        return {
            name: nested(value, list(map(len, shapes[name]))) if name in shapes else value
            for name, value in solution.items()
        }

    def _start(self) -> None:
        """Returns once the model is read."""
        try:
            self._follow(until=lambda: self._supervisor.is_waiting)
            if self._supervisor.error:
                raise self._error()
        except BaseException:
            self.close()
            raise

    def _next(self) -> Solution:
        supervisor = self._supervisor
        while not (supervisor.is_listing and 0 < self._limit <= self._given):
            if supervisor.is_late:
                self._received.clear()
            if not self._received:
                self._follow(until=lambda: bool(self._received))
            if self._is_closed or not self._received:
                break
            if (solution := self._reader.solution(self._received.popleft(), supervisor.is_listing)) is not None:
                self._given += 1
                return solution
        if self._is_closed:
            raise StopIteration
        for warning in supervisor.record.warnings():
            warnings.warn(warning, stacklevel=3)
        if self._on_end:
            self._on_end(self.statistics)
        raise self._error() if supervisor.error else StopIteration

    def _error(self) -> Exception:
        error = self._supervisor.error
        assert error
        return self._reader.located(error) if isinstance(error, InputError) else error

    def _follow(self, until: Callable[[], bool]) -> None:
        supervisor = self._supervisor
        while not (until() or supervisor.is_over or self._is_closed):
            supervisor.resume()
            self._received += supervisor.poll()
        if supervisor.is_over:
            supervisor.close()
