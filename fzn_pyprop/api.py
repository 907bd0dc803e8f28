"""Solving from Python; see docs/python.md."""

from __future__ import annotations

import math
import operator
import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

from fzn_pyprop.errors import InputError, RunError
from fzn_pyprop.options import Options, Status
from fzn_pyprop.supervision.spawning import spawn_child
from fzn_pyprop.supervision.supervisor import Supervisor
from fzn_pyprop.supervision.task import Task

__all__ = ["InputError", "RunError", "Search", "Solution", "Status", "solve"]

Value = int | bool | float | frozenset[int]
Solution = dict[str, Value | list[Value]]
"""Each output's value by its name. An array is a flat list, row after row."""


class Search(Iterator[Solution]):
    """What `solve` returns. It searches, in a process of its own, only while a solution is being asked for."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._pid = os.getpid()
        self._lock = threading.Lock()
        self._received: deque[Any] = deque()
        self._given = 0
        self._is_closed = False

    def __next__(self) -> Solution:
        try:
            with self._lock:
                return self._next()
        finally:
            if self._is_closed:
                self.close()

    def close(self) -> None:
        """End the search early, and with it its processes. Any thread may call this."""
        self._is_closed = True
        # Whoever holds the lock sees the flag. In a forked copy of the host, the search is still the original's.
        if os.getpid() == self._pid and self._lock.acquire(blocking=False):
            try:
                self._supervisor.close()
            finally:
                self._lock.release()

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
    def statistics(self) -> dict[str, int | float | str]:
        return self._supervisor.record.statistics() | {"solutions": self._given}

    def _next(self) -> Solution:
        supervisor = self._supervisor
        if supervisor.is_late:
            self._received.clear()
        if not self._received:
            self._follow(until=lambda: bool(self._received))
        if self._is_closed:
            raise StopIteration
        if self._received:
            self._given += 1
            return {
                name: list(value) if isinstance(value, tuple) else value for name, value in self._received.popleft()
            }
        self._is_closed = True
        for warning in supervisor.record.warnings():
            warnings.warn(warning, stacklevel=3)
        raise supervisor.error or StopIteration

    def _follow(self, until: Callable[[], bool]) -> None:
        supervisor = self._supervisor
        try:
            while not (until() or supervisor.is_over or self._is_closed):
                supervisor.resume()
                self._received += supervisor.poll()
        except BaseException:
            self._is_closed = True
            raise
        finally:
            if supervisor.is_over or self._is_closed:
                supervisor.close()


def solve(
    flatzinc: str | os.PathLike[str],
    *,
    all_solutions: bool = False,
    free: bool = False,
    search: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    workers: int = 1,
) -> Search:
    """Read FlatZinc, as text or JSON, and return an iterator over its solutions.

    A string with a `;` or a `{` in it is the FlatZinc itself; anything else names a file. An optimisation problem gives
    each improving solution. A satisfaction problem gives one, or every one with `all_solutions`. `time_limit` is in
    seconds from this call. Raises InputError for input that cannot be read or solved.
    """
    if workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    if search not in ("auto", "fixed"):
        raise ValueError(f"search must be 'auto' or 'fixed', not {search!r}")
    if time_limit is not None and not time_limit > 0:
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit}")
    deadline = perf_counter() + (time_limit or math.inf)
    if isinstance(flatzinc, str) and (";" in flatzinc or "{" in flatzinc):
        file, source = "", flatzinc.encode(errors="surrogatepass")
    else:
        file, source = os.fsdecode(flatzinc), None
    if "\0" in file:
        raise InputError("cannot read the file: its name has a null character")
    # Plain values only, since the search's interpreter may not know the caller's types.
    options = Options(
        enumerate_all=bool(all_solutions),
        free=bool(free),
        search="fixed" if search == "fixed" else "auto",
        seed=operator.index(seed),
        workers=operator.index(workers),
    )
    task = Task(file, options, source=source, each_improvement=True, statistics=True, for_python=True)
    supervisor = Supervisor(task, spawn_child, deadline)
    solutions = Search(supervisor)
    solutions._follow(until=lambda: supervisor.is_waiting)
    if supervisor.error:
        raise supervisor.error
    return solutions
