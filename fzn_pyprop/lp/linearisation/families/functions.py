"""Chains of functions of one variable, such as the square of a load's distance from its target.

Each link relaxed alone loses what the next cannot win back, and knows nothing of the gaps between the variable's
values. So the end of the chain is tabulated against the variable, and gets the convex hull of that table.
"""

from collections.abc import Callable
from typing import NamedTuple

from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.families.envelopes import Function, limit_by_hull
from fzn_pyprop.lp.linearisation.queries import sparse_equations

Equation = tuple[list[tuple[int, int]], int]


class _Table(NamedTuple):
    root: int
    values: dict[int, int]
    """A column's value for each value of the root, which is a column too."""


def relax_compositions(builder: Builder) -> None:
    terms = builder.terms
    functions: list[Function] = builder.shared["functions"]
    arguments = [{terms.form(x)[0] for x in function.arguments} - {0} for function in functions]
    results = [terms.form(function.result)[0] for function in functions]
    defined = set(results)
    roots = {min(columns) for columns in arguments if len(columns) == 1} - defined
    equations: dict[int, Equation] = sparse_equations(builder.draft, roots)
    inner = defined.intersection(set().union(*arguments))
    tables: dict[int, _Table] = {}
    # A model mostly has the inner function first, and a second round takes the rest.
    for function, columns, result in 2 * list(zip(functions, arguments, results, strict=True)):
        if result in tables or not result or not columns:
            continue
        column = min(columns)
        is_plain = len(columns) == 1 and column in roots
        is_telling = not is_plain or column in equations or terms.is_column_encoded(column)
        if is_plain and column not in tables and (is_telling or result in inner):
            _start_table(builder, tables, column, equations.get(column))
        if all(each in tables for each in columns) and len({tables[each].root for each in columns}) == 1:
            tables[result] = _tabulate(builder, tables, function, tables[column])
            if is_telling:
                _write(builder, function, tables[result], equations.get(tables[result].root))


def _start_table(builder: Builder, tables: dict[int, _Table], column: int, equation: Equation | None) -> None:
    terms, parameters = builder.terms, builder.parameters
    if terms.column_size(column) <= parameters.most_encoded_values and builder.afford(0, terms.column_size(column)):
        values = list(filter(_is_reachable(builder, column, equation), terms.column_values(column)))
        if len(values) <= parameters.most_tabulated_values:
            tables[column] = _Table(column, {value: value for value in values})


def _is_reachable(builder: Builder, column: int, equation: Equation | None) -> Callable[[int], bool]:
    """Whether the equation's other terms can add up to what a value of the column leaves, by a set of bits.

    If that set would be large, their bounds decide, since `_floors` needs that no value lies below the least sum.
    """
    entries, limit = equation or ([], 0)
    others = [(weight, *builder.draft.bounds(other)) for other, weight in entries if other != column]
    if not others:
        return lambda value: True
    sums, own = 1, dict(entries)[column]
    limit -= sum([min(weight * low, weight * high) for weight, low, high in others])
    if (width := sum([abs(weight) * (high - low) for weight, low, high in others])) >> 16:
        return lambda value: 0 <= limit - own * value <= width
    for weight, low, high in others:
        steps, batch = high - low, 1
        while steps:
            sums |= sums << abs(weight) * min(batch, steps)
            steps, batch = steps - min(batch, steps), 2 * batch
    builder.draft.work += len(others) * (40 + (sums.bit_length() >> 8))
    return lambda value: limit >= own * value and sums >> (limit - own * value) & 1 == 1


def _tabulate(builder: Builder, tables: dict[int, _Table], function: Function, first: _Table) -> _Table:
    """A value of the root is left out where the result cannot follow."""
    terms = builder.terms
    forms = [terms.form(x) for x in function.arguments]
    _, result_scale, result_offset = terms.form(function.result)
    values = {}
    for key in first.values:
        if all(not column or key in tables[column].values for column, _, _ in forms):
            given = [offset + scale * (column and tables[column].values[key]) for column, scale, offset in forms]
            value = function.apply(*given)
            if value is not None and not abs(value) >> 63 and terms.contains(function.result, value):
                values[key] = (value - result_offset) // result_scale
    builder.draft.work += 120 * len(first.values)
    return _Table(first.root, values)


def _write(builder: Builder, function: Function, table: _Table, equation: Equation | None) -> None:
    terms = builder.terms
    _, scale, offset = terms.form(function.result)
    points = {key: offset + scale * value for key, value in table.values.items()}
    floors = _floors(builder, table.root, equation) if equation else []
    if not builder.afford(0, (4 + len(floors) // 4) * len(points)):
        return
    if terms.is_column_encoded(table.root):
        literals = {value: terms.value_literal(table.root, value) for value in terms.column_values(table.root)}
        for value in [value for value in literals if value not in points]:
            builder.clause([literals.pop(value) ^ 1])
        builder.define(function.result, [points[value] for value in literals], list(literals.values()))
    else:
        builder.draft.claimed = function.claimed
        limit_by_hull(builder, (table.root, 1, 0), function.result, list(points.items()), floors)
        builder.draft.claimed = 0


def _floors(builder: Builder, column: int, equation: Equation) -> list[tuple[int, int]]:
    """Each literal that raises the column in the equation, and to what value if nothing else does."""
    entries, limit = equation
    own = dict(entries)[column]
    addends = [(other, -own * weight, builder.draft.bounds(other)) for other, weight in entries if other != column]
    least = own * limit + sum([weight * ends[weight < 0] for _, weight, ends in addends])
    return [(2 * other + (weight < 0), least + abs(weight)) for other, weight, ends in addends if ends == (0, 1)]
