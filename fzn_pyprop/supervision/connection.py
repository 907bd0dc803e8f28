"""The supervisor's hold on a child process."""

from __future__ import annotations

import fcntl
import os
import select
import signal
from time import perf_counter
from typing import Protocol

from fzn_pyprop.supervision.messages import Splitter

_READ_BYTES = 65536
_FIRST_FREE_DESCRIPTOR = 3


class Process(Protocol):
    """The part of `subprocess.Popen` that is needed."""

    @property
    def pid(self) -> int: ...
    def poll(self) -> int | None: ...
    def wait(self) -> int: ...
    def send_signal(self, number: int, /) -> None: ...


def open_pipe(opened: list[int]) -> None:
    """Appends its two ends. Neither takes the place of a standard stream that is closed."""
    low = os.pipe()
    try:
        for end in low:
            opened.append(fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, _FIRST_FREE_DESCRIPTOR))
    finally:
        for end in low:
            os.close(end)


class Connection:
    def __init__(self, process: Process, pipe: int, others: list[int]) -> None:
        """Takes over `pipe`, on which the messages come, and the descriptors in `others`."""
        self.process = process
        self.is_silent = False
        """Nothing more will come."""
        self._pipe = pipe
        self._descriptors = [pipe, *others]
        self._splitter = Splitter()
        self._poll = select.poll()
        self._poll.register(pipe, select.POLLIN)

    def receive(self, seconds: float) -> list[bytes]:
        """The messages that have come, after waiting at most so long for some data."""
        if not self._has_data(seconds):
            if self.process.poll() is None:
                return []
            # The child has ended, though some other process may hold a copy of its end of the pipe.
            if not self._has_data(0):
                self.is_silent = True
                return []
        data = os.read(self._pipe, _READ_BYTES)
        self.is_silent = not data
        return self._splitter.feed(data)

    def resume(self) -> None:
        """Answers WAITING."""
        raise NotImplementedError

    def close(self, grace_seconds: float) -> int:
        """Ends the child, unless it does so within the grace, and gives its exit status."""
        if self._descriptors:
            self._await_end_of_pipe(grace_seconds)
            self.process.send_signal(signal.SIGKILL)
            self.process.wait()
            # Its workers hold the pipe too, until their lifelines have ended them.
            self._await_end_of_pipe(grace_seconds)
        while self._descriptors:
            os.close(self._descriptors.pop())
        return self.process.wait()

    def _has_data(self, seconds: float) -> bool:
        return any(descriptor == self._pipe for descriptor, _ in self._poll.poll(max(seconds, 0) * 1000))

    def _await_end_of_pipe(self, seconds: float) -> None:
        deadline = perf_counter() + seconds
        while (left := deadline - perf_counter()) > 0:
            if self._has_data(left) and not os.read(self._pipe, _READ_BYTES):
                return
