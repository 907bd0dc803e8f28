"""Ties a child process's life to its parent's."""

import fcntl
import os
import signal
from contextlib import suppress


def die_with_parent(lifeline: int) -> None:
    """`lifeline` is the reading end of a pipe that only the parent holds open.

    However the parent ends, its end closes, and the SIGIO that this sends ends the child, even in compiled code.
    """
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGIO})
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)
    with suppress(BlockingIOError):
        os.read(lifeline, 1)
        os._exit(1)  # The parent has ended already.
