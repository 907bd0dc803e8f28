"""From the files that a tool is given, MiniZinc or FlatZinc, to a model whose outputs have the modeller's names."""

import json
import os
import re
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.rewording import Rewording
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.loading import load_model, shown_name
from fzn_pyprop.model.problem import Model
from fzn_pyprop.tools import registration
from fzn_pyprop.tools.errors import ModelError, TimedOut, ToolError, UsageError
from fzn_pyprop.tools.installation import Location, find_minizinc

_SECONDS_TO_STOP = 2
_ALL_NAMES = ("--output-mode", "dzn")
"""Without this, only the variables that the model's output item prints would keep their names."""
_RANGE = r"(-?\d+)\.\.(-?\d+)"
_RENAMING = re.compile(rf"^[^=\n]*: (\w+|'[^'\n]*') = (?:array\dd\(((?:{_RANGE},)+))?(X_INTRODUCED_\d+_)\)?;$", re.M)
_PLACE = re.compile(r"(.+):(\d+)\.\d+(?:-[\d.]+)?:?")


class Flattened(NamedTuple):
    flatzinc: bytes
    printed: str
    output_model: str


class Compiled(NamedTuple):
    model: Model
    printed: str
    """MiniZinc's warnings and traces."""
    output_model: str
    """The .ozn file, which says how the printed variables are made from those of the FlatZinc."""


def refuse_data(file: str, data: Sequence[str], definitions: Sequence[str]) -> None:
    """Beside a file that is taken for FlatZinc. Raises UsageError."""
    if file.endswith(".dzn"):
        raise UsageError(f"{file} is a data file: give the model first")
    if data or definitions:
        raise UsageError(f"data goes with a .mzn model, and {shown_name(file)} is taken for FlatZinc")


def read_flatzinc(file: str, data: Sequence[str], definitions: Sequence[str]) -> Model:
    """Raises ToolError, also if there is any data."""
    refuse_data(file, data, definitions)
    try:
        return load_model(file)
    except InputError as error:
        raise ModelError(error.cause, shown_name(file), error.line) from None


def flatten(files: Sequence[str], definitions: Sequence[str], *, minizinc: Location = None) -> tuple[Model, str]:
    """The model, and MiniZinc's warnings and traces. Raises ToolError."""
    return compile_model(files, definitions, minizinc=minizinc)[:2]


def compile_model(
    files: Sequence[str],
    definitions: Sequence[str],
    *,
    flags: Sequence[str] = _ALL_NAMES,
    minizinc: Location = None,
    timeout: float | None = None,
) -> Compiled:
    """It does not need pyprop registered. Raises ToolError."""
    flattened = flatten_to_text(files, definitions, flags=flags, minizinc=minizinc, timeout=timeout)
    try:
        model = build_model(flattened.flatzinc)
    except InputError as error:
        raise _in_the_model(error, files, definitions, flags, minizinc, timeout) from None
    _restore_names(model, flattened.output_model)
    return Compiled(model, flattened.printed, flattened.output_model)


def flatten_to_text(
    files: Sequence[str],
    definitions: Sequence[str],
    *,
    flags: Sequence[str],
    minizinc: Location = None,
    timeout: float | None = None,
) -> Flattened:
    """Raises ToolError."""
    with TemporaryDirectory(prefix="pyprop-") as folder:
        flat, output_model = Path(folder, "model.fzn"), Path(folder, "model.ozn")
        flags = ["-c", *flags, "--fzn", str(flat), "--ozn", str(output_model)]
        done = run_minizinc(flags, files, definitions, minizinc=minizinc, timeout=timeout)
        if not output_model.exists():
            raise _complaint(done.stderr, files[0], done.returncode)
        text = output_model.read_text(encoding="utf-8", errors="replace")
        return Flattened(flat.read_bytes(), done.stderr + done.stdout, text)


def declared_types(
    files: Sequence[str],
    definitions: Sequence[str] = (),
    *,
    flags: Sequence[str] = (),
    minizinc: Location = None,
    timeout: float | None = None,
) -> dict[str, Any]:
    """MiniZinc's description of each declaration's. Raises ToolError."""
    done = run_minizinc(["--model-types-only", *flags], files, definitions, minizinc=minizinc, timeout=timeout)
    return json.JSONDecoder().raw_decode(done.stdout, done.stdout.index("{"))[0]["var_types"]["vars"]


def evaluable(output_model: str) -> str:
    """For `--ozn-file`. MiniZinc calls `int_ne` in the output of an optional integer, but does not define it there."""
    return output_model + "\nfunction bool: int_ne(int: a, int: b) = a != b;\n" * ("int_ne(" in output_model)


def shown_solution(flat: str, output_model: str, *, minizinc: Location = None) -> str:
    with TemporaryDirectory(prefix="pyprop-") as folder:
        (path := Path(folder, "model.ozn")).write_text(evaluable(output_model), encoding="utf-8")
        command = [find_minizinc(minizinc), "--ozn-file", str(path), "--soln-sep", ""]
        return subprocess.run(command, input=flat, capture_output=True, encoding="utf-8", errors="replace").stdout


def run_minizinc(
    flags: Sequence[str],
    files: Sequence[str],
    definitions: Sequence[str] = (),
    *,
    minizinc: Location = None,
    timeout: float | None = None,
) -> subprocess.CompletedProcess[str]:
    """With pyprop's library. Raises ToolError: ModelError if MiniZinc fails, and TimedOut after `timeout` seconds."""
    for file in files:
        try:
            open(file, "rb").close()
        except OSError as error:
            raise ModelError(f"cannot read the file: {error.strerror}", file) from None
    program = find_minizinc(minizinc)
    with TemporaryDirectory(prefix="pyprop-") as folder:
        solver = Path(folder, registration.FILE_NAME)
        solver.write_text(registration.configuration(), encoding="utf-8")
        command = [program, "--solver", str(solver), *flags]
        command += [f"./{file}" if file.startswith("-") else file for file in files]
        command += [word for definition in definitions for word in ("-D", definition)]
        try:
            done = _run(command, timeout)
        except subprocess.TimeoutExpired:
            raise TimedOut(f"{files[0]}: MiniZinc did not finish in {timeout:g} s") from None
    if done.returncode:
        raise _complaint(done.stderr, files[0], done.returncode)
    return done


def _run(command: Sequence[str], timeout: float | None) -> subprocess.CompletedProcess[str]:
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, encoding="utf-8", errors="replace"
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except BaseException:
            # Killed outright, MiniZinc would leave its solver running and its files behind.
            process.terminate()
            try:
                with suppress(subprocess.TimeoutExpired):
                    process.communicate(timeout=_SECONDS_TO_STOP)
            finally:
                process.kill()
            raise
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


def _complaint(stderr: str, file: str, status: int) -> ModelError:
    """MiniZinc's first error as one line. Its place stands after it or, for a syntax error, a few lines before."""
    lines = [" ".join(line.split()) for line in stderr.splitlines() if line.strip()]
    at = next((number for number, line in enumerate(lines) if re.match(r"(\S+: )?error\b", line, re.I)), None)
    if at is None:
        return ModelError(f"MiniZinc failed: {lines[0] if lines else f'exit status {status}'}", file)
    nearby = [*lines[at + 1 : at + 2], *reversed(lines[max(at - 4, 0) : at])]
    place = next(filter(None, map(_PLACE.fullmatch, nearby)), None)
    cause = re.sub(r"^(Error|MiniZinc): ", "", lines[at])
    if place is None:
        return ModelError(cause, file)
    return ModelError(cause, "-D") if place[1].startswith("cmd:") else ModelError(cause, place[1], int(place[2]))


def _in_the_model(
    error: InputError,
    files: Sequence[str],
    definitions: Sequence[str],
    flags: Sequence[str],
    minizinc: Location,
    timeout: float | None,
) -> ModelError:
    """Meets the error again in FlatZinc with paths, which is ten times the size and so is made only now."""
    flags = [*flags, "--keep-paths"]
    with suppress(ToolError):
        source = flatten_to_text(files, definitions, flags=flags, minizinc=minizinc, timeout=timeout).flatzinc
        try:
            build_model(source)
        except InputError as again:
            error = Rewording(source, is_hidden=True).error(again)
    if not error.file:
        return ModelError(error.cause, files[0])
    as_given = (file for file in files if os.path.realpath(file) == os.path.realpath(error.file))
    return ModelError(error.cause, next(as_given, error.file), error.line)


def _restore_names(model: Model, output_model: str) -> None:
    """MiniZinc 2.9 prints an array of several dimensions under a name of its own, and renames it afterwards."""
    outputs = {output.name: output for output in model.outputs}
    for name, ranges, _, _, flat_name in _RENAMING.findall(output_model):
        if output := outputs.pop(flat_name, None):
            output.name = name
            if ranges:
                output.index_sets = [(int(low), int(high)) for low, high in re.findall(_RANGE, ranges)]
