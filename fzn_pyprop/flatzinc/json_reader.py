"""The reader of FlatZinc JSON.

The outer two levels are walked here and only their entries go to `json`. That gives each item its line, and never
holds the whole document as dictionaries.
"""

import json
import re
from collections.abc import Iterator
from typing import Any, TypeVar

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc import items
from fzn_pyprop.flatzinc.limits import MAX_INTEGER, MAX_NESTING, float_out_of_range, out_of_range, shorten, too_deep

_T = TypeVar("_T")

_NEXT_TOKEN = re.compile(r"[^ \t\r\n]|\Z")
_STRING_OR_INFINITY = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|\binfinity\b')
_BASES = {"int": "int", "bool": "bool", "float": "float", "set of int": "set"}
_SCALARS = {str, int, bool, float}
_JSON_NAMES: dict[type, str] = {dict: "an object", list: "an array", str: "a string"}


def read_json(text: str) -> Iterator[object]:
    text = _with_capital_infinities(text)
    cursor = _Cursor(text)
    document = _Document()
    try:
        for section in cursor.members():
            document.read_section(section, cursor)
        cursor.finish()
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(text.rstrip()) or (
            error.msg.startswith("Unterminated") and "\n" not in text[error.pos :]
        )
        cause = "the file ends here: is it cut off?" if cut_off else error.msg.removesuffix(" at").lower()
        raise InputError(f"JSON syntax error: {cause}", min(error.lineno, text.rstrip().count("\n") + 1)) from None
    except RecursionError:
        raise too_deep(cursor.line) from None
    except InputError as error:
        raise InputError(error.cause, error.line or cursor.line) from None
    return document.in_order()


def parse_value(text: str) -> Any:
    """One JSON value. Its faults, which include a ValueError and a RecursionError, are not worded for the user."""
    return _DECODER.decode(_with_capital_infinities(text))


def _with_capital_infinities(text: str) -> str:
    """MiniZinc writes the bare word `infinity`, and `json` knows it only with a capital."""
    return _STRING_OR_INFINITY.sub(lambda found: found[1] or "Infinity", text) if "infinity" in text else text


class _Cursor:
    """A position in JSON text. `line` is that of the last value begun."""

    def __init__(self, text: str) -> None:
        self.line = 1
        self._text = text
        self._position = self._counted = 0

    def value(self) -> Any:
        self._peek()
        self.line += self._text.count("\n", self._counted, self._position)
        self._counted = self._position
        value, self._position = _DECODER.raw_decode(self._text, self._position)
        return value

    def members(self) -> Iterator[str]:
        """The keys of an object. The caller reads each one's value."""
        for _ in self._entries("{", "}"):
            key = _checked(self.value(), str, "a key")
            self._expect(":")
            yield key

    def values(self) -> Iterator[Any]:
        for _ in self._entries("[", "]"):
            yield self.value()

    def finish(self) -> None:
        if self._peek():
            raise json.JSONDecodeError("text follows the closing brace", self._text, self._position)

    def _entries(self, opener: str, closer: str) -> Iterator[None]:
        self._expect(opener)
        if self._peek() != closer:
            yield
            while self._peek() == ",":
                self._position += 1
                yield
        self._expect(closer)

    def _peek(self) -> str:
        token = _NEXT_TOKEN.search(self._text, self._position)
        assert token
        self._position = token.start()
        return token[0]

    def _expect(self, mark: str) -> None:
        if self._peek() != mark:
            raise json.JSONDecodeError(f"expecting '{mark}'", self._text, self._position)
        self._position += 1


class _Document:
    """The items of each section, kept until all are read because sections come in any order."""

    def __init__(self) -> None:
        self._sections: set[str] = set()
        self._variables: list[items.Declaration] = []
        self._arrays: list[items.Declaration] = []
        self._rest: list[object] = []
        self._output_lines: dict[str, int] = {}

    def read_section(self, section: str, cursor: _Cursor) -> None:
        if section in self._sections:
            raise InputError(f'"{shorten(section)}" appears twice')
        self._sections.add(section)
        if section == "variables":
            self._variables = [variable_item(name, cursor.value(), cursor.line) for name in cursor.members()]
        elif section == "arrays":
            self._arrays = [array_item(name, cursor.value(), cursor.line) for name in cursor.members()]
        elif section == "constraints":
            self._rest += [constraint_item(entry, cursor.line) for entry in cursor.values()]
        elif section == "output":
            self._output_lines = {_checked(name, str, "an output"): cursor.line for name in cursor.values()}
        elif section == "solve":
            self._rest.append(solve_item(cursor.value(), cursor.line))
        else:
            cursor.value()

    def in_order(self) -> Iterator[object]:
        if "constraints" not in self._sections:
            raise InputError('this is not FlatZinc JSON: it has no "constraints"', 1)
        for declaration in [*_targets_first(self._variables), *self._arrays]:
            if self._output_lines.pop(declaration.name, 0):
                mark_as_output(declaration)
            yield declaration
        for name, line in self._output_lines.items():
            raise InputError(f"unknown name '{shorten(name)}' in the output", line)
        yield from self._rest


def _targets_first(variables: list[items.Declaration]) -> Iterator[items.Declaration]:
    """Each alias after the variable that it names, since the keys of an object have no order."""
    declared: set[str] = set()
    waiting: dict[str, list[items.Declaration]] = {}
    for variable in variables:
        if isinstance(variable.value, str) and variable.value not in declared:
            waiting.setdefault(variable.value, []).append(variable)
            continue
        ready = [variable]
        for declaration in ready:
            declared.add(declaration.name)
            ready += waiting.pop(declaration.name, [])
            yield declaration
    for unresolved in waiting.values():
        yield from unresolved


def mark_as_output(declaration: items.Declaration) -> None:
    index_sets = declaration.type.index_sets
    if not index_sets:
        declaration.annotations.append("output_var")
    elif not any(isinstance(note, items.Call) and note.name == "output_array" for note in declaration.annotations):
        declaration.annotations.append(items.Call("output_array", [index_sets]))


def variable_item(name: str, entry: Any, line: int) -> items.Declaration:
    written = _field(entry, "type", str)
    if written not in _BASES:
        raise InputError(f"unknown type '{shorten(written)}'")
    base = _BASES[written]
    domain = _set(entry["domain"], base == "float") if "domain" in entry and base != "bool" else None
    if isinstance(domain, items.FloatSet) and base != "float":
        raise InputError(f"the domain of '{shorten(name)}' must hold integers")
    annotations = _annotations(entry)
    annotations += ["var_is_introduced"] * (entry.get("introduced") is True)
    annotations += ["is_defined_var"] * (entry.get("defined") is True)
    value = _expression(entry["rhs"]) if "rhs" in entry else None
    return items.Declaration(items.Type(base, True, domain, []), name, annotations, value, line)


def array_item(name: str, entry: Any, line: int) -> items.Declaration:
    elements = _expression(_field(entry, "a", list))
    declared = items.Type("", True, None, [items.range_literal(1, len(elements))])
    return items.Declaration(declared, name, _annotations(entry), elements, line)


def constraint_item(entry: Any, line: int) -> items.ConstraintItem:
    name, args = _field(entry, "id", str), _expression(_field(entry, "args", list))
    defined = [items.Call("defines_var", [entry["defines"]])] if isinstance(entry.get("defines"), str) else []
    return items.ConstraintItem(name, args, _annotations(entry) + defined, line)


def solve_item(entry: Any, line: int) -> items.SolveItem:
    goal = _field(entry, "method", str)
    if goal not in ("satisfy", "minimize", "maximize"):
        raise InputError(f"unknown method '{shorten(goal)}'")
    if goal != "satisfy" and "objective" not in entry:
        raise InputError('"objective" is missing')
    objective = None if goal == "satisfy" else _expression(entry["objective"])
    return items.SolveItem(goal, objective, _annotations(entry), line)


def _annotations(entry: dict[str, Any]) -> list[items.Expression]:
    return [_expression(note) for note in _field(entry, "ann", list)] if "ann" in entry else []


def _expression(value: Any, depth: int = 1) -> items.Expression:
    if isinstance(value, str | int | float):
        return value
    if depth > MAX_NESTING:
        raise too_deep(0)
    if isinstance(value, list):
        if _SCALARS.issuperset(map(type, value)):
            return value
        return [_expression(element, depth + 1) for element in value]
    if value is None:
        raise InputError("null is not a FlatZinc value")
    if "set" in value:
        return _set(value["set"])
    if "string" in value:
        return items.Text(_field(value, "string", str))
    return items.Call(_field(value, "id", str), _expression(_field(value, "args", list), depth))


def _set(pairs: Any, of_floats: bool = False) -> items.Expression:
    for pair in _checked(pairs, list, "a set"):
        if type(pair) is not list or len(pair) != 2 or not {type(pair[0]), type(pair[1])} <= {int, float}:
            raise InputError("a set must be an array of [low, high] pairs")
    literals = [items.range_literal(low, high) for low, high in pairs]
    if of_floats or items.FloatSet in map(type, literals):
        return items.FloatSet(tuple(map(tuple, pairs)))
    if len(literals) == 1:
        return literals[0]
    return items.SetLiteral(tuple([literal.ranges[0] for literal in literals]))


def _field(entry: Any, key: str, wanted: type[_T]) -> _T:
    if key not in _checked(entry, dict, "each entry"):
        raise InputError(f'"{key}" is missing')
    return _checked(entry[key], wanted, f'"{key}"')


def _checked(value: Any, wanted: type[_T], what: str) -> _T:
    if not isinstance(value, wanted):
        raise InputError(f"{what} must be {_JSON_NAMES[wanted]}")
    return value


def _integer(digits: str) -> int:
    if len(digits) > 18 and (len(digits) > 20 or abs(int(digits)) > MAX_INTEGER):
        raise InputError(out_of_range(digits))
    return int(digits)


def _float(digits: str) -> float:
    value = float(digits)
    if abs(value) == items.INFINITY:
        raise InputError(float_out_of_range(digits))
    return value


def _constant(word: str) -> float:
    """An infinity is left to the model, where it may be a bound."""
    if word == "NaN":
        raise InputError("NaN is not a FlatZinc value")
    return float(word)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry = dict(pairs)
    if len(entry) < len(pairs):
        raise InputError("an object has the same key twice")
    return entry


_DECODER = json.JSONDecoder(parse_int=_integer, parse_float=_float, parse_constant=_constant, object_pairs_hook=_object)
