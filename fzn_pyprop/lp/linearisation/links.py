"""The rows that tie a variable to its literals, and to the literals that define it."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.draft import NONE, Draft, Sum, raising
from fzn_pyprop.lp.linearisation.terms import Terms
from fzn_pyprop.native import Keyed, Vec, check_signals, i32, i64, sort_keyed, u8, wide


def write_definitions(builder: Builder) -> None:
    """Once no constraint will name another literal."""
    draft, terms = builder.draft, builder.terms
    column: i32
    for column, definitions in builder.supports.items():
        check_signals()
        size: i64 = terms.column_size(column)
        is_binary: bool = draft.is_binary(column)
        # Two definitions that agree only on the mean say little.
        is_shared = len(definitions) > 1 and size <= builder.parameters.most_values_to_share
        if is_shared and not terms.is_column_encoded(column) and builder.afford(size, size):
            for value in terms.column_values(column):
                terms.value_literal(column, value)
        for values, literals in definitions:
            defines: bool = len(definitions) == 1
            if is_binary or not terms.is_column_encoded(column):
                _write_definition(draft, column, values, literals, defines)
            by_value: dict[int, list[int]] = {}
            if column in terms.value_literals:
                for value, literal in zip(values, literals, strict=True):
                    by_value.setdefault(value, []).append(literal)
                for value, literal in terms.value_literals[column].items():
                    _write_definition(draft, literal >> 1, None, by_value.get(value, ()), defines)
            bounds = {} if terms.is_column_encoded(column) else terms.bound_literals.get(column, {})
            for bound, literal in bounds.items() if builder.afford(0, len(bounds) * len(values)) else ():
                _write_definition(draft, literal >> 1, [value >= bound for value in values], literals, defines)


@cython.ccall
def _write_definition(draft: Draft, column: i32, values: Any, literals: Any, defines: bool) -> None:
    """Without values, the column is the sum of the literals."""
    draft.row.put(column, -1)
    for place in range(len(literals)):
        weight: i64 = 1 if values is None else values[place]
        draft.row.put_literal(literals[place], weight)
    index: i32 = draft.write(True)
    if index != NONE and defines:
        draft.rows[index].defines = column


@cython.final
@cython.cclass
class Links:
    """The convex hull of a variable and those of its literals that are in use.

    The bound literals cut the domain into segments, each of which is chosen by the difference of two neighbours.
    Within a segment the variable has the value of a literal, or lies among the values that have none.
    """

    _builder: Builder
    _draft: Draft
    _terms: Terms
    _is_used: Vec[u8]
    _values: Vec[Keyed]
    _bounds: Vec[Keyed]
    _lower: Sum
    _upper: Sum
    """The least and the greatest value that the literals leave to the variable."""
    _is_exact: bool
    """No segment has two values without a literal, so the two are the same."""
    _has_equation: bool

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        draft = self._draft = builder.draft
        self._terms = builder.terms
        self._lower, self._upper = Sum(), Sum()
        for column in draft.columns.each():
            self._is_used.push(column.cost != 0 or column.is_kept)
        for row in draft.rows.each():
            if row.is_live:
                for place in range(row.first, row.end):
                    self._is_used[draft.entries[place].column] = True

    def write(self) -> None:
        terms = self._terms
        column: i32
        for column in sorted(terms.value_literals.keys() | terms.bound_literals.keys()):
            if column in self._builder.supports and not terms.is_column_encoded(column):
                continue
            self._values.clear()
            self._bounds.clear()
            for value, literal in terms.value_literals.get(column, {}).items():
                if self._is_used[literal >> 1]:
                    self._values.push(Keyed(value, literal))
            for value, literal in terms.bound_literals.get(column, {}).items():
                if self._is_used[literal >> 1]:
                    self._bounds.push(Keyed(value, literal))
            if self._values.size or self._bounds.size:
                self._link(column)

    @cython.cfunc
    def _link(self, column: i32) -> None:
        draft = self._draft
        self._bounds.push(Keyed(draft.columns[column].low, TRUE))
        sort_keyed(self._values.data, self._values.size)
        sort_keyed(self._bounds.data, self._bounds.size)
        self._is_exact, self._has_equation = True, False
        first: i32 = 0
        for place in range(self._bounds.size):
            high: i64 = draft.columns[column].high
            beyond: i32 = FALSE
            if place + 1 < self._bounds.size:
                high = self._terms.previous_value(column, self._bounds[place + 1].key - 1)
                beyond = self._bounds[place + 1].item
            end: i32 = first
            while end < self._values.size and self._values[end].key <= high:
                end += 1
            self._segment(column, self._bounds[place], Keyed(high, beyond), first, end)
            first = end
        if self._is_used[column]:
            self._write_range(column)
        self._lower.clear()
        self._upper.clear()

    @cython.cfunc
    def _segment(self, column: i32, start: Keyed, stop: Keyed, first: i32, end: i32) -> None:
        """It has the values from `start` to `stop`, where start's literal holds and stop's does not."""
        row = self._draft.row
        low: i64 = start.key
        high: i64 = stop.key
        is_covered: bool = False
        for place in range(first, end):
            row.put_literal(self._values[place].item, 1)
            if self._values[place].key == low:
                is_covered = low == high
                low = start.key if is_covered else self._terms.next_value(column, low + 1)
        row.put_literal(start.item, -1)
        row.put_literal(stop.item, 1)
        self._draft.write(is_covered)
        for place in range(end - 1, first - 1, -1):
            if self._values[place].key == high and high > low:
                high = self._terms.previous_value(column, high - 1)
        self._is_exact = self._is_exact and low == high
        self._has_equation = self._has_equation or is_covered
        self._add_segment(self._lower, low, start.item, stop.item, first, end)
        self._add_segment(self._upper, high, start.item, stop.item, first, end)

    @cython.cfunc
    def _add_segment(self, total: Sum, free: i64, start: i32, stop: i32, first: i32, end: i32) -> None:
        total.put_literal(start, free)
        total.put_literal(stop, -free)
        for place in range(first, end):
            total.put_literal(self._values[place].item, wide(self._values[place].key) - free)

    @cython.cfunc
    def _write_range(self, column: i32) -> None:
        draft = self._draft
        if self._is_exact or self._is_pushed(self._lower, 0):
            draft.row.put_sum(self._lower, 1)
            draft.row.put(column, -1)
            index: i32 = draft.write(self._is_exact)
            if index != NONE and self._is_exact:
                draft.rows[index].defines = column
        if not self._is_exact and self._is_pushed(self._upper, 1):
            draft.row.put_sum(self._upper, -1)
            draft.row.put(column, 1)
            draft.write(False)

    @cython.cfunc
    def _is_pushed(self, total: Sum, is_down: i32) -> bool:
        for term in total.terms.each():
            if term.column and term.weight and self._draft.pushed[raising(term) ^ is_down]:
                return True
        return self._has_equation
