"""The course of `pyprop regress`: check the input, make the runs that have no result yet, judge, and report."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Protocol

import click
from click import UsageError

from fzn_pyprop.cli.console import tell, visible
from fzn_pyprop.cli.regress import suites
from fzn_pyprop.cli.regress.folders import cases_in
from fzn_pyprop.cli.regress.local import ThisMachine
from fzn_pyprop.cli.regress.report import as_html
from fzn_pyprop.cli.regress.results import Result, ResultsFile, open_results, read_results
from fzn_pyprop.cli.regress.runs import Run, plan
from fzn_pyprop.cli.regress.solvers import Solver, parse_solver
from fzn_pyprop.cli.regress.tables import as_csv, as_junit
from fzn_pyprop.cli.regress.verdicts import Judgement, Standards, by_solver, judge_case, tally

_DEFAULT_SECONDS = 60.0
_DEFAULT_MEGABYTES = 4096.0


@dataclass(frozen=True)
class Options:
    """The command line."""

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


class Machines(Protocol):
    def versions_of(self, solver: Solver) -> dict[str, str]: ...
    def perform_all(self, runs: Sequence[Run], record: Callable[[Result], None]) -> None: ...


def regress(options: Options) -> bool:
    """Whether every run passes."""
    _check_numbers(options)
    suite = suites.Suite(cases_in(options.source)) if options.source.is_dir() else suites.read_suite(options.source)
    solvers = _solvers(options, suite)
    _check_outputs(options, suite)
    seconds = options.time_limit or suite.time_limit or _DEFAULT_SECONDS
    megabytes = options.memory_limit or suite.memory_limit or _DEFAULT_MEGABYTES
    with _machines(options) as machines:
        versions = {solver: machines.versions_of(solver) for solver in solvers}
        runs = [plan(case, solver, versions[solver], seconds, megabytes) for case in suite.cases for solver in solvers]
        baseline = _baseline(options.baseline, runs) if options.baseline else {}
        with open_results(options.results, options.fresh) as file:
            _complete(file, options.results, runs, machines)
    standards = Standards(options.slowdown, options.noise_floor, options.must_finish)
    judgements = []
    for case in suite.cases:
        results = [file.latest[case.name, solver.name] for solver in solvers]
        judgements += judge_case(case.expected, results, baseline.get(case.name, ()), standards)
    for path, render in ((options.junit, as_junit), (options.csv, as_csv), (options.html, as_html)):
        if path:
            try:
                path.write_text(render(judgements), encoding="utf-8", newline="")
            except OSError as error:
                raise UsageError(f"{path}: cannot write the report: {error.strerror}") from None
    _print_summary(judgements)
    return not any(judgement.is_failure for judgement in judgements)


def _check_numbers(options: Options) -> None:
    limits = [
        ("--time-limit", options.time_limit, suites.time_limit),
        ("--memory-limit", options.memory_limit, suites.memory_limit),
    ]
    for flag, value, check in limits:
        try:
            if value is not None:
                check(value)
        except ValueError as error:
            raise UsageError(f"{flag}: {error}") from None
    for flag, value, least in (("--slowdown", options.slowdown, 1), ("--noise-floor", options.noise_floor, 0)):
        if not value >= least:
            raise UsageError(f"{flag}: must be at least {least}, not {value}")


def _solvers(options: Options, suite: suites.Suite) -> Sequence[Solver]:
    try:
        solvers = [parse_solver(text) for text in options.solvers] or suite.solvers or [parse_solver("pyprop")]
    except ValueError as error:
        raise UsageError(f"--solver: {error}") from None
    names = [solver.name for solver in solvers]
    if repeated := [name for name in names if names.count(name) > 1]:
        place = "--solver" if options.solvers else f"{options.source}: top level: key `solvers`"
        raise UsageError(f"{place}: two solvers are called {repeated[0]!r}; name one with NAME=SOLVER")
    return solvers


def _check_outputs(options: Options, suite: suites.Suite) -> None:
    uses = {os.path.realpath(path): "a model or its data" for case in suite.cases for path in case.files}
    uses[os.path.realpath(options.source)] = "the suite"
    if options.baseline:
        uses[os.path.realpath(options.baseline)] = "the baseline"
    outputs = {"--results": options.results, "--junit": options.junit, "--csv": options.csv, "--html": options.html}
    for flag, path in outputs.items():
        if path is None:
            continue
        real = os.path.realpath(path)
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


@contextmanager
def _machines(options: Options) -> Iterator[Machines]:
    if options.cluster is None:
        yield ThisMachine(options.jobs or 1)
        return
    if options.jobs:
        raise UsageError("--jobs does not go with --cluster, where each thread of a worker makes one run at a time")
    from fzn_pyprop.search.parallel.connection import connect

    client = connect(options.cluster)
    try:
        from fzn_pyprop.cli.regress.cluster import Cluster

        yield Cluster(client, options.cluster)
    finally:
        client.close()


def _baseline(path: Path, runs: Sequence[Run]) -> dict[str, list[Result]]:
    """By case. Results for another version of a model or its data say nothing about this one."""
    digests = {run.blank.case: run.blank.case_digest for run in runs}
    usable = {key: old for key, old in read_results(path).items() if digests.get(old.case) == old.case_digest}
    if not usable:
        raise UsageError(f"{path}: the baseline has no result for any of these cases, with their present files")
    if missing := [run.blank for run in runs if run.key not in usable]:
        cause = f"{len(missing)} of {len(runs)} runs are new or have changed files, and cannot be compared for speed"
        tell("warning", f"{path}: {cause}; the first is {missing[0].case} with {missing[0].solver}", "pyprop")
    by_case: dict[str, list[Result]] = {}
    for old in usable.values():
        by_case.setdefault(old.case, []).append(old)
    return by_case


def _complete(file: ResultsFile, path: Path, runs: Sequence[Run], machines: Machines) -> None:
    digests = {key: result.run_digest for key, result in file.latest.items()}
    remaining = [run for run in runs if digests.get(run.key) != run.blank.run_digest]
    done = len(runs) - len(remaining)
    if done:
        click.echo(visible(f"{path} has {done} of the {len(runs)} results already; --fresh runs them again"), err=True)
    if not remaining:
        return
    try:
        with _progress(done, len(runs)) as show:

            def record(result: Result) -> None:
                file.add(result)
                show(result)

            machines.perform_all(remaining, record)
    except KeyboardInterrupt:
        click.echo(visible(f"Interrupted. The same command resumes from {path}."), err=True)
        raise click.Abort from None


@contextmanager
def _progress(done: int, total: int) -> Iterator[Callable[[Result], None]]:
    """A bar on a terminal, and in a log a line for each result."""
    if sys.stderr.isatty():
        with click.progressbar(length=total - done, label="Running", show_pos=True, file=sys.stderr) as bar:
            yield lambda _: bar.update(1)
        return

    def log(result: Result) -> None:
        nonlocal done
        done += 1
        line = f"[{done}/{total}] {result.case} [{result.solver}]: {result.status}, {result.seconds:.2f} s"
        click.echo(visible(line), err=True)

    yield log


def _print_summary(judgements: Sequence[Judgement]) -> None:
    for judgement in sorted(judgements, key=lambda judgement: judgement.is_failure):
        if judgement.verdict != "ok":
            verdict = judgement.verdict.upper() if judgement.is_failure else judgement.verdict
            click.echo(visible(f"{verdict}: {judgement.result.case} [{judgement.result.solver}]: {judgement.reason}"))
    for solver, group in by_solver(judgements).items():
        click.echo(visible(f"{solver}: {tally(group)}"))
