"""Reads a solution's values, also of the variables that connectives or tables have replaced."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.search.enumeration import Readout

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.connectives.trees import Forest
    from fzn_pyprop.propagators.context import Context
    from fzn_pyprop.search.tree import Tree


class CompletingReadout:
    def __init__(self, everything: Readout, model: Model, forest: Forest | None, report: list[Var]) -> None:
        self._everything = everything
        self._model = model
        self._forest = forest
        self._report = report

    def values(self) -> list[int]:
        from fzn_pyprop.model.derivation import complete

        values = self._everything.values()
        if self._forest:
            self._forest.complete(values)
        complete(self._model, values)
        return [values[var.index] for var in self._report]


def readout(
    tree: Tree, context: Context, model: Model, forest: Forest | None, report: list[Var]
) -> Readout | CompletingReadout:
    hidden = {var.index for var, _, _ in model.derived} | (forest.hidden_indices() if forest else set())
    if not hidden or hidden.isdisjoint(var.index for var in report):
        return Readout(tree, context.views_of(report))
    everything = Readout(tree, context.views_of((forest.rest if forest else model).variables))
    return CompletingReadout(everything, model, forest, report)
