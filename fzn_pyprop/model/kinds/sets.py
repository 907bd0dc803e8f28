"""Relations and operations on sets. No meaning here walks the members, since a constant set may be very wide."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import VAR_INT, VAR_SET, Kind, function_of_others
from fzn_pyprop.model.problem import SetTerm


def _sizes(s: SetTerm) -> IntSet:
    return IntSet.span(s.size, s.size) if isinstance(s, IntSet) else IntSet.span(0, len(s.members))


@Kind("set_in", VAR_INT, VAR_SET)
def set_in(x: int, s: IntSet) -> bool:
    return x in s


@Kind("set_card", VAR_SET, VAR_INT, defines=function_of_others(1, _sizes, lambda s: s.size))
def set_card(s: IntSet, size: int) -> bool:
    return s.size == size


@Kind("set_eq", VAR_SET, VAR_SET, swappable=(0, 1))
def set_eq(a: IntSet, b: IntSet) -> bool:
    return a == b


@Kind("set_ne", VAR_SET, VAR_SET, swappable=(0, 1))
def set_ne(a: IntSet, b: IntSet) -> bool:
    return a != b


@Kind("set_subset", VAR_SET, VAR_SET)
def set_subset(a: IntSet, b: IntSet) -> bool:
    return a & b == a


@Kind("set_superset", VAR_SET, VAR_SET)
def set_superset(a: IntSet, b: IntSet) -> bool:
    return a & b == b


@Kind("set_lt", VAR_SET, VAR_SET)
def set_lt(a: IntSet, b: IntSet) -> bool:
    """Compares sorted lists of members. The set with the least unshared one is less, unless the other ends first."""
    if a == b:
        return False
    first = ((a - b) | (b - a)).min
    if first in a:
        return bool(b) and b.max > first
    return not a or a.max < first


@Kind("set_le", VAR_SET, VAR_SET)
def set_le(a: IntSet, b: IntSet) -> bool:
    return not set_lt(b, a)


@Kind("set_union", VAR_SET, VAR_SET, VAR_SET, swappable=(0, 1))
def set_union(a: IntSet, b: IntSet, c: IntSet) -> bool:
    return a | b == c


@Kind("set_intersect", VAR_SET, VAR_SET, VAR_SET, swappable=(0, 1))
def set_intersect(a: IntSet, b: IntSet, c: IntSet) -> bool:
    return a & b == c


@Kind("set_diff", VAR_SET, VAR_SET, VAR_SET)
def set_diff(a: IntSet, b: IntSet, c: IntSet) -> bool:
    return a - b == c


@Kind("set_symdiff", VAR_SET, VAR_SET, VAR_SET, swappable=(0, 1, 2))
def set_symdiff(a: IntSet, b: IntSet, c: IntSet) -> bool:
    return (a - b) | (b - a) == c
