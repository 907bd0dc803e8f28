"""What recovery gives: trees of constraints, and the model that is left."""

from __future__ import annotations

from fzn_pyprop.model.checker import body_holds, occurrences, variable_arguments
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
    """At least k of the children hold. `sources` are those of the constraint that said so."""

    __slots__ = ("children", "k", "name", "sources")

    def __init__(
        self, k: int, children: list[Connective | Leaf | BoundLiteral], name: int, sources: tuple[str, ...]
    ) -> None:
        self.k, self.children, self.name, self.sources = k, children, name, sources


class Hidden:
    """Equivalent two-valued variables that the trees replace, and the postsolve step that restores them."""

    __slots__ = ("meaning", "members", "root")

    def __init__(self, root: int, meaning: list[tuple[Constraint, bool]]) -> None:
        self.root = root
        self.meaning = meaning
        """Constraints, each with the truth that it has where the node holds."""
        self.members: list[tuple[int, int, int]] = []
        """A variable's index, its value where the node does not hold, and its value where it does."""

    def reads(self) -> list[int]:
        return [var.index for rule, _ in self.meaning for var in occurrences(variable_arguments(rule))]

    def writes(self) -> list[int]:
        return [index for index, _, _ in self.members]

    def replay(self, values: dict[int, int]) -> None:
        holds = all(body_holds(rule, values) == truth for rule, truth in self.meaning)
        for index, otherwise, value in self.members:
            values[index] = value if holds else otherwise


class Forest:
    def __init__(self, rest: Model) -> None:
        self.rest = rest
        """Without the trees' constraints, and with the hidden variables left to postsolve."""
        self.trees: list[tuple[BoundLiteral | None, Connective]] = []
        """Each with the condition, if any, under which it must hold."""
        self.hidden: list[Hidden] = []
        """Children before their parents."""
