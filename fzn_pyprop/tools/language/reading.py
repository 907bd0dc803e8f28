"""From MiniZinc files to items."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pyparsing as pp

from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.language.grammar import grammar
from fzn_pyprop.tools.language.nodes import Binary, Expression, Include, Item, Node, Place, children

_MOST_FRAMES = 30_000
"""The library takes some fifty for each bracket."""
_MOST_DEPTH = 150
"""Whatever walks a tree takes a few frames for each level, and Python allows a thousand."""


def read_items(*files: str) -> list[Item]:
    """With the items of each file that is included from beside it in place of the `include`. Raises ToolError."""
    seen: set[Path] = set()
    return [item for file in files for item in _read(Path(file), seen)]


def _read(path: Path, seen: set[Path]) -> Iterator[Item]:
    if path.resolve() in seen:
        return
    seen.add(path.resolve())
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise ToolError(f"{path}: cannot read the file: {error.strerror}") from None
    for item in parse_items(text, str(path)):
        if isinstance(item, Include) and (included := path.parent / "".join(map(str, item.file.parts))).is_file():
            yield from _read(included, seen)
        else:
            yield item


def parse_items(text: str, file: str = "") -> list[Item]:
    """Raises ToolError."""
    rules, items, line, counted = grammar(), [], 1, 0
    with _errors_in(text, file):
        located = pp.Located(rules.item) + (pp.Regex(f"{rules.blank.pattern}(;|\\Z)").set_name("';'")).suppress()
        whole = pp.ZeroOrMore(~pp.Regex(f"{rules.blank.pattern}\\Z") - pp.Group(located))
        for start, (item,), end in whole.parse_with_tabs().parse_string(text):
            start += len(rules.blank.split(text[start:end], 1)[1])
            line, counted = line + text.count("\n", counted, start), start
            _check_depth(item, f"{file}:{line}")
            items.append(replace(item, place=Place(file, line, text[start:end].strip())))
    return items


def parse_expression(text: str) -> Expression:
    """Raises ToolError."""
    with _errors_in(text, "an expression"):
        expression: Expression = grammar().expression.parse_with_tabs().parse_string(text, parse_all=True)[0]
    _check_depth(expression, "an expression")
    return expression


def _check_depth(root: Node, place: str) -> None:
    """A chain of operators, such as a long sum, counts as one level."""
    stack = [(root, 0)]
    while stack:
        node, depth = stack.pop()
        if depth > _MOST_DEPTH:
            raise ToolError(f"{place}: an expression is nested too deeply")
        link = node.left if isinstance(node, Binary) and isinstance(node.left, Binary) else None
        stack += [(child, depth + (child is not link)) for child in children(node)]


@contextmanager
def _errors_in(text: str, file: str) -> Iterator[None]:
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _MOST_FRAMES))
    try:
        yield
    except pp.ParseBaseException as error:
        blank = grammar().blank.match(text, error.loc)
        at = blank.end() if blank and blank.end() < len(text) else error.loc
        raise ToolError(f"{file}:{pp.lineno(at, text)}: syntax error: {_cause(error.msg)}") from None
    except RecursionError:
        raise ToolError(f"{file}: an expression is nested too deeply") from None
    finally:
        sys.setrecursionlimit(limit)


def _cause(message: str) -> str:
    """Of a rule without a name the library prints the whole grammar."""
    return message[0].lower() + message[1:] if len(message) < 50 else "unexpected text"
