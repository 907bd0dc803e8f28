"""`explain`: why a MiniZinc model has no solution."""

from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import replace
from datetime import timedelta
from typing import Any, TypeVar

from fzn_pyprop.api.keywords import deadline_of
from fzn_pyprop.api.minizinc.flattening import OUTPUT_FLAGS
from fzn_pyprop.api.minizinc.inputs import Input, minizinc_input
from fzn_pyprop.api.minizinc.solutions import ModelReader
from fzn_pyprop.api.minizinc.types import Type
from fzn_pyprop.api.sources import Data, Source
from fzn_pyprop.tools.errors import TimedOut
from fzn_pyprop.tools.explain.explanation import ConstraintInstance, Domain, Explanation
from fzn_pyprop.tools.explain.of_model import ModelExplainer

__all__ = ["ConstraintInstance", "Domain", "Explanation", "explain"]

_Placed = TypeVar("_Placed", ConstraintInstance, Domain)


def explain(
    model: Source,
    data: Data | None = None,
    *,
    time_limit: float | timedelta | None = None,
    conflict_only: bool = False,
    minizinc: Source | None = None,
) -> Explanation:
    """A minimal set of constraints that conflict, the domains that take part, and the fewest constraints to drop.

    `model`, `data` and `minizinc` are as for `solve`. It runs in the caller's process. Raises InputError and RunError.
    """
    deadline = deadline_of(time_limit)
    with suppress(TimedOut), minizinc_input(model, data, minizinc, deadline) as given:
        types: Mapping[str, Type] = given.types

        def read_solution(flat: str, output_model: str) -> Any:
            name = given.place(given.files[0], 0)[0]
            with closing(ModelReader(given.program, output_model, types, name, lambda: None)) as reader:
                return reader.solution(flat, False)

        explainer = ModelExplainer(given.files, (), given.program, deadline, OUTPUT_FLAGS, read_solution)
        explainer.find_conflict()
        if not conflict_only:
            explainer.find_correction()
        found = explainer.explanation
        found.conflict = _as_given(found.conflict, given)
        found.domains = found.domains and _as_given(found.domains, given)
        found.drop = found.drop and _as_given(found.drop, given)
        return found
    return Explanation()


def _as_given(entries: list[_Placed], given: Input) -> list[_Placed]:
    return [replace(each, file=given.place(each.file, each.line)[0]) for each in entries]
