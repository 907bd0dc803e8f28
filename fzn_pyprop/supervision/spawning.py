"""A child that is a fresh interpreter, for a host that may have threads: a copy would inherit their locks."""

from __future__ import annotations

import os
import pickle
import re
import select
import subprocess
import sys
from contextlib import suppress

import fzn_pyprop
from fzn_pyprop.errors import RunError
from fzn_pyprop.supervision.connection import Connection, open_pipe
from fzn_pyprop.supervision.task import Task

_HOME = os.path.dirname(os.path.dirname(os.path.abspath(fzn_pyprop.__file__)))
_PROGRAM = """\
import sys
pipe, lifeline, requests = map(int, sys.argv[1:4])
sys.path[:] = sys.argv[4:]
import pickle
from fzn_pyprop.supervision.child import serve
serve(lambda: pickle.load(open(requests, "rb", closefd=False)), pipe, lifeline, requests)
"""


class _Spawned(Connection):
    """Sends the task bit by bit, so that a child which does not read it holds up nothing."""

    def __init__(
        self, process: subprocess.Popen[bytes], pipe: int, asking: int, others: list[int], task: bytes
    ) -> None:
        super().__init__(process, pipe, [asking, *others])
        self._asking = asking
        self._unsent = memoryview(task)
        os.set_blocking(asking, False)
        self._poll.register(asking, select.POLLOUT)

    def receive(self, seconds: float) -> list[bytes]:
        if self._unsent:
            with suppress(BlockingIOError):
                self._unsent = self._unsent[os.write(self._asking, self._unsent) :]
            if not self._unsent:
                self._unsent = memoryview(b"")
                self._poll.unregister(self._asking)
        return super().receive(seconds)

    def resume(self) -> None:
        os.write(self._asking, b"\n")


def spawn_child(task: Task) -> Connection:
    if not sys.executable:
        raise RunError("cannot start the search: sys.executable does not name a Python interpreter")
    pickled = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
    path = [folder for folder in sys.path if isinstance(folder, str)]
    ends: list[int] = []
    try:
        for _ in range(3):
            open_pipe(ends)
        hearing, telling, lifeline, held, requests, asking = ends
        passed = [telling, lifeline, requests]
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *map(str, passed), *(path if _HOME in path else [_HOME, *path])],
            pass_fds=passed + _descriptors_named_by(task),
            start_new_session=True,  # Ctrl-C is the host's to answer.
        )
        ends = [telling, lifeline]
        # With both ends of the requests open here, no write raises SIGPIPE, which a host may not be ignoring.
        return _Spawned(process, hearing, asking, [held, requests], pickled)
    finally:
        for end in ends:
            os.close(end)


def _descriptors_named_by(task: Task) -> list[int]:
    named = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", task.file)
    return [int(named[1])] if named and not task.source and os.path.exists(task.file) else []
