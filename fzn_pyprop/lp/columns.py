"""The bounds that an engine gives the columns, and how the simplex follows them."""

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, Atom, negation
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.formulation import Column, Formulation
from fzn_pyprop.lp.simplex.dual import Simplex
from fzn_pyprop.native import Ptr, Struct, Vec, f64, i32, i64


class Narrowing(Struct):
    """The bounds that a column had before."""

    low: i64
    high: i64
    column: i32


@cython.inline
def low_of(s: Store, column: Ptr[Column]) -> i64:
    if column.var:
        return s.bounds[column.var]
    if column.literal:
        return 1 if s.is_true(column.literal) else 0
    return column.low


@cython.inline
def high_of(s: Store, column: Ptr[Column]) -> i64:
    if column.var:
        return -s.bounds[column.var ^ 1]
    if column.literal:
        return 0 if s.is_false(column.literal) else 1
    return column.high


@cython.inline
def is_auxiliary(column: Ptr[Column]) -> bool:
    return column.var == 0 and column.literal == 0


@cython.inline
def reaches(s: Store, column: Ptr[Column], value: i64) -> Atom:
    """`column >= value`, which for a literal is 1."""
    if column.var:
        return Atom(value, column.var, AT_LEAST)
    return s.literals.atoms[column.literal]


@cython.inline
def stays_below(s: Store, column: Ptr[Column], value: i64) -> Atom:
    return negation(reaches(s, column, value))


@cython.final
@cython.cclass
class BoundTracker:
    """It reads the trail when asked, so an engine pays nothing between two solves.

    The cost's own column keeps its first bounds: at a bound that the LP itself had proved, all duals would be 0.
    If the LP is to give values to floats, that column is fixed once the cost is.
    """

    _formulation: Formulation
    _simplex: Simplex
    _of_variable: Vec[i32]
    _of_literal: Vec[i32]
    """Each counts columns from 1, with 0 for none."""
    _lows: Vec[i64]
    _highs: Vec[i64]
    _narrowed: Vec[Narrowing]
    _kept: i64
    _events_read: i64
    _literals_read: i64
    """Backtracking restores these three."""
    _cost_column: i32
    _has_floats: bool
    _tolerance: f64
    is_point_valid: bool
    """No bound has widened since this was set, and none has passed the point."""

    def __init__(self, s: Store, formulation: Formulation, simplex: Simplex, cost_var: i32, has_floats: bool) -> None:
        self._formulation, self._simplex = formulation, simplex
        self._has_floats, self._tolerance = has_floats, 1e-12 if has_floats else 1e-6
        self._of_variable.resize(s.variables.size)
        self._of_literal.resize(s.literals.positions.size)
        self._cost_column = -1
        for index in range(formulation.columns.size):
            column = formulation.columns[index]
            self._lows.push(column.low)
            self._highs.push(column.high)
            if column.var:
                self._of_variable[column.var >> 1] = index + 1
                if column.var >> 1 == cost_var >> 1:
                    self._cost_column = index
            elif column.literal:
                self._of_literal[column.literal >> 1] = index + 1

    @cython.cfunc
    def follow(self, s: Store, point: Ptr[f64]) -> None:
        """At a fixpoint."""
        s.save(cython.address(self._kept))
        s.save(cython.address(self._events_read))
        s.save(cython.address(self._literals_read))
        if self._events_read == 0:
            self._read_all(s, point)
        else:
            self._read_changes(s, point)
        self._kept = self._narrowed.size
        self._events_read = s.trail.size
        self._literals_read = s.literals.trail.size

    @cython.cfunc
    def _read_all(self, s: Store, point: Ptr[f64]) -> None:
        """The root's events leave no trace on the trail."""
        self._narrowed.clear()
        s.work += self._lows.size >> 1
        for index in range(self._lows.size):
            self._read(s, index, point)
            if s.level == 0 and index != self._cost_column:
                self._formulation.columns[index].low = self._lows[index]
                self._formulation.columns[index].high = self._highs[index]

    @cython.cfunc
    def _read_changes(self, s: Store, point: Ptr[f64]) -> None:
        s.work += 2 + self._narrowed.size - self._kept + max(s.trail.size - self._events_read, 0)
        while self._narrowed.size > self._kept:
            earlier = self._narrowed.pop()
            self._set(earlier.column, earlier.low, earlier.high)
            self.is_point_valid = False
        for position in range(self._events_read, s.trail.size):
            self._read(s, self.column_of_variable(s.trail[position].var), point)
        for position in range(self._literals_read, s.literals.trail.size):
            self._read(s, self.column_of_literal(s.literals.trail[position]), point)

    @cython.inline
    def column_of_variable(self, var: i32) -> i32:
        """Or -1."""
        return self._of_variable[var >> 1] - 1 if var >> 1 < self._of_variable.size else -1

    @cython.inline
    def column_of_literal(self, literal: i32) -> i32:
        return self._of_literal[literal >> 1] - 1 if literal >> 1 < self._of_literal.size else -1

    @cython.inline
    def _read(self, s: Store, index: i32, point: Ptr[f64]) -> None:
        if index < 0 or (index == self._cost_column and not self._has_floats):
            return
        column = self._formulation.columns.at(index)
        low, high = low_of(s, column), high_of(s, column)
        if index == self._cost_column and low < high:
            low, high = column.low, column.high
        if low == self._lows[index] and high == self._highs[index]:
            return
        is_within: bool = low - self._tolerance <= point[index] <= high + self._tolerance
        if low < self._lows[index] or high > self._highs[index] or not is_within:
            self.is_point_valid = False
        self._narrowed.push(Narrowing(self._lows[index], self._highs[index], index))
        self._set(index, low, high)

    @cython.inline
    def _set(self, index: i32, low: i64, high: i64) -> None:
        self._lows[index], self._highs[index] = low, high
        self._simplex.set_bounds(index, low, high)
