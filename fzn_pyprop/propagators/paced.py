"""Redundant filtering that runs less often while it finds nothing."""

from typing import Final

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.native import i32, i64

IDLE_RUNS_PER_SKIP: Final[i32] = 4
MOST_IDLE_RUNS: Final[i32] = 512
LONG_RUN: Final[i32] = 100_000
WORK_PER_TURN: Final[i32] = 2000
"""A long run is spread over turns at this rate, whatever it finds, or a descent would take quadratic time."""


@cython.cclass
class Paced(Propagator):
    """Unless `insistent`, skips runs below the root. Another propagator must therefore enforce the constraint."""

    insistent: bool
    idle_runs: i32
    skips_left: i32
    least_skips: i32

    @cython.cfunc
    def filter(self, s: Store) -> bool:
        """Takes the place of `propagate`."""
        return True

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if self.insistent or s.level == 0:
            return self.filter(s)
        if self.skips_left:
            self.skips_left -= 1
            return True
        events, start = s.trail.size, s.work
        consistent = self.filter(s)
        if not consistent:
            self.idle_runs >>= 2
        elif s.trail.size > events:
            self.idle_runs -= (self.idle_runs + 3) >> 2
        else:
            self.idle_runs = min(self.idle_runs + 1, MOST_IDLE_RUNS)
            self.skips_left = self.idle_runs // IDLE_RUNS_PER_SKIP
        if consistent:
            spread: i64 = (s.work - start) // WORK_PER_TURN if s.work - start > LONG_RUN else 0
            self.skips_left += max(self.least_skips, spread)
        return consistent
