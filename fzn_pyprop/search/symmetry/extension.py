"""A table of symmetries, extended to defined variables. An image is looked up when it is first asked for."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, i32, u8
from fzn_pyprop.search.symmetry.action import AT_MOST, Action, Condition

NO_IMAGE: Final[i32] = -1
UNKNOWN: Final[i32] = -2
MOST_CELLS: Final[i32] = 4_000_000


@cython.final
@cython.cclass
class Extension:
    """The defined points follow those that the action has at the start; see `Definitions`."""

    action: Action
    _first: i32
    _forms: list[Any]
    _points: dict[Any, int]
    _is_posted: Vec[u8]
    _rows: Vec[i32]
    """Where a defined point's images start, or UNKNOWN."""
    _cells: Vec[i32]

    def __init__(self, action: Action, forms: list[Any], points: dict[Any, int]) -> None:
        self.action, self._forms, self._points = action, forms, points
        self._first = action.places.size

    def add_variable(self, view: tuple[int, int] | None) -> None:
        """For each form in turn. A variable that the engine lacks serves only to define others."""
        self.action.add_variable((0, 0) if view is None else view, None)
        self._is_posted.push(view is not None)
        self._rows.push(UNKNOWN)

    def images(self, symmetry: i32) -> list[int]:
        """Of all points."""
        return [self.image(self.action.store, symmetry, point) for point in range(self.action.places.size)]

    @cython.inline
    def image(self, s: Store, symmetry: i32, point: i32) -> i32:
        """A point that the engine has, or NO_IMAGE."""
        image = self._any_image(s, symmetry, point)
        return image if image < self._first or self._is_posted[image - self._first] else NO_IMAGE

    @cython.inline
    def _any_image(self, s: Store, symmetry: i32, point: i32) -> i32:
        if point < self._first:
            return self.action.image(symmetry, Condition(0, point, AT_MOST)).point
        row = self._rows[point - self._first]
        if row != UNKNOWN and self._cells[row + symmetry] != UNKNOWN:
            return self._cells[row + symmetry]
        return self._look_up(s, symmetry, point - self._first)

    @cython.cfunc
    def _look_up(self, s: Store, symmetry: i32, number: i32) -> i32:
        if self._rows[number] == UNKNOWN:
            if self._cells.size > MOST_CELLS:
                return NO_IMAGE
            self._rows[number] = self._cells.size
            for _ in range(self.action.count):
                self._cells.push(UNKNOWN)
        image = self._image_of_form(s, symmetry, number)
        self._cells[self._rows[number] + symmetry] = image
        return image

    @cython.cfunc
    def _image_of_form(self, s: Store, symmetry: i32, number: i32) -> i32:
        operands: tuple[Any, ...] = self._forms[number][1]
        images: list[Any] = []
        moves: bool = False
        s.work += 4 + 2 * len(operands)
        for operand in operands:
            one: i32 = operand[1]
            other: i32 = operand[2]
            first: i32 = self._any_image(s, symmetry, one) if one >= 0 else one
            second: i32 = self._any_image(s, symmetry, other) if other >= 0 else other
            if first < 0 <= one or second < 0 <= other:
                return NO_IMAGE
            if first == one and second == other:
                images.append(operand)
            else:
                moves = True
                is_reversed: bool = second < first and operand[0] == 0
                images.append((0, second, first) if is_reversed else (operand[0], first, second))
        if not moves:
            return self._first + number
        s.work += 20 + 6 * len(operands)
        images.sort()
        image: i32 = self._points.get((self._forms[number][0], tuple(images)), NO_IMAGE)
        return image
