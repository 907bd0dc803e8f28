"""Follows a child to the end of its search or to the deadline, and starts a second one if it fails."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import Any

from fzn_pyprop.errors import Defect, InputError, RunError
from fzn_pyprop.options import Status
from fzn_pyprop.supervision import messages
from fzn_pyprop.supervision.connection import Connection
from fzn_pyprop.supervision.record import Record
from fzn_pyprop.supervision.task import Task, file_stamp
from fzn_pyprop.system import processes
from fzn_pyprop.system.memory import peak_megabytes

_LONGEST_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.1
"""For a child to dismiss its workers. The output does not wait for that."""
_MOST_REMEMBERED_BYTES = 2**23
"""A listing can go on in a second child while all its solutions are remembered, yet memory must not grow with them."""
_ERRORS = {error.__name__: error for error in (InputError, RunError, Defect)}


class Supervisor:
    """Call `poll` until `is_over`, and then `close`. Together, the polls give each solution that was asked for once."""

    def __init__(self, task: Task, start: Callable[[Task], Connection], deadline: float) -> None:
        """`deadline` is on `time.perf_counter`."""
        self.record = Record()
        self.is_over = False
        self.is_loaded = False
        self.is_waiting = False
        """The child searches on when `resume` is called."""
        self.was_stopped = False
        self.error: Exception | None = None
        self._task = task
        self._start = start
        self._deadline = deadline
        self._stamp: tuple[int, ...] | None = None
        self._lists = False
        self._lists_classes = False
        self._has_given = False
        self._listed_bytes = 0
        self._solutions: list[Any] = []
        self._child = self._new_child()

    @property
    def is_late(self) -> bool:
        return perf_counter() >= self._deadline

    @property
    def is_listing(self) -> bool:
        """Its solutions are not improvements on each other."""
        return self._lists

    @property
    def is_counting(self) -> bool:
        return self._task.count

    def poll(self) -> list[Any]:
        """The next solutions, if any come within a few hundredths of a second."""
        if self.is_late:
            self.stop()
        child, is_last = self._child, self.was_stopped
        # After a stop, one read takes all that the pipe holds.
        for encoded in child.receive(0 if is_last else min(self._deadline - perf_counter(), _LONGEST_POLL_SECONDS)):
            if child is self._child and not self.is_over:
                self._take(encoded)
        if child is self._child and not self.is_over:
            if is_last:
                self._end()
            elif child.is_silent:
                self._after_exit(child.close(self._grace_seconds))
        solutions, self._solutions = self._solutions, []
        return solutions

    def resume(self) -> None:
        if self.is_waiting and not self.is_late:
            self.is_waiting = False
            self._child.resume()

    def stop(self) -> None:
        """Ends the search without waiting for anything. The next poll is the last."""
        if self.was_stopped or self.is_over:
            return
        self.was_stopped = True
        self.record.ended = perf_counter()
        process = self._child.process
        if self._task.statistics:
            self.record.peak_megabytes = max(self.record.peak_megabytes, peak_megabytes(process.pid))
        if self._grace_seconds:
            process.terminate()
        else:
            process.kill()

    def close(self) -> None:
        """Leaves no process behind. The system may take a while to free a large one."""
        self.stop()
        self.is_over = True
        self._child.close(self._grace_seconds)

    @property
    def _grace_seconds(self) -> float:
        return _GRACE_SECONDS if self._task.options.workers > 1 else 0.0

    def _new_child(self) -> Connection:
        try:
            return self._start(self._task)
        except OSError as error:
            raise RunError(f"cannot start the search: {error.strerror}") from None

    def _take(self, encoded: bytes) -> None:
        record, task = self.record, self._task
        kind, *content = messages.decode(encoded)
        if kind == messages.LISTED:
            self._give(content[0])
            record.solution_count += len(content[0])
            self._remember(encoded)
        elif kind == messages.IMPROVED:
            record.best, record.objective, record.goal_values = content
            if not self._lists:
                record.solution_count += 1
                if task.each_improvement:
                    self._give([record.best])
        elif kind == messages.COUNTED:
            record.solution_count = max(record.solution_count, content[0])
        elif kind == messages.PROGRESS:
            record.note_progress(*content)
        elif kind == messages.SOURCE:
            task.source += content
        elif kind == messages.LOADED:
            self._stamp, self._lists, self._lists_classes, record.index_sets = content
            self.is_loaded = True
        elif kind == messages.CORE:
            record.status, record.core = Status.UNSATISFIABLE, content[0]
        elif kind == messages.CONFLICT:
            record.status, record.conflict = Status.UNSATISFIABLE, content[0]
        elif kind == messages.WAITING:
            self.is_waiting = True
        elif kind == messages.ENDED:
            record.status = Status(content[0])
            self._end()
        else:
            error = _ERRORS.get(content[0], RunError)(*content[1])
            # One process can do without local workers, but a cluster that was asked for is not dropped.
            # Nor may a second search hide what the check against a known solution has found.
            if type(error) is RunError and not (task.options.cluster or task.options.known_solution):
                self._recover(error)
            else:
                self._end(error)

    def _give(self, solutions: list[Any]) -> None:
        self._solutions += solutions
        self._has_given = True

    def _remember(self, encoded: bytes) -> None:
        self._listed_bytes += len(encoded)
        if self._listed_bytes <= _MOST_REMEMBERED_BYTES:
            self._task.listed.append(encoded)
        else:
            self._task.listed.clear()

    def _after_exit(self, status: int) -> None:
        if status in processes.STOPPED_STATUSES:
            self.was_stopped = True
            self._end()
        elif status in processes.OUT_OF_MEMORY_STATUSES:
            self._recover(MemoryError("out of memory"))
        elif status in processes.KILLED_STATUSES:
            self._recover(MemoryError("out of memory, or killed by another process"))
        else:
            self._recover(RunError(f"the search crashed with {processes.in_words(status)}"))

    def _recover(self, error: Exception) -> None:
        if self.was_stopped or not self._can_restart():
            self._end(None if self.was_stopped else error)
            return
        self._child.close(self._grace_seconds)
        task = self._task
        task.options.essential_only, task.options.workers, task.options.cluster = True, 1, ""
        task.known_objective, task.known_goal_values = self.record.objective, self.record.goal_values
        try:
            self._child = self._new_child()
        except RunError:
            self._end(error)
        else:
            self.is_waiting = False
            self.record.note_restart(f"{error}; the search was started again with one engine and no optional passes")

    def _can_restart(self) -> bool:
        task = self._task
        if task.options.essential_only or not self.is_loaded or self.record.status is Status.UNSATISFIABLE:
            return False
        if not task.source and file_stamp(task.file) != self._stamp:
            return False
        # Another search might choose other representatives of the classes that are already listed.
        return self._listed_bytes <= (0 if self._lists_classes else _MOST_REMEMBERED_BYTES)

    def _end(self, error: Exception | None = None) -> None:
        record = self.record
        self.is_over, self.error = True, error
        record.ended = record.ended or perf_counter()
        if record.best is not None and not self._has_given and not self._task.count:
            self._give([record.best])
