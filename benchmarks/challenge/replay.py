"""Run instances through `pyprop regress`, and put the results on the Challenge's clock."""

import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from benchmarks.challenge.published import Instance
from benchmarks.challenge.scoring import Run
from fzn_pyprop.tools.regress.results import Result, read_results

_SECONDS_OF_A_PACE_RUN = (3, 60)
"""There. A shorter run is mostly flattening, and a longer one takes too long here."""
_PACE_RUNS = 9
_FEWEST_PACE_RUNS = 3


def regress(
    instances: Sequence[Instance], solver: str, seconds: float, jobs: int, stem: Path
) -> tuple[list[Result], bool]:
    """Also whether no answer was wrong and no run failed. It resumes from the results beside `stem`."""
    tables = []
    for each in instances:
        model, *data = [str(path.resolve()) for path in each.files]
        keys = {
            "name": each.name,
            "model": model,
            "data": data,
            "flags": "-i",
            "checker": False,
            "expect": each.expected,
        }
        tables.append(
            "[[case]]\n"
            + "".join(
                [f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items() if value != ""]
            )
        )
    suite, results = stem.with_suffix(".toml"), stem.with_suffix(".jsonl")
    suite.write_text("\n".join(tables), encoding="utf-8")
    flags = [
        "--solver",
        f"replay={solver}",
        "--time-limit",
        str(seconds),
        "--jobs",
        str(jobs),
        "--results",
        str(results),
    ]
    command = [sys.executable, "-m", "fzn_pyprop.cli.tools", "regress", str(suite), *flags]
    status = subprocess.run(command, stdout=sys.stderr, check=False).returncode
    if status not in (0, 1):
        sys.exit(status)
    found = read_results(results)
    return [found[each.name, "replay"] for each in instances], status == 0


def measure_pace(instances: Sequence[Instance], jobs: int, stem: Path) -> float:
    """How many of the Challenge's seconds one here is worth, by repeating Gecode's runs. Raises ValueError."""
    least, most = _SECONDS_OF_A_PACE_RUN
    timed = [each for each in instances if least <= (each.gecode.finished or 0) <= most]
    chosen = sorted(timed, key=lambda each: each.gecode.finished or 0)[:_PACE_RUNS]
    results = regress(chosen, "gecode", most, jobs, stem)[0] if chosen else []
    ratios = [
        (each.gecode.finished or 0) / result.seconds
        for each, result in zip(chosen, results, strict=True)
        if result.finished
    ]
    if len(ratios) < _FEWEST_PACE_RUNS:
        raise ValueError(f"only {len(ratios)} of Gecode's runs could be repeated: give --pace")
    return median(ratios)


def as_run(result: Result, sign: int, pace: float) -> Run:
    if result.has_failed:
        return Run()
    costs = [(seconds * pace, sign * objective) for seconds, objective in result.improvements]
    return Run(costs, result.seconds * pace if result.finished else None)
