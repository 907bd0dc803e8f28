"""The direct reader of FlatZinc JSON whose sections come in the order that MiniZinc writes."""

from collections.abc import Iterator
from typing import Any

import cython

from fzn_pyprop.flatzinc import json_reader
from fzn_pyprop.flatzinc.scanner import Declined
from fzn_pyprop.model.direct import DirectReader
from fzn_pyprop.model.intset import BOOLEAN
from fzn_pyprop.model.scope import ARRAY, BOOL, INT, SET, VAR
from fzn_pyprop.native import check_signals, i32, i64, u8

_ORDER = ("variables", "arrays", "constraints", "solve")


@cython.final
@cython.cclass
class DirectJson(DirectReader):
    _outputs: set[str]
    """Those that are not declared yet."""
    _outputs_start: i64

    def other_items(self) -> Iterator[object]:
        """Takes what it can, and gives the rest. After any error, `Declined` too, the file must be read anew."""
        self.is_json = True
        self._read_outputs()
        sections: list[str] = []
        self._expect(ord("{"))
        while not sections or self.take(ord(",")):
            section = self._key()
            if section in sections or (section in _ORDER and set(_ORDER[_ORDER.index(section) :]) & set(sections)):
                raise Declined
            sections.append(section)
            if section in _ORDER[:3]:
                yield from self._entries(section)
            elif section == "solve":
                self.peek()
                line: i64 = self.line
                yield json_reader.solve_item(self._value(), line)
            elif section == "output" and self.at != self._outputs_start:
                raise Declined
            else:
                self._value()
        self._expect(ord("}"))
        self.peek()
        if self.at != self.size or self._outputs or "constraints" not in sections:
            raise Declined
        if ("output" in sections) != (self._outputs_start > 0):
            raise Declined

    def _read_outputs(self) -> None:
        """They come late, but are needed first. Whether the place was guessed rightly shows when it is reached."""
        self._outputs = set()
        place: i64 = self.source.rfind(b'"output"')
        if place >= 0:
            self.at = place
            self._key()
            self._outputs_start = self.at
            names = self._value()
            if type(names) is not list or not set(map(type, names)) <= {str}:
                raise Declined
            self._outputs = set(names)
            self.at, self.line = 0, 1

    def _entries(self, section: str) -> Iterator[object]:
        place: i32 = _ORDER.index(section)
        closer: u8 = ord("]") if section == "constraints" else ord("}")
        self._expect(ord("[") if section == "constraints" else ord("{"))
        has_more: bool = self.peek() != closer
        while has_more:
            check_signals()
            item = self._entry(place)
            if item is not None:
                yield item
            has_more = self.take(ord(","))
        self._expect(closer)

    @cython.cfunc
    def _entry(self, section: i32) -> Any:
        """None if it was taken, or else its item."""
        name = self._key() if section < 2 else ""
        self.peek()
        start: i64 = self.at
        line: i64 = self.line
        taken = self._constraint() if section == 2 else self._array(name) if section else self._variable(name)
        if taken is not None:
            return None
        self.at, self.line = start, line
        if section == 2:
            return json_reader.constraint_item(self._value(), line)
        item = (json_reader.array_item if section else json_reader.variable_item)(name, self._value(), line)
        if name in self._outputs:
            self._outputs.remove(name)
            json_reader.mark_as_output(item)
        return item

    @cython.cfunc
    def _expect(self, byte: u8) -> Any:
        if not self.take(byte):
            raise Declined
        return None

    @cython.cfunc
    def _key(self) -> Any:
        self.peek()
        start: i64 = self.at
        key = self.name()
        if key is None:
            self.at = start
            key = self._value()
        if type(key) is not str or not self.take(ord(":")):
            raise Declined
        return key

    @cython.inline
    def _take_key(self, key: bytes) -> bool:
        """A key without its colon is left in place."""
        start: i64 = self.at
        line: i64 = self.line
        if self.take_text(key) and self.take(ord(":")):
            return True
        self.at, self.line = start, line
        return False

    @cython.cfunc
    def _value(self) -> Any:
        """Any JSON value, by the general reader."""
        self.peek()
        start: i64 = self.at
        depth: i64 = 0
        is_quoted: bool = False
        while self.data[self.at]:
            byte: u8 = self.data[self.at]
            if is_quoted:
                self.at += byte == ord("\\") and self.data[self.at + 1] != 0
                is_quoted = byte != ord('"')
            elif byte == ord('"'):
                is_quoted = True
            elif byte == ord("[") or byte == ord("{"):
                depth += 1
            elif not depth and (byte == ord("]") or byte == ord("}") or byte == ord(",") or byte == ord(":")):
                break
            elif byte == ord("]") or byte == ord("}"):
                depth -= 1
            self.line += byte == ord("\n")
            self.at += 1
        return json_reader.parse_value(self.source[start : self.at].decode("utf-8"))

    @cython.cfunc
    def _variable(self, name: str) -> Any:
        if not (self.take(ord("{")) and self._take_key(b'"type"')):
            return None
        is_bool: bool = self.take_text(b'"bool"')
        if not (is_bool or self.take_text(b'"int"')):
            return None
        domain = BOOLEAN if is_bool else None
        seen: i32 = 0
        while self.take(ord(",")):
            if domain is None and self._take_key(b'"domain"'):
                if self.peek() != ord("[") or (domain := self.set_literal()) is None:
                    return None
                continue
            flag: i32 = 1 if self._take_key(b'"introduced"') else 2 if self._take_key(b'"defined"') else 0
            if not flag or seen & flag or not self.take_text(b"true"):
                return None
            seen |= flag
        number: i64 = self.scope.number_of(name)
        if not self.take(ord("}")) or not self.scope.is_free(name, number):
            return None
        is_output: bool = len(self._outputs) > 0 and name in self._outputs
        if is_output:
            self._outputs.remove(name)
        return self.declarations.add_plain(name, number, domain, is_bool, seen != 0, is_output)

    @cython.cfunc
    def _array(self, name: str) -> Any:
        if name in self._outputs or not (self.take(ord("{")) and self._take_key(b'"a"') and self.take(ord("["))):
            return None
        start: i64 = self.at
        line: i64 = self.line
        base: i32
        for base in (INT, BOOL, SET):
            self.at, self.line = start, line
            elements = self.array(VAR | base)
            if elements is not None:
                break
        if elements is None or not self.take(ord("}")) or not self.scope.is_free(name, self.scope.number_of(name)):
            return None
        self.scope.define(name, elements, ARRAY | VAR | base)
        return name

    @cython.cfunc
    def _constraint(self) -> Any:
        line: i64 = self.line
        if not (self.take(ord("{")) and self._take_key(b'"id"')):
            return None
        self.peek()
        signature = self.signature()
        if signature is None or not (self.take(ord(",")) and self._take_key(b'"args"') and self.take(ord("["))):
            return None
        constraint = self.constraint(signature, ord("]"), line)
        if constraint is None:
            return None
        seen: i32 = 0
        while self.take(ord(",")):
            if not seen & 1 and self._take_key(b'"defines"'):
                if not self.take(ord('"')) or constraint.kind == "bool_clause":
                    return None
                self.at = self.name_end(self.at)
                if self.data[self.at] != ord('"'):
                    return None
                self.at += 1
                seen |= 1
            elif not seen & 2 and self._take_key(b'"ann"'):
                if not self.take(ord("[")) or self.note_strength(constraint) is None or not self.take(ord("]")):
                    return None
                seen |= 2
            else:
                return None
        return self.post(constraint) if self.take(ord("}")) else None

    @cython.cfunc
    def set_end(self) -> i64:
        end: i64 = self.at
        if self.data[end] == ord("{"):
            while self.data[end] >= ord(" ") and self.data[end] != ord("}"):
                end += 1
            return end + 1 if self.data[end] == ord("}") else 0
        depth: i64 = 0
        while self.data[end] >= ord(" "):
            if self.data[end] == ord("["):
                depth += 1
            elif self.data[end] == ord("]"):
                depth -= 1
            end += 1
            if depth <= 0:
                return end
        return 0

    @cython.cfunc
    def ranges(self) -> Any:
        """Of a set or, without the object around them, of a domain."""
        is_object: bool = self.take(ord("{"))
        if (is_object and not self._take_key(b'"set"')) or not self.take(ord("[")):
            return None
        found: list[Any] = []
        while self.take(ord(",")) if found else self.peek() != ord("]"):
            low = self.integer() if self.take(ord("[")) else None
            high = self.integer() if self.take(ord(",")) else None
            if low is None or high is None or not self.take(ord("]")):
                return None
            found.append((low, high))
        return tuple(found) if self.take(ord("]")) and (not is_object or self.take(ord("}"))) else None
