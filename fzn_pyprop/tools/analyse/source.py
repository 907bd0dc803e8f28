"""What the items of a model declare, and which of them depends on which."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from fzn_pyprop.tools.analyse.definitions import Equation, equations
from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.installation import Location
from fzn_pyprop.tools.language import nodes as n
from fzn_pyprop.tools.language.dialect import require_same_precedence
from fzn_pyprop.tools.language.reading import read_items
from fzn_pyprop.tools.language.scopes import free_names
from fzn_pyprop.tools.language.types import is_variable, resolved
from fzn_pyprop.tools.minizinc import declared_types


@dataclass(eq=False)
class Declaration:
    name: str
    item: n.Declaration
    type: n.Type | n.ArrayType
    """With synonyms written out."""
    facts: dict[str, Any]
    """MiniZinc's description of the type."""
    value: n.Expression | None = None
    definer: n.Item | None = None
    """The assignment or constraint that gives the value, if the declaration does not."""

    @property
    def dimensions(self) -> int:
        return int(self.facts.get("dim", 0))

    @property
    def is_set(self) -> bool:
        return bool(self.facts.get("set"))

    @property
    def is_float(self) -> bool:
        return self.facts.get("type") == "float"

    @property
    def is_plain(self) -> bool:
        """Whether it holds integers, Booleans, floats or sets of integers."""
        return self.facts.get("type") in ("int", "bool", "float") and not self.is_optional

    @property
    def is_optional(self) -> bool:
        return bool(self.facts.get("optional"))

    @property
    def takes_part(self) -> bool:
        """In patterns. An optional integer needs a domain, so that a value outside it can stand for its absence."""
        return self.is_plain or (self.facts.get("type") in ("int", "bool") and not self.is_set and bool(self.domain))

    @property
    def bears_on_solutions(self) -> bool:
        """A search annotation does not, nor does what is only printed."""
        element = self.type.element if isinstance(self.type, n.ArrayType) else self.type
        return element != n.Type("ann") and n.Name("output_only") not in self.item.annotations

    @property
    def is_variable(self) -> bool:
        return is_variable(self.type)

    @property
    def domain(self) -> n.Expression | None:
        """A variable's values, or a set variable's possible elements, as written. No pattern changes a float's."""
        if self.facts.get("type") == "bool":
            return n.Range(n.Integer(0), n.Integer(1))
        element = self.type.element if isinstance(self.type, n.ArrayType) else self.type
        if not isinstance(element, n.Type) or not isinstance(element.base, n.Expression) or self.is_float:
            return None
        index_names = self.type.index_names if isinstance(self.type, n.ArrayType) else ()
        return element.base if free_names(element.base).isdisjoint(index_names) else None

    def index_set(self, number: int) -> n.Expression:
        """As declared, if it is."""
        if isinstance(self.type, n.ArrayType) and isinstance(base := self.type.indices[number].base, n.Expression):
            return base
        return n.Call("index_set" + f"_{number + 1}of{self.dimensions}" * (self.dimensions > 1), (n.Name(self.name),))

    def enum_along(self, number: int) -> str | None:
        name = self.facts["dims"][number] if number < self.dimensions else self.facts.get("enum_type")
        return None if name == "int" else name

    def along(self, number: int) -> n.Expression | None:
        """The set along an axis. The one after the last index is that of the values."""
        return self.index_set(number) if number < self.dimensions else self.domain


class Source:
    """A model's variables are `decisions`, or are `defined` as functions of those."""

    def __init__(self, file: str, minizinc: Location = None) -> None:
        """Raises ToolError, with MiniZinc's message, for a model that is not well formed."""
        facts = declared_types([file], minizinc=minizinc)
        self.file, self.minizinc = file, minizinc
        try:
            self.items = [item for item in read_items(file) if not isinstance(item, n.Output)]
        except ToolError as error:
            raise ToolError(f"{error} (MiniZinc accepts the model, but `pyprop analyse` cannot read it)") from None
        require_same_precedence(self.items, minizinc)
        self._synonyms = {item.name: item.type for item in self.items if isinstance(item, n.Synonym)}
        self.enums = {item.name: item.value for item in self.items if isinstance(item, n.Enum)}
        self.declarations: dict[str, Declaration] = {}
        self.functions: dict[str, list[n.Function]] = {}
        self.solve = next((item for item in self.items if isinstance(item, n.Solve)), n.Solve("satisfy"))
        self.objective, self.maximize = self.solve.objective, self.solve.goal == "maximize"
        self.constraints = [item for item in self.items if isinstance(item, n.Constraint)]
        for item in self.items:
            if isinstance(item, n.Function):
                self.functions.setdefault(item.name, []).append(item)
            elif isinstance(item, n.Declaration):
                declared, known = self.resolved(item.type), facts.get(item.name, {})
                self.declarations[item.name] = Declaration(item.name, item, declared, known, item.value)
        for item in self.items:
            if isinstance(item, n.Assignment) and (assigned := self.declarations.get(item.name)):
                assigned.value, assigned.definer = item.value, item
            elif isinstance(item, n.Assignment):
                self.enums[item.name] = item.value
        self.decisions = {name: each for name, each in self.declarations.items() if each.is_variable and not each.value}
        self._adopt_definitions()
        self.defined = {
            name: each
            for name, each in self.declarations.items()
            if each.value and each.bears_on_solutions and not self.reach(each.value).isdisjoint(self.decisions)
        }
        self._words = self.reach(*self.items) | {*self.declarations, *self.functions, *self.enums}

    def resolved(self, declared: Any) -> Any:
        return resolved(declared, self._synonyms)

    def reach(self, *starts: n.Node | None) -> set[str]:
        """Every name that the nodes take from the model, and that the definitions and functions so reached do."""
        names: set[str] = set()
        queue = list(starts)
        for node in queue:
            for name in (free_names(node) if node else frozenset()) - names:
                names.add(name)
                if name in self.declarations:
                    queue += [self.declarations[name].type, self.declarations[name].value]
                queue += self.functions.get(name, ())
        return names

    def unused_name(self, wish: str) -> str:
        """One that the model neither declares nor reads, except locally."""
        return next(name for number in count(1) if (name := wish + str(number) * (number > 1)) not in self._words)

    def in_order_of_use(self, names: Iterable[str]) -> list[Declaration]:
        """Each after those that it depends on."""
        found = [self.declarations[name] for name in sorted(names)]
        return sorted(found, key=lambda each: len(self.reach(each.type, each.value) & self.declarations.keys()))

    def parameters(self) -> list[Declaration]:
        """The integers, and the arrays of integers, Booleans or floats in one or two dimensions."""
        return [
            each
            for name, each in self.declarations.items()
            if not each.is_variable and name not in self.defined
            if each.is_plain and not each.is_set and each.is_float <= each.dimensions <= 2
            if each.bears_on_solutions
        ]

    def has_floats(self, *nodes: n.Node) -> bool:
        """In them, or in what they read."""
        names = self.reach(*nodes)
        declared = [self.declarations[name] for name in names & self.declarations.keys()]
        functions = [each for name in names for each in self.functions.get(name, ())]
        texts = [*nodes, *functions, *[each.value for each in declared if each.value and each.is_variable]]
        return any(each.is_float for each in declared) or any(
            _is_float(each) for text in texts for each in n.descendants(text)
        )

    def written_out(self, members: n.Expression) -> n.Expression:
        """A set, with a name replaced by its value and `index_set` by the declared one."""
        match members:
            case n.Name(name) if (declared := self.declarations.get(name)) and declared.value:
                return self.written_out(declared.value)
            case n.Call("index_set", (n.Name(name),)) if array := self.declarations.get(name):
                return members if array.index_set(0) == members else self.written_out(array.index_set(0))
        return members

    def _adopt_definitions(self) -> None:
        """Takes `constraint cost = ...`, or the like for each entry of an array, to define what the objective reads."""
        while found := next(self._definitions(), None):
            item, equation, variable, value = found
            variable.value, variable.definer = value, replace(item, body=equation.part)
            rest = [replace(item, body=equation.rest)] if equation.rest else []
            at = next(number for number, each in enumerate(self.items) if each is item)
            self.items[at : at + 1] = [variable.definer, *rest]
            self.constraints = [new for old in self.constraints for new in (rest if old is item else [old])]
            del self.decisions[variable.name]

    def _definitions(self) -> Iterator[tuple[n.Constraint, Equation, Declaration, n.Expression]]:
        read = self.reach(self.objective) & self.decisions.keys()
        for item in self.constraints if read else ():
            for equation in equations(item.body, self.functions):
                array = equation.side.array if isinstance(equation.side, n.Access) else equation.side
                if not isinstance(array, n.Name) or array.name not in read:
                    continue
                variable = self.decisions[array.name]
                value = self._whole_value(variable, equation) if variable.is_plain and not variable.is_set else None
                # An integer that equals a float also says that the float is whole.
                if value and array.name not in self.reach(value) and variable.is_float >= self.has_floats(value):
                    yield item, equation, variable, value

    def _whole_value(self, variable: Declaration, equation: Equation) -> n.Expression | None:
        """None unless the equation speaks of each entry just once."""
        sets = [variable.index_set(number) for number in range(variable.dimensions)]
        if not isinstance(equation.side, n.Access):
            if equation.generators:
                return None
            return n.Call(f"array{len(sets)}d", (*sets, equation.value)) if sets else equation.value
        loops = [(name, each) for each in equation.generators for name in each.names]
        names = [each.name for each in equation.side.indices if isinstance(each, n.Name)]
        by_name = dict(loops)
        if not (len(sets) == len(equation.side.indices) == len(loops) == len(set(names) & by_name.keys())):
            return None
        for name, members in zip(names, sets, strict=True):
            loop = by_name[name]
            is_whole = self.written_out(loop.source) == self.written_out(members)
            is_hidden = not by_name.keys().isdisjoint({variable.name, *free_names(loop.source)})
            if loop.where or loop.is_assignment or is_hidden or not is_whole:
                return None
        generators = tuple([n.Generator((name,), by_name[name].source) for name in names])
        return n.Call(f"array{len(sets)}d", (*sets, n.Comprehension(equation.value, generators)))


def _is_float(node: n.Node) -> bool:
    return isinstance(node, n.Float) or getattr(node, "operator", "") == "/" or getattr(node, "base", "") == "float"
