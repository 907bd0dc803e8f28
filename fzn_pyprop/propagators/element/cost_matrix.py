"""`result = matrix[row, column]` for a constant matrix, reasoning on the result's bounds alone."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, is_lower_bound, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LINEAR, QUEUE, Propagator
from fzn_pyprop.native import I64_MAX, Ptr, Vec, i32, i64, u8

# The payloads of reasons. The first two are also the axes' numbers.
RULES_OUT_ROW: Final[i32] = 0
RULES_OUT_COLUMN: Final[i32] = 1
BOUNDS_RESULT: Final[i32] = 2

# What an explanation knows of a row or column.
GONE: Final[i32] = 0
LEFT: Final[i32] = 1
BLAMED: Final[i32] = 2


@cython.final
@cython.cclass
class Matrix:
    entries: Vec[i64]
    width: i32

    def __init__(self, entries: tuple[int, ...], width: i32) -> None:
        for entry in entries:
            self.entries.push(entry)
        self.width = width


@cython.final
@cython.cclass
class CostLookUp(Propagator):
    """Every row and column that is left has a cell within the result's bounds, and each bound has a cell."""

    matrix: Matrix
    waits: bool
    """It then does nothing before the row or the column is fixed, and passes over other losses of either."""
    entries: Ptr[i64]
    axes: Vec[View]
    """The row and the column, counted from 0."""
    strides: Vec[i32]
    result: View
    partners: Vec[i32]
    """At `2 * place + axis`: where on the other axis that row or column last had a cell within the bounds."""
    cheapest: i32
    """The cell that last supported the lower bound."""
    costliest: i32
    places: Vec[i32]
    flags: Vec[u8]

    def __init__(self, matrix: Matrix, views: list[tuple[int, int]], waits: bool) -> None:
        row, column, result = views
        self.matrix, self.entries, self.waits = matrix, matrix.entries.data, waits
        self.axes.push(as_view(row))
        self.axes.push(as_view(column))
        self.strides.push(matrix.width)
        self.strides.push(1)
        self.result = as_view(result)
        self.partners.resize(2 * max(matrix.width, matrix.entries.size // matrix.width))
        self.priority = LINEAR

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for x in self.axes.each():
            if self.waits:
                self.on_fix(s, x, QUEUE)
            else:
                self.on_change(s, x, QUEUE)
        self.on_bounds(s, self.result, QUEUE)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if self.waits and not (s.is_fixed(self.axes[0]) or s.is_fixed(self.axes[1])):
            return True
        low, high = s.lb(self.result), s.ub(self.result)
        if not (self._filter(s, RULES_OUT_ROW, low, high) and self._filter(s, RULES_OUT_COLUMN, low, high)):
            return False
        if self._supports(s, self.cheapest, low) and self._supports(s, self.costliest, high):
            return True
        return self._bound_result(s, low, high)

    @cython.cfunc
    def _supports(self, s: Store, cell: i32, bound: i64) -> bool:
        width = self.strides[0]
        return (
            self.entries[cell] == bound
            and s.contains(self.axes[0], cell // width)
            and s.contains(self.axes[1], cell % width)
        )

    @cython.cfunc
    def _list_places(self, s: Store, axis: i32) -> None:
        x = self.axes[axis]
        self.places.clear()
        place: i64 = s.lb(x)
        while place <= s.ub(x):
            self.places.push(place)
            place = s.next_value(x, place + 1)

    @cython.cfunc
    def _filter(self, s: Store, axis: i32, low: i64, high: i64) -> bool:
        x, other, stride = self.axes[axis], self.axes[axis ^ 1], self.strides[axis ^ 1]
        listed: bool = False
        place: i64 = s.lb(x)
        while place <= s.ub(x):
            line = self.entries + place * self.strides[axis]
            partner = self.partners[2 * place + axis]
            s.work += 1
            if not (low <= line[partner * stride] <= high and s.contains(other, partner)):
                if not listed:
                    self._list_places(s, axis ^ 1)
                    listed = True
                index: i32 = self.places.size - 1
                while index >= 0 and not low <= line[self.places[index] * stride] <= high:
                    index -= 1
                s.work += (self.places.size - index) >> 3
                if index >= 0:
                    self.partners[2 * place + axis] = self.places[index]
                elif not s.remove(x, place, Reason(self.id, axis)):
                    return False
            place = s.next_value(x, place + 1)
        return True

    @cython.cfunc
    def _bound_result(self, s: Store, low: i64, high: i64) -> bool:
        """If a variable is repeated, no cell may be left; the removals that caused that bring on another run."""
        self._list_places(s, 1)
        least, most = high, low
        row: i64 = s.lb(self.axes[0])
        while row <= s.ub(self.axes[0]):
            s.work += 1 + (self.places.size >> 3)
            for column in self.places.each():
                cell: i32 = row * self.strides[0] + column
                entry = self.entries[cell]
                if low <= entry <= least:
                    least, self.cheapest = entry, cell
                if most <= entry <= high:
                    most, self.costliest = entry, cell
            row = s.next_value(self.axes[0], row + 1)
        reason = Reason(self.id, BOUNDS_RESULT)
        return s.set_lb(self.result, least, reason) and s.set_ub(self.result, most, reason)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload == BOUNDS_RESULT:
            self._explain_bound(s, atom, when)
        else:
            self._explain_line(s, payload, value_in(self.axes[payload], atom), when)

    @cython.cfunc
    def _explain_line(self, s: Store, axis: i32, place: i64, when: i32) -> None:
        """Each cell of the line was out of the result's bounds, or else across a line that was gone."""
        other, stride = self.axes[axis ^ 1], self.strides[axis ^ 1]
        line = self.entries + place * self.strides[axis]
        low = s.lb_at(self.result, when)
        first, last = s.lb_at(other, when), s.ub_at(other, when)
        floor: i64 = -I64_MAX
        ceiling: i64 = I64_MAX
        s.work += 1 + last - first
        for across in range(first, last + 1):
            if s.contained_at(other, across, when):
                if line[across * stride] < low:
                    floor = max(floor, line[across * stride] + 1)
                else:
                    ceiling = min(ceiling, line[across * stride] - 1)
        s.need_lb(self.result, floor)
        s.need_ub(self.result, ceiling)
        floor, ceiling = max(floor, s.root_lb(self.result)), min(ceiling, s.root_ub(self.result))
        self.places.clear()
        for across in range(s.root_lb(other), s.root_ub(other) + 1):
            if floor <= line[across * stride] <= ceiling:
                self.places.push(across)
        self._need_places_absent(s, other, when)

    @cython.cfunc
    def _explain_bound(self, s: Store, atom: Atom, when: i32) -> None:
        """No cell was left between the result's former bound and the new one."""
        lower: bool = is_lower_bound(self.result, atom)
        bound = value_in(self.result, atom)
        low: i64 = s.root_lb(self.result) if lower else bound + 1
        high: i64 = bound - 1 if lower else s.root_ub(self.result)
        # The axis with fewer places left is blamed first, as each of its losses rules out more.
        axis: i32 = self._width_at(s, 1, when) < self._width_at(s, 0, when)
        x, other, stride = self.axes[axis], self.axes[axis ^ 1], self.strides[axis ^ 1]
        first, last = s.root_lb(other), s.root_ub(other)
        self._flag_places(s, other, when)
        self.places.clear()
        for place in range(s.lb_at(x, when), s.ub_at(x, when) + 1):
            if s.contained_at(x, place, when):
                self.places.push(place)
        s.work += (2 + self.places.size) * (last - first) >> 2
        # Cells that were left but lie in the gap were out of the former bound, which is needed just beyond them.
        for place in self.places.each():
            for across in range(first, last + 1):
                entry = self.entries[place * self.strides[axis] + across * stride]
                if self.flags[across] == LEFT and low <= entry <= high:
                    if lower:
                        low = entry + 1
                    else:
                        high = entry - 1
        if lower:
            s.need_lb(self.result, low)
        else:
            s.need_ub(self.result, high)
        for place in self.places.each():
            for across in range(first, last + 1):
                if low <= self.entries[place * self.strides[axis] + across * stride] <= high:
                    self.flags[across] = BLAMED
        self._blame_lines(s, axis, low, high, when)
        self.places.clear()
        for across in range(first, last + 1):
            if self.flags[across] == BLAMED:
                self.places.push(across)
        self._need_places_absent(s, other, when)

    @cython.cfunc
    def _width_at(self, s: Store, axis: i32, when: i32) -> i64:
        return s.ub_at(self.axes[axis], when) - s.lb_at(self.axes[axis], when)

    @cython.cfunc
    def _flag_places(self, s: Store, x: View, when: i32) -> None:
        self.flags.fill(s.root_ub(x) + 1, GONE)
        for place in range(s.lb_at(x, when), s.ub_at(x, when) + 1):
            if s.contained_at(x, place, when):
                self.flags[place] = LEFT

    @cython.cfunc
    def _blame_lines(self, s: Store, axis: i32, low: i64, high: i64, when: i32) -> None:
        """Needs the absence of each line that has a cell of low..high which no blamed line crosses."""
        x, other, stride = self.axes[axis], self.axes[axis ^ 1], self.strides[axis ^ 1]
        if self._width_at(s, axis, when) == 0:
            s.need_value(x, s.lb_at(x, when))
            return
        self.places.clear()
        for place in range(s.root_lb(x), s.root_ub(x) + 1):
            line = self.entries + place * self.strides[axis]
            for across in range(s.root_lb(other), s.root_ub(other) + 1):
                if self.flags[across] != BLAMED and low <= line[across * stride] <= high:
                    self.places.push(place)
                    break
            s.work += self.flags.size >> 3
        self._need_places_absent(s, x, when)

    @cython.cfunc
    def _need_places_absent(self, s: Store, x: View, when: i32) -> None:
        if self.places.size > 1 and s.lb_at(x, when) == s.ub_at(x, when):
            s.need_value(x, s.lb_at(x, when))
        else:
            for place in self.places.each():
                s.need_absent(x, place)
