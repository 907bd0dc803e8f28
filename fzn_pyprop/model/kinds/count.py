"""How often values occur among variables."""

import operator
from collections.abc import Callable

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import SET, VAR_BOOL, VAR_BOOLS, VAR_INT, VAR_INTS, Kind, function_of_others


def _declare_count(name: str, relation: Callable[[int, int], bool]) -> None:
    defines = function_of_others(2, lambda xs, _: IntSet.span(0, len(xs)), tuple.count) if name == "eq" else None

    @Kind(f"fzn_count_{name}", VAR_INTS, VAR_INT, VAR_INT, unordered=((0,),), defines=defines)
    def count(xs: tuple[int, ...], value: int, limit: int) -> bool:
        return relation(limit, xs.count(value))


_declare_count("eq", operator.eq)
_declare_count("neq", operator.ne)
_declare_count("leq", operator.le)
_declare_count("lt", operator.lt)
_declare_count("geq", operator.ge)
_declare_count("gt", operator.gt)

_AT_MOST_ALL = function_of_others(
    0, lambda xs, _: IntSet.span(0, len(xs)), lambda xs, values: sum(x in values for x in xs)
)
_ONE_TO_ALL = function_of_others(0, lambda xs: IntSet.span(min(1, len(xs)), len(xs)), lambda xs: len(set(xs)))


@Kind("fzn_among", VAR_INT, VAR_INTS, SET, unordered=((1,),), defines=_AT_MOST_ALL)
def among(count: int, xs: tuple[int, ...], values: IntSet) -> bool:
    return count == sum(x in values for x in xs)


@Kind("fzn_nvalue", VAR_INT, VAR_INTS, unordered=((1,),), defines=_ONE_TO_ALL)
def nvalue(count: int, xs: tuple[int, ...]) -> bool:
    return count == len(set(xs))


@Kind("fzn_member_int", VAR_INTS, VAR_INT, unordered=((0,),))
@Kind("fzn_member_bool", VAR_BOOLS, VAR_BOOL, unordered=((0,),))
def member(xs: tuple[int, ...], value: int) -> bool:
    return value in xs
