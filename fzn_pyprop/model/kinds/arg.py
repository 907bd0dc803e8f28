"""The first place of the greatest or least entry of an array that starts at the index `first`."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import INT, VAR_BOOLS, VAR_INT, VAR_INTS, Kind, function_of_others


def _places(xs: tuple[IntSet, ...], first: IntSet) -> IntSet | None:
    return IntSet.span(first.min, first.min + len(xs) - 1) if xs else None


_GREATEST = function_of_others(2, _places, lambda xs, first: first + xs.index(max(xs)))
_LEAST = function_of_others(2, _places, lambda xs, first: first + xs.index(min(xs)))


@Kind("pyprop_arg_max_int", VAR_INTS, INT, VAR_INT, defines=_GREATEST)
@Kind("pyprop_arg_max_bool", VAR_BOOLS, INT, VAR_INT, defines=_GREATEST)
def arg_max(xs: tuple[int, ...], first: int, index: int) -> bool:
    return bool(xs) and index == first + xs.index(max(xs))


@Kind("pyprop_arg_min_int", VAR_INTS, INT, VAR_INT, defines=_LEAST)
@Kind("pyprop_arg_min_bool", VAR_BOOLS, INT, VAR_INT, defines=_LEAST)
def arg_min(xs: tuple[int, ...], first: int, index: int) -> bool:
    return bool(xs) and index == first + xs.index(min(xs))
