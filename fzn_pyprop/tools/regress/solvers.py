"""A solver as the user names it, and what MiniZinc knows of it."""

import json
import re
import shlex
import subprocess
from dataclasses import dataclass

from fzn_pyprop import __version__
from fzn_pyprop.system.commands import join_command, split_command
from fzn_pyprop.tools.errors import ToolError, UsageError
from fzn_pyprop.tools.installation import PATIENCE_SECONDS, find_minizinc, version_of


@dataclass(frozen=True)
class Solver:
    """`name` is for results and reports, and `tag` is for `minizinc --solver`."""

    name: str
    tag: str
    flags: tuple[str, ...]


def parse_solver(text: str) -> Solver:
    """From `[NAME=]SOLVER [FLAGS]`. Raises ValueError."""
    named = re.match(r"\s*([\w.+-]+)=", text)
    words = split_command(text[named.end() :] if named else text)
    if not words or not words[0] or words[0].startswith("-"):
        raise ValueError(f"{text!r} does not start with a solver")
    return Solver(named[1] if named else shlex.join(words), words[0], tuple(words[1:]))


def program_for_runs(given: str | None) -> str:
    """Raises UsageError, since any other error's exit status would say that a run has failed."""
    try:
        return find_minizinc(given)
    except ToolError as error:
        raise UsageError(str(error)) from None


def versions_of(solver: Solver, program: str) -> dict[str, str]:
    """On this machine. Raises UsageError if the solver or one of its flags is unknown."""
    try:
        configuration = json.loads(_ask(program, "--solver-json", solver.tag).stdout)
    except ValueError:
        advice = "run `pyprop register`" if solver.tag == "pyprop" else "see `minizinc --solvers`"
        raise UsageError(f"MiniZinc knows no solver {solver.tag!r}: {advice}") from None
    if solver.flags:
        # Given no model, MiniZinc stops as soon as it has read the flags.
        complaint = _ask(program, "--solver", solver.tag, *solver.flags).stderr
        if refused := re.search(r"Unrecognized option or bad format `(.*)'", complaint):
            raise UsageError(f"solver {solver.name!r}: MiniZinc does not accept the flag {refused[1]}")
    return {
        "solver": f"{configuration.get('id')} {configuration.get('version')}",
        "minizinc": ".".join(map(str, version_of(program) or ())) or "unknown",
        "pyprop": __version__,
    }


def _ask(*command: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=PATIENCE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise UsageError(f"`{join_command(*command)}` gave no answer in {PATIENCE_SECONDS} s") from None
