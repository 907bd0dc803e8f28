"""Stopping on time, and on request, wherever the solver happens to be.

Python runs signal handlers between any two bytecodes, and the compiled kernel runs them every few milliseconds. So a
timer's handler can raise an exception through any phase, and can flush solutions while the search goes on.
"""

import os
import signal
import sys
import time
from collections.abc import Callable
from types import FrameType

_TICK_SECONDS = 0.01
_PATIENCE_SECONDS = 2.0
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stop(BaseException):
    """The time is up, or a signal asked for the end. No `except Exception` on the way out can swallow it."""


class Watchdog:
    """Calls `chore` many times a second, and raises `Stop` once the `deadline` has passed or a signal has come."""

    def __init__(self, deadline: float, chore: Callable[[], None]) -> None:
        self.held = False
        """While true, neither happens. The next tick makes up for it."""
        self._deadline = deadline
        self._chore = chore
        self._signal = 0
        self._signalled_at = 0.0

    def start(self) -> None:
        sys.unraisablehook = self._on_unraisable
        signal.signal(signal.SIGALRM, self._on_tick)
        for number in _STOP_SIGNALS:
            signal.signal(number, self._on_stop_signal)
        signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGALRM, *_STOP_SIGNALS})

    def release(self) -> None:
        """End a hold. A stream of solutions is held most of the time, so ticks alone could miss the gaps."""
        if self._signal or time.perf_counter() >= self._deadline:
            raise Stop
        self.held = False

    def _on_stop_signal(self, number: int, frame: FrameType | None) -> None:
        if not self._signal:
            self._signal, self._signalled_at = number, time.perf_counter()
        self._on_tick(number, frame)

    def _on_tick(self, number: int, frame: FrameType | None) -> None:
        if self.held:
            if self._signal and time.perf_counter() > self._signalled_at + _PATIENCE_SECONDS:
                os._exit(128 + self._signal)  # Nobody is reading the output, so the proper ending will never come.
            return
        self.held = True
        self._chore()
        self.release()

    def _on_unraisable(self, unraisable: "sys.UnraisableHookArgs") -> None:
        """An exception raised inside a finaliser is dropped, so leave it to the next tick to raise ours again."""
        if unraisable.exc_type is MemoryError:
            return  # The step that was running fails too, and that is reported.
        if issubclass(unraisable.exc_type, Exception):
            sys.__unraisablehook__(unraisable)
        else:
            self.held = False
