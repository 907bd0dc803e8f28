"""Rows that hold in every solution and tighten the LP while 0/1 columns are open. No answer rests on them alone."""

import cython

from fzn_pyprop.kernel.atoms import TRUE
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.formulation import Image, MixedFormulation, Span, is_void, relative_tolerance
from fzn_pyprop.native import INFINITY, Struct, Vec, f64, i32, i64, is_finite
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatEntry, FloatRow, FloatRows


class Reach(Struct):
    """Of one side of a row, as `sum <= limit`."""

    excess: f64
    """By so much the sum can pass the limit."""
    room: f64
    """By so much it can stay below."""
    size: f64
    """The sum of the magnitudes that went into the first."""
    largest: f64
    """Of the weights."""


@cython.final
@cython.cclass
class Strengthening:
    _formulation: MixedFormulation
    _rows: FloatRows
    _spans: Vec[Span]
    _implied: dict[int, tuple[float, float]]
    """By a guard and a column, the bounds that it implies."""
    _largest_m: f64
    _spare_rows: i64

    def __init__(self, s: Store, formulation: MixedFormulation, parameters: Parameters) -> None:
        self._formulation, self._rows, self._implied = formulation, formulation.rows, {}
        self._largest_m, self._spare_rows = parameters.largest_big_m, parameters.most_disaggregated_rows
        for index in range(formulation.columns.size):
            self._spans.push(formulation.root_span(s, index))

    def apply(self) -> None:
        formulation, rows = self._formulation, self._rows
        for index in range(formulation.integer_row_count, formulation.system_row_end()):
            if rows.rows[index].guard != TRUE and rows.rows[index].end == rows.rows[index].first + 1:
                self._note_bounds(rows.rows[index])
        for index in range(formulation.integer_row_count, formulation.system_row_end()):
            if rows.rows[index].guard != TRUE:
                guard: Image = formulation.image_of_guard(rows.rows[index].guard)
                for sign in range(-1, 2 if guard.column >= 0 else -1, 2):
                    self._add_big_m(rows.rows[index], sign, guard)
        for index in range(formulation.integer_row_count, rows.rows.size):
            row = rows.rows[index]
            for sign in range(-1, 2 if row.guard == TRUE and not is_void(row) else -1, 2):
                self._strengthen(index, sign)
        formulation.work += 3 * rows.entries.size + 10 * rows.rows.size

    @cython.ccall
    def _note_bounds(self, row: FloatRow) -> None:
        entry = self._rows.entries[row.first]
        key: i64 = cython.cast(i64, row.guard) << 32 | entry.column
        low, high = self._implied.get(key, (-INFINITY, INFINITY))
        first, last = row.low / entry.weight, row.high / entry.weight
        self._implied[key] = max(low, min(first, last)), min(high, max(first, last))

    @cython.ccall
    def _reach(self, row: FloatRow, sign: i32, guard: i32) -> Reach:
        """Where the guard holds."""
        limit: f64 = row.high if sign > 0 else -row.low
        reach = Reach(-limit, limit, abs(limit), 0)
        for place in range(row.first, row.end):
            entry = self._rows.entries[place]
            span, weight = self._spans[entry.column], sign * entry.weight
            if guard != TRUE and (known := self._implied.get(cython.cast(i64, guard) << 32 | entry.column)):
                span = Span(max(span.low, known[0]), min(span.high, known[1]))
            most: f64 = weight * (span.high if weight > 0 else span.low)
            reach.excess += most
            reach.room -= weight * (span.low if weight > 0 else span.high)
            reach.size += abs(most)
            reach.largest = max(reach.largest, abs(weight))
        return reach

    @cython.ccall
    def _add_big_m(self, row: FloatRow, sign: i32, guard: Image) -> None:
        """`sum <= limit + M * (1 - guard)`."""
        rows = self._rows
        limit: f64 = row.high if sign > 0 else -row.low
        if not is_finite(limit) or self._reach(row, sign, TRUE).excess <= 0:
            return
        reach = self._reach(row, sign, row.guard ^ 1)
        big: f64 = reach.excess if abs(reach.excess) > 1e-4 * reach.largest else 0
        if not abs(big) <= self._largest_m * reach.largest or (big == 0 and reach.excess > 1e-9 * reach.largest):
            return
        weight: f64 = big * guard.scale
        for place in range(row.first, row.end):
            entry: FloatEntry = rows.entries[place]
            if entry.column == guard.column:
                weight += sign * entry.weight
            else:
                rows.push(entry.column, sign * entry.weight)
        if abs(weight) > 1e-14 * abs(big):
            rows.push(guard.column, weight)
        slack: f64 = row.slack + relative_tolerance() * reach.size
        rows.close(-INFINITY, limit + big * (1 - guard.offset) + max(reach.excess - big, 0), slack, 0, TRUE)

    @cython.inline
    def _is_binary(self, column: i32) -> bool:
        span = self._spans[column]
        return column < self._formulation.discrete_count and span.low == 0 and span.high == 1

    @cython.ccall
    def _strengthen(self, index: i32, sign: i32) -> None:
        rows, row = self._rows, self._rows.rows[index]
        heaviest: i32 = -1
        for place in range(row.first, row.end):
            is_heavier: bool = heaviest < 0 or abs(rows.entries[place].weight) > abs(rows.entries[heaviest].weight)
            if is_heavier and self._is_binary(rows.entries[place].column):
                heaviest = place
        if heaviest < 0 or not is_finite(row.high if sign > 0 else row.low):
            return
        reach = self._reach(row, sign, TRUE)
        weight: f64 = abs(rows.entries[heaviest].weight)
        if row.end - row.first > 2 and abs(reach.room - weight) <= 1e-14 * weight:
            self._disaggregate(row, sign, heaviest, reach.room)
        if not is_finite(row.low if sign > 0 else row.high) and reach.excess > 1e-6 * reach.size:
            self._clip(index, sign, reach.excess + 1e-9 * reach.size)

    @cython.cfunc
    def _clip(self, index: i32, sign: i32, excess: f64) -> None:
        """No 0/1 weight need be more than it takes to satisfy the row alone."""
        row = self._rows.rows.at(index)
        for place in range(row.first, row.end):
            entry = self._rows.entries.at(place)
            if abs(entry.weight) > 1.01 * excess and self._is_binary(entry.column):
                clipped: f64 = excess if entry.weight > 0 else -excess
                if sign * entry.weight > 0:
                    row.slack += relative_tolerance() * abs(entry.weight)
                    row.low, row.high = row.low - entry.weight + clipped, row.high - entry.weight + clipped
                entry.weight = clipped

    @cython.cfunc
    def _disaggregate(self, row: FloatRow, sign: i32, switch_place: i32, room: f64) -> None:
        """The switch uses up all the room, so while it is on, each other column is at its bound: `x <= U * open`."""
        rows, switch = self._rows, self._rows.entries[switch_place]
        for place in range(row.first, row.end):
            entry = rows.entries[place]
            span, direction = self._spans[entry.column], 1 if sign * entry.weight > 0 else -1
            width: f64 = span.high - span.low
            if place == switch_place or self._spare_rows == 0 or not 1e-6 < width < 0.9 * room / abs(entry.weight):
                continue
            self._spare_rows -= 1
            origin: f64 = span.low if direction > 0 else -span.high
            is_on_at_one: bool = sign * switch.weight > 0
            rows.push(entry.column, direction)
            rows.push(switch.column, width if is_on_at_one else -width)
            slack: f64 = (row.slack + relative_tolerance() * room) / abs(entry.weight)
            rows.close(-INFINITY, origin + width if is_on_at_one else origin, slack, 0, TRUE)
