"""Sparse Gaussian elimination of a basis: slacks, then singletons, then Markowitz's rule with threshold pivoting."""

from typing import Final

import cython

from fzn_pyprop.lp.simplex.sparse import Line, Lines, negligible
from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, f64, i32, i64

SEARCHED_LINES: Final[i32] = 4
"""Looking at more rows and columns for a pivot saves little fill."""


class Pivot(Struct):
    value: f64
    row: i32
    variable: i32
    column: i32
    """Among the basic columns that are no slacks, or -1."""


class Link(Struct):
    previous: i32
    following: i32


@cython.inline
def singular_below() -> f64:
    return 1e-12


@cython.final
@cython.cclass
class Buckets:
    """Items by a count, in circular lists. The head of each list comes after all the items."""

    links: Vec[Link]
    size: i32

    @cython.cfunc
    def reset(self, size: i32, highest_count: i32) -> None:
        self.size = size
        self.links.resize(size + highest_count + 1)
        for head in range(size, self.links.size):
            self.links[head] = Link(head, head)

    @cython.inline
    def insert(self, item: i32, count: i32) -> None:
        head: i32 = self.size + count
        following: i32 = self.links[head].following
        self.links[item] = Link(head, following)
        self.links[head].following = self.links[following].previous = item

    @cython.inline
    def remove(self, item: i32) -> None:
        link = self.links[item]
        self.links[link.previous].following = link.following
        self.links[link.following].previous = link.previous


@cython.final
@cython.cclass
class Elimination:
    pivots: Vec[Pivot]
    """In order. A dependent column has none, and a row that is left over has its slack."""
    ranks: Vec[i32]
    """The place of each row among the pivots."""
    slack_count: i32
    """So many pivots at the start are those of slacks."""
    ticks: i64
    _variables: Vec[i32]
    """Of each column."""
    _counts: Vec[i32]
    """Of each column's nonzeros in rows without a pivot, while singletons are taken; -1 once it has its own."""
    _row_counts: Vec[i32]
    _singletons: Vec[i32]
    _columns: Lines
    _rows: Lines
    """What is still to be eliminated. The rows' values are not kept up."""
    _nucleus_from: i32
    """The first rank that is no singleton's."""
    _above: Lines
    """For each column, the nucleus's part of U."""
    _below: Lines
    """For each pivot of the nucleus, its column of L."""
    _column_buckets: Buckets
    _row_buckets: Buckets
    _peaks: Vec[f64]
    """The greatest magnitude in each column, or -1 if that is not known."""
    _multipliers: Vec[f64]
    _seen_in: Vec[i32]

    def __init__(self) -> None:
        self._columns, self._rows, self._above, self._below = Lines(), Lines(), Lines(), Lines()
        self._column_buckets, self._row_buckets = Buckets(), Buckets()

    @cython.cfunc
    def run(self, matrix: Lines, row_count: i32, basis: Ptr[Vec[i32]], lower: Lines, upper: Lines) -> None:
        """The matrix is by columns, and the slacks are numbered after those. L and U come by columns, in ranks."""
        self._take_slacks(matrix, row_count, basis)
        self.slack_count = self.pivots.size
        self._take_column_singletons()
        self._take_row_singletons()
        self._nucleus_from = self.pivots.size
        if self.pivots.size < row_count:
            self._eliminate_nucleus()
            for row in range(row_count):
                if self.ranks[row] < 0:
                    self._record(Pivot(1, row, matrix.lines.size + row, -1))
        self._write(matrix, lower, upper)
        self.ticks += 300 + 25 * row_count + 60 * self._variables.size

    @cython.inline
    def _record(self, pivot: Pivot) -> None:
        self.ranks[pivot.row] = self.pivots.size
        self.pivots.push(pivot)
        if pivot.column >= 0:
            self._counts[pivot.column] = -1

    @cython.cfunc
    def _take_slacks(self, matrix: Lines, row_count: i32, basis: Ptr[Vec[i32]]) -> None:
        self.pivots.clear()
        self.ranks.fill(row_count, -1)
        self._variables.clear()
        for variable in basis[0].each():
            if variable >= matrix.lines.size:
                self._record(Pivot(1, variable - matrix.lines.size, variable, -1))
            else:
                self._variables.push(variable)
        columns, nonzeros, ranks = self._columns, matrix.nonzeros.data, self.ranks.data
        columns.clear()
        self._counts.clear()
        for variable in self._variables.each():
            first: i32 = columns.nonzeros.size
            for place in range(matrix.lines[variable].first, matrix.lines[variable].end):
                if ranks[nonzeros[place].index] < 0:
                    columns.nonzeros.push(nonzeros[place])
            columns.close(first, 1)
            self._counts.push(columns.nonzeros.size - first)
            self.ticks += 10 * matrix.length(variable)
        self._rows.transpose(columns, row_count)
        self.ticks += 10 * columns.nonzeros.size

    @cython.cfunc
    def _take_column_singletons(self) -> None:
        columns, rows, counts = self._columns, self._rows, self._counts.data
        for column in range(self._counts.size):
            if counts[column] == 1:
                self._singletons.push(column)
        while self._singletons.size:
            column = self._singletons.pop()
            if counts[column] != 1:
                continue
            place: i32 = columns.lines[column].first
            while self.ranks[columns.nonzeros[place].index] >= 0:
                place += 1
            nonzero = columns.nonzeros[place]
            if abs(nonzero.value) < singular_below():
                continue
            for place in range(rows.lines[nonzero.index].first, rows.lines[nonzero.index].end):
                other = rows.nonzeros[place].index
                counts[other] -= 1
                if counts[other] == 1:
                    self._singletons.push(other)
            self._record(Pivot(nonzero.value, nonzero.index, self._variables[column], column))

    @cython.cfunc
    def _take_row_singletons(self) -> None:
        columns, rows = self._columns, self._rows
        self._row_counts.resize(self.ranks.size)
        counts = self._row_counts.data
        for row in range(self.ranks.size):
            counts[row] = rows.length(row) if self.ranks[row] < 0 else 0
            if counts[row] == 1:
                self._singletons.push(row)
        while self._singletons.size:
            row = self._singletons.pop()
            if counts[row] != 1:
                continue
            place: i32 = rows.lines[row].first
            while self._counts[rows.nonzeros[place].index] < 0:
                place += 1
            nonzero = rows.nonzeros[place]
            if abs(nonzero.value) < singular_below():
                continue
            for place in range(columns.lines[nonzero.index].first, columns.lines[nonzero.index].end):
                other = columns.nonzeros[place].index
                counts[other] -= 1
                if counts[other] == 1:
                    self._singletons.push(other)
            self._record(Pivot(nonzero.value, row, self._variables[nonzero.index], nonzero.index))

    @cython.cfunc
    def _eliminate_nucleus(self) -> None:
        row_count: i32 = self.ranks.size
        column_count: i32 = self._variables.size
        longest: i32 = max(row_count - self.pivots.size, column_count)
        self._column_buckets.reset(column_count, longest)
        self._row_buckets.reset(row_count, longest)
        for column in range(column_count):
            if self._counts[column] >= 0:
                self._keep_where(self._columns, column, self.ranks.data, True)
                self._column_buckets.insert(column, self._columns.length(column))
        for row in range(row_count):
            if self.ranks[row] < 0:
                self._keep_where(self._rows, row, self._counts.data, False)
                self._row_buckets.insert(row, self._rows.length(row))
        self._above.clear()
        self._above.lines.fill(column_count, Line(1, 0, 0, 0))
        self._below.clear()
        self._peaks.fill(column_count, -1)
        self._multipliers.resize(row_count)
        self._seen_in.fill(row_count, -1)
        while self.pivots.size < row_count:
            pivot = self._find_pivot(longest)
            if pivot.row < 0:
                break
            self._eliminate(pivot)

    @cython.cfunc
    def _keep_where(self, matrix: Lines, line: i32, signs: Ptr[i32], is_negative: bool) -> None:
        extent, nonzeros = matrix.lines.at(line), matrix.nonzeros.data
        end: i32 = extent.first
        for place in range(extent.first, extent.end):
            if (signs[nonzeros[place].index] < 0) == is_negative:
                nonzeros[end] = nonzeros[place]
                end += 1
        extent.end = end

    @cython.cfunc
    def _least_pivot(self, column: i32) -> f64:
        if self._peaks[column] < 0:
            peak: f64 = 0
            nonzeros = self._columns.nonzeros.data
            for place in range(self._columns.lines[column].first, self._columns.lines[column].end):
                peak = max(peak, abs(nonzeros[place].value))
            self._peaks[column] = peak
            self.ticks += 2 * self._columns.length(column)
        return max(0.1 * self._peaks[column], singular_below())

    @cython.cfunc
    def _find_pivot(self, longest: i32) -> Pivot:
        """Its row is -1 if all that is left is too small."""
        columns, rows = self._columns, self._rows
        best = Pivot(0, -1, -1, -1)
        least_fill: i64 = I64_MAX
        searched: i32 = 0
        count: i64
        fill: i64
        for count in range(1, longest + 1):
            column: i32 = self._column_buckets.links[self._column_buckets.size + count].following
            while column < self._column_buckets.size:
                least = self._least_pivot(column)
                for place in range(columns.lines[column].first, columns.lines[column].end):
                    nonzero = columns.nonzeros[place]
                    if abs(nonzero.value) >= least:
                        fill = (count - 1) * (rows.length(nonzero.index) - 1)
                        if fill < least_fill or (fill == least_fill and abs(nonzero.value) > abs(best.value)):
                            best, least_fill = Pivot(nonzero.value, nonzero.index, -1, column), fill
                searched += 1
                self.ticks += 20 + 4 * count
                if best.row >= 0 and (searched >= SEARCHED_LINES or least_fill <= (count - 1) * (count - 1)):
                    return best
                column = self._column_buckets.links[column].following
            row: i32 = self._row_buckets.links[self._row_buckets.size + count].following
            while row < self._row_buckets.size:
                for place in range(rows.lines[row].first, rows.lines[row].end):
                    column = rows.nonzeros[place].index
                    fill = (count - 1) * (columns.length(column) - 1)
                    if fill < least_fill:
                        within: i32 = columns.lines[column].first
                        while columns.nonzeros[within].index != row:
                            within += 1
                        if abs(columns.nonzeros[within].value) >= self._least_pivot(column):
                            best, least_fill = Pivot(columns.nonzeros[within].value, row, -1, column), fill
                searched += 1
                self.ticks += 30 + 8 * count
                if best.row >= 0 and (searched >= SEARCHED_LINES or least_fill <= count * (count - 1)):
                    return best
                row = self._row_buckets.links[row].following
            if least_fill <= count * count:
                break
        return best

    @cython.cfunc
    def _eliminate(self, pivot: Pivot) -> None:
        columns, rows, below = self._columns, self._rows, self._below
        pivot.variable = self._variables[pivot.column]
        self._record(pivot)
        self._column_buckets.remove(pivot.column)
        self._row_buckets.remove(pivot.row)
        columns.take(pivot.column, pivot.row)
        rows.take(pivot.row, pivot.column)
        extent = columns.lines[pivot.column]
        first: i32 = below.nonzeros.size
        for place in range(extent.first, extent.end):
            nonzero = columns.nonzeros[place]
            rows.take(nonzero.index, pivot.column)
            self.ticks += 30 + (rows.length(nonzero.index) >> 1)
            multiplier: f64 = nonzero.value / pivot.value
            if abs(multiplier) > negligible():
                below.push(nonzero.index, multiplier)
                self._multipliers[nonzero.index] = multiplier
        below.close(first, 1)
        for place in range(rows.lines[pivot.row].first, rows.lines[pivot.row].end):
            column = rows.nonzeros[place].index
            value = columns.take(column, pivot.row)
            if abs(value) > negligible():
                self._above.append(column, pivot.row, value, 0)
                self._subtract(column, value, first)
            self._peaks[column] = -1
            self._column_buckets.remove(column)
            self._column_buckets.insert(column, columns.length(column))
        for place in range(extent.first, extent.end):
            row = columns.nonzeros[place].index
            self._multipliers[row] = 0
            self._row_buckets.remove(row)
            self._row_buckets.insert(row, rows.length(row))
        self.ticks += 100

    @cython.cfunc
    def _subtract(self, column: i32, factor: f64, first: i32) -> None:
        """Takes from a column a multiple of the latest column of L, which starts at `first`."""
        nonzeros, multipliers, seen_in = self._columns.nonzeros.data, self._multipliers.data, self._seen_in.data
        missing: i32 = self._below.nonzeros.size - first
        self.ticks += 50 + 3 * self._columns.length(column)
        if not missing:
            return
        for place in range(self._columns.lines[column].first, self._columns.lines[column].end):
            row = nonzeros[place].index
            multiplier = multipliers[row]
            nonzeros[place].value -= factor * multiplier
            missing -= cython.cast(i32, multiplier != 0)
            # An old mark stays true, since a nonzero leaves a column only with its whole row.
            seen_in[row] = column
        self.ticks += 15 * missing
        while missing:
            nonzero = self._below.nonzeros[first]
            first += 1
            if seen_in[nonzero.index] != column:
                self._columns.append(column, nonzero.index, -factor * nonzero.value, 0)
                self._rows.append(nonzero.index, column, 0, 0)
                missing -= 1

    @cython.cfunc
    def _write(self, matrix: Lines, lower: Lines, upper: Lines) -> None:
        lower.clear()
        upper.clear()
        ranks, nonzeros = self.ranks.data, matrix.nonzeros.data
        for rank in range(self.pivots.size):
            pivot = self.pivots[rank]
            lower_first: i32 = lower.nonzeros.size
            upper_first: i32 = upper.nonzeros.size
            reciprocal: f64 = 1
            if pivot.column >= 0:
                reciprocal = 1 / pivot.value
                is_singleton: bool = rank < self._nucleus_from
                untouched: i32 = min(rank, self._nucleus_from)
                for place in range(matrix.lines[pivot.variable].first, matrix.lines[pivot.variable].end):
                    other = ranks[nonzeros[place].index]
                    if other < untouched:
                        upper.push(other, nonzeros[place].value)
                    elif is_singleton and other > rank:
                        lower.push(other, nonzeros[place].value * reciprocal)
                if not is_singleton:
                    self._copy_in_ranks(self._above, pivot.column, upper)
                    self._copy_in_ranks(self._below, rank - self._nucleus_from, lower)
            lower.close(lower_first, 1)
            upper.close(upper_first, reciprocal)

    @cython.cfunc
    def _copy_in_ranks(self, source: Lines, line: i32, target: Lines) -> None:
        for place in range(source.lines[line].first, source.lines[line].end):
            target.push(self.ranks[source.nonzeros[place].index], source.nonzeros[place].value)
