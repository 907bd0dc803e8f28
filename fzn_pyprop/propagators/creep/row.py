"""Linear inequalities over signed variables, with the conditions under which they hold."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import gcd

from fzn_pyprop.kernel.atoms import AT_LEAST

Condition = tuple[int, int, int]
"""An atom: (value, signed variable, kind)."""


def at_least(var: int, value: int) -> Condition:
    return value, var, AT_LEAST


class Row:
    """`sum(weight * var) <= limit`. Weights are positive and coprime, and no variable occurs with both signs.

    The row raises the bound of `var ^ 1` for each of its terms, from the bounds of the others.
    """

    __slots__ = ("_conditions", "_parents", "is_local", "limit", "weights")

    def __init__(
        self,
        weights: dict[int, int],
        limit: int,
        conditions: Sequence[Condition] = (),
        parents: tuple[Row, ...] = (),
        is_local: bool = False,
    ) -> None:
        divisor = gcd(*weights.values())
        if divisor > 1:
            weights, limit = {var: weight // divisor for var, weight in weights.items()}, limit // divisor
        self.weights, self.limit = weights, limit
        self._conditions, self._parents = conditions, parents
        self.is_local: bool = is_local or any([parent.is_local for parent in parents])  # noqa: C419 (faster)
        """It rests on something that no condition names, and so holds only at the present node."""

    def eliminate(self, var: int, other: Row) -> Row:
        """Add up this row, which has `var`, and one that has its negation, so that the variable drops out."""
        mine, theirs = other.weights[var ^ 1], self.weights[var]
        weights = {term: weight * mine for term, weight in self.weights.items()}
        for term, weight in other.weights.items():
            weight = weight * theirs - weights.pop(term ^ 1, 0)
            if weight > 0:
                weights[term] = weights.get(term, 0) + weight
            elif weight < 0:
                weights[term ^ 1] = -weight
        return Row(weights, self.limit * mine + other.limit * theirs, (), (self, other))

    def given(self, bounds: dict[int, int]) -> Row:
        """With some terms replaced by lower bounds, which become conditions."""
        weights = {var: weight for var, weight in self.weights.items() if var not in bounds}
        limit = self.limit - sum([self.weights[var] * bound for var, bound in bounds.items()])
        return Row(weights, limit, [at_least(var, bound) for var, bound in bounds.items()], (self,))

    def conditions(self) -> Sequence[Condition]:
        """Gathered only on demand, since a long cycle would otherwise copy them at each step."""
        if self._parents:
            self._conditions, self._parents = conditions_of([self]), ()
        return self._conditions


def conditions_of(rows: Iterable[Row]) -> list[Condition]:
    pending = list(rows)
    seen = set(pending)
    found: dict[Condition, None] = {}
    while pending:
        row = pending.pop()
        found.update(dict.fromkeys(row._conditions))
        for parent in row._parents:
            if parent not in seen:
                seen.add(parent)
                pending.append(parent)
    return list(found)
