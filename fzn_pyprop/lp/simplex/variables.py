"""Each variable's bounds and reduced costs, and the bound at which it sits while it is not basic.

There are two reduced costs. The true one gives the duals. The *working* one, which the ratio test reads, is perturbed
and always has the sign that suits the bound. What that costs shows as true ones of the wrong sign: see `loss`.
"""

from typing import Final

import cython

from fzn_pyprop.lp.simplex.matrix import Matrix
from fzn_pyprop.native import Struct, Vec, f64, i8, i32, i64, u8, u64

AT_BOUND: Final[i32] = 0
FIXED: Final[i32] = 1
BASIC: Final[i32] = 2
AT_ZERO: Final[i32] = 3
"""Between two far bounds, with no reduced cost."""
FAR: Final[i32] = 1_000_000_000
"""In the caller's units. A variable goes to such a bound only if its cost demands it, as that spoils the sums."""


class Variable(Struct):
    value: f64
    """While it is not basic."""
    low: f64
    high: f64
    cost: f64
    reach: f64
    """No magnitude that it can have is greater. It stands in for a limit that a row lacks."""
    slot: i32
    """-1 unless it is basic."""
    is_changed: i32


class Price(Struct):
    """What a pivot row needs of a variable."""

    working: f64
    reduced: f64
    span: f64
    """The distance to its other bound, or infinite if it is not to flip."""
    direction: i8
    """In which it can move: 1 from its low bound, -1 from its high one, or else 0."""
    state: u8
    skips: u8
    """How many pivot rows have passed over this column, as fixed or basic. After any, `reduced` is stale."""
    is_suspect: u8
    is_saved: u8


class SavedPrice(Struct):
    price: Price
    index: i32


class SavedVariable(Struct):
    variable: Variable
    index: i32


@cython.inline
def infinite() -> f64:
    """Finite, so that no product or difference is NaN."""
    return 1e100


@cython.inline
def dual_tolerance() -> f64:
    return 1e-12


@cython.inline
def usual_perturbation() -> f64:
    return 5e-7


@cython.final
@cython.cclass
class Variables:
    matrix: Matrix
    items: Vec[Variable]
    prices: Vec[Price]
    column_count: i32
    perturbation: f64
    far_tolerance: f64
    """The dual one for a variable with a far bound, where no rounding error may count as a reduced cost."""
    is_saving: bool
    ticks: i64
    suspects: Vec[i32]
    """Includes all whose true reduced cost has the wrong sign."""
    _random: u64
    _saved_prices: Vec[SavedPrice]
    _saved_items: Vec[SavedVariable]

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.perturbation, self.far_tolerance = usual_perturbation(), 1e-9
        self._random = 0x9E3779B97F4A7C15

    @cython.cfunc
    def add(self, variable: Variable) -> None:
        self.items.push(variable)
        self.prices.push(Price(0, variable.cost, 0, 0, FIXED if variable.slot < 0 else BASIC, 0, False, False))

    @cython.inline
    def random_perturbation(self) -> f64:
        self._random ^= self._random << 13
        self._random ^= self._random >> 7
        self._random ^= self._random << 17
        return self.perturbation * (1 + cython.cast(i32, self._random >> 34) / 1073741824.0)

    @cython.inline
    def save_price(self, index: i32) -> None:
        if not self.prices[index].is_saved:
            self._saved_prices.push(SavedPrice(self.prices[index], index))
            self.prices[index].is_saved = True

    @cython.inline
    def save(self, index: i32) -> None:
        """Precedes every change to a variable."""
        if self.is_saving:
            self.save_price(index)
            self._saved_items.push(SavedVariable(self.items[index], index))

    @cython.cfunc
    def restore(self) -> None:
        self.ticks += 10 * (self._saved_prices.size + self._saved_items.size)
        for saved in self._saved_prices.each():
            self.prices[saved.index] = saved.price
        self._saved_prices.clear()
        while self._saved_items.size:
            latest = self._saved_items.pop()
            self.items[latest.index] = latest.variable
        self.is_saving = False

    @cython.inline
    def suspect(self, index: i32) -> None:
        if not self.prices[index].is_suspect and not self.is_saving:
            self.prices[index].is_suspect = True
            self.suspects.push(index)

    @cython.inline
    def check_sign(self, index: i32) -> None:
        if self.prices[index].reduced * self.prices[index].direction < -dual_tolerance():
            self.suspect(index)

    @cython.cfunc
    def loss(self) -> f64:
        """By how much the bound that the true duals give falls short of the objective."""
        total: f64 = 0
        kept: i32 = 0
        for place in range(self.suspects.size):
            index = self.suspects[place]
            price, variable = self.prices.at(index), self.items.at(index)
            wrong: f64 = abs(price.reduced) if price.state == AT_ZERO else -price.reduced * price.direction
            if wrong > dual_tolerance():
                width: f64 = min(variable.high - variable.low, 2 * variable.reach)
                if wrong > self.far_tolerance or width * self.matrix.scales[index] < FAR:
                    total += wrong * width
                self.suspects[kept] = index
                kept += 1
            else:
                price.is_suspect = False
        self.ticks += 8 * self.suspects.size
        self.suspects.size = kept
        return total

    @cython.cfunc
    def reduced_cost(self, index: i32) -> f64:
        price = self.prices.at(index)
        if price.state == BASIC:
            return 0
        if not price.skips:
            return price.reduced
        line, nonzeros = self.matrix.columns.lines[index], self.matrix.columns.nonzeros.data
        slacks = self.prices.data + self.column_count
        total: f64 = self.items[index].cost
        for place in range(line.first, line.end):
            total += nonzeros[place].value * slacks[nonzeros[place].index].reduced
        self.ticks += 15 + 2 * (line.end - line.first)
        return total

    @cython.inline
    def _make_movable(self, index: i32) -> None:
        price = self.prices.at(index)
        if price.skips:
            self.matrix.set_parked(index, False)
        price.state, price.skips = AT_BOUND, 0
        span: f64 = self.items[index].high - self.items[index].low
        price.span = span if span * self.matrix.scales[index] < FAR else infinite()

    @cython.cfunc
    def place(self, index: i32, is_afresh: bool) -> f64:
        """Gives a variable that is not basic the state that suits its bounds, and returns the value for that."""
        price, variable = self.prices.at(index), self.items.at(index)
        if variable.high <= variable.low:
            price.state, price.direction = FIXED, 0
            return variable.low
        far: f64 = FAR / self.matrix.scales[index]
        bound: f64 = variable.low if price.direction > 0 else variable.high
        stays: bool = price.state == AT_BOUND and not is_afresh and abs(bound) < far
        price.reduced = self.reduced_cost(index)
        self._make_movable(index)
        if stays:
            return bound
        if abs(price.reduced) > (self.far_tolerance if price.span == infinite() else dual_tolerance()):
            price.direction = 1 if price.reduced > 0 else -1
        elif variable.low <= -far and variable.high >= far:
            price.state, price.direction, price.working = AT_ZERO, 0, 0
            return 0
        else:
            near: f64 = 0 if price.span == infinite() else variable.value
            price.direction = 1 if near - variable.low <= variable.high - near else -1
        # Ties go to short columns, which keep the factors sparse.
        length: i32 = min(self.matrix.columns.length(index), 30) if index < self.column_count else 0
        shift: f64 = self.random_perturbation() * (1 + abs(variable.cost)) * (1 + length)
        price.working = price.direction * (abs(price.reduced) + shift)
        bound = variable.low if price.direction > 0 else variable.high
        return bound if abs(bound) < infinite() else -price.direction * variable.reach

    @cython.cfunc
    def is_any_needlessly_far(self) -> bool:
        self.ticks += 3 * self.items.size
        for index in range(self.items.size):
            price, variable = self.prices.at(index), self.items.at(index)
            if price.state == AT_BOUND and price.span == infinite() and abs(price.reduced) <= self.far_tolerance:
                nearest: f64 = min(max(0.0, variable.low), variable.high)
                if abs(variable.value - nearest) * self.matrix.scales[index] >= FAR:
                    return True
        return False

    @cython.cfunc
    def enter(self, index: i32, slot: i32) -> None:
        self.save(index)
        self.items[index].slot = slot
        price = self.prices.at(index)
        price.state, price.direction, price.working, price.reduced = BASIC, 0, 0, 0

    @cython.cfunc
    def leave(self, index: i32, direction: i32, working: f64, reduced: f64) -> None:
        self.save(index)
        price, variable = self.prices.at(index), self.items.at(index)
        variable.slot = -1
        variable.value = variable.low if direction > 0 else variable.high
        price.reduced = reduced
        if variable.high <= variable.low:
            price.state = FIXED
            return
        self._make_movable(index)
        price.direction = direction
        price.working = direction * max(abs(working), 0.2 * self.random_perturbation())
        self.check_sign(index)
