"""From a MiniZinc model to the FlatZinc that is searched."""

import re
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from fzn_pyprop.api.flat import FlatReader
from fzn_pyprop.api.minizinc.hints import HintWriter
from fzn_pyprop.api.minizinc.inputs import minizinc_input
from fzn_pyprop.api.minizinc.solutions import ModelReader
from fzn_pyprop.api.search import Reader
from fzn_pyprop.api.sources import Data, Source
from fzn_pyprop.errors import InputError
from fzn_pyprop.supervision.task import Task
from fzn_pyprop.tools.errors import TimedOut
from fzn_pyprop.tools.minizinc import compile_model, flatten_to_text

OUTPUT_FLAGS = ("--output-mode", "json")


def flatten_into(
    task: Task, model: Source, data: Data | None, hint: Mapping[str, Any], minizinc: Source | None, deadline: float
) -> Reader:
    """Gives the task its input. Returns what reads its solutions."""
    try:
        with minizinc_input(model, data, minizinc, deadline) as given:
            types, (name, _) = given.types, given.place(given.files[0], 0)
            if hint:
                given.add_written("hint.mzn", HintWriter(hint, types).minizinc, "<hint>")
            flattened = flatten_to_text(
                given.files, (), flags=OUTPUT_FLAGS, minizinc=given.program, timeout=given.seconds_left
            )
    except TimedOut:
        task.source = [b""]  # The deadline has passed, so the search ends before it reads this.
        return FlatReader("")
    _pass_on(flattened.printed)
    task.source = [flattened.flatzinc]
    locate = partial(_locate, model, data, minizinc, deadline)
    reader = ModelReader(given.program, flattened.output_model, types, name, locate)
    # Only the reader can tell which solutions differ in the modeller's terms.
    task.count &= not reader.has_optional_values
    task.limit *= task.count
    return reader


def _locate(model: Source, data: Data | None, minizinc: Source | None, deadline: float) -> InputError | None:
    """The error that reading the FlatZinc gives, at its place in the model."""
    try:
        with suppress(TimedOut), minizinc_input(model, data, minizinc, deadline) as given:
            compile_model(given.files, (), flags=OUTPUT_FLAGS, minizinc=given.program, timeout=given.seconds_left)
    except InputError as error:
        return error
    return None


def _pass_on(printed: str) -> None:
    """The model's traces, and MiniZinc's warnings other than the one that the status gives."""
    for part in re.split(r"(?ms)(^Warning: .*?(?:\n\n|\Z))", printed):
        if not part.startswith("Warning: "):
            sys.stderr.write(part)
        elif "model inconsistency detected" not in part:
            warnings.warn(part.removeprefix("Warning: ").strip(), stacklevel=4)
