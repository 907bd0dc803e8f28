"""The steps from a model to its explanation. Each leaves the explanation true, so a stop can come at any time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.problem import Model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.conflicts.conflict import Conflict
from fzn_pyprop.search.conflicts.deciding import Decider
from fzn_pyprop.search.conflicts.deletion import Members, Outcome
from fzn_pyprop.tools.errors import ModelError, TimedOut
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
        self._model = Model()
        self._work_of_proof: int | None = None

    def find_conflict(self) -> None:
        """Raises ToolError."""
        with suppress(TimedOut):
            self._begin("reading the model")
            self._model = self._read()
            if self._decide_whole(self._decider.parameters.work_of_a_check) in (None, Outcome.UNDECIDED):
                self._explain()

    def find_correction(self) -> None:
        """After `find_conflict`."""
        if self.explanation.conflict:
            with suppress(TimedOut):
                self._begin("looking for the fewest constraints to drop")
                self._correct(self._decider.parameters.work_of_a_correction if self._deadline == math.inf else None)

    @abstractmethod
    def _read(self) -> Model: ...

    @abstractmethod
    def _located(self, error: InputError) -> ModelError:
        """Of the solver, on the model that was read."""

    @abstractmethod
    def _explain(self) -> None:
        """Of a model that is unsatisfiable, or not easily solved."""

    @abstractmethod
    def _correct(self, work: int | None) -> None: ...

    def _decide_whole(self, work: int | None) -> Outcome | None:
        self._begin("looking for a solution")
        decision = self._decider.decide(self._model, work)
        if decision.outcome is Outcome.SATISFIABLE:
            self.explanation.status = "satisfiable"
        elif decision.outcome is None:
            self._work_of_proof = decision.work
        elif decision.obstacle:
            raise self._located(decision.obstacle)
        return decision.outcome

    def _prove(self, conflict: Conflict) -> bool:
        """A conflict in one corner of a large model is far quicker to prove there."""
        if self._work_of_proof is not None:
            conflict.take_proof(self._work_of_proof)
        conflict.focus()
        if not conflict.is_proved and self._decide_whole(None) is None:
            conflict.take_proof(self._work_of_proof or 0)
        return conflict.is_proved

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
    def _narrowing(self, conflict: Conflict, keep: Callable[[Members], None]) -> Iterator[None]:
        """However the block ends, `keep` puts the smallest conflict in the explanation, if there is one."""

        def tell() -> None:
            self._activity = f"narrowing a conflict of {len(conflict.smallest):,} constraints"

        conflict.on_smaller = tell
        self._activity = "looking for a conflict"
        try:
            yield
        finally:
            if conflict.is_proved:
                keep(conflict.smallest)
                self.explanation.status = "unsatisfiable"
