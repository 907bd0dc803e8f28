"""The constraint matrix, by rows and by columns, scaled by powers of two.

Its variables are the columns and then a slack for each row, which is minus the row's sum. A column that cannot enter
the basis may be *parked*: its nonzeros move to the ends of their rows, where a pivot row does not look.
"""

from typing import Final

import cython

from fzn_pyprop.lp.simplex.sparse import Lines, Nonzero
from fzn_pyprop.native import Ptr, Struct, Vec, f64, i32, i64, ilogb, ldexp, sqrt, u8

HARMLESS_SPREAD: Final[i32] = 1024
"""Columns are left unscaled while no two weights in a row differ by a greater factor."""
SCALING_PASSES: Final[i32] = 4
GREATEST_COLUMN_SCALE: Final[i32] = 1 << 20


class RowExtent(Struct):
    first: i32
    parked_from: i32
    end: i32


class Magnitudes(Struct):
    least: f64
    greatest: f64


@cython.inline
def power_of_two(value: f64) -> f64:
    """The nearest, by ratio."""
    return ldexp(1, ilogb(value * 1.4142135623730951))


@cython.final
@cython.cclass
class Matrix:
    columns: Lines
    """The twin of a nonzero here is its place in `nonzeros`, and there its offset in the column."""
    rows: Vec[RowExtent]
    nonzeros: Vec[Nonzero]
    scales: Vec[f64]
    """For each variable, what one unit here is in the caller's units."""
    is_parked: Vec[u8]
    ticks: i64
    _factors: Vec[f64]

    def __init__(self) -> None:
        self.columns = Lines()

    @cython.cfunc
    def add_column(self) -> None:
        self.columns.close(self.columns.nonzeros.size, 1)
        self.scales.push(1)
        self.is_parked.push(False)

    @cython.cfunc
    def add_row(self, columns: Ptr[i32], weights: Ptr[f64], count: i32) -> None:
        first: i32 = self.nonzeros.size
        self._push_terms(columns, weights, count, False)
        parked_from: i32 = self.nonzeros.size
        self._push_terms(columns, weights, count, True)
        self.rows.push(RowExtent(first, parked_from, self.nonzeros.size))
        self.scales.push(1)
        self._scale_row(self.rows.size - 1)
        self._copy_to_columns(self.rows.size - 1)
        self.ticks += 100 + 30 * count

    @cython.cfunc
    def _push_terms(self, columns: Ptr[i32], weights: Ptr[f64], count: i32, is_parked: u8) -> None:
        for place in range(count):
            if self.is_parked[columns[place]] == is_parked and weights[place] != 0:
                self.nonzeros.push(Nonzero(weights[place] * self.scales[columns[place]], columns[place], 0))

    @cython.cfunc
    def _scale_row(self, row: i32) -> None:
        """Its greatest weight becomes about 1, or up to 1024 if the least would else be taken for noise."""
        least: f64 = 1e300
        greatest: f64 = 0
        for place in range(self.rows[row].first, self.rows[row].end):
            least = min(least, abs(self.nonzeros[place].value))
            greatest = max(greatest, abs(self.nonzeros[place].value))
        if greatest > 0:
            scale = power_of_two(max(min(greatest, least * 65536), greatest / 1024))
            self.scales[self.columns.lines.size + row] *= scale
            for place in range(self.rows[row].first, self.rows[row].end):
                self.nonzeros[place].value /= scale

    @cython.cfunc
    def _copy_to_columns(self, row: i32) -> None:
        for place in range(self.rows[row].first, self.rows[row].end):
            nonzero = self.nonzeros.at(place)
            nonzero.twin = self.columns.length(nonzero.index)
            self.columns.append(nonzero.index, row, nonzero.value, place)

    @cython.cfunc
    def _rebuild_columns(self) -> None:
        lines = self.columns.lines.data
        for column in range(self.columns.lines.size):
            lines[column].limit = 2  # Room for the next few rows.
        for nonzero in self.nonzeros.each():
            lines[nonzero.index].limit += 1
        total: i32 = 0
        for column in range(self.columns.lines.size):
            lines[column].first = lines[column].end = total
            total += lines[column].limit
            lines[column].limit = total
        self.columns.nonzeros.resize(total)
        for row in range(self.rows.size):
            self._copy_to_columns(row)
        self.ticks += 4 * cython.cast(i64, self.scales.size) + 10 * cython.cast(i64, self.nonzeros.size)

    @cython.cfunc
    def remove_rows(self, is_removed: Ptr[u8]) -> None:
        column_count: i32 = self.columns.lines.size
        kept: i32 = 0
        end: i32 = 0
        for row in range(self.rows.size):
            if not is_removed[row]:
                extent = self.rows[row]
                shift: i32 = extent.first - end
                for place in range(extent.first, extent.end):
                    self.nonzeros[place - shift] = self.nonzeros[place]
                end = extent.end - shift
                self.rows[kept] = RowExtent(extent.first - shift, extent.parked_from - shift, end)
                self.scales[column_count + kept] = self.scales[column_count + row]
                kept += 1
        self.rows.size, self.nonzeros.size, self.scales.size = kept, end, column_count + kept
        self._rebuild_columns()

    @cython.cfunc
    def set_parked(self, column: i32, is_parked: u8) -> None:
        if self.is_parked[column] == is_parked:
            return
        self.is_parked[column] = is_parked
        lines, by_column, by_row = self.columns.lines.data, self.columns.nonzeros.data, self.nonzeros.data
        for place in range(lines[column].first, lines[column].end):
            extent = self.rows.at(by_column[place].index)
            here: i32 = by_column[place].twin
            there: i32 = extent.parked_from - is_parked
            extent.parked_from += 1 - 2 * is_parked
            other = by_row[there]
            by_row[there] = by_row[here]
            by_row[here] = other
            by_column[lines[other.index].first + other.twin].twin = here
            by_column[place].twin = there
        self.ticks += 20 + 12 * self.columns.length(column)

    @cython.cfunc
    def is_badly_scaled(self) -> bool:
        self._factors.fill(self.scales.size, 1)
        self.ticks += 3 * cython.cast(i64, self.nonzeros.size)
        for row in range(self.rows.size):
            extent = self.rows[row]
            found = self._magnitudes(self.nonzeros.data + extent.first, extent.end - extent.first, 0)
            if found.greatest > HARMLESS_SPREAD * found.least:
                return True
        return False

    @cython.cfunc
    def _magnitudes(self, nonzeros: Ptr[Nonzero], count: i32, offset: i32) -> Magnitudes:
        found = Magnitudes(1e300, 0) if count else Magnitudes(1, 1)
        for place in range(count):
            magnitude: f64 = abs(nonzeros[place].value) * self._factors[offset + nonzeros[place].index]
            found = Magnitudes(min(found.least, magnitude), max(found.greatest, magnitude))
        return found

    @cython.cfunc
    def rescale(self) -> None:
        """Geometric scaling: rows and columns in turn get the product of their extreme weights to be 1."""
        column_count: i32 = self.columns.lines.size
        self._factors.fill(self.scales.size, 1)
        for _ in range(SCALING_PASSES):
            for row in range(self.rows.size):
                extent = self.rows[row]
                found = self._magnitudes(self.nonzeros.data + extent.first, extent.end - extent.first, 0)
                self._factors[column_count + row] = 1 / sqrt(found.least * found.greatest)
            for column in range(column_count):
                line = self.columns.lines[column]
                found = self._magnitudes(self.columns.nonzeros.data + line.first, line.end - line.first, column_count)
                scale: f64 = self.scales[column] / sqrt(found.least * found.greatest)
                scale = min(max(scale, 1.0 / GREATEST_COLUMN_SCALE), GREATEST_COLUMN_SCALE)
                self._factors[column] = power_of_two(scale) / self.scales[column]
        for column in range(column_count):
            self.scales[column] *= self._factors[column]
        for place in range(self.nonzeros.size):
            self.nonzeros[place].value *= self._factors[self.nonzeros[place].index]
        for row in range(self.rows.size):
            self._scale_row(row)
        self._rebuild_columns()
        self.ticks += SCALING_PASSES * (40 * cython.cast(i64, self.scales.size) + 6 * self.nonzeros.size)
