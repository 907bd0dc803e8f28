"""A script that runs one command under limits, and leaves none of its processes behind.

It is a process of its own, in a session of its own, so that it can clear up after a SIGKILL of the tool, which it sees
as the end of its standard input. MiniZinc gives the solver a new process group, so the session is what holds them all.
"""

import json
import os
import resource
import select
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

REPORT = "usage.json"
_POLL_SECONDS = 0.05
_LAST_WORDS_SECONDS = 1.5


def _members(session: int) -> list[psutil.Process]:
    members = []
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if pid != os.getpid() and os.getsid(pid) == session:
                members.append(psutil.Process(pid))
    return members


def kill_session(session: int) -> None:
    """Goes round again in case one of them was starting another."""
    found_one = True
    while found_one:
        found_one = False
        for process in _members(session):
            with suppress(psutil.Error):
                if process.status() != psutil.STATUS_ZOMBIE:
                    process.kill()
                    found_one = True


class _Usage:
    """Sampled, since the kernel accounts only for processes that were waited for, and MiniZinc leaves some."""

    def __init__(self) -> None:
        self.megabytes = 0.0
        self._cpu_of: dict[int, float] = {}

    def sample(self) -> None:
        resident = 0
        for process in _members(os.getpid()):
            with suppress(psutil.Error):
                resident += process.memory_info().rss
                self._cpu_of[process.pid] = sum(process.cpu_times()[:2])
        self.megabytes = max(self.megabytes, resident / 2**20)

    def cpu_seconds(self) -> float:
        waited_for = resource.getrusage(resource.RUSAGE_CHILDREN)
        return max(waited_for.ru_utime + waited_for.ru_stime, sum(self._cpu_of.values()))


def _is_abandoned() -> bool:
    return bool(select.select([sys.stdin], [], [], 0)[0])


def _supervise(scratch: Path, seconds: float, megabytes: float, command: list[str]) -> None:
    started, usage, killed_for = time.monotonic(), _Usage(), None
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    # A wait with a timeout polls, which would blur the time.
    waiter = threading.Thread(target=process.wait, daemon=True)
    waiter.start()
    while waiter.is_alive() and not killed_for:
        usage.sample()
        if _is_abandoned():
            killed_for = "abandoned"
        elif usage.megabytes > megabytes:
            killed_for = "memory"
        elif time.monotonic() - started > seconds:
            killed_for = "time"
        else:
            waiter.join(_POLL_SECONDS)
    elapsed = time.monotonic() - started
    if killed_for == "time":
        process.terminate()
        waiter.join(_LAST_WORDS_SECONDS)
    kill_session(os.getpid())
    waiter.join()
    if _is_abandoned():
        shutil.rmtree(scratch, ignore_errors=True)
        return
    figures = {"seconds": elapsed, "cpu_seconds": usage.cpu_seconds(), "megabytes": usage.megabytes}
    (scratch / REPORT).write_text(json.dumps({"code": process.returncode, "killed_for": killed_for, **figures}))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        _supervise(Path(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]), sys.argv[4:])
    except OSError as error:
        sys.exit(str(error))
    finally:
        kill_session(os.getpid())
