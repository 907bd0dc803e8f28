"""The values that the `on_restart` functions have in each run."""

from collections.abc import Sequence
from random import Random

from fzn_pyprop.model.on_restart import Copy, Draw, OnRestart
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.model.ranks import to_float, to_rank

START, UNKNOWN, UNSAT, SAT = 1, 2, 3, 4
"""A run ends at its first solution, so none ends by proving one best, which would be 5."""


class Outputs:
    """One that has nothing to give yet is None, and is left free: a neighbourhood of no solution restricts nothing."""

    def __init__(self, model: Model, seed: int) -> None:
        self.status = START
        self._model = model
        self._rules: OnRestart = model.on_restart
        self._random = Random(seed % 2**64)
        self._last_values: list[int | None] = [None] * len(self._rules.last_values)
        self._solution_values: list[int | None] = [None] * len(self._rules.solution_values)

    def next_values(self) -> list[int | None]:
        """Of `OnRestart.outs`."""
        statuses = [self.status] * len(self._rules.statuses)
        return [*statuses, *self._last_values, *map(self._draw, self._rules.draws), *self._solution_values]

    def note_solution(self, values: list[int]) -> None:
        self.status = SAT
        self._last_values = [self._read(rule, values) for rule in self._rules.last_values]
        self._solution_values = [self._read(rule, values) for rule in self._rules.solution_values]

    def note_last_values(self, values: Sequence[int | None]) -> None:
        self._last_values = [old if new is None else new for old, new in zip(self._last_values, values, strict=True)]

    def _read(self, rule: Copy, values: list[int]) -> int:
        if not isinstance(rule.input, Var):
            return rule.input
        value, domain = values[rule.input.index], self._model.domains[rule.input.index]
        # A float may lie outside by its tolerance, and then no run could have it.
        return min(max(value, domain.min), domain.max) if rule.is_float and domain else value

    def _draw(self, rule: Draw) -> int:
        if not rule.is_float:
            return self._random.randint(rule.low, rule.high)
        share = self._random.random()
        value = to_float(rule.low) * (1 - share) + to_float(rule.high) * share  # Their difference may overflow.
        return min(max(to_rank(value), rule.low), rule.high)
