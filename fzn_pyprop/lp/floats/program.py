"""The rows and bounds that are in the simplex, and how they follow the search."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.formulation import MixedFormulation, Span, is_void, relative_tolerance
from fzn_pyprop.lp.floats.pool import CutPool, ModelPool, excess_of, is_violated
from fzn_pyprop.lp.simplex.dual import OPTIMAL, UNFINISHED, Multiplier, Simplex
from fzn_pyprop.lp.simplex.precision import Precision, rounding_of_sum
from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, f64, fma, i32, i64, u8
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatRows
from fzn_pyprop.propagators.floats.system import bound_of_rank

# Where a row comes from, if not from the model.
FROM_SOURCE: Final[i32] = -1
MIXED_CUT: Final[i32] = -2
INTEGER_CUT: Final[i32] = -3


class Membership(Struct):
    loosening: f64
    """By so much its limits are moved outward, for one solve."""
    last_tight: i64
    origin: i32
    """Its index among the model's rows, or one of the constants."""
    is_in_force: u8
    """Otherwise the simplex has no limits for it."""


@cython.final
@cython.cclass
class FloatProgram:
    """A real without a bound, or with a far one, gets an *artificial* one in the simplex."""

    formulation: MixedFormulation
    simplex: Simplex
    precision: Precision
    rows: FloatRows
    members: Vec[Membership]
    """Both are in the order of the simplex."""
    spans: Vec[Span]
    """By column: for a real, the present bounds that are not artificial."""
    point: Vec[f64]
    """Of the last optimal solve."""
    pool: ModelPool
    cuts: CutPool
    followed: Vec[i32]
    is_out_of_range: bool
    """Some real lies wholly beyond what the simplex can hold."""
    _box: f64
    _widening: f64
    _last_box: f64
    _cost_var: i32
    _conditional: Vec[i32]
    _count_out_of_force: i32
    _is_loosened: bool
    _solves: i64
    _next_cleaning: i64
    _idle_solves: i32
    _work: i64
    _is_removed: Vec[u8]
    _columns: Vec[i32]
    _weights: Vec[f64]

    def __init__(self, formulation: MixedFormulation, cost_var: i32, parameters: Parameters) -> None:
        self.formulation, self._cost_var = formulation, cost_var
        self.simplex, self.rows = Simplex(), FloatRows()
        self.precision = Precision(self.simplex)
        self.cuts = CutPool(formulation.columns.size, parameters)
        self.point.resize(formulation.columns.size + 1)
        self._box, self._widening = parameters.first_artificial_bound, parameters.widening_of_artificial_bounds
        self._last_box, self._idle_solves = parameters.last_artificial_bound, parameters.idle_solves_of_a_row
        if not formulation.is_linear:
            self._idle_solves = parameters.idle_solves_among_envelopes

    @cython.ccall
    def load(self) -> None:
        """Once the formulation is written."""
        formulation = self.formulation
        self.pool = ModelPool(formulation.rows, formulation.columns.size)
        for index in range(formulation.columns.size):
            column = formulation.columns[index]
            self.spans.push(Span(column.low, column.high))
            span = self._boxed(self.spans[index]) if index >= formulation.discrete_count else self.spans[index]
            self.simplex.add_column(column.cost, span.low, span.high)
            if column.is_followed:
                self.followed.push(index)
        for index in range(formulation.rows.rows.size):
            if self.pool.is_permanent(index):
                self.add_row(formulation.rows, index, index)

    @cython.cfunc
    def work(self) -> i64:
        return self._work + self.simplex.work + self.pool.work + self.cuts.work + self.formulation.work

    # Bounds.

    @cython.inline
    def _boxed(self, span: Span) -> Span:
        low: f64 = min(max(span.low, 2 * min(span.high, 0) - self._box), 4 * self._last_box)
        high: f64 = max(min(span.high, 2 * max(span.low, 0) + self._box), -4 * self._last_box)
        return Span(max(low, -4 * self._last_box), min(high, 4 * self._last_box))

    @cython.cfunc
    def _follow_bounds(self, s: Store) -> bool:
        """Returns whether none has changed. The cost's upper bound is left to the cutoff, which allows for the gap."""
        is_same: bool = True
        self.is_out_of_range = False
        for index in self.followed.each():
            column = self.formulation.columns.at(index)
            low: f64 = -INFINITY if column.var == self._cost_var ^ 1 else bound_of_rank(s.bounds[column.var])
            high: f64 = INFINITY if column.var == self._cost_var else bound_of_rank(-s.bounds[column.var ^ 1])
            span = Span(min(max(low, column.low), column.high), max(min(high, column.high), column.low))
            self.is_out_of_range |= max(span.low, -span.high) > self._last_box
            if span.low != self.spans[index].low or span.high != self.spans[index].high:
                self.spans[index], is_same = span, False
                span = self._boxed(span)
                self.precision.set_bounds(index, span.low, span.high)
        self._work += self.followed.size
        return is_same

    @cython.cfunc
    def touches_box(self, only_functions: bool) -> bool:
        """Whether the point has a real at an artificial bound."""
        for index in range(self.formulation.discrete_count, self.spans.size):
            value = self.point[index]
            if abs(value) >= 0.5 * self._box and (self.formulation.columns[index].is_in_function or not only_functions):
                edge: f64 = self.precision.high(index) if value > 0 else self.precision.low(index)
                bound: f64 = self.spans[index].high if value > 0 else self.spans[index].low
                if edge != bound and value / edge > 0.999:
                    return True
        return False

    @cython.cfunc
    def widen_box(self) -> bool:
        """False if it is as wide as it gets."""
        if self._box * self._widening > self._last_box:
            return False
        self._box *= self._widening
        for index in range(self.formulation.discrete_count, self.spans.size):
            span = self._boxed(self.spans[index])
            self.precision.set_bounds(index, span.low, span.high)
        return True

    # Rows.

    @cython.cfunc
    def follow(self, s: Store) -> bool:
        """The reals' bounds, and which rows are in force. Returns whether the last optimum is still one."""
        stands = self._follow_bounds(s)
        for row in self._conditional.each():
            member = self.members.at(row)
            is_in_force = self.rows.is_in_force(s, row)
            if is_in_force != member.is_in_force:
                member.is_in_force = is_in_force
                self._count_out_of_force += -1 if is_in_force else 1
                self._set_limits(row)
                stands = stands and self.simplex.slack_is_basic(row)
                if is_in_force and is_violated(self.rows.rows[row], self.rows.activity(row, self.point.data)):
                    stands = False
        self._work += self._conditional.size >> 1
        if stands:
            self.pool.choose(s, 1)
        return stands and self.pool.chosen.size == 0

    @cython.cfunc
    def _set_limits(self, row: i32) -> None:
        loosening: f64 = self.members[row].loosening if self.members[row].is_in_force else 1e300
        self.precision.set_limits(row, self.rows.rows[row].low - loosening, self.rows.rows[row].high + loosening)

    @cython.cfunc
    def add_row(self, rows: FloatRows, index: i32, origin: i32) -> None:
        """One that is in force."""
        row = rows.rows[index]
        self._columns.clear()
        self._weights.clear()
        for place in range(row.first, row.end):
            self._columns.push(rows.entries[place].column)
            self._weights.push(rows.entries[place].weight)
        low, high = min(row.low, 1e29), max(row.high, -1e29)
        self.simplex.add_row(self._columns.data, self._weights.data, self._columns.size, low, high)
        if not rows.is_unconditional(index):
            self._conditional.push(self.members.size)
        self.rows.copy_from(rows, index)
        self.members.push(Membership(0, self._solves, origin, True))
        if origin >= 0:
            self.pool.standings[origin].is_active = True
        self._work += 4 + (self._columns.size >> 1)

    @cython.cfunc
    def remove_idle_rows(self, solves: i32) -> None:
        """Those that were loose in so many of the last solves leave, and so do a source's that are out of force."""
        self._next_cleaning = self._solves + self._idle_solves
        self._is_removed.fill(self.members.size, False)
        self._conditional.clear()
        self._count_out_of_force = 0
        kept = FloatRows()
        for row in range(self.members.size):
            member = self.members[row]
            is_idle = member.last_tight + solves <= self._solves or (
                not member.is_in_force and member.origin == FROM_SOURCE
            )
            is_permanent: bool = member.origin >= 0 and self.pool.is_permanent(member.origin)
            if is_idle and self.simplex.slack_is_basic(row) and not is_permanent:
                self._is_removed[row] = True
                if member.origin >= 0:
                    self.pool.standings[member.origin].is_active = False
                elif member.origin != FROM_SOURCE:
                    self.cuts.add(self.rows, row, member.origin == INTEGER_CUT)
            else:
                if not self.rows.is_unconditional(row):
                    self._conditional.push(kept.rows.size)
                self._count_out_of_force += cython.cast(i32, not member.is_in_force)
                self.members[kept.rows.size] = member
                kept.copy_from(self.rows, row)
        self._work += kept.entries.size >> 3
        if kept.rows.size < self.members.size:
            self.simplex.remove_rows(self._is_removed.data)
            self.rows, self.members.size = kept, kept.rows.size

    # Solving.

    @cython.cfunc
    def use_costs(self, are_used: bool) -> None:
        for index in range(self.formulation.columns.size):
            self.precision.set_cost(index, self.formulation.columns[index].cost if are_used else 0)
        self.precision.refactor(False)

    @cython.cfunc
    def begin_solve(self) -> None:
        self.restore_limits()
        self.precision.set_sharpness(0)
        self._solves += 1
        is_cluttered: bool = self.followed.size > 0 and self._count_out_of_force > 8 + (self.members.size >> 2)
        if self._solves >= self._next_cleaning or is_cluttered:
            self.remove_idle_rows(self._idle_solves)

    @cython.cfunc
    def optimise(self, s: Store, last_work: i64, cutoff: f64) -> i32:
        """Until no row of the model that is in force is violated. Returns a status of the simplex."""
        self.precision.catch_up()
        while True:
            status = self.simplex.solve(100, cutoff)
            if status == OPTIMAL:
                self.read_point()
                self.pool.see(self.point.data)
                self.pool.choose(s, 200 + self.members.size)
                if self.pool.chosen.size == 0:
                    return OPTIMAL
                for index in self.pool.chosen.each():
                    self.add_row(self.pool.rows, index, index)
            elif status != UNFINISHED:
                return status
            self._work += 1
            if self.work() >= last_work:
                return UNFINISHED

    @cython.cfunc
    def read_point(self) -> None:
        for column in range(self.spans.size):
            self.point[column] = self.precision.value(column)
        for row in range(self.members.size):
            if not self.simplex.slack_is_basic(row):
                self.members[row].last_tight = self._solves
        self._work += (self.spans.size + self.members.size) >> 3

    @cython.cfunc
    def is_accurate(self, s: Store, values: Ptr[f64], factor: f64) -> bool:
        """The model's rows that are in force hold to so many times the proof tolerance, beyond their loosening."""
        rows = self.formulation.rows
        self._weights.fill(rows.rows.size, 0)
        for member in self.members.each():
            if member.origin >= 0:
                self._weights[member.origin] = member.loosening
        self._work += (rows.entries.size >> 2) + rows.rows.size
        for index in range(self.formulation.integer_row_count, self.formulation.system_row_end()):
            row = rows.rows[index]
            if s.is_true(row.guard) and not is_void(row):
                activity: f64 = 0
                size: f64 = 0
                for place in range(row.first, row.end):
                    term: f64 = rows.entries[place].weight * values[rows.entries[place].column]
                    activity += term
                    size = max(size, abs(term))
                allowed: f64 = factor * max(1e-10, relative_tolerance() * size)
                excess: f64 = excess_of(row, activity) - min(self._weights[index], 100 * allowed)
                if excess > allowed or 0 < row.margin < 4 * excess:
                    return False
        return True

    @cython.cfunc
    def loosen(self, ray: Ptr[Vec[Multiplier]], part: f64) -> bool:
        """Loosens its rows by this part of their proof tolerance, and at least twice as far. False if none moves."""
        has_loosened: bool = False
        for place in range(ray.size):
            index = ray.data[place].row
            row, member = self.rows.rows[index], self.members.at(index)
            size: f64 = 0
            for within in range(row.first, row.end):
                entry = self.rows.entries[within]
                size += abs(entry.weight * self.precision.value(entry.column))
            tolerance: f64 = max(row.slack, 1e-10) + relative_tolerance() * size
            loosening: f64 = min(max(part * tolerance, 2 * member.loosening), 64 * tolerance)
            loosening = min(loosening, 0.5 * row.margin) if row.margin > 0 else loosening
            if loosening > member.loosening:
                member.loosening, has_loosened = loosening, True
                self._set_limits(index)
            self._work += 2 + row.end - row.first
        self._is_loosened |= has_loosened
        return has_loosened

    @cython.cfunc
    def restore_limits(self) -> None:
        for row in range(self.members.size if self._is_loosened else 0):
            if self.members[row].loosening > 0:
                self.members[row].loosening = 0
                self._set_limits(row)
        self._is_loosened = False

    @cython.cfunc
    def read_values(self, s: Store, values: Ptr[f64]) -> None:
        """By the system's columns."""
        mixed = self.formulation
        definitions = mixed.definitions
        for index in range(definitions.rows.size - 1, -1, -1):
            row = definitions.rows[index]
            total: f64 = row.low
            error: f64 = 0
            for place in range(row.first, row.end - 1):
                term: f64 = fma(-definitions.entries[place].weight, self.point[definitions.entries[place].column], 0)
                error += rounding_of_sum(total, term)
                total += term
            last = definitions.entries[row.end - 1]
            value: f64 = (total + error) / last.weight
            self.point[last.column] = min(max(value, mixed.columns[last.column].low), mixed.columns[last.column].high)
        for index in range(mixed.images.size):
            image = mixed.images[index]
            values[index] = image.scale * self.point[image.column] + image.offset
        s.work += (mixed.images.size + definitions.entries.size) >> 2

    def describe(self, s: Store) -> tuple[list[tuple[float, float, float]], list[Any]]:
        """The cost and bounds of each column, and the terms and limits of the model's rows that are in force.

        Discrete columns, and those of functions, are fixed at the point.
        """
        formulation, rows = self.formulation, self.formulation.rows
        columns = []
        for index in range(self.spans.size):
            is_fixed: bool = index < formulation.discrete_count or formulation.columns[index].is_in_function != 0
            span = Span(self.point[index], self.point[index]) if is_fixed else self.spans[index]
            columns.append((formulation.columns[index].cost, span.low, span.high))
        in_force = []
        for index in range(formulation.integer_row_count, formulation.system_row_end()):
            if s.is_true(rows.rows[index].guard) and not is_void(rows.rows[index]):
                in_force.append(rows.read(index)[:3])
        self._work += 500 + 20 * (self.spans.size + rows.entries.size)
        return columns, in_force


@cython.cclass
class CutRounds:
    """Adds cuts to a program. This one has none, so that an LP without discrete columns imports no separator."""

    count: i64
    work: i64

    @cython.cfunc
    def at_root(self) -> bool:
        """After an optimal solve. False when there are none, or the bound has stalled."""
        return False

    @cython.cfunc
    def at_node(self) -> bool:
        """After an optimal solve below the root."""
        return False
