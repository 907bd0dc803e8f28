"""Pipes and standard streams as descriptors of bytes, on which no wait is longer than the caller allows."""

import os
import sys
from contextlib import suppress

CAPACITY = 65536
"""One read of this many bytes takes all that a pipe holds."""


def close_all(descriptors: list[int]) -> None:
    while descriptors:
        os.close(descriptors.pop())


def write_all(descriptor: int, data: bytes) -> None:
    """To a stream that others share, and may have made non-blocking."""
    transfer = Transfer(descriptor, data)
    while transfer.rest:
        transfer.advance(1.0)


if sys.platform == "win32":
    import _winapi
    import errno
    import msvcrt
    import threading
    import time

    from fzn_pyprop.system import windows

    DEVICE_FOLDER = "\\\\.\\"
    _SHORTEST_SLEEP = 0.0005
    _PIECE_BYTES = 16384
    """The progress of a slow reader shows in these steps."""

    def open_pipe(opened: list[int]) -> None:
        for handle in _winapi.CreatePipe(None, CAPACITY):
            opened.append(msvcrt.open_osfhandle(handle, os.O_NOINHERIT))

    def has_data(pipe: int, seconds: float) -> bool:
        """Windows cannot wait on such a pipe, so this looks at ever longer intervals."""
        handle, started = msvcrt.get_osfhandle(pipe), time.perf_counter()
        with suppress(BrokenPipeError):
            while not _winapi.PeekNamedPipe(handle)[0]:
                if (waited := time.perf_counter() - started) >= seconds:
                    return False
                time.sleep(min(max(waited, _SHORTEST_SLEEP), seconds - waited))
        return True

    def has_lost_its_reader(descriptor: int) -> bool:
        with suppress(OSError):
            return windows.is_closing_pipe(descriptor)
        return False

    class Transfer:
        """Nothing interrupts a write here, so a thread does it, with a descriptor of its own."""

        def __init__(self, descriptor: int, data: bytes, is_shared: bool = True) -> None:
            self.rest = memoryview(data)
            self._error: OSError | None = None
            self._thread = threading.Thread(target=self._write, args=(os.dup(descriptor),), daemon=True)
            self._thread.start()

        def advance(self, seconds: float) -> None:
            self._thread.join(seconds)
            if self._error:
                raise self._error

        def _write(self, descriptor: int) -> None:
            try:
                # Unlike `os.write`, this shows UTF-8 on a console with any code page.
                with open(descriptor, "wb", buffering=0, closefd=False) as stream:
                    while self.rest:
                        self.rest = self.rest[stream.write(self.rest[:_PIECE_BYTES]) or 0 :]
            except OSError as error:
                # That is what the C library makes of a pipe that is being closed.
                self._error = BrokenPipeError() if error.errno == errno.EINVAL else error
            finally:
                os.close(descriptor)

else:
    import fcntl
    import select

    DEVICE_FOLDER = "/dev/"
    _FIRST_FREE_DESCRIPTOR = 3

    def open_pipe(opened: list[int]) -> None:
        """Appends its reading and writing ends. Neither takes the place of a standard stream that is closed."""
        low = list(os.pipe())
        try:
            for end in low:
                opened.append(fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, _FIRST_FREE_DESCRIPTOR))
        finally:
            close_all(low)

    def has_data(pipe: int, seconds: float) -> bool:
        """Or has come to its end, within so many seconds."""
        return bool(_events(pipe, select.POLLIN, seconds))

    def has_lost_its_reader(descriptor: int) -> bool:
        return bool(_events(descriptor, select.POLLOUT, 0) & (select.POLLERR | select.POLLHUP))

    def _events(descriptor: int, wanted: int, seconds: float) -> int:
        poll = select.poll()
        poll.register(descriptor, wanted)
        return sum(events for _, events in poll.poll(max(seconds, 0) * 1000))

    class Transfer:
        """Data on its way to a reader that may be slow. Call `advance` until there is no `rest`."""

        def __init__(self, descriptor: int, data: bytes, is_shared: bool = True) -> None:
            """A descriptor that `is_shared` with other processes has to stay blocking: see `interrupt_writes`."""
            self.rest = memoryview(data)
            self._descriptor = descriptor
            if not is_shared:
                os.set_blocking(descriptor, False)

        def advance(self, seconds: float) -> None:
            """Waits at most so long. Raises OSError."""
            if _events(self._descriptor, select.POLLOUT, seconds):
                with suppress(BlockingIOError):
                    self.rest = self.rest[os.write(self._descriptor, self.rest) :]
