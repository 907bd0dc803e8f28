"""Sorted arrays. A decreasing array arrives reversed."""

from itertools import pairwise

from fzn_pyprop.model.kinds.declaration import VAR_BOOLS, VAR_INTS, Kind


@Kind("pyprop_increasing_int", VAR_INTS)
@Kind("pyprop_increasing_bool", VAR_BOOLS)
def increasing(xs: tuple[int, ...]) -> bool:
    return all(x <= y for x, y in pairwise(xs))


@Kind("pyprop_strictly_increasing_int", VAR_INTS)
def strictly_increasing(xs: tuple[int, ...]) -> bool:
    return all(x < y for x, y in pairwise(xs))
