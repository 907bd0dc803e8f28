"""The `pyprop explain` command: arguments in, text out."""

import json
import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict
from time import perf_counter
from typing import Any

import click

from fzn_pyprop.flatzinc.output import SOLUTION_END
from fzn_pyprop.model.printing import SolutionFormatter
from fzn_pyprop.model.problem import Model
from fzn_pyprop.supervision.rendering import as_values
from fzn_pyprop.tools.explain.explainer import Explainer
from fzn_pyprop.tools.explain.of_flatzinc import FlatExplainer
from fzn_pyprop.tools.explain.of_model import ModelExplainer
from fzn_pyprop.tools.explain.wording import conflict_text, correction_text
from fzn_pyprop.tools.minizinc import refuse_data, shown_solution

_SECONDS_BETWEEN_UPDATES = 0.1


class _Progress:
    """One line, which only a terminal gets."""

    def __init__(self) -> None:
        self._started = perf_counter()
        self._due = self._started if sys.stderr.isatty() else math.inf
        self._width = 0

    def show(self, activity: str) -> None:
        if (now := perf_counter()) >= self._due:
            self._due = now + _SECONDS_BETWEEN_UPDATES
            self._write(f"{now - self._started:.1f} s: {activity}")

    def clear(self) -> None:
        if self._width:
            self._write("")

    def _write(self, text: str) -> None:
        click.echo(f"\r{text.ljust(self._width)}\r", err=True, nl=False)
        self._width = len(text)


def run(
    model: str,
    data: Sequence[str],
    definitions: Sequence[str],
    time_limit: float | None,
    conflict_only: bool,
    as_json: bool,
    minizinc: str | None,
) -> None:
    """An interrupt ends it as the time limit would."""
    deadline, progress = perf_counter() + (time_limit or math.inf), _Progress()

    explainer = _explainer(model, data, definitions, deadline, as_json, minizinc)
    explainer.on_progress = progress.show

    def completes(step: Callable[[], None]) -> bool:
        try:
            step()
        except KeyboardInterrupt:
            return False
        finally:
            progress.clear()
        return perf_counter() < deadline

    goes_on = completes(explainer.find_conflict) and not conflict_only
    if not as_json:
        click.echo(conflict_text(explainer.explanation, model), nl=False)
    if goes_on:
        completes(explainer.find_correction)
    if as_json:
        click.echo(json.dumps(asdict(explainer.explanation), indent=2, default=sorted))
    elif goes_on:
        click.echo(correction_text(explainer.explanation), nl=False)


def _explainer(
    model: str, data: Sequence[str], definitions: Sequence[str], deadline: float, as_json: bool, minizinc: str | None
) -> Explainer:
    def shown(flat: str, output_model: str) -> Any:
        text = shown_solution(flat, output_model, minizinc=minizinc)
        return json.loads(text) if as_json else text

    def shown_flat(flat: Model, values: list[int]) -> Any:
        if as_json:
            return dict(as_values(flat)(values))
        return SolutionFormatter(flat).format(values).removesuffix(SOLUTION_END)

    if model.lower().endswith(".mzn"):
        flags = ["--output-mode", "json" if as_json else "dzn"]
        return ModelExplainer([model, *data], definitions, minizinc, deadline, flags, shown)
    refuse_data(model, data, definitions)
    return FlatExplainer(model, deadline, shown_flat)
