"""The results file: JSON Lines, only ever added to, and readable after a kill at any moment."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO, get_origin, get_type_hints

from fzn_pyprop.tools.errors import UsageError

FORMAT = 1
_EARLY = 0.9
"""Of the time limit. Solvers stop a little before it, to be sure to stop in time."""
_LINE_START = b'{"format": '
Key = tuple[str, str]
"""A case's name and a solver's."""


@dataclass(frozen=True)
class Result:
    """One line of the file. docs/regress.md describes the fields."""

    case: str
    solver: str
    status: str
    finished: bool
    method: str | None
    objective: int | float | None
    bound: int | float | None
    count: int
    seconds: int | float
    cpu_seconds: int | float
    megabytes: int | float
    improvements: list[list[float]]
    statistics: dict[str, Any]
    message: str
    versions: dict[str, str]
    flags: list[str]
    time_limit: int | float
    memory_limit: int | float
    started: str
    case_digest: str
    run_digest: str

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


_FIELD_TYPES = {
    name: get_origin(hint) if get_origin(hint) in (list, dict) else hint
    for name, hint in get_type_hints(Result).items()
}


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
        self._write(json.dumps({"format": FORMAT, **asdict(result)}).encode() + b"\n")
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
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError(f"{path}: another `pyprop regress` is writing this file") from None
        yield ResultsFile(file, path, start_afresh)


def read_results(path: Path) -> dict[Key, Result]:
    return _parse(_without_torn_line(path.read_bytes()), path)


def _without_torn_line(content: bytes) -> bytes:
    last = content.rpartition(b"\n")[2]
    if _LINE_START.startswith(last[: len(_LINE_START)]) and _object_in(last) is None:
        return content[: len(content) - len(last)]
    return content


def _object_in(line: bytes) -> dict[str, Any] | None:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def _parse(content: bytes, path: Path) -> dict[Key, Result]:
    lines = enumerate(content.split(b"\n"), 1)
    results = (_result_in(line, f"{path}:{number}") for number, line in lines if line.strip())
    return {result.key: result for result in results}


def _result_in(line: bytes, place: str) -> Result:
    record = _object_in(line)
    if record is None or not isinstance(record.get("format"), int):
        raise UsageError(f"{place}: this line is not a result of `pyprop regress`")
    if record["format"] != FORMAT:
        advice = ": upgrade pyprop" if record["format"] > FORMAT else ""
        raise UsageError(f"{place}: the result has format {record['format']}, and this pyprop reads {FORMAT}{advice}")
    for name, kind in _FIELD_TYPES.items():
        if name not in record or not isinstance(record[name], kind):
            raise UsageError(f"{place}: the field `{name}` is {'of the wrong type' if name in record else 'missing'}")
    return Result(**{name: record[name] for name in _FIELD_TYPES})
