"""The declared names, and the type-checked step from a FlatZinc expression to a part of the model."""

from typing import Any, Final

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import Access, Call, Expression, FloatSet, SetLiteral, Text
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import SetVar, Var
from fzn_pyprop.native import check_signals, i32, i64

# A type is one of the first four, with any of the last two added.
INT: Final[i32] = 0
BOOL: Final[i32] = 1
SET: Final[i32] = 2
FLOAT: Final[i32] = 3
BASE_BITS: Final[i32] = 3
VAR: Final[i32] = 4
ARRAY: Final[i32] = 8
UNTYPED: Final[i32] = 16

BASES = {"int": INT, "bool": BOOL, "set": SET, "float": FLOAT}
_BASE_NAMES = ("int", "bool", "set of int", "float")
_RESERVED = ("true", "false", "infinity")


@cython.final
@cython.cclass
class Array:
    """A declared array, checked once however often it is used. `type` has VAR only if some element is a variable."""

    elements: tuple[Any, ...]
    type: i32

    def __init__(self, elements: tuple[Any, ...], code: i32) -> None:
        self.elements = elements
        self.type = code


@cython.inline
def _fits(found: i32, wanted: i32) -> bool:
    return found == wanted or (found | VAR) == wanted


@cython.cfunc
def _are_integers(expressions: list[Expression]) -> bool:
    for expression in expressions:  # noqa: SIM110 (a generator is not C)
        if type(expression) is not int:
            return False
    return True


def array_type(base: i32, is_var: bool) -> int:
    return ARRAY | (VAR if is_var else 0) | base


@cython.ccall
def type_name(code: i32) -> str:
    return ("array of " if code & ARRAY else "") + ("var " if code & VAR else "") + _BASE_NAMES[code & BASE_BITS]


@cython.ccall
def type_of(value: Any) -> i32:
    """The type of a resolved value other than an array literal."""
    if type(value) is Var:
        return VAR | BOOL if value.is_bool else VAR | INT
    if type(value) is int:
        return INT
    if type(value) is bool:
        return BOOL
    if type(value) is Array:
        return cython.cast(Array, value).type
    if type(value) is IntSet:
        return SET
    if type(value) is SetVar:
        return VAR | SET
    return FLOAT if isinstance(value, float | FloatSet) else UNTYPED


@cython.final
@cython.cclass
class Scope:
    """A Boolean constant is True or False while it is in here, so that it keeps its type, and 1 or 0 outside."""

    _values: dict[str, Any]
    _sets: dict[Any, IntSet]

    def __init__(self) -> None:
        self._values = dict.fromkeys(_RESERVED)
        self._sets = {}

    @cython.ccall
    def define(self, name: str, value: Any, code: i32) -> None:
        """`value` is of the type `code`, as `convert` gives it."""
        if name in self._values:
            fault = "a reserved word" if name in _RESERVED else "declared twice"
            raise InputError(f"'{shorten(name)}' is {fault}")
        if code & ARRAY:
            value = Array(value, code if code & VAR and self._has_variable(value) else code & ~VAR)
        elif code & BASE_BITS == BOOL and type(value) is int:
            value = value == 1
        self._values[name] = value

    @cython.ccall
    def convert(self, expression: Expression, wanted: i32) -> Any:
        """What `expression` stands for, with an array as a tuple; None if that is not of the type `wanted`."""
        if wanted & ARRAY and type(expression) is list:
            return self._convert_elements(expression, wanted & ~ARRAY)
        value = self.resolve(expression)
        if wanted & ARRAY and type(value) is Array:
            array: Array = value
            return array.elements if _fits(array.type, wanted) or not array.elements else None
        found: i32 = type_of(value)
        if found == BOOL:
            value = 1 if value else 0
        return value if _fits(found, wanted) or (found == INT and _fits(FLOAT, wanted)) else None

    @cython.ccall
    def resolve(self, expression: Expression) -> Any:
        """Look up a name or an access, and normalise a set. Anything else stands for itself."""
        if type(expression) is str:
            value = self._values.get(expression)
            if value is None:
                raise InputError(f"unknown name '{shorten(expression)}'")
            return value
        if type(expression) is SetLiteral:
            ranges = cython.cast(SetLiteral, expression).ranges
            shared = self._sets.get(ranges)
            if shared is None:
                shared = self._sets[ranges] = IntSet.of_ranges(ranges)
            return shared
        return self._element(expression) if type(expression) is Access else expression

    @cython.ccall
    def element_base(self, expression: Expression) -> i32:
        """The base type that an array's first element suggests."""
        value = self.resolve(expression)
        if type(value) is list:
            value = self.resolve(value[0]) if value else 0
        return type_of(value) & BASE_BITS

    def require(self, expression: Expression, wanted: i32, role: str) -> Any:
        """As `convert`, but a wrong type is an error. `role` says what the expression is there for."""
        value = self.convert(expression, wanted)
        if value is not None:
            return value
        if wanted & ARRAY and type(expression) is list:
            stray = next(element for element in expression if self.convert(element, wanted & ~ARRAY) is None)
            raise InputError(f"{role} must be {type_name(wanted)}, but holds {self._describe(stray)}")
        raise InputError(f"{role} must be {type_name(wanted)}, not {self._describe(expression)}")

    def _describe(self, expression: Expression) -> str:
        if isinstance(expression, list | Text | Call):
            return {list: "an array", Text: "a string", Call: "a call"}[type(expression)]
        found = type_name(type_of(self.resolve(expression)))
        return f"{found} ('{shorten(expression)}')" if type(expression) is str else found

    @cython.cfunc
    def _convert_elements(self, expressions: list[Expression], wanted: i32) -> Any:
        if wanted & BASE_BITS == INT and _are_integers(expressions):
            return tuple(expressions)
        elements: list[Any] = []
        for expression in expressions:
            if len(elements) % 1024 == 1023:
                check_signals()
            element = self.convert(expression, wanted)
            if element is None:
                return None
            elements.append(element)
        return tuple(elements)

    @cython.cfunc
    def _element(self, access: Access) -> Any:
        array = self.resolve(access.name)
        if type(array) is not Array:
            raise InputError(f"'{shorten(access.name)}' is not an array")
        length: i64 = len(array.elements)
        if not 1 <= access.index <= length:
            raise InputError(f"the index {access.index} lies outside '{shorten(access.name)}', which is 1..{length}")
        element = array.elements[access.index - 1]
        return element == 1 if array.type & BASE_BITS == BOOL and type(element) is int else element

    @cython.cfunc
    def _has_variable(self, elements: tuple[Any, ...]) -> object:
        for element in elements:
            check_signals()
            if type(element) is Var or type(element) is SetVar:
                return True
        return False
