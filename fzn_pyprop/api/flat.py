"""The solutions of a FlatZinc model, out of the search and, as a hint, into it."""

from collections.abc import Mapping, Set
from numbers import Integral, Real
from reprlib import repr as shown
from typing import Any

from fzn_pyprop.api.search import Solution
from fzn_pyprop.arrays import is_sequence, plain
from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.minizinc_hint import ADVICE


class FlatReader:
    def __init__(self, file: str) -> None:
        self._file = file

    def solution(self, reported: Any, is_listed: bool) -> Solution:
        return {name: list(value) if isinstance(value, tuple) else value for name, value in reported}

    def assumption(self, name: str) -> str:
        return name

    def located(self, error: InputError) -> InputError:
        cause = error.cause.replace(ADVICE, "this looks like a MiniZinc model, not FlatZinc: give it as `model=`")
        return InputError(cause, error.line, error.file or self._file)

    def close(self) -> None:
        pass


def plain_hint(hint: Mapping[str, Any]) -> dict[str, Any]:
    """Of built-in types only, since the search's interpreter may not know the caller's."""
    return {str(name): _built_in(value, name) for name, value in hint.items()}


def _built_in(value: Any, name: str) -> Any:
    value = plain(value)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping):
        return {_built_in(key, name): _built_in(inner, name) for key, inner in value.items()}
    if isinstance(value, Set):
        return frozenset([_built_in(member, name) for member in value])
    if is_sequence(value):
        return tuple([_built_in(inner, name) for inner in value])
    raise InputError(f"{name}: {shown(value)} is no value of a FlatZinc variable", file="<hint>")
