"""Suite files, in TOML. A mistake is reported with its file, entry and key."""

import difflib
import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, ValidationError, ValidationInfo

from fzn_pyprop.system.commands import split_command
from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress.answers import expected_claim
from fzn_pyprop.tools.regress.cases import LONGEST_TIME_LIMIT, Case, absolute, stated_answer
from fzn_pyprop.tools.regress.checkers import SUFFIXES, checker_beside
from fzn_pyprop.tools.regress.solvers import Solver, parse_solver
from fzn_pyprop.tools.regress.validation import Fault, first_fault


@dataclass(frozen=True)
class Suite:
    cases: list[Case]
    solvers: tuple[Solver, ...] = ()
    time_limit: float | None = None
    memory_limit: float | None = None


def _has_text(value: str) -> str:
    if not value.strip() or "\0" in value:
        raise ValueError(f"must be a string of text, not {value!r}")
    return value


def _is_word(value: str) -> str:
    """A flag's value may be empty."""
    return _has_text(value) if "\0" in value else value


def _accepted_by(parse: Callable[[str], object]) -> AfterValidator:
    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [] if value == "" else [value]


def _as_words(value: object) -> object:
    return split_command(value) if isinstance(value, str) else _as_list(value)


def _file(*suffixes: str) -> AfterValidator:
    def check(name: str, info: ValidationInfo) -> str:
        path = Path(str(info.context), name)
        if not os.path.isfile(path):
            raise ValueError(f"there is no file {path}")
        if not os.access(path, os.R_OK):
            raise ValueError(f"cannot read {path}")
        if not path.name.endswith(suffixes):
            raise ValueError(f"{name} does not end in {' or '.join(suffixes)}")
        return name

    return AfterValidator(check)


Seconds = Annotated[float, Field(gt=0, le=LONGEST_TIME_LIMIT, allow_inf_nan=False)]
Megabytes = Annotated[float, Field(gt=0, le=10**9, allow_inf_nan=False)]
_Text = Annotated[str, AfterValidator(_has_text)]


class _Entry(BaseModel, strict=True, extra="forbid"):
    name: _Text | None = None
    model: Annotated[_Text, _file(".mzn")]
    data: Annotated[list[Annotated[_Text, _file(".dzn", ".json", ".mzn")]], BeforeValidator(_as_list)] = []
    checker: Annotated[
        Annotated[_Text, _file(*SUFFIXES)] | None, BeforeValidator(lambda value: None if value is False else value)
    ] = None
    flags: Annotated[list[Annotated[str, AfterValidator(_is_word)]], BeforeValidator(_as_words)] = []
    expect: Annotated[_Text, _accepted_by(expected_claim)] | None = None
    time_limit: Seconds | None = None
    memory_limit: Megabytes | None = None


class _Document(BaseModel, strict=True, extra="forbid"):
    case: Annotated[list[_Entry], Field(min_length=1)]
    solvers: Annotated[list[Annotated[_Text, _accepted_by(parse_solver)]], BeforeValidator(_as_list)] = []
    time_limit: Seconds | None = None
    memory_limit: Megabytes | None = None


def read_suite(path: Path) -> Suite:
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path}: not a folder or a TOML suite: {error}") from None
    try:
        document = _Document.model_validate(tables, context=path.parent)
    except ValidationError as error:
        raise UsageError(f"{path}: {_worded(first_fault(error), tables)}") from None
    cases: dict[str, Case] = {}
    for index, entry in enumerate(document.case):
        case = _case(entry, path.parent)
        if case.name in cases:
            fault = Fault(("case", index, "name"), f"an earlier case is also called {case.name!r}")
            raise UsageError(f"{path}: {_worded(fault, tables)}")
        cases[case.name] = case
    solvers = tuple(map(parse_solver, document.solvers))
    return Suite(list(cases.values()), solvers, document.time_limit, document.memory_limit)


def _case(entry: _Entry, folder: Path) -> Case:
    files = tuple(absolute(folder / name) for name in (entry.model, *entry.data))
    name = entry.name or " ".join([entry.model, *entry.data, *entry.flags])
    expected = expected_claim(entry.expect) if entry.expect else stated_answer(files)
    if "checker" in entry.model_fields_set:
        checker = absolute(folder / entry.checker) if entry.checker else None
    else:
        checker = checker_beside(files[0])
    return Case(name, files, expected, tuple(entry.flags), entry.time_limit, entry.memory_limit, checker)


def _worded(fault: Fault, tables: dict[str, Any]) -> str:
    place, key, keys, cause = "top level", fault.path[0], list(_Document.model_fields), fault.cause
    match fault.path:
        case ("case", int(index), str(key), *_):
            entry = tables["case"][index]
            title = entry.get("name", entry.get("model"))
            place = f"case {index + 1}" + (f" ({title})" if isinstance(title, str) else "")
            keys = list(_Entry.model_fields)
        case ("case", *_):
            cause += "; each case is a table headed [[case]]"
    if fault.is_unknown_key:
        close = difflib.get_close_matches(str(key), keys, 1)
        cause += f"; did you mean `{close[0]}`?" if close else f"; the keys are {', '.join(keys)}"
    return f"{place}: key `{key}`: {cause}"
