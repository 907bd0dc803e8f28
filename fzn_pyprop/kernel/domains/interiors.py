"""What lies between a variable's bounds: which values are gone, since when, and the literals `x = v`.

Nothing is stored until it is needed. A narrow variable then gets a bitset and a cell per value. A wide one gets
its declared gaps and a sorted list of the values that were touched, so its width costs nothing.
Bits outside the present bounds are left as they were. All variables here are plain (even) ones.
"""

from typing import Final

import cython

from fzn_pyprop.native import (
    I64_MAX,
    Keyed,
    Ptr,
    Struct,
    Vec,
    bit,
    bits_from,
    bits_upto,
    clamp,
    highest_bit,
    i32,
    i64,
    lowest_bit,
    popcount,
    u64,
    wide,
)

DENSE_WIDTH: Final[i32] = 4096
UNTOUCHED: Final[i32] = 0
DENSE: Final[i32] = 1
SPARSE: Final[i32] = 2

AT_ROOT: Final[i32] = -1
"""The position of whatever holds at the root."""
PRESENT: Final[i32] = -2


class Cell(Struct):
    literal: i32
    """The literal `x = v`, or 0 while there is none."""
    removed_at: i32


class Mark(Struct):
    value: i64
    cell: Cell


class Sparse(Struct):
    marks: Vec[Mark]
    gaps: Vec[Keyed]
    """From key to item, ascending."""


class Layout(Struct):
    base: i64
    mode: i32
    first_word: i32
    first_cell: i32
    """When sparse, the index of the variable's lists."""


@cython.inline
def first_mark(lists: Ptr[Sparse], value: i64) -> i32:
    """The index of the first mark at or above `value`."""
    low: i32 = 0
    high: i32 = lists.marks.size
    if high > 16:
        # The index of a large table has a mark for each value, so this is where it would be.
        guess: u64 = cython.cast(u64, value) - cython.cast(u64, lists.marks[0].value)
        if guess < cython.cast(u64, high) and lists.marks[cython.cast(i32, guess)].value == value:
            return cython.cast(i32, guess)
    while low < high:
        middle = (low + high) >> 1
        if lists.marks[middle].value < value:
            low = middle + 1
        else:
            high = middle
    return low


@cython.inline
def first_gap(lists: Ptr[Sparse], value: i64) -> i32:
    """The index of the first gap that ends at or above `value`."""
    low: i32 = 0
    high: i32 = lists.gaps.size
    while low < high:
        middle = (low + high) >> 1
        if lists.gaps[middle].item < value:
            low = middle + 1
        else:
            high = middle
    return low


@cython.final
@cython.cclass
class Interiors:
    places: Vec[i32]
    """Of each variable's layout. The untouched ones share the first."""
    layouts: Vec[Layout]
    words: Vec[u64]
    cells: Vec[Cell]
    sparse: Vec[Sparse]

    def __init__(self) -> None:
        self.layouts.resize(1)

    def __dealloc__(self) -> None:
        for index in range(self.sparse.size):
            self.sparse[index].marks.release()
            self.sparse[index].gaps.release()

    @cython.inline
    def layout(self, var: i32) -> Ptr[Layout]:
        return self.layouts.at(self.places[var >> 1])

    @cython.cfunc
    def prepare(self, var: i32, root_lb: i64, root_ub: i64) -> None:
        self.places[var >> 1] = self.layouts.size
        self.layouts.push(Layout(root_lb, UNTOUCHED, 0, 0))
        layout = self.layout(var)
        if wide(root_ub) - root_lb >= DENSE_WIDTH:
            layout.mode = SPARSE
            layout.first_cell = self.sparse.size
            self.sparse.resize(self.sparse.size + 1)
            return
        layout.mode = DENSE
        layout.first_word = self.words.size
        layout.first_cell = self.cells.size
        for _ in range(((root_ub - root_lb) >> 6) + 1):
            self.words.push(bits_from(0))
        for _ in range(root_ub - root_lb + 1):
            self.cells.push(Cell(0, PRESENT))

    @cython.cfunc
    def declare_gap(self, var: i32, low: i64, high: i64) -> None:
        """Gaps are declared in ascending order, on a new variable."""
        layout = self.layout(var)
        if layout.mode == SPARSE:
            self.sparse[layout.first_cell].gaps.push(Keyed(low, high))
        else:
            for value in range(low, high + 1):
                self.remove(var, value, AT_ROOT)

    @cython.inline
    def is_hole(self, var: i32, value: i64) -> bool:
        """For a value within the root bounds."""
        layout = self.layout(var)
        if layout.mode == DENSE:
            index = value - layout.base
            return self.words[layout.first_word + (index >> 6)] & bit(index) == 0
        return layout.mode == SPARSE and self._sparse_removed_at(layout, value) != PRESENT

    @cython.inline
    def removed_at(self, var: i32, value: i64) -> i32:
        """For a value within the root bounds: the position of the event that made it a hole, or PRESENT."""
        layout = self.layout(var)
        if layout.mode == DENSE:
            return self.cells[layout.first_cell + value - layout.base].removed_at
        return self._sparse_removed_at(layout, value) if layout.mode == SPARSE else PRESENT

    @cython.cfunc
    def _sparse_removed_at(self, layout: Ptr[Layout], value: i64) -> i32:
        lists = self.sparse.at(layout.first_cell)
        index = first_gap(lists, value)
        if index < lists.gaps.size and lists.gaps[index].key <= value:
            return AT_ROOT
        index = first_mark(lists, value)
        removed_at: i32 = PRESENT
        if index < lists.marks.size and lists.marks[index].value == value:
            removed_at = lists.marks[index].cell.removed_at
        return removed_at

    @cython.inline
    def cell(self, var: i32, value: i64) -> Ptr[Cell]:
        """The value's cell, made if need be. The variable has been prepared."""
        layout = self.layout(var)
        if layout.mode == DENSE:
            return self.cells.at(layout.first_cell + value - layout.base)
        return self._sparse_cell(layout, value)

    @cython.cfunc
    def _sparse_cell(self, layout: Ptr[Layout], value: i64) -> Ptr[Cell]:
        lists = self.sparse.at(layout.first_cell)
        index = first_mark(lists, value)
        if index == lists.marks.size or lists.marks[index].value != value:
            lists.marks.insert(index, Mark(value, Cell(0, PRESENT)))
        return cython.address(lists.marks[index].cell)

    @cython.inline
    def remove(self, var: i32, value: i64, position: i32) -> i32:
        """Returns the literal `var = value`, or 0."""
        layout = self.layout(var)
        if layout.mode == DENSE:
            self.words[layout.first_word + ((value - layout.base) >> 6)] &= ~bit(value - layout.base)
        cell = self.cell(var, value)
        cell.removed_at = position
        literal: i32 = cell.literal
        return literal

    @cython.inline
    def restore(self, var: i32, value: i64) -> None:
        layout = self.layout(var)
        if layout.mode == DENSE:
            self.words[layout.first_word + ((value - layout.base) >> 6)] |= bit(value - layout.base)
        self.cell(var, value).removed_at = PRESENT

    @cython.inline
    def next_present(self, var: i32, value: i64) -> i64:
        """The least value from `value` on that is no hole. There must be one."""
        layout = self.layout(var)
        if layout.mode != DENSE:
            return self._sparse_skip(layout, value, 1) if layout.mode == SPARSE else value
        index: i64 = value - layout.base
        word = self.words[layout.first_word + (index >> 6)] & bits_from(index)
        index &= ~63
        while word == 0:
            index += 64
            word = self.words[layout.first_word + (index >> 6)]
        index += layout.base
        return index + lowest_bit(word)

    @cython.inline
    def previous_present(self, var: i32, value: i64) -> i64:
        layout = self.layout(var)
        if layout.mode != DENSE:
            return self._sparse_skip(layout, value, -1) if layout.mode == SPARSE else value
        index: i64 = value - layout.base
        word = self.words[layout.first_word + (index >> 6)] & bits_upto(index)
        index &= ~63
        while word == 0:
            index -= 64
            word = self.words[layout.first_word + (index >> 6)]
        index += layout.base
        return index + highest_bit(word)

    @cython.cfunc
    def _sparse_skip(self, layout: Ptr[Layout], value: i64, step: i64) -> i64:
        lists = self.sparse.at(layout.first_cell)
        while True:
            index = first_gap(lists, value)
            if index < lists.gaps.size and lists.gaps[index].key <= value:
                value = lists.gaps[index].item if step > 0 else lists.gaps[index].key
            elif self._sparse_removed_at(layout, value) == PRESENT:
                return value
            value += step

    @cython.inline
    def count(self, var: i32, low: i64, high: i64) -> i64:
        """How many of low..high are no holes; at most I64_MAX."""
        layout = self.layout(var)
        if layout.mode != DENSE:
            return self._sparse_count(layout, low, high)
        first = layout.first_word + ((low - layout.base) >> 6)
        last = layout.first_word + ((high - layout.base) >> 6)
        word = self.words[first] & bits_from(low - layout.base)
        total: i64 = 0
        while first < last:
            total += popcount(word)
            first += 1
            word = self.words[first]
        return total + popcount(word & bits_upto(high - layout.base))

    @cython.cfunc
    def _sparse_count(self, layout: Ptr[Layout], low: i64, high: i64) -> i64:
        total = wide(high) - low + 1
        if layout.mode == SPARSE:
            lists = self.sparse.at(layout.first_cell)
            index = first_gap(lists, low)
            while index < lists.gaps.size and lists.gaps[index].key <= high:
                total -= wide(min(lists.gaps[index].item, high)) - max(lists.gaps[index].key, low) + 1
                index += 1
            index = first_mark(lists, low)
            while index < lists.marks.size and lists.marks[index].value <= high:
                if lists.marks[index].cell.removed_at != PRESENT:
                    total -= 1
                index += 1
        return clamp(total)

    @cython.cfunc
    def next_dated_hole(self, var: i32, low: i64, high: i64) -> i64:
        """The least of low..high that was removed below the root, or I64_MAX (which is never a hole below a bound)."""
        layout = self.layout(var)
        if layout.mode == DENSE:
            for value in range(low - layout.base, high - layout.base + 1):
                if self.cells[layout.first_cell + value].removed_at >= 0:
                    low = value + layout.base
                    return low
        elif layout.mode == SPARSE:
            lists = self.sparse.at(layout.first_cell)
            index = first_mark(lists, low)
            while index < lists.marks.size and lists.marks[index].value <= high:
                if lists.marks[index].cell.removed_at >= 0:
                    low = lists.marks[index].value
                    return low
                index += 1
        return I64_MAX
