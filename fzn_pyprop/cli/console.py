"""Standard output and standard error, written directly so that the process may end with `os._exit`."""

import os
import select
from collections.abc import Callable
from contextlib import suppress

from fzn_pyprop.printable import visible

_STDOUT = 1
_STDERR = 2
TICK_SECONDS = 0.05


class OutputLost(BaseException):
    """Standard output takes no more. `cause` is empty when its reader has merely left."""

    def __init__(self, cause: str = "") -> None:
        super().__init__(cause)
        self.cause = cause


class Stdout:
    def __init__(self, on_wait: Callable[[int], None]) -> None:
        """While a write waits for the reader, `on_wait` is told for how many ticks in a row nothing was taken.

        A write that the reader takes only a part of returns when a signal comes, so the caller must run a timer.
        """
        self._on_wait = on_wait
        self._poll = select.poll()
        self._poll.register(_STDOUT, select.POLLOUT)

    def write(self, text: str) -> None:
        rest, idle_ticks = memoryview(text.encode(errors="replace")), 0
        while rest:
            if self._poll.poll(TICK_SECONDS * 1000):
                rest, idle_ticks = rest[self._write_some(rest) :], 0
            else:
                idle_ticks += 1
            if rest:
                self._on_wait(idle_ticks)

    def check_reader(self) -> None:
        """Notice a reader that has left, even if there is nothing to send it."""
        if any(events & (select.POLLERR | select.POLLHUP) for _, events in self._poll.poll(0)):
            raise OutputLost

    def _write_some(self, data: memoryview) -> int:
        try:
            return os.write(_STDOUT, data)
        except BlockingIOError:
            return 0
        except (BrokenPipeError, ConnectionResetError):
            raise OutputLost from None
        except OSError as error:
            raise OutputLost(f"cannot write the output: {error.strerror}") from None


def tell(level: str, message: str, program: str = "fzn-pyprop") -> None:
    """Write one line to standard error, whatever the message holds."""
    with suppress(OSError):
        _write_all(_STDERR, f"{program}: {level}: {visible(message)}\n")


def _write_all(descriptor: int, text: str) -> None:
    rest = memoryview(text.encode(errors="replace"))
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:
            select.select([], [descriptor], [])
