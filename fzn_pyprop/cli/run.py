"""One run of the command, which supervises the search and prints what it reports."""

from __future__ import annotations

import math
import os
import sys
import time
from functools import partial
from typing import NoReturn

from fzn_pyprop.cli.console import TICK_SECONDS, OutputLost, Stdout, log, tell
from fzn_pyprop.cli.flags import Settings
from fzn_pyprop.cli.solutions import task_of
from fzn_pyprop.errors import Defect, InputError, RunError
from fzn_pyprop.flatzinc import output
from fzn_pyprop.options import Status
from fzn_pyprop.supervision.connection import Connection
from fzn_pyprop.supervision.forking import fork_child
from fzn_pyprop.supervision.record import Statistics
from fzn_pyprop.supervision.supervisor import Supervisor
from fzn_pyprop.supervision.task import Task
from fzn_pyprop.system.memory import peak_megabytes
from fzn_pyprop.system.processes import can_fork
from fzn_pyprop.system.signals import listen_for_stops

_PATIENCE_TICKS = round(2 / TICK_SECONDS)
"""With a reader that takes nothing after a signal. Ticks are counted, so that time without the processor is not."""


class Run:
    """`started` is the reading of `time.perf_counter` from which time counts."""

    def __init__(self, file: str, settings: Settings, started: float) -> None:
        self._file = file
        self._settings = settings
        self._started = started
        self._stdout = Stdout(self._while_output_waits)
        self._signal = 0
        self._idle_ticks_before_signal = 0
        self._has_printed = False

    def execute(self) -> NoReturn:
        settings = self._settings
        deadline = self._started + settings.time_limit / 1000 if settings.time_limit else math.inf
        task = task_of(self._file, settings, partial(log, self._started))
        try:
            self._supervisor = Supervisor(task, _start_child, deadline)
        except RunError as error:
            tell("error", str(error))
            os._exit(1)
        listen_for_stops(self._on_stop)
        try:
            self._print_solutions()
            self._conclude()
            cause = self._cause_of(self._supervisor.error)
        except OutputLost as lost:
            cause = lost.cause
        except MemoryError:
            cause = "out of memory"
        if cause:
            tell("error", cause)
        self._exit(1 if cause else 0)

    def _on_stop(self, number: int) -> None:
        self._signal = self._signal or number

    def _print_solutions(self) -> None:
        supervisor = self._supervisor
        while not supervisor.is_over:
            if self._signal:
                supervisor.stop()
            if solutions := supervisor.poll():
                self._stdout.write("".join(solutions))
                self._has_printed = True
            elif not supervisor.is_over:
                self._stdout.check_reader()

    def _while_output_waits(self, idle_ticks: int) -> None:
        if self._signal or self._supervisor.is_late:
            self._supervisor.stop()
        if not self._signal or not idle_ticks:
            self._idle_ticks_before_signal = idle_ticks
        elif idle_ticks - self._idle_ticks_before_signal > _PATIENCE_TICKS:
            self._exit(128 + self._signal)  # Nobody is reading the output, so the proper ending will never come.

    def _conclude(self) -> None:
        """Standard output comes first, since nobody may be reading standard error."""
        sys.set_int_max_str_digits(0)  # A count of whole orbits can be that long.
        supervisor, settings = self._supervisor, self._settings
        record, error = supervisor.record, supervisor.error
        statistics = self._statistics() if settings.statistics else {}
        if settings.count:
            statistics["solutions"] = record.solution_count
        has_searched = not error or (supervisor.is_loaded and not isinstance(error, InputError))
        text = output.format_statistics(statistics) if statistics and has_searched else ""
        if record.status is Status.COMPLETE:
            text += output.COMPLETE
        elif record.status is Status.UNSATISFIABLE:
            text += output.format_comments(record.conflict) + output.format_core(record.core) + output.UNSATISFIABLE
        elif record.status is Status.UNBOUNDED:
            text += output.UNBOUNDED
        elif not (error or self._has_printed or record.solution_count):
            text += output.UNKNOWN
        self._stdout.write(text)

        if supervisor.was_stopped:
            self._log("stopped")
        for warning in record.warnings():
            tell("warning", warning)
        self._log(f"search {record.status.value}, solutions: {record.solution_count}")

    def _statistics(self) -> Statistics:
        record = self._supervisor.record
        searching = record.search_started or record.ended or time.perf_counter()
        megabytes = record.peak_megabytes or peak_megabytes(os.getpid())
        return {"initTime": searching - self._started, **record.statistics(), "peakMem": megabytes}

    def _cause_of(self, error: Exception | None) -> str:
        if not isinstance(error, InputError | Defect):
            return str(error or "")
        name = "<stdin>" if self._file == "-" else self._file
        if isinstance(error, Defect):
            return f"{name}: {error}"
        name = error.file or name
        return f"{name}:{error.line}: {error.cause}" if error.line else f"{name}: {error.cause}"

    def _log(self, message: str) -> None:
        if self._settings.verbose:
            log(self._started, message)

    def _exit(self, status: int) -> NoReturn:
        self._supervisor.close()
        os._exit(status)


def _start_child(task: Task) -> Connection:
    if can_fork(uses_network=bool(task.options.cluster)):
        return fork_child(task)
    from fzn_pyprop.supervision.spawning import spawn_child

    return spawn_child(task)
