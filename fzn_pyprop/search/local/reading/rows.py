"""Linear constraints, clauses and comparisons, each read once."""

from collections.abc import Iterator

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import row_of
from fzn_pyprop.model.problem import Constraint, Term, Var

Domains = dict[Var, IntSet]
Weights = dict[Var, int]
Literal = tuple[Var, bool]


class Row:
    """`control <-> weights . variables  relation  bound`, or `->` when `half`."""

    __slots__ = ("bound", "control", "half", "relation", "weights")

    def __init__(self, constraint: Constraint) -> None:
        row = row_of(constraint.kind, constraint.args)
        self.weights, self.bound = row.collected()
        self.relation: str = row.relation
        self.control: Term = constraint.control
        self.half = constraint.half

    def holds_at(self, total: int) -> bool:
        """Its body, with that sum."""
        return total <= self.bound if self.relation == "<=" else (total == self.bound) == (self.relation == "=")

    def inequalities(self) -> Iterator[tuple[Literal | None, Weights, int]]:
        """Each `weights . variables <= bound` that it implies, with the literal under which it does."""
        for truth in (True,) if self.half else (True, False):
            if isinstance(self.control, Var) or self.control == truth:
                guard = (self.control, truth) if isinstance(self.control, Var) else None
                is_equation = self.relation == ("=" if truth else "!=")
                if is_equation or (self.relation == "<=" and truth):
                    yield guard, self.weights, self.bound
                if is_equation or (self.relation == "<=" and not truth):
                    yield guard, {var: -weight for var, weight in self.weights.items()}, -self.bound - (not is_equation)

    def literals_needed(self, booleans: set[Var]) -> int:
        """If its body is that so many of its literals are true, each of which lowers the sum; otherwise 0."""
        if self.relation != "<=" or not booleans.issuperset(self.weights):
            return 0
        weights = list(self.weights.values())
        ones = weights.count(1)
        return max(ones - self.bound, 0) if ones + weights.count(-1) == len(weights) else 0


def least_sum(weights: Weights, domains: Domains) -> int:
    return sum([weight * (domains[var].min if weight > 0 else domains[var].max) for var, weight in weights.items()])


def without(weights: Weights, left_out: Var) -> Weights:
    return {var: weight for var, weight in weights.items() if var is not left_out}
