"""A child that is a copy of this process, which must have no threads. It is the quicker to start."""

from __future__ import annotations

import os
import signal

from fzn_pyprop.supervision.child import serve
from fzn_pyprop.supervision.connection import Connection, open_pipe
from fzn_pyprop.supervision.task import Task


class _Fork:
    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._status: int | None = None

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int:
        return self._reap(0) or 0

    def send_signal(self, number: int) -> None:
        if self._status is None:
            os.kill(self.pid, number)

    def _reap(self, options: int) -> int | None:
        if self._status is None:
            pid, status = os.waitpid(self.pid, options)
            self._status = os.waitstatus_to_exitcode(status) if pid else None
        return self._status


def fork_child(task: Task) -> Connection:
    # If whoever started this process ignores the signal, there would be no exit status to read.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    ends: list[int] = []
    try:
        open_pipe(ends)
        open_pipe(ends)
        hearing, telling, lifeline, held = ends
        pid = os.fork()
        if not pid:
            os.close(hearing)
            os.close(held)
            serve(lambda: task, telling, lifeline)
        ends = [telling, lifeline]
        return Connection(_Fork(pid), hearing, [held])
    finally:
        for end in ends:
            os.close(end)
