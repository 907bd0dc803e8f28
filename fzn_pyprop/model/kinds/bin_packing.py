"""Weighted items in bins. Where the bins have an array, the last argument is the number of its first bin."""

from collections import Counter
from typing import Any

from fzn_pyprop.model.kinds.declaration import INT, INTS, VAR_INTS, Kind, same_length

Row = tuple[int, ...]
_ITEMS = ((1, 2),)


def _shape(*args: Any) -> str | None:
    if min(args[2], default=0) < 0:
        return f"the weights must not be negative, but one is {min(args[2])}"
    return same_length(1, 2)(*args)


def _loads(bins: Row, weights: Row) -> Counter[int]:
    loads: Counter[int] = Counter()
    for chosen, weight in zip(bins, weights, strict=True):
        loads[chosen] += weight
    return loads


@Kind("fzn_bin_packing", INT, VAR_INTS, INTS, shape=_shape, unordered=_ITEMS)
def bin_packing(capacity: int, bins: Row, weights: Row) -> bool:
    return all(load <= capacity for load in _loads(bins, weights).values())


@Kind("pyprop_bin_packing_capa", INTS, VAR_INTS, INTS, INT, shape=_shape, unordered=_ITEMS)
def bin_packing_capa(capacities: Row, bins: Row, weights: Row, first: int) -> bool:
    loads = _loads(bins, weights)
    fits = all(loads[number] <= capacity for number, capacity in enumerate(capacities, first))
    return fits and all(0 <= chosen - first < len(capacities) for chosen in bins)


@Kind("pyprop_bin_packing_load", VAR_INTS, VAR_INTS, INTS, INT, shape=_shape, unordered=_ITEMS)
def bin_packing_load(loads: Row, bins: Row, weights: Row, first: int) -> bool:
    return sum(loads) == sum(weights) and bin_packing_capa(loads, bins, weights, first)
