"""Look-ups in an array whose first index is 1."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import (
    BOOLS,
    INTS,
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
    return IntSet.of_ranges(span for place in index for span in array[place - 1].ranges)


_ENTRY = function_of_others(2, _entries)


@Kind("array_int_element", VAR_INT, INTS, VAR_INT, defines=_ENTRY)
@Kind("array_bool_element", VAR_INT, BOOLS, VAR_BOOL, defines=_ENTRY)
@Kind("array_set_element", VAR_INT, SETS, VAR_SET)
@Kind("array_var_int_element", VAR_INT, VAR_INTS, VAR_INT, defines=_ENTRY)
@Kind("array_var_bool_element", VAR_INT, VAR_BOOLS, VAR_BOOL, defines=_ENTRY)
@Kind("array_var_set_element", VAR_INT, VAR_SETS, VAR_SET)
def element(index: int, array: tuple[object, ...], entry: object) -> bool:
    return 1 <= index <= len(array) and array[index - 1] == entry
