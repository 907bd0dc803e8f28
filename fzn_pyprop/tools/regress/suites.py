"""Suite files, in TOML. A mistake is reported with its file, entry and key."""

import difflib
import os
import shlex
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress.answers import expected_claim
from fzn_pyprop.tools.regress.cases import LONGEST_TIME_LIMIT, Case, absolute, stated_answer
from fzn_pyprop.tools.regress.solvers import Solver, parse_solver

_Readers = dict[str, Callable[[Any], Any]]
"""For each key, what checks and converts its value, or raises ValueError."""


@dataclass(frozen=True)
class Suite:
    cases: list[Case]
    solvers: tuple[Solver, ...] = ()
    time_limit: float | None = None
    memory_limit: float | None = None


def read_suite(path: Path) -> Suite:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise UsageError(f"{path}: not a folder or a TOML suite: {error}") from None
    readers: _Readers = {
        "case": _tables,
        "solvers": lambda value: tuple(map(parse_solver, _texts(value))),
        "time_limit": time_limit,
        "memory_limit": memory_limit,
    }
    settings = _read_table(document, readers, "case", f"{path}: top level")
    cases: dict[str, Case] = {}
    for number, entry in enumerate(settings.pop("case"), 1):
        title = entry.get("name", entry.get("model"))
        place = f"{path}: case {number}" + (f" ({title})" if isinstance(title, str) else "")
        case = _read_case(entry, path.parent, place)
        if case.name in cases:
            raise UsageError(f"{place}: key `name`: an earlier case is also called {case.name!r}")
        cases[case.name] = case
    return Suite(list(cases.values()), **settings)


def _read_case(entry: dict[str, Any], folder: Path, place: str) -> Case:
    readers: _Readers = {
        "name": _text,
        "model": lambda value: _file(folder, _text(value), ".mzn"),
        "data": lambda value: [_file(folder, name, ".dzn", ".json", ".mzn") for name in _texts(value)],
        "flags": lambda value: tuple(shlex.split(_text(value)) if isinstance(value, str) and value else _texts(value)),
        "expect": lambda value: expected_claim(_text(value)),
        "time_limit": time_limit,
        "memory_limit": memory_limit,
    }
    values = _read_table(entry, readers, "model", place)
    files, flags = (values["model"], *values.get("data", ())), values.get("flags", ())
    name = values.get("name") or " ".join([entry["model"], *_texts(entry.get("data", [])), *flags])
    expected = values.get("expect") or stated_answer(files)
    return Case(name, files, expected, flags, values.get("time_limit"), values.get("memory_limit"))


def _read_table(table: dict[str, Any], readers: _Readers, required: str, place: str) -> dict[str, Any]:
    values = {}
    for key, value in table.items():
        if key not in readers:
            close = difflib.get_close_matches(key, readers, 1)
            advice = f"did you mean `{close[0]}`?" if close else f"the keys are {', '.join(readers)}"
            raise UsageError(f"{place}: key `{key}`: no such key; {advice}")
        try:
            values[key] = readers[key](value)
        except ValueError as error:
            raise UsageError(f"{place}: key `{key}`: {error}") from None
    if required not in values:
        raise UsageError(f"{place}: key `{required}`: missing")
    return values


def time_limit(value: object) -> float:
    return _amount(value, LONGEST_TIME_LIMIT, "seconds")


def memory_limit(value: object) -> float:
    return _amount(value, 10**9, "MB")


def _amount(value: object, most: int, unit: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= most:
        raise ValueError(f"must be a number of {unit} above 0 and up to {most}, not {value!r}")
    return float(value)


def _tables(value: object) -> list[dict[str, Any]]:
    if not (isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value)):
        raise ValueError("must be one or more tables, each headed [[case]]")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError(f"must be a string of text, not {value!r}")
    return value


def _texts(value: object) -> list[str]:
    return [] if value == "" else [_text(item) for item in (value if isinstance(value, list) else [value])]


def _file(folder: Path, name: str, *suffixes: str) -> Path:
    path = folder / name
    if not os.path.isfile(path):
        raise ValueError(f"there is no file {path}")
    if not os.access(path, os.R_OK):
        raise ValueError(f"cannot read {path}")
    if path.suffix not in suffixes:
        raise ValueError(f"{name} does not end in {' or '.join(suffixes)}")
    return absolute(path)
