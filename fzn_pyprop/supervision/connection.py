"""The supervisor's hold on a child process."""

from __future__ import annotations

import os
from time import perf_counter

from fzn_pyprop.supervision.messages import Splitter
from fzn_pyprop.system.pipes import CAPACITY, close_all, has_data
from fzn_pyprop.system.processes import Child, end


class Connection:
    def __init__(self, process: Child, pipe: int, others: list[int]) -> None:
        """Takes over `pipe`, on which the messages come, and the descriptors in `others`."""
        self.process = process
        self.is_silent = False
        """Nothing more will come."""
        self._pipe = pipe
        self._descriptors = [pipe, *others]
        self._splitter = Splitter()

    def receive(self, seconds: float) -> list[bytes]:
        """The messages that have come, after waiting at most so long for some data."""
        if not has_data(self._pipe, seconds):
            if self.process.poll() is None:
                return []
            # The child has ended, though some other process may hold a copy of its end of the pipe.
            if not has_data(self._pipe, 0):
                self.is_silent = True
                return []
        data = os.read(self._pipe, CAPACITY)
        self.is_silent = not data
        return self._splitter.feed(data)

    def resume(self) -> None:
        """Answers WAITING."""
        raise NotImplementedError

    def close(self, grace_seconds: float) -> int:
        """Ends the child, unless it does so within the grace, and gives its exit status."""
        if self._descriptors:
            self._await_end_of_pipe(grace_seconds)
            end(self.process)
            # Forked workers hold the pipe too, until they have followed it.
            self._await_end_of_pipe(grace_seconds)
        close_all(self._descriptors)
        return self.process.wait()

    def _await_end_of_pipe(self, seconds: float) -> None:
        deadline = perf_counter() + seconds
        while (left := deadline - perf_counter()) > 0:
            if has_data(self._pipe, left) and not os.read(self._pipe, CAPACITY):
                return
