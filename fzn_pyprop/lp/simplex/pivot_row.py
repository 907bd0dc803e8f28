"""The leaving variable's row of the tableau, and the bound-flipping ratio test on it."""

from typing import Final

import cython

from fzn_pyprop.lp.simplex.basis import Basis
from fzn_pyprop.lp.simplex.sparse import Nonzero, SparseVector, negligible
from fzn_pyprop.lp.simplex.variables import AT_BOUND, AT_ZERO, FIXED, Variables, dual_tolerance
from fzn_pyprop.native import Ptr, Struct, Vec, f64, i32, i64, prefetch

SKIPS_BEFORE_PARKING: Final[i32] = 12
"""Parking a column and bringing it back costs about as much as passing over it so many times."""
TIE: Final[i32] = 150
"""A working reduced cost of fewer tolerances is taken for perturbation alone."""
MOST_SPARED_FLIPS: Final[i32] = 100


class Breakpoint(Struct):
    """Where a variable's working reduced cost reaches 0, as the dual step grows."""

    step: f64
    size: f64
    """The magnitude of its entry."""
    drop: f64
    """By how much the dual objective's slope falls there, which is what a flip takes off the violation."""
    place: i32


@cython.final
@cython.cclass
class PivotRow:
    entries: Vec[Nonzero]
    """Of the variables that can move, and of fixed slacks. The sign is that of a variable that leaves from above."""
    shortfall: f64
    """If no variable can enter, the violation that is left after all flips."""
    ticks: i64
    _basis: Basis
    _variables: Variables
    _sums: Vec[f64]
    _touched: Vec[i32]
    _breakpoints: Vec[Breakpoint]
    _passed: i32
    """So many of them come before the slope turns."""
    _step: f64

    def __init__(self, basis: Basis) -> None:
        self._basis, self._variables = basis, basis.variables

    @cython.cfunc
    def compute(self, inverse_row: SparseVector, sign: f64) -> None:
        matrix, prices = self._basis.matrix, self._variables.prices.data
        row_of_rank, rows, nonzeros = self._basis.factors.rows.data, matrix.rows.data, matrix.nonzeros.data
        indices, values = inverse_row.indices.data, inverse_row.values.data
        column_count: i32 = self._variables.column_count
        self._sums.resize(column_count)
        self.entries.reserve(self._variables.items.size + 1)
        self.entries.clear()
        total: i32 = 0
        for place in range(inverse_row.count):
            row = row_of_rank[indices[place]]
            total += rows[row].parked_from - rows[row].first
            prefetch(nonzeros + rows[row].first)
            prefetch(nonzeros + rows[row].parked_from)
            prefetch(prices + column_count + row)
        is_dense: bool = total > column_count
        self._touched.reserve(column_count + 1)
        sums, touched = self._sums.data, self._touched.data
        count: i32 = 0
        for place in range(inverse_row.count):
            row = row_of_rank[indices[place]]
            factor = sign * values[indices[place]]
            if prices[column_count + row].state <= FIXED:
                self.entries.push(Nonzero(factor, column_count + row, 0))
            elif prices[column_count + row].state == AT_ZERO:
                self._take_from_zero(column_count + row, factor)
            if is_dense:
                for within in range(rows[row].first, rows[row].parked_from):
                    sums[nonzeros[within].index] += factor * nonzeros[within].value
            else:
                for within in range(rows[row].first, rows[row].parked_from):
                    column = nonzeros[within].index
                    old = sums[column]
                    sums[column] = old + factor * nonzeros[within].value
                    touched[count] = column
                    count += cython.cast(i32, old == 0)
        if is_dense:
            for column in range(column_count):
                touched[count] = column
                count += cython.cast(i32, sums[column] != 0)
        self._gather(count)
        self.ticks += 100 + 25 * inverse_row.count + 4 * count + (total + column_count if is_dense else 3 * total)

    @cython.cfunc
    def _gather(self, count: i32) -> None:
        """A sum that passed through 0 is listed twice, but is 0 the second time."""
        sums, touched, prices = self._sums.data, self._touched.data, self._variables.prices.data
        entries = self.entries.data
        size: i32 = self.entries.size
        is_lasting: bool = not self._variables.is_saving
        for place in range(count):
            prefetch(prices + touched[min(place + 12, count - 1)])
            column = touched[place]
            value = sums[column]
            sums[column] = 0
            price = prices + column
            if price.state == AT_BOUND:
                entries[size].value = value
                entries[size].index = column
                size += cython.cast(i32, abs(value) > negligible())
            elif price.state == AT_ZERO:
                self.entries.size = size
                self._take_from_zero(column, value)
                size = self.entries.size
            elif is_lasting:
                if price.skips < SKIPS_BEFORE_PARKING:
                    price.skips += 1
                else:
                    self._basis.matrix.set_parked(column, True)
        self.entries.size = size

    @cython.cfunc
    def _take_from_zero(self, index: i32, value: f64) -> None:
        """Such a variable can move whichever way helps."""
        if abs(value) > negligible():
            self._variables.prices[index].direction = 1 if value > 0 else -1
            self._variables.suspect(index)
            self.entries.push(Nonzero(value, index, 0))

    @cython.cfunc
    def choose(self, violation: f64, least_pivot: f64) -> i32:
        """The place of the entering variable among the entries, or -1."""
        tolerance: f64 = 2 * self._variables.perturbation
        self._list_breakpoints(violation, least_pivot, tolerance)
        self._pass_breakpoints(violation)
        points = self._breakpoints.data
        if self._passed == self._breakpoints.size:
            return -1
        # Harris's rule: the greatest pivot, among steps that give no reduced cost the wrong sign by much.
        longest: f64 = 1e300
        for place in range(self._passed, self._breakpoints.size):
            longest = min(longest, points[place].step + tolerance / points[place].size)
        chosen: i32 = self._passed
        for place in range(self._passed + 1, self._breakpoints.size):
            if points[place].step <= longest and points[place].size > points[chosen].size:
                chosen = place
        # A shorter step is better than a pivot that is much smaller than need be.
        wanted: f64 = 0
        for place in range(self._passed):
            wanted = max(wanted, 0.1 * min(points[place].size, 10.0))
        if points[chosen].size < wanted:
            chosen = -1
            for place in range(self._passed):
                if points[place].size >= wanted and (chosen < 0 or points[place].step > points[chosen].step):
                    chosen = place
        self._step = points[chosen].step
        return points[chosen].place

    @cython.cfunc
    def _list_breakpoints(self, violation: f64, least_pivot: f64, tolerance: f64) -> None:
        """Leaves out those beyond one that turns the slope by itself."""
        self._breakpoints.reserve(self.entries.size)
        points, entries, prices = self._breakpoints.data, self.entries.data, self._variables.prices.data
        longest: f64 = 1e200
        count: i32 = 0
        for place in range(self.entries.size):
            price = prices + entries[place].index
            size: f64 = entries[place].value * price.direction
            room: f64 = max(0.0, price.working * price.direction)
            # The first test seldom passes, so it is predicted better than one of the sign.
            if room < longest * size and size > least_pivot:
                drop: f64 = size * price.span
                # A flip gains nothing in a tie, and upsets other rows. It is made only to save very many pivots.
                if room < TIE * tolerance and drop * MOST_SPARED_FLIPS > violation:
                    drop = violation
                points[count] = Breakpoint(room / size, size, drop, place)
                count += 1
                if drop >= violation:
                    longest = min(longest, (room + tolerance) / size)
        kept: i32 = 0
        for place in range(count):
            points[kept] = points[place]
            kept += cython.cast(i32, points[place].step <= longest)
        self._breakpoints.size = kept
        self.ticks += 60 + 3 * self.entries.size + 20 * count + 25 * kept

    @cython.cfunc
    def _pass_breakpoints(self, slope: f64) -> None:
        """A weighted quickselect: moves to the front those that leave the slope positive, and then the next."""
        points = self._breakpoints.data
        low: i32 = 0
        high: i32 = self._breakpoints.size
        while low < high:
            self._swap(points, (low + high) >> 1, high - 1)
            step: f64 = points[high - 1].step
            split: i32 = low
            drop: f64 = 0
            for place in range(low, high - 1):
                if points[place].step < step or (points[place].step == step and place & 1):
                    drop += points[place].drop
                    self._swap(points, place, split)
                    split += 1
            self._swap(points, split, high - 1)
            if drop >= slope:
                high = split
            elif drop + points[split].drop >= slope:
                low = high = split
            else:
                slope -= drop + points[split].drop
                low = split + 1
        self._passed, self.shortfall = low, slope

    @cython.inline
    def _swap(self, points: Ptr[Breakpoint], one: i32, other: i32) -> None:
        point = points[one]
        points[one] = points[other]
        points[other] = point

    @cython.cfunc
    def small_entries_reach(self, least_pivot: f64) -> f64:
        """How much of the violation the entries that are too small for a pivot could take away."""
        total: f64 = 0
        for entry in self.entries.each():
            size: f64 = entry.value * self._variables.prices[entry.index].direction
            if 0 < size <= least_pivot:
                variable = self._variables.items.at(entry.index)
                total += size * min(variable.high - variable.low, 2 * variable.reach)
        self.ticks += 3 * self.entries.size
        return total

    @cython.cfunc
    def add_flips(self) -> None:
        """To the joint solve. Nothing flips before `take_step`."""
        for place in range(self._passed):
            if self._breakpoints[place].step < self._step:
                index = self.entries[self._breakpoints[place].place].index
                price = self._variables.prices.at(index)
                self._basis.add_to_joint_solve(index, 0, price.direction * price.span)

    @cython.cfunc
    def take_step(self, true_step: f64) -> f64:
        """Flips what was passed and updates the reduced costs. Returns the step of the working ones."""
        variables = self._variables
        points, entries, prices = self._breakpoints.data, self.entries.data, variables.prices.data
        step: f64 = self._step
        if variables.is_saving:
            for place in range(self.entries.size):
                variables.save_price(entries[place].index)
        for place in range(self._passed):
            if points[place].step < step:
                index = entries[points[place].place].index
                variables.save(index)
                prices[index].direction = -prices[index].direction
                variable = variables.items.at(index)
                self._basis.move(index, variable.low if prices[index].direction > 0 else variable.high)
                variables.check_sign(index)
        if true_step == 0:
            for place in range(self.entries.size):
                prices[entries[place].index].working -= step * entries[place].value
        else:
            for place in range(self.entries.size):
                price = prices + entries[place].index
                price.working -= step * entries[place].value
                price.reduced -= true_step * entries[place].value
                if price.reduced * price.direction < -dual_tolerance():
                    variables.suspect(entries[place].index)
        for place in range(self._breakpoints.size):
            price = prices + entries[points[place].place].index
            if price.working * price.direction <= 0:
                price.working = price.direction * variables.random_perturbation()
        self.ticks += 30 + 3 * self.entries.size
        return step
