"""Checks a ray by evaluating each constraint's own meaning on it. It shares no logic with the search for one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

from fzn_pyprop.model.checker import argument_values, value_of, variables_of, violation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, Var


def is_improving_ray(model: Model, solution: Sequence[int], ray: Mapping[int, int]) -> bool:
    """Whether `solution + k * ray` is a solution for all k >= 0, each better than the last. The ray has no zeros."""
    objective = model.objective
    if not isinstance(objective, Var) or ray.get(objective.index, 0) * (1 if model.maximize else -1) <= 0:
        return False
    if any(model.domains[index] is not None for index in ray) or violation(model, solution):
        return False
    values: list[Any] = [_line(value, ray.get(index, 0)) for index, value in enumerate(solution)]
    moved = [each for each in model.constraints if any(var.index in ray for var in variables_of(each))]
    if any(KINDS[constraint.kind].has_floats for constraint in moved):
        return False
    try:
        return all(_always_holds(constraint, values) for constraint in moved)
    except (_Varies, TypeError):  # The second comes from a meaning that needs a plain integer.
        return False


class _Varies(Exception):
    """The answer depends on k, or is not linear in it."""


def _line(start: int, step: int) -> Any:
    return _Line(start, step) if step else start


def _parts(value: Any) -> tuple[int, int]:
    return (value.start, value.step) if isinstance(value, _Line) else (value, 0)


class _Line:
    """`start + k * step` for all k >= 0 at once. The step is not 0."""

    def __init__(self, start: int, step: int) -> None:
        self.start, self.step = start, step

    def __add__(self, other: Any) -> Any:
        start, step = _parts(other)
        return _line(self.start + start, self.step + step)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, _Line):
            raise _Varies
        return _line(self.start * other, self.step * other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> Any:
        return self + -1 * other

    def __rsub__(self, other: Any) -> Any:
        return -1 * self + other

    def __floordiv__(self, other: Any) -> Any:
        if isinstance(other, _Line) or self.step % other:
            raise _Varies
        return _line(self.start // other, self.step // other)

    def __abs__(self) -> Any:
        if self.start * self.step < 0:
            raise _Varies
        return _Line(abs(self.start), abs(self.step))

    def __le__(self, other: Any) -> bool:
        start, step = _parts(self - other)
        if step and (start <= 0) != (step < 0):
            raise _Varies
        return start <= 0

    def __lt__(self, other: Any) -> bool:
        return self <= other - 1

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __gt__(self, other: Any) -> bool:
        return not self <= other

    def __eq__(self, other: object) -> bool:
        start, step = _parts(self - other)
        if step and start % step == 0 and start * step <= 0:
            raise _Varies
        return start == 0

    def __bool__(self) -> bool:
        return self != 0


def _always_holds(constraint: Constraint, values: list[Any]) -> bool:
    wanted = bool(value_of(constraint.control, values))
    if constraint.half and not wanted:
        return True
    meaning = _MEANINGS.get(constraint.kind)
    if meaning is None and constraint.kind.startswith(_ARITHMETIC):
        meaning = KINDS[constraint.kind].holds
    return meaning is not None and bool(meaning(*argument_values(constraint, values))) == wanted


def _is_greatest(result: Any, terms: Sequence[Any]) -> bool:
    return all(term <= result for term in terms) and _parts(result) in map(_parts, terms)


def _is_least(result: Any, terms: Sequence[Any]) -> bool:
    return _is_greatest(-1 * result, [-1 * term for term in terms])


def _is_member(x: Any, members: IntSet) -> bool:
    """What moves leaves every set in the end, so it must have left already."""
    if isinstance(x, _Line) and members and not (x > members.max if x.step > 0 else x < members.min):
        raise _Varies
    return not isinstance(x, _Line) and x in members


def _are_apart(starts: Sequence[Any], lengths: Sequence[Any], is_strict: bool) -> bool:
    """Each pair of tasks, for one reason that holds throughout."""

    def never_positive(value: Any) -> bool:
        return max(_parts(value)) <= 0

    return all(never_positive(-1 * length) for length in lengths) and all(
        any(map(never_positive, [x + own - y, y + other - x, *([] if is_strict else [own, other])]))
        for (x, own), (y, other) in combinations(zip(starts, lengths, strict=True), 2)
    )


def _truly(meaning: Callable[..., bool]) -> Callable[..., bool]:
    """For a meaning that is false where the constraint may yet hold for some k."""

    def checked(*args: Any) -> bool:
        if not meaning(*args):
            raise _Varies
        return True

    return checked


_ARITHMETIC = (
    *("int_lin_", "bool_lin_", "int_eq", "int_ne", "int_le", "int_lt", "int_plus", "int_times", "int_abs", "int_div"),
    *("int_mod", "array_int_element", "array_var_int_element", "pyprop_offset_element_int", "pyprop_element2d_int"),
)
"""The kinds whose declared meanings use only the operations of a line."""
_MEANINGS: dict[str, Callable[..., bool]] = {
    # As declared, these would also compare terms whose order does not matter, or need to hash them.
    "int_max": _truly(lambda x, y, result: _is_greatest(result, (x, y))),
    "int_min": _truly(lambda x, y, result: _is_least(result, (x, y))),
    "array_int_maximum": _truly(_is_greatest),
    "array_int_minimum": _truly(_is_least),
    "fzn_disjunctive": _truly(lambda *args: _are_apart(args[0], args[1], False)),
    "fzn_disjunctive_strict": _truly(lambda *args: _are_apart(args[0], args[1], True)),
    "set_in": _is_member,
    "fzn_all_different_int": lambda terms: all(x != y for x, y in combinations(terms, 2)),
}
