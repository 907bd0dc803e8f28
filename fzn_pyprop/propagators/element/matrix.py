"""`result = xs[row, column]`."""

from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.propagators.element.array import element
from fzn_pyprop.propagators.element.cost_matrix import CostLookUp, Matrix
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.value_literals import confine, value_literals
from fzn_pyprop.propagators.table.post import table


def post_element2d(context: Context, constraint: Constraint) -> None:
    row, column, rows, columns, xs, result = constraint.args
    context.restrict(row, rows)
    context.restrict(column, columns)
    if context.failed:
        return
    if Var in map(type, xs):
        _post_with_flat_index(context, constraint)
        return
    waits = constraint.strength == "value"
    most_values = context.parameters.most_values_for_a_table
    as_table = constraint.strength == "domain" or (not waits and len(set(xs)) <= most_values)
    key = (as_table, rows, columns, xs)
    content: Any = context.cache.matrices.get(key)
    if content is None:
        content = context.cache.matrices[key] = _triples(rows, columns, xs) if as_table else Matrix(xs, columns.size)
    if as_table:
        table(context, (row, column, result), content)
    else:
        views = context.views_of([context.affine(row, 1, -rows.min), context.affine(column, 1, -columns.min), result])
        context.add(CostLookUp(content, views, waits))


def _triples(rows: IntSet, columns: IntSet, entries: tuple[int, ...]) -> tuple[int, ...]:
    remaining = iter(entries)
    return tuple([cell for i in rows for j in columns for cell in (i, j, next(remaining))])


def _post_with_flat_index(context: Context, constraint: Constraint) -> None:
    """The index numbers the cells that are still possible, and clauses tie it to the row and the column."""
    row, column, rows, columns, xs, result = constraint.args
    row_literals, column_literals = confine(context, row, list(rows)), confine(context, column, list(columns))
    never = context.literal(0)
    open_columns = [j for j, literal in enumerate(column_literals) if literal != never]
    cells = [(i, j) for i, literal in enumerate(row_literals) if literal != never for j in open_columns]
    index = context.new_var(IntSet.span(0, len(cells) - 1))
    by_row = [[literal ^ 1] for literal in row_literals]
    by_column = [[literal ^ 1] for literal in column_literals]
    for (i, j), chosen in zip(cells, value_literals(context, index, range(len(cells))), strict=True):
        context.clause([chosen ^ 1, row_literals[i]])
        context.clause([chosen ^ 1, column_literals[j]])
        context.clause([chosen, row_literals[i] ^ 1, column_literals[j] ^ 1])
        by_row[i].append(chosen)
        by_column[j].append(chosen)
    for clause in by_row + by_column:
        context.clause(clause)
    entries: list[Term] = [xs[i * len(column_literals) + j] for i, j in cells]
    element(context, index, entries, result, 0, constraint.strength == "domain")
