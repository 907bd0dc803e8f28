"""A solver as the user names it, and what MiniZinc knows of it."""

import json
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass

from fzn_pyprop import __version__
from fzn_pyprop.tools.errors import UsageError

_PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Solver:
    """`name` is for results and reports, and `tag` is for `minizinc --solver`."""

    name: str
    tag: str
    flags: tuple[str, ...]


def parse_solver(text: str) -> Solver:
    """From `[NAME=]SOLVER [FLAGS]`. Raises ValueError."""
    named = re.match(r"\s*([\w.+-]+)=", text)
    words = shlex.split(text[named.end() :] if named else text)
    if not words or not words[0] or words[0].startswith("-"):
        raise ValueError(f"{text!r} does not start with a solver")
    return Solver(named[1] if named else shlex.join(words), words[0], tuple(words[1:]))


def versions_of(solver: Solver) -> dict[str, str]:
    """On this machine. Raises UsageError if MiniZinc, the solver or one of its flags is unknown."""
    try:
        configuration = json.loads(_ask_minizinc("--solver-json", solver.tag).stdout)
    except ValueError:
        advice = "run `pyprop register`" if solver.tag == "pyprop" else "see `minizinc --solvers`"
        raise UsageError(f"MiniZinc knows no solver {solver.tag!r}: {advice}") from None
    if solver.flags:
        # Given no model, MiniZinc stops as soon as it has read the flags.
        complaint = _ask_minizinc("--solver", solver.tag, *solver.flags).stderr
        if refused := re.search(r"Unrecognized option or bad format `(.*)'", complaint):
            raise UsageError(f"solver {solver.name!r}: MiniZinc does not accept the flag {refused[1]}")
    minizinc = re.search(r"version ([\w.]+)", _ask_minizinc("--version").stdout)
    return {
        "solver": f"{configuration.get('id')} {configuration.get('version')}",
        "minizinc": minizinc[1] if minizinc else "unknown",
        "pyprop": __version__,
    }


def _ask_minizinc(*arguments: str) -> subprocess.CompletedProcess[str]:
    if shutil.which("minizinc") is None:
        raise UsageError("running cases needs `minizinc`, which is not on PATH")
    command = ["minizinc", *arguments]
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=_PATIENCE_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise UsageError(f"`{shlex.join(command)}` gave no answer in {_PATIENCE_SECONDS} s") from None
