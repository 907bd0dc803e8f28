"""A child that is a fresh interpreter. Unlike `multiprocessing`'s, it does not run the parent's main script again."""

from __future__ import annotations

import os
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from fzn_pyprop.system.memory import ENVIRONMENT
from fzn_pyprop.system.processes import Child

if TYPE_CHECKING:
    from multiprocessing.connection import _ConnectionBase

    End = int | _ConnectionBase[Any, Any]

_HOME = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from fzn_pyprop.system.spawned import main; main(sys.argv[1])"


def spawn(function: Callable[..., object], ends: Sequence[End], file: str = "") -> Child:
    """Calls a module's `function` with the `ends`, which are descriptors or `multiprocessing`'s connections.

    The child should wait for a first message, and end if none comes: only by then is it tied to its parent.
    It can open `file` even if that names one of this process's streams. Interrupts from the keyboard do not reach it.
    """
    if not sys.executable:
        raise OSError(0, "sys.executable does not name a Python interpreter")
    handles = [_handle_of(end) if isinstance(end, int) else end.fileno() for end in ends]
    words = [f"{type(end).__name__}:{handle}" for end, handle in zip(ends, handles, strict=True)]
    return _Spawned([function.__module__, function.__name__, *words], handles, file)


def _arguments(words: list[str]) -> list[str]:
    path = [folder for folder in sys.path if isinstance(folder, str)]
    return ["-P", "-c", _PROGRAM, " ".join(words), *(path if _HOME in path else [_HOME, *path])]


if sys.platform == "win32":
    from msvcrt import get_osfhandle as _handle_of

    from fzn_pyprop.system.jobs import Job

    APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

    class _Spawned(subprocess.Popen[bytes]):
        """In a job, which also holds the child's own children."""

        def __init__(self, words: list[str], handles: list[int], file: str) -> None:
            program, environment = sys.executable, os.environ | ENVIRONMENT
            if (base := getattr(sys, "_base_executable", program)) != program:
                # A virtual environment's python.exe only starts this one, as a further process.
                program, environment["__PYVENV_LAUNCHER__"] = base, program
            for handle in handles:
                os.set_handle_inheritable(handle, True)
            self._job = Job()
            try:
                super().__init__(
                    [program, *_arguments(words)],
                    stdin=_if_open(0) if file == "-" else subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=_if_open(2),
                    env=environment,
                    startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles}),
                    **APART,
                )
                self._job.add(self.pid)
            except BaseException:
                self._job.close()
                raise
            finally:
                for handle in handles:
                    os.set_handle_inheritable(handle, False)

        def wait(self, timeout: float | None = None) -> int:
            status = super().wait(timeout)
            self._job.close()
            return status

        def kill(self) -> None:
            self._job.kill()

        terminate = kill

    def _if_open(descriptor: int) -> int:
        """A program with windows has no standard streams."""
        try:
            os.fstat(descriptor)
        except OSError:
            return subprocess.DEVNULL
        return descriptor

else:
    from fzn_pyprop.system.pipes import close_all, open_pipe

    APART: dict[str, Any] = {"start_new_session": True}
    """Keywords for `subprocess.Popen`, with which Ctrl-C does not reach the process."""

    def _handle_of(descriptor: int) -> int:
        return descriptor

    class _Spawned(subprocess.Popen[bytes]):
        def __init__(self, words: list[str], handles: list[int], file: str) -> None:
            named = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", file)
            streams = [int(named[1])] if named and os.path.exists(file) else []
            ends: list[int] = []
            try:
                open_pipe(ends)
                super().__init__(
                    [sys.executable, *_arguments([*words, str(ends[0])])],
                    pass_fds=[*handles, *streams, ends[0]],
                    env=os.environ | ENVIRONMENT,
                    **APART,
                )
                self._held = [ends.pop()]
            finally:
                close_all(ends)

        def wait(self, timeout: float | None = None) -> int:
            status = super().wait(timeout)
            close_all(self._held)
            return status
