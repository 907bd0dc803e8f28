"""Where the `minizinc` program is: where the user says, on PATH, or where the IDE bundles it."""

import glob
import os
import re
import shutil
import subprocess

from fzn_pyprop.system.folders import PROGRAM_SUFFIX, usual_minizinc_folders
from fzn_pyprop.tools.errors import ToolError, UsageError

Location = str | os.PathLike[str] | None
"""The `minizinc` program or its folder. None has it looked for."""

PATIENCE_SECONDS = 60
"""For a question that MiniZinc answers without reading a model."""

_INSIDE_AN_INSTALLATION = ("", "bin", "Contents/Resources", "usr/bin")


def find_minizinc(given: Location = None) -> str:
    """Raises UsageError if `given` is not MiniZinc, and ToolError if none is given or found.

    Links are not followed: a snap and an AppImage go by the name under which they are started.
    """
    if given is not None:
        return _named_by(os.fspath(given))
    if program := shutil.which("minizinc") or _first_in(_usual_folders()):
        return program
    raise ToolError(
        "this needs `minizinc`, which is not on PATH or where the MiniZinc IDE is usually installed; "
        "say where it is with --minizinc"
    )


def version_of(program: str) -> tuple[int, ...] | None:
    """None if it does not run, or is not MiniZinc."""
    try:
        done = subprocess.run(
            [program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(rb"MiniZinc.*version (\d+)\.(\d+)\.(\d+)", done.stdout)
    return tuple(map(int, found.groups())) if found else None


def _usual_folders() -> list[str]:
    folders = []
    for pattern in usual_minizinc_folders():
        start, _, rest = pattern.partition("/")
        root = os.path.expandvars(os.path.expanduser(start)) or os.sep
        if os.path.isabs(root):
            matches = sorted(glob.glob(rest, root_dir=root), key=_numbers_in, reverse=True)
            folders += [os.path.join(root, match) for match in matches]
    return folders


def _numbers_in(name: str) -> list[int]:
    """So that 2.10 counts as later than 2.9."""
    return [int(digits) for digits in re.findall(r"\d+", name)]


def _first_in(folders: list[str]) -> str | None:
    programs = (os.path.abspath(os.path.join(folder, f"minizinc{PROGRAM_SUFFIX}")) for folder in folders)
    return next((each for each in programs if os.path.isfile(each) and os.access(each, os.X_OK)), None)


def _named_by(given: str) -> str:
    path = os.path.expanduser(given)
    if os.path.isdir(path):
        program = _first_in([os.path.join(path, inside) for inside in _INSIDE_AN_INSTALLATION])
        fault = "there is no `minizinc` program in this folder"
    elif re.match(r"minizinc ?ide|.*\.appimage$", os.path.basename(path), re.I) and os.path.exists(path):
        # Asking it for its version would open a window.
        program, fault = None, "this is the IDE; give its folder or, for an AppImage, a link to it called `minizinc`"
    elif os.path.exists(path):
        program, fault = shutil.which(os.path.abspath(path)), "this file is not a program"
    else:
        program, fault = shutil.which(path), "there is no such program or folder"
    if program is None:
        raise UsageError(f"--minizinc {given}: {fault}")
    if version_of(program) is None:
        raise UsageError(f"--minizinc {given}: {program} is not MiniZinc, or does not run")
    return program
