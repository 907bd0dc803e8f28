"""Workers in processes of this machine: copies of this one, which start with the model posted, or fresh ones."""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Pipe, wait
from typing import Any

from fzn_pyprop.errors import RunError
from fzn_pyprop.search.parallel.pool import Make, Worker
from fzn_pyprop.system import memory, processes, signals

_DEATHS_PER_WORKER = 3
_Connection = Any
"""One end of a `Pipe`, whose class differs from system to system."""


class ProcessPool:
    def __init__(self, size: int, make: Make, warn: Callable[[str], None], forks: bool) -> None:
        """Unless it `forks`, `make` is pickled."""
        self.size, self._make, self._warn = min(size, processes.MOST_CHILDREN_IN_A_WAIT), make, warn
        self._recipe = b"" if forks else pickle.dumps(make, pickle.HIGHEST_PROTOCOL)
        self._workers: dict[int, tuple[processes.Child, _Connection]] = {}
        self._without_recipe: set[int] = set()
        self._requests: dict[int, Any] = {}
        self._deaths = [0] * size

    def submit(self, worker_id: int, request: Any) -> None:
        # Fresh interpreters start side by side.
        for each in range(self.size) if self._recipe else [worker_id]:
            if each not in self._workers:
                self._start(each)
        self._requests[worker_id] = request
        if worker_id in self._without_recipe:
            # In one message, since a second might have to wait until the worker has posted the model.
            self._without_recipe.remove(worker_id)
            request = self._recipe, worker_id, request
        with suppress(ConnectionError):  # Its death shows when the reply is read.
            self._workers[worker_id][1].send(request)

    def _start(self, worker_id: int) -> None:
        try:
            ours, theirs = Pipe()
            with theirs:
                if self._recipe:
                    from fzn_pyprop.system.spawning import spawn

                    process = spawn(_serve_fresh, [theirs])
                    self._without_recipe.add(worker_id)
                else:
                    process = processes.fork(partial(_serve_copy, self._make, worker_id, theirs))
        except OSError as error:
            raise RunError(f"cannot start worker {worker_id + 1} of {self.size}: {error.strerror}") from None
        self._workers[worker_id] = process, ours

    def next_reply(self) -> tuple[int, Any]:
        """Of those that are ready, the one that was asked first."""
        ready = wait([self._workers[each][1] for each in self._requests])
        worker_id = next(each for each in self._requests if self._workers[each][1] in ready)
        request = self._requests.pop(worker_id)
        try:
            reply = self._workers[worker_id][1].recv()
        except (EOFError, OSError):
            self._note_death(worker_id)
            self.submit(worker_id, request)
            return self.next_reply()
        if isinstance(reply, Exception):
            raise reply
        return worker_id, reply

    def _note_death(self, worker_id: int) -> None:
        death = f"worker {worker_id + 1} ended with {processes.in_words(self._end(worker_id))}"
        self._deaths[worker_id] += 1
        if self._deaths[worker_id] > _DEATHS_PER_WORKER:
            raise RunError(f"{death}, as did the {_DEATHS_PER_WORKER} before it, so the search is given up")
        self._warn(f"{death}; a new one did its work again")

    def _end(self, worker_id: int) -> int:
        process, connection = self._workers.pop(worker_id)
        with connection:
            return processes.end(process)

    def close(self) -> None:
        for process, _ in self._workers.values():
            process.kill()
        for worker_id in list(self._workers):
            self._end(worker_id)


def _serve_copy(make: Make, worker_id: int, connection: _Connection) -> None:
    signals.leave_interrupts_to_parent()
    with _errors_sent(connection):
        _serve(make(worker_id), connection.recv(), connection)


def _serve_fresh(connection: _Connection) -> None:
    """It takes up what a copy would inherit from the solving process."""
    memory.exit_where_memory_errors_cannot_be_raised()
    gc.disable()
    with _errors_sent(connection):
        recipe, worker_id, request = connection.recv()
        worker = pickle.loads(recipe)(worker_id)
        del recipe
        _serve(worker, request, connection)


def _serve(worker: Worker, request: Any, connection: _Connection) -> None:
    while True:
        connection.send(worker(request))
        request = connection.recv()


@contextmanager
def _errors_sent(connection: _Connection) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not (isinstance(error, EOFError | ConnectionError) or memory.is_lack_of_memory(error)):
            connection.send(error)
