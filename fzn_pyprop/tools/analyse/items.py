"""Cuts MiniZinc text, which MiniZinc has already accepted, into items."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_TOKEN = re.compile(
    r"""(?P<blank>\s+|%[^\n]*|/\*.*?\*/)|'[^'\n]*'|\w+|<->|->|<-|\\/|/\\|::|\.\.|[<>=!]=|\+\+|.""", re.S
)
_STRING_PART = re.compile(r'(?:[^"\\]|\\[^(])*("|\\\(|\Z)', re.S)
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


@dataclass(frozen=True)
class Token:
    text: str
    depth: int
    """The number of brackets around it."""
    line: int
    spaced: bool
    """Whether white space or a comment stands before it."""


Tokens = tuple[Token, ...]


@dataclass(frozen=True, eq=False)
class Item:
    file: str
    tokens: Tokens

    @property
    def keyword(self) -> str:
        return self.tokens[0].text

    @property
    def line(self) -> int:
        return self.tokens[0].line

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    def find(self, *texts: str) -> int | None:
        """The first position of one of `texts` outside all brackets."""
        return next((at for at, token in enumerate(self.tokens) if not token.depth and token.text in texts), None)


def spell(tokens: Tokens) -> str:
    """On one line, without comments."""
    return "".join(" " * token.spaced + token.text for token in tokens).strip()


def read_items(file: str) -> list[Item]:
    """Those of the file, with those of the files that it includes from its own folder in place of the `include`."""
    return list(_read(Path(file), set()))


def _read(path: Path, seen: set[Path]) -> Iterator[Item]:
    if path.resolve() in seen:
        return
    seen.add(path.resolve())
    tokens: list[Token] = []
    for token in _scan(path.read_text(encoding="utf-8-sig", errors="replace") + "\n;"):
        if token.text != ";" or token.depth:
            tokens.append(token)
        elif tokens:
            if tokens[0].text == "include" and (included := path.parent / tokens[1].text[1:-1]).is_file():
                yield from _read(included, seen)
            else:
                yield Item(str(path), tuple(tokens))
            tokens = []


def _scan(text: str) -> Iterator[Token]:
    """The expressions within a string are tokens of their own, one bracket deeper."""
    at, line, spaced = 0, 1, False
    brackets: list[str] = []
    while match := _TOKEN.match(text, at):
        word, end = match[0], match.end()
        if match["blank"]:
            at, line, spaced = end, line + word.count("\n"), True
            continue
        closed = brackets.pop() if word in _CLOSING and brackets else ""
        opens = word in _OPENING
        if (word == '"' or closed.endswith("\\(")) and (part := _STRING_PART.match(text, end)):
            word, end, opens = word + part[0], part.end(), part[1] == "\\("
        yield Token(word, len(brackets), line, spaced)
        if opens:
            brackets.append(word)
        at, spaced = end, False
