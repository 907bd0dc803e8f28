"""Where the user's files are, and what programs are called."""

import os
import sys
from pathlib import Path

if sys.platform == "win32":
    PROGRAM_SUFFIX = ".exe"
    INTERPRETER_PREFIX: tuple[str, ...] = ()
    _WITHOUT_WAITING = 0
else:
    PROGRAM_SUFFIX = ""
    INTERPRETER_PREFIX: tuple[str, ...] = ("/usr/bin/env",)
    """MiniZinc follows a symbolic link in a solver's first word, which would lead out of a virtual environment."""
    _WITHOUT_WAITING = os.O_NONBLOCK

MINIZINC_FOLDERS = {
    "linux": [
        "/snap/bin",
        "/var/lib/snapd/snap/bin",
        # An AppImage acts as `minizinc` through a link of that name, or once it is unpacked.
        "~/.local/bin",
        "~/bin",
        "/usr/local/bin",
        "~/squashfs-root/usr/bin",
        "~/Applications/squashfs-root/usr/bin",
        "~/[Mm]ini[Zz]inc*/bin",
        "~/Applications/[Mm]ini[Zz]inc*/bin",
        "/opt/[Mm]ini[Zz]inc*/bin",
        "/usr/local/[Mm]ini[Zz]inc*/bin",
    ],
    "darwin": [
        "/Applications/MiniZinc*.app/Contents/Resources",
        "~/Applications/MiniZinc*.app/Contents/Resources",
        "/opt/homebrew/bin",
        "/usr/local/bin",
    ],
    "win32": [
        "$ProgramFiles/MiniZinc*",
        "$LOCALAPPDATA/Programs/MiniZinc*",
        "${ProgramFiles(x86)}/MiniZinc*",
    ],
}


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


def usual_minizinc_folders() -> list[str]:
    """Patterns, in the order in which they are tried."""
    return MINIZINC_FOLDERS.get(sys.platform, [])


def open_without_waiting(name: str, flags: int) -> int:
    """An `opener` for a name that may be a pipe's."""
    return os.open(name, flags | _WITHOUT_WAITING)
