"""Making the runs on this machine."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue

from fzn_pyprop.tools.regress.results import Result
from fzn_pyprop.tools.regress.runs import Run, perform
from fzn_pyprop.tools.regress.solvers import Solver, program_for_runs, versions_of

_SECONDS_AT_A_TIME = 0.2
"""On Windows Ctrl-C does not end a wait."""


class LocalExecutor:
    def __init__(self, jobs: int, minizinc: str | None) -> None:
        self._jobs, self._minizinc = jobs, program_for_runs(minizinc)

    def versions_of(self, solver: Solver) -> dict[str, str]:
        return versions_of(solver, self._minizinc)

    def perform_all(self, runs: Sequence[Run], record: Callable[[Result], None]) -> None:
        stop = threading.Event()
        pool = ThreadPoolExecutor(self._jobs)
        done: SimpleQueue[Future[Result]] = SimpleQueue()
        try:
            for run in runs:
                pool.submit(perform, run, self._minizinc, stop.is_set).add_done_callback(done.put)
            for _ in runs:
                record(_next(done).result())
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _next(done: SimpleQueue[Future[Result]]) -> Future[Result]:
    while True:
        with suppress(Empty):
            return done.get(timeout=_SECONDS_AT_A_TIME)
