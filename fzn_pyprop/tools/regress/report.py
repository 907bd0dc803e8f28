"""The judged results as one HTML page that needs no other file and no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fzn_pyprop.printable import visible
from fzn_pyprop.tools.regress.tables import row_of
from fzn_pyprop.tools.regress.verdicts import Judgement, by_solver, tally

_NUMBER_COLUMNS = ("objective", "bound", "count", "seconds", "baseline_seconds", "megabytes")


def as_html(judgements: Sequence[Judgement]) -> str:
    import jinja2
    from plotly.offline import get_plotlyjs

    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    groups = by_solver(judgements)
    has_baseline = any(judgement.baseline for judgement in judgements)
    numbers = [name for name in _NUMBER_COLUMNS if has_baseline or name != "baseline_seconds"]
    failures_first = sorted(judgements, key=lambda judgement: not judgement.is_failure)
    return jinja2.Template(template, autoescape=True, trim_blocks=True, lstrip_blocks=True).render(
        failures=sum(judgement.is_failure for judgement in judgements),
        solvers=[row_of(group[0]) | {"tally": tally(group)} for group in groups.values()],
        columns=["case", "solver", "verdict", "status", "expected", *numbers, "reason"],
        numbers=numbers,
        rows=[(row_of(judgement), judgement.is_failure) for judgement in failures_first],
        plotted=[{"name": visible(name), "runs": list(map(_plotted, group))} for name, group in groups.items()],
        plotly=get_plotlyjs(),
    )


def _plotted(judgement: Judgement) -> dict[str, Any]:
    result = judgement.result
    return {
        "case": visible(result.case),
        "seconds": result.seconds,
        "solved": result.finished and judgement.verdict in ("ok", "slower"),
        "improvements": result.improvements,
    }
