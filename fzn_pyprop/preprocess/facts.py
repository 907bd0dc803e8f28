"""What an engine has found out about the variables of a model."""

from __future__ import annotations

from collections.abc import Set

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model


class Facts:
    def __init__(self) -> None:
        self.bounds: dict[int, tuple[int, int]] = {}
        """By a variable's index."""
        self.relations: list[Constraint] = []
        """Equations between two variables."""

    def without(self, indices: Set[int]) -> Facts:
        """Those that are about other variables."""
        rest = Facts()
        rest.bounds = {index: ends for index, ends in self.bounds.items() if index not in indices}
        rest.relations = [each for each in self.relations if indices.isdisjoint([var.index for var in each.args[1]])]
        return rest

    def added_to(self, model: Model) -> Model:
        """A copy, in which every domain must be finite."""
        model = model.copy()
        domains = model.domains
        narrowed: dict[tuple[int, tuple[int, int]], IntSet] = {}
        originals = list(domains)  # They must outlive the use of their identities.
        for index, ends in self.bounds.items():
            domain = originals[index]
            assert domain is not None
            if (key := (id(domain), ends)) not in narrowed:
                narrowed[key] = domain & IntSet.span(*ends)
            domains[index] = narrowed[key]
        model.constraints += self.relations
        return model
