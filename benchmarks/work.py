"""A unit of the `work` statistic takes about the same time whatever the constraints and the way of searching.

The shares of subsolvers and the budgets of passes are counted in it. Each model leans on one family of propagators.
"""

import random
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import combinations, product
from statistics import median
from typing import Any

from benchmarks.measuring import Target, conclude
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model, Term, Var
from fzn_pyprop.options import Options
from fzn_pyprop.search.solver import Solver

SECONDS = 0.5
MODES: dict[str, dict[str, Any]] = {"plain": {"learning": "off"}, "learning": {"learning": "on", "free": True}}


class Sketch(random.Random):
    """Writes a model that no search finishes within the time."""

    def __init__(self) -> None:
        super().__init__(1)
        self.model = Model()

    def variables(self, count: int, low: int, high: int, is_bool: bool = False) -> tuple[Var, ...]:
        return tuple(self.model.add_var("x", IntSet.span(low, high), is_bool) for _ in range(count))

    def numbers(self, count: int, low: int, high: int) -> tuple[int, ...]:
        return tuple(self.randint(low, high) for _ in range(count))

    def post(self, kind: str, *args: object, control: Term = 1, strength: str = "") -> None:
        self.model.constraints.append(Constraint(kind, args, control, strength=strength))

    def total(self, weights: Sequence[int], terms: Sequence[Term], low: int = 0, high: int = 10**6) -> Var:
        (total,) = self.variables(1, low, high)
        self.post("int_lin_eq", (*weights, -1), (*terms, total), 0)
        return total

    def search(self, xs: Sequence[Var], cost: Var | None = None, select: str = "first_fail") -> None:
        self.model.plan.branchings.append(Branching(tuple(xs), select, "indomain_min"))
        self.model.objective = cost


def clauses(sketch: Sketch) -> None:
    xs = sketch.variables(350, 0, 1, True)
    for _ in range(1550):
        chosen, cut = tuple(sketch.sample(xs, 3)), sum(sketch.numbers(3, 0, 1))
        sketch.post("bool_clause", chosen[:cut], chosen[cut:])
    sketch.search(xs, select="input_order")


def sums(sketch: Sketch) -> None:
    xs = sketch.variables(50, 0, 1)
    for _ in range(6):
        weights = sketch.numbers(50, 1, 99)
        sketch.post("int_lin_eq", weights, xs, sum(weights) // 2)
    sketch.search(xs, select="input_order")


def colouring(sketch: Sketch) -> None:
    xs = sketch.variables(150, 1, 13)
    for pair in sketch.sample(list(combinations(xs, 2)), 5500):
        sketch.post("int_ne", *pair)
    sketch.search(xs)


def ruler(sketch: Sketch, strength: str = "bounds") -> None:
    marks = sketch.variables(12, 0, 110)
    gaps = tuple(sketch.total((1, -1), (later, mark), 1, 110) for mark, later in combinations(marks, 2))
    sketch.post("fzn_all_different_int", gaps, strength=strength)
    sketch.search(marks, marks[-1], "input_order")


def matching(sketch: Sketch) -> None:
    ruler(sketch, "domain")


def products(sketch: Sketch) -> None:
    xs = sketch.variables(30, 0, 9)
    terms = sketch.variables(100, 0, 81)
    for term in terms:
        sketch.post("int_times", *sketch.sample(xs, 2), term)
    sketch.search(xs, sketch.total(sketch.numbers(100, -9, 9), terms, -(10**6)))


def circuit(sketch: Sketch) -> None:
    successors, lengths = sketch.variables(60, 1, 60), sketch.variables(60, 0, 999)
    sketch.post("pyprop_circuit", successors, 1)
    for successor, length in zip(successors, lengths, strict=True):
        sketch.post("array_int_element", successor, sketch.numbers(60, 1, 999), length)
    sketch.search(successors, sketch.total([1] * 60, lengths))


def elements(sketch: Sketch) -> None:
    xs, images = sketch.variables(40, 1, 40), sketch.variables(40, 1, 40)
    sketch.post("fzn_all_different_int", xs, strength="value")
    for x, image in zip(xs, images, strict=True):
        sketch.post("array_var_int_element", x, xs, image)
    sketch.search(xs, sketch.total(sketch.numbers(80, 1, 20), xs + images))


def tables(sketch: Sketch) -> None:
    xs = sketch.variables(40, 0, 7)
    for _ in range(62):
        rows = sketch.sample(list(product(range(8), repeat=4)), 1000)
        sketch.post("pyprop_table_int", tuple(sketch.sample(xs, 4)), sum(rows, ()))
    sketch.search(xs)


def automata(sketch: Sketch) -> None:
    grid = [sketch.variables(24, 1, 4) for _ in range(24)]
    for line in (*grid, *zip(*grid, strict=True)):
        moves = tuple(target * (sketch.random() < 0.62) for target in sketch.numbers(120, 1, 30))
        sketch.post("pyprop_regular", line, 30, IntSet.span(1, 4), (2, 3, 4, 5, *moves[4:]), 1, IntSet.span(1, 30))
    cells = sum(grid, ())
    sketch.search(cells, sketch.total(sketch.numbers(len(cells), 1, 9), cells))


def machines(sketch: Sketch) -> None:
    jobs = [list(zip(sketch.variables(15, 0, 2500), sketch.numbers(15, 1, 99), strict=True)) for _ in range(20)]
    (end,) = sketch.variables(1, 0, 2500)
    for job in jobs:
        order = sketch.sample(job, 15)
        for (start, duration), (following, _) in zip(order, [*order[1:], (end, 0)], strict=True):
            sketch.post("int_lin_le", (1, -1), (start, following), -duration)
    for tasks in zip(*jobs, strict=True):
        sketch.post("fzn_disjunctive_strict", *zip(*tasks, strict=True))
    sketch.search([start for job in jobs for start, _ in job], end, "smallest")


def resources(sketch: Sketch) -> None:
    starts, durations = sketch.variables(60, 0, 400), sketch.numbers(60, 1, 10)
    (end,) = sketch.variables(1, 0, 400)
    for start, duration in zip(starts, durations, strict=True):
        sketch.post("int_lin_le", (1, -1), (start, end), -duration)
    for _ in range(4):
        sketch.post("fzn_cumulative", starts, durations, sketch.numbers(60, 1, 10), 25)
    sketch.search(starts, end, "smallest")


def maxima(sketch: Sketch) -> None:
    xs, peaks = sketch.variables(60, 1, 60), sketch.variables(80, 1, 60)
    sketch.post("fzn_all_different_int", xs, strength="value")
    for peak in peaks:
        sketch.post("array_int_maximum", peak, tuple(sketch.sample(xs, 6)))
    sketch.search(xs, sketch.total([1] * 80, peaks))


SKETCHES: list[Callable[[Sketch], None]] = [
    *(clauses, sums, colouring, ruler, matching, products, circuit),
    *(elements, tables, automata, machines, resources, maxima),
]


def rate(write: Callable[[Sketch], None], options: dict[str, Any]) -> float:
    """Millions of units in a second of processor time, from the first pause on, which leaves out posting."""
    sketch = Sketch()
    write(sketch)
    solver = Solver(sketch.model, Options(preprocess=False, trees="off", **options), [])
    readings: list[tuple[float, float]] = []

    def read() -> None:
        readings.append((time.process_time(), float(solver.statistics()["work"])))
        if readings[-1][0] > readings[0][0] + SECONDS:
            raise TimeoutError

    solver.on_pause = read
    with suppress(TimeoutError):
        for _ in solver.solutions():
            pass
        sys.exit(f"the search of {write.__name__} ended too soon to be timed")
    return (readings[-1][1] - readings[0][1]) / (readings[-1][0] - readings[0][0]) / 1e6


def main() -> None:
    rates = []
    print(f"{'million units a second':24}" + "".join(f"{mode:>10}" for mode in MODES))
    for write in SKETCHES:
        if write.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            row = [rate(write, options) for options in MODES.values()]
            print(f"{write.__name__:24}" + "".join(f"{value:10.0f}" for value in row))
            rates += row
    print(f"least {min(rates):.0f}, median {median(rates):.0f}, greatest {max(rates):.0f}")
    conclude(Target("greatest rate over least", max(rates) / min(rates), 3.5))


if __name__ == "__main__":
    main()
