"""The residue classes that linear equations leave to their variables, as by the Chinese remainder theorem."""

from collections.abc import Mapping
from math import gcd

Classes = dict[int, tuple[int, int]]
"""By a variable's number, (residue, modulus)."""

_LARGEST_MODULUS = 2**200
"""Keeps the cost of a step small."""


def narrow_classes(classes: Classes, weights: Mapping[int, int], total: int) -> bool:
    """Apply `sum(weight * variable) = total`. False if no values of the classes satisfy it."""
    for var in weights:
        classes.setdefault(var, (0, 1))
    for var, weight in weights.items():
        residue, modulus = classes[var]
        period = gcd(*[factor * classes[other][1] for other, factor in weights.items() if other != var])
        if period == 0 or modulus > _LARGEST_MODULUS:
            continue
        # The variable is residue + modulus * steps, where weight * modulus * steps = rest, modulo the period.
        rest = total - sum([factor * classes[other][0] for other, factor in weights.items()])
        common = gcd(weight * modulus, period)
        if rest % common:
            return False
        period //= common
        steps = rest // common * pow(weight * modulus // common, -1, period) % period
        classes[var] = residue + modulus * steps, modulus * period
    return True
