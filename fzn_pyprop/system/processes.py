"""Child processes that end with their parent, however that ends. `spawning` starts those that are not copies."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, Protocol

from fzn_pyprop.system.memory import OUT_OF_MEMORY_STATUS
from fzn_pyprop.system.pipes import close_all, open_pipe

_IS_MACOS = sys.platform == "darwin"

if sys.platform == "win32":
    STOPPED_STATUSES = (0xC000013A,)
    OUT_OF_MEMORY_STATUSES = (OUT_OF_MEMORY_STATUS, 0xC0000017, 0xC000012D)
    KILLED_STATUSES: tuple[int, ...] = ()
    MOST_CHILDREN_IN_A_WAIT = 63
else:
    STOPPED_STATUSES = (-signal.SIGINT, -signal.SIGTERM, -signal.SIGXCPU)
    """A child that has ended so was told to stop, and has not crashed."""
    OUT_OF_MEMORY_STATUSES = (OUT_OF_MEMORY_STATUS,)
    KILLED_STATUSES: tuple[int, ...] = (-signal.SIGKILL,)
    """That is also how the system frees memory."""
    MOST_CHILDREN_IN_A_WAIT = sys.maxsize

_FIRST_EXCEPTION_STATUS = 0x80000000


class Child(Protocol):
    """As `subprocess.Popen`. Only `wait` releases all that the parent holds of it."""

    @property
    def pid(self) -> int: ...
    def poll(self) -> int | None: ...
    def wait(self) -> int: ...
    def terminate(self) -> None: ...
    def kill(self) -> None: ...


def end(child: Child) -> int:
    child.kill()
    return child.wait()


def in_words(status: int) -> str:
    if status < 0:
        return f"signal {-status} ({signal.strsignal(-status)})"
    return f"exception 0x{status:X}" if status >= _FIRST_EXCEPTION_STATUS else f"exit status {status}"


def can_fork(uses_network: bool = False) -> bool:
    """The libraries with which macOS looks up hosts and proxies are not safe in a copy. The solver needs no others."""
    return sys.platform != "win32" and not (_IS_MACOS and uses_network) and not os.environ.get("PYPROP_NO_FORK")


if sys.platform == "win32":

    def fork(run: Callable[[], object], runs_foreign_code: bool = False) -> Child:
        raise NotImplementedError

else:
    import fcntl

    def fork(run: Callable[[], object], runs_foreign_code: bool = False) -> Child:
        """Calls `run` in a copy of this process, if it `can_fork`. The copy inherits any lock that a thread holds."""
        ends: list[int] = []
        try:
            open_pipe(ends)
            if pid := os.fork():
                return _Copy(pid, ends.pop())
            _live(run, ends[0], ends[1], runs_foreign_code)
        finally:
            close_all(ends)

    def _live(run: Callable[[], object], lifeline: int, held: int, runs_foreign_code: bool) -> NoReturn:
        try:
            os.close(held)
            die_with_parent(lifeline, runs_foreign_code)
            run()
        finally:
            os._exit(1)

    def die_with_parent(lifeline: int, runs_foreign_code: bool = False) -> None:
        """`lifeline` is the reading end of a pipe that only the parent holds open. Its closing sends SIGIO.

        macOS ignores that by default. The solver's compiled code lets Python's handlers run, but a library may not.
        """
        if not _IS_MACOS:
            signal.signal(signal.SIGIO, signal.SIG_DFL)
        elif runs_foreign_code:
            import ctypes

            library = ctypes.CDLL(None)
            library.signal(signal.SIGIO.value, library["_exit"])
        else:
            signal.signal(signal.SIGIO, lambda number, frame: os._exit(1))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGIO})
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)
        with suppress(BlockingIOError):
            os.read(lifeline, 1)
            os._exit(1)  # The parent has ended already.

    class _Copy:
        def __init__(self, pid: int, held: int) -> None:
            self.pid = pid
            self._held = [held]
            self._status: int | None = None

        def poll(self) -> int | None:
            return self._reap(os.WNOHANG)

        def wait(self) -> int:
            status = self._reap(0) or 0
            close_all(self._held)
            return status

        def terminate(self) -> None:
            self._send(signal.SIGTERM)

        def kill(self) -> None:
            self._send(signal.SIGKILL)

        def _send(self, number: int) -> None:
            if self.poll() is None:
                with suppress(ProcessLookupError):
                    os.kill(self.pid, number)

        def _reap(self, options: int) -> int | None:
            if self._status is None:
                try:
                    pid, status = os.waitpid(self.pid, options)
                except ChildProcessError:  # This process ignores SIGCHLD.
                    pid, status = self.pid, 0
                self._status = os.waitstatus_to_exitcode(status) if pid else None
            return self._status
