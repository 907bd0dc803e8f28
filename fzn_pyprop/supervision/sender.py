"""The child's end of the pipe to its supervisor."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from fzn_pyprop.supervision import messages
from fzn_pyprop.system.memory import exit_out_of_memory
from fzn_pyprop.system.signals import Ticker

_UNBATCHED_SOLUTIONS = 100
_BATCH_BYTES = 32768
"""A system call costs more than finding an easy solution. Half a pipe's capacity lets both ends work at once."""
_TICK_SECONDS = 0.01


class Sender:
    """Never raises: the search may catch an error and go on, and would then claim solutions that were lost here."""

    def __init__(self, pipe: int) -> None:
        self.requests: int | None = None
        """If there is such a pipe, the search goes on only when a byte comes from there."""
        self._pipe = pipe
        self._pending: list[Any] = []
        self._batch_size = 1
        self._batches = 0
        self._is_busy = False
        self._ticker: Ticker | None = None

    def send(self, *message: Any) -> None:
        self._exclusively(lambda: self._write(message))

    def add_listed(self, solution: Any) -> None:
        self._pending.append(solution)
        if len(self._pending) >= self._batch_size:
            self.flush()

    def flush(self) -> None:
        if self._pending:
            self._exclusively(self._write_pending)

    def await_request(self) -> None:
        if self.requests is not None:
            self._exclusively(self._wait)

    def start_ticking(self, chore: Callable[[], None]) -> None:
        """Python runs signal handlers between bytecodes, and the kernel runs them every few milliseconds."""

        def on_tick() -> None:
            if not self._is_busy:
                self._exclusively(chore)

        self._ticker = Ticker(on_tick)
        self._ticker.repeat(_TICK_SECONDS)

    def _exclusively(self, action: Callable[[], object]) -> None:
        was_busy, self._is_busy = self._is_busy, True
        try:
            action()
        except MemoryError:
            exit_out_of_memory()
        except OSError:
            os._exit(1)  # The supervisor has gone.
        self._is_busy = was_busy

    def _write(self, message: tuple[Any, ...]) -> int:
        encoded = messages.encode(message)
        rest = memoryview(encoded)
        while rest:
            rest = rest[os.write(self._pipe, rest) :]
        return len(encoded)

    def _write_pending(self) -> None:
        if not self._pending:
            return  # A tick came first.
        size = self._write((messages.LISTED, self._pending))
        self._batches += 1
        if self._batches >= _UNBATCHED_SOLUTIONS:
            self._batch_size = _BATCH_BYTES * len(self._pending) // size
        # The same list, since a tick may have interrupted an append to it.
        self._pending.clear()
        self.await_request()

    def _wait(self) -> None:
        assert self.requests is not None
        if self._ticker:
            self._ticker.repeat(0)
        self._write((messages.WAITING,))
        if not os.read(self.requests, 1):
            os._exit(1)
        if self._ticker:
            self._ticker.repeat(_TICK_SECONDS)
