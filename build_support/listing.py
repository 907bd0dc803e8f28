"""Generated text that remembers where in the .py file each of its lines comes from."""

import ast
from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Passage(NamedTuple):
    text: str
    line: int
    """Of the definition or statement that it was made from."""
    statements: Sequence[ast.stmt] = ()
    """Those that the text spells out, in order."""


class Listing(list[Passage]):
    def add(self, text: str, origin: ast.stmt, statements: Sequence[ast.stmt] = ()) -> None:
        self.append(Passage(text, origin.lineno, statements))

    @property
    def text(self) -> str:
        return "".join(f"{passage.text}\n" for passage in self)

    def source_line(self, number: int) -> int:
        """The line of the .py file behind a line of the text. Both count from 1."""
        for passage in self:
            lines = passage.text.split("\n")
            if number <= len(lines):
                return _line_within(passage, lines[:number])
            number -= len(lines)
        return self[-1].line


def _line_within(passage: Passage, lines: list[str]) -> int:
    """`ast.unparse` starts a line for each statement, so they can be matched one after the other."""
    line, statements = passage.line, _in_order(passage.statements)
    waiting = next(statements, None)
    for text in map(str.strip, lines):
        if waiting and ast.unparse(waiting).strip().split("\n")[0] in (text, text.removeprefix("el")):
            line, waiting = waiting.lineno, next(statements, None)
    return line


def _in_order(nodes: Sequence[ast.AST]) -> Iterator[ast.stmt]:
    for node in nodes:
        if isinstance(node, ast.stmt):
            yield node
        yield from _in_order([child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)])
