"""A year's instances and results, as the Challenge's site publishes them."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.challenge.scoring import Run

_ANSWERED = {"S", "SC", "C"}
"""A solution, a solution with a complete search, and a complete search without one."""


class Instance(NamedTuple):
    name: str
    files: list[Path]
    sign: int
    """Turns an objective into a cost. It is 0 without one."""
    runs: dict[str, Run]
    """Of the entrants in the free-search class."""
    gecode: Run
    """With the model's own search, which any machine can repeat."""
    expected: str
    """In the words of `pyprop regress`, if the entrants that finished agree."""


def year_folder(checkout: Path, year: str) -> Path:
    """The checkout may also be the site's folder of challenges, or the year's own."""
    for folder in (checkout / "public" / "challenge" / year, checkout / year, checkout):
        if (folder / "results.json").is_file() and (folder / f"mznc{year}_probs").is_dir():
            return folder
    raise ValueError(f"{checkout} has no public/challenge/{year} with results.json and mznc{year}_probs")


def read_instances(folder: Path) -> list[Instance]:
    """Those whose files are there. Raises ValueError."""
    try:
        published = json.loads((folder / "results.json").read_bytes())
        results, locations = published["results"], published["locations"]
        found = [
            _instance(
                results, problem, number, [locations["problems"][problem], locations["instances"][number]], folder
            )
            for problem, numbers in enumerate(results["instances"])
            for number in numbers
        ]
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError(f"{folder / 'results.json'} is not of the expected form: {error!r}") from None
    return [each for each in found if all(path.is_file() for path in each.files)]


def _instance(results: dict[str, Any], problem: int, number: int, files: list[str | None], folder: Path) -> Instance:
    sign = {"MIN": 1, "MAX": -1}.get(results["kind"][problem], 0)
    runs = {name: _run(results, solver, number, sign) for solver, name in enumerate(results["solvers"])}
    free = {name: run for (name, run), is_free in zip(runs.items(), results["free_solvers"], strict=True) if is_free}
    claims = {
        f"objective {objectives[number]}" if statuses[number] == "SC" else "unsatisfiable"
        for statuses, objectives in zip(results["results"], results["objectives"], strict=True)
        if statuses[number] == "C" or (statuses[number] == "SC" and sign)
    }
    name = f"{results['problems'][problem]}/{results['benchmarks'][number]}"
    # A problem whose instances are whole models has no model of its own.
    paths = [folder / file for file in dict.fromkeys(files) if file]
    return Instance(name, paths, sign, free, runs.get("gecode-fd", Run()), claims.pop() if len(claims) == 1 else "")


def _run(results: dict[str, Any], solver: int, number: int, sign: int) -> Run:
    status = results["results"][solver][number].strip()
    if status not in _ANSWERED:
        return Run()
    finished = results["times"][solver][number] / 1000 if "C" in status or not sign else None
    steps = (
        zip(results["step_times"][solver][number], results["step_obj"][solver][number], strict=False) if sign else ()
    )
    return Run([(milliseconds / 1000, sign * objective) for milliseconds, objective in steps], finished)
