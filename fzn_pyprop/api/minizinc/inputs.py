"""From a model and its data, as a caller gives them, to the files that MiniZinc is given."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from fzn_pyprop.api.minizinc.data import DataWriter, possible_enums
from fzn_pyprop.api.minizinc.types import Type, read_types
from fzn_pyprop.api.sources import Data, Source, file_name, is_text
from fzn_pyprop.errors import InputError, RunError
from fzn_pyprop.tools.errors import ModelError, TimedOut, ToolError
from fzn_pyprop.tools.installation import find_minizinc
from fzn_pyprop.tools.minizinc import declared_types

_INCLUDE = re.compile(r'(\binclude\s*)"([^"\n]+)"')


@contextmanager
def minizinc_input(model: Source, data: Data | None, minizinc: Source | None, deadline: float) -> Iterator[Input]:
    """Its files last to the end of the block, from which a tool's error comes as an InputError or a RunError.

    `deadline` is on `time.perf_counter`. Raises TimedOut if MiniZinc is still running then.
    """
    with TemporaryDirectory(prefix="pyprop-") as folder:
        given = Input(Path(folder), minizinc, deadline)
        try:
            given.add_model(model)
            given.add_data(data)
            yield given
        except ModelError as error:
            file, line = given.place(error.file, error.line)
            raise InputError(error.cause, line, file) from None
        except TimedOut:
            raise
        except ToolError as error:
            raise RunError(str(error).replace("--minizinc", "minizinc=")) from None


class Input:
    def __init__(self, folder: Path, minizinc: Source | None, deadline: float) -> None:
        self.folder = folder
        self.files: list[str] = []
        """The model's, and then those of its data."""
        self._minizinc = minizinc
        self._deadline = deadline
        self._values: dict[str, Any] = {}
        self._written: dict[str, tuple[str, bool]] = {}
        """For each of the folder's files, its name in errors, and whether the caller knows its lines."""

    @cached_property
    def program(self) -> str:
        return find_minizinc(self._minizinc)

    @property
    def seconds_left(self) -> float | None:
        return None if self._deadline == math.inf else max(0.0, self._deadline - perf_counter())

    @cached_property
    def types(self) -> dict[str, Type]:
        """Of what the model declares."""
        try:
            return read_types(declared_types(self.files[:1], minizinc=self.program, timeout=self.seconds_left))
        except ModelError:
            # The model may name a member of an enum that only its data defines.
            enums = possible_enums(self._values)
            written = [self._write("enums.json", enums, "<data>", False)] if enums else []
            return read_types(declared_types(self.files + written, minizinc=self.program, timeout=self.seconds_left))

    def add_model(self, model: Source) -> None:
        if is_text(model):
            self.files.append(self._write("model.mzn", _INCLUDE.sub(_from_here, model), "<model>", True))
        else:
            self.files.append(file_name(model))

    def add_data(self, data: Data | None) -> None:
        parts: Any = [] if data is None else [data] if isinstance(data, str | os.PathLike | Mapping) else data
        for part in parts:
            if isinstance(part, Mapping):
                self._values |= part
            elif is_text(part):
                suffix = "json" if part.lstrip().startswith("{") else "dzn"
                self.files.append(self._write(f"text{len(self.files)}.{suffix}", part, "<data>", True))
            else:
                self.files.append(file_name(part))
        if self._values:
            writer = DataWriter(self._values, self.types)
            self.add_written("data.mzn", writer.minizinc, "<data>")
            self.add_written("data.json", writer.json, "<data>")

    def add_written(self, name: str, text: str, shown_as: str) -> None:
        if text:
            self.files.append(self._write(name, text, shown_as, False))

    def place(self, file: str, line: int) -> tuple[str, int]:
        """As the caller knows it."""
        if file == "unknown file":  # So MiniZinc calls the place of a name that it has read from JSON.
            return "<data>", 0
        path = Path(file)
        if path.parent.name != self.folder.name or path.name not in self._written:
            return file, line
        shown_as, has_lines = self._written[path.name]
        return shown_as, line if has_lines else 0

    def _write(self, name: str, text: str, shown_as: str, has_lines: bool) -> str:
        self._written[name] = shown_as, has_lines
        (self.folder / name).write_bytes(text.removeprefix("\ufeff").encode(errors="replace"))
        return str(self.folder / name)


def _from_here(include: re.Match[str]) -> str:
    """With `-I`, MiniZinc would take the current folder for a library, and list none of its declarations."""
    return f'{include[1]}"{Path(include[2]).absolute().as_posix()}"' if os.path.isfile(include[2]) else include[0]
