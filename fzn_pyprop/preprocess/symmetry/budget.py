"""Counted work, so that whether a group is found does not depend on the machine."""

from collections.abc import Iterator
from contextlib import contextmanager

WORK_PER_STEP = 25
"""A step of detection, a few Python operations, in the unit of the solver's `work` statistic."""


class OverBudget(Exception):
    """The model is too large for the work allowed."""


class Budget:
    def __init__(self, steps: float) -> None:
        self.steps = steps
        """How many are left."""

    def spend(self, steps: float) -> None:
        self.steps -= steps
        if self.steps < 0:
            raise OverBudget

    @contextmanager
    def at_most(self, steps: float) -> Iterator[None]:
        """A tighter limit for work that also takes memory."""
        withheld = max(self.steps - steps, 0)
        self.steps -= withheld
        try:
            yield
        finally:
            self.steps += withheld
