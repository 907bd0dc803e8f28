"""The steps from a model to its explanation. Each leaves the explanation true, so a stop can come at any time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter

from fzn_pyprop.model.problem import Model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.conflicts.conflict import Conflict
from fzn_pyprop.search.conflicts.deciding import Decider
from fzn_pyprop.search.conflicts.deletion import Outcome
from fzn_pyprop.tools.errors import TimedOut
from fzn_pyprop.tools.explain.explanation import ConstraintInstance, Explanation


class Explainer(ABC):
    """`deadline` is on `time.perf_counter`."""

    def __init__(self, deadline: float, parameters: Parameters | None = None) -> None:
        self.explanation = Explanation()
        self.on_progress: Callable[[str], None] = lambda _: None
        """Told often what is going on."""
        self._deadline = deadline
        self._decider = Decider(parameters or Parameters(), self._pause)
        self._activity = ""

    def find_conflict(self) -> None:
        """Raises ToolError."""
        with suppress(TimedOut):
            self._begin("reading the model")
            model = self._read()
            self._begin("looking for a solution")
            decision = self._decider.decide(model, None)
            if decision.outcome is Outcome.SATISFIABLE:
                self.explanation.status = "satisfiable"
            elif decision.outcome is None:
                self._explain(decision.work)

    def find_correction(self) -> None:
        """After `find_conflict`."""
        if self.explanation.conflict:
            with suppress(TimedOut):
                self._begin("looking for the fewest constraints to drop")
                self._correct(self._decider.parameters.work_of_a_correction if self._deadline == math.inf else None)

    @abstractmethod
    def _read(self) -> Model: ...

    @abstractmethod
    def _explain(self, work_of_proof: int) -> None: ...

    @abstractmethod
    def _correct(self, work: int | None) -> None: ...

    @property
    def _seconds_left(self) -> float | None:
        return None if self._deadline == math.inf else max(self._deadline - perf_counter(), 0.0)

    def _begin(self, activity: str) -> None:
        self._activity = activity
        self._pause()

    def _pause(self) -> None:
        self.on_progress(self._activity)
        if self._seconds_left == 0:
            raise TimedOut("the time limit has passed")

    def _offer(self, drop: list[ConstraintInstance], is_smallest: bool) -> None:
        self.explanation.drop, self.explanation.smallest = drop, is_smallest or len(drop) == 1
        self._activity = f"looking for fewer than {len(drop):,} constraints to drop"

    @contextmanager
    def _narrowing(self, conflict: Conflict, keep: Callable[[], None]) -> Iterator[None]:
        """`keep` puts the conflict in the explanation, however the block ends."""

        def tell() -> None:
            self._activity = f"narrowing a conflict of {len(conflict.smallest):,} constraints"

        conflict.on_smaller = tell
        tell()
        try:
            yield
        finally:
            keep()
