"""What the items of a model declare, and which of them depends on which."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fzn_pyprop.tools.analyse.items import Item, Tokens, read_items, spell
from fzn_pyprop.tools.minizinc import run_minizinc

_FUNCTIONS = ("function", "predicate", "test")
_KEYWORDS = (*_FUNCTIONS, "constraint", "solve", "include", "output", "annotation", "enum", "type")
_COMPARING_OR_WEAKER = {"=", "==", "!=", "<", "<=", ">", ">=", "/\\", "\\/", "->", "<-", "<->", "xor", "::"}


@dataclass
class Declaration:
    name: str
    item: Item
    type: Tokens
    facts: dict[str, Any]
    """MiniZinc's description of the type."""
    value: Tokens = ()
    definer: Item | None = None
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
        return self.facts.get("type") in ("int", "bool", "float") and not self.facts.get("optional")

    @property
    def domain(self) -> str | None:
        """A variable's values, or a set variable's possible elements, as written. No pattern changes a float's."""
        if self.facts.get("type") == "bool":
            return "0..1"
        words = [token.text for token in self.type]
        if "var" not in words or self.is_float:
            return None
        text = spell(self.type[words.index("var") + (3 if self.is_set else 1) :])
        return None if text == "int" else text


class Source:
    """A model's variables are `decisions`, or are `defined` as functions of those."""

    def __init__(self, file: str) -> None:
        """Raises ToolError, with MiniZinc's message, for a model that is not well formed."""
        printed = run_minizinc(["--model-types-only"], [file]).stdout
        facts = json.JSONDecoder().raw_decode(printed, printed.index("{"))[0]["var_types"]["vars"]
        self.file = file
        self.items = [item for item in read_items(file) if item.keyword != "output"]
        self.declarations: dict[str, Declaration] = {}
        self.functions: dict[str, list[Item]] = {}
        self.objective: Tokens = ()
        self.maximize = False
        for item in self.items:
            self._note(item, facts)
        for item in self.items:
            if item.find("=") == 1 and (assigned := self.declarations.get(item.keyword)):
                assigned.value, assigned.definer = item.tokens[2:], item
        may_vary = {"var", *(item.tokens[1].text for item in self.items if item.keyword == "type")}
        self.decisions = {
            name: each
            for name, each in self.declarations.items()
            if not each.value and any(token.text in may_vary for token in each.type)
        }
        self.constraints = [item for item in self.items if item.keyword == "constraint"]
        self._adopt_definitions()
        self.defined = {
            name: each
            for name, each in self.declarations.items()
            if each.value and not self.reach(each.value).isdisjoint(self.decisions)
        }

    def reach(self, *starts: Tokens) -> set[str]:
        """Every word in the tokens, and in the definitions and functions that they lead to."""
        words: set[str] = set()
        queue = list(starts)
        for tokens in queue:
            for word in {token.text for token in tokens} - words:
                words.add(word)
                if word in self.declarations:
                    queue += [self.declarations[word].type, self.declarations[word].value]
                queue += [item.tokens for item in self.functions.get(word, ())]
        return words

    def in_order_of_use(self, names: Iterable[str]) -> list[Declaration]:
        """Each after those that it depends on."""
        found = [self.declarations[name] for name in sorted(names)]
        return sorted(found, key=lambda each: len(self.reach(each.type, each.value) & self.declarations.keys()))

    def parameters(self) -> list[Declaration]:
        """The integers, and the arrays of integers, Booleans or floats in one or two dimensions."""
        return [
            each
            for name, each in self.declarations.items()
            if name not in self.decisions and name not in self.defined
            if each.is_plain and not each.is_set and each.is_float <= each.dimensions <= 2
            if all(token.text != "var" for token in each.type)
            if all(token.text != "output_only" for token in each.item.tokens)
        ]

    def _note(self, item: Item, facts: dict[str, dict[str, Any]]) -> None:
        tokens, colon, equals = item.tokens, item.find(":"), item.find("=")
        if item.keyword == "solve":
            if goal := item.find("minimize", "maximize"):
                self.objective, self.maximize = tokens[goal + 1 :], tokens[goal].text == "maximize"
        elif item.keyword in ("predicate", "test"):
            self.functions.setdefault(tokens[1].text, []).append(item)
        elif colon and equals != 1 and item.keyword not in _KEYWORDS[1:]:
            name = tokens[colon + 1].text
            if item.keyword == "function" or item.find("(") == colon + 2:
                self.functions.setdefault(name, []).append(item)
            else:
                value = tokens[equals + 1 :] if equals else ()
                self.declarations[name] = Declaration(name, item, tokens[:colon], facts.get(name.strip("'"), {}), value)

    def _adopt_definitions(self) -> None:
        """Takes `constraint cost = ...` for the definition of a single variable that the objective reads."""
        for item in list(self.constraints):
            body = body_of(item)
            operators = [at for at, token in enumerate(body) if not token.depth and token.text in _COMPARING_OR_WEAKER]
            if len(operators) != 1 or body[operators[0]].text not in ("=", "==") or item.find("in", "let", "if", "not"):
                continue
            left, right = body[: operators[0]], body[operators[0] + 1 :]
            for side, value in ((left, right), (right, left)):
                variable = self.decisions.get(spell(side))
                if not variable or variable.dimensions or variable.facts not in ({"type": "int"}, {"type": "float"}):
                    continue
                if variable.name in self.reach(self.objective) - self.reach(value):
                    variable.value, variable.definer = value, item
                    del self.decisions[variable.name]
                    self.constraints.remove(item)
                    return self._adopt_definitions()
        return None


def body_of(constraint: Item) -> Tokens:
    """Without the keyword and the constraint's name."""
    tokens = constraint.tokens
    if tokens[1].text != "::":
        return tokens[1:]
    ends = (at for at, token in enumerate(tokens) if not token.depth and token.text.endswith('"'))
    return tokens[next(ends, 0) + 1 :]
