"""The declared names, and the type-checked step from a FlatZinc expression to a part of the model."""

from typing import Any, Final

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import INFINITY, Access, Call, Expression, FloatSet, SetLiteral, Text
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.flatzinc.scanner import is_digit, is_name_byte
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import SetVar, Var
from fzn_pyprop.native import Ptr, Vec, check_signals, f64, float_of, i32, i64, is_finite, rank_of, u8, u64

# A type is one of the first five, with VAR and ARRAY added as they apply.
INT: Final[i32] = 0
BOOL: Final[i32] = 1
SET: Final[i32] = 2
FLOAT: Final[i32] = 3
FLOAT_SET: Final[i32] = 4
BASE_BITS: Final[i32] = 7
VAR: Final[i32] = 8
ARRAY: Final[i32] = 16
UNTYPED: Final[i32] = 32

PREFIX_LENGTH: Final[i32] = 13
"""That of `X_INTRODUCED_`."""

BASES = {"int": INT, "bool": BOOL, "set": SET, "float": FLOAT, "float set": FLOAT_SET}
_BASE_NAMES = ("int", "bool", "set of int", "float", "set of float")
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
def fits(found: i32, wanted: i32) -> bool:
    return found == wanted or (found | VAR) == wanted


@cython.inline
def _word(text: Ptr[u8]) -> u64:
    return cython.cast(Ptr[u64], text)[0]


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
        return VAR | (BOOL if value.is_bool else FLOAT if value.is_float else INT)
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
    return FLOAT if type(value) is float else FLOAT_SET if type(value) is FloatSet else UNTYPED


@cython.final
@cython.cclass
class Scope:
    """A constant keeps its type while it is in here. Outside, a Boolean is 1 or 0, and a float is its rank."""

    has_infinity: bool
    """Some float that was converted is infinite."""
    named: dict[str, Any]
    numbered: list[Any]
    """Nearly all names are `X_INTRODUCED_n_`. Those are here in place of `named`, at n, and need no hashing."""
    numbered_types: Vec[u8]
    suffix_length: i64
    """Of what follows the prefix, in the latest name that had a number."""
    _most_numbered: i64
    _sets: dict[Any, IntSet]

    def __init__(self, most_numbered: i64) -> None:
        self.named = dict.fromkeys(_RESERVED)
        self.numbered = []
        self._most_numbered = most_numbered
        self._sets = {}

    @cython.inline
    def number_at(self, text: Ptr[u8], length: i64) -> i64:
        """Of the name with which the text starts, or -1. A zero must follow the text."""
        prefix: Ptr[u8] = cython.cast(Ptr[u8], b"X_INTRODUCED_")
        if length <= PREFIX_LENGTH or _word(text) != _word(prefix) or _word(text + 5) != _word(prefix + 5):
            return -1
        digits: Ptr[u8] = text + PREFIX_LENGTH
        count: i64 = 0
        number: i64 = 0
        while is_digit(digits[count]):
            number = 10 * number + digits[count] - ord("0")
            count += 1
        if not 0 < count < 10 or digits[count] != ord("_") or is_name_byte(digits[count + 1]):
            return -1
        if number >= self._most_numbered or (digits[0] == ord("0") and count > 1):
            return -1
        self.suffix_length = count + 1
        return number

    @cython.ccall
    def number_of(self, name: str) -> i64:
        text: bytes = name.encode("utf-8") if name.isascii() else b""
        number: i64 = self.number_at(cython.cast(Ptr[u8], text), len(text))
        return number if len(text) == PREFIX_LENGTH + self.suffix_length else -1

    @cython.inline
    def is_free(self, name: str, number: i64) -> bool:
        if number < 0:
            return name not in self.named
        return number >= self.numbered_types.size or self.numbered[number] is None

    @cython.cfunc
    def bind(self, name: str, number: i64, value: Any, code: i32) -> Any:
        """`code` is the value's `type_of`."""
        if number < 0:
            self.named[name] = value
            return value
        if number >= self.numbered_types.size:
            self.numbered += [None] * (number + 1024 - self.numbered_types.size)
            self.numbered_types.resize(number + 1024)
        self.numbered[number] = value
        self.numbered_types[number] = code
        return value

    @cython.ccall
    def define(self, name: str, value: Any, code: i32) -> None:
        """`value` is of the type `code`, as `convert` gives it."""
        number: i64 = self.number_of(name)
        if not self.is_free(name, number):
            fault = "a reserved word" if name in _RESERVED else "declared twice"
            raise InputError(f"'{shorten(name)}' is {fault}")
        if code & ARRAY:
            value = Array(value, code if code & VAR and self._has_variable(value) else code & ~VAR)
        elif code & BASE_BITS == BOOL and type(value) is int:
            value = value == 1
        elif code & BASE_BITS == FLOAT and type(value) is int:
            value = float_of(value)
        self.bind(name, number, value, type_of(value))

    @cython.ccall
    def convert(self, expression: Expression, wanted: i32) -> Any:
        """What `expression` stands for, with an array as a tuple; None if that is not of the type `wanted`."""
        if wanted & ARRAY and type(expression) is list:
            return self._convert_elements(expression, wanted & ~ARRAY)
        value = self.resolve(expression)
        if wanted & ARRAY and type(value) is Array:
            array: Array = value
            if array.type == ARRAY | INT and wanted & BASE_BITS == FLOAT:
                return self._convert_elements(list(array.elements), FLOAT)
            return array.elements if fits(array.type, wanted) or not array.elements else None
        found: i32 = type_of(value)
        if found == BOOL:
            value = 1 if value else 0
        elif found in (INT, FLOAT) and fits(FLOAT, wanted):
            number: f64 = value
            self.has_infinity |= not is_finite(number)
            return rank_of(number)
        elif found == SET and wanted == FLOAT_SET:
            return self._as_floats(value)
        return value if fits(found, wanted) else None

    @cython.ccall
    def resolve(self, expression: Expression) -> Any:
        """Look up a name or an access, and normalise a set. Anything else stands for itself."""
        if type(expression) is str:
            number: i64 = self.number_of(expression)
            value = self.numbered[number] if 0 <= number < self.numbered_types.size else self.named.get(expression)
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
        """The base type that an array's first element suggests. Integer literals may come before floats."""
        value = self.resolve(expression)
        if type(value) is not list:
            return type_of(value) & BASE_BITS
        for element in value:
            if type(element) is not int:
                base: i32 = type_of(self.resolve(element)) & BASE_BITS
                return base if base == FLOAT or element is value[0] else INT
        return INT

    def number(self, expression: Expression, role: str) -> float:
        """A float constant itself, not its rank."""
        return float_of(self.require(expression, FLOAT, role))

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

    def _as_floats(self, integers: IntSet) -> FloatSet | None:
        """Only where there is no doubt: a longer run may have been written as `1..3` or as `{1, 2, 3}`."""
        if integers.size == len(integers.ranges):
            return FloatSet(integers.ranges)
        return FloatSet(((-INFINITY, INFINITY),)) if not integers.complement() else None

    @cython.cfunc
    def _element(self, access: Access) -> Any:
        array = self.resolve(access.name)
        if type(array) is not Array:
            raise InputError(f"'{shorten(access.name)}' is not an array")
        length: i64 = len(array.elements)
        if not 1 <= access.index <= length:
            raise InputError(f"the index {access.index} lies outside '{shorten(access.name)}', which is 1..{length}")
        element = array.elements[access.index - 1]
        if type(element) is int and array.type & BASE_BITS == FLOAT:
            return float_of(element)
        return element == 1 if array.type & BASE_BITS == BOOL and type(element) is int else element

    @cython.cfunc
    def _has_variable(self, elements: tuple[Any, ...]) -> object:
        for element in elements:
            check_signals()
            if type(element) is Var or type(element) is SetVar:
                return True
        return False
