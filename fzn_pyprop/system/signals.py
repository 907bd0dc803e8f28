"""Requests to stop, and timers. On Windows the requests are Ctrl-C and Ctrl-Break."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

if sys.platform == "win32":
    from fzn_pyprop.system import windows

    _STOPS = (signal.SIGINT, signal.SIGBREAK)
    _TICK = signal.SIGTERM  # Windows itself never sends it.
    _held: list[int] = []
else:
    _STOPS = (signal.SIGINT, signal.SIGTERM)
    _TICK = signal.SIGALRM


def hold_stops() -> None:
    """They wait for `listen_for_stops`. For a command, whose signals are its own to arrange."""
    if sys.platform == "win32":
        for number in _STOPS:
            signal.signal(number, lambda number, frame: _held.append(number))
        windows.hear_ctrl_c()
    else:
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
        # If whoever started this process ignores the signal, its children would leave no exit status.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)


def listen_for_stops(on_stop: Callable[[int], None]) -> None:
    for number in _STOPS:
        signal.signal(number, lambda number, frame: on_stop(number))
    if sys.platform == "win32":
        while _held:
            on_stop(_held.pop(0))
    else:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)


def die_of_stops() -> None:
    """For a child, whatever it has inherited. On Windows it is ended by its parent alone."""
    if sys.platform != "win32":
        for number in (*_STOPS, signal.SIGXCPU):
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())


def before_dying_of_a_stop(action: Callable[[], None]) -> None:
    """Only in this process, and not in a copy of it."""
    if sys.platform != "win32":
        pid = os.getpid()

        def on_signal(number: int, frame: object) -> None:
            with suppress(Exception):
                if os.getpid() == pid:
                    action()
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

        for number in _STOPS:
            signal.signal(number, on_signal)


def leave_interrupts_to_parent() -> None:
    """One from the keyboard goes to all the processes of a command."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    else:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def all_held() -> Iterator[None]:
    """No handler runs meanwhile, nor ever in a copy of the process that is made meanwhile."""
    if sys.platform == "win32":
        yield
    else:
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
        try:
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def interrupt_writes(seconds: float) -> None:
    """So often, since `Transfer.advance` may otherwise wait for the reader longer than it was told to."""
    if sys.platform != "win32":
        Ticker(lambda: None).repeat(seconds)


class Ticker:
    """Calls `on_tick` in the main thread, as a signal's handler. A process can have only one."""

    def __init__(self, on_tick: Callable[[], None]) -> None:
        signal.signal(_TICK, lambda number, frame: on_tick())
        if sys.platform == "win32":
            self._timer = windows.SignalTimer(_TICK)
        else:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {_TICK})

    def repeat(self, seconds: float) -> None:
        """0 stops it."""
        if sys.platform == "win32":
            self._timer.repeat(seconds)
        else:
            signal.setitimer(signal.ITIMER_REAL, seconds, seconds)
