"""Variables that take different values."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import SET, VAR_INTS, Kind


@Kind("fzn_all_different_int", VAR_INTS, unordered=((0,),))
def all_different(xs: tuple[int, ...]) -> bool:
    return len(set(xs)) == len(xs)


@Kind("fzn_alldifferent_except", VAR_INTS, SET, unordered=((0,),))
def all_different_except(xs: tuple[int, ...], excepted: IntSet) -> bool:
    return all_different(tuple(x for x in xs if x not in excepted))
