"""Counted work, so that whether a group is found does not depend on the machine."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

WORK_PER_STEP = 50
"""A step of detection, about a microsecond of Python, in the unit of the solver's `work` statistic."""


class OverBudget(Exception):
    """The model is too large for the work allowed."""


class Budget:
    def __init__(self, steps: float) -> None:
        self.steps = steps
        """How many are left."""
        self._granted = steps

    @staticmethod
    def of_work(work: float) -> Budget:
        return Budget(work / WORK_PER_STEP)

    @property
    def work_spent(self) -> int:
        """Of a finite budget. What it refused was not done, and does not count."""
        return int((self._granted - self.steps) * WORK_PER_STEP)

    def grant(self, steps: float) -> None:
        self.steps += steps
        self._granted += steps

    def spend(self, steps: float) -> None:
        if steps > self.steps:
            raise OverBudget
        self.steps -= steps

    @contextmanager
    def at_most(self, steps: float) -> Iterator[None]:
        """A tighter limit for a part of the work."""
        withheld = max(self.steps - steps, 0)
        self.steps -= withheld
        try:
            yield
        finally:
            self.steps += withheld
