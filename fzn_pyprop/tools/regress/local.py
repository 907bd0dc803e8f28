"""Making the runs on this machine."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from fzn_pyprop.tools.regress.results import Result
from fzn_pyprop.tools.regress.runs import Run, perform
from fzn_pyprop.tools.regress.solvers import Solver, program_for_runs, versions_of


class LocalExecutor:
    def __init__(self, jobs: int, minizinc: str | None) -> None:
        self._jobs, self._minizinc = jobs, program_for_runs(minizinc)

    def versions_of(self, solver: Solver) -> dict[str, str]:
        return versions_of(solver, self._minizinc)

    def perform_all(self, runs: Sequence[Run], record: Callable[[Result], None]) -> None:
        stop = threading.Event()
        pool = ThreadPoolExecutor(self._jobs)
        try:
            for future in as_completed([pool.submit(perform, run, self._minizinc, stop.is_set) for run in runs]):
                record(future.result())
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
