"""Making the runs on a Dask cluster. Each run carries its files, so the workers need no shared file system."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import distributed

from fzn_pyprop.errors import RunError
from fzn_pyprop.search.parallel.connection import summary
from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress.cases import with_includes
from fzn_pyprop.tools.regress.results import Result
from fzn_pyprop.tools.regress.runs import Run, perform
from fzn_pyprop.tools.regress.solvers import Solver, program_for_runs, versions_of

_QUEUED_PER_THREAD = 4
"""Not all at once, because the scheduler holds the files of every run that it has been given."""
_SECONDS_WITHOUT_WORKERS = 30
_SECONDS_BETWEEN_INQUIRIES = 1


class DaskExecutor:
    def __init__(self, client: Any, address: str, minizinc: str | None) -> None:
        """`minizinc` is a path on the workers."""
        self._client, self._address, self._minizinc = client, address, minizinc

    def versions_of(self, solver: Solver) -> dict[str, str]:
        """The workers' own, on which they must agree."""
        answers = self._client.run(_versions_or_complaint, solver, self._minizinc, on_error="ignore")
        if not answers:
            raise RunError(f"no worker of the Dask scheduler at {self._address} can run `pyprop regress`")
        first_worker, first = next(iter(answers.items()))
        for worker, answer in answers.items():
            if isinstance(answer, str):
                raise UsageError(f"the Dask worker at {worker}: {answer}")
            if answer != first:
                raise UsageError(f"the Dask worker at {worker} has {answer}, but that at {first_worker} has {first}")
        return first

    def perform_all(self, runs: Sequence[Run], record: Callable[[Result], None]) -> None:
        waiting = iter(runs)
        sent: dict[Any, Run] = {}
        remaining, last_saw_worker = len(runs), time.monotonic()
        while remaining:
            threads = self._threads()
            if threads:
                last_saw_worker = time.monotonic()
            elif time.monotonic() - last_saw_worker > _SECONDS_WITHOUT_WORKERS:
                raise RunError(f"the Dask scheduler at {self._address} has lost all its workers")
            for run in islice(waiting, max(0, max(threads, 1) * _QUEUED_PER_THREAD - len(sent))):
                sent[self._client.submit(_Parcel(run).perform, self._minizinc, pure=False)] = run
            for future in _first_done(list(sent)):
                record(self._result(future, sent.pop(future)))
                remaining -= 1

    def _threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:
            raise RunError(f"lost the Dask scheduler at {self._address}: {summary(error)}") from None

    def _result(self, future: Any, run: Run) -> Result:
        try:
            return future.result()
        except distributed.KilledWorker:
            return replace(run.blank, message="every Dask worker that tried this run died")
        except Exception as error:
            # The fault is not the case's, so it gets no result, and is run again on resuming.
            raise RunError(f"the cluster at {self._address} failed on {run.blank.case}: {summary(error)}") from None


def _first_done(futures: list[Any]) -> list[Any]:
    """Polls for up to a second. Dask's own `wait` raises for all the futures if one was cancelled."""
    for _ in range(20):
        if done := [future for future in futures if future.done()]:
            return done
        time.sleep(0.05)
    return []


def _versions_or_complaint(solver: Solver, minizinc: str | None) -> dict[str, str] | str:
    try:
        return versions_of(solver, program_for_runs(minizinc))
    except UsageError as error:
        return str(error)


class _Cancellation:
    """Dask cannot stop a task's thread, so the task asks if the scheduler has dropped it, as when the tool ends."""

    def __init__(self, worker: Any) -> None:
        self._address, self._key = worker.address, worker.get_current_task()
        self._last_inquiry = time.monotonic()

    def has_happened(self) -> bool:
        if time.monotonic() - self._last_inquiry < _SECONDS_BETWEEN_INQUIRIES:
            return False
        self._last_inquiry = time.monotonic()
        try:
            return self._key not in distributed.get_client().processing([self._address])[self._address]
        except (OSError, KeyError):
            return True  # The scheduler has gone, or has given up this worker.


class _Parcel:
    """A run with the contents of its files. Paths travel as text, since a worker may be on another system."""

    def __init__(self, run: Run) -> None:
        sources = with_includes(run.files)
        self._run = replace(run, files=())
        self._root = os.path.commonpath([path.parent for path in sources])
        self._files = [path.relative_to(self._root).as_posix() for path in run.files]
        self._contents = {path.relative_to(self._root).as_posix(): path.read_bytes() for path in sources}

    def perform(self, minizinc: str | None) -> Result:
        worker = distributed.get_worker()
        with TemporaryDirectory(prefix="pyprop-", dir=worker.local_directory) as folder:
            for name, content in self._contents.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(content)
            files = tuple(Path(folder, name) for name in self._files)
            result = perform(
                replace(self._run, files=files), program_for_runs(minizinc), _Cancellation(worker).has_happened
            )
        return replace(result, message=result.message.replace(folder, self._root))
