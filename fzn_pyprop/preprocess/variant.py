"""What the pipeline makes of a model, ready to be posted, and the way back from its solutions."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.connectives.trees import Forest
    from fzn_pyprop.preprocess.symmetry.group import Group
    from fzn_pyprop.preprocess.symmetry.structure import Structure


class Variant:
    """The variables of the model as written come first, under their own indices.

    It has that model's satisfiability and optimum. If it is for `enumerating`, it also has every assignment of the
    outputs that its symmetry breaking leaves.
    """

    def __init__(self, model: Model, enumerating: bool = False) -> None:
        self.model = model
        self.enumerating = enumerating
        self.forest: Forest | None = None
        self.broken_order = 1
        """Of the group of symmetries that it breaks."""
        self.dynamic_symmetries: tuple[Group, Structure] | None = None
        """These are left for the search to break."""

    @cached_property
    def hidden(self) -> set[int]:
        """The indices of the variables whose values in the engine mean nothing."""
        return {var.index for var, _, _ in self.model.derived} | (
            self.forest.hidden_indices() if self.forest else set()
        )

    def postsolve(self, values: list[int]) -> list[int]:
        """A solution with the hidden variables put right."""
        if not self.hidden:
            return values
        from fzn_pyprop.model.derivation import complete

        values = values.copy()
        if self.forest:
            self.forest.complete(values)
        complete(self.model, values)
        return values
