"""Standard output and standard error, written directly so that the process may end with `os._exit`."""

import os
import select
from contextlib import suppress

from fzn_pyprop.printable import visible

_STDOUT = 1
_STDERR = 2
_BATCH_SIZE = 16384


class OutputLost(BaseException):
    """Standard output takes no more. `cause` is empty when its reader has merely left."""

    def __init__(self, cause: str = "") -> None:
        super().__init__(cause)
        self.cause = cause


class Stdout:
    """Gathers text into batches, because a system call would cost more than finding an easy solution."""

    def __init__(self) -> None:
        self._pending: list[str] = []
        self._size = 0
        self._poll = select.poll()
        self._poll.register(_STDOUT, 0)

    def write(self, text: str) -> None:
        self._pending.append(text)
        self._size += len(text)
        if self._size >= _BATCH_SIZE:
            self.flush()

    def flush(self) -> None:
        text = "".join(self._pending)
        self._pending.clear()
        self._size = 0
        try:
            _write_all(_STDOUT, text)
        except (BrokenPipeError, ConnectionResetError):
            raise OutputLost from None
        except OSError as error:
            raise OutputLost(f"cannot write the output: {error.strerror}") from None

    def keep_up(self) -> None:
        """Flush, and notice a reader that has left even if there is nothing to send it."""
        self.flush()
        if any(events & (select.POLLERR | select.POLLHUP) for _, events in self._poll.poll(0)):
            raise OutputLost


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
