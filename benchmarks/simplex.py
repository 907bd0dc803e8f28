"""The simplex beside HiGHS's dual simplex, from a cold start and on the same dives, in processor time.

A step of a dive fixes or frees a few columns, and solves again. Arguments choose families and sizes by name.
"""

import random
import sys
import time
from collections.abc import Callable
from math import isclose
from statistics import geometric_mean
from typing import NamedTuple

import highspy

from benchmarks.measuring import Target, conclude
from fzn_pyprop.lp.simplex.dual import OPTIMAL, Simplex

NONE = 1e300
MANY = 10**9
SIZES = {"small": (1, 3000), "medium": (10, 300), "large": (100, 100)}
"""A factor on the rows and columns, and the number of steps."""

Row = tuple[dict[int, int], float, float]
Step = list[tuple[int, int, int]]


class Programme(NamedTuple):
    """All columns are between 0 and 1."""

    costs: list[int]
    rows: list[Row]


class Run(NamedTuple):
    cold_seconds: float
    cold_pivots: int
    dive_seconds: float
    dive_pivots: int
    optima: list[float]


def cover(draw: random.Random, size: int) -> Programme:
    columns = range(100 * size)
    rows: list[Row] = [(dict.fromkeys(draw.sample(columns, 6), 1), 1, NONE) for _ in range(50 * size)]
    return Programme([draw.randint(1, 100) for _ in columns], rows)


def assignment(draw: random.Random, size: int) -> Programme:
    """Each job goes to one of three agents, who have capacities."""
    loads: list[dict[int, int]] = [{} for _ in range(12 * size)]
    rows: list[Row] = []
    for job in range(35 * size):
        rows.append((dict.fromkeys(range(3 * job, 3 * job + 3), 1), 1, 1))
        for choice, agent in enumerate(draw.sample(loads, 3)):
            agent[3 * job + choice] = draw.randint(5, 25)
    rows += [(load, -NONE, 10 + sum(load.values()) // 4) for load in loads]
    return Programme([draw.randint(10, 50) for _ in range(105 * size)], rows)


def facilities(draw: random.Random, size: int) -> Programme:
    """Each customer is served by one of four sites, if that is open."""
    sites = range(10 * size)
    costs = [draw.randint(100, 200) for _ in sites]
    rows: list[Row] = []
    for _ in range(15 * size):
        rows.append((dict.fromkeys(range(len(costs), len(costs) + 4), 1), 1, 1))
        for site in draw.sample(sites, 4):
            rows.append(({len(costs): 1, site: -1}, -NONE, 0))
            costs.append(draw.randint(1, 100))
    return Programme(costs, rows)


def knapsacks(draw: random.Random, size: int) -> Programme:
    """Dense: from 5 rows and 60 columns to 50 and 1,900."""
    columns = range(round(60 * size**0.75))
    weights = [{column: draw.randint(1, 1000) for column in columns} for _ in range(round(5 * size**0.5))]
    costs = [-sum(row[column] for row in weights) // len(weights) - draw.randint(1, 500) for column in columns]
    return Programme(costs, [(row, -NONE, sum(row.values()) // 4) for row in weights])


FAMILIES: list[Callable[[random.Random, int], Programme]] = [cover, assignment, facilities, knapsacks]


def load(programme: Programme) -> Simplex:
    simplex = Simplex()
    for cost in programme.costs:
        simplex.add_column(cost, 0, 1)
    for terms, low, high in programme.rows:
        simplex.add_terms(terms.items(), low, high)
    return simplex


def plan_dives(programme: Programme, count: int) -> list[Step]:
    """Fixes up to three columns, fractional ones first; frees the latest few after a failure, or when deep."""
    draw, simplex = random.Random(2), load(programme)
    columns = range(len(programme.costs))
    fixed: list[int] = []
    steps: list[Step] = []
    for _ in range(count):
        if simplex.solve(MANY, NONE) != OPTIMAL or len(fixed) > 30:
            step = [(fixed.pop(), 0, 1) for _ in range(min(len(fixed), draw.randint(1, 12)))]
        else:
            open_columns = [column for column in columns if 1e-6 < simplex.value(column) < 1 - 1e-6]
            open_columns = open_columns or [column for column in columns if column not in fixed]
            chosen = draw.sample(open_columns, min(len(open_columns), draw.randint(1, 3)))
            step = [(column, value, value) for column in chosen for value in [draw.randint(0, 1)]]
            fixed += chosen
        for change in step:
            simplex.set_bounds(*change)
        steps.append(step)
    return steps


def run_own(programme: Programme, steps: list[Step]) -> tuple[Run, float]:
    """Also gives the millions of units of work in a second."""
    simplex = load(programme)
    loading_work, started = simplex.work, time.process_time()
    simplex.solve(MANY, NONE)
    cold_pivots, solved = simplex.pivots, time.process_time()
    optima = [simplex.objective()]
    for step in steps:
        for column, low, high in step:
            simplex.set_bounds(column, low, high)
        optima.append(simplex.objective() if simplex.solve(MANY, NONE) == OPTIMAL else NONE)
    ended = time.process_time()
    rate = (simplex.work - loading_work) / (ended - started) / 1e6
    return Run(solved - started, cold_pivots, ended - solved, simplex.pivots - cold_pivots, optima), rate


def run_highs(programme: Programme, steps: list[Step]) -> Run:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("threads", 1)
    for cost in programme.costs:
        highs.addCol(cost, 0, 1, 0, [], [])
    for terms, low, high in programme.rows:
        highs.addRow(low, high, len(terms), list(terms), list(terms.values()))
    seconds, pivots, optima = [], [], []
    for step in [[], *steps]:
        started = time.process_time()
        for column, low, high in step:
            highs.changeColBounds(column, low, high)
        highs.run()
        seconds.append(time.process_time() - started)
        pivots.append(highs.getInfo().simplex_iteration_count)
        optima.append(
            highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else NONE
        )
    return Run(seconds[0], pivots[0], sum(seconds[1:]), sum(pivots[1:]), optima)


def main() -> None:
    families = [family for family in FAMILIES if family.__name__ in sys.argv] or FAMILIES
    sizes = [size for name, size in SIZES.items() if name in sys.argv] or list(SIZES.values())
    cold_ratios, dive_ratios, rates = [], [], []
    print("Each pair is pyprop / HiGHS.")
    print(f"{'':26}{'cold ms':>18}{'cold pivots':>16}{'step µs':>18}{'step pivots':>16}{'M work/s':>10}")
    for size, count in sizes:
        for family in families:
            programme = family(random.Random(1), size)
            steps = plan_dives(programme, count)
            (own, rate), peer = run_own(programme, steps), run_highs(programme, steps)
            if not all(isclose(a, b, rel_tol=1e-7, abs_tol=2e-3) for a, b in zip(own.optima, peer.optima, strict=True)):
                sys.exit(f"the optima of {family.__name__} differ")
            print(
                f"{family.__name__:11}{len(programme.rows):6} x {len(programme.costs):<6}"
                f"{own.cold_seconds * 1e3:9.2f} /{peer.cold_seconds * 1e3:7.1f}"
                f"{own.cold_pivots:8} /{peer.cold_pivots:6}"
                f"{own.dive_seconds / count * 1e6:9.1f} /{peer.dive_seconds / count * 1e6:7.0f}"
                f"{own.dive_pivots / count:8.1f} /{peer.dive_pivots / count:6.1f}{rate:10.0f}"
            )
            cold_ratios.append(own.cold_seconds / peer.cold_seconds)
            dive_ratios.append(own.dive_seconds / peer.dive_seconds)
            rates.append(rate)
    conclude(
        Target("time of a cold start over HiGHS's, geometric mean", geometric_mean(cold_ratios), 1),
        Target("time of a step over HiGHS's, geometric mean", geometric_mean(dive_ratios), 0.4),
        Target("greatest rate of work over least", max(rates) / min(rates), 2),
    )


if __name__ == "__main__":
    main()
