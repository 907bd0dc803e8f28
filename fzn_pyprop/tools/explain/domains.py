"""The model with only some of its declared domains: the other variables may be any integer or float."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from fzn_pyprop.tools.explain.source import Source
from fzn_pyprop.tools.language import nodes as n
from fzn_pyprop.tools.language.printing import spell
from fzn_pyprop.tools.language.types import value_types

Restriction = n.Declaration | n.Solve
"""A domain rules values out, and so does a definition or an objective that may be undefined."""


class Relaxation:
    """Of the declarations around these constraints. `types` has MiniZinc's description of each."""

    def __init__(self, source: Source, constraints: Sequence[n.Constraint], types: Mapping[str, Any]) -> None:
        self._source, self._constraints, self._types = source, constraints, types
        self._mentioned = cache(_mentioned)
        self._optional: dict[str, list[n.Item]] = {}
        """By the name that they declare: the items that are left out unless something reads it."""
        self._always: list[n.Item] = []
        for item in source.items:
            if isinstance(item, n.Declaration | n.Assignment | n.Function) and self._is_optional(item.name):
                self._optional.setdefault(item.name, []).append(item)
            elif not isinstance(item, n.Constraint | n.Solve):
                self._always.append(item)
        self._roots = [*constraints, *self._always]
        read = self._reach(self._roots)
        variables = [each for name, each in source.declarations.items() if name in source.varying]
        unread = [each for each in variables if each.name not in read]
        self.restrictions: list[Restriction] = [
            each for each in variables if each.name in read and self._has_domain(each)
        ]
        """The likeliest to be needed come first."""
        self.restrictions += [each for each in unread if self._has_domain(each) or each.name in source.values]
        self.restrictions += [each for each in source.items if isinstance(each, n.Solve) and each.objective]

    def text(self, kept: Collection[Restriction]) -> str:
        """All the items but the constraints."""
        reached = self._reach_with(kept)
        items = self._always + [item for name, each in self._optional.items() if name in reached for item in each]
        # Another declaration may need the bounds of a variable that nothing constrains.
        definitions = [value for name, value in self._source.values.items() if name in reached & self._source.varying]
        linked = self._reach([*self._constraints, _solve_item(kept), *definitions]) | self._source.values.keys()
        relaxed = [each for each in self.restrictions if each not in kept and isinstance(each, n.Declaration)]
        relaxed = [each for each in relaxed if self._base(each) and (each.name in linked or not self._constraints)]
        changed = {id(each): spell(self._relaxed(each)) for each in relaxed}
        texts = [changed.get(id(item), item.place.text) for item in items]
        return "".join([f"{text};\n" for text in [*texts, spell(_solve_item(kept))]])

    def in_force(self, kept: Collection[Restriction]) -> list[Restriction]:
        """Those, and the domains within the tuples and records that are read, which `text` does not relax."""
        reached = self._reach_with(kept)

        def stays(each: Restriction) -> bool:
            is_read = isinstance(each, n.Declaration) and each.name in reached
            return isinstance(each, n.Declaration) and is_read and self._has_domain(each) and not self._base(each)

        return [each for each in self.restrictions if each in kept or stays(each)]

    def _is_optional(self, name: str) -> bool:
        """A data file may read any parameter, and give a value to any name that has none."""
        source = self._source
        if name in source.functions:
            return name in source.varying and name.isidentifier() and not name.startswith("fzn_")
        value = source.values.get(name)
        return value is not None and (name in source.varying or not source.varying.isdisjoint(self._mentioned(value)))

    def _reach_with(self, kept: Collection[Restriction]) -> set[str]:
        names = [n.Name(each.name) for each in kept if isinstance(each, n.Declaration)]
        return self._reach([*self._roots, _solve_item(kept), *names])

    def _reach(self, roots: Iterable[n.Node]) -> set[str]:
        names: set[str] = set()
        queue = list(roots)
        for node in queue:
            for name in self._mentioned(node) - names:
                names.add(name)
                queue += self._optional.get(name, ())
        return names

    def _has_domain(self, declaration: n.Declaration) -> bool:
        types = value_types(self._source.resolved(declaration.type))
        return any(isinstance(each.base, n.Expression) for each in types)

    def _base(self, declaration: n.Declaration) -> str:
        """What can stand in place of its domain, if it is a variable with one."""
        base = self._types.get(declaration.name, {}).get("type")
        is_bounded = declaration.name in self._source.varying and self._has_domain(declaration)
        return base if is_bounded and base in ("int", "float") else ""

    def _relaxed(self, declaration: n.Declaration) -> n.Declaration:
        declared = self._source.resolved(declaration.type)
        element = replace(next(value_types(declared)), base=self._base(declaration), cardinality=None)
        return replace(
            declaration, type=replace(declared, element=element) if isinstance(declared, n.ArrayType) else element
        )


def _solve_item(kept: Collection[Restriction]) -> n.Solve:
    return next((replace(each, annotations=()) for each in kept if isinstance(each, n.Solve)), n.Solve("satisfy"))


def _mentioned(root: n.Node) -> frozenset[str]:
    """With those in annotations, and whatever their scope."""
    return frozenset([each.name for each in n.descendants(root) if isinstance(each, n.Name | n.Call)])
