"""`solve`, whose keywords are the command's flags."""

from __future__ import annotations

import os
from collections.abc import Mapping
from datetime import timedelta
from functools import partial
from time import perf_counter
from typing import Any, Literal

from fzn_pyprop.api import progress
from fzn_pyprop.api.flat import FlatReader, plain_hint
from fzn_pyprop.api.keywords import deadline_of, settings_of
from fzn_pyprop.api.search import Reader, Search
from fzn_pyprop.api.sources import Data, Source, file_name, is_text
from fzn_pyprop.cli.console import log
from fzn_pyprop.cli.solutions import task_of
from fzn_pyprop.errors import InputError
from fzn_pyprop.supervision.spawning import spawn_child
from fzn_pyprop.supervision.supervisor import Supervisor
from fzn_pyprop.supervision.task import Task


def solve(
    flatzinc: Source | None = None,
    data: Data | None = None,
    *,
    model: Source | None = None,
    minizinc: Source | None = None,
    hint: Mapping[str, Any] | None = None,
    all_solutions: bool = False,
    all_optimal: bool = False,
    intermediate: bool = True,
    solution_limit: int | None = None,
    count: bool = False,
    up_to_symmetry: bool = False,
    time_limit: float | timedelta | None = None,
    gap: float | None = None,
    free: bool = False,
    search: Literal["auto", "fixed"] = "auto",
    seed: int = 0,
    workers: int = 1,
    cluster: str | None = None,
    learning: Literal["auto", "on", "off"] = "auto",
    preprocess: Literal["on", "off"] = "on",
    relaxation: Literal["auto", "on", "off"] = "auto",
    symmetry: Literal["auto", "off", "static", "ldsb", "sbds", "lresbds"] = "auto",
    nogoods: Literal["gwic", "gac", "wnc"] = "gwic",
    dominance: Literal["auto", "on", "off"] = "auto",
    connectives: Literal["auto", "on", "off"] = "auto",
    trees: Literal["auto", "on", "compiled", "off"] = "auto",
    tree_heuristic: Literal["smf", "smdf", "lmf", "static", "entail", "antientail", "random"] = "smf",
    explain: bool = False,
    verify: bool = False,
    verbose: bool = False,
    statistics: bool = False,
    known_solution: Source | None = None,
) -> Search:
    """Read a model, and return an iterator over its solutions.

    The first argument is FlatZinc, as text or JSON, unless it names a `.mzn` file or there is `data`. `model` is always
    MiniZinc. In each of them, a string with a `;` or a `{` in it is the text itself; anything else names a file.
    `data` is a dict, a `.dzn` or `.json` file, or a list of these. `minizinc` is the program that flattens the model.
    `hint` is a solution, or part of one, to start from.

    The other keywords are the command's flags, but `time_limit` is in seconds from this call. An optimisation problem
    gives each improving solution. A satisfaction problem gives one, or every one with `all_solutions`. With `count`,
    the search has ended when this returns. Raises InputError for input that cannot be read or solved.
    """
    settings, started, deadline = settings_of(locals()), perf_counter(), deadline_of(time_limit)
    if not settings.workers:
        raise ValueError(f"workers must be at least 1, not {workers}")
    if not isinstance(hint, Mapping | None):
        raise TypeError(f"hint must be a dict from names to values, not {type(hint).__name__}")
    source = flatzinc if model is None else model
    if source is None or (model is not None and flatzinc is not None):
        raise TypeError("solve takes one model: as its first argument, or as `model`")

    task = task_of("", settings, partial(log, started))
    task.statistics = task.for_python = True
    reader: Reader
    if model is not None or _is_minizinc(source, data):
        from fzn_pyprop.api.minizinc.flattening import flatten_into

        reader = flatten_into(task, source, data, hint or {}, minizinc, deadline)
    else:
        reader = _read_into(task, source, hint or {})
    on_end = progress.print_statistics if statistics else None
    solutions = Search(Supervisor(task, spawn_child, deadline), reader, settings.solution_limit or 0, on_end)
    solutions._start()
    if count:
        solutions.last()
    return solutions


def _is_minizinc(source: Source, data: Data | None) -> bool:
    if is_text(source):
        return data is not None
    is_model = os.fsdecode(source).lower().endswith(".mzn")
    if data and not is_model:
        raise InputError("data goes with a .mzn model, and this is taken for FlatZinc", file=os.fsdecode(source))
    return is_model


def _read_into(task: Task, flatzinc: Source, hint: Mapping[str, Any]) -> Reader:
    if is_text(flatzinc):
        task.source = [flatzinc.encode(errors="surrogatepass")]
    else:
        task.file = file_name(flatzinc)
    task.as_values, task.hint = True, plain_hint(hint)
    return FlatReader(task.file)
