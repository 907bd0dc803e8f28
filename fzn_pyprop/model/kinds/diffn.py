"""Rectangles that do not overlap. As in the standard library, a size may be negative."""

from collections.abc import Iterable

from fzn_pyprop.model.kinds.declaration import VAR_INTS, Kind, same_length

Row = tuple[int, ...]
_ALL = (0, 1, 2, 3)


def _are_apart(rectangles: Iterable[Row]) -> bool:
    """A sweep along the axis with more positions, which compares only those that meet on it."""
    boxes = list(rectangles)
    if len({box[0] for box in boxes}) < len({box[1] for box in boxes}):
        boxes = [(y, x, height, width) for x, y, width, height in boxes]
    boxes.sort()
    for place, (x, y, width, height) in enumerate(boxes):
        for later in range(place + 1, len(boxes)):
            other_x, other_y, other_width, other_height = boxes[later]
            if x + width <= other_x:
                break
            if x < other_x + other_width and y < other_y + other_height and other_y < y + height:
                return False
    return True


@Kind("fzn_diffn", VAR_INTS, VAR_INTS, VAR_INTS, VAR_INTS, shape=same_length(*_ALL), unordered=(_ALL,))
def diffn(*columns: Row) -> bool:
    return _are_apart(zip(*columns, strict=True))


@Kind("fzn_diffn_nonstrict", VAR_INTS, VAR_INTS, VAR_INTS, VAR_INTS, shape=same_length(*_ALL), unordered=(_ALL,))
def diffn_nonstrict(*columns: Row) -> bool:
    return _are_apart(rectangle for rectangle in zip(*columns, strict=True) if rectangle[2] and rectangle[3])
