"""Comparisons, sums and connectives, and what can be said of those on two variables value by value."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import DIFFERENT, EQUAL, TRUE
from fzn_pyprop.lp.linearisation.builder import AT_MOST, Builder, Pair
from fzn_pyprop.lp.linearisation.draft import Draft
from fzn_pyprop.lp.linearisation.terms import Affine
from fzn_pyprop.lp.rows import Entry
from fzn_pyprop.model.linear import ROW_KINDS, LinearRow, row_of
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.native import Keyed, Vec, check_signals, i32, i64, i128, sort_keyed, wide


def relax_sums(builder: Builder, constraints: list[Constraint]) -> list[Constraint]:
    """Returns the constraints of other kinds."""
    others = []
    for constraint in constraints:
        if constraint.kind == "int_lin_eq" and len(constraint.args[0]) == 2 and constraint.control == 1:
            _note_multiple(builder, constraint.args)
    for constraint in constraints:
        if constraint.kind not in ROW_KINDS:
            others.append(constraint)
            continue
        check_signals()
        row: LinearRow = row_of(constraint.kind, constraint.args)
        builder.begin(constraint.control, constraint.half)
        for place in range(len(row.terms)):
            builder.add(row.weights[place], row.terms[place])
        builder.draft.work += 30 + 4 * len(row.terms)
        builder.reify(AT_MOST if row.relation == "<=" else EQUAL if row.relation == "=" else DIFFERENT, row.bound)
    return others


def _note_multiple(builder: Builder, args: tuple[Any, ...]) -> None:
    (a, b), (x, y), total = args
    if abs(a) == 1:
        a, b, x, y = b, a, y, x
    if abs(b) == 1 and type(x) is Var and type(y) is Var:
        builder.terms.note_multiple(y, -a * b, x, total * b)


def relax_pairs(builder: Builder) -> None:
    terms, parameters = builder.terms, builder.parameters
    few: i64 = parameters.most_values_to_compare
    most_ordered: i64 = parameters.most_values_to_order
    for pair in builder.pairs.each():
        x_size: i64 = terms.column_size(pair.first.column)
        y_size: i64 = terms.column_size(pair.second.column)
        new: i64 = 0 if terms.is_column_encoded(pair.first.column) else x_size
        new += 0 if terms.is_column_encoded(pair.second.column) else y_size
        builder.draft.claimed = pair.claimed
        if pair.relation == AT_MOST:
            if not new and max(x_size, y_size) <= most_ordered and builder.afford(0, x_size * y_size):
                _order_values(builder, pair)
        elif new and (pair.relation == EQUAL or pair.guard == TRUE or max(x_size, y_size) > few):
            continue
        elif builder.afford(new, 3 * (x_size + y_size)):
            _match_values(builder, pair, pair.first, pair.second)
            if pair.relation == EQUAL:
                _match_values(builder, pair, pair.second, pair.first)
    builder.draft.claimed = 0


@cython.ccall
def _match_values(builder: Builder, pair: Pair, x: Entry, y: Entry) -> None:
    terms = builder.terms
    value: i64
    for value in terms.column_values(x.column):
        match: i32 = terms.hits(Affine(wide(x.weight) * value, y.weight, y.column), pair.limit)
        builder.draft.forbid(pair.guard, terms.value_literal(x.column, value), match ^ (pair.relation == EQUAL))


@cython.ccall
def _order_values(builder: Builder, pair: Pair) -> None:
    """For each value: if the first addend is at least that, the second leaves room for it."""
    terms, row, x, y = builder.terms, builder.draft.row, pair.first, pair.second
    x_values, y_values = terms.column_values(x.column), terms.column_values(y.column)
    value: i64
    threshold: i64
    for threshold in x_values:
        least: i128 = wide(x.weight) * threshold
        for value in y_values:
            if least + wide(y.weight) * value > pair.limit:
                row.put_literal(terms.value_literal(y.column, value), 1)
        if row.terms.size:
            for value in x_values:
                if wide(x.weight) * value >= least:
                    row.put_literal(terms.value_literal(x.column, value), 1)
            row.shift(-1)
            builder.draft.write(False)


@cython.final
@cython.cclass
class Transitivity:
    """`x = y` and `y = z` give `x = z`. Value by value that says nothing while the values are spread evenly."""

    _draft: Draft
    _equalities: Vec[Keyed]
    """Twice for each wanted guard that implies `x = y`: x as the key, and y and the guard in the item."""
    _differences: dict[int, int]
    """By two columns, a guard that implies that they differ."""
    _spare: i64

    def __init__(self, builder: Builder) -> None:
        self._draft = builder.draft
        self._differences = {}
        self._spare = builder.parameters.most_triangles
        for pair in builder.pairs.each():
            if pair.limit or pair.first.weight != -pair.second.weight or pair.relation == AT_MOST:
                continue
            x: i64 = pair.first.column
            y: i64 = pair.second.column
            if pair.relation == DIFFERENT:
                self._differences[min(x, y) << 32 | max(x, y)] = pair.guard
            elif pair.guard == TRUE or builder.draft.pushed[pair.guard]:
                self._equalities.push(Keyed(x, y << 32 | pair.guard))
                self._equalities.push(Keyed(y, x << 32 | pair.guard))
        sort_keyed(self._equalities.data, self._equalities.size)

    def write(self) -> None:
        for place in range(self._equalities.size if self._differences else 0):
            one: Keyed = self._equalities[place]
            for later in range(place + 1, self._equalities.size):
                other: Keyed = self._equalities[later]
                if other.key != one.key or self._spare <= 0:
                    break
                self._spare -= 1
                if (guard := self._differences.get(one.item >> 32 << 32 | other.item >> 32)) is not None:
                    self._draft.forbid(cython.cast(i32, one.item), cython.cast(i32, other.item), guard)
