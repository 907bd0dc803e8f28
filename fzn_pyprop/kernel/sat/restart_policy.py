"""When to restart: by the Luby sequence, or when the latest nogoods have a higher LBD than usual."""

import cython

from fzn_pyprop.native import f64, i32, i64


@cython.final
@cython.cclass
class RestartPolicy:
    by_lbd: bool
    is_due: bool
    countdown: i64
    """The conflicts that must pass before the next restart."""
    _luby_unit: i64
    _least_run: i64
    _margin: f64
    _conflicts: i64
    _recent_lbd: f64
    _usual_lbd: f64
    _luby_run: i64
    _luby_length: i64

    def __init__(self, luby_unit: i64, least_run: i64, margin: f64) -> None:
        self._luby_unit = luby_unit
        self._least_run = least_run
        self._margin = margin
        self._luby_run = 1
        self._luby_length = 1
        self.countdown = luby_unit

    @cython.cfunc
    def note_conflict(self, lbd: i32) -> None:
        """Each average is a plain one until it has seen enough to become an exponential one."""
        self._conflicts += 1
        self._recent_lbd += (lbd - self._recent_lbd) / min(self._conflicts, 32)
        self._usual_lbd += (lbd - self._usual_lbd) / min(self._conflicts, 8192)
        self.countdown -= 1
        self.is_due = self.countdown <= 0 and (not self.by_lbd or self._recent_lbd > self._margin * self._usual_lbd)

    @cython.ccall
    def begin_run(self) -> None:
        self.is_due = False
        if self.by_lbd:
            self.countdown = self._least_run
            return
        if (self._luby_run & -self._luby_run) == self._luby_length:
            self._luby_run += 1
            self._luby_length = 1
        else:
            self._luby_length *= 2
        self.countdown = self._luby_unit * self._luby_length
