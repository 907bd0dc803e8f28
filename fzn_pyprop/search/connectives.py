"""Post a model with its connectives watched, where they pay."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.connectives.trees import Forest
    from fzn_pyprop.search.options import Options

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
