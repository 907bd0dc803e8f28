"""Weighted sums."""

from collections.abc import Callable
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import INT, INTS, VAR_BOOLS, VAR_INT, VAR_INTS, Definition, Kind, same_length
from fzn_pyprop.model.problem import Term, Var

_PAIRED = same_length(0, 1)
_TERMS = ((0, 1),)


def _sum(weights: tuple[int, ...], xs: tuple[int, ...]) -> int:
    return sum([weight * x for weight, x in zip(weights, xs, strict=True)])


def _solved_for(args: tuple[Any, ...], var: Var, domain_of: Callable[[Term], IntSet]) -> IntSet | None:
    """Only a weight of 1 or -1 is sure to divide the rest."""
    terms = [*zip(args[0], args[1], strict=True), (-1, args[2])]
    own = next(weight for weight, term in terms if term is var)
    if abs(own) != 1:
        return None
    rest = [(-own * weight, domain_of(term)) for weight, term in terms if term is not var]
    ends = [(weight * domain.min, weight * domain.max) for weight, domain in rest]
    return IntSet.span(sum(map(min, ends)), sum(map(max, ends)))


def _solution(args: tuple[Any, ...], var: Var, values: list[Any]) -> int:
    own: int = -1 if args[2] is var else args[0][args[1].index(var)]
    total: int = values[2]
    return own * (total - _sum(values[0], values[1]))


_SOLVED = Definition(_solved_for, _solution)


@Kind("int_lin_eq", INTS, VAR_INTS, INT, shape=_PAIRED, unordered=_TERMS, defines=_SOLVED)
@Kind("bool_lin_eq", INTS, VAR_BOOLS, VAR_INT, shape=_PAIRED, unordered=_TERMS, defines=_SOLVED)
def lin_eq(weights: tuple[int, ...], xs: tuple[int, ...], total: int) -> bool:
    return _sum(weights, xs) == total


@Kind("int_lin_le", INTS, VAR_INTS, INT, shape=_PAIRED, unordered=_TERMS)
@Kind("bool_lin_le", INTS, VAR_BOOLS, INT, shape=_PAIRED, unordered=_TERMS)
def lin_le(weights: tuple[int, ...], xs: tuple[int, ...], most: int) -> bool:
    return _sum(weights, xs) <= most


@Kind("int_lin_ne", INTS, VAR_INTS, INT, shape=_PAIRED, unordered=_TERMS)
def lin_ne(weights: tuple[int, ...], xs: tuple[int, ...], excluded: int) -> bool:
    return _sum(weights, xs) != excluded
