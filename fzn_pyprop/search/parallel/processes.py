"""Workers that are forked copies of this process, so that they start with the model posted."""

import os
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import get_context, parent_process
from multiprocessing.connection import Connection, Pipe, wait
from multiprocessing.process import BaseProcess
from typing import Any, NoReturn

from fzn_pyprop.errors import RunError
from fzn_pyprop.lifeline import die_with_parent
from fzn_pyprop.search.parallel.pool import Make

_DEATHS_PER_WORKER = 3


class ProcessPool:
    def __init__(self, size: int, make: Make, warn: Callable[[str], None]) -> None:
        self.size, self._make, self._warn = size, make, warn
        self._workers: dict[int, tuple[BaseProcess, Connection]] = {}
        self._requests: dict[int, Any] = {}
        self._deaths = [0] * size

    def submit(self, worker_id: int, request: Any) -> None:
        if worker_id not in self._workers:
            try:
                ours, theirs = Pipe()
                with theirs:
                    process = get_context("fork").Process(target=_serve, args=(self._make, worker_id, theirs))
                    process.start()
            except OSError as error:
                raise RunError(f"cannot start worker {worker_id + 1} of {self.size}: {error.strerror}") from None
            self._workers[worker_id] = process, ours
        self._requests[worker_id] = request
        with suppress(ConnectionError):  # Its death shows when the reply is read.
            self._workers[worker_id][1].send(request)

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
        code = self._end(worker_id)
        death = f"worker {worker_id + 1} ended with " + (f"signal {-code}" if code < 0 else f"status {code}")
        self._deaths[worker_id] += 1
        if self._deaths[worker_id] > _DEATHS_PER_WORKER:
            raise RunError(f"{death}, as did the {_DEATHS_PER_WORKER} before it, so the search is given up")
        self._warn(f"{death}; a new one did its work again")

    def _end(self, worker_id: int) -> int:
        process, connection = self._workers.pop(worker_id)
        process.kill()
        process.join()
        connection.close()
        return process.exitcode or 0

    def close(self) -> None:
        for process, _ in self._workers.values():
            process.kill()
        for worker_id in list(self._workers):
            self._end(worker_id)


def _serve(make: Make, worker_id: int, connection: Connection) -> NoReturn:
    try:
        if parent := parent_process():
            die_with_parent(parent.sentinel)
        # An interrupt goes to the whole group, and is the parent's to answer.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        worker = make(worker_id)
        while True:
            connection.send(worker(connection.recv()))
    except Exception as error:
        if not isinstance(error, MemoryError | EOFError | ConnectionError):
            connection.send(error)
    finally:
        os._exit(1)
