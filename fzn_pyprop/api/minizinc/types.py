"""The types of a model's parameters and variables, as `minizinc --model-types-only` gives them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple


class Type(NamedTuple):
    base: str = ""
    """One of int, float, bool, string, ann, tuple and record. It is empty if the type is not known."""
    enum: str = ""
    is_set: bool = False
    is_optional: bool = False
    dimensions: tuple[str, ...] = ()
    """The enum of each, or an empty string."""
    fields: Mapping[str, Type] = {}
    """A tuple's are "1", "2" and so on."""

    @property
    def element(self) -> Type:
        return self._replace(dimensions=())

    @property
    def member(self) -> Type:
        return Type(self.base, self.enum)

    def key(self, axis: int) -> Type:
        return Type("", self.dimensions[axis])


def read_types(declared: dict[str, Any]) -> dict[str, Type]:
    return {name.strip("'"): _type(description) for name, description in declared.items()}


def _type(description: dict[str, Any]) -> Type:
    fields = description.get("field_types", {})
    pairs = fields.items() if isinstance(fields, dict) else enumerate(fields, 1)
    dimensions = description.get("dims") or ["int"] * description.get("dim", 0)
    return Type(
        description["type"],
        description.get("enum_type", "").strip("'"),
        description.get("set", False),
        description.get("optional", False),
        tuple(["" if each == "int" else each.strip("'") for each in dimensions]),
        {str(name).strip("'"): _type(field) for name, field in pairs},
    )
