"""What recovery gives: trees of constraints, and the model that is left."""

from __future__ import annotations

from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.problem import Constraint, Model, Term


class BoundLiteral:
    """`term >= value` is `truth`: a Boolean that stays in the model."""

    __slots__ = ("term", "truth", "value")

    def __init__(self, term: Term, value: int, truth: bool) -> None:
        self.term, self.value, self.truth = term, value, truth


class Leaf:
    """The constraint, whatever its control, is `truth`. Nodes that stand for the same Boolean have the same name."""

    __slots__ = ("constraint", "name", "truth")

    def __init__(self, constraint: Constraint, truth: bool, name: int) -> None:
        self.constraint, self.truth, self.name = constraint, truth, name


class Connective:
    """At least k of the children hold."""

    __slots__ = ("children", "k", "name")

    def __init__(self, k: int, children: list[Connective | Leaf | BoundLiteral], name: int) -> None:
        self.k, self.children, self.name = k, children, name


class Hidden:
    """Equivalent two-valued variables that the trees replace."""

    __slots__ = ("meaning", "members", "root")

    def __init__(self, root: int, meaning: list[tuple[Constraint, bool]]) -> None:
        self.root = root
        self.meaning = meaning
        """Constraints, each with the truth that it has where the node holds."""
        self.members: list[tuple[int, int, int]] = []
        """A variable's index, its value where the node does not hold, and its value where it does."""


class Forest:
    def __init__(self, rest: Model) -> None:
        self.rest = rest
        """Without the trees' constraints, and with the hidden variables fixed to values that mean nothing."""
        self.trees: list[tuple[BoundLiteral | None, Connective]] = []
        """Each with the condition, if any, under which it must hold."""
        self.hidden: list[Hidden] = []
        """Children before their parents."""

    def hidden_indices(self) -> set[int]:
        return {index for hidden in self.hidden for index, _, _ in hidden.members}

    def complete(self, values: list[int]) -> None:
        """Put the hidden variables right in a solution of the rest and the trees."""
        for hidden in self.hidden:
            holds = all(satisfies(Constraint(rule.kind, rule.args), values) == truth for rule, truth in hidden.meaning)
            for index, otherwise, value in hidden.members:
                values[index] = value if holds else otherwise
