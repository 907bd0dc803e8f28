"""Runs a library call in a child process, where it can be held to limits, and where a crash does no harm."""

import marshal
import math
import os
import resource
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from fzn_pyprop.lifeline import die_with_parent
from fzn_pyprop.preprocess.symmetry.budget import OverBudget

_EXTRA_BYTES = 2**30
_CHUNK_BYTES = 2**20


class Crashed(OverBudget):
    """The call failed for some other reason than its limits."""


def call_in_child(function: Callable[[], Any], seconds: float) -> Any:
    """The function's result, which must be plain data. Raises OverBudget if it runs out of CPU time or memory."""
    descriptors: list[int] = []
    child = 0
    # No handler may raise between the fork and the noting of the child's number, and none may run in the child.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        descriptors += os.pipe()
        descriptors += os.pipe()
        answer, answering, lifeline, held = descriptors
        child = os.fork()
        if not child:
            os.close(held)
            os.close(answer)
            _serve(function, seconds, answering, lifeline)
        descriptors.remove(answering)
        os.close(answering)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        with suppress(EOFError, ValueError):
            return marshal.loads(b"".join(iter(lambda: os.read(answer, _CHUNK_BYTES), b"")))
        status, child = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), 0
        raise OverBudget if status in (0, -signal.SIGPROF, -signal.SIGKILL) else Crashed
    except OSError:
        raise OverBudget from None
    finally:
        for descriptor in descriptors:
            os.close(descriptor)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if child:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _serve(function: Callable[[], Any], seconds: float, answering: int, lifeline: int) -> NoReturn:
    status = 1
    try:
        die_with_parent(lifeline)
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGPROF})
        for standard in {0, 1, 2} - {answering, lifeline}:
            with suppress(OSError):
                os.close(standard)
        if seconds < math.inf:
            signal.setitimer(signal.ITIMER_PROF, seconds)
        _limit_memory()
        with open(answering, "wb") as stream:
            stream.write(marshal.dumps(function()))
        status = 0
    except MemoryError:
        status = 0
    finally:
        os._exit(status)


def _limit_memory() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError, ValueError), open("/proc/self/statm", "rb") as sizes:
        limit = int(sizes.read().split()[0]) * resource.getpagesize() + _EXTRA_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
