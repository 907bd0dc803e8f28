"""`x >= y -> x >= y + d`, written for both orders of two tasks, says that one of them comes first.

Each such clause keeps the difference out of a range. Two whose ranges overlap become one, with half the Booleans.
"""

from typing import Any

import cython

from fzn_pyprop.model.checker import occurrences, variable_arguments
from fzn_pyprop.model.intset import BOOLEAN
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.native import Vec, i32


@cython.final
@cython.cclass
class _Side:
    """The constraint at `place` is `flag -> first - second <= limit`, for the variables with those indices."""

    first: i32
    second: i32
    limit: Any
    flag: Any
    place: i32


@cython.final
@cython.cclass
class _Gap:
    """Unless it is excused, the clause at `place` demands one of two opposite sides."""

    below: _Side
    above: _Side
    place: i32


def with_merged_separations(model: Model) -> Model:
    """Its solutions are the model's, and it has one for each of those that differs only in the flags that it moves."""
    groups = [gaps for gaps in _gaps(model.constraints) if len(gaps) > 1]
    if not groups:
        return model
    uses = Vec[i32]()
    uses.resize(len(model.variables))
    for each in model.constraints:
        for var in occurrences((variable_arguments(each), each.control)):
            uses[var.index] += 1
    for var in occurrences(model.observed()):
        uses[var.index] += 1
    constraints: list[Any] = list(model.constraints)
    moved: set[int] = set()
    for gaps in groups:
        free = []
        for gap in gaps:
            below: i32 = gap.below.flag.index
            above: i32 = gap.above.flag.index
            # A fixed flag says more than its clause does.
            if uses[below] == uses[above] == 2 and model.domains[below] == model.domains[above] == BOOLEAN:
                free.append(gap)
        _merge(sorted(free, key=_start), constraints, moved)
    if not moved:
        return model
    result = model.copy()
    result.constraints = [each for each in constraints if each is not None]
    result.moved = model.moved.union(moved)
    return result


def _start(gap: _Gap) -> Any:
    return gap.below.limit


def _merge(gaps: list[_Gap], constraints: list[Any], moved: set[int]) -> None:
    merged: _Gap = cython.cast(_Gap, None)
    gap: _Gap
    for gap in gaps:
        if merged is not None and gap.below.limit < -merged.above.limit:
            merged.below = _stronger(merged.below, gap.below, constraints, moved)
            merged.above = _stronger(merged.above, gap.above, constraints, moved)
            constraints[gap.place] = None
        else:
            merged = gap


@cython.ccall
def _stronger(one: _Side, other: _Side, constraints: list[Any], moved: set[int]) -> _Side:
    """The weaker one's flag follows it."""
    if one.limit > other.limit:
        one, other = other, one
    constraints[other.place] = constraints[other.place].rewritten("bool_eq", (other.flag, one.flag), 1, False)
    moved.update((one.flag.index, other.flag.index))
    return one


def _sides(constraints: list[Constraint]) -> dict[Any, _Side]:
    """By flag."""
    sides: dict[Any, _Side] = {}
    for place in range(len(constraints)):
        each: Any = constraints[place]
        if each.half and each.kind == "int_lin_le" and each.args[0] in ((1, -1), (-1, 1)):
            first, second = each.args[1][:: each.args[0][0]]
            if type(first) is Var and type(second) is Var and type(each.control) is Var and type(each.args[2]) is int:
                side: _Side = _Side()
                side.first, side.second, side.limit = first.index, second.index, each.args[2]
                side.flag, side.place = each.control, place
                sides[each.control] = side
    return sides


def _gaps(constraints: list[Constraint]) -> list[list[_Gap]]:
    """Grouped by their variables and their excuses."""
    sides = _sides(constraints)
    groups: dict[Any, list[_Gap]] = {}
    for place in range(len(constraints) if sides else 0):
        each: Any = constraints[place]
        if each.kind == "bool_clause" and each.control == 1:
            found = [sides[term] for term in each.args[0] if term in sides]
            if len(found) == 2:
                gap: _Gap = _Gap()
                gap.below, gap.above, gap.place = found[0], found[1], place
                if gap.below.first > gap.above.first:
                    gap.below, gap.above = gap.above, gap.below
                if gap.below.first == gap.above.second != gap.below.second == gap.above.first:
                    excuses = frozenset([term for term in each.args[0] if term not in sides]), frozenset(each.args[1])
                    groups.setdefault((gap.below.first, gap.below.second, excuses), []).append(gap)
    return list(groups.values())
