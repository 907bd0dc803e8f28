"""The work that each deferred pass counts is within a factor of two of its time, at 50 million units a second."""

import argparse
import gc
import os
from collections.abc import Callable
from contextlib import suppress

from benchmarks.measuring import Target, conclude
from fzn_pyprop.model.loading import load_model
from fzn_pyprop.model.problem import Model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.dominance.detection import Dominances
from fzn_pyprop.preprocess.symmetry.budget import Budget, OverBudget
from fzn_pyprop.preprocess.symmetry.detection import detect_in_one_graph
from fzn_pyprop.preprocess.tabulate import tabulate

UNITS_PER_SECOND = 50e6
BUDGET = 30_000_000
SHORTEST = 0.1
"""Seconds. A shorter run is mostly imports and the clock's grain."""


def symmetry(model: Model, assignments: bool) -> int:
    budget = Budget.of_work(BUDGET)
    with suppress(OverBudget):
        detect_in_one_graph(model, budget, assignments)
    return budget.work_spent


def tabulation(model: Model) -> int:
    tabulate(model, False)
    return Parameters.work_of_tabulating * len(model.constraints)


PASSES: dict[str, Callable[[Model], int]] = {
    "variable graph": lambda model: symmetry(model, False),
    "assignments graph": lambda model: symmetry(model, True),
    "dominance": lambda model: Dominances(model, BUDGET, True, True).work,
    "tabulation": tabulation,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.passes", description=__doc__)
    parser.add_argument("files", nargs="+", help="FlatZinc in which every variable has bounds")
    gc.disable()  # As the solver does.
    targets = []
    for file in parser.parse_args().files:
        model = load_model(file)
        for name, run in PASSES.items():
            started = sum(os.times()[:4])
            work = run(model)
            seconds = sum(os.times()[:4]) - started
            if seconds >= SHORTEST:
                ratio = seconds * UNITS_PER_SECOND / max(work, 1)
                targets.append(Target(f"{file}, {name}, {seconds:.2f} s, off by a factor", max(ratio, 1 / ratio), 2))
        gc.collect()
    conclude(*targets)


if __name__ == "__main__":
    main()
