"""Where the user's files are, and what programs and libraries are called."""

import os
import sys
from pathlib import Path

if sys.platform == "win32":
    PROGRAM_SUFFIX, SHARED_LIBRARY_SUFFIX = ".exe", ".dll"
    INTERPRETER_PREFIX: tuple[str, ...] = ()
    _WITHOUT_WAITING = 0
else:
    PROGRAM_SUFFIX, SHARED_LIBRARY_SUFFIX = "", ".so"
    INTERPRETER_PREFIX: tuple[str, ...] = ("/usr/bin/env",)
    """MiniZinc follows a symbolic link in a solver's first word, which would lead out of a virtual environment."""
    _WITHOUT_WAITING = os.O_NONBLOCK


def cache_folder() -> Path:
    """That of all programs."""
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    else:
        named = os.environ.get("XDG_CACHE_HOME", "")
        return Path(named if os.path.isabs(named) else os.path.expanduser("~/.cache"))


def minizinc_solver_folder() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming", "MiniZinc", "solvers")
    else:
        return Path.home() / ".minizinc" / "solvers"


def open_without_waiting(name: str, flags: int) -> int:
    """An `opener` for a name that may be a pipe's."""
    return os.open(name, flags | _WITHOUT_WAITING)
