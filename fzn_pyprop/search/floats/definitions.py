"""Which columns of a nonlinear leaf are free, and how its functions and equations give the others in turn."""

import cython

from fzn_pyprop.kernel.atoms import TRUE, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.envelopes.curves import Partials, domain_of, partials
from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, f64, i32, i64, is_finite, rank_of, u8
from fzn_pyprop.propagators.floats.functions import evaluate
from fzn_pyprop.propagators.floats.sums import noted_reason
from fzn_pyprop.propagators.floats.system import (
    BINARY,
    INTEGER,
    LN,
    LOG10,
    POWER,
    QUOTIENT,
    REAL,
    SQRT,
    FloatSystem,
    Function,
)
from fzn_pyprop.search.floats.points import Error, LeafProblem, error_of, sum_of, worse


class Step(Struct):
    """The column is the result of a function, or else what is left open in a row."""

    weight: f64
    """Its own in that row."""
    column: i32
    function: i32
    row: i32


@cython.inline
def second_argument(function: Function, values: Ptr[f64]) -> f64:
    return values[function.y] if function.y >= 0 else 0


@cython.cfunc
def value_of(function: Function, values: Ptr[f64]) -> f64:
    """An argument outside the domain counts as its nearest end."""
    y = second_argument(function, values)
    domain = domain_of(function.kind, y)
    return evaluate(function.kind, min(max(values[function.x], domain.low), domain.high), y)


@cython.cfunc
def partials_of(function: Function, values: Ptr[f64]) -> Partials:
    """All finite. Where the graph is upright, the slope is that just inside the domain."""
    x, y = values[function.x], second_argument(function, values)
    found = partials(function.kind, x, y)
    if is_finite(found.x + found.y + found.xx + found.xy + found.yy):
        return found
    domain = domain_of(function.kind, y)
    found = partials(function.kind, min(max(x, domain.low + 1e-10), domain.high - 1e-10), y)
    is_usable: bool = domain.low <= x <= domain.high and is_finite(found.x + found.y)
    return Partials(found.x if is_usable else 0, found.y if is_usable else 0, 0, 0, 0)


@cython.cclass
class NonlinearProblem(LeafProblem):
    free: Vec[i32]
    steps: Vec[Step]
    """Each reads only fixed columns, free ones and those of earlier steps."""
    depth: i32
    """The most functions that lie between a free column and another."""
    row_defines: Vec[u8]
    function_defines: Vec[u8]
    logged_sums: Vec[Step]
    """The arguments of logarithms that stand for a sum, each with its equation."""
    _order: Vec[i32]
    """In which columns are made free."""
    _starts: Vec[i32]
    _uses: Vec[i32]
    """From a column's start: the equations that have it, and the complements of the functions that take it."""
    _is_result: Vec[u8]
    _is_known: Vec[u8]
    _open: Vec[i32]
    """For each equation in force, how many of its columns are not yet known. Negative for other rows."""
    _queue: Vec[i32]
    _depths: Vec[i32]

    def __init__(self, system: FloatSystem, cost: tuple[int, int]) -> None:
        LeafProblem.__init__(self, system, cost)
        uses: list[list[int]] = [[] for _ in range(system.columns.size)]
        self._is_result.resize(system.columns.size)
        for index in range(system.functions.size):
            function = system.functions[index]
            self._is_result[function.result] = True
            uses[function.x].append(~index)
            if function.y >= 0:
                uses[function.y].append(~index)
        sums_of_results = {system.objective}
        for index in range(system.rows.rows.size):
            row = system.rows.rows[index]
            others = []
            for place in range(row.first, row.end if row.low == row.high else 0):
                column: i32 = system.rows.entries[place].column
                uses[column].append(index)
                if not self._is_result[column]:
                    others.append(column)
            if len(others) == 1:
                sums_of_results.add(others[0])
        hinted = {hint[0] for hint in system.hints}
        keys = []
        for index in range(system.columns.size):
            self._starts.push(self._uses.size)
            for use in uses[index]:
                self._uses.push(use)
            # The model's own unknowns tend to be used most, and to come first.
            keys.append(
                (self._is_result[index], index not in hinted, index in sums_of_results, -len(uses[index]), index)
            )
        self._starts.push(self._uses.size)
        for key in sorted(keys):
            self._order.push(key[-1])
        self._find_limits_of_arguments()
        self._find_logged_sums(uses)

    def _find_logged_sums(self, uses: list[list[int]]) -> None:
        rows = self.system.rows
        equations = {
            x: [use for use in uses[x] if use >= 0] for kind, _, x, _ in self.functions() if LN <= kind <= LOG10
        }
        for column, found in equations.items():
            weights = dict(rows.read(found[0])[0]) if len(found) == 1 and rows.read(found[0])[-1] == TRUE else {}
            if len(weights.keys() & equations.keys()) == 1:
                self.logged_sums.push(Step(weights[column], column, -1, found[0]))

    def _find_limits_of_arguments(self) -> None:
        system = self.system
        steep: set[int] = set()
        for function in system.functions.each():
            if function.kind == QUOTIENT:
                steep.add(function.y)
            elif LN <= function.kind <= SQRT or (function.kind == POWER and system.columns[function.y].low < 1):
                steep.add(function.x)
        for index in range(system.rows.rows.size):
            row = system.rows.rows[index]
            reals: i32 = 0
            for place in range(row.first, row.end if row.end <= row.first + 2 else 0):
                column: i32 = system.rows.entries[place].column
                if system.columns[column].kind == REAL:
                    reals += 1
                    self.limits_argument[index] = reals == 1 and column in steep

    @cython.cfunc
    def trim(self, s: Store) -> bool:
        """Takes the proof tolerance off the bounds that points keep to exactly. Whether that has narrowed a domain.

        A steep function makes much of that tolerance, so bisection could neither refute it nor find a point in it.
        """
        for index in self.rows.each():
            if self.limits_argument[index]:
                left = self.range_of(index)
                var: i32 = self.system.columns[left.column].var
                if left.low == self.low[left.column]:
                    self._raise_bound(s, index, var, left.low)
                if left.high == self.high[left.column]:
                    self._raise_bound(s, index, var ^ 1, -left.high)
        return s.failed or s.head < s.trail.size

    @cython.cfunc
    def _raise_bound(self, s: Store, index: i32, var: i32, value: f64) -> None:
        """Further from 0 the tolerance does no harm, and what is nearly 0 may be a rounding error."""
        level: i64 = rank_of(value - 1e-12 * abs(value))
        if s.failed or not (value == 0 or 1e-10 < abs(value) < 1e-2) or level <= s.bounds[var]:
            return
        row, first = self.system.rows.rows[index], s.needs.size
        s.need_literal(row.guard)
        for place in range(row.first, row.end):
            column = self.system.columns.at(self.system.rows.entries[place].column)
            if column.kind == BINARY:
                s.need_literal(column.literal ^ s.is_false(column.literal))
            elif column.kind == INTEGER:
                s.need_lb(View(0, column.var), s.bounds[column.var])
                s.need_lb(View(0, column.var ^ 1), s.bounds[column.var ^ 1])
        s.set_lb(View(0, var), level, noted_reason(s, first))

    @cython.cfunc
    def measure_functions(self, s: Store, values: Ptr[f64]) -> Error:
        s.work += 2 * self.system.functions.size
        error = Error(0, 0)
        for function in self.system.functions.each():
            value, result = (
                evaluate(function.kind, values[function.x], second_argument(function, values)),
                values[function.result],
            )
            error = worse(error, error_of(abs(value - result), max(abs(value), abs(result)), self.least_size))
        for step in self.logged_sums.each():
            # The sum itself must be positive, and not just within the tolerance of something that is.
            total = sum_of(self.system.rows, step.row, values)
            residual: f64 = abs(total.value - self.system.rows.rows[step.row].low) + 1e-15 * total.size
            if residual > 0.5 * abs(step.weight * values[step.column]):
                error.tolerances = max(error.tolerances, 10.0)
        return error

    @cython.cfunc
    def define(self) -> None:
        """For the rows in force. A column is made free only when nothing more can be worked out."""
        system = self.system
        self.free.clear()
        self.steps.clear()
        self._queue.clear()
        self.row_defines.fill(system.rows.rows.size, False)
        self.function_defines.fill(system.functions.size, False)
        self._is_known.fill(system.columns.size, False)
        self._open.fill(system.rows.rows.size, -1)
        for index in range(system.columns.size):
            if self.low[index] == self.high[index]:
                self._know(index)
        for index in self.rows.each():
            if system.rows.rows[index].low == system.rows.rows[index].high:
                self._open[index] = system.rows.rows[index].end - system.rows.rows[index].first
                self._use_row(index)
        self._spread()
        for column in self._order.each():
            if not self._is_known[column]:
                self.free.push(column)
                self._know(column)
                self._spread()
        self._measure_depth()

    @cython.cfunc
    def _measure_depth(self) -> None:
        rows = self.system.rows
        self._depths.fill(self.system.columns.size, 0)
        self.depth = 0
        for step in self.steps.each():
            depth: i32 = 0
            if step.function >= 0:
                function = self.system.functions[step.function]
                depth = 1 + max(self._depths[function.x], self._depths[function.y] if function.y >= 0 else 0)
            else:
                for place in range(rows.rows[step.row].first, rows.rows[step.row].end):
                    depth = max(depth, self._depths[rows.entries[place].column])
            self._depths[step.column], self.depth = depth, max(self.depth, depth)

    @cython.inline
    def _know(self, column: i32) -> None:
        self._is_known[column] = True
        self._queue.push(column)

    @cython.cfunc
    def _spread(self) -> None:
        while self._queue.size:
            column = self._queue.pop()
            for place in range(self._starts[column], self._starts[column + 1]):
                use = self._uses[place]
                if use >= 0:
                    self._open[use] -= 1
                    self._use_row(use)
                    continue
                function = self.system.functions[~use]
                is_ready: u8 = self._is_known[function.x] and (function.y < 0 or self._is_known[function.y])
                if is_ready and not self._is_known[function.result]:
                    self.function_defines[~use] = True
                    self.steps.push(Step(1, function.result, ~use, -1))
                    self._know(function.result)

    @cython.cfunc
    def _use_row(self, index: i32) -> None:
        rows = self.system.rows
        for place in range(rows.rows[index].first, rows.rows[index].end if self._open[index] == 1 else 0):
            entry = rows.entries[place]
            if not self._is_known[entry.column] and not self._is_result[entry.column]:
                self.row_defines[index] = True
                self.steps.push(Step(entry.weight, entry.column, -1, index))
                self._know(entry.column)

    @cython.cfunc
    def compute(self, s: Store, values: Ptr[f64]) -> bool:
        rows = self.system.rows
        s.work += 2 * self.steps.size + (rows.entries.size >> 3)
        for step in self.steps.each():
            if step.function >= 0:
                values[step.column] = value_of(self.system.functions[step.function], values)
            else:
                values[step.column] = 0
                total = sum_of(rows, step.row, values)
                rest: f64 = rows.rows[step.row].low - total.value
                # A root would magnify what rounding leaves of a difference that is 0.
                values[step.column] = rest / step.weight if not abs(rest) <= 5e-16 * total.size < INFINITY else 0
            if not is_finite(values[step.column]):
                return False
        return True

    def general_steps(self) -> list[tuple[int, int, int]]:
        """Before any `load`: the steps that hold in every leaf, each as its column, function and row."""
        self.rows.clear()
        for index in range(self.system.rows.rows.size):
            if self.system.rows.rows[index].guard == TRUE:
                self.rows.push(index)
        self.define()
        return [(self.steps[at].column, self.steps[at].function, self.steps[at].row) for at in range(self.steps.size)]

    def functions(self) -> list[tuple[int, int, int, int]]:
        """As the system's `add_function` takes them."""
        found = []
        for function in self.system.functions.each():
            found.append((function.kind, function.result, function.x, function.y))
        return found
