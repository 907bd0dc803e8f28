"""What `pyprop regress` prints."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from fzn_pyprop.cli.console import tell
from fzn_pyprop.printable import visible
from fzn_pyprop.tools.regress.results import Result
from fzn_pyprop.tools.regress.session import Request, regress
from fzn_pyprop.tools.regress.verdicts import by_solver, tally


def run(request: Request) -> bool:
    """Whether every run passes."""
    judgements = regress(request, _StderrProgress(request.results))
    for judgement in sorted(judgements, key=lambda judgement: judgement.is_failure):
        if judgement.verdict != "ok":
            verdict = judgement.verdict.upper() if judgement.is_failure else judgement.verdict
            click.echo(visible(f"{verdict}: {judgement.result.case} [{judgement.result.solver}]: {judgement.reason}"))
    for solver, group in by_solver(judgements).items():
        click.echo(visible(f"{solver}: {tally(group)}"))
    return not any(judgement.is_failure for judgement in judgements)


class _StderrProgress:
    """A bar on a terminal, and in a log a line for each result."""

    def __init__(self, results: Path) -> None:
        self._results = results

    def warn(self, message: str) -> None:
        tell("warning", message, "pyprop")

    @contextmanager
    def running(self, done: int, total: int) -> Iterator[Callable[[Result], None]]:
        def log(result: Result) -> None:
            nonlocal done
            done += 1
            _say(f"[{done}/{total}] {result.case} [{result.solver}]: {result.status}, {result.seconds:.2f} s")

        if done:
            _say(f"{self._results} has {done} of the {total} results already; --fresh runs them again")
        try:
            if sys.stderr.isatty() and done < total:
                with click.progressbar(length=total - done, label="Running", show_pos=True, file=sys.stderr) as bar:
                    yield lambda _: bar.update(1)
            else:
                yield log
        except KeyboardInterrupt:
            _say(f"Interrupted. The same command resumes from {self._results}.")
            raise click.Abort from None


def _say(line: str) -> None:
    click.echo(visible(line), err=True)
