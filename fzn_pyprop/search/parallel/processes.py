"""Workers that are forked copies of this process, so that they start with the model posted."""

import os
import pickle
import select
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from fzn_pyprop.errors import RunError
from fzn_pyprop.lifeline import die_with_parent
from fzn_pyprop.search.parallel.pool import Worker

_DEATHS_PER_WORKER = 3
_living: list["_Process"] = []


class _Process:
    def __init__(self, make: Callable[[], Worker]) -> None:
        # No handler may raise between the fork and the noting of the child, and none may run in the child.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        ends: list[int] = []
        try:
            for _ in range(3):
                ends += os.pipe()
            requests, self.requests, self.replies, replies, lifeline, self._held = ends
            self.id = os.fork()
            _living.append(self)
            if not self.id:
                _serve(make, requests, replies, lifeline)
            ends = [requests, replies, lifeline]
        finally:
            for end in ends:
                os.close(end)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def let_go(self) -> None:
        _living.remove(self)
        for end in (self.requests, self.replies, self._held):
            os.close(end)

    def end(self) -> str:
        """Says how it ended."""
        self.let_go()
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(self.id, signal.SIGKILL)
            status = os.waitstatus_to_exitcode(os.waitpid(self.id, 0)[1])
            return f"signal {-status}" if status < 0 else f"status {status}"
        return "no status"


class ProcessPool:
    def __init__(self, size: int, make: Callable[[int], Worker], warn: Callable[[str], None]) -> None:
        """`make` is called in the copy, with its id."""
        self.size = size
        self._make = make
        self._warn = warn
        self._processes: dict[int, _Process] = {}
        self._requests: dict[int, Any] = {}
        self._deaths = [0] * size
        self._ready: list[int] = []

    def submit(self, worker_id: int, request: Any) -> None:
        if worker_id not in self._processes:
            try:
                self._processes[worker_id] = _Process(lambda: self._make(worker_id))
            except OSError as error:
                raise RunError(f"cannot start worker {worker_id + 1} of {self.size}: {error.strerror}") from None
        self._requests[worker_id] = request
        with suppress(BrokenPipeError):  # Its death shows when the reply is read.
            _send(self._processes[worker_id].requests, request)

    def next_reply(self) -> tuple[int, Any]:
        while True:
            if not self._ready:
                ids, waiting = (
                    {self._processes[worker_id].replies: worker_id for worker_id in self._requests},
                    select.poll(),
                )
                for end in ids:
                    waiting.register(end, select.POLLIN)
                self._ready = [ids[end] for end, _ in waiting.poll()]
            worker_id = self._ready.pop()
            request = self._requests.pop(worker_id)
            try:
                reply = _receive(self._processes[worker_id].replies)
            except EOFError:
                self._replace(worker_id)
                self.submit(worker_id, request)
                continue
            if isinstance(reply, Exception):
                raise reply
            return worker_id, reply

    def _replace(self, worker_id: int) -> None:
        death = f"worker {worker_id + 1} ended with {self._processes.pop(worker_id).end()}"
        self._deaths[worker_id] += 1
        if self._deaths[worker_id] > _DEATHS_PER_WORKER:
            raise RunError(f"{death}, as did the {_DEATHS_PER_WORKER} before it, so the search is given up")
        self._warn(f"{death}; a new one did its work again")

    def report_losses(self) -> None:
        """Each was reported as it was replaced."""

    def close(self) -> None:
        processes = [process for process in self._processes.values() if process in _living]
        for process in processes:
            os.kill(process.id, signal.SIGKILL)
        for process in processes:
            process.end()


def _serve(make: Callable[[], Worker], requests: int, replies: int, lifeline: int) -> NoReturn:
    try:
        for process in list(_living):
            process.let_go()
        die_with_parent(lifeline)
        # An interrupt goes to the whole group, and is the parent's to answer.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
        for standard in {0, 1} - {requests, replies, lifeline}:
            os.dup2(os.open(os.devnull, os.O_RDWR), standard)
        try:
            worker = make()
            while True:
                _send(replies, worker(_receive(requests)))
        except (MemoryError, EOFError, BrokenPipeError):
            pass
        except Exception as error:
            _send(replies, error)
    finally:
        os._exit(1)


def _send(end: int, message: Any) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    rest = memoryview(len(data).to_bytes(8) + data)
    while rest:
        rest = rest[os.write(end, rest) :]


def _receive(end: int) -> Any:
    return pickle.loads(_read(end, int.from_bytes(_read(end, 8))))


def _read(end: int, count: int) -> bytes:
    parts = []
    while count:
        parts.append(os.read(end, count))
        if not parts[-1]:
            raise EOFError
        count -= len(parts[-1])
    return b"".join(parts)
