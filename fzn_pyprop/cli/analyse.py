"""From the command line of `pyprop analyse` to its report."""

import sys
from collections.abc import Sequence
from io import StringIO
from pathlib import Path

import click

from fzn_pyprop.tools.analyse import report
from fzn_pyprop.tools.analyse.analysis import Analysis
from fzn_pyprop.tools.analyse.emission.writing import breaking_constraints
from fzn_pyprop.tools.analyse.instances import Instance, instance_to_check, instances
from fzn_pyprop.tools.analyse.source import Source
from fzn_pyprop.tools.analyse.submodels import submodels
from fzn_pyprop.tools.errors import ToolError, UsageError


def run(
    model: str,
    data: Sequence[str],
    vary: Sequence[str],
    definitions: Sequence[str],
    check: Sequence[str],
    emit: str | None,
    unproved_too: bool,
    as_json: bool,
    minizinc: str | None,
) -> str:
    """Raises ToolError or OSError."""
    if not model.endswith(".mzn"):
        raise UsageError(f"{model}: give a MiniZinc model first; its name ends in .mzn")
    if unproved_too and emit is None:
        raise UsageError("--unproved goes with --emit")
    analysed = instances(data, vary, definitions)
    checked = [instance_to_check(each, definitions) for each in check]
    try:
        return _report(Source(model, minizinc), analysed, checked, emit, unproved_too, as_json)
    except RecursionError:
        raise ToolError(f"{model}: an expression is too long, or nested too deeply, for `pyprop analyse`") from None


def _report(
    source: Source,
    analysed: Sequence[Instance],
    checked: Sequence[Instance],
    emit: str | None,
    unproved_too: bool,
    as_json: bool,
) -> str:
    if emit is not None:
        _require_writable(emit, source)
    steps = len(submodels(source)) * (len(analysed) + len(checked))
    # Off a terminal click would still print the label, and an error must stay the only line.
    screen = sys.stderr if sys.stderr.isatty() else StringIO()
    with click.progressbar(length=steps, label="Analysing", show_pos=True, file=screen) as bar:
        analysis = Analysis(source, lambda: bar.update(1))
        analysis.run(analysed)
        for instance in checked:
            analysis.check(instance)
    if emit is not None:
        Path(emit).write_text(breaking_constraints(analysis, unproved_too), encoding="utf-8")
    return (report.as_json if as_json else report.as_text)(analysis, emit)


def _require_writable(emit: str, source: Source) -> None:
    path = Path(emit)
    if path.suffix != ".mzn":
        raise UsageError(f"--emit {emit}: the name must end in .mzn")
    if path.exists() and any(map(path.samefile, {source.file, *(item.place.file for item in source.items)})):
        raise UsageError(f"--emit {emit}: that file is part of the model")
    if not path.parent.is_dir():
        raise UsageError(f"--emit {emit}: there is no folder {path.parent}")
