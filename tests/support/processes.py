"""Watching and stopping the processes that a test has started."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import fzn_pyprop
from tests.conftest import HANG_SECONDS

IS_WINDOWS = sys.platform == "win32"
posix_only = pytest.mark.skipif(IS_WINDOWS, reason="Windows has no such thing")
each_stop = pytest.mark.parametrize("number", [signal.SIGINT] if IS_WINDOWS else [signal.SIGINT, signal.SIGTERM])
each_start_method = pytest.mark.parametrize(
    "start_method", ["spawn"] if IS_WINDOWS else ["fork", "spawn"], indirect=True
)
STOPPABLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if IS_WINDOWS else {}
"""Keywords for `Popen`. On Windows they give the process a console of its own."""

_PRESS_CTRL_C = """
import ctypes, sys
kernel32 = ctypes.windll.kernel32
kernel32.FreeConsole()
assert kernel32.AttachConsole(int(sys.argv[1])) and kernel32.SetConsoleCtrlHandler(None, True)
assert kernel32.GenerateConsoleCtrlEvent(0, 0)
"""


def stop(process, number=signal.SIGINT if IS_WINDOWS else signal.SIGTERM):
    """As MiniZinc does. On Windows that is a Ctrl-C for all the processes on the console."""
    if IS_WINDOWS:
        subprocess.run([sys.executable, "-c", _PRESS_CTRL_C, str(process.pid)], check=True, timeout=HANG_SECONDS)
    else:
        process.send_signal(number)


def descendants(process):
    """The search first. On Windows that leaves out a console's host, and the solver itself behind a launcher."""
    found = psutil.Process(process.pid).children(recursive=True)
    if not IS_WINDOWS:
        return found
    return list(filter(_is_spawned, found))


def _is_spawned(process):
    with suppress(psutil.Error, OSError):
        return any("system.spawned" in word for word in process.cmdline())


def patched_environment(patch, folder):
    """In which each Python process first runs `patch`, since a child that is not forked would not inherit it."""
    (folder / "sitecustomize.py").write_text(patch, encoding="utf-8")
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(Path(fzn_pyprop.__file__).parents[1])])}


def wait_until(condition):
    deadline = time.monotonic() + HANG_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
