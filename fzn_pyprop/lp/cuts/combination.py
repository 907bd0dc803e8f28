"""An integer combination of active rows. With their slacks it is an equation."""

import cython

from fzn_pyprop.lp.cuts.inequality import Inequality, gcd, magnitude
from fzn_pyprop.lp.cuts.point import Point
from fzn_pyprop.native import I64_MAX, Struct, Vec, f64, i32, i64


class Part(Struct):
    multiplier: i64
    row: i32


@cython.final
@cython.cclass
class Combination:
    sum: Inequality
    """It equals its limit once each part's `multiplier * direction * slack` is taken away."""
    parts: Vec[Part]
    _point: Point
    _starts: Vec[i32]
    _pivots: Vec[Part]
    """By column, the rows that may eliminate it, each with the column's weight there."""

    def __init__(self, point: Point, column_count: i32) -> None:
        self.sum = Inequality(column_count)
        self._point = point

    @cython.cfunc
    def clear(self) -> None:
        self.sum.clear()
        self.parts.clear()

    @cython.cfunc
    def add(self, row: i32, multiplier: i64) -> None:
        slack = self._point.slacks[row]
        if slack.direction == 0 or magnitude(multiplier) > (I64_MAX >> 7):
            self.sum.has_overflowed = True
        self.parts.push(Part(multiplier, row))
        self.sum.add_row(self._point.rows, row, multiplier, slack.origin)
        self._point.steps += 4 + 2 * self._point.length(row)

    @cython.cfunc
    def list_pivots(self, longest: i32) -> None:
        """Only a column that is not binary, and lies between its bounds, is worth eliminating."""
        point = self._point
        self._starts.fill(point.column_count + 2, 0)
        for sweep in range(2):
            for row in range(point.rows.rows.size):
                if point.length(row) > longest or point.slacks[row].largest_weight > 1e9:
                    continue
                for place in range(point.rows.rows[row].first, point.rows.rows[row].end):
                    entry = point.rows.entries[place]
                    if point.span(entry.column) < 2 or point.distance(point.nearer_slot(entry.column)) < 1e-6:
                        continue
                    if sweep == 0:
                        self._starts[entry.column + 2] += 1
                    else:
                        self._pivots[self._starts[entry.column + 1]] = Part(entry.weight, row)
                        self._starts[entry.column + 1] += 1
            if sweep == 0:
                for column in range(point.column_count):
                    self._starts[column + 2] += self._starts[column + 1]
                self._pivots.resize(self._starts.last())
        point.steps += 3 * point.rows.entries.size + point.column_count

    @cython.inline
    def has_pivots(self, column: i32) -> bool:
        """Besides the row that brought it in."""
        return self._starts[column + 1] - self._starts[column] > 1

    @cython.cfunc
    def eliminate(self, column: i32, only_adds: bool) -> bool:
        """By the best row that is no part yet. `only_adds` keeps the scale, and the sum at most its limit."""
        point = self._point
        weight: i64 = self.sum.weights[column]
        best = Part(0, -1)
        least: f64 = 1e300
        for place in range(self._starts[column], self._starts[column + 1]):
            pivot = self._pivots[place]
            slack = point.slacks[pivot.row]
            # A row with as much slack as the column has brings the sum no nearer to its bounds.
            loss: f64 = slack.value / magnitude(pivot.multiplier)
            if loss >= point.distance(point.nearer_slot(column)):
                continue
            cost: f64 = 1000 * loss + point.length(pivot.row) * (1 if slack.is_equation else 4)
            if cost >= least or self._has_part(pivot.row):
                continue
            if only_adds:
                is_added: bool = (weight > 0) != (pivot.multiplier > 0)
                if weight % pivot.multiplier or not (slack.is_equation or is_added == (slack.direction < 0)):
                    continue
            best = pivot
            least = cost
        point.steps += 4 * (self._starts[column + 1] - self._starts[column])
        if best.row < 0:
            return False
        divisor: i64 = gcd(magnitude(weight), magnitude(best.multiplier))
        factor: i64 = magnitude(best.multiplier) // divisor
        if factor > 1 and not self._multiply(factor):
            return False
        self.add(best.row, -weight // divisor if best.multiplier > 0 else weight // divisor)
        return not self.sum.has_overflowed

    @cython.cfunc
    def _has_part(self, row: i32) -> bool:
        place: i32 = 0
        while place < self.parts.size and self.parts[place].row != row:
            place += 1
        return place < self.parts.size

    @cython.cfunc
    def _multiply(self, factor: i64) -> bool:
        count: i32 = self.parts.size
        for part in self.parts.each():
            if magnitude(part.multiplier) > (I64_MAX >> 20) // factor:
                return False
        self.clear()
        for place in range(count):
            part = self.parts.data[place]
            self.add(part.row, part.multiplier * factor)
        return True
