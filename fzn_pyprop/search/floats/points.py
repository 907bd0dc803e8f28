"""What the system asks of a point once the discrete variables are fixed, and how far a point is from that."""

import cython

from fzn_pyprop.kernel.atoms import Atom, View, at_most, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.model.tolerances import optimality_gap, solution_tolerance
from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, f64, floor, i32, is_finite, log10, power, u8
from fzn_pyprop.propagators.floats.rows import FloatRows
from fzn_pyprop.propagators.floats.system import BINARY, INTEGER, REAL, FloatSystem, bound_of_rank, lower


class Sum(Struct):
    value: f64
    size: f64
    """Of its largest term."""


class Error(Struct):
    """The worst violation of a constraint, on two scales."""

    tolerances: f64
    relative: f64
    """To the constraint's size, which tells a solution from nonsense where all numbers are tiny."""


class Range(Struct):
    low: f64
    high: f64
    column: i32


@cython.inline
def sum_of(rows: FloatRows, index: i32, values: Ptr[f64]) -> Sum:
    total = Sum(0, 0)
    for place in range(rows.rows[index].first, rows.rows[index].end):
        term: f64 = rows.entries[place].weight * values[rows.entries[place].column]
        total.value += term
        total.size = max(total.size, abs(term))
    return total


@cython.inline
def error_of(violation: f64, size: f64, least_size: f64) -> Error:
    if not (is_finite(violation) and is_finite(size)):
        return Error(INFINITY, INFINITY)
    return Error(violation / solution_tolerance(size), violation / (size + least_size))


@cython.inline
def worse(first: Error, second: Error) -> Error:
    return Error(max(first.tolerances, second.tolerances), max(first.relative, second.relative))


@cython.cfunc
def _shortened(value: f64, digits: i32, reach: f64) -> f64:
    """The decimal with so few digits that lies within a relative `reach`, if there is one."""
    if abs(value) < 1e-12 or abs(value) >= 1e15:
        return value
    places: f64 = digits - 1 - floor(log10(abs(value)))
    scale: f64 = power(10, abs(places))
    short: f64 = floor(value * scale + 0.5) / scale if places >= 0 else floor(value / scale + 0.5) * scale
    return short if abs(short - value) <= reach * abs(value) else value


@cython.cclass
class LeafProblem:
    """That of a linear system. A subclass adds the functions."""

    system: FloatSystem
    low: Vec[f64]
    high: Vec[f64]
    """By column: the declared bounds with those that rows add, or the value of a discrete one."""
    rows: Vec[i32]
    """Those that the model's own literals put in force."""
    choices: Vec[i32]
    """Those in force that have selectors."""
    cost_limit: f64
    least_size: f64
    """Added to a constraint's for its relative error, since a value that should be 0 is seldom quite that."""
    is_new: bool
    """`load` sets it on finding another leaf than the one before."""
    values: Vec[f64]
    """The point in hand."""
    limits_argument: Vec[u8]
    """By row: its one real is the argument of a function that is steep at 0, and it has at most one other column."""
    is_assumable: Vec[u8]
    """By column: a real that keeps its value where the store has it fixed. Other bounds there only guide."""
    _cost: View
    _is_selected: Vec[u8]
    _was_in_force: Vec[u8]
    _trial: Vec[f64]

    def __init__(self, system: FloatSystem, cost: tuple[int, int]) -> None:
        self.system, self._cost = system, View(cost[1], cost[0])
        self.least_size, self.is_new = 1e-6, True
        for column in system.columns.each():
            self.low.push(column.low)
            self.high.push(column.high)
        self.values.resize(system.columns.size)
        self._trial.resize(system.columns.size)
        self.is_assumable.resize(system.columns.size)
        self._is_selected.resize(system.rows.rows.size)
        self._was_in_force.resize(system.rows.rows.size)
        self.limits_argument.resize(system.rows.rows.size)
        for choice in system.choices.each():
            for index in range(choice.first, choice.end):
                self._is_selected[index] = choice.has_selectors

    @cython.cfunc
    def load(self, s: Store, binds_selectors: bool) -> Atom:
        """Reads the discrete values. If the other branchers have left one open, it gives a decision on that."""
        system = self.system
        s.work += 4 + ((system.columns.size + system.rows.rows.size) >> 2)
        for index in range(system.columns.size):
            column = system.columns.at(index)
            if column.kind == BINARY and s.is_open(column.literal):
                return s.literals.atoms[column.literal ^ 1]
            if column.kind == INTEGER and not s.is_fixed(View(0, column.var)):
                return at_most(View(0, column.var), s.bounds[column.var])
        for index in range(system.rows.rows.size):
            if not self._is_selected[index] and s.is_open(system.rows.rows[index].guard):
                return s.literals.atoms[system.rows.rows[index].guard ^ 1]
        self.choices.clear()
        for index in range(system.choices.size):
            choice = system.choices[index]
            if s.is_open(choice.guard):
                return s.literals.atoms[choice.guard ^ 1]
            if choice.has_selectors and s.is_true(choice.guard):
                self.choices.push(index)
        self._read_discrete(s, binds_selectors)
        self.cost_limit = INFINITY
        if system.objective >= 0 and is_finite(bound_of_rank(s.ub(self._cost))):
            bound = bound_of_rank(s.ub(self._cost))
            self.cost_limit = bound + 0.49 * optimality_gap(bound, system.functions.size == 0)
        return true_atom()

    @cython.cfunc
    def _read_discrete(self, s: Store, binds_selectors: bool) -> None:
        system = self.system
        for index in range(system.columns.size):
            column = system.columns.at(index)
            is_assumed: bool = self.is_assumable[index] != 0 and s.is_fixed(View(0, column.var))
            if column.kind == BINARY or column.kind == INTEGER or is_assumed:
                value = lower(s, column)
                self.is_new = self.is_new or value != self.low[index] or value != self.high[index]
                self.low[index] = self.high[index] = value
            else:
                self.low[index], self.high[index] = column.low, column.high
        self.rows.clear()
        for index in range(system.rows.rows.size):
            binds: bool = s.is_true(system.rows.rows[index].guard) and (binds_selectors or not self._is_selected[index])
            self.is_new = self.is_new or binds != self._was_in_force[index]
            self._was_in_force[index] = binds
            if binds:
                self.rows.push(index)
                if system.rows.rows[index].end == system.rows.rows[index].first + 1 or self.limits_argument[index]:
                    self._take_as_bound(self.range_of(index))

    @cython.cfunc
    def range_of(self, index: i32) -> Range:
        """What a row leaves of its only column, or of its only real. Beside another column, only an end at 0 counts."""
        row, entries = self.system.rows.rows[index], self.system.rows.entries.data
        entry, other = entries[row.first], entries[row.end - 1]
        if self.system.columns[other.column].kind == REAL:
            entry, other = other, entry
        rest: f64 = other.weight * self.low[other.column] if row.end > row.first + 1 else 0
        first, last = (row.low - rest) / entry.weight, (row.high - rest) / entry.weight
        low, high = min(first, last), max(first, last)
        if row.end > row.first + 1:
            return Range(0 if low == 0 else -INFINITY, 0 if high == 0 else INFINITY, entry.column)
        return Range(low, high, entry.column)

    @cython.cfunc
    def _take_as_bound(self, left: Range) -> None:
        """A point then keeps to it exactly, so that a length which must not be negative is not so by a tolerance."""
        low: f64 = max(self.low[left.column], left.low)
        high: f64 = min(self.high[left.column], left.high)
        if low <= high and low < INFINITY and high > -INFINITY:
            self.low[left.column], self.high[left.column] = low, high

    @cython.cfunc
    def take(self, values: Ptr[f64]) -> None:
        """As the point in hand, moved within the bounds."""
        for index in range(self.values.size):
            self.values[index] = min(max(values[index], self.low[index]), self.high[index]) + 0.0

    @cython.cfunc
    def row_error(self, index: i32, values: Ptr[f64]) -> Error:
        row, total = self.system.rows.rows.at(index), sum_of(self.system.rows, index, values)
        violation: f64 = max(row.low - total.value, total.value - row.high)
        error = error_of(max(violation, 0.0), total.size, self.least_size)
        if row.margin > 0 and violation + 1e-15 * total.size >= 0.9 * row.margin:
            error.tolerances = max(error.tolerances, 10.0)
        return error

    @cython.cfunc
    def best_row(self, choice: i32, values: Ptr[f64]) -> i32:
        """The least violated."""
        best: i32 = self.system.choices[choice].first
        least: f64 = INFINITY
        for index in range(best, self.system.choices[choice].end):
            error = self.row_error(index, values)
            if error.tolerances < least:
                best, least = index, error.tolerances
        return best

    @cython.cfunc
    def measure(self, s: Store, values: Ptr[f64]) -> Error:
        """Of values that are within their bounds."""
        s.work += 4 + (self.system.rows.entries.size >> 2) + self.rows.size
        error = Error(0, 0)
        for index in range(self.values.size):
            if not is_finite(values[index]):
                return Error(INFINITY, INFINITY)
        for index in self.rows.each():
            error = worse(error, self.row_error(index, values))
        for index in self.choices.each():
            error = worse(error, self.row_error(self.best_row(index, values), values))
        return worse(error, self.measure_functions(s, values))

    @cython.cfunc
    def measure_functions(self, s: Store, values: Ptr[f64]) -> Error:
        return Error(0, 0)

    @cython.cfunc
    def compute(self, s: Store, values: Ptr[f64]) -> bool:
        """Works out the columns that others define, whatever their bounds. False if one is not finite."""
        return True

    @cython.inline
    def cost_of(self, values: Ptr[f64]) -> f64:
        return self.system.sign * values[self.system.objective] if self.system.objective >= 0 else 0

    @cython.cfunc
    def accepts(self, s: Store, most_tolerances: f64, most_relative: f64) -> bool:
        """Whether the point in hand is so close to a solution, and beats the cutoff. If so, it is tidied."""
        if not self.cost_of(self.values.data) <= self.cost_limit:
            return False
        error = self.measure(s, self.values.data)
        if error.tolerances > most_tolerances or error.relative > most_relative:
            return False
        allowed = worse(error, Error(1e-5, 1e-15))
        if not (self._tidy(s, 6, 1e-9, allowed) or self._tidy(s, 9, 1e-12, allowed)):
            self._tidy(s, 12, 2e-15, allowed)
        return True

    @cython.cfunc
    def _round(self, s: Store, values: Ptr[f64], digits: i32, reach: f64) -> None:
        s.work += 3 * self.values.size
        for index in range(self.values.size):
            value, low, high = values[index], self.low[index], self.high[index]
            if value - low <= reach * abs(value) or high - value <= reach * abs(value):
                value = low if value - low <= high - value else high
            else:
                value = _shortened(value, digits, reach) if abs(value) > reach else 0
            self._trial[index] = min(max(value, low), high)

    @cython.cfunc
    def _tidy(self, s: Store, digits: i32, reach: f64, allowed: Error) -> bool:
        """Rounds all that is within reach of a bound, of 0 or of a short decimal, unless the point gets worse."""
        self._round(s, self.values.data, digits, reach)
        if self.system.functions.size and self.compute(s, self._trial.data):
            self._round(s, self._trial.data, 12, 2e-15)
        error = self.measure(s, self._trial.data)
        if error.tolerances > allowed.tolerances or error.relative > allowed.relative:
            return False
        if self.cost_of(self._trial.data) > self.cost_limit:
            return False
        self.take(self._trial.data)
        return True
