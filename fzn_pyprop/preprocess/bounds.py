"""Finite domains for the integers that were declared without any.

Bounds are inferred where the unconditional constraints imply them, and assumed elsewhere. An assumed bound may cut off
solutions, so nothing is ever inferred from one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.parameters import Parameters

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.intervals import Inference

_NEAR_THE_END = 2**62
_MOST_NAMED = 5


class Box:
    """With `parameters`, the assumed bounds are narrow enough for fast sums. Without, they take in all 64 bits."""

    def __init__(self, model: Model, parameters: Parameters | None) -> None:
        self.model = model
        """With every domain finite."""
        self.assumed: list[Var] = []
        """The variables that have an assumed bound."""
        self._declared = model
        self._limit = INT_MAX
        if all(domain is not None for domain in model.domains):
            return
        self.model = model.copy()
        inference = self._infer(None)
        if inference is None:
            self.model.domains = [IntSet() if domain is None else domain for domain in model.domains]
            return
        self.assumed = inference.beyond(INT_MAX)
        if parameters and self.assumed:
            scaled = parameters.first_box_per_constant * inference.largest_number()
            self._limit = min(max(parameters.first_box, scaled), INT_MAX)
        for var in inference.unbounded:
            low, high = inference.bounds(var)
            self.model.domains[var.index] = IntSet.span(
                -self._limit if low < -INT_MAX else int(low), self._limit if high > INT_MAX else int(high)
            )

    @property
    def is_widest(self) -> bool:
        return self._limit == INT_MAX

    @property
    def names(self) -> str:
        return _names(self.assumed)

    def holds_all_as_good_as(self, objective: int | None) -> bool:
        """Whether no solution with such an objective, or no solution at all, is seen to lie outside."""
        inference = self._infer(objective) if self.assumed else None
        if inference is None:
            return True
        for var in self.assumed:
            (low, high), domain = inference.bounds(var), self.model.domains[var.index]
            if not domain or low < domain.min or high > domain.max:
                return False
        return True

    def at_the_end(self, objective: int | None, best: list[int] | None) -> str:
        """After a search to the end: the names of variables that would go further if integers had more bits."""
        better = None if objective is None else objective + (1 if self._declared.maximize else -1)
        inference = self._infer(better) if self.assumed and self.is_widest else None
        if inference is None or inference.has_diverged:
            return ""
        if objective is None:
            return _names(inference.wholly_beyond(INT_MAX))
        still_open = inference.beyond(INT_MAX)
        return _names([var for var in still_open if best is None or abs(best[var.index]) >= _NEAR_THE_END])

    def _infer(self, objective: int | None) -> Inference | None:
        """None if no solution is that good."""
        from fzn_pyprop.preprocess.intervals import Inference

        model = self._declared
        inference = Inference(model)
        if objective is not None and isinstance(model.objective, Var):
            inference.require_as_good_as(model.objective, objective, model.maximize)
            low, high = inference.bounds(model.objective)
            if low > high:
                return None
        return inference if inference.run() else None


def _names(variables: list[Var]) -> str:
    """The modeller's own come first."""
    names = [var.name for var in sorted(variables, key=lambda var: var.introduced)]
    return ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
