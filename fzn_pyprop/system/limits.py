"""Calls a function in a child process, within limits on processor time and memory."""

import marshal
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from fzn_pyprop.system import processes, signals
from fzn_pyprop.system.memory import exit_out_of_memory
from fzn_pyprop.system.pipes import close_all, has_data, open_pipe

_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_TO_START = 1.0
"""What a fresh interpreter may take for its imports."""


class LimitReached(Exception):
    pass


class Failed(Exception):
    """The function has raised an error, or its process has crashed."""


def call_within_limits(function: Callable[[], Any], seconds: float, extra_bytes: int) -> Any:
    """The function must be picklable, and its result plain data. Also raises OSError, if no child can be started."""
    if processes.can_fork():
        return _call_in_copy(function, seconds, extra_bytes)
    try:
        interpreter = _idle.pop()
    except IndexError:
        interpreter, seconds = _Interpreter(), seconds + _SECONDS_TO_START
    result = interpreter.call(function, seconds, extra_bytes)
    _idle.append(interpreter)
    return result


def _call_in_copy(function: Callable[[], Any], seconds: float, extra_bytes: int) -> Any:
    with ExitStack() as cleanup:
        ends: list[int] = []
        cleanup.callback(close_all, ends)
        # No handler may raise between the fork and the noting of the child.
        with signals.all_held():
            open_pipe(ends)
            child = processes.fork(partial(_serve_once, function, extra_bytes, ends[1]), runs_foreign_code=True)
            cleanup.callback(processes.end, child)
            os.close(ends.pop())
        return _result(child, ends[0], seconds, extra_bytes)


class _Interpreter:
    """It is slow to start, so it serves call after call, until one fails."""

    def __init__(self) -> None:
        from fzn_pyprop.system.spawning import spawn

        ends: list[int] = []
        try:
            open_pipe(ends)
            open_pipe(ends)
            requests, self._asking, self._answers, answering = ends
            self._child = spawn(_serve_many, [requests, answering])
            ends = [requests, answering]
        finally:
            close_all(ends)

    def call(self, function: Callable[[], Any], seconds: float, extra_bytes: int) -> Any:
        import pickle

        try:
            with open(self._asking, "wb", closefd=False) as stream:
                pickle.dump((function, extra_bytes), stream, pickle.HIGHEST_PROTOCOL)
            return _result(self._child, self._answers, seconds, extra_bytes)
        except BaseException:
            processes.end(self._child)
            close_all([self._asking, self._answers])
            raise


_idle: list[_Interpreter] = []


def _result(child: processes.Child, answers: int, seconds: float, extra_bytes: int) -> Any:
    """The limits count from the first look, since the child may have a past."""
    first = None
    while not has_data(answers, _SECONDS_BETWEEN_LOOKS):
        usage = _usage(child.pid)
        first = first or usage
        if usage[0] - first[0] > seconds or usage[1] - first[1] > extra_bytes:
            raise LimitReached
    with suppress(EOFError, ValueError), open(answers, "rb", closefd=False) as stream:
        return marshal.loads(marshal.load(stream))
    is_short_of_memory = child.wait() in (*processes.OUT_OF_MEMORY_STATUSES, *processes.KILLED_STATUSES)
    raise LimitReached if is_short_of_memory else Failed


def _usage(pid: int) -> tuple[float, int]:
    """Seconds of the processor, and bytes in memory."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return sum(process.cpu_times()[:2]), process.memory_info().rss
    return 0.0, 0


def _serve_once(function: Callable[[], Any], extra_bytes: int, answering: int) -> None:
    _silence()
    _answer(function, extra_bytes, answering)


def _serve_many(requests: int, answering: int) -> None:
    import pickle

    _silence()
    with open(requests, "rb") as stream:
        while True:
            function, extra_bytes = pickle.load(stream)
            _answer(function, extra_bytes, answering)


def _silence() -> None:
    """Nor may it keep its parent's streams open."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for standard in range(3):
        os.dup2(nothing, standard)


def _answer(function: Callable[[], Any], extra_bytes: int, answering: int) -> None:
    _set_limits(extra_bytes)
    try:
        with open(answering, "wb", closefd=False) as stream:
            # Wrapped, since `marshal.load` is slow on many small objects.
            marshal.dump(marshal.dumps(function()), stream)
    except MemoryError:
        exit_out_of_memory()


def _set_limits(extra_bytes: int) -> None:
    """Linux can refuse the memory at once, without waiting for the parent's next look."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError, ValueError), open("/proc/self/statm", "rb") as sizes:
            limit = int(sizes.read().split()[0]) * resource.getpagesize() + extra_bytes
            resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
