"""Connectives. The result argument of `and`, `or` and `xor` is the constraint's control, and so no parameter."""

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.kinds.declaration import VAR_BOOL, VAR_BOOLS, VAR_INT, Definition, Kind, each_of_the_other

_SAME = each_of_the_other(lambda domain: domain, lambda other: other)
_OPPOSITE = each_of_the_other(lambda domain: IntSet.span(1 - domain.max, 1 - domain.min), lambda other: 1 - other)
_PARITY = Definition(lambda args, var, domain_of: BOOLEAN, lambda args, var, values: 1 - sum(values[0]) % 2)


@Kind("bool_eq", VAR_BOOL, VAR_BOOL, swappable=(0, 1), defines=_SAME)
@Kind("bool2int", VAR_BOOL, VAR_INT, defines=_SAME)
def bool_eq(a: int, b: int) -> bool:
    return a == b


@Kind("bool_not", VAR_BOOL, VAR_BOOL, swappable=(0, 1), defines=_OPPOSITE)
@Kind("bool_xor", VAR_BOOL, VAR_BOOL, swappable=(0, 1), defines=_OPPOSITE, result="optional")
def bool_ne(a: int, b: int) -> bool:
    return a != b


@Kind("bool_le", VAR_BOOL, VAR_BOOL)
def bool_le(a: int, b: int) -> bool:
    return a <= b


@Kind("bool_lt", VAR_BOOL, VAR_BOOL)
def bool_lt(a: int, b: int) -> bool:
    return a < b


@Kind("bool_and", VAR_BOOL, VAR_BOOL, swappable=(0, 1), result="always")
def bool_and(a: int, b: int) -> bool:
    return bool(a and b)


@Kind("bool_or", VAR_BOOL, VAR_BOOL, swappable=(0, 1), result="always")
def bool_or(a: int, b: int) -> bool:
    return bool(a or b)


@Kind("array_bool_and", VAR_BOOLS, unordered=((0,),), result="always")
def array_bool_and(xs: tuple[int, ...]) -> bool:
    return all(xs)


@Kind("array_bool_or", VAR_BOOLS, unordered=((0,),), result="always")
def array_bool_or(xs: tuple[int, ...]) -> bool:
    return any(xs)


@Kind("array_bool_xor", VAR_BOOLS, unordered=((0,),), defines=_PARITY)
def array_bool_xor(xs: tuple[int, ...]) -> bool:
    return sum(xs) % 2 == 1


@Kind("bool_clause", VAR_BOOLS, VAR_BOOLS, unordered=((0,), (1,)))
def bool_clause(positive: tuple[int, ...], negative: tuple[int, ...]) -> bool:
    return any(positive) or not all(negative)
