"""Zero-half cuts: a sum of rows with even weights and an odd limit is halved. Elimination modulo 2 finds the rows."""

import cython

from fzn_pyprop.lp.cuts.combination import Combination
from fzn_pyprop.lp.cuts.knapsack import Knapsack
from fzn_pyprop.lp.cuts.point import Point
from fzn_pyprop.lp.cuts.rounding import Rounding
from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, bit, f64, i32, i64, lowest_bit, sort_keyed, u64
from fzn_pyprop.parameters import Parameters


class ParitySum(Struct):
    """It starts as one active row."""

    effort: f64
    """An estimate from above of its slack, plus a little for each of its rows."""
    row: i32
    is_odd: bool
    is_pivot: bool
    is_offered: bool


@cython.final
@cython.cclass
class ZeroHalf:
    _point: Point
    _combination: Combination
    _knapsack: Knapsack
    _rounding: Rounding
    _most_rows: i32
    _most_cuts: i32
    _next_row: i32
    _sums: Vec[ParitySum]
    _columns: Vec[Keyed]
    """Those that are off their bounds and odd in some row, the farthest first."""
    _places: Vec[i32]
    _bits: Vec[u64]
    """For each sum, a bit for each of `_columns` that is odd in it, and then one for each row that it has."""
    _losses: Vec[f64]
    """By bit: the distance or the slack. A sum gives a cut if these add up to less than 1."""
    _width: i32
    _cuts_left: i32

    def __init__(
        self, point: Point, combination: Combination, knapsack: Knapsack, rounding: Rounding, parameters: Parameters
    ) -> None:
        self._point = point
        self._combination = combination
        self._knapsack = knapsack
        self._rounding = rounding
        self._most_rows = parameters.most_zero_half_rows
        self._most_cuts = parameters.most_zero_half_cuts

    @cython.cfunc
    def separate(self) -> None:
        self._choose_rows()
        self._fill_bits()
        self._cuts_left = self._most_cuts
        for place in range(self._columns.size):
            if self._cuts_left <= 0 or not self._point.has_time():
                return
            self._eliminate(place)

    @cython.cfunc
    def _choose_rows(self) -> None:
        point = self._point
        self._sums.clear()
        self._columns.clear()
        self._places.fill(point.column_count, -1)
        for _ in range(point.slacks.size):
            if self._sums.size >= self._most_rows or self._columns.size >= 4 * self._most_rows:
                break
            self._next_row = (self._next_row + 1) % point.slacks.size
            row: i32 = self._next_row
            slack = point.slacks[row]
            # The parities of large weights are as good as random.
            if slack.value > 0.8 or slack.largest_weight > 100:
                continue
            parity: i64 = slack.origin & 1
            has_odd_column: bool = False
            for place in range(point.rows.rows[row].first, point.rows.rows[row].end):
                entry = point.rows.entries[place]
                if entry.weight & 1:
                    slot: i32 = point.nearer_slot(entry.column)
                    parity ^= point.origin(slot) & 1
                    distance: f64 = min(point.distance(slot), 1e6)
                    if distance > 1e-6:
                        has_odd_column = True
                        if self._places[entry.column] < 0:
                            self._places[entry.column] = 0
                            self._columns.push(Keyed(-cython.cast(i64, 1e6 * distance), entry.column))
            point.steps += 3 * point.length(row)
            if has_odd_column:
                self._sums.push(ParitySum(slack.value + 1e-5 * point.length(row), row, parity == 1, False, False))
        sort_keyed(self._columns.data, self._columns.size)
        point.steps += 20 * self._columns.size

    @cython.cfunc
    def _fill_bits(self) -> None:
        point = self._point
        self._losses.clear()
        for place in range(self._columns.size):
            column: i32 = cython.cast(i32, self._columns[place].item)
            self._places[column] = place
            self._losses.push(point.distance(point.nearer_slot(column)))
        self._width = (self._columns.size + self._sums.size + 63) >> 6
        self._bits.fill(self._width * self._sums.size, 0)
        for index in range(self._sums.size):
            row: i32 = self._sums[index].row
            bits: Ptr[u64] = self._bits.data + index * self._width
            bits[self._losses.size >> 6] |= bit(self._losses.size)
            self._losses.push(point.slacks[row].value)
            for place in range(point.rows.rows[row].first, point.rows.rows[row].end):
                entry = point.rows.entries[place]
                if entry.weight & 1 and self._places[entry.column] >= 0:
                    bits[self._places[entry.column] >> 6] |= bit(self._places[entry.column])
            point.steps += self._width + point.length(row)

    @cython.cfunc
    def _eliminate(self, place: i32) -> None:
        width: i32 = self._width
        words: Ptr[u64] = self._bits.data + (place >> 6)
        pivot: i32 = -1
        for index in range(self._sums.size):
            is_free: bool = (words[index * width] & bit(place)) != 0 and not self._sums[index].is_pivot
            if is_free and (pivot < 0 or self._sums[index].effort < self._sums[pivot].effort):
                pivot = index
        self._point.steps += self._sums.size
        if pivot < 0:
            return
        self._sums[pivot].is_pivot = True
        for index in range(self._sums.size):
            if index != pivot and words[index * width] & bit(place) and not self._sums[index].is_offered:
                for word in range(width):
                    self._bits[index * width + word] ^= self._bits[pivot * width + word]
                changed = self._sums.at(index)
                changed.effort += self._sums[pivot].effort
                changed.is_odd = changed.is_odd != self._sums[pivot].is_odd
                self._point.steps += 8 + width
                if changed.is_odd and self._cuts_left > 0 and self._is_violated(index):
                    self._offer(index)

    @cython.cfunc
    def _is_violated(self, index: i32) -> bool:
        loss: f64 = 0
        for word in range(self._width):
            bits: u64 = self._bits[index * self._width + word]
            while bits:
                loss += self._losses[64 * word + lowest_bit(bits)]
                if loss > 0.9:
                    return False
                bits &= bits - 1
        return True

    @cython.cfunc
    def _offer(self, index: i32) -> None:
        self._sums[index].is_offered = True
        self._cuts_left -= 1
        self._combination.clear()
        for other in range(self._sums.size):
            place: i32 = self._columns.size + other
            if self._bits[index * self._width + (place >> 6)] & bit(place):
                row: i32 = self._sums[other].row
                self._combination.add(row, -self._point.slacks[row].direction)
        self._point.steps += self._sums.size
        if self._knapsack.load(self._combination, False):
            self._rounding.separate_by(2)
