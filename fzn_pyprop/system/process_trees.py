"""Other programs, held together with all that they start: in a session or a process group, or on Windows in a job."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psutil


def environment_with_scratch(folder: str) -> dict[str, str]:
    """In which programs put their temporary files in `folder`."""
    return os.environ | dict.fromkeys(("TMPDIR", "TMP", "TEMP"), folder)


def _processes(pids: Sequence[int]) -> list[psutil.Process]:
    found = []
    for pid in pids:
        with suppress(psutil.Error):
            if pid != os.getpid():
                found.append(psutil.Process(pid))
    return found


def _kill_all(members: Callable[[], list[psutil.Process]]) -> None:
    """Goes round again in case one of them was starting another."""
    found_one = True
    while found_one:
        found_one = False
        for process in members():
            with suppress(psutil.Error):
                if process.status() != psutil.STATUS_ZOMBIE:
                    process.kill()
                    found_one = True


if sys.platform == "win32":
    from fzn_pyprop.system.jobs import Job
    from fzn_pyprop.system.windows import kernel32

    AS_ROOT: dict[str, Any] = {"creationflags": subprocess.CREATE_NO_WINDOW}
    """A console of its own, since MiniZinc stops a solver by sending Ctrl-C to every process on its console."""
    _SUSPENDED = 0x4

    class Descendants:
        def __init__(self) -> None:
            self._job = Job()
            self._job.add(os.getpid())
            signal.signal(signal.SIGINT, lambda *_: None)
            # Whether Ctrl-C is ignored is inherited.
            kernel32.SetConsoleCtrlHandler(None, False)

        def processes(self) -> list[psutil.Process]:
            return _processes(self._job.pids())

        def accounted_seconds(self) -> float:
            return max(0.0, self._job.cpu_seconds() - sum(os.times()[:2]))

        def ask_to_stop(self, child: subprocess.Popen[bytes]) -> None:
            kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)

        def kill(self) -> None:
            _kill_all(self.processes)

    def kill_orphans(root: int) -> None:
        """There are none: a job ends with the process that holds it."""

    @contextmanager
    def tied(command: Sequence[str], scratch: str) -> Iterator[subprocess.Popen[bytes]]:
        quiet, job = subprocess.DEVNULL, Job()
        try:
            with subprocess.Popen(
                command,
                cwd=scratch,
                env=environment_with_scratch(scratch),
                stdin=quiet,
                stdout=quiet,
                stderr=quiet,
                creationflags=subprocess.CREATE_NO_WINDOW | _SUSPENDED,
            ) as process:
                try:
                    job.add(process.pid)
                    psutil.Process(process.pid).resume()
                    yield process
                finally:
                    job.kill()
                    process.kill()
        finally:
            job.close()

else:
    import resource

    AS_ROOT: dict[str, Any] = {"start_new_session": True}
    """For the `Popen` of a process that will use `Descendants`. MiniZinc gives its solver a new process group."""
    _GUARD = 'exec 3<&0 </dev/null; (read -r line <&3; rm -rf "$TMPDIR"; kill -s KILL 0) & exec "$@"'
    """A stop kills this process outright. That ends the guard's input, and the guard clears up."""

    class Descendants:
        """Those of this process, orphans included. It must have been started `AS_ROOT`."""

        def processes(self) -> list[psutil.Process]:
            return _in_session(os.getpid())

        def accounted_seconds(self) -> float:
            """The CPU time that the system has added up, which may leave out processes that nobody waited for."""
            waited_for = resource.getrusage(resource.RUSAGE_CHILDREN)
            return waited_for.ru_utime + waited_for.ru_stime

        def ask_to_stop(self, child: subprocess.Popen[bytes]) -> None:
            child.terminate()

        def kill(self) -> None:
            _kill_all(self.processes)

    def kill_orphans(root: int) -> None:
        """The `Descendants` of a process that was killed."""
        _kill_all(lambda: _in_session(root))

    def _in_session(session: int) -> list[psutil.Process]:
        members = []
        for pid in psutil.pids():
            with suppress(OSError):
                if os.getsid(pid) == session:
                    members.append(pid)
        return _processes(members)

    @contextmanager
    def tied(command: Sequence[str], scratch: str) -> Iterator[subprocess.Popen[bytes]]:
        """Runs quietly in `scratch`. It ends, with all that it starts, when the block or this process does."""
        quiet = subprocess.DEVNULL
        with subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "sh", *command],
            cwd=scratch,
            env=environment_with_scratch(scratch),
            stdin=subprocess.PIPE,
            stdout=quiet,
            stderr=quiet,
            process_group=0,
        ) as process:
            try:
                yield process
            finally:
                # macOS refuses to signal a group of zombies.
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
