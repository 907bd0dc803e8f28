"""Reads the commonest items straight from the bytes into the model, in a third of the time that `Scanner` items take.

It refuses nothing. An item that is unusual or wrong is declined, having changed nothing, and is read the general way.
Every loop over the bytes stops at a zero, and a bytes object always ends in one.
"""

from typing import Any, Final

import cython

from fzn_pyprop.flatzinc.items import SetLiteral
from fzn_pyprop.flatzinc.scanner import Scanner, is_digit, is_name_byte
from fzn_pyprop.model.declarations import Declarations
from fzn_pyprop.model.intset import BOOLEAN
from fzn_pyprop.model.scope import ARRAY, BASE_BITS, BOOL, INT, PREFIX_LENGTH, SET, VAR, Array, Scope, fits, type_of
from fzn_pyprop.model.signature import STRENGTHS, Signature
from fzn_pyprop.native import Ptr, check_signals, i32, i64, u8

_MOST_DIGITS: Final[i32] = 18
_SHARED_INTEGERS: Final[i32] = 4096
"""Those of a smaller magnitude are made once each, as a table may have millions."""


@cython.cclass
class DirectReader:
    """What the two formats share. A method that gives an object gives None to decline."""

    source: bytes
    data: Ptr[u8]
    size: i64
    at: i64
    line: i64
    last_line: i64
    """That of the latest item that was taken."""
    is_json: bool
    scope: Scope
    declarations: Declarations
    found_type: i32
    """Of the latest name that was looked up."""
    _constraints: list[Any]
    _signatures: dict[str, Any]
    _latest: Signature
    _latest_name: bytes
    _sets: dict[bytes, Any]
    _integers: list[Any]

    def __init__(
        self, source: bytes, model: Any, scope: Scope, declarations: Declarations, signatures: dict[str, Any]
    ) -> None:
        self.source, self.size = source, len(source)
        self.data = cython.cast(Ptr[u8], source)
        self.line = 1
        self.scope, self.declarations = scope, declarations
        self._constraints, self._signatures = model.constraints, signatures
        self._latest_name = b""
        self._sets = {}
        self._integers = [None] * (2 * _SHARED_INTEGERS)

    @cython.inline
    def peek(self) -> u8:
        """Move past white space, and return the byte there."""
        byte: u8 = self.data[self.at]
        while byte <= ord(" ") and (byte == ord(" ") or byte == ord("\n") or byte == ord("\r") or byte == ord("\t")):
            self.line += byte == ord("\n")
            self.at += 1
            byte = self.data[self.at]
        return byte

    @cython.inline
    def take(self, byte: u8) -> bool:
        found: bool = self.peek() == byte
        self.at += found
        return found

    @cython.inline
    def take_text(self, text: bytes) -> bool:
        """Unless the text ends in a letter and the source goes on with one."""
        letters: Ptr[u8] = cython.cast(Ptr[u8], text)
        if self.peek() != letters[0]:
            return False
        here: Ptr[u8] = self.data + self.at
        length: i64 = 1
        while letters[length]:
            if here[length] != letters[length]:
                return False
            length += 1
        if is_name_byte(here[length]) and is_name_byte(letters[length - 1]):
            return False
        self.at += length
        return True

    @cython.inline
    def name_end(self, start: i64) -> i64:
        end: i64 = start
        if not is_digit(self.data[start]):
            while is_name_byte(self.data[end]):
                end += 1
        return end

    @cython.cfunc
    def name(self) -> Any:
        if self.is_json and not self.take(ord('"')):
            return None
        if not self.is_json:
            self.peek()
        start: i64 = self.at
        end: i64 = self.name_end(start)
        if end == start or (self.is_json and self.data[end] != ord('"')):
            return None
        self.at = end + self.is_json
        return self.source_text(start, end)

    @cython.cfunc
    def source_text(self, start: i64, end: i64) -> Any:
        return self.source[start:end].decode("ascii")

    @cython.cfunc
    def integer(self) -> Any:
        negative: bool = self.peek() == ord("-")
        start: i64 = self.at + negative
        end: i64 = start
        value: i64 = 0
        while is_digit(self.data[end]):
            value = 10 * value + self.data[end] - ord("0")
            end += 1
        if not 0 < end - start <= _MOST_DIGITS or (self.data[start] == ord("0") and end - start > 1):
            return None
        if is_name_byte(self.data[end]):
            return None
        self.at = end
        if value >= _SHARED_INTEGERS:
            return -value if negative else value
        value = -value if negative else value
        shared = self._integers[value + _SHARED_INTEGERS]
        if shared is None:
            shared = value
            self._integers[value + _SHARED_INTEGERS] = shared
        return shared

    @cython.cfunc
    def _named(self) -> Any:
        """What the name at the position stands for. Sets `found_type`."""
        start: i64 = self.at + self.is_json
        number: i64 = self.scope.number_at(self.data + start, self.size - start)
        if number >= 0 and (not self.is_json or self.data[self.at] == ord('"')):
            end: i64 = start + PREFIX_LENGTH + self.scope.suffix_length
            if number >= self.scope.numbered_types.size or (self.is_json and self.data[end] != ord('"')):
                return None
            self.at = end + self.is_json
            self.found_type = self.scope.numbered_types[number]
            return self.scope.numbered[number]
        value = self.scope.named.get(self.name())
        self.found_type = type_of(value)
        return value

    @cython.cfunc
    def term(self, wanted: i32) -> Any:
        """Of a discrete type that is no array."""
        byte: u8 = self.peek()
        if byte == ord("{") or is_digit(byte) or byte == ord("-"):
            if wanted & BASE_BITS == SET:
                return self.set_literal()
            return self.integer() if wanted & BASE_BITS == INT else None
        if wanted & BASE_BITS == BOOL:
            if byte == ord("t") and self.take_text(b"true"):
                return 1
            if byte == ord("f") and self.take_text(b"false"):
                return 0
        value = self._named()
        if value is None or not fits(self.found_type, wanted):
            return None
        return (1 if value else 0) if self.found_type == BOOL else value

    @cython.cfunc
    def array(self, wanted: i32) -> Any:
        """A literal, from after its opening bracket. `wanted` is the type of an element."""
        if self.take(ord("]")):
            return ()
        first = self.term(wanted)
        if first is None or not self.take(ord(",")):
            return (first,) if first is not None and self.take(ord("]")) else None
        element = self.term(wanted)
        if element is None or self.take(ord("]")):
            return None if element is None else (first, element)
        elements: list[Any] = [first, element]
        while self.take(ord(",")):
            if len(elements) & 1023 == 0:
                check_signals()
            element = self.term(wanted)
            if element is None:
                return None
            elements.append(element)
        return tuple(elements) if self.take(ord("]")) else None

    @cython.cfunc
    def _argument(self, wanted: i32) -> Any:
        if not wanted & ARRAY:
            return self.term(wanted)
        if self.take(ord("[")):
            return self.array(wanted & ~ARRAY)
        value = self._named()
        if value is None or not self.found_type & ARRAY or not fits(self.found_type, wanted):
            return None
        return cython.cast(Array, value).elements

    @cython.cfunc
    def set_literal(self) -> Any:
        """Few are different, so each is remembered by its text."""
        self.peek()
        start: i64 = self.at
        end: i64 = self.set_end()
        if end <= start:
            return None
        text: bytes = self.source[start:end]
        known = self._sets.get(text)
        if known is not None:
            self.at = end
            return known
        ranges = self.ranges()
        if ranges is None or self.at != end:
            return None
        known = self._sets[text] = self.scope.resolve(SetLiteral(ranges))
        return known

    @cython.cfunc
    def set_end(self) -> i64:
        """Where a set that starts at the position would end, if it is on one line."""
        return 0

    @cython.cfunc
    def ranges(self) -> Any:
        """Those of a set, as a tuple."""
        return None

    @cython.cfunc
    def signature(self) -> Any:
        """That of the name at the position, if it has been met before and takes no floats."""
        start: i64 = self.at
        if self._latest_name and self.take_text(self._latest_name):
            return self._latest
        found = self._signatures.get(self.name())
        if found is None or cython.cast(Signature, found).has_floats:
            return None
        self._latest, self._latest_name = found, self.source[start : self.at]
        return found

    @cython.cfunc
    def constraint(self, signature: Signature, closer: u8, line: i64) -> Any:
        """From its arguments, and the bracket that closes them."""
        args = self._arguments(signature)
        if args is None or not signature.has_shape(args):
            return None
        control: Any = 1
        if signature.types.size > signature.params and self.take(ord(",")):
            control = self.term(VAR | BOOL)
        elif signature.fewest > signature.params:
            return None
        return signature.constraint(args, control, line) if control is not None and self.take(closer) else None

    @cython.cfunc
    def _arguments(self, signature: Signature) -> Any:
        count: i64 = signature.params
        first = self._argument(signature.types[0]) if count else None
        if first is None or count == 1:
            return None if first is None else (first,)
        second = self._argument(signature.types[1]) if self.take(ord(",")) else None
        if second is None or count == 2:
            return None if second is None else (first, second)
        values: list[Any] = [first, second]
        for position in range(2, count):
            value = self._argument(signature.types[position]) if self.take(ord(",")) else None
            if value is None:
                return None
            values.append(value)
        return tuple(values)

    @cython.cfunc
    def note_strength(self, constraint: Any) -> Any:
        """Reads an annotation that is a name."""
        note = self.name()
        if note in STRENGTHS:
            constraint.strength = STRENGTHS[note]
        return note

    @cython.cfunc
    def post(self, constraint: Any) -> Any:
        self._constraints.append(constraint)
        return constraint


@cython.final
@cython.cclass
class DirectText(DirectReader):
    def advance(self, scanner: Scanner) -> None:
        """Moves the scanner past the items that are taken here."""
        self.at, self.line = scanner.position, scanner.line
        while True:
            check_signals()
            self.peek()
            scanner.position, scanner.line = self.at, self.line
            if self._item() is None:
                return
            self.last_line = scanner.line

    @cython.cfunc
    def _item(self) -> Any:
        line: i64 = self.line
        if self.take_text(b"constraint"):
            self.peek()
            signature = self.signature()
            if signature is None or not self.take(ord("(")):
                return None
            constraint = self.constraint(signature, ord(")"), line)
            return None if constraint is None else self._conclude(constraint)
        if self.take_text(b"var"):
            return self._variable()
        return self._array() if self.take_text(b"array") else None

    @cython.cfunc
    def _conclude(self, constraint: Any) -> Any:
        while self.take_text(b"::"):
            if self.take_text(b"defines_var("):
                end: i64 = self.name_end(self.at)
                if end == self.at or self.data[end] != ord(")") or constraint.kind == "bool_clause":
                    return None
                self.at = end + 1
            elif self.note_strength(constraint) is None:
                return None
        return self.post(constraint) if self.take(ord(";")) else None

    @cython.cfunc
    def _variable(self) -> Any:
        is_bool: bool = self.take_text(b"bool")
        domain = BOOLEAN if is_bool else None
        if not (is_bool or self.take_text(b"int")) and (domain := self.set_literal()) is None:
            return None
        if not self.take(ord(":")):
            return None
        self.peek()
        number: i64 = self.scope.number_at(self.data + self.at, self.size - self.at)
        name = self.name()
        introduced: bool = False
        is_output: bool = False
        while self.take_text(b"::"):
            if self.take_text(b"var_is_introduced") or self.take_text(b"is_defined_var"):
                introduced = True
            elif self.take_text(b"output_var"):
                is_output = True
            elif self.name() is None:
                return None
        if name is None or not self.take(ord(";")) or not self.scope.is_free(name, number):
            return None
        return self.declarations.add_plain(name, number, domain, is_bool, introduced, is_output)

    @cython.cfunc
    def _array(self) -> Any:
        length = self.integer() if self.take_text(b"[1..") else None
        if length is None or not (self.take(ord("]")) and self.take_text(b"of")):
            return None
        code: i32 = VAR if self.take_text(b"var") else 0
        if self.take_text(b"bool"):
            code |= BOOL
        elif self.take_text(b"set of int"):
            code |= SET
        elif not self.take_text(b"int"):
            return None
        name = self.name() if self.take(ord(":")) else None
        if self.take_text(b"::") and not self.take_text(b"var_is_introduced"):
            return None
        elements = self.array(code) if self.take(ord("=")) and self.take(ord("[")) else None
        if name is None or elements is None or len(elements) != length or not self.take(ord(";")):
            return None
        if not self.scope.is_free(name, self.scope.number_of(name)):
            return None
        self.scope.define(name, elements, code | ARRAY)
        return name

    @cython.cfunc
    def set_end(self) -> i64:
        end: i64 = self.at
        is_listed: bool = self.data[end] == ord("{")
        separator: u8 = ord(",") if is_listed else ord(".")
        end += is_listed
        while is_digit(self.data[end]) or self.data[end] == ord("-") or self.data[end] == separator:
            end += 1
        if is_listed:
            return end + 1 if self.data[end] == ord("}") else 0
        return 0 if is_name_byte(self.data[end]) else end

    @cython.cfunc
    def ranges(self) -> Any:
        if not self.take(ord("{")):
            low = self.integer()
            high = self.integer() if self.take_text(b"..") else None
            return None if low is None or high is None else ((low, high),)
        found: list[Any] = []
        while self.take(ord(",")) if found else self.peek() != ord("}"):
            member = self.integer()
            if member is None:
                return None
            if found and found[-1][1] + 1 == member:
                found[-1] = (found[-1][0], member)
            else:
                found.append((member, member))
        return tuple(found) if self.take(ord("}")) else None
