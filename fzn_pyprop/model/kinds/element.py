"""Look-ups in an array. The first index is 1, unless the constraint states it."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import (
    BOOLS,
    INT,
    INTS,
    SET,
    SETS,
    VAR_BOOL,
    VAR_BOOLS,
    VAR_INT,
    VAR_INTS,
    VAR_SET,
    VAR_SETS,
    Kind,
    function_of_others,
)


def _entries(index: IntSet, array: tuple[IntSet, ...]) -> IntSet | None:
    if index.min < 1 or index.max > len(array):
        return None
    return IntSet.of_ranges({span for place in index for span in array[place - 1].ranges})


_ENTRY = function_of_others(2, _entries, lambda index, array: array[index - 1])


@Kind("array_int_element", VAR_INT, INTS, VAR_INT, defines=_ENTRY)
@Kind("array_bool_element", VAR_INT, BOOLS, VAR_BOOL, defines=_ENTRY)
@Kind("array_set_element", VAR_INT, SETS, VAR_SET)
@Kind("array_var_int_element", VAR_INT, VAR_INTS, VAR_INT, defines=_ENTRY)
@Kind("array_var_bool_element", VAR_INT, VAR_BOOLS, VAR_BOOL, defines=_ENTRY)
@Kind("array_var_set_element", VAR_INT, VAR_SETS, VAR_SET)
def element(index: int, array: tuple[object, ...], entry: object) -> bool:
    return 1 <= index <= len(array) and array[index - 1] == entry


def _offset_entries(index: IntSet, first: IntSet, array: tuple[IntSet, ...]) -> IntSet | None:
    shift = 1 - first.min
    return _entries(IntSet(tuple((low + shift, high + shift) for low, high in index.ranges)), array)


_OFFSET_ENTRY = function_of_others(3, _offset_entries, lambda index, first, array: array[index - first])


@Kind("pyprop_offset_element_int", VAR_INT, INT, VAR_INTS, VAR_INT, defines=_OFFSET_ENTRY)
@Kind("pyprop_offset_element_bool", VAR_INT, INT, VAR_BOOLS, VAR_BOOL, defines=_OFFSET_ENTRY)
def offset_element(index: int, first: int, array: tuple[int, ...], entry: int) -> bool:
    return element(index - first + 1, array, entry)


def _grid(
    row: object, column: object, rows: IntSet, columns: IntSet, array: tuple[object, ...], _: object
) -> str | None:
    if len(rows.ranges) > 1 or len(columns.ranges) > 1:
        return "the index sets must be ranges"
    if rows.size * columns.size != len(array):
        return f"{rows.size} rows and {columns.size} columns do not make {len(array)} entries"
    return None


def _grid_entries(
    row: IntSet, column: IntSet, rows: IntSet, columns: IntSet, array: tuple[IntSet, ...]
) -> IntSet | None:
    if row - rows or column - columns:
        return None
    starts, places = [(i - rows.min) * columns.size - columns.min for i in row], list(column)
    return IntSet.of_ranges({span for start in starts for j in places for span in array[start + j].ranges})


def _grid_entry(row: int, column: int, rows: IntSet, columns: IntSet, array: tuple[int, ...]) -> int:
    return array[(row - rows.min) * columns.size + column - columns.min]


_GRID_ENTRY = function_of_others(5, _grid_entries, _grid_entry)


@Kind("pyprop_element2d_int", VAR_INT, VAR_INT, SET, SET, VAR_INTS, VAR_INT, shape=_grid, defines=_GRID_ENTRY)
@Kind("pyprop_element2d_bool", VAR_INT, VAR_INT, SET, SET, VAR_BOOLS, VAR_BOOL, shape=_grid, defines=_GRID_ENTRY)
def element2d(row: int, column: int, rows: IntSet, columns: IntSet, array: tuple[int, ...], entry: int) -> bool:
    return row in rows and column in columns and _grid_entry(row, column, rows, columns, array) == entry
