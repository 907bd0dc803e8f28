"""The results file: JSON Lines, only ever added to, and readable after a kill at any moment."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, Any, BinaryIO

from pydantic import AfterValidator, ConfigDict, Field, ValidationError, create_model

from fzn_pyprop.system.locks import lock_file
from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress.validation import first_fault

FORMAT = 1
_EARLY = 0.9
"""Of the time limit. Solvers stop a little before it, to be sure to stop in time."""
_LINE_START = b'{"format": '
Key = tuple[str, str]
"""A case's name and a solver's."""
_STATUSES = (
    *("optimal", "all_solutions", "satisfied", "unsatisfiable", "unbounded", "unsatisfiable_or_unbounded"),
    *("unknown", "error", "out_of_memory"),
)
_Amount = Annotated[int | float, Field(ge=0, lt=math.inf)]


def _known_status(status: str) -> str:
    if status not in _STATUSES:
        raise ValueError(f"{status!r} is none of {', '.join(_STATUSES)}")
    return status


@dataclass(frozen=True)
class Result:
    """One line of the file. docs/regress.md describes the fields."""

    case: str
    solver: str
    status: Annotated[str, AfterValidator(_known_status)]
    finished: bool
    method: str | None
    objective: int | float | None
    bound: int | float | None
    count: Annotated[int, Field(ge=0)]
    seconds: _Amount
    cpu_seconds: _Amount
    megabytes: _Amount
    improvements: list[Annotated[list[int | float], Field(min_length=2, max_length=2)]]
    statistics: dict[str, Any]
    message: str
    versions: dict[str, str]
    flags: list[str]
    time_limit: _Amount
    memory_limit: _Amount
    started: str
    case_digest: str
    run_digest: str
    checker_digest: str = ""
    rejection: str = ""

    @property
    def key(self) -> Key:
        return self.case, self.solver

    @property
    def has_failed(self) -> bool:
        return self.status in ("error", "out_of_memory")

    @property
    def may_be_transient(self) -> bool:
        """Whether the machine may be to blame, as with a full disk, or a signal that ended the solver early.

        An error's text cannot tell. Running into the run's own limits is a fact about the case.
        """
        return self.status == "error" or (self.status == "unknown" and self.seconds < self.time_limit * _EARLY)


_FIELDS: dict[str, Any] = {
    each.name: (each.type, ... if each.default is MISSING else each.default) for each in fields(Result)
}
"""The type and the default of each. A field that has its default is not written."""
_Line = create_model("_Line", __config__=ConfigDict(strict=True), **_FIELDS)


class ResultsFile:
    """`latest` has the last result of each case and solver."""

    def __init__(self, file: BinaryIO, path: Path, start_afresh: bool) -> None:
        self._file, self._path = file, path
        file.seek(0)
        content = _without_torn_line(file.read())
        # Parsing comes first, so that a file of some other kind is never cut.
        self.latest = _parse(content, path)
        if start_afresh:
            self.latest, content = {}, b""
        file.truncate(len(content))
        if content and not content.endswith(b"\n"):
            self._write(b"\n")

    def add(self, result: Result) -> None:
        record = {name: value for name, value in asdict(result).items() if value != _FIELDS[name][1]}
        self._write(json.dumps({"format": FORMAT, **record}).encode() + b"\n")
        self.latest[result.key] = result

    def _write(self, rest: bytes) -> None:
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise UsageError(f"{self._path}: cannot write the results: {error.strerror}") from None


@contextmanager
def open_results(path: Path, start_afresh: bool) -> Iterator[ResultsFile]:
    with path.open("a+b", buffering=0) as file:
        if not lock_file(file.fileno()):
            raise UsageError(f"{path}: another `pyprop regress` is writing this file")
        yield ResultsFile(file, path, start_afresh)


def read_results(path: Path) -> dict[Key, Result]:
    return _parse(_without_torn_line(path.read_bytes()), path)


def _without_torn_line(content: bytes) -> bytes:
    last = content[max(content.rfind(b"\n"), content.rfind(b"\r")) + 1 :]
    # Whole results that have lost their line breaks are not one torn result.
    is_one = _LINE_START.startswith(last[: len(_LINE_START)]) and last.count(_LINE_START) <= 1
    if is_one and _object_in(last) is None:
        return content[: len(content) - len(last)]
    return content


def _object_in(line: bytes) -> dict[str, Any] | None:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def _parse(content: bytes, path: Path) -> dict[Key, Result]:
    lines = enumerate(content.splitlines(), 1)
    results = (_result_in(line, f"{path}:{number}") for number, line in lines if line.strip())
    return {result.key: result for result in results}


def _result_in(line: bytes, place: str) -> Result:
    record = _object_in(line)
    if record is None or not isinstance(record.get("format"), int):
        raise UsageError(f"{place}: this line is not a result of `pyprop regress`")
    if record["format"] != FORMAT:
        advice = ": upgrade pyprop" if record["format"] > FORMAT else ""
        raise UsageError(f"{place}: the result has format {record['format']}, and this pyprop reads {FORMAT}{advice}")
    try:
        return Result(**dict(_Line.model_validate(record)))
    except ValidationError as error:
        fault = first_fault(error)
        raise UsageError(f"{place}: field `{fault.path[0]}`: {fault.cause}") from None
