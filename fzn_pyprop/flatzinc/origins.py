"""What the modeller wrote, as far as a FlatZinc file tells. It is read a second time, so this is for messages only."""

import os
import re
from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import Call, ConstraintItem, Declaration, SetLiteral, SolveItem, Text
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.flatzinc.paths import Frame, frames
from fzn_pyprop.flatzinc.reader import is_json, read_items

INTRODUCED = re.compile(r"X_INTRODUCED_\d+_")

_MOST_ITEMS = 2_000_000
"""Seconds and a gigabyte are the most that a better message is worth."""
_MOST_NAMED = 4
_MOST_NESTED = 2
_MOST_VISITED = 200
_OPERATORS = {"times": "*", "plus": "+", "div": "div", "mod": "mod", "pow": "^", "pow_fixed": "^"}


class Place(NamedTuple):
    file: str
    line: int
    bindings: tuple[str, ...]
    """Of the loops around it, as in `i=2`."""

    def __str__(self) -> str:
        return f"{os.path.basename(self.file)}:{self.line}"


class Origin(NamedTuple):
    """Of a constraint. Those of one constraint item share `item`, and those of one turn of its loops `instance`."""

    name: str
    place: Place | None
    item: Hashable
    instance: Hashable


class Origins:
    """Of as many items as can be read."""

    def __init__(self, source: bytes) -> None:
        self._has_escapes = not is_json(source)
        self._items: list[Any] = []
        with suppress(InputError):
            for item in islice(read_items(source), _MOST_ITEMS):
                self._items.append(item)
        self._declared = {item.name: item for item in self._items if isinstance(item, Declaration)}
        self._elements: dict[str, tuple[Declaration, int]] = {}
        arrays = [item for item in self._declared.values() if item.type.is_var and isinstance(item.value, list)]
        for array in sorted(arrays, key=lambda each: (_is_introduced(each.name), not _note(each, "output_array"))):
            for position, element in enumerate(array.value):
                if isinstance(element, str):
                    self._elements.setdefault(element, (array, position))
        self._definers: dict[str, ConstraintItem] = {}
        for item in self._items:
            if isinstance(item, ConstraintItem) and isinstance(name := _note(item, "defines_var"), str):
                self._definers.setdefault(name, item)

    def item_at(self, line: int) -> Any:
        """None unless exactly one starts there."""
        return self._by_line.get(line)

    @cached_property
    def _by_line(self) -> dict[int, Any]:
        found: dict[int, Any] = {}
        for item in self._items:
            found[item.line] = None if item.line in found else item
        return found

    def origin(self, line: int, identity: Hashable) -> Origin:
        """Of the constraint there. `identity` tells it from others, as far as nothing else does."""
        item = self.item_at(line)
        name, place = self._label(item), self.place(item)
        if place is None:
            return Origin(name, None, name or identity, identity)
        first = self._frames(item)[0]
        return Origin(name, place, first[:3], (first[:3], place.bindings))

    def constraint_at(self, line: int) -> str:
        """Such as `"cover" for i=2 on x[1], y`, or with the name of its predicate if it has none of its own."""
        item = self.item_at(line)
        if not isinstance(item, ConstraintItem):
            return f"a constraint of line {line} of the FlatZinc"
        words = self.constraint(item).removeprefix("the constraint")
        return words.lstrip() if self._label(item) else item.name + words

    def place(self, item: Any) -> Place | None:
        """The innermost expression of the modeller's item. What lies deeper may be the library's."""
        path = self._frames(item)
        if not path or not path[0].line:
            return None
        first, own = path[0], [frame for frame in path if frame.file == path[0].file]
        inside = [frame for frame in own if first.line <= frame.line <= first.last_line and frame.kind != "="]
        return Place(first.file, (inside or path)[-1].line, tuple(frame.name for frame in own if frame.kind == "="))

    def constraint(self, item: ConstraintItem) -> str:
        """Such as `constraint "cover" for i=2 on x[1], y`, or "" if nothing is known of it."""
        label, place, names = self._label(item), self.place(item), self._names_under(item)
        details = [f'"{shorten(label)}"'] if label else []
        details += [f"for {shorten(', '.join(place.bindings))}"] if place and place.bindings else []
        details += [f"on {', '.join(names[:_MOST_NAMED])}" + ", ..." * (len(names) > _MOST_NAMED)] if names else []
        return " ".join(["the constraint", *details]) if details else ""

    def variable(self, name: str) -> str:
        """Of a variable or an array. The FlatZinc's own name is the last resort."""
        if name not in self._declared or not _is_introduced(name):
            return name
        item = self._declared[name]
        if isinstance(item.value, list):
            first = self._declared.get(next((each for each in item.value if isinstance(each, str)), ""))
            path = self._frames(first) if _note(item, "output_array") else []
            return path[0].name if path and path[0].kind == "id" else f"an array of {len(item.value)} elements"
        if own := self._own_name(name):
            return own
        if any(isinstance(each, SolveItem) and each.objective == name for each in self._items):
            words = "the objective" + (f" {self._expression(name, _MOST_NESTED)}" if name in self._definers else "")
        elif name in self._definers:
            words = f"the value of {self._expression(name, _MOST_NESTED)}"
        elif name in self._elements and _note(self._elements[name][0], "output_array"):
            array, position = self._elements[name]
            words = f"element {position + 1} of {self.variable(array.name)}"
        else:
            uses = (each for each in self._items if isinstance(each, ConstraintItem) and name in self._operands(each))
            use = next(filter(None, map(self.constraint, islice(uses, _MOST_NAMED))), "")
            words = f"a variable of {use}" if use else name
        place = self.place(item)
        return f"{'the variable' if words == name else words} at {place}" if place else words

    def _own_name(self, name: str) -> str:
        if not _is_introduced(name):
            return name
        array, position = self._elements.get(name, (None, 0))
        if array and not _is_introduced(array.name):
            indices = _indices(_note(array, "output_array"), position)
            return f"{array.name}[{indices}]" if indices else f"element {position + 1} of {array.name}"
        item = self._declared.get(name)
        match [frame[5:] for frame in self._frames(item)]:
            case [("id", own), ("il", number)] if number.isdecimal():
                return f"element {int(number) + 1} of {own}"
        label = self._text(item, "mzn_expression_name") or self._text(self._definers.get(name), "mzn_expression_name")
        return label and f'"{shorten(label)}"'

    def _expression(self, term: Any, depth: int) -> str:
        """`_` stands for a variable without a name, and for what lies too deep."""
        if not isinstance(term, str):
            return str(term).lower() if isinstance(term, int | float) else "_"
        if own := self._own_name(term):
            return f"({own})" if own.startswith("element ") else own
        if not depth or term not in self._definers:
            return "_"
        item = self._definers[term]
        function = re.sub(r"^(fzn_|array_)?(var_)?(int_|float_|bool_)?", "", item.name)
        operands = [each for each in item.args if each != term]
        if function == "int2float" or item.name == "bool2int":
            return self._expression(operands[0] if operands else None, depth - 1)
        if function in _OPERATORS and len(operands) == 2:
            sign = "/" if item.name == "float_div" else _OPERATORS[function]
            text = f" {sign} ".join(self._expression(each, depth - 1) for each in operands)
            return text if depth == _MOST_NESTED else f"({text})"
        names = [self._expression(each, depth - 1) for each in self._operands(item) if each != term][: _MOST_NAMED + 1]
        shown = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
        return f"(a sum over {shown})" if function == "lin_eq" else f"{function}({shown})"

    def _names_under(self, item: ConstraintItem) -> list[str]:
        """The modeller's variables in it, or in the definitions of the others, nearest first."""
        names, queue = [], list(islice(dict.fromkeys(self._operands(item)), _MOST_VISITED))
        for name in queue:
            if own := self._own_name(name):
                names.append(own)
            elif name in self._definers and len(queue) < _MOST_VISITED:
                operands = islice(self._operands(self._definers[name]), _MOST_VISITED)
                queue += [each for each in dict.fromkeys(operands) if each not in queue]
        return names

    def _operands(self, item: ConstraintItem) -> Iterator[str]:
        for argument in item.args:
            array = self._declared.get(argument) if isinstance(argument, str) else None
            terms = array.value if array and isinstance(array.value, list) else argument
            for term in terms if isinstance(terms, list) else [terms]:
                if isinstance(term, str) and term in self._declared and self._declared[term].type.is_var:
                    yield term

    def _label(self, item: Any) -> str:
        return self._text(item, "mzn_expression_name") or self._text(item, "mzn_constraint_name")

    def _frames(self, item: Any) -> list[Frame]:
        return frames(self._text(item, "mzn_path"))

    def _text(self, item: Any, annotation: str) -> str:
        text = _note(item, annotation)
        if not isinstance(text, Text):
            return ""
        return re.sub(r"""\\([\\"'])""", r"\1", text.content) if self._has_escapes else text.content


def _is_introduced(name: str) -> bool:
    return bool(INTRODUCED.fullmatch(name))


def _note(item: Any, name: str) -> Any:
    """The first argument of that annotation, or None."""
    notes = item.annotations if item else ()
    return next((note.args[0] for note in notes if isinstance(note, Call) and note.name == name and note.args), None)


def _indices(index_sets: Any, position: int) -> str:
    """Of the element at that position, row after row; "" if the index sets are missing or do not reach it."""
    indices: list[int] = []
    for index_set in reversed(index_sets) if isinstance(index_sets, list) else ():
        if not isinstance(index_set, SetLiteral) or len(index_set.ranges) != 1:
            return ""
        low, high = index_set.ranges[0]
        position, offset = divmod(position, max(high - low + 1, 1))
        indices.insert(0, low + offset)
    return "" if position else ",".join(map(str, indices))
