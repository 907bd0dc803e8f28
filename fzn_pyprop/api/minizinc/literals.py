"""Python's values in MiniZinc's own notation. Each function raises ValueError for a value that is not of its type."""

import dataclasses
import json
import math
import re
from collections.abc import Collection, Mapping, Set
from enum import Enum, EnumType
from numbers import Real
from reprlib import repr as shown
from typing import Any

from fzn_pyprop.api.minizinc.types import Type
from fzn_pyprop.arrays import Cells, Position, is_sequence, plain

CONSTRUCTED = re.compile(r"(\w+)\((.+)\)")
"""A member of an enum that has no plain name, such as `Left(Red)` or `to_enum(Bin,2)`."""
_LARGEST_INTEGER = 2**63 - 1


def literal(value: Any, wanted: Type) -> str:
    value = plain(value)
    if wanted.dimensions:
        return _array(Cells(value, len(wanted.dimensions)), wanted)
    if value is None:
        if not wanted.is_optional:
            raise ValueError("None stands only for a value of an `opt` type")
        return "<>"
    if wanted.is_set:
        if is_interval(value, wanted):
            return f"{value.start}..{value.stop - 1}"
        return "{" + ", ".join([literal(member, wanted.member) for member in members(value)]) + "}"
    if wanted.fields:
        parts = {name: literal(part, wanted.fields[name]) for name, part in fields(value, wanted).items()}
        if wanted.base == "tuple":
            return f"({', '.join(parts.values())},)"
        return "(" + ", ".join([f"{identifier(name)}: {part}" for name, part in parts.items()]) + ")"
    return _scalar(value, wanted)


def identifier(name: str) -> str:
    if not isinstance(name, str) or not name or not name.isprintable() or "'" in name:
        raise ValueError(f"{shown(name)} cannot be written as a name")
    return f"'{name}'"


def enum_member(value: Any, wanted: Type) -> str | None:
    """Its name, if the value stands for one."""
    if not (wanted.enum or not wanted.base):
        return None
    return value.name if isinstance(value, Enum) else value if isinstance(value, str) else None


def is_interval(value: Any, wanted: Type) -> bool:
    return isinstance(value, range) and value.step == 1 and wanted.base == "int" and not wanted.enum


def members(value: Any) -> list[Any]:
    """Of a set. A Python set has no order that would repeat from run to run, so it is sorted."""
    if is_sequence(value) or isinstance(value, EnumType):
        return list(map(plain, value))
    if isinstance(value, Set):
        return sorted(map(plain, value), key=str)
    raise ValueError(f"{shown(value)} is not a set, a list or a range")


def fields(value: Any, wanted: Type, may_lack: bool = False) -> dict[str, Any]:
    """Of a tuple or a record."""
    given: Mapping[str, Any]
    if wanted.base == "tuple":
        if not is_sequence(value) or len(value) != len(wanted.fields):
            raise ValueError(f"{shown(value)} is not a tuple of {len(wanted.fields)} values")
        return dict(zip(wanted.fields, value, strict=True))
    if dataclasses.is_dataclass(value):
        given = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    else:
        given = value._asdict() if hasattr(value, "_asdict") else value
    names: Collection[str] = wanted.fields
    if not isinstance(given, Mapping) or set(given) - set(names) or not (may_lack or len(given) == len(names)):
        raise ValueError(f"{shown(value)} is not a record with the fields {', '.join(names)}")
    return dict(given)


def number(value: Any, base: str) -> int | float:
    """An infinity stays a float. A whole float is an integer, since numpy makes its arrays of floats by default."""
    if not isinstance(value, Real) or value != value:
        raise ValueError(f"{shown(value)} is not {'an integer' if base == 'int' else 'a number'}")
    real: Any = value
    if base == "float" or abs(real) == math.inf:
        return float(real)
    if real != int(real) or abs(real) > _LARGEST_INTEGER:
        raise ValueError(f"{shown(value)} is not an integer of 64 bits")
    return int(real)


def _scalar(value: Any, wanted: Type) -> str:
    if (name := enum_member(value, wanted)) is not None:
        return _member(name)
    if wanted.base in ("string", "ann"):
        if not isinstance(value, str):
            raise ValueError(f"{shown(value)} is not a string")
        return json.dumps(value, ensure_ascii=False) if wanted.base == "string" else value
    if wanted.base == "bool":
        if value not in (False, True):
            raise ValueError(f"{shown(value)} is not True or False")
        return "true" if value else "false"
    written = repr(number(value, wanted.base or "int")).replace("inf", "infinity")
    return f"to_enum({identifier(wanted.enum)}, {written})" if wanted.enum else written


def _member(name: str, is_argument: bool = False) -> str:
    if is_argument and re.fullmatch(r"-?\d+", name):
        return name
    if not (constructed := CONSTRUCTED.fullmatch(name)):
        return identifier(name)
    function, inner = constructed.groups()
    arguments = inner.split(",") if function == "to_enum" else [inner]
    return f"{identifier(function)}({', '.join([_member(each.strip(), True) for each in arguments])})"


def _array(cells: Cells, wanted: Type) -> str:
    element, dimensions = wanted.element, len(wanted.dimensions)
    values = [literal(value, element) for value in cells.values]
    if not (cells.has_indices and values):
        spans = [
            identifier(enum) if enum and values else f"1..{length}"
            for enum, length in zip(wanted.dimensions, cells.shape, strict=True)
        ]
        return f"array{dimensions}d({', '.join(spans)}, [{', '.join(values)}])"
    entries = []
    for keys, value in zip(cells.keys, values, strict=True):
        indices = [key + 1 if isinstance(key, Position) else key for key in keys]
        index = ", ".join([literal(each, wanted.key(axis)) for axis, each in enumerate(indices)])
        entries.append(f"{index}: {value}" if dimensions == 1 else f"({index}): {value}")
    return f"[{', '.join(entries)}]"
