"""The LU factors of a basis, with Forrest-Tomlin updates that can be undone.

A basic variable has a *slot*, which at first is its pivot's rank. An update retires the slot of the leaving variable,
and adds one at the end: a row of L that eliminates the old row of U, and a column of U. So both stay triangular,
nothing is deleted, and all four solves are the same two loops. A new row of the matrix takes a new slot in the same
way, and that is its rank. Vectors over the rows are indexed by rank.
"""

from typing import Final

import cython

from fzn_pyprop.lp.simplex.elimination import Elimination
from fzn_pyprop.lp.simplex.joint_solve import JointSolve
from fzn_pyprop.lp.simplex.sparse import Lines, Nonzero, SparseVector
from fzn_pyprop.native import Ptr, Vec, f64, i32, i64

MOST_UPDATES: Final[i32] = 400
"""Rounding errors build up, even where updates cost little."""
SPARE_SLOTS: Final[i32] = 1024
"""For those updates, and for the ones that will be undone."""


@cython.final
@cython.cclass
class Factors:
    elimination: Elimination
    joint: JointSolve
    ranks: Vec[i32]
    """Of each row."""
    rows: Vec[i32]
    """For each slot, the row of that rank, or -1."""
    ticks: i64
    _lower_columns: Lines
    _lower_rows: Lines
    _upper_columns: Lines
    _upper_rows: Lines
    _eta: Vec[Nonzero]
    """The leaving row of the inverse of U, or a new row times that inverse."""
    _retired: Vec[Nonzero]
    """For each update, the slot and its reciprocal."""
    _first_update: i32
    _factoring_ticks: i64
    _excess_ticks: i64
    """What the updates have added to the solves."""

    def __init__(self) -> None:
        self.elimination, self.joint = Elimination(), JointSolve()
        self._lower_columns, self._lower_rows = Lines(), Lines()
        self._upper_columns, self._upper_rows = Lines(), Lines()

    @cython.inline
    def update_count(self) -> i32:
        return self.rows.size - self._first_update

    @cython.inline
    def is_worn(self) -> bool:
        """Whether factoring afresh pays. Updates that were undone leave only unused memory."""
        if self.update_count() == 0:
            return self._excess_ticks > 30 * self._factoring_ticks
        return 3 * self._excess_ticks > self._factoring_ticks or self.update_count() >= MOST_UPDATES

    @cython.cfunc
    def factor(self, matrix: Lines, row_count: i32, basis: Ptr[Vec[i32]]) -> None:
        self._first_update = row_count
        self.joint.make_room(row_count + SPARE_SLOTS)
        self.elimination.ticks = 0
        self.elimination.run(matrix, row_count, basis, self._lower_columns, self._upper_columns)
        self._lower_rows.transpose(self._lower_columns, row_count)
        self._upper_rows.transpose(self._upper_columns, row_count)
        self.ranks.resize(row_count)
        self.rows.resize(row_count)
        for slot in range(row_count):
            self.rows[slot] = self.elimination.pivots[slot].row
            self.ranks[slot] = self.elimination.ranks[slot]
            self._upper_rows.lines[slot].reciprocal = self._upper_columns.lines[slot].reciprocal
        self._retired.clear()
        nonzero_count: i64 = self._lower_rows.nonzeros.size + self._upper_rows.nonzeros.size
        self._factoring_ticks = self.elimination.ticks + 30 * row_count + 8 * nonzero_count
        self._excess_ticks = 0
        self.ticks += self._factoring_ticks

    @cython.cfunc
    def solve(self, x: SparseVector) -> None:
        """From ranks to slots."""
        self.ticks += self._lower_columns.solve_ascending(x)
        x.mark_listed(self._upper_columns.lines.size)
        self.ticks += self._upper_columns.solve_descending(x)
        self._count_excess(self._upper_columns, x)

    @cython.cfunc
    def solve_jointly(self) -> None:
        joint = self.joint
        self.ticks += joint.solve_lower(self._lower_columns)
        self.ticks += joint.solve_upper(self._upper_columns, self.elimination.slack_count)
        for place in range(joint.results.size):
            if joint.results[place].slot < self._first_update:
                break
            self._excess_ticks += 50 + 6 * self._upper_columns.length(joint.results[place].slot)

    @cython.cfunc
    def solve_transposed(self, x: SparseVector, is_leaving: bool) -> None:
        """From slots to ranks."""
        self.ticks += self._upper_rows.solve_ascending(x)
        if is_leaving:
            self._keep_eta(x)
        x.mark_listed(self._lower_rows.lines.size)
        self.ticks += self._lower_rows.solve_descending(x)
        indices = x.indices.data
        for place in range(self._count_excess(self._lower_rows, x) - 1, -1, -1):
            if self.rows[indices[place]] < 0:
                x.values[indices[place]] = 0
                x.count -= 1
                indices[place] = indices[x.count]

    @cython.cfunc
    def _keep_eta(self, x: SparseVector) -> None:
        self._eta.reserve(x.count)
        self._eta.size = x.count
        nonzeros, indices, values = self._eta.data, x.indices.data, x.values.data
        for place in range(x.count):
            nonzeros[place] = Nonzero(values[indices[place]], indices[place], 0)

    @cython.cfunc
    def _count_excess(self, triangle: Lines, x: SparseVector) -> i32:
        """After a descending solve; the ascending one is taken to cost the same. Returns how many slots are new."""
        place: i32 = 0
        while place < x.count and x.indices[place] >= self._first_update:
            self._excess_ticks += 24 + 2 * triangle.length(x.indices[place])
            place += 1
        return place

    @cython.cfunc
    def update(self, leaving: i32, pivot: f64) -> None:
        """Follows the solves for the leaving row and for the entering column, which gets the next slot."""
        slot: i32 = self._upper_columns.lines.size
        upper = self._upper_columns
        reciprocal: f64 = upper.lines[leaving].reciprocal
        self._retired.push(Nonzero(reciprocal, leaving, 0))
        upper.lines[leaving].reciprocal = self._upper_rows.lines[leaving].reciprocal = 0
        first: i32 = upper.nonzeros.size
        for nonzero in self.joint.spike.each():
            if upper.lines[nonzero.index].reciprocal != 0:
                upper.nonzeros.push(nonzero)
                self._upper_rows.append(nonzero.index, slot, nonzero.value, 0)
        self._add_slot(first, reciprocal / pivot, -1 / reciprocal, -1)
        self.ticks += 15 * self.joint.spike.size

    @cython.cfunc
    def add_row(self, x: SparseVector) -> None:
        """`x` has its weights by slot, and is cleared. Its slack gets the next slot."""
        before: i64 = self.ticks
        self.ticks += self._upper_rows.solve_ascending(x)
        self._keep_eta(x)
        x.clear()
        self.ranks.push(self.rows.size)
        self._add_slot(self._upper_columns.nonzeros.size, 1, 1, self.ranks.size - 1)
        self._excess_ticks += self.ticks - before

    @cython.cfunc
    def _add_slot(self, upper_first: i32, reciprocal: f64, eta_factor: f64, row: i32) -> None:
        """Its column of U is written. Its row of L is a multiple of the eta vector."""
        self._upper_columns.close(upper_first, reciprocal)
        self._upper_rows.close(self._upper_rows.nonzeros.size, reciprocal)
        first: i32 = self._lower_rows.nonzeros.size
        for nonzero in self._eta.each():
            self._lower_rows.push(nonzero.index, eta_factor * nonzero.value)
            self._lower_columns.append(nonzero.index, self.rows.size, eta_factor * nonzero.value, 0)
        self._lower_rows.close(first, 1)
        self._lower_columns.close(self._lower_columns.nonzeros.size, 1)
        self.rows.push(row)
        self.ticks += 50 + 15 * self._eta.size

    @cython.cfunc
    def undo_update(self) -> None:
        self._drop_last(self._upper_columns, self._upper_rows)
        self._drop_last(self._lower_rows, self._lower_columns)
        self.rows.pop()
        retired = self._retired.pop()
        self._upper_columns.lines[retired.index].reciprocal = retired.value
        self._upper_rows.lines[retired.index].reciprocal = retired.value

    @cython.cfunc
    def _drop_last(self, triangle: Lines, transpose: Lines) -> None:
        line = triangle.lines.pop()
        for place in range(line.first, line.end):
            transpose.lines[triangle.nonzeros[place].index].end -= 1
        triangle.nonzeros.size = line.first
        unused = transpose.lines.pop()
        self._excess_ticks += 10 * (unused.limit - unused.first)
        self.ticks += 20 + 2 * (line.end - line.first)
