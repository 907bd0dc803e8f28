"""`pyprop doctor`: is everything in place for `minizinc --solver pyprop`, and if not, how to mend it."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from fzn_pyprop.system.commands import join_command
from fzn_pyprop.system.folders import minizinc_solver_folder
from fzn_pyprop.tools import registration
from fzn_pyprop.tools.errors import ToolError, UsageError
from fzn_pyprop.tools.installation import PATIENCE_SECONDS, Location, find_minizinc, version_of

_OLDEST_MINIZINC = (2, 6, 4)
_TRIAL = "var 1..9: x; constraint x * x = 49;"


class Finding(NamedTuple):
    fact: str
    remedy: str = ""
    """Empty when all is well."""


def examine(configuration: str, given: Location = None) -> Iterator[Finding]:
    """`configuration` is what should be registered. Stops at the first problem, since each check rests on the last."""
    get_it = "install MiniZinc 2.6.4 or later from https://www.minizinc.org; put it on PATH, or give --minizinc"
    try:
        minizinc = find_minizinc(given)
    except UsageError:
        raise
    except ToolError:
        yield Finding("MiniZinc was not found", get_it)
        return
    numbers = version_of(minizinc)
    version = "version " + ".".join(map(str, numbers or ()))
    if numbers is None or numbers < _OLDEST_MINIZINC:
        yield Finding(f"{minizinc} " + (f"is of {version}, which is too old" if numbers else "does not run"), get_it)
        return
    yield Finding(f"MiniZinc {version} is at {minizinc}")
    finding = _registration(minizinc, configuration)
    yield finding
    if not finding.remedy:
        yield _trial(minizinc)


def _ask(*command: str) -> str:
    """What it prints: on standard output if it succeeds, and else on standard error."""
    try:
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", errors="replace", timeout=PATIENCE_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return done.stderr if done.returncode else done.stdout


def _registration(minizinc: str, configuration: str) -> Finding:
    wanted = json.loads(configuration)
    try:
        solvers = json.loads(_ask(minizinc, "--solvers-json"))
    except ValueError:
        return Finding("MiniZinc cannot list its solvers", "run `minizinc --solvers`, and mend the file that it names")
    files = [Path(solver["extraInfo"]["configFile"]) for solver in solvers if solver["id"] == wanted["id"]]
    if not files:
        return Finding("pyprop is not registered with MiniZinc", "run `pyprop register`")
    for file in files:
        if json.loads(file.read_bytes()) != wanted:
            folder = "" if file.parent == minizinc_solver_folder() else f" --dir {join_command(str(file.parent))}"
            remedy = f"run `pyprop register{folder}`" if file.name == registration.FILE_NAME else "remove that file"
            return Finding(f"{file} is out of date, or is for another installation", remedy)
    return Finding(f"the registration in {files[0]} is current")


def _trial(minizinc: str) -> Finding:
    with TemporaryDirectory(prefix="pyprop-") as folder:
        Path(folder, "trial.mzn").write_text(_TRIAL, encoding="utf-8")
        answer = _ask(minizinc, "--solver", "pyprop", str(Path(folder, "trial.mzn")))
    if "x = 7;" in answer:
        return Finding("`minizinc --solver pyprop` solves a model")
    cause = (answer.strip().splitlines() or ["no answer"])[-1]
    return Finding(
        f"`minizinc --solver pyprop` fails: {cause}", "install pyprop again, or in a checkout run `make build`"
    )
