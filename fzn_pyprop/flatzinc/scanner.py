"""The fast reader of text FlatZinc. It takes the language of `grammar`, and leaves the wording of errors to it.

Every loop over the bytes stops at a zero, and a bytes object always ends in one, so none needs a bounds check.
"""

from typing import Final

import cython

from fzn_pyprop.flatzinc.items import (
    INFINITY,
    Access,
    Call,
    ConstraintItem,
    Declaration,
    Expression,
    SetLiteral,
    SolveItem,
    Text,
    Type,
    range_literal,
    set_literal,
)
from fzn_pyprop.flatzinc.limits import MAX_NESTING, too_deep
from fzn_pyprop.native import I64_MAX, Ptr, check_signals, f64, i32, i64, i128, is_finite, u8

# What a comma-separated list holds.
EXPRESSIONS: Final[i32] = 0
NUMBERS: Final[i32] = 1
INDEX_SETS: Final[i32] = 2
PARAMETERS: Final[i32] = 3

LONG_STRETCH: Final[i32] = 100


class Declined(Exception):
    """The item being read is not FlatZinc."""


@cython.inline
def is_digit(byte: u8) -> bool:
    return ord("0") <= byte <= ord("9")


@cython.inline
def is_name_byte(byte: u8) -> bool:
    return ord("a") <= (byte | 32) <= ord("z") or is_digit(byte) or byte == ord("_")


@cython.inline
def _digit_value(byte: u8) -> i32:
    """16 for what is not even a hexadecimal digit."""
    if is_digit(byte):
        return byte - ord("0")
    return (byte | 32) - ord("a") + 10 if ord("a") <= (byte | 32) <= ord("f") else 16


@cython.final
@cython.cclass
class Scanner:
    """Reads valid UTF-8. After `Declined`, the public fields say where the bad item lies."""

    position: i64
    line: i64
    item_start: i64
    item_line: i64
    sound_stretches: list[tuple[int, int]]
    """Long runs of list elements in this item that were read without fault, and that it is as valid without."""
    _source: bytes
    _bytes: Ptr[u8]
    _depth: i32
    _max_depth: i32

    def __init__(self, source: bytes) -> None:
        self._source = source
        self._bytes = cython.cast(Ptr[u8], source)
        self.line = 1
        self._max_depth = MAX_NESTING
        self.sound_stretches = []

    @cython.ccall
    def next_item(self) -> object:
        """The next item other than a predicate's, or None at the end."""
        while True:
            check_signals()
            self._peek()
            if self.position == len(self._source):
                return None
            self.item_start = self.position
            self.item_line = self.line
            if self.sound_stretches:
                self.sound_stretches = []
            item = self._item()
            self._expect(ord(";"))
            if item is not None:
                return item

    @cython.cfunc
    def _item(self) -> object:
        if self._take_word(b"constraint"):
            name = self._name()
            args = self._list(ord("("), EXPRESSIONS, ord(")"))
            return ConstraintItem(name, args, self._annotations(), self.item_line)
        if self._take_word(b"solve"):
            return self._solve()
        if self._take_word(b"predicate"):
            self._name()
            self._list(ord("("), PARAMETERS, ord(")"))
            return None
        declared: Expression = self._type()
        self._expect(ord(":"))
        name = self._name()
        annotations = self._annotations()
        value = self._expression() if self._take(ord("=")) else None
        return Declaration(declared, name, annotations, value, self.item_line)

    @cython.cfunc
    def _solve(self) -> object:
        annotations = self._annotations()
        if self._take_word(b"satisfy"):
            return SolveItem("satisfy", None, annotations, self.item_line)
        if self._take_word(b"minimize"):
            return SolveItem("minimize", self._expression(), annotations, self.item_line)
        self._expect_word(b"maximize")
        return SolveItem("maximize", self._expression(), annotations, self.item_line)

    @cython.cfunc
    def _type(self) -> object:
        index_sets: list[Expression] = []
        if self._take_word(b"array"):
            index_sets = self._list(ord("["), INDEX_SETS, ord("]"))
            if not index_sets:
                raise Declined
            self._expect_word(b"of")
        is_var: bool = self._take_word(b"var")
        if self._take_word(b"bool"):
            return Type("bool", is_var, None, index_sets)
        base = "int"
        if self._take_word(b"set"):
            self._expect_word(b"of")
            base = "set"
        if self._take_word(b"int"):
            return Type(base, is_var, None, index_sets)
        domain = None if self._take_word(b"float") else self._set()
        if isinstance(domain, SetLiteral):
            return Type(base, is_var, domain, index_sets)
        return Type("float set" if base == "set" else "float", is_var, domain, index_sets)

    @cython.cfunc
    def _annotations(self) -> list[Expression]:
        annotations: list[Expression] = []
        first: i64 = self.position
        latest: i64 = first
        try:
            while self._peek() == ord(":") and self._bytes[self.position + 1] == ord(":"):
                check_signals()
                latest = self.position
                self.position += 2
                annotations.append(self._expression())
        finally:
            if latest - first > LONG_STRETCH:
                self.sound_stretches.append((first, latest))
        return annotations

    @cython.cfunc
    def _list(self, opener: u8, content: i32, closer: u8) -> list[Expression]:
        self._expect(opener)
        self._depth += 1
        if self._depth > self._max_depth:
            raise too_deep(self.line)
        elements: list[Expression] = []
        first: i64 = self.position
        latest: i64 = first
        try:
            while not self._take(closer):
                if len(elements) % 1024 == 1023:
                    check_signals()
                latest = self.position
                if content == EXPRESSIONS and self._take_short_naturals(elements):
                    continue
                elements.append(self._element(content))
                if not self._take(ord(",")):
                    self._expect(closer)
                    break
        finally:
            if latest - first > LONG_STRETCH:
                self.sound_stretches.append((first, latest))
        self._depth -= 1
        return elements

    @cython.cfunc
    def _take_short_naturals(self, elements: list[Expression]) -> object:
        """A table may be millions of them, each with its comma. Stops where the caller listens for signals."""
        first: i64 = self.position
        while True:
            at: i64 = self.position
            value: i64 = 0
            while is_digit(self._bytes[at]) and at - self.position < 9:
                value = 10 * value + self._bytes[at] - ord("0")
                at += 1
            if at == self.position or self._bytes[at] != ord(","):
                break
            elements.append(value)
            self.position = at + 1
            if len(elements) & 1023 == 1023:
                break
        return self.position != first

    @cython.cfunc
    def _element(self, content: i32) -> Expression:
        if content == EXPRESSIONS:
            return self._expression()
        if content == NUMBERS:
            return self._number()
        if content == INDEX_SETS:
            return "int" if self._take_word(b"int") else self._set()
        self._type()
        self._expect(ord(":"))
        return self._name()

    @cython.cfunc
    def _expression(self) -> Expression:
        byte: u8 = self._peek()
        if byte == ord("["):
            return self._list(ord("["), EXPRESSIONS, ord("]"))
        if byte == ord("{"):
            return self._set()
        if byte == ord('"'):
            return Text(self._quoted()[1:-1])
        if is_digit(byte) or byte == ord("-") or byte == ord("+") or self._at_word(b"infinity"):
            number = self._number()
            return range_literal(number, self._number()) if self._take_dots() else number
        if self._take_word(b"true"):
            return True
        if self._take_word(b"false"):
            return False
        name = self._name()
        if self._peek() == ord("("):
            return Call(name, self._list(ord("("), EXPRESSIONS, ord(")")))
        if not self._take(ord("[")):
            return name
        index = self._number()
        if type(index) is not int:
            raise Declined
        self._expect(ord("]"))
        return Access(name, index)

    @cython.cfunc
    def _set(self) -> Expression:
        if self._peek() == ord("{"):
            return set_literal(self._list(ord("{"), NUMBERS, ord("}")))
        low = self._number()
        if not self._take_dots():
            raise Declined
        return range_literal(low, self._number())

    @cython.cfunc
    def _number(self) -> Expression:
        negative: bool = self._peek() == ord("-")
        start: i64 = self.position
        at: i64 = start + (negative or self._bytes[start] == ord("+"))
        if not is_digit(self._bytes[at]):
            self.position = at
            if not self._at_word(b"infinity"):
                raise Declined
            self.position += len("infinity")
            return -INFINITY if negative else INFINITY
        radix: i32 = self._radix(at)
        if radix != 10:
            at += 2
        magnitude: i128 = 0
        while _digit_value(self._bytes[at]) < radix:
            if magnitude <= I64_MAX:
                magnitude = magnitude * radix + _digit_value(self._bytes[at])
            at += 1
        self.position = self._float_end(at) if radix == 10 else at
        if self.position != at:
            real: f64 = float(self._source[start : self.position])
            if not is_finite(real):
                raise Declined
            return real
        if magnitude > I64_MAX:
            raise Declined
        value: i64 = cython.cast(i64, -magnitude if negative else magnitude)
        return value

    @cython.cfunc
    def _radix(self, at: i64) -> i32:
        if self._bytes[at] == ord("0"):
            if self._bytes[at + 1] == ord("x") and _digit_value(self._bytes[at + 2]) < 16:
                return 16
            if self._bytes[at + 1] == ord("o") and _digit_value(self._bytes[at + 2]) < 8:
                return 8
        return 10

    @cython.cfunc
    def _float_end(self, at: i64) -> i64:
        """The position after any fraction and exponent that start at `at`."""
        if self._bytes[at] == ord(".") and is_digit(self._bytes[at + 1]):
            at = self._digits_end(at + 1)
        if self._bytes[at] | 32 == ord("e"):
            signed_exponent: bool = self._bytes[at + 1] == ord("-") or self._bytes[at + 1] == ord("+")
            if is_digit(self._bytes[at + 1 + signed_exponent]):
                at = self._digits_end(at + 1 + signed_exponent)
        return at

    @cython.cfunc
    def _digits_end(self, at: i64) -> i64:
        while is_digit(self._bytes[at]):
            at += 1
        return at

    @cython.cfunc
    def _name(self) -> str:
        byte: u8 = self._peek()
        if byte == ord("'"):
            return self._quoted()
        if is_digit(byte) or not is_name_byte(byte):
            raise Declined
        start: i64 = self.position
        end: i64 = start + 1
        while is_name_byte(self._bytes[end]):
            end += 1
        self.position = end
        return self._source[start:end].decode("ascii")

    @cython.cfunc
    def _quoted(self) -> str:
        """From the quotation mark at the position to its partner, both included."""
        start: i64 = self.position
        end: i64 = start + 1
        while self._bytes[end] != self._bytes[start]:
            end += self._bytes[end] == ord("\\")
            if self._bytes[end] == 0 or self._bytes[end] == ord("\n"):
                raise Declined
            end += 1
        self.position = end + 1
        return self._source[start : self.position].decode("utf-8")

    @cython.cfunc
    def _peek(self) -> u8:
        """Move past white space and comments, and return the byte there."""
        while True:
            byte: u8 = self._bytes[self.position]
            if byte > ord("%"):
                return byte
            if byte == ord("%"):
                while byte != 0 and byte != ord("\n") and byte != ord("\r"):
                    self.position += 1
                    byte = self._bytes[self.position]
            elif byte == ord(" ") or ord("\t") <= byte <= ord("\r"):
                self.line += byte == ord("\n")
                self.position += 1
            else:
                return byte

    @cython.cfunc
    def _take(self, byte: u8) -> bool:
        found: bool = self._peek() == byte
        self.position += found
        return found

    @cython.cfunc
    def _take_dots(self) -> bool:
        found: bool = self._peek() == ord(".") and self._bytes[self.position + 1] == ord(".")
        self.position += 2 * found
        return found

    @cython.cfunc
    def _at_word(self, word: bytes) -> bool:
        letters: Ptr[u8] = cython.cast(Ptr[u8], word)
        length: i64 = 0
        while letters[length]:
            if self._bytes[self.position + length] != letters[length]:
                return False
            length += 1
        return not is_name_byte(self._bytes[self.position + length])

    @cython.cfunc
    def _take_word(self, word: bytes) -> bool:
        self._peek()
        if not self._at_word(word):
            return False
        self.position += len(word)
        return True

    @cython.cfunc
    def _expect(self, byte: u8) -> object:
        if not self._take(byte):
            raise Declined
        return None

    @cython.cfunc
    def _expect_word(self, word: bytes) -> object:
        if not self._take_word(word):
            raise Declined
        return None
