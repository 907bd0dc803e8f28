"""A case, and the files that it is made of."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress.answers import Claim, expected_claim

LONGEST_TIME_LIMIT = 2_000_000
"""Seconds. MiniZinc counts milliseconds in 32 bits."""

# Comments and strings are matched too, so that an include inside one is passed over.
_INCLUDE = re.compile(rb'%[^\n]*|/\*.*?\*/|\binclude\s*"([^"\n\0]*)"|"(?:[^"\\\n]|\\.)*"', re.S)


@dataclass(frozen=True)
class Case:
    """`files` is the model and then its data. A limit of None leaves it to the run."""

    name: str
    files: tuple[Path, ...]
    expected: Claim | None
    flags: tuple[str, ...] = ()
    time_limit: float | None = None
    memory_limit: float | None = None
    checker: Path | None = None


def stated_answer(files: Sequence[Path]) -> Claim | None:
    """From a first line such as `% expect: objective 12`. A data file's overrules the model's."""
    for path in reversed(files):
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            found = re.match(r"\s*%+\s*expect\s*:(.*)", file.readline(1000), re.I)
        if found:
            try:
                return expected_claim(found[1])
            except ValueError as error:
                raise UsageError(f"{path}:1: {error}") from None
    return None


def absolute(path: str | Path) -> Path:
    """Links are kept, because MiniZinc looks for included files beside the name that it was given."""
    return Path(os.path.abspath(path))


def included_by(path: Path, folders: Sequence[Path] = ()) -> list[Path]:
    """The user's own files. Those of MiniZinc's library are in none of the folders."""
    text = path.read_bytes()
    names = (
        [name.decode(errors="surrogateescape") for name in _INCLUDE.findall(text) if name] if b"include" in text else []
    )
    places = (absolute(folder / name) for name in names for folder in (path.parent, *folders))
    return [place for place in places if os.path.isfile(place)]


def with_includes(files: Iterable[Path], flags: Sequence[str] = ()) -> list[Path]:
    found = list(files)
    folders = [path.parent for path in found[:1]]
    folders += [Path(value) for flag, value in pairwise(flags) if flag in ("-I", "--search-dir")]
    for path in found:
        found += [included for included in dict.fromkeys(included_by(path, folders)) if included not in found]
    return found


def digest(files: Iterable[Path], flags: Sequence[str], *settings: object) -> str:
    """Of contents and not of paths, so that results outlive a move of the folder."""
    named_by_flags = [absolute(word) for word in flags if os.path.isfile(word)]
    sources = with_includes([*files, *named_by_flags], flags)
    contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in sources]
    return hashlib.sha256(json.dumps([contents, flags, settings]).encode()).hexdigest()[:32]
