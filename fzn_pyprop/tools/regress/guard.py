"""A script that runs one command under limits, and leaves none of its processes behind.

It is a process of its own, so that it can clear up after the tool is killed, which it sees as the end of its standard
input.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

# A checkout that is built in place but not installed is on no import path.
if __name__ == "__main__" and (_home := str(Path(__file__).parents[3])) not in sys.path:
    sys.path.insert(0, _home)

from fzn_pyprop.system.process_trees import Descendants

REPORT = "usage.json"
_POLL_SECONDS = 0.05
_LAST_WORDS_SECONDS = 1.5


class _Usage:
    """Sampled, since the kernel accounts only for processes that were waited for, and MiniZinc leaves some."""

    def __init__(self, descendants: Descendants) -> None:
        self._descendants = descendants
        self.megabytes = 0.0
        self._cpu_of: dict[int, float] = {}

    def sample(self) -> None:
        resident = 0
        for process in self._descendants.processes():
            with suppress(psutil.Error):
                resident += process.memory_info().rss
                self._cpu_of[process.pid] = sum(process.cpu_times()[:2])
        self.megabytes = max(self.megabytes, resident / 2**20)

    def cpu_seconds(self) -> float:
        return max(self._descendants.accounted_seconds(), sum(self._cpu_of.values()))


def _supervise(descendants: Descendants, scratch: Path, seconds: float, megabytes: float, command: list[str]) -> None:
    started, usage, killed_for = time.monotonic(), _Usage(descendants), None
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    # A wait with a timeout polls, which would blur the time.
    waiter = threading.Thread(target=process.wait, daemon=True)
    waiter.start()
    listener = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    listener.start()
    while waiter.is_alive() and not killed_for:
        usage.sample()
        if not listener.is_alive():
            killed_for = "abandoned"
        elif usage.megabytes > megabytes:
            killed_for = "memory"
        elif time.monotonic() - started > seconds:
            killed_for = "time"
        else:
            waiter.join(_POLL_SECONDS)
    elapsed = time.monotonic() - started
    if killed_for == "time":
        descendants.ask_to_stop(process)
        waiter.join(_LAST_WORDS_SECONDS)
    descendants.kill()
    waiter.join()
    if not listener.is_alive():
        shutil.rmtree(scratch, ignore_errors=True)
        return
    figures = {"seconds": elapsed, "cpu_seconds": usage.cpu_seconds(), "megabytes": usage.megabytes}
    (scratch / REPORT).write_text(
        json.dumps({"code": process.returncode, "killed_for": killed_for, **figures}), encoding="utf-8"
    )


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    descendants = Descendants()
    try:
        _supervise(descendants, Path(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]), sys.argv[4:])
    except OSError as error:
        os.write(2, str(error).encode(errors="replace"))
        sys.exit(1)
    finally:
        descendants.kill()
