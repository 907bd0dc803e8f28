"""A child that is a copy of this process, which must have no threads. It is the quicker to start."""

from __future__ import annotations

import os

from fzn_pyprop.supervision.child import serve
from fzn_pyprop.supervision.connection import Connection
from fzn_pyprop.supervision.task import Task
from fzn_pyprop.system.pipes import close_all, open_pipe
from fzn_pyprop.system.processes import fork


def fork_child(task: Task) -> Connection:
    ends: list[int] = []

    def live() -> None:
        os.close(ends[0])
        serve(lambda: task, ends[1])

    try:
        open_pipe(ends)
        return Connection(fork(live), ends.pop(0), [])
    finally:
        close_all(ends)
