"""What a declared type says."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fzn_pyprop.tools.language import nodes as n


def resolved(declared: Any, synonyms: Mapping[str, n.Type | n.ArrayType]) -> Any:
    """A type with its synonyms written out."""
    if isinstance(declared, n.Expression):
        return declared
    if not (isinstance(declared, n.Type) and isinstance(declared.base, n.Name)):
        return n.with_children(declared, lambda child: resolved(child, synonyms))
    if (meaning := synonyms.get(declared.base.name)) is None:
        return declared
    meaning = resolved(meaning, synonyms)
    element = meaning.element if isinstance(meaning, n.ArrayType) else meaning
    if isinstance(element, n.Type):
        element = replace(
            element,
            instantiation=declared.instantiation or element.instantiation,
            is_optional=declared.is_optional or element.is_optional,
            is_set=declared.is_set or element.is_set,
            cardinality=declared.cardinality or element.cardinality,
        )
    return replace(meaning, element=element) if isinstance(meaning, n.ArrayType) else element


def value_types(declared: n.Node) -> Iterator[n.Type]:
    """Of a resolved type: itself, its elements' and its fields', but not its indices'."""
    if isinstance(declared, n.Type):
        yield declared
    for child in [declared.element] if isinstance(declared, n.ArrayType) else n.children(declared):
        if not isinstance(child, n.Expression):
            yield from value_types(child)


def is_variable(declared: n.Node) -> bool:
    """Of a resolved type."""
    return any(each.instantiation == "var" for each in value_types(declared))
