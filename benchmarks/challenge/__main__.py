"""Score a solver against the published results of a MiniZinc Challenge.

This is the project's own replay, at a short limit and scaled between machines. It is no official result.
"""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.challenge.published import Instance, read_instances, year_folder
from benchmarks.challenge.replay import as_run, measure_pace, regress
from benchmarks.challenge.scoring import Run, best_of, share

_FIELD = "the best entrant on each instance"
_RECORDED_SECONDS = 1200
_POINTS_OF_A_CURVE = 20
_MOST_CURVES = 6


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.challenge", description=__doc__)
    parser.add_argument("checkout", type=Path, help="of MiniZinc/minizinc.github.io")
    parser.add_argument("year")
    parser.add_argument("--solver", default="pyprop -f", help="with its flags (default: %(default)s)")
    parser.add_argument("--seconds", type=float, default=20, help="for each run, with flattening (default: 20)")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time (default: 1)")
    parser.add_argument("--pace", type=float, help="the Challenge's seconds for one here (default: measured)")
    parser.add_argument("--only", type=re.compile, default="", metavar="REGEX", help="of the instances' names")
    parser.add_argument("--into", type=Path, default=Path("build", "challenge"), help="for the results and the plot")
    options = parser.parse_args(arguments)
    try:
        published = read_instances(year_folder(options.checkout, options.year))
        if not (instances := [each for each in published if options.only.search(each.name)]):
            raise ValueError("no instance is there, or none matches --only")
        options.into.mkdir(parents=True, exist_ok=True)
        pace = options.pace or measure_pace(published, options.jobs, options.into / f"{options.year}-pace")
        if not 0 < (horizon := options.seconds * pace) <= _RECORDED_SECONDS:
            raise ValueError(f"--seconds must be between 0 and {_RECORDED_SECONDS / pace:.0f}, where the records end")
    except (ValueError, OSError) as error:
        parser.error(str(error))
    results, is_sound = regress(instances, options.solver, options.seconds, options.jobs, options.into / options.year)
    own = [as_run(result, each.sign, pace) for result, each in zip(results, instances, strict=True)]

    def share_at(rival: str, seconds: float) -> float:
        return share(
            [(run.cut_at(seconds), _rival(each, rival, seconds)) for run, each in zip(own, instances, strict=True)]
        )

    # A run that is stopped prints its last solution just after the limit.
    own = [run._replace(costs=[(min(at, horizon), cost) for at, cost in run.costs]) for run in own]
    rivals = sorted([_FIELD, *instances[0].runs], key=lambda rival: share_at(rival, horizon))
    title = f"{options.solver} on {len(instances)} instances of {options.year}"
    print(f"{title}, {options.seconds:g} s each, which at a pace of {pace:.2f} are {horizon:.0f} s of the Challenge's")
    print("This is a replay, not an official result. Its share of the points against:")
    for rival in rivals:
        print(f"{share_at(rival, horizon):5.0%}  {rival}")
    _plot(title, rivals[:_MOST_CURVES], share_at, horizon, path := options.into / f"{options.year}.html")
    print(f"The plot is in {path}")
    return int(not is_sound)


def _rival(instance: Instance, rival: str, seconds: float) -> Run:
    runs = instance.runs.values() if rival == _FIELD else [instance.runs[rival]]
    return best_of([run.cut_at(seconds) for run in runs])


def _plot(
    title: str, rivals: Sequence[str], share_at: Callable[[str, float], float], horizon: float, path: Path
) -> None:
    from html import escape

    import plotly.graph_objects as go

    moments = [horizon * step / _POINTS_OF_A_CURVE for step in range(1, _POINTS_OF_A_CURVE + 1)]
    curves = [go.Scatter(x=moments, y=[share_at(rival, at) for at in moments], name=escape(rival)) for rival in rivals]
    figure = go.Figure(curves).add_hline(0.5, line_dash="dot")
    figure.update_layout(title=f"{escape(title)}: a replay, not an official result", legend_title="against")
    figure.update_xaxes(title="every run cut after so many of the Challenge's seconds", rangemode="tozero")
    figure.update_yaxes(title="share of the points; 50% is level", tickformat=".0%", range=[0, 1])
    figure.write_html(path)


if __name__ == "__main__":
    sys.exit(main())
