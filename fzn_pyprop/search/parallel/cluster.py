"""Workers on a Dask cluster. Each slice is a task, which Dask schedules, and runs again if its worker dies."""

from __future__ import annotations

import pickle
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any
from uuid import uuid4

from fzn_pyprop import __version__
from fzn_pyprop.errors import InputError, RunError
from fzn_pyprop.search.parallel.connection import summary
from fzn_pyprop.search.parallel.pool import Make, Worker
from fzn_pyprop.system.memory import exit_where_memory_errors_cannot_be_raised

_SECONDS_BETWEEN_CHECKS = 1.0
_SECONDS_WITHOUT_WORKERS = 20.0


class _WorkerCache:
    """A task's result, so Dask sends it to each machine once, and frees it when the run ends, however that is."""

    def __init__(self, version: str, recipe: bytes) -> None:
        self._version, self._recipe = version, recipe
        self._workers: dict[int, Worker] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _WorkerCache, (self._version, self._recipe)

    def serve(self, worker_id: int, request: Any) -> Any:
        if self._version != __version__:
            raise RunError(f"a Dask worker has pyprop {__version__}, but this is pyprop {self._version}")
        with self._lock:
            if not self._workers:
                exit_where_memory_errors_cannot_be_raised()  # Dask then runs the slice elsewhere.
            # A worker that fails is not put back.
            worker = self._workers.pop(worker_id, None) or pickle.loads(zlib.decompress(self._recipe))(worker_id)
            reply = worker(request)
            self._workers[worker_id] = worker
        return reply


class DaskPool:
    def __init__(self, client: Any, size: int, make: Make, warn: Callable[[str], None]) -> None:
        """`make` is pickled. A `size` of 0 gives each of the cluster's workers a search, also those that join later."""
        self.size = size
        self._client = client
        self._warn = warn
        self._may_grow = not size
        self._hosts: list[str] = []
        self._present: list[str] = []
        self._last_check = self._last_presence = monotonic()
        self._running: dict[int, Any] = {}
        self._done: SimpleQueue[int] = SimpleQueue()
        recipe = zlib.compress(pickle.dumps(make, pickle.HIGHEST_PROTOCOL), 1)
        with self._guarded(), warnings.catch_warnings():
            # For a large model Dask advises scattered data, but that would die with its hosts.
            warnings.simplefilter("ignore")
            self._cache = client.submit(_WorkerCache, __version__, recipe, key=f"pyprop-model-{uuid4().hex}")
            self._check_hosts()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        from asyncio import CancelledError

        try:
            yield
        except (RunError, InputError, MemoryError):
            raise
        except (Exception, CancelledError) as error:
            raise RunError(f"the search on the cluster failed: {type(error).__name__}: {summary(error)}") from None

    def _check_hosts(self) -> None:
        """A search keeps to one host, which holds its engine."""
        present = sorted(self._client.nthreads())
        for host in sorted({*self._present} - {*present}):
            self._warn(f"the Dask worker at {host} was lost; its work was done again")
        self._present, self._last_check = present, monotonic()
        if not present:
            if monotonic() > self._last_presence + _SECONDS_WITHOUT_WORKERS:
                raise RunError(f"the cluster has had no worker for {_SECONDS_WITHOUT_WORKERS:.0f} s")
            return
        self._last_presence = monotonic()
        self.size = max(self.size, len(present)) if self._may_grow else self.size
        self._hosts += [""] * (self.size - len(self._hosts))
        for worker_id, host in enumerate(self._hosts):
            if host not in present:
                self._hosts[worker_id] = min(present, key=self._hosts.count)

    def submit(self, worker_id: int, request: Any) -> None:
        with self._guarded():
            # As bytes, so that Dask does not search the request for tasks.
            future = self._running[worker_id] = self._client.submit(
                _serve,
                self._cache,
                worker_id,
                pickle.dumps(request),
                key=f"pyprop-slice-{uuid4().hex}",
                workers=self._hosts[worker_id : worker_id + 1] or None,
                allow_other_workers=bool(self._hosts),
            )
            future.add_done_callback(lambda _: self._done.put(worker_id))

    def next_reply(self) -> tuple[int, Any]:
        with self._guarded():
            while True:
                if monotonic() > self._last_check + _SECONDS_BETWEEN_CHECKS:
                    self._check_hosts()
                # A signal may go to one of Dask's threads, and would then not end a longer wait.
                with suppress(Empty):
                    worker_id = self._done.get(timeout=0.02)
                    try:
                        reply = self._running[worker_id].result(timeout=_SECONDS_BETWEEN_CHECKS)
                    except TimeoutError:  # The reply died with its host, and Dask is working it out again.
                        self._done.put(worker_id)
                    else:
                        del self._running[worker_id]
                        return worker_id, pickle.loads(reply)

    def close(self) -> None:
        """Dask cancels a task when its future is dropped."""
        self._running.clear()
        self._cache = None
        with suppress(RunError), self._guarded():
            self._check_hosts()  # To warn of a late loss.


def _serve(cache: _WorkerCache, worker_id: int, request: bytes) -> bytes:
    return pickle.dumps(cache.serve(worker_id, pickle.loads(request)))
