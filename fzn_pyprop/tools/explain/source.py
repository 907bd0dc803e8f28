"""The items of a model, and which of its names stand for variables."""

from collections.abc import Collection, Iterable
from typing import Any

from fzn_pyprop.tools.language import nodes as n
from fzn_pyprop.tools.language.types import is_variable, resolved

_PARAMETER_OF_VARIABLES = (
    *("length", "lb", "ub", "lb_array", "ub_array", "dom", "dom_array", "dom_size", "dom_bounds_array"),
    *("has_bounds", "has_ub_set", "is_fixed", "fix", "index_set", "index_sets_agree", "enum_of"),
    *[f"index_set_{axis}of{count}" for count in range(2, 7) for axis in range(1, count + 1)],
)


class Source:
    """It has no output items, since they may not hold for a part of the model."""

    def __init__(self, items: Iterable[n.Item]) -> None:
        self.items = [item for item in items if not isinstance(item, n.Output)]
        self.constraints = [item for item in self.items if isinstance(item, n.Constraint)]
        self.declarations = {item.name: item for item in self.items if isinstance(item, n.Declaration)}
        self.enums = {item.name for item in self.items if isinstance(item, n.Enum)}
        self._synonyms = {item.name: item.type for item in self.items if isinstance(item, n.Synonym)}
        self.values = {name: each.value for name, each in self.declarations.items() if each.value}
        self.values |= {item.name: item.value for item in self.items if isinstance(item, n.Assignment)}
        self.functions: dict[str, list[n.Function]] = {}
        for item in self.items:
            if isinstance(item, n.Function):
                self.functions.setdefault(item.name, []).append(item)
        self.varying = {name for name, each in self.functions.items() if any(map(self._gives_variable, each))}
        """The variables, and the functions that may give one."""
        self._fixing = {*_PARAMETER_OF_VARIABLES, *self.functions} - self.varying
        self.varying |= {name for name, each in self.declarations.items() if is_variable(self.resolved(each.type))}
        inferred = [name for name, each in self.declarations.items() if is_inferred(each.type) and name in self.values]
        while found := [name for name in inferred if name not in self.varying and self.varies(self.values[name])]:
            self.varying.update(found)

    def resolved(self, declared: Any) -> Any:
        return resolved(declared, self._synonyms)

    def varies(self, root: n.Node, varying: Collection[str] | None = None) -> bool:
        """Whether it may be, or hold, a variable. `varying` replaces the model's own, inside loops and predicates."""
        names, stack = self.varying if varying is None else varying, [root]
        while stack:
            match node := stack.pop():
                case n.Name(name) | n.Call(name) if name in names:
                    return True
                case n.Type() if is_variable(self.resolved(node)):
                    return True
                case n.Call(name) if name in self._fixing:
                    continue
            stack += n.children(node)
        return False

    def _gives_variable(self, function: n.Function) -> bool:
        result = function.result
        return is_inferred(result) or is_variable(self.resolved(result)) if result else function.keyword == "predicate"


def is_inferred(declared: n.Type | n.ArrayType) -> bool:
    return is_inferred(declared.element) if isinstance(declared, n.ArrayType) else declared.instantiation == "any"
