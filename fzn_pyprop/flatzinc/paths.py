"""The text of an `mzn_path` annotation: the expressions through which MiniZinc came to a constraint or a variable."""

import re
from typing import NamedTuple

# MiniZinc escapes neither separator, so the four numbers mark where a file's name ends, and quotes protect the rest.
_FRAME = re.compile(r"""(.*?)\|(\d+)\|(\d+)\|(\d+)\|(\d+)\|((?:"(?:[^"\\]|\\.)*+"|'[^'\n]*+'|[^;])*+)(?:;|\Z)""", re.S)
_BINDING = re.compile(r"(?:\w+|'[^'\n]*')=")


class Frame(NamedTuple):
    """Lines and columns count from 1. A frame that has no place in any file has "" and zeros."""

    file: str
    line: int
    column: int
    last_line: int
    last_column: int
    kind: str
    """MiniZinc's, such as `ca` for a call, `bin` for an operator, `id` for a name and `il` for an integer; or `=`."""
    name: str
    """Of the function, operator or variable, or "". If `kind` is `=`, a loop's variable and its value, as in `i=2`."""


def frames(path: str) -> list[Frame]:
    """Outermost first. `path` is the string's value, with FlatZinc's escapes undone."""
    found, start = [], 0
    while match := _FRAME.match(path, start):
        file, line, column, last_line, last_column, rest = match.groups()
        kind, name = ("=", rest) if _BINDING.match(rest) else rest.partition("|")[::2]
        found.append(Frame(file, int(line), int(column), int(last_line), int(last_column), kind, name))
        start = match.end()
    return found
