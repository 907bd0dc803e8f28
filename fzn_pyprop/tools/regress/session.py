"""The course of `pyprop regress`: check the input, make the runs that have no result yet, judge, and report."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Protocol

from pydantic import TypeAdapter, ValidationError

from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress import suites
from fzn_pyprop.tools.regress.folders import cases_in
from fzn_pyprop.tools.regress.local import LocalExecutor
from fzn_pyprop.tools.regress.report import as_html
from fzn_pyprop.tools.regress.results import Result, ResultsFile, open_results, read_results
from fzn_pyprop.tools.regress.runs import Run, plan
from fzn_pyprop.tools.regress.solvers import Solver, parse_solver
from fzn_pyprop.tools.regress.tables import as_csv, as_junit
from fzn_pyprop.tools.regress.validation import first_fault
from fzn_pyprop.tools.regress.verdicts import Judgement, Standards, judge_case

_DEFAULT_SECONDS = 60.0
_DEFAULT_MEGABYTES = 4096.0


@dataclass(frozen=True)
class Request:
    """What to run and report. docs/regress.md describes the fields, as flags."""

    source: Path
    solvers: tuple[str, ...]
    results: Path
    fresh: bool
    jobs: int | None
    cluster: str | None
    time_limit: float | None
    memory_limit: float | None
    baseline: Path | None
    slowdown: float
    noise_floor: float
    must_finish: bool
    junit: Path | None
    csv: Path | None
    html: Path | None
    minizinc: str | None = None


class Executor(Protocol):
    def versions_of(self, solver: Solver) -> dict[str, str]: ...
    def perform_all(self, runs: Sequence[Run], record: Callable[[Result], None]) -> None: ...


class Progress(Protocol):
    def warn(self, message: str) -> None: ...

    def running(self, done: int, total: int) -> AbstractContextManager[Callable[[Result], None]]:
        """Surrounds the runs that remain, and gives what to call with each result."""


def regress(request: Request, progress: Progress) -> list[Judgement]:
    """Raises UsageError, or RunError if a cluster fails."""
    _check_numbers(request)
    source = request.source
    suite = suites.Suite(cases_in(source, progress.warn)) if source.is_dir() else suites.read_suite(source)
    solvers = _solvers(request, suite)
    _check_outputs(request, suite)
    seconds = request.time_limit or suite.time_limit or _DEFAULT_SECONDS
    megabytes = request.memory_limit or suite.memory_limit or _DEFAULT_MEGABYTES
    with _executor(request) as executor:
        versions = {solver: executor.versions_of(solver) for solver in solvers}
        runs = [plan(case, solver, versions[solver], seconds, megabytes) for case in suite.cases for solver in solvers]
        baseline = _baseline(request.baseline, runs, progress) if request.baseline else {}
        with open_results(request.results, request.fresh) as file:
            _complete(file, runs, executor, progress)
    standards = Standards(request.slowdown, request.noise_floor, request.must_finish)
    judgements = []
    for case in suite.cases:
        results = [file.latest[case.name, solver.name] for solver in solvers]
        judgements += judge_case(case.expected, results, baseline.get(case.name, ()), standards)
    for path, render in ((request.junit, as_junit), (request.csv, as_csv), (request.html, as_html)):
        if path:
            try:
                path.write_text(render(judgements), encoding="utf-8", newline="")
            except OSError as error:
                raise UsageError(f"{path}: cannot write the report: {error.strerror}") from None
    return judgements


def _check_numbers(request: Request) -> None:
    limits = [
        ("--time-limit", request.time_limit, suites.Seconds),
        ("--memory-limit", request.memory_limit, suites.Megabytes),
    ]
    for flag, value, kind in limits:
        try:
            if value is not None:
                TypeAdapter(kind).validate_python(value)
        except ValidationError as error:
            raise UsageError(f"{flag}: {first_fault(error).cause}") from None
    for flag, value, least in (("--slowdown", request.slowdown, 1), ("--noise-floor", request.noise_floor, 0)):
        if not value >= least:
            raise UsageError(f"{flag}: must be at least {least}, not {value}")


def _solvers(request: Request, suite: suites.Suite) -> Sequence[Solver]:
    try:
        solvers = [parse_solver(text) for text in request.solvers] or suite.solvers or [parse_solver("pyprop")]
    except ValueError as error:
        raise UsageError(f"--solver: {error}") from None
    names = [solver.name for solver in solvers]
    if repeated := [name for name in names if names.count(name) > 1]:
        place = "--solver" if request.solvers else f"{request.source}: top level: key `solvers`"
        raise UsageError(f"{place}: two solvers are called {repeated[0]!r}; name one with NAME=SOLVER")
    return solvers


def _check_outputs(request: Request, suite: suites.Suite) -> None:
    uses = {_identity(path): "a model or its data" for case in suite.cases for path in case.files}
    uses |= {_identity(case.checker): "a checker" for case in suite.cases if case.checker}
    uses[_identity(request.source)] = "the suite"
    if request.baseline:
        uses[_identity(request.baseline)] = "the baseline"
    outputs = {"--results": request.results, "--junit": request.junit, "--csv": request.csv, "--html": request.html}
    for flag, path in outputs.items():
        if path is None:
            continue
        real = _identity(path)
        if real in uses:
            raise UsageError(f"{flag} {path}: this file is also {uses[real]}")
        uses[real] = f"given to {flag}"
        if path.exists() and not path.is_file():
            if flag == "--results":
                raise UsageError(f"{flag} {path}: not a regular file")
            continue  # Opening a pipe only to try it would end its reader.
        try:
            with path.open("ab") if path.exists() else TemporaryFile(dir=path.parent):
                pass
        except OSError as error:
            raise UsageError(f"{flag} {path}: cannot write the file: {error.strerror}") from None


def _identity(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


@contextmanager
def _executor(request: Request) -> Iterator[Executor]:
    if request.cluster is None:
        yield LocalExecutor(request.jobs or 1, request.minizinc)
        return
    if request.jobs:
        raise UsageError("--jobs does not go with --cluster, where each thread of a worker makes one run at a time")
    from fzn_pyprop.search.parallel.connection import connect

    client = connect(request.cluster)
    try:
        from fzn_pyprop.tools.regress.cluster import DaskExecutor

        yield DaskExecutor(client, request.cluster, request.minizinc)
    finally:
        client.close()


def _baseline(path: Path, runs: Sequence[Run], progress: Progress) -> dict[str, list[Result]]:
    """By case. Results for another version of a model or its data say nothing about this one."""
    digests = {run.blank.case: run.blank.case_digest for run in runs}
    usable = {key: old for key, old in read_results(path).items() if digests.get(old.case) == old.case_digest}
    if not usable:
        raise UsageError(f"{path}: the baseline has no result for any of these cases, with their present files")
    checkers = {key: old.checker_digest for key, old in usable.items()}
    if missing := [run.blank for run in runs if checkers.get(run.key) != run.blank.checker_digest]:
        cause = f"{len(missing)} of {len(runs)} runs are new or have changed files, and cannot be compared for speed"
        progress.warn(f"{path}: {cause}; the first is {missing[0].case} with {missing[0].solver}")
    by_case: dict[str, list[Result]] = {}
    for old in usable.values():
        by_case.setdefault(old.case, []).append(old)
    return by_case


def _complete(file: ResultsFile, runs: Sequence[Run], executor: Executor, progress: Progress) -> None:
    digests = {key: result.run_digest for key, result in file.latest.items() if not result.may_be_transient}
    remaining = [run for run in runs if digests.get(run.key) != run.blank.run_digest]
    with progress.running(len(runs) - len(remaining), len(runs)) as show:

        def record(result: Result) -> None:
            file.add(result)
            show(result)

        executor.perform_all(remaining, record)
