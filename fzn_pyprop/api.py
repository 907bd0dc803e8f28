"""Solving from Python; see docs/python.md."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Generator, Iterator
from time import perf_counter

from fzn_pyprop.errors import InputError, RunError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import value_of
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.loading import load_model
from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.search.solver import Solver

__all__ = ["InputError", "RunError", "Search", "Solution", "Status", "solve"]

Value = int | bool | frozenset[int]
Solution = dict[str, Value | list[Value]]
"""Each output's value by its name. An array is a flat list, row after row."""


class Search(Iterator[Solution]):
    """What `solve` returns. It searches only while a solution is being asked for."""

    def __init__(self, model: Model, options: Options, deadline: float) -> None:
        self._solver = Solver(model, options, model.output_variables())
        self._solutions = _solutions(model, self._solver)

    def __next__(self) -> Solution:
        return next(self._solutions)

    def close(self) -> None:
        """End the search early, and with it any worker processes."""
        self._solutions.close()

    @property
    def status(self) -> Status:
        return self._solver.status

    @property
    def objective(self) -> int | None:
        """That of the last solution given."""
        return self._solver.objective

    @property
    def statistics(self) -> dict[str, int | float | str]:
        return self._solver.statistics()


def solve(
    flatzinc: str | os.PathLike[str],
    *,
    all_solutions: bool = False,
    free: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int = 1,
) -> Search:
    """Read FlatZinc, as text or JSON, and return an iterator over its solutions.

    A string with a `;` or a `{` in it is the FlatZinc itself; anything else names a file. An optimisation problem gives
    each improving solution. A satisfaction problem gives one, or every one with `all_solutions`. `time_limit` is in
    seconds from this call. Raises InputError for input that cannot be read or solved.
    """
    if workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    if time_limit is not None and not time_limit > 0:
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit}")
    deadline = perf_counter() + (time_limit or math.inf)
    if isinstance(flatzinc, str) and (";" in flatzinc or "{" in flatzinc):
        model = build_model(flatzinc.encode(errors="surrogatepass"))
    else:
        model = load_model(os.fspath(flatzinc))
    is_listing = all_solutions and model.objective is None
    return Search(model, Options(enumerate_all=is_listing, free=free, seed=seed, workers=workers), deadline)


def _solutions(model: Model, solver: Solver) -> Generator[Solution, None, None]:
    indices = [var.index for var in model.output_variables()]
    try:
        for row in solver.solutions():
            values = dict(zip(indices, row, strict=True))
            solution: Solution = {}
            for output in model.outputs:
                found = [_as_value(value, output.is_bool) for value in value_of(output.terms, values)]
                solution[output.name] = found[0] if output.index_sets is None else found
            yield solution
    finally:
        solver.dismiss_workers()
    for warning in solver.warnings():
        warnings.warn(warning, stacklevel=3)


def _as_value(value: int | IntSet, is_bool: bool) -> Value:
    return frozenset(value) if isinstance(value, IntSet) else bool(value) if is_bool else value
