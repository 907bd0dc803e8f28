"""How often each value of a cover occurs.

The conditions on sums follow MiniZinc's decompositions. They matter only when the cover repeats a value.
"""

from collections import Counter

from fzn_pyprop.model.kinds.declaration import INTS, VAR_INTS, Kind, same_length

Values = tuple[int, ...]


def _counted(name: str) -> Kind:
    return Kind(name, VAR_INTS, INTS, VAR_INTS, shape=same_length(1, 2), unordered=((0,), (1, 2)))


def _limited(name: str) -> Kind:
    return Kind(name, VAR_INTS, INTS, INTS, INTS, shape=same_length(1, 2, 3), unordered=((0,), (1, 2, 3)))


@_limited("fzn_global_cardinality_low_up")
def within_limits(xs: Values, cover: Values, lows: Values, highs: Values) -> bool:
    occurrences = Counter(xs)
    return all(low <= occurrences[value] <= high for value, low, high in zip(cover, lows, highs, strict=True))


@_limited("fzn_global_cardinality_low_up_closed")
def closed_within_limits(xs: Values, cover: Values, lows: Values, highs: Values) -> bool:
    return set(xs) <= set(cover) and sum(lows) <= len(xs) <= sum(highs) and within_limits(xs, cover, lows, highs)


@_counted("fzn_global_cardinality")
def cardinality(xs: Values, cover: Values, counts: Values) -> bool:
    return sum(counts) <= len(xs) and within_limits(xs, cover, counts, counts)


@_counted("fzn_global_cardinality_closed")
def closed_cardinality(xs: Values, cover: Values, counts: Values) -> bool:
    return set(xs) <= set(cover) and cardinality(xs, cover, counts)
