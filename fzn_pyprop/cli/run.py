"""One run of the solver, from reading the file to the end of the process."""

from __future__ import annotations

import math
import os
import sys
import time
from typing import NoReturn

from fzn_pyprop.cli.console import OutputLost, Stdout, tell
from fzn_pyprop.cli.flags import Settings
from fzn_pyprop.cli.memory import peak_megabytes
from fzn_pyprop.cli.solutions import SolutionStream, WrongSolution
from fzn_pyprop.cli.watchdog import Stop, Watchdog
from fzn_pyprop.errors import InputError, RunError
from fzn_pyprop.flatzinc import output
from fzn_pyprop.model.loading import load_model, shown_name
from fzn_pyprop.options import Status


class Run:
    """`started` is the reading of `time.perf_counter` from which time counts."""

    def __init__(self, file: str, settings: Settings, started: float) -> None:
        self._file = file
        self._settings = settings
        self._started = started
        self._stdout = Stdout()
        deadline = started + settings.time_limit / 1000 if settings.time_limit else math.inf
        self._watchdog = Watchdog(deadline, self._stdout.keep_up)
        self._stream: SolutionStream | None = None

    def execute(self) -> NoReturn:
        try:
            self._solve_and_conclude()
        except OutputLost as lost:
            self._exit(lost.cause)
        except InputError as error:
            place = shown_name(self._file) + (f":{error.line}" if error.line else "")
            self._exit(f"{place}: {error.cause}")
        except WrongSolution as error:
            self._exit(f"{shown_name(self._file)}: --verify rejected a solution, which is a bug in pyprop: {error}")
        except RunError as error:
            cause = str(error)
        except MemoryError:
            cause = "out of memory"  # Leaving this clause frees the failed step's memory, which the ending may need.
        except Exception as error:
            self._exit(f"{shown_name(self._file)}: a bug in pyprop: {error!r} in {_origin(error)}")
        try:
            if self._stream:
                self._stream.print_best()
        finally:
            self._exit(cause)

    def _solve_and_conclude(self) -> NoReturn:
        try:
            try:
                self._watchdog.start()
                self._solve()
            finally:
                self._watchdog.held = True
        except Stop:
            self._log("stopped")
            # Inside this clause the traceback keeps a half-read model alive; freeing it would delay the end.
            self._conclude()
        self._conclude()

    def _solve(self) -> None:
        model = load_model(self._file)
        self._log(f"read {len(model.variables)} variables and {len(model.constraints)} constraints")
        self._stream = SolutionStream(model, self._settings, self._stdout, self._watchdog)
        self._stream.search(self._log)

    def _conclude(self) -> NoReturn:
        """Print the best solution, the status and the statistics."""
        sys.set_int_max_str_digits(0)  # A count of whole orbits can be that long.
        stream = self._stream
        status, found = Status.UNFINISHED, 0
        if stream:
            stream.print_best()
            status, found = stream.status, stream.solution_count
            for warning in stream.solver.warnings():
                tell("warning", warning)
        self._log(f"search {status.value}, solutions: {found}")
        statistics = self._statistics() if self._settings.statistics else {}
        if self._settings.count:
            statistics["solutions"] = found
        if statistics:
            self._stdout.write(output.format_statistics(statistics))
        if status is Status.COMPLETE:
            self._stdout.write(output.COMPLETE)
        elif status is Status.UNSATISFIABLE:
            self._stdout.write(output.UNSATISFIABLE)
        elif not found:
            self._stdout.write(output.UNKNOWN)
        self._exit()

    def _statistics(self) -> dict[str, int | float | str]:
        solver = self._stream.solver if self._stream else None
        search_started = (solver and solver.search_started) or time.perf_counter()
        statistics: dict[str, int | float | str] = {"initTime": search_started - self._started}
        statistics |= solver.statistics() if solver else {"solveTime": 0.0, "solutions": 0, "nodes": 0, "failures": 0}
        statistics["peakMem"] = peak_megabytes()
        return statistics

    def _log(self, message: str) -> None:
        if self._settings.verbose:
            tell(f"{time.perf_counter() - self._started:.3f} s", message)

    def _exit(self, error: str = "") -> NoReturn:
        """End at once: freeing a large model object by object would take longer than a stop may."""
        try:
            self._stdout.flush()
        except OutputLost as lost:
            error = error or lost.cause
        if error:
            tell("error", error)
        if self._stream:
            self._stream.solver.dismiss_workers()
        os._exit(1 if error else 0)


def _origin(error: Exception) -> str:
    import traceback

    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{os.path.basename(frame.filename)}:{frame.lineno}"
