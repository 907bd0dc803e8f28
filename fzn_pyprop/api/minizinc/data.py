"""A dict of data as files for MiniZinc.

Only an array that is read from JSON takes the index sets of its declaration, so lists go there. But JSON cannot say
all else: MiniZinc cuts its integers to 32 bits without a word. Such a value is written in MiniZinc, under a name.
"""

import json
import math
from collections.abc import Mapping, Set
from decimal import Decimal
from enum import Enum, EnumType
from typing import Any

from fzn_pyprop.api.minizinc.literals import (
    CONSTRUCTED,
    enum_member,
    fields,
    identifier,
    is_interval,
    literal,
    members,
    number,
)
from fzn_pyprop.api.minizinc.types import Type
from fzn_pyprop.arrays import Cells, is_sequence, nested, plain
from fzn_pyprop.errors import InputError

_JSON_INTEGERS = range(-(2**31) + 1, 2**31)


def _names_in(value: Any) -> list[str]:
    """If it is a collection of names, and so could define an enum."""
    value = plain(value)
    if not (is_sequence(value) or isinstance(value, Set | EnumType)):
        return []
    if not all(isinstance(member, str | Enum) for member in value):
        return []
    return [member.name if isinstance(member, Enum) else member for member in members(value)]


def possible_enums(data: Mapping[str, Any]) -> str:
    """As JSON, the entries that could define an enum, for when their types are not known yet."""
    found = {name: _names_in(value) for name, value in data.items()}
    enums = {name: names for name, names in found.items() if names and not any(map(CONSTRUCTED.fullmatch, names))}
    return json.dumps(enums, ensure_ascii=False) if enums else ""


class DataWriter:
    """Raises InputError for a value that does not suit its declaration."""

    def __init__(self, data: Mapping[str, Any], types: Mapping[str, Type]) -> None:
        self._items: list[str] = []
        self._entries: list[str] = []
        for name, value in data.items():
            try:
                self._assign(name, plain(value), types.get(name) or _unlisted_type(name, value))
            except ValueError as error:
                raise InputError(f"{name}: {error}", file="<data>") from None

    @property
    def minizinc(self) -> str:
        return "".join([f"{item};\n" for item in self._items])

    @property
    def json(self) -> str:
        """Empty if it has no entry, since MiniZinc refuses `{}`."""
        return "{" + ",\n".join(self._entries) + "}\n" if self._entries else ""

    def _assign(self, name: str, value: Any, wanted: Type) -> None:
        written = None
        if wanted.dimensions or wanted.fields:
            written = self._as_json(value, wanted)
        elif wanted.is_set and wanted.enum in ("", name) and (names := _names_in(value)):
            written = f"[{', '.join(map(_reference, names))}]"
        if written is None:
            self._items.append(f"{identifier(name)} = {literal(value, wanted)}")
        else:
            self._entries.append(f"{_string(name)}: {written}")

    def _part(self, value: Any, wanted: Type) -> str:
        if (written := self._as_json(plain(value), wanted)) is not None:
            return written
        name = f"pyprop_datum_{len(self._items)}"
        self._items.append(f"any: {name} = {literal(value, wanted)}")
        return _reference(name)

    def _as_json(self, value: Any, wanted: Type) -> str | None:
        """None if JSON cannot say it."""
        if wanted.dimensions:
            cells, element = Cells(value, len(wanted.dimensions)), wanted.element
            if cells.has_indices or not cells.values:
                return None if cells.has_indices or len(cells.shape) > 1 else "[]"
            return _joined(nested([self._part(each, element) for each in cells.values], cells.shape))
        if value is None:
            return "null" if wanted.is_optional else None
        if wanted.is_set:
            return self._set(value, wanted)
        if wanted.fields:
            parts = {name: self._part(part, wanted.fields[name]) for name, part in fields(value, wanted).items()}
            if wanted.base == "tuple":
                return _joined(list(parts.values()))
            return "{" + ", ".join([f"{_string(name)}: {part}" for name, part in parts.items()]) + "}"
        if wanted.enum:
            name = enum_member(value, wanted)
            return None if name is None or CONSTRUCTED.fullmatch(name) else _reference(name)
        if wanted.base in ("int", "float"):
            return _number(number(value, wanted.base))
        return None if wanted.base == "ann" else literal(value, wanted)

    def _set(self, value: Any, wanted: Type) -> str | None:
        if is_interval(value, wanted) and value:
            fits = value[0] in _JSON_INTEGERS and value[-1] in _JSON_INTEGERS
            return f'{{"set": [[{value[0]}, {value[-1]}]]}}' if fits else None
        parts: list[Any] = [self._as_json(member, wanted.member) for member in members(value)]
        return None if None in parts else f'{{"set": {_joined(parts)}}}'


def _unlisted_type(name: Any, value: Any) -> Type:
    """MiniZinc lists neither annotations nor its library's options, such as `mzn_ignore_redundant_constraints`."""
    if str(name).startswith("mzn_"):
        return Type("bool" if isinstance(value, bool) else "int")
    if isinstance(value, str) and (value.isidentifier() or CONSTRUCTED.fullmatch(value)):
        return Type("ann")
    raise ValueError("the model declares no such name")


def _number(value: int | float) -> str | None:
    if isinstance(value, int):
        return str(value) if value in _JSON_INTEGERS else None
    if math.isinf(value):
        return None
    digits = f"{Decimal(repr(value)):f}"  # MiniZinc 2.6 reads no exponent here.
    return digits if "." in digits else f"{digits}.0"


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _reference(name: str) -> str:
    return f'{{"e": {_string(name)}}}'


def _joined(rows: list[Any]) -> str:
    return "[" + ", ".join([row if isinstance(row, str) else _joined(row) for row in rows]) + "]"
