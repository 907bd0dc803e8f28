"""Turns the floats that integers determine into integers; see docs/float-methods.md."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.scaling.pretest import may_gain

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.scaling.integers import Affine
    from fzn_pyprop.preprocess.scaling.nodes import Node


class Scaled:
    def __init__(self, model: Model, gone: dict[Var, Node] | None = None, objective: Affine | None = None) -> None:
        self.model = model
        """The variables keep their indices."""
        self.has_integer_objective = objective is not None
        """It was a float. A greater integer stands for a greater float."""
        self.printed: list[Var] = []
        """If two of the model's solutions may be printed alike: the written model's variables that are printed."""
        self._gone = gone or {}
        self._objective = objective

    def reader(self, report: list[Var]) -> tuple[list[Var], Callable[[list[int]], list[int]]]:
        """What to read of the scaled model, and from those values the report's, with ranks for floats."""
        floats = [var for var in report if var in self._gone]
        if not floats:
            return report, list
        from fzn_pyprop.preprocess.scaling.reading import Reading

        reading = Reading([self._gone[var] for var in floats], lambda var: var.index >= 0)
        read = list(dict.fromkeys([var for var in report if var not in self._gone] + reading.variables))

        def convert(found: list[int]) -> list[int]:
            values = dict(zip(read, found, strict=True))
            values.update(zip(floats, reading.ranks(values), strict=True))
            return [values[var] for var in report]

        return read, convert

    def bound_of(self, value: int) -> float:
        """No solution whose integer objective is this, or worse, has a better float one."""
        objective = self._objective
        assert objective
        error = objective.error if self.model.maximize else -objective.error
        return float(objective.unit * value + objective.offset) + error

    def value_of(self, objective: float) -> int:
        """The nearest integer objective."""
        from fractions import Fraction

        own = self._objective
        assert own
        return round((Fraction(objective) - own.offset) / own.unit) if own.unit else 0


def scale_floats(model: Model, parameters: Parameters, keeps_ties: bool) -> Scaled:
    """With `keeps_ties` all solutions, or all optimal ones, will be listed.

    Then the objective is scaled only if that is exact, and no free float is put on a grid.
    """
    if not may_gain(model):
        return Scaled(model)
    from fzn_pyprop.preprocess.scaling.discovery import Discovery
    from fzn_pyprop.preprocess.scaling.graph import Graph
    from fzn_pyprop.preprocess.scaling.rewriting import Rewriting

    graph = Graph(model, parameters)
    discovery = Discovery(graph)
    try:
        discovery.run(keeps_ties)
    except OverflowError:
        return Scaled(model)
    rewriting = Rewriting(graph, keeps_ties)
    rewriting.run()
    if discovery.has_grid and model.objective is None and rewriting.moves_hint:
        return scale_floats(model, parameters, True)  # The hint itself may be the one solution that is wanted.
    new = rewriting.model
    is_same = new.constraints == model.constraints and new.domains == model.domains
    if is_same and not rewriting.gone and new.has_floats == model.has_floats:
        return Scaled(model)
    new.is_scaled, new.is_on_grid = True, discovery.has_grid
    scaled = Scaled(new, rewriting.gone, rewriting.objective)
    scaled.printed = model.output_variables() if rewriting.may_repeat else []
    return scaled
