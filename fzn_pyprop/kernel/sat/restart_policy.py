"""When to restart: once the latest nogoods have a higher LBD than usual."""

from typing import Final

import cython

from fzn_pyprop.native import f64, i32, i64
from fzn_pyprop.parameters import Parameters

# How many nogoods the two moving averages reach back over.
RECENT: Final[i32] = 32
USUAL: Final[i32] = 8192


@cython.final
@cython.cclass
class RestartPolicy:
    is_due: bool
    _shortest_run: i64
    _longest_run: i64
    _margin: f64
    _nogoods: i64
    _run_start: i64
    _recent_lbd: f64
    _usual_lbd: f64

    def __init__(self, parameters: Parameters) -> None:
        self._shortest_run = parameters.shortest_run
        self._longest_run = parameters.first_longest_run
        self._margin = parameters.restart_margin

    @cython.ccall
    def note_nogood(self, lbd: i32) -> None:
        """Each average is a plain one until it has seen enough to become an exponential one."""
        self._nogoods += 1
        self._recent_lbd += (lbd - self._recent_lbd) / min(self._nogoods, RECENT)
        self._usual_lbd += (lbd - self._usual_lbd) / min(self._nogoods, USUAL)
        run: i64 = self._nogoods - self._run_start
        self.is_due = run >= self._longest_run + (self._run_start >> 3) or (
            run >= self._shortest_run and self._recent_lbd > self._margin * self._usual_lbd
        )

    @cython.ccall
    def begin_run(self) -> None:
        self.is_due = False
        self._run_start = self._nogoods
