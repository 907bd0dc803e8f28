"""An integer programme that relaxes what an engine holds.

Every solution of the engine gives values to the columns that stand for its variables and literals, and there are
integer values for the auxiliary columns with which all rows hold and the cost is at least the programme's.
"""

from typing import NamedTuple

import cython

from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.native import Struct, Vec, i32, i64


class Column(Struct):
    """A kernel variable, unsigned, or else a pinned literal as 0 or 1. If both are 0, it is auxiliary."""

    low: i64
    high: i64
    """These hold at the root. The relaxation narrows them as the root does."""
    cost: i64
    var: i32
    literal: i32


class RouteArc(NamedTuple):
    """It is taken when its 0/1 column is 1 or, if `is_negated`, 0. Two arcs may share a column."""

    tail: int
    head: int
    column: int
    is_negated: bool


class RouteGraph(NamedTuple):
    """The arcs that are taken leave and enter each node once, and form one cycle besides loops. Nodes count from 0."""

    node_count: int
    arcs: list[RouteArc]


@cython.final
@cython.cclass
class Formulation:
    columns: Vec[Column]
    rows: Rows
    constant_cost: i64
    routes: list[RouteGraph]
    aliases: dict[int, tuple[int, int, int]]
    """For what floats depend on, by kernel variable or by minus an even literal: a column, a scale and an offset.

    That of a guard whose negation guards nothing may merely imply it.
    """

    def __init__(self) -> None:
        self.rows = Rows()
        self.routes, self.aliases = [], {}

    @property
    def column_count(self) -> int:
        return self.columns.size

    @cython.ccall
    def add_column(self, low: i64, high: i64, cost: i64, var: i32, literal: i32) -> i32:
        self.columns.push(Column(low, high, cost, var, literal))
        column: i32 = self.columns.size - 1
        return column

    def column(self, index: i32) -> tuple[int, int, int, int, int]:
        """As `add_column` takes it."""
        column = self.columns[index]
        return column.low, column.high, column.cost, column.var, column.literal
