"""Sparse vectors and matrices, and triangular solves whose cost follows the nonzeros that they touch.

Throughout the simplex, effort is counted in `ticks`, of about a nanosecond each.
"""

from __future__ import annotations

import cython

from fzn_pyprop.native import Struct, Vec, bit, f64, highest_bit, i32, i64, lowest_bit, u64


class Nonzero(Struct):
    value: f64
    index: i32
    twin: i32
    """In the constraint matrix, where its other copy is."""


class Line(Struct):
    """A row or a column: the nonzeros from `first` up to `end`, with room up to `limit`."""

    reciprocal: f64
    """In a triangular matrix, of the diagonal entry. With 0, a solve ignores the line and gives 0 for it."""
    first: i32
    end: i32
    limit: i32


@cython.inline
def negligible() -> f64:
    """Anything smaller is taken for a rounding error."""
    return 1e-14


@cython.final
@cython.cclass
class SparseVector:
    """It is filled by `add`, and a solve then lists its `count` nonzeros in `indices`."""

    values: Vec[f64]
    indices: Vec[i32]
    marks: Vec[u64]
    """A bit for each index that the next solve must visit. They may be missing if the vector is dense."""
    count: i32

    @cython.cfunc
    def make_room(self, size: i32) -> None:
        if size > self.values.size:
            self.values.resize(size)
            self.indices.resize(size)
            self.marks.resize((size >> 6) + 1)

    @cython.inline
    def add(self, index: i32, value: f64) -> None:
        self.values[index] += value
        self.marks[index >> 6] |= bit(index)
        self.count += 1

    @cython.inline
    def is_sparse(self, size: i32) -> bool:
        return self.count < size >> 2

    @cython.inline
    def mark_listed(self, size: i32) -> None:
        """Makes the result of one solve the input of the next."""
        if self.count < size >> 2:
            indices, marks = self.indices.data, self.marks.data
            for place in range(self.count):
                marks[indices[place] >> 6] |= bit(indices[place])

    @cython.inline
    def clear(self) -> None:
        """Only after a solve."""
        indices, values = self.indices.data, self.values.data
        for place in range(self.count):
            values[indices[place]] = 0
        self.count = 0


@cython.final
@cython.cclass
class Lines:
    """A matrix by rows or by columns. A line that outgrows its room moves to the end."""

    lines: Vec[Line]
    nonzeros: Vec[Nonzero]

    @cython.inline
    def clear(self) -> None:
        self.lines.clear()
        self.nonzeros.clear()

    @cython.inline
    def length(self, line: i32) -> i32:
        return self.lines[line].end - self.lines[line].first

    @cython.inline
    def push(self, index: i32, value: f64) -> None:
        """Adds to a new line, which `close` ends."""
        self.nonzeros.push(Nonzero(value, index, 0))

    @cython.inline
    def close(self, first: i32, reciprocal: f64) -> None:
        self.lines.push(Line(reciprocal, first, self.nonzeros.size, self.nonzeros.size))

    @cython.inline
    def append(self, line: i32, index: i32, value: f64, twin: i32) -> None:
        extent = self.lines.at(line)
        if extent.end == extent.limit:
            self.move_to_end(line)
        self.nonzeros[extent.end] = Nonzero(value, index, twin)
        extent.end += 1

    @cython.cfunc
    def move_to_end(self, line: i32) -> None:
        extent = self.lines.at(line)
        first: i32 = self.nonzeros.size
        length: i32 = extent.end - extent.first
        self.nonzeros.reserve(cython.cast(i64, first) + 2 * length + 4)
        self.nonzeros.size = first + 2 * length + 4
        nonzeros = self.nonzeros.data
        for offset in range(length):
            nonzeros[first + offset] = nonzeros[extent.first + offset]
        extent.first, extent.end, extent.limit = first, first + length, self.nonzeros.size

    @cython.inline
    def take(self, line: i32, index: i32) -> f64:
        """Removes a nonzero, which must be there."""
        extent, nonzeros = self.lines.at(line), self.nonzeros.data
        place: i32 = extent.first
        while nonzeros[place].index != index:
            place += 1
        value: f64 = nonzeros[place].value
        extent.end -= 1
        nonzeros[place] = nonzeros[extent.end]
        return value

    @cython.cfunc
    def transpose(self, other: Lines, size: i32) -> None:
        """Becomes the transpose of `other`, which has no gaps, with `size` lines and a unit diagonal."""
        self.lines.fill(size, Line(1, 0, 0, 0))
        self.nonzeros.reserve(other.nonzeros.size)
        self.nonzeros.size = other.nonzeros.size
        lines, nonzeros, sources = self.lines.data, self.nonzeros.data, other.nonzeros.data
        for place in range(other.nonzeros.size):
            lines[sources[place].index].limit += 1
        total: i32 = 0
        for line in range(size):
            lines[line].first = lines[line].end = total
            total += lines[line].limit
            lines[line].limit = total
        for line in range(other.lines.size):
            for place in range(other.lines[line].first, other.lines[line].end):
                target = lines + sources[place].index
                nonzeros[target.end] = Nonzero(sources[place].value, line, 0)
                target.end += 1

    @cython.cfunc
    def solve_ascending(self, x: SparseVector) -> i64:
        """Each line holds only later indices. Returns the ticks.

        It follows the marks until it has touched so much that looking at every remaining index is cheaper.
        """
        lines, nonzeros = self.lines.data, self.nonzeros.data
        values, indices, marks = x.values.data, x.indices.data, x.marks.data
        size: i32 = self.lines.size
        words: i32 = (size + 63) >> 6
        count: i32 = 0
        touched: i64 = 0
        word: i32 = 0
        scan_from: i32 = 0
        index: i32
        if x.is_sparse(size):
            scan_from = size
            while word < words:
                if not marks[word]:
                    word += 1
                    continue
                index = word * 64 + lowest_bit(marks[word])
                if touched > size - index:
                    scan_from = index
                    break
                marks[word] &= marks[word] - 1
                value = values[index] * lines[index].reciprocal
                values[index] = 0
                if abs(value) > negligible():
                    values[index] = value
                    indices[count] = index
                    count += 1
                    touched += lines[index].end - lines[index].first
                    for place in range(lines[index].first, lines[index].end):
                        target = nonzeros[place].index
                        values[target] -= value * nonzeros[place].value
                        marks[target >> 6] |= bit(target)
        for rest in range(word, words):
            marks[rest] = 0
        for index in range(scan_from, size):
            if values[index] != 0:
                value = values[index] * lines[index].reciprocal
                values[index] = 0
                if abs(value) > negligible():
                    values[index] = value
                    indices[count] = index
                    count += 1
                    touched += lines[index].end - lines[index].first
                    for place in range(lines[index].first, lines[index].end):
                        values[nonzeros[place].index] -= value * nonzeros[place].value
        x.count = count
        return 20 + words + size - scan_from + 12 * count + touched + (touched >> 1)

    @cython.cfunc
    def solve_descending(self, x: SparseVector) -> i64:
        """The same for lines that hold only earlier indices."""
        lines, nonzeros = self.lines.data, self.nonzeros.data
        values, indices, marks = x.values.data, x.indices.data, x.marks.data
        size: i32 = self.lines.size
        count: i32 = 0
        touched: i64 = 0
        word: i32 = (size - 1) >> 6
        scan_from: i32 = size - 1
        index: i32
        if x.is_sparse(size):
            scan_from = -1
            while word >= 0:
                if not marks[word]:
                    word -= 1
                    continue
                index = word * 64 + highest_bit(marks[word])
                if touched > index:
                    scan_from = index
                    break
                marks[word] ^= bit(index)
                value = values[index] * lines[index].reciprocal
                values[index] = 0
                if abs(value) > negligible():
                    values[index] = value
                    indices[count] = index
                    count += 1
                    touched += lines[index].end - lines[index].first
                    for place in range(lines[index].first, lines[index].end):
                        target = nonzeros[place].index
                        values[target] -= value * nonzeros[place].value
                        marks[target >> 6] |= bit(target)
        for rest in range(word + 1):
            marks[rest] = 0
        for index in range(scan_from, -1, -1):
            if values[index] != 0:
                value = values[index] * lines[index].reciprocal
                values[index] = 0
                if abs(value) > negligible():
                    values[index] = value
                    indices[count] = index
                    count += 1
                    touched += lines[index].end - lines[index].first
                    for place in range(lines[index].first, lines[index].end):
                        values[nonzeros[place].index] -= value * nonzeros[place].value
        x.count = count
        return 20 + (size >> 6) + scan_from + 12 * count + touched + (touched >> 1)
