"""Works out a variable's value from the constraint that defines it."""

from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model, Var


def derive(rule: Constraint, var: Var, domain: IntSet, values: dict[int, int] | list[int]) -> int:
    """Also sets it in `values`. A half reification's Boolean is true wherever it can be."""
    for low, high in reversed(domain.ranges):
        for value in range(high, low - 1, -1):
            values[var.index] = value
            if satisfies(rule, values):
                return value
    raise AssertionError(f"{rule} leaves {var} no value")


def complete(model: Model, values: list[int]) -> None:
    """Put the model's `derived` variables right in a solution. Most are right already."""
    for var, rule, domain in model.derived:
        if rule.half or not satisfies(rule, values):
            derive(rule, var, domain, values)
