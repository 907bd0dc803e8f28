"""A mixed-integer programme: an integer formulation and a float system, over common columns."""

from math import gcd
from typing import Final

import cython

from fzn_pyprop.kernel.atoms import TRUE, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.lp.simplex.matrix import power_of_two
from fzn_pyprop.native import I64_MAX, INFINITY, Ptr, Struct, Vec, f64, i32, i64, is_finite, u8
from fzn_pyprop.propagators.floats.rows import FloatEntry, FloatRow, FloatRows
from fzn_pyprop.propagators.floats.system import BINARY, INTEGER, REAL, FloatSystem, bound_of_rank

EXACT_BITS: Final[i32] = 53
TYPICAL_COST: Final[i32] = 64
"""Float costs are scaled until the greatest is about this, as the search expects those of an integer model."""


class Image(Struct):
    """Something of the system's is `scale * column + offset`. The column is -1 if it has none."""

    scale: f64
    offset: f64
    column: i32


class Span(Struct):
    low: f64
    high: f64


class MixedColumn(Struct):
    low: f64
    high: f64
    """Of a real: a point keeps within these, which may be infinite."""
    cost: f64
    cost_size: f64
    """The sum of the magnitudes that the cost was added up from."""
    var: i32
    """Of a real that is not constant, or else 0."""
    is_followed: u8
    """The LP takes its bounds from the kernel."""
    is_in_function: u8


@cython.inline
def relative_tolerance() -> f64:
    """The part of each term that a proof may take."""
    return 1e-12


@cython.cfunc
def copy_exactly(rows: Rows, index: i32, out: FloatRows) -> bool:
    """False, and nothing is written, if doubles cannot hold the row."""
    row = rows.rows[index]
    largest: i64 = max(abs(row.low) % I64_MAX, abs(row.high) % I64_MAX)
    for place in range(row.first, row.end):
        largest = max(largest, abs(rows.entries[place].weight))
        out.push(rows.entries[place].column, rows.entries[place].weight)
    if largest >> EXACT_BITS:
        out.discard()
        return False
    low: f64 = row.low
    high: f64 = row.high
    out.close(-INFINITY if row.low == -I64_MAX else low, INFINITY if row.high == I64_MAX else high, 0, 0, TRUE)
    return True


def discrete_parts(s: Store, system: FloatSystem, open_variables: set[int]) -> dict[int, int]:
    """What a leaf fixes and the system reads, as keys of `Formulation.aliases`.

    Each has bit 0 set if a row may object to its being high or true, and bit 1 for low or false.
    """
    parts = {}
    for column in system.columns.each():
        if _is_discrete(column.kind):
            parts[column.var if column.kind == INTEGER else -(column.literal & ~1)] = 3
    guards = [system.rows.rows[index].guard for index in range(system.rows.rows.size)]
    guard: i32
    for guard in guards + [system.choices[index].guard for index in range(system.choices.size)]:
        if s.is_open(guard) and s.literals.atoms[guard].var >> 1 not in open_variables:
            parts[-(guard & ~1)] = parts.get(-(guard & ~1), 0) | (2 if guard & 1 else 1)
    return parts


@cython.inline
def _is_discrete(kind: i32) -> bool:
    return INTEGER <= kind <= BINARY


@cython.inline
def is_void(row: FloatRow) -> bool:
    return row.low == -INFINITY and row.high == INFINITY


@cython.final
@cython.cclass
class MixedFormulation:
    """The integer formulation's columns come first, and so do its rows. The cost is `unit * objective + constant`."""

    discrete: Formulation
    system: FloatSystem
    columns: Vec[MixedColumn]
    discrete_count: i32
    rows: FloatRows
    """One whose limits are both infinite says nothing."""
    integer_row_count: i32
    """The system's rows follow, in their order, and then those that only strengthen the LP."""
    images: Vec[Image]
    """By the system's columns."""
    is_linear: bool
    has_cost: bool
    has_float_cost: bool
    unit: f64
    step: i64
    """The unit, exactly, of an integer cost."""
    constant: f64
    cost_slack: f64
    """What the proof tolerance of the rows that the cost was spread through is worth, in the objective's units."""
    definitions: FloatRows
    """Equations that have left the LP with their last column, whose value they give if read from last to first."""
    work: i64
    _parts: dict[int, tuple[int, int, int]]
    _places: Vec[i32]
    _counts: Vec[i32]
    _equations: Vec[i32]

    def __init__(self, s: Store, discrete: Formulation, system: FloatSystem) -> None:
        self.discrete, self.system, self._parts = discrete, system, discrete.aliases
        self.rows, self.definitions = FloatRows(), FloatRows()
        self.is_linear, self.has_float_cost = system.functions.size == 0, system.objective >= 0
        for index in range(system.columns.size):
            column = system.columns[index]
            if _is_discrete(column.kind):
                self.images.push(self._add_discrete(s, column.var, column.literal))
            else:
                self.images.push(Image(1, 0, -1))
        self.discrete_count = discrete.columns.size
        self.columns.resize(self.discrete_count)
        for index in range(system.columns.size):
            column = system.columns[index]
            if self.images[index].column < 0:
                self.images[index].column = self.columns.size
                var: i32 = column.var if column.kind == REAL else 0
                self.columns.push(MixedColumn(column.low, column.high, 0, 0, var, False, False))
        for function in system.functions.each():
            self._note_argument(function.result)
            self._note_argument(function.x)
            self._note_argument(function.x if function.y < 0 else function.y)
        self._places.resize(self.columns.size)
        self.unit = self.step = 1

    @cython.ccall
    def _add_discrete(self, s: Store, var: i32, literal: i32) -> Image:
        key = var if var else -(literal & ~1)
        if key not in self._parts:
            x = View(0, var)
            low: i64 = s.lb(x) if var else 0
            high: i64 = s.ub(x) if var else 1
            self._parts[key] = self.discrete.add_column(low, high, 0, var, literal & ~1), 1, 0
        return self._image(key, literal & 1)

    @cython.ccall
    def _image(self, key: i32, is_negated: i32) -> Image:
        column, scale, offset = self._parts[key]
        return Image(-scale, 1 - offset, column) if is_negated else Image(scale, offset, column)

    @cython.ccall
    def image_of_guard(self, literal: i32) -> Image:
        """Where that is 1, the guard holds. A selector has no column, nor has a guard in an LP only for leaves."""
        key: i32 = -(literal & ~1)
        return self._image(key, literal & 1) if key in self._parts else Image(0, 0, -1)

    @cython.cfunc
    def _note_argument(self, index: i32) -> None:
        column = self.columns.at(self.images[index].column)
        column.is_in_function, column.is_followed = True, column.var != 0

    @cython.cfunc
    def root_span(self, s: Store, index: i32) -> Span:
        """A real keeps its own bounds unless the root's are clearly tighter, as those are not round."""
        if index < self.discrete_count:
            return Span(self.discrete.columns[index].low, self.discrete.columns[index].high)
        column = self.columns[index]
        if column.var == 0:
            return Span(column.low, column.high)
        low, high = bound_of_rank(s.root_bounds[column.var]), bound_of_rank(-s.root_bounds[column.var ^ 1])
        is_low_tighter: bool = low - 1e-6 * (1 + abs(low)) > column.low
        is_high_tighter: bool = high + 1e-6 * (1 + abs(high)) < column.high
        return Span(low if is_low_tighter else column.low, high if is_high_tighter else column.high)

    @cython.inline
    def system_row_end(self) -> i32:
        return self.integer_row_count + self.system.rows.rows.size

    @cython.ccall
    def write(self, s: Store) -> None:
        """Once, when it is known which columns are followed."""
        discrete, system = self.discrete, self.system
        for index in range(self.discrete_count):
            self.columns[index].low = discrete.columns[index].low
            self.columns[index].high = discrete.columns[index].high
        for index in range(discrete.rows.rows.size):
            copy_exactly(discrete.rows, index, self.rows)
        self.integer_row_count = self.rows.rows.size
        for index in range(system.rows.rows.size):
            self.translate(system.rows, index, self.rows)
            if s.literals.positions[system.rows.rows[index].guard >> 1] < 0:
                self._settle_guard(s, self.rows.rows.at(self.rows.rows.size - 1))
            self._fold_bound(self.rows.rows.at(self.rows.rows.size - 1))
        if self.has_float_cost:
            self._spread_cost(s)
        else:
            self._take_integer_costs()
        for index in range(self.discrete_count, self.columns.size):
            self._borrow_bounds(s, self.columns.at(index))
        self.work += 2 * self.rows.entries.size + 10 * (self.rows.rows.size + self.columns.size)

    @cython.cfunc
    def translate(self, rows: FloatRows, index: i32, out: FloatRows) -> None:
        """From the system's columns to these."""
        row, first = rows.rows[index], out.entries.size
        shift: f64 = 0
        size: f64 = 0
        for place in range(row.first, row.end):
            weight, image = rows.entries[place].weight, self.images[rows.entries[place].column]
            shift += weight * image.offset
            size += abs(weight * image.offset)
            if self._places[image.column]:
                merged = out.entries.at(self._places[image.column] - 1)
                merged.weight += weight * image.scale
                size += abs(weight * image.scale)
                if abs(merged.weight) <= 1e-14 * abs(weight * image.scale):
                    merged.weight = 0
            elif image.scale != 0:
                out.push(image.column, weight * image.scale)
                self._places[image.column] = out.entries.size
        kept: i32 = first
        for place in range(first, out.entries.size):
            self._places[out.entries[place].column] = 0
            out.entries[kept] = out.entries[place]
            kept += cython.cast(i32, out.entries[place].weight != 0)
        out.entries.size = kept
        for place in range(row.first_premise, row.end_premise):
            out.assume(rows.premises[place])
        out.close(row.low - shift, row.high - shift, row.slack + relative_tolerance() * size, row.margin, row.guard)

    @cython.cfunc
    def _settle_guard(self, s: Store, row: Ptr[FloatRow]) -> None:
        if s.is_false(row.guard):
            row.low, row.high = -INFINITY, INFINITY
        if not s.is_open(row.guard):
            row.guard = TRUE

    @cython.cfunc
    def _fold_bound(self, row: Ptr[FloatRow]) -> None:
        """A row that only bounds a real from one side becomes that bound, if no rounding is involved."""
        if row.guard != TRUE or row.end != row.first + 1 or row.margin > 0 or row.low == row.high:
            return
        entry = self.rows.entries[row.first]
        column = self.columns.at(entry.column)
        low: f64 = max(column.low, row.low if entry.weight > 0 else -row.high)
        high: f64 = min(column.high, row.high if entry.weight > 0 else -row.low)
        if column.var and abs(entry.weight) == 1 and low < high:
            column.low, column.high, row.low, row.high = low, high, -INFINITY, INFINITY

    @cython.cfunc
    def _borrow_bounds(self, s: Store, column: Ptr[MixedColumn]) -> None:
        """The root's stand in for missing ones. They are moved outward, so that no point rests on their rounding."""
        if column.var and not column.is_followed:
            low, high = bound_of_rank(s.root_bounds[column.var]), bound_of_rank(-s.root_bounds[column.var ^ 1])
            if column.low == -INFINITY:
                column.low = -4 * power_of_two(max(-low, -column.high, 1)) if abs(low) < 1e20 else -INFINITY
            if column.high == INFINITY:
                column.high = 4 * power_of_two(max(high, column.low, 1)) if abs(high) < 1e20 else INFINITY

    # The cost.

    def _take_integer_costs(self) -> None:
        discrete = self.discrete
        step: i64 = gcd(*[discrete.columns[index].cost for index in range(self.discrete_count)])
        self.has_cost, self.constant = step != 0, discrete.constant_cost
        self.unit = self.step = max(step, 1)
        for index in range(self.discrete_count if step else 0):
            self.columns[index].cost = discrete.columns[index].cost // step
            self.columns[index].cost_size = abs(self.columns[index].cost)

    @cython.cfunc
    def _spread_cost(self, s: Store) -> None:
        """From the objective down through the equations that define it, to the columns that decide it."""
        objective: i32 = self.images[self.system.objective].column
        self.has_cost = True
        self.columns[objective].cost, self.columns[objective].cost_size = self.system.sign, 1
        self._list_definitions(objective)
        pending = [objective]
        column: i32
        for column in pending:
            index = self._equations[column]
            if index >= 0 and self.columns[column].cost != 0 and self._is_untouched(index, column):
                self._substitute(column, index)
                row = self.rows.rows[index]
                pending += [self.rows.entries[place].column for place in range(row.first, row.end)]
        largest: f64 = 0
        for column in range(self.columns.size):
            self._places[column] = 0
            span = self.root_span(s, column)
            tolerance: f64 = 1e-15 if is_finite(span.high - span.low) else relative_tolerance()
            if abs(self.columns[column].cost) <= tolerance * self.columns[column].cost_size:
                self.columns[column].cost = 0
            largest = max(largest, abs(self.columns[column].cost))
        self.unit = power_of_two(largest) / TYPICAL_COST if 1e-200 < largest < 1e200 else 1
        self.cost_slack /= self.unit
        for column in range(self.columns.size):
            self.columns[column].cost /= self.unit
            self.columns[column].cost_size /= self.unit

    @cython.cfunc
    def _list_definitions(self, objective: i32) -> None:
        """For the objective, and for a real that is the sum of all the others in an equation: the longest such."""
        rows = self.rows
        self._counts.fill(self.columns.size, 0)
        self._equations.fill(self.columns.size, -1)
        for index in range(self.integer_row_count, rows.rows.size):
            row = rows.rows[index]
            positive: i32 = 0
            for place in range(row.first, row.first if is_void(row) else row.end):
                self._counts[rows.entries[place].column] += 1
                positive += cython.cast(i32, rows.entries[place].weight > 0)
            for place in range(row.first, row.end if row.low == row.high and row.guard == TRUE else row.first):
                entry = rows.entries[place]
                is_alone: bool = (positive if entry.weight > 0 else row.end - row.first - positive) == 1
                is_total: bool = is_alone and abs(entry.weight) == 1 and not self.columns[entry.column].is_followed
                known = self._equations[entry.column]
                is_longer: bool = known < 0 or row.end - row.first > rows.rows[known].end - rows.rows[known].first
                if (entry.column == objective or (is_total and self.columns[entry.column].var)) and is_longer:
                    self._equations[entry.column] = index

    @cython.cfunc
    def _is_untouched(self, index: i32, column: i32) -> bool:
        """The cost would not come back to a column that it has left, which `_places` marks."""
        if self.rows.rows[index].low != self.rows.rows[index].high:
            return False
        for place in range(self.rows.rows[index].first, self.rows.rows[index].end):
            if self._places[self.rows.entries[place].column]:
                return False
        return not self._places[column]

    @cython.cfunc
    def _substitute(self, column: i32, index: i32) -> None:
        row, entries = self.rows.rows.at(index), self.rows.entries.data
        for place in range(row.first, row.end):
            if entries[place].column == column:
                entry: FloatEntry = entries[place]
                entries[place] = entries[row.end - 1]
                entries[row.end - 1] = entry
                break
        factor: f64 = self.columns[column].cost / entries[row.end - 1].weight
        # The factor may be what rounding has left of costs that cancel, so their size is passed on with it.
        size: f64 = self.columns[column].cost_size / abs(entries[row.end - 1].weight)
        self.constant += factor * row.low
        self.cost_slack += abs(factor) * row.slack + relative_tolerance() * size * abs(row.low)
        for place in range(row.first, row.end - 1):
            self.columns[entries[place].column].cost -= factor * entries[place].weight
            self.columns[entries[place].column].cost_size += size * abs(entries[place].weight)
        self.columns[column].cost = self.columns[column].cost_size = 0
        self._places[column], self._equations[column] = True, -1
        if self._counts[column] == 1 and self.is_linear and not self.columns[column].is_followed:
            self._eliminate(column, index)

    @cython.cfunc
    def _eliminate(self, column: i32, index: i32) -> None:
        """It is the last of its only row. What its bounds say stays, unless those of the others imply it."""
        self.definitions.copy_from(self.rows, index)
        row = self.rows.rows.at(index)
        row.end -= 1
        weight: f64 = self.rows.entries[row.end].weight
        first, last = row.low - weight * self.columns[column].low, row.low - weight * self.columns[column].high
        least: f64 = 0
        most: f64 = 0
        for place in range(row.first, row.end):
            entry = self.rows.entries[place]
            other = self.columns.at(entry.column)
            least += entry.weight * (other.low if entry.weight > 0 else other.high)
            most += entry.weight * (other.high if entry.weight > 0 else other.low)
        low, high = min(first, last), max(first, last)
        row.low = -INFINITY if not is_finite(low) or low <= least + 1e-13 * abs(low) else low
        row.high = INFINITY if not is_finite(high) or high >= most - 1e-13 * abs(high) else high
        for place in range(row.first, row.end if is_void(row[0]) else row.first):
            self._counts[self.rows.entries[place].column] -= 1
