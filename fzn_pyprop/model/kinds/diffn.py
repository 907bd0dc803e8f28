"""Rectangles that do not overlap. As in the standard library, a size may be negative."""

from collections.abc import Iterable
from itertools import combinations

from fzn_pyprop.model.kinds.declaration import VAR_INTS, Kind, same_length

Row = tuple[int, ...]
_ALL = (0, 1, 2, 3)


def _are_apart(rectangles: Iterable[Row]) -> bool:
    return all(
        x + width <= other_x or y + height <= other_y or other_x + other_width <= x or other_y + other_height <= y
        for (x, y, width, height), (other_x, other_y, other_width, other_height) in combinations(rectangles, 2)
    )


@Kind("fzn_diffn", VAR_INTS, VAR_INTS, VAR_INTS, VAR_INTS, shape=same_length(*_ALL), unordered=(_ALL,))
def diffn(*columns: Row) -> bool:
    return _are_apart(zip(*columns, strict=True))


@Kind("fzn_diffn_nonstrict", VAR_INTS, VAR_INTS, VAR_INTS, VAR_INTS, shape=same_length(*_ALL), unordered=(_ALL,))
def diffn_nonstrict(*columns: Row) -> bool:
    return _are_apart(rectangle for rectangle in zip(*columns, strict=True) if rectangle[2] and rectangle[3])
