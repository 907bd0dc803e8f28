"""Element constraints, by a literal for each place that the index can take."""

from collections import defaultdict
from itertools import product
from math import prod

from fzn_pyprop.kernel.atoms import DIFFERENT, EQUAL, TRUE
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.families.envelopes import limit_by_cases, limit_by_hull
from fzn_pyprop.lp.linearisation.queries import pairs_of, short_rows
from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.model.structure import all_differents

_MOST_COORDINATES = 4


def _shift_of_difference(builder: Builder, x: int, y: int) -> int | None:
    """An amount by which the column x never exceeds the column y, if the two are in one `all_different` or the like.

    A matrix of distances has zeros on its diagonal, on which the LP would put all its weight.
    """
    if "arrays" not in builder.shared:
        arrays = builder.shared["arrays"] = defaultdict(dict)
        for number, xs in enumerate(all_differents(builder.model)):
            builder.draft.work += 40 * len(xs)
            for column, scale, offset in map(builder.terms.form, xs):
                if scale == 1:
                    arrays[column][number] = offset
    of_x, of_y = builder.shared["arrays"][x], builder.shared["arrays"][y]
    return next((of_y[number] - of_x[number] for number in of_x if number in of_y), None)


def _diagonal(builder: Builder, row: Term, column: Term) -> int | None:
    """The same for two terms."""
    (x, x_scale, x_offset), (y, y_scale, y_offset) = builder.terms.form(row), builder.terms.form(column)
    shift = _shift_of_difference(builder, x, y) if x != y and x_scale == y_scale == 1 else None
    return None if shift is None else shift + x_offset - y_offset


def relax_element(builder: Builder, constraint: Constraint) -> None:
    args, terms = constraint.args, builder.terms
    index, first, array, result = args[0], args[1] if len(args) == 4 else 1, args[-2], args[-1]
    if builder.afford_values([index]):
        builder.shared.setdefault("indices", set()).add(terms.form(index)[0])
        literals = terms.encode(index)
        for place in [place for place in literals if not 0 <= place - first < len(array)]:
            builder.clause([literals.pop(place) ^ 1])
        entries = [array[place - first] for place in literals]
        _select(builder, result, entries, list(literals.values()))
        if builder.holds == TRUE and Var in map(type, entries):
            cases = list(zip(literals, literals.values(), entries, strict=True))
            builder.shared.setdefault("lookups", {})[terms.form(index)[0], terms.form(result)[0]] = index, result, cases
    elif terms.size(index) <= len(array) and builder.afford(0, 4 * terms.size(index)):
        points = [(at, array[at - first]) for at in terms.values(index) if 0 <= at - first < len(array)]
        if all(type(entry) is int for _, entry in points):
            limit_by_hull(builder, terms.form(index), result, points)


def _select(builder: Builder, result: Term, entries: list[Term], literals: list[int]) -> None:
    """Exactly one of the literals holds, and the result is the entry at its place."""
    terms = builder.terms
    if Var in map(type, entries):
        entries = [terms.lb(entry) if terms.is_fixed(entry) else entry for entry in entries]
    if Var not in map(type, entries):
        builder.define(result, entries, literals)
    elif not builder.afford(0, 8 * len(entries)):
        return
    elif terms.is_fixed(result):
        for entry, literal in zip(entries, literals, strict=True):
            builder.add(1, entry)
            builder.close_if(literal, terms.lb(result), terms.lb(result))
    else:
        cases: dict[Term, list[int]] = {}
        for entry, literal in zip(entries, literals, strict=True):
            cases.setdefault(entry, []).append(literal)
        builder.claim(result, min(map(terms.lb, cases)), max(map(terms.ub, cases)))
        for sign in (1, -1):
            limit_by_cases(builder, sign, result, cases)


def relax_element2d(builder: Builder, constraint: Constraint) -> None:
    row, column, rows, columns, array, result = constraint.args
    if not array:
        return
    top, bottom, left, right = rows.min, rows.max, columns.min, columns.max
    width = right - left + 1
    cells = _cells(builder, row, column)
    if cells is None:
        _limit_by_lines(builder, constraint)
        return
    entries, literals = [], []
    for (i, j), literal in cells.items():
        if top <= i <= bottom and left <= j <= right:
            entries.append(array[(i - top) * width + j - left])
            literals.append(literal)
        else:
            builder.clause([literal ^ 1])
    _select(builder, result, entries, literals)


def _cells(builder: Builder, row: Term, column: Term) -> dict[tuple[int, int], int] | None:
    """A literal for each pair of values. Look-ups by the same two terms share them."""
    terms = builder.terms
    row_form, column_form = terms.form(row), terms.form(column)
    if not row_form[0] or not column_form[0] or row_form[0] == column_form[0]:
        x = row if row_form[0] else column
        if not builder.afford_values([x]):
            return None
        literals = list(terms.encode(x).values())
        row_values, column_values = (terms.values(each) for each in (row, column))
        pairs = zip(row_values, column_values, strict=True) if row_form[0] and column_form[0] else None
        return dict(zip(pairs or product(row_values, column_values), literals, strict=True))
    count = terms.size(row) * terms.size(column)
    key = row_form, column_form, builder.holds
    if key not in builder.shared:
        if count > builder.parameters.most_tuples or not builder.afford(count, 3 * count):
            return None
        diagonal = _diagonal(builder, row, column)
        places = [(i, j) for i, j in product(terms.values(row), terms.values(column)) if i - j != diagonal]
        cells = dict(zip(places, builder.new_choice(len(places)), strict=True))
        builder.define(row, [i for i, _ in cells], list(cells.values()))
        builder.define(column, [j for _, j in cells], list(cells.values()))
        builder.shared[key] = cells
    return builder.shared[key] if builder.afford(0, count) else None


def _limit_by_lines(builder: Builder, constraint: Constraint) -> None:
    """Without literals for the cells: by the least and the greatest entry of each row, and of each column."""
    row, column, rows, columns, array, result = constraint.args
    diagonal = _diagonal(builder, row, column)
    key = "lines", id(array), rows, columns, diagonal
    if key not in builder.shared:
        lines: tuple[list[list[int]], ...] = [[] for _ in rows], [[] for _ in columns]
        for ((i, top), (j, left)), entry in zip(product(enumerate(rows), enumerate(columns)), array, strict=True):
            if top - left != diagonal:
                lines[0][i].append(entry)
                lines[1][j].append(entry)
        builder.shared[key] = Var not in map(type, array) and [
            [(min(line, default=0), max(line, default=0)) for line in each] for each in lines
        ]
        builder.draft.work += 20 * len(array)
    for x, first, ends in zip((row, column), (rows.min, columns.min), builder.shared[key] or (), strict=False):
        if builder.afford_values([x]):
            literals = {at - first: each for at, each in builder.terms.encode(x).items() if 0 <= at - first < len(ends)}
            for side, limits in enumerate([(0, None), (None, 0)]):
                builder.add(1, result)
                builder.add_literals(literals.values(), [-ends[at][side] for at in literals])
                builder.close(*limits)


def relax_linear_indices(builder: Builder) -> None:
    """Where a sum makes an index of several coordinates, each of its literals fixes them all."""
    terms, indices = builder.terms, builder.shared["indices"]
    for entries, limit, is_equation in short_rows(builder.draft, builder.sum_count, _MOST_COORDINATES + 1):
        if not is_equation or len(entries) < 3 or indices.isdisjoint([column for column, _ in entries]):
            continue
        *coordinates, (index, weight) = sorted(entries, key=lambda entry: terms.column_size(entry[0]))
        count = prod([terms.column_size(column) for column, _ in coordinates])
        if index not in indices or abs(weight) != 1 or count > 4 * terms.column_size(index):
            continue
        if not builder.afford(0, len(entries) * count):
            return
        points = {
            weight * (limit - sum([entry[1] * value for entry, value in zip(coordinates, point, strict=True)])): point
            for point in product(*[terms.column_values(column) for column, _ in coordinates])
        }
        if len(points) < count:
            continue
        if (shift := _shift_of_difference(builder, coordinates[0][0], coordinates[1][0])) is not None:
            points = {value: point for value, point in points.items() if point[0] - point[1] != shift}
        literals = {value: terms.value_literal(index, value) for value in terms.column_values(index)}
        for value in [value for value in literals if value not in points]:
            builder.clause([literals.pop(value) ^ 1])
        for place, (column, _) in enumerate(coordinates):
            values = [points[value][place] for value in literals]
            builder.supports.setdefault(column, []).append((values, list(literals.values())))


def relax_self_comparisons(builder: Builder) -> None:
    """Where the result is compared with the index, as in `next[i] != i`, each entry is compared with its place."""
    terms, lookups = builder.terms, builder.shared["lookups"]
    for weights, relation, limit, guard in pairs_of(builder, lookups):
        index, result, cases = lookups.get(tuple(weights)) or lookups[tuple(reversed(weights))]
        (x, x_scale, x_offset), (y, y_scale, y_offset) = terms.form(index), terms.form(result)
        if relation not in (EQUAL, DIFFERENT) or abs(weights[y]) != 1 or not builder.afford(len(cases), 3 * len(cases)):
            continue
        for place, literal, entry in cases:
            value = y_offset + y_scale * weights[y] * (limit - weights[x] * ((place - x_offset) // x_scale))
            if not abs(value) >> 63:
                builder.clause([guard ^ 1, literal ^ 1, terms.equals(entry, value) ^ (relation == DIFFERENT)])
