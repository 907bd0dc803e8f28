"""Cuts the .pxd files of other modules down to what one module names, as Cython analyses them anew for each.

Every field and method keeps its place, so that objects and their tables of methods keep their layout. Every line keeps
its number, for the sake of messages.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass

from build_support.listing import Listing

_CIMPORT = re.compile(r"from (\S+) cimport (?:\w+ as )?(\w+)")
_TYPE_OR_CONSTANT = re.compile(r"(?:@cython.final\n)?cdef (?:class |struct |enum:\s+)(\w+)(\(?)")
_FUNCTION = re.compile(r" *cp?def [^\n]*?(\w+)\(")
_FIELD = re.compile(r" *cdef (?:public |readonly )?(.*) (\w+)")


def words_of(text: str) -> set[str]:
    return set(re.findall(r"\w+", text))


@dataclass(eq=False)
class _Declaration:
    name: str
    text: str
    owner: str = ""
    """The class or struct of a member."""
    placeholder: str | None = None
    """What stands for a member that is not named, if anything can."""
    module: str = ""
    """From which it is cimported."""

    def __post_init__(self) -> None:
        self.words = words_of(self.text)

    def as_needed(self, named: Set[str]) -> str:
        if self.is_needed(named):
            return self.text
        return ((self.owner in named and self.placeholder) or "") + "\n" * self.text.count("\n")

    def is_needed(self, named: Set[str]) -> bool:
        if self.owner:
            return self.owner in named and (self.placeholder is None or self.name in named)
        return self.name in named


class Interfaces:
    """The .pxd files of all modules."""

    def __init__(self, listings: Mapping[str, Listing], classes: Set[str]) -> None:
        self._classes = classes
        self._signatures: dict[str, set[str]] = defaultdict(set)
        self._of_subclasses: set[str] = set()
        self._declarations = {module: self._read(listing) for module, listing in listings.items()}
        # An override with another signature gets a place of its own in the table, which a placeholder would not.
        for declarations in self._declarations.values():
            for declaration in declarations:
                if declaration.name in self._of_subclasses and len(self._signatures[declaration.name]) > 1:
                    declaration.placeholder = None

    def _read(self, listing: Listing) -> list[_Declaration]:
        declarations, owner, is_subclass = [], "", False
        for text in (passage.text for passage in listing):
            if found := _CIMPORT.match(text):
                declaration = _Declaration(found[2], text, module=found[1])
            elif found := _TYPE_OR_CONSTANT.match(text):
                owner, is_subclass = found[1], bool(found[2])
                declaration = _Declaration(owner, text)
            elif not text.startswith(" "):
                declaration = _Declaration(found[1] if (found := _FUNCTION.match(text)) else "cython", text)
            elif found := _FUNCTION.match(text):
                declaration = _Declaration(found[1], text, owner, f"    cdef void {found[1]}(self) noexcept")
                self._signatures[found[1]].add(text.partition("\n")[0])
                if is_subclass:
                    self._of_subclasses.add(found[1])
            elif (found := _FIELD.fullmatch(text)) and found[1] in self._classes:
                declaration = _Declaration(found[2], text, owner, f"    cdef object {found[2]}")
            else:
                declaration = _Declaration("", text, owner)
            declarations.append(declaration)
        return declarations

    def read_by(self, module: str, own_text: str, cimported: Set[str]) -> dict[str, str]:
        """The .pxd of each other module that is needed by one with this .pyx and .pxd, and these cimports."""
        named, reached, waiting = words_of(own_text), {module}, list[_Declaration]()
        fresh, has_grown = set(cimported), True
        while has_grown:
            for other in (fresh & self._declarations.keys()) - reached:
                reached.add(other)
                waiting += self._declarations[other]
            needed = {declaration for declaration in waiting if declaration.is_needed(named)}
            waiting = [declaration for declaration in waiting if declaration not in needed]
            named.update(*(declaration.words for declaration in needed))
            fresh, has_grown = {declaration.module for declaration in needed}, bool(needed)
        return {
            other: "".join(f"{declaration.as_needed(named)}\n" for declaration in self._declarations[other])
            for other in reached - {module}
        }
