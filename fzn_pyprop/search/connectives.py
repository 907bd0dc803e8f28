"""Post a model with its connectives watched, where they pay."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.search.enumeration import Readout

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.connectives.trees import Forest
    from fzn_pyprop.propagators.context import Context
    from fzn_pyprop.search.options import Options
    from fzn_pyprop.search.tree import Tree

_FEWEST_CHILDREN = 5
_FEWEST_CHILDREN_WITH_LEARNING = 16


def find_forest(model: Model, options: Options) -> Forest | None:
    if options.connectives == "off" or not options.preprocess:
        return None
    from fzn_pyprop.preprocess.connectives.recovery import recover
    from fzn_pyprop.propagators.logic.table_of_children import CHILDREN

    def pays(k: int, n: int) -> bool:
        """Sleeping children must outnumber watched ones: by far with learning, whose nogoods they make weaker."""
        if options.connectives == "on":
            return True
        if options.learning == "off":
            return n >= _FEWEST_CHILDREN and 4 * k <= n
        return n >= _FEWEST_CHILDREN_WITH_LEARNING and 8 * k <= n

    return recover(model, CHILDREN, pays)


class CompletingReadout:
    """Reads a solution's values where some are of variables that trees have replaced."""

    def __init__(self, tree: Tree, context: Context, forest: Forest, report: list[Var]) -> None:
        self._everything = Readout(tree, context.views_of(forest.rest.variables))
        self._forest = forest
        self._report = report

    def values(self) -> list[int]:
        values = self._everything.values()
        self._forest.complete(values)
        return [values[var.index] for var in self._report]


def readout(tree: Tree, context: Context, forest: Forest | None, report: list[Var]) -> Readout | CompletingReadout:
    if forest and not forest.hidden_indices().isdisjoint(var.index for var in report):
        return CompletingReadout(tree, context, forest, report)
    return Readout(tree, context.views_of(report))
