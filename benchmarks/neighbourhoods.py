"""The cost that free search reaches with a fixed amount of work, with and without each part of its neighbourhoods.

Work is counted, so the figures hardly depend on the machine.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from statistics import geometric_mean

from benchmarks.measuring import Target, conclude
from benchmarks.work import Sketch
from fzn_pyprop.model.problem import Output, Var
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver

WORK = 200_000_000
WITHOUT: dict[str, dict[str, object]] = {
    "all parts": {},
    "no structure": {"lns_reads_structure": False},
    "no regions": {"lns_most_fraction_in_a_region": 0},
    "no rounds": {"lns_tries_before_rounds": 10**9},
}


def project(sketch: Sketch, size: int = 120) -> None:
    """The weighted starts of tasks on three resources."""
    starts, durations = sketch.variables(size, 0, 10 * size), sketch.numbers(size, 1, 10)
    for _ in range(3):
        sketch.post("fzn_cumulative", starts, durations, sketch.numbers(size, 0, 6), 14)
    for _ in range(size):
        first, second = sorted(sketch.sample(range(size), 2))
        sketch.post("int_lin_le", (1, -1), (starts[first], starts[second]), -durations[first])
    sketch.search(starts, sketch.total(sketch.numbers(size, 1, 9), starts, high=10**7), "smallest")


def job_shop(sketch: Sketch, jobs: int = 20, machines: int = 15) -> None:
    starts, durations = sketch.variables(jobs * machines, 0, 20_000), sketch.numbers(jobs * machines, 1, 99)
    (end,) = sketch.variables(1, 0, 20_000)
    for job in range(jobs):
        order = sketch.sample(range(job * machines, (job + 1) * machines), machines)
        for task, (first, second) in zip(order, pairwise([*[starts[task] for task in order], end]), strict=True):
            sketch.post("int_lin_le", (1, -1), (first, second), -durations[task])
    for machine in range(machines):
        sketch.post("fzn_disjunctive_strict", starts[machine::machines], durations[machine::machines])
    sketch.search(starts, end, "smallest")


def tour(sketch: Sketch, size: int = 80) -> None:
    """With a clock that no place may read too late, which keeps the tour from being a plain one."""
    places = [sketch.numbers(2, 0, 300) for _ in range(size)]
    successors, lengths = sketch.variables(size, 1, size), sketch.variables(size, 0, 500)
    times, later = sketch.variables(size, 0, 15_000), sketch.variables(size, 0, 15_000)
    sketch.post("pyprop_circuit", successors, 1)
    for node, place in enumerate(places):
        row = tuple(round(math.dist(place, other)) for other in places)
        sketch.post("array_int_element", successors[node], row, lengths[node])
        sketch.post("array_var_int_element", successors[node], (15_000, *times[1:]), later[node])
        sketch.post("int_lin_le", (1, 1, -1), (times[node], lengths[node], later[node]), 0)
    sketch.search(successors + times, sketch.total((1,) * size, lengths))


def shelves(sketch: Sketch, size: int = 50) -> None:
    """Heavy boxes are to lie low."""
    xs, ys = sketch.variables(size, 0, 20), sketch.variables(size, 0, 300)
    sketch.post("fzn_diffn", xs, ys, sketch.numbers(size, 2, 9), sketch.numbers(size, 2, 9))
    sketch.search(ys + xs, sketch.total(sketch.numbers(size, 1, 9), ys), "smallest")


def grid(sketch: Sketch, side: int = 50) -> None:
    """Neighbouring cells are to differ by given amounts."""
    cells = sketch.variables(side * side, 0, 6)
    errors: list[Var] = []
    for cell in range(side * side):
        for other in [cell + 1] * (cell % side < side - 1) + [cell + side] * (cell + side < side * side):
            errors += sketch.variables(1, 0, 1, True)
            sketch.post("int_lin_ne", (1, -1), (cells[cell], cells[other]), sketch.randint(-2, 2), control=errors[-1])
    sketch.model.outputs.append(Output("cells", cells, False, [(1, side)] * 2))
    sketch.search(cells, sketch.total(sketch.numbers(len(errors), 1, 9), errors), "input_order")


def cost_reached(write: Callable[[Sketch], None], changes: dict[str, object]) -> float:
    write(sketch := Sketch())
    # Local search would hide the differences on the models that suit it.
    parameters = Parameters(work_before_local_search=WORK, **changes)
    solver = Solver(sketch.model, Options(free=True, parameters=parameters), [])

    def stop_if_due() -> None:
        if int(solver.statistics()["work"]) > WORK:
            raise TimeoutError

    solver.on_pause = stop_if_due
    with suppress(TimeoutError):
        solver.count()
    assert solver.objective is not None
    return solver.objective


def main() -> None:
    print(f"{'':10}", *[f"{name:>13}" for name in WITHOUT])
    rows = []
    for write in (project, job_shop, tour, shelves, grid):
        rows.append([cost_reached(write, changes) for changes in WITHOUT.values()])
        print(f"{write.__name__:10}", *[f"{cost:13}" for cost in rows[-1]], flush=True)
    ratio = geometric_mean([row[0] / row[1] for row in rows])
    conclude(Target("cost with structure, over that without", ratio, 1))


if __name__ == "__main__":
    main()
