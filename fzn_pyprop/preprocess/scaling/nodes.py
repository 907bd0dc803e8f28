"""Floats that integers determine, as nodes of an expression graph. Here are the base class and the linear ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import fsum, inf

from fzn_pyprop.model.problem import Var
from fzn_pyprop.preprocess.scaling.grids import ONE, ZERO, approximate, shortened
from fzn_pyprop.preprocess.scaling.integers import NO_SOURCE, Affine, Integers, UnscalableError

Points = tuple[Var, dict[int, Fraction]]
"""An integer, and a float's value for each value that it can take."""
Terms = Sequence[tuple[Fraction, "Node"]]


class Node:
    """The attributes have their first values here, so that the many nodes of a large model cost less to make."""

    suits_the_lp = False
    """If it stays a float, the constraint that defined it serves better than its integer would."""
    inputs: Sequence[Node] = ()
    place = 0
    """Greater than those of its inputs."""
    source = NO_SOURCE
    value: Affine | None = None
    """None while no grid has been found for it."""
    is_exact = False
    low, high = -inf, inf
    """Of its true value, up to rounding."""
    least = 0.0
    """No value but 0 has a smaller magnitude."""
    size = 0.0
    """Of the largest finite term from which it is computed, and so of the errors in its declared bounds."""
    budget = inf
    """If it is not exact, the error that its users can bear."""

    def scale(self, integers: Integers, budget: float) -> Affine:
        """Raises UnscalableError if it cannot."""
        raise NotImplementedError

    def range(self, integers: Integers) -> tuple[float, float]:
        """Asked only if it is not exact."""
        return -inf, inf

    def least_nonzero(self, integers: Integers) -> float:
        value = self.value
        if value is None or (value.var and value.offset):
            return 0.0
        return abs(approximate(value.unit or value.offset)) or inf

    def pass_budget(self) -> None:
        """Half goes to the inputs, and half is for its own rounding."""
        for each in self.inputs:
            each.budget = min(each.budget, self.budget / 2)

    def points(self, integers: Integers) -> Points | None:
        """If it is a function of one integer with few values."""
        value = self.value
        if not self.is_exact or value is None or value.var is None:
            return None
        domain = integers.domain(value.var)
        if domain.size > integers.parameters.most_values_to_tabulate:
            return None
        return value.var, {each: value.unit * each + value.offset for each in domain}

    def reads(self) -> list[Var]:
        """The integers that `evaluate` needs."""
        return []

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        raise NotImplementedError

    def term_size(self) -> float:
        """Its `size`, apart from its own range."""
        return max([each.size for each in self.inputs] + [abs(approximate(self.value.offset)) if self.value else 0.0])

    @property
    def constant(self) -> Fraction | None:
        value = self.value
        return value.offset if self.is_exact and value is not None and value.var is None else None


def value_of(node: Node) -> Affine:
    if node.value is None:
        raise UnscalableError
    return node.value


class Constant(Node):
    def __init__(self, number: Fraction) -> None:
        self.number = number

    def scale(self, integers: Integers, budget: float) -> Affine:
        return Affine(None, ZERO, self.number)

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return self.number


class Multiple(Node):
    """`unit * var + offset`."""

    def __init__(self, var: Var, unit: Fraction = ONE, offset: Fraction = ZERO) -> None:
        self.affine = Affine(var, unit, offset)
        self.var = var

    def scale(self, integers: Integers, budget: float) -> Affine:
        return self.affine

    def reads(self) -> list[Var]:
        return [self.var]

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return self.affine.unit * values[self.var] + self.affine.offset


class Integer(Multiple):
    """Complete at once, since in a large model most nodes are these."""

    suits_the_lp = is_exact = True

    def __init__(self, var: Var, low: float, high: float) -> None:
        self.var = var
        self.value = self.affine = Affine(var)
        self.low, self.high = low, high = float(low), float(high)
        self.least = max(low, -high, 1.0)
        self.size = max(0.0 if low == -inf else abs(low), 0.0 if high == inf else abs(high))


class Linear(Node):
    suits_the_lp = True

    def __init__(self, terms: Terms, offset: Fraction) -> None:
        self.inputs = [node for _, node in terms]
        self.terms = terms
        self.offset = offset

    def scale(self, integers: Integers, budget: float) -> Affine:
        values = [(weight, value_of(node)) for weight, node in self.terms]
        return integers.named(integers.sum(values, self.offset, own_budget(values, budget)))

    def range(self, integers: Integers) -> tuple[float, float]:
        return sum_range(self.terms, self.offset)

    def least_nonzero(self, integers: Integers) -> float:
        if self.is_exact and len(self.terms) > 1:
            return super().least_nonzero(integers)
        # Terms of one sign do not cancel.
        signs = {self.offset > 0} if self.offset else set()
        parts = [abs(approximate(self.offset)) or inf]
        for weight, node in self.terms:
            if factor := approximate(weight):
                signs.update([factor > 0] * (node.high > 0) + [factor < 0] * (node.low < 0))
                parts.append(abs(factor) * node.least)
        return min(parts) if len(signs) < 2 else 0.0

    def pass_budget(self) -> None:
        share_budget(self.terms, self.budget)

    def points(self, integers: Integers) -> Points | None:
        varying = [(weight, node) for weight, node in self.terms if node.constant is None]
        # Only one step back, so that a long chain costs no more than its length.
        if len(varying) == 1 and not isinstance(varying[0][1], Linear) and (found := varying[0][1].points(integers)):
            offset = self.offset + sum([weight * (node.constant or 0) for weight, node in self.terms])
            return found[0], {key: varying[0][0] * entry + offset for key, entry in found[1].items()}
        return super().points(integers)

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        parts = [weight * value for (weight, _), value in zip(self.terms, inputs, strict=True) if value]
        return shortened(sum(parts, self.offset))

    def term_size(self) -> float:
        return max([abs(approximate(self.offset))] + [abs(approximate(w)) * node.size for w, node in self.terms])


def sum_range(terms: Terms, offset: Fraction) -> tuple[float, float]:
    """Rounded outward, since what is left of large terms that cancel may be wrong in every digit."""
    lows, highs = [approximate(offset)], [approximate(offset)]
    for weight, node in terms:
        if factor := approximate(weight):
            lows.append(factor * (node.low if factor > 0 else node.high))
            highs.append(factor * (node.high if factor > 0 else node.low))
    below, above = sum(map(abs, lows)), sum(map(abs, highs))
    return fsum(lows) - 5e-16 * below if below < inf else -inf, fsum(highs) + 5e-16 * above if above < inf else inf


def share_budget(terms: Terms, budget: float) -> None:
    """All inexact terms get the same, and so the same grid. Something is left for rounding the others' weights."""
    inexact = [(weight, node) for weight, node in terms if not node.is_exact]
    if total := sum([abs(approximate(weight)) for weight, _ in inexact]):
        each = budget * (0.95 if len(inexact) == len(terms) else 0.5) / total
        for _, node in inexact:
            node.budget = min(node.budget, each)


def own_budget(values: Sequence[tuple[Fraction, Affine]], budget: float) -> float:
    """What the terms' errors have left."""
    if not budget:
        return 0.0
    spent = sum([abs(approximate(weight)) * value.error for weight, value in values if value.error])
    return max(budget - spent, budget / 100)
