"""Rows over variables that may have no bounds, and disjunctions of them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

Weights = Mapping[int, int]
"""By a variable's index. None is 0."""


class Relation(NamedTuple):
    """`weights . x <= bound`, or `= bound`."""

    weights: Weights
    bound: int
    is_equation: bool = False

    def excess(self, point: Sequence[int], denominator: int = 1) -> int:
        """By how much a point violates it, times the denominator of the point's coordinates."""
        over = dot(self.weights, point) - self.bound * denominator
        return abs(over) if self.is_equation else max(over, 0)

    def opposite(self) -> "Relation":
        """The sum is above the bound."""
        return Relation(negated(self.weights), -self.bound - 1)


Case = tuple[Relation, ...]
"""All of them hold."""
Disjunction = tuple[Case, ...]


class Effort:
    """A running total of work, which the parts of one computation share."""

    def __init__(self) -> None:
        self.work = 0


def dot(weights: Weights, point: Sequence[int]) -> int:
    return sum([weight * point[index] for index, weight in weights.items()])


def negated(weights: Weights) -> Weights:
    return {index: -weight for index, weight in weights.items()}


def at_most(index: int, value: int) -> Relation:
    return Relation({index: 1}, value)


def at_least(index: int, value: int) -> Relation:
    return Relation({index: -1}, -value)


def equal_to(index: int, value: int) -> Relation:
    return Relation({index: 1}, value, True)
