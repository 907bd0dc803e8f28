"""The model's rows, active or not, as capacities that the distances from the root bounds use up."""

import cython

from fzn_pyprop.lp.cuts.inequality import magnitude
from fzn_pyprop.lp.cuts.point import Point, direction_of
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.native import I64_MAX, Struct, Vec, f64, i32, i64


class Use(Struct):
    """Of a capacity by a slot. In the list of either, `index` names the other."""

    weight: i64
    index: i32


class Capacity(Struct):
    """One limit of a row: the distances of its slots, times their positive weights, add up to at most `room`."""

    room: i64
    largest_use: f64
    first: i32
    end: i32


@cython.final
@cython.cclass
class RootRows:
    floors: Vec[i64]
    """By slot: the least value of the column times the direction. These were the root bounds at the last reading."""
    capacities: Vec[Capacity]
    uses: Vec[Use]
    version: i32
    """Counts the readings."""
    _point: Point
    _row_count: i32

    def __init__(self, point: Point) -> None:
        self._point = point

    @cython.inline
    def is_binary(self, slot: i32) -> bool:
        return self.floors[slot] + 1 == -self.floors[slot ^ 1]

    @cython.cfunc
    def refresh(self, rows: Rows) -> None:
        """What was read stays valid, so the rows are read again only once a good many bounds have narrowed."""
        point = self._point
        narrowed: i32 = 0
        for slot in range(self.floors.size):
            if self.floors[slot] != direction_of(slot) * point.origin(slot):
                narrowed += 1
        point.steps += self.floors.size
        if self.version and rows.rows.size == self._row_count and narrowed <= point.column_count >> 4:
            return
        self.version += 1
        self._row_count = rows.rows.size
        self.floors.clear()
        for slot in range(2 * point.column_count):
            self.floors.push(direction_of(slot) * point.origin(slot))
        self.capacities.clear()
        self.uses.clear()
        for index in range(rows.rows.size):
            if rows.rows[index].high != I64_MAX:
                self._read(rows, index, 1, rows.rows[index].high)
            if rows.rows[index].low != -I64_MAX:
                self._read(rows, index, -1, -rows.rows[index].low)
        point.steps += 6 * rows.entries.size

    @cython.cfunc
    def _read(self, rows: Rows, index: i32, sign: i32, limit: i64) -> None:
        """Left out if it cannot be exceeded, or if its numbers come near the end of 64 bits."""
        capacity = Capacity(limit, 0, self.uses.size, 0)
        size: f64 = magnitude(limit)
        all_uses: f64 = 0
        for place in range(rows.rows[index].first, rows.rows[index].end):
            entry = rows.entries[place]
            slot: i32 = 2 * entry.column if sign * entry.weight > 0 else 2 * entry.column + 1
            weight: i64 = magnitude(entry.weight)
            size += abs(cython.cast(f64, entry.weight)) * (1 + abs(cython.cast(f64, self.floors[slot])))
            capacity.room -= weight * self.floors[slot]
            use: f64 = weight * self._point.span(entry.column)
            if use > 0:
                self.uses.push(Use(weight, slot))
                all_uses += use
                capacity.largest_use = max(capacity.largest_use, use)
        capacity.end = self.uses.size
        if size < 1e18 and 0 <= capacity.room < all_uses:
            self.capacities.push(capacity)
        else:
            self.uses.size = capacity.first
