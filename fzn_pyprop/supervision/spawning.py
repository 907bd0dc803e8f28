"""A child that is a fresh interpreter: where there is no fork, and for a host whose threads may hold locks."""

from __future__ import annotations

import os
import pickle

from fzn_pyprop.supervision.child import serve_spawned
from fzn_pyprop.supervision.connection import Connection
from fzn_pyprop.supervision.task import Task
from fzn_pyprop.system.pipes import Transfer, close_all, open_pipe
from fzn_pyprop.system.processes import Child
from fzn_pyprop.system.spawning import spawn


class _Spawned(Connection):
    """Sends the task bit by bit, so that a child which does not read it holds up nothing."""

    def __init__(self, process: Child, pipe: int, asking: int, requests: int, task: bytes) -> None:
        # With both ends of the requests open here, no write raises SIGPIPE, which a host may not be ignoring.
        super().__init__(process, pipe, [asking, requests])
        self._asking = asking
        self._task: Transfer | None = Transfer(asking, task, is_shared=False)

    def receive(self, seconds: float) -> list[bytes]:
        if self._task:
            self._task.advance(seconds)
            self._task, seconds = self._task if self._task.rest else None, 0
        return super().receive(seconds)

    def resume(self) -> None:
        os.write(self._asking, b"\n")


def spawn_child(task: Task) -> Connection:
    pickled = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
    ends: list[int] = []
    try:
        open_pipe(ends)
        open_pipe(ends)
        hearing, telling, requests, asking = ends
        process = spawn(serve_spawned, [telling, requests], "" if task.source else task.file)
        ends = [telling]
        return _Spawned(process, hearing, asking, requests, pickled)
    finally:
        close_all(ends)
