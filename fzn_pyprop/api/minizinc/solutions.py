"""From the solutions of the FlatZinc to those of the model, by a `minizinc` that evaluates the output model."""

import json
import re
import subprocess
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import cached_property
from hashlib import blake2b
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fzn_pyprop.api.minizinc.types import Type
from fzn_pyprop.api.search import Solution
from fzn_pyprop.errors import InputError, RunError
from fzn_pyprop.flatzinc.output import SOLUTION_END
from fzn_pyprop.system.spawning import APART
from fzn_pyprop.tools.minizinc import evaluable


class ModelReader:
    def __init__(
        self,
        program: str,
        output_model: str,
        types: Mapping[str, Type],
        file: str,
        locate: Callable[[], InputError | None],
    ) -> None:
        self.has_optional_values = "reverse_map_var_opt" in output_model
        """The FlatZinc may have several solutions for one in which a value is absent."""
        self._program, self._types, self._file = program, types, file
        self._output_model = evaluable(output_model)
        self._locate = locate
        self._listed: set[bytes] = set()
        self._resources = ExitStack()

    def solution(self, reported: str, is_listed: bool) -> Solution | None:
        printed = self._translated(reported.encode())
        if is_listed:
            digest = blake2b(printed, digest_size=16).digest()
            if digest in self._listed:
                return None
            self._listed.add(digest)
        values = {name.strip("'"): value for name, value in json.loads(_with_infinities(printed)).items()}
        return {name: _value(value, self._types.get(name, Type())) for name, value in values.items()}

    def assumption(self, name: str) -> str:
        """The output model pairs each FlatZinc name with the expression that was assumed."""
        pair = re.search(rf'\("{re.escape(name)}",("(?:[^"\\]|\\.)*")\)', self._output_model)
        return json.loads(pair[1], strict=False) if pair else name

    def located(self, error: InputError) -> InputError:
        """The caller has not seen the FlatZinc, nor its lines."""
        return (self._locate() if error.line else None) or InputError(error.cause, 0, self._file)

    def close(self) -> None:
        with suppress(OSError):  # Its input may have been closed with something unsent.
            self._resources.close()

    @cached_property
    def _process(self) -> subprocess.Popen[bytes]:
        path = Path(self._resources.enter_context(TemporaryDirectory(prefix="pyprop-")), "model.ozn")
        path.write_text(self._output_model, encoding="utf-8")
        try:
            process = subprocess.Popen(
                [self._program, "--ozn-file", str(path), "--non-unique"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                **APART,  # Ctrl-C is the host's to answer.
            )
        except OSError as error:
            raise RunError(f"cannot start {self._program}: {error.strerror}") from None
        self._resources.enter_context(process)
        self._resources.callback(process.kill)
        return process

    def _translated(self, solution: bytes) -> bytes:
        """A JSON object. MiniZinc answers only once it has read the whole solution, so neither pipe holds us up."""
        process, lines = self._process, list[bytes]()
        assert process.stdin and process.stdout
        with suppress(OSError):  # If it has ended, its output says why.
            process.stdin.write(solution)
            process.stdin.flush()
        for line in process.stdout:
            if line.rstrip() == SOLUTION_END.rstrip().encode() and b"{" in lines:
                return b"".join(lines[lines.index(b"{") :])  # Warnings and a checker's comments come first.
            lines.append(line.rstrip())
        complaint = " ".join(b" ".join(lines).decode(errors="replace").split())
        raise InputError(f"MiniZinc cannot evaluate the output: {complaint}", file=self._file)


def _with_infinities(printed: bytes) -> bytes:
    """As Python's JSON spells them."""
    if b"infinity" not in printed:
        return printed
    return re.sub(rb'("(?:\\.|[^"\\])*")|infinity', lambda found: found[1] or b"Infinity", printed)


def _value(printed: Any, wanted: Type) -> Any:
    if printed is None:
        return None
    if wanted.dimensions:
        inner = wanted._replace(dimensions=wanted.dimensions[1:])
        return [_value(row, inner) for row in printed]
    if wanted.is_set and wanted.base == "float":
        return frozenset([tuple(each) if isinstance(each, list) else each for each in printed["set"]])
    if wanted.is_set:
        runs = [range(each[0], each[1] + 1) if isinstance(each, list) else [each] for each in printed["set"]]
        return frozenset([_name(member) for run in runs for member in run])
    if wanted.base == "tuple":
        return tuple([_value(part, field) for part, field in zip(printed, wanted.fields.values(), strict=True)])
    if wanted.base == "record":
        return {name: _value(part, wanted.fields[name]) for name, part in printed.items()}
    if isinstance(printed, dict) and "e" in printed:
        return _name(printed)
    return float(printed) if wanted.base == "float" else printed


def _name(member: Any) -> Any:
    """Of a member of an enum, as `show` gives it."""
    if not isinstance(member, dict):
        return member
    if "c" in member:
        return f"{member['c']}({_name(member['e'])})"
    return f"to_enum({member['e']},{member['i']})" if "i" in member else member["e"]
