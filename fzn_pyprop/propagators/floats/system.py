"""What a model's float constraints say, in an engine's terms: rows, choices between rows, and functions."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, f64, float_of, i32, i64, rank_of, u8
from fzn_pyprop.propagators.floats.rows import FloatRows

# The kinds of column.
REAL: Final[i32] = 0
"""Its variable holds ranks. No search fixes it: a solution takes its value from a point."""
INTEGER: Final[i32] = 1
BINARY: Final[i32] = 2
"""A pinned literal, as 0 or 1."""
CONSTANT: Final[i32] = 3
"""Only as an argument or the result of a function."""

# The kinds of function. These three have two arguments.
PRODUCT: Final[i32] = 0
QUOTIENT: Final[i32] = 1
POWER: Final[i32] = 2
"""As in C. The exponent may be a constant column, and a square is such a power."""
EXP: Final[i32] = 3
LN: Final[i32] = 4
LOG2: Final[i32] = 5
LOG10: Final[i32] = 6
SQRT: Final[i32] = 7
SIN: Final[i32] = 8
COS: Final[i32] = 9
TAN: Final[i32] = 10
ASIN: Final[i32] = 11
ACOS: Final[i32] = 12
ATAN: Final[i32] = 13
SINH: Final[i32] = 14
COSH: Final[i32] = 15
TANH: Final[i32] = 16
ASINH: Final[i32] = 17
ACOSH: Final[i32] = 18
ATANH: Final[i32] = 19

FUNCTION_NAMES = (
    *("times", "div", "pow", "exp", "ln", "log2", "log10", "sqrt", "sin", "cos", "tan"),
    *("asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
"""By kind, FlatZinc's name after `float_`."""


class FloatColumn(Struct):
    low: f64
    high: f64
    """As declared, and possibly infinite. A point keeps within them."""
    kind: i32
    var: i32
    """Unsigned, of a real or an integer."""
    literal: i32


class Choice(Struct):
    """Where the guard holds, so does one of the rows from `first` up to `end`."""

    guard: i32
    first: i32
    end: i32
    has_selectors: u8
    """The rows' guards are literals of their own, which a clause ties to this guard and which a solution may leave
    open, or even contradict. Otherwise they are the model's, and bind their rows like any other guard."""


class Function(Struct):
    """`result = kind(x, y)`, unconditionally. These are columns, and `y` is -1 if there is one argument."""

    kind: i32
    result: i32
    x: i32
    y: i32


@cython.inline
def bound_of_rank(rank: i64) -> f64:
    """The greatest finite doubles stand for no bound."""
    value = float_of(rank)
    return value if abs(value) < 1.7976931348623157e308 else value * INFINITY


@cython.inline
def rank_of_bound(bound: f64) -> i64:
    return rank_of(min(max(bound, -1.7976931348623157e308), 1.7976931348623157e308))


@cython.inline
def lower(s: Store, column: Ptr[FloatColumn]) -> f64:
    """The present bound. That of an integer beyond 2^53 is rounded to the nearest, which the proof tolerance covers."""
    if column.kind == REAL:
        return min(bound_of_rank(s.bounds[column.var]), 1.7976931348623157e308)
    if column.kind == INTEGER:
        return s.bounds[column.var]
    return column.low if column.kind == CONSTANT else 1 if s.is_true(column.literal) else 0


@cython.inline
def upper(s: Store, column: Ptr[FloatColumn]) -> f64:
    if column.kind == REAL:
        return max(bound_of_rank(-s.bounds[column.var ^ 1]), -1.7976931348623157e308)
    if column.kind == INTEGER:
        return -s.bounds[column.var ^ 1]
    return column.high if column.kind == CONSTANT else 0 if s.is_false(column.literal) else 1


@cython.final
@cython.cclass
class FloatSystem:
    """With the discrete variables fixed, values for the real columns that satisfy it complete a solution."""

    columns: Vec[FloatColumn]
    rows: FloatRows
    """None has premises. Those of the choices are among them."""
    choices: Vec[Choice]
    functions: Vec[Function]
    objective: i32
    """The real column that is optimised, or -1 if the objective is an integer or there is none."""
    sign: i32
    """The cost is the objective times this."""
    branchings: list[Any]
    """For each `float_search`, its real columns and its `Branching`."""
    hints: list[tuple[int, float]]
    """The warm start, by column."""

    def __init__(self) -> None:
        self.rows = FloatRows()
        self.objective, self.sign = -1, 1
        self.branchings, self.hints = [], []

    @property
    def column_count(self) -> int:
        return self.columns.size

    @property
    def has_choices(self) -> bool:
        return self.choices.size > 0

    @property
    def is_linear(self) -> bool:
        return self.functions.size == 0

    @cython.ccall
    def add_column(self, low: f64, high: f64, kind: i32, var: i32, literal: i32) -> i32:
        self.columns.push(FloatColumn(low, high, kind, var, literal))
        column: i32 = self.columns.size - 1
        return column

    def column(self, index: i32) -> tuple[float, float, int, int, int]:
        """As `add_column` takes it."""
        column = self.columns[index]
        return column.low, column.high, column.kind, column.var, column.literal

    def add_choice(self, guard: i32, first: i32, end: i32, has_selectors: bool = True) -> None:
        self.choices.push(Choice(guard, first, end, has_selectors))

    def add_function(self, kind: i32, result: i32, x: i32, y: i32) -> None:
        self.functions.push(Function(kind, result, x, y))

    def set_objective(self, column: i32, sign: i32) -> None:
        self.objective, self.sign = column, sign
