"""One case under one solver: what to run, running it, and its result."""

import json
import math
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fzn_pyprop.system.process_trees import AS_ROOT, environment_with_scratch, kill_orphans
from fzn_pyprop.tools.regress import guard, transcript
from fzn_pyprop.tools.regress.cases import Case, absolute, digest, included_by
from fzn_pyprop.tools.regress.checkers import SUFFIXES
from fzn_pyprop.tools.regress.results import Key, Result
from fzn_pyprop.tools.regress.solvers import Solver
from fzn_pyprop.tools.regress.transcript import Transcript

_GRACE_SECONDS = 3
"""MiniZinc itself takes up to 2 s beyond the limit to stop a solver."""
_SECONDS_TO_DRAIN = 5
"""Once the guard has ended. Only a process that escaped it holds the pipes open for longer."""
_ALL_SOLUTIONS_FLAGS = {"-a", "--all", "--all-solutions", "--all-solns", "--all-satisfaction", "--count"}


class Abandoned(Exception):
    """The run was stopped from outside, so it has no result."""


@dataclass(frozen=True)
class Run:
    """`blank` holds what is known beforehand, and is the result of a run that could not be made."""

    files: tuple[Path, ...]
    solver_tag: str
    blank: Result

    @property
    def key(self) -> Key:
        return self.blank.key


def plan(case: Case, solver: Solver, versions: dict[str, str], time_limit: float, memory_limit: float) -> Run:
    counts = case.expected is not None and case.expected.needs_all_solutions
    flags = [*["-a"] * counts, *solver.flags, *case.flags]
    time_limit, memory_limit = case.time_limit or time_limit, case.memory_limit or memory_limit
    # MiniZinc takes one checker, so one that the flags or the data name is the case's.
    words = [*flags, *map(str, case.files)]
    named = [absolute(word) for word in words if word.endswith(SUFFIXES) and os.path.isfile(word)]
    checker = named[-1] if named else case.checker
    checker_digest = digest([checker], ()) if checker else ""
    settings = [versions, float(time_limit), float(memory_limit), *[checker_digest] * bool(checker)]
    blank = Result(
        case=case.name,
        solver=solver.name,
        status="error",
        finished=False,
        method=None,
        objective=None,
        bound=None,
        count=0,
        seconds=0,
        cpu_seconds=0,
        megabytes=0,
        improvements=[],
        statistics={},
        message="",
        versions=versions,
        flags=flags,
        time_limit=time_limit,
        memory_limit=memory_limit,
        started=_now(),
        case_digest=digest(case.files, case.flags),
        run_digest=digest(case.files, [solver.tag, *flags], *settings),
        checker_digest=checker_digest,
    )
    return Run((*case.files, checker) if checker and not named else case.files, solver.tag, blank)


def perform(run: Run, program: str, is_abandoned: Callable[[], bool]) -> Result:
    """Raises Abandoned, once the processes are gone, if `is_abandoned` turns true."""
    blank, said = replace(run.blank, started=_now()), Transcript(bool(run.blank.checker_digest))
    # MiniZinc looks for what a checker includes in the current folder alone.
    folder = next((path.parent for path in run.files if path.name.endswith(SUFFIXES) and included_by(path)), None)
    tag, flags = run.solver_tag, blank.flags
    if folder:
        program, tag = os.path.abspath(program), os.path.abspath(tag) if tag.endswith(".msc") else tag
        flags = [os.path.abspath(word) if os.path.exists(word) else word for word in flags]
    minizinc = [program, "--solver", tag, "--time-limit", str(math.ceil(blank.time_limit * 1000))]
    minizinc += [*transcript.FLAGS, *flags, *map(str, run.files)]
    with TemporaryDirectory(prefix="pyprop-", ignore_cleanup_errors=True) as scratch:
        limits = [str(blank.time_limit + _GRACE_SECONDS), str(blank.memory_limit)]
        with subprocess.Popen(
            [sys.executable, "-P", guard.__file__, scratch, *limits, *minizinc],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env=environment_with_scratch(scratch),
            **AS_ROOT,
        ) as process:
            _listen(process, said, is_abandoned)
        try:
            usage = json.loads(Path(scratch, guard.REPORT).read_bytes())
        except (OSError, ValueError):
            message = said.message() or "the process that watched the run was killed"
            return replace(blank, message=message, rejection=said.checks.rejection)
    return _result(blank, said, usage)


def _listen(process: subprocess.Popen[bytes], said: Transcript, is_abandoned: Callable[[], bool]) -> None:
    assert process.stdout and process.stderr
    readers = [
        threading.Thread(target=_relay, args=(os.dup(stream.fileno()), take), daemon=True)
        for stream, take in ((process.stdout, said.take_stdout), (process.stderr, said.take_stderr))
    ]
    for reader in readers:
        reader.start()
    for reader in readers:
        while reader.is_alive() and process.poll() is None:
            if is_abandoned():
                raise Abandoned
            reader.join(0.1)
    # Closing the guard's input before it has ended would abandon the run.
    if process.wait():
        kill_orphans(process.pid)
    for reader in readers:
        reader.join(_SECONDS_TO_DRAIN)


def _relay(descriptor: int, take: Callable[[bytes], None]) -> None:
    """In a thread, since Windows cannot wait for several pipes. It may outlast the run, so it owns the descriptor."""
    with open(descriptor, "rb", buffering=0) as stream:
        while chunk := stream.read(2**16):
            take(chunk)


def _result(blank: Result, said: Transcript, usage: dict[str, Any]) -> Result:
    count, objective = said.count, said.improvements[-1][1] if said.improvements else None
    if "--count" in blank.flags:
        count, objective = int(said.statistic("solutions") or 0), said.statistic("objective")
    status, remark = "error" if said.checks.failure else said.status or ("satisfied" if count else "unknown"), ""
    if usage["killed_for"] == "memory":
        status, remark = "out_of_memory", f"killed for using more than {blank.memory_limit:g} MB"
    elif usage["killed_for"] == "time":
        remark = f"killed {_GRACE_SECONDS} s after the time limit"
    elif code := usage["code"]:
        ending = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        status, remark = "error", f"MiniZinc {ending}"
    method = str(said.statistics["method"]) if "method" in said.statistics else None
    one_is_enough = objective is None and _ALL_SOLUTIONS_FLAGS.isdisjoint(blank.flags)
    return replace(
        blank,
        status=status,
        finished=one_is_enough if status == "satisfied" else status not in ("unknown", "error", "out_of_memory"),
        method=method,
        objective=objective,
        bound=objective if status == "optimal" else said.statistic("objectiveBound"),
        count=count,
        seconds=round(usage["seconds"], 3),
        cpu_seconds=round(usage["cpu_seconds"], 3),
        megabytes=round(usage["megabytes"], 1),
        improvements=said.improvements,
        statistics=said.statistics,
        message=f"{said.message()}\n{remark}".strip(),
        rejection=said.checks.rejection,
    )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
