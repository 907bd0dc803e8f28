"""Finds, among the rows and pairs written so far, the few that a family builds on."""

from typing import Any

import cython

from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.draft import VALUE, Draft, DraftRow, raising
from fzn_pyprop.native import i32, i64


def short_rows(draft: Draft, count: i32, longest: i32) -> list[tuple[list[tuple[int, int]], int, bool]]:
    """Of the first so many rows, unless on 0/1 columns: the entries, the limit, and whether it is an equation."""
    found = []
    for index in range(count):
        row: DraftRow = draft.rows[index]
        if row.end - row.first <= longest and _integer_count(draft, row):
            found.append((_entries(draft, row), row.limit, row.is_equation != 0))
    draft.work += count + 100 * len(found)
    return found


def sparse_equations(draft: Draft, columns: set[int]) -> dict[int, tuple[list[tuple[int, int]], int]]:
    """For those columns that have one, an equation that may leave gaps between their values.

    Some other weight in it is not 1 or -1, and either all are so or all other columns are 0/1.
    """
    found = {}
    for row in draft.rows.each():
        if not row.is_equation:
            continue
        units: i64 = 0
        for place in range(row.first, row.end):
            units += cython.cast(i64, abs(draft.entries[place].weight) == 1)
        if units == row.end - row.first or (units > 1 and _integer_count(draft, row) > 1):
            continue
        for place in range(row.first, row.end):
            column: i32 = draft.entries[place].column
            if abs(draft.entries[place].weight) == 1 and not draft.is_binary(column) and column in columns:
                found[column] = _entries(draft, row), row.limit
    draft.work += draft.entries.size
    return found


def exclusions(draft: Draft, literals: set[int]) -> dict[int, list[int]]:
    """For each of the literals, a number for each at-most-one that it is in: a row, or the values of a variable."""
    found: dict[int, list[int]] = {}
    literal: i32
    for literal in literals:
        is_value: bool = draft.columns[literal >> 1].kind == VALUE and not literal & 1
        found[literal] = [-draft.columns[literal >> 1].parent] if is_value else []
    for index in range(draft.rows.size):
        if draft.is_exclusion(index):
            for place in range(draft.rows[index].first, draft.rows[index].end):
                if raising(draft.entries[place]) in found:
                    found[raising(draft.entries[place])].append(index)
    draft.work += 3 * draft.entries.size
    return found


def pairs_of(builder: Builder, wanted: Any) -> list[tuple[dict[int, int], int, int, int]]:
    """The weights by column, relation, limit and guard of each pair on two columns that are `wanted`, in any order."""
    found = []
    for pair in builder.pairs.each():
        x, y = pair.first, pair.second
        if (x.column, y.column) in wanted or (y.column, x.column) in wanted:
            found.append(({x.column: x.weight, y.column: y.weight}, pair.relation, pair.limit, pair.guard))
    builder.draft.work += 10 * builder.pairs.size
    return found


@cython.cfunc
def _integer_count(draft: Draft, row: DraftRow) -> i32:
    count: i32 = 0
    for place in range(row.first, row.end):
        count += cython.cast(i32, not draft.is_binary(draft.entries[place].column))
    return count


@cython.cfunc
def _entries(draft: Draft, row: DraftRow) -> list[tuple[int, int]]:
    return [(draft.entries[place].column, draft.entries[place].weight) for place in range(row.first, row.end)]
