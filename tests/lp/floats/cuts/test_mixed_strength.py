"""Each family closes the gap of a model that it is meant for, and cuts that are unfit are refused."""

import math
import random

import pytest

from fzn_pyprop.model.tolerances import optimality_gap
from fzn_pyprop.parameters import Parameters
from tests.support.drawing import seeds
from tests.support.mixed_cutting import MixedCuttingLoop

FAMILIES = Parameters().mixed_cuts
INF = math.inf
SLACK = 1e-10


def lot_sizing(rng, periods):
    """The columns and rows, and the optimum by dynamic programming. Each period has a lot, a stock and a setup."""
    demands, setups = ([rng.uniform(low, high) for _ in range(periods)] for low, high in ((20, 90), (150, 400)))
    columns, rows, best = [], [], [0]
    for period, demand in enumerate(demands):
        lot, stock, setup = range(3 * period, 3 * period + 3)
        columns += [(0, INF, False, 0), (0, INF, False, 1), (0, 1, True, setups[period])]
        rows.append(([(lot, 1), (stock, -1), *([(stock - 3, 1)] if period else [])], demand, demand, SLACK))
        rows.append(([(lot, 1), (setup, -5000)], -INF, 0, SLACK))
        held = [sum(wait * due for wait, due in enumerate(demands[start : period + 1])) for start in range(period + 1)]
        best.append(min(map(sum, zip(best, setups, held, strict=False))))
    return columns, rows, best[-1]


def test_paths_solve_lot_sizing_and_their_slack_leaves_the_gap_closed():
    for seed in seeds(5):
        columns, rows, optimum = lot_sizing(random.Random(seed), 12)
        loop = MixedCuttingLoop(columns, rows, ("paths",))
        assert loop.final_bound() == pytest.approx(optimum, rel=1e-6)
        loss = sum(abs(dual) * loop.active.read(row)[3] for row, dual in loop.simplex.multipliers().items())
        assert 0 < loss < 0.1 * optimality_gap(optimum, True)


def test_a_remainder_is_bought_or_takes_a_whole_batch():
    columns = [(0, INF, False, 3), (-INF, INF, True, 2.5)]
    loop = MixedCuttingLoop(columns, [([(0, 1), (1, 2.5)], 10.3, INF, SLACK)], ("rounding",))
    assert loop.final_bound() == pytest.approx(4 * 2.5 + 3 * 0.3)


def test_rounding_finds_a_flow_cover():
    columns = [(0, INF, False, -1)] * 2 + [(0, 1, True, 2)] * 2
    rows = [([(0, 1), (1, 1)], -INF, 10.5, SLACK), *(([(arc, 1), (arc + 2, -6.2)], -INF, 0, SLACK) for arc in (0, 1))]
    assert MixedCuttingLoop(columns, rows, ("rounding",)).final_bound() == pytest.approx(4 - 10.5)


def test_a_shared_capacity_gives_each_flow_an_indicator():
    columns = [(2.5, 2.5, False, 0), (0, INF, False, 0), (0, 1.5, False, 1), (0, 1, True, 10), (0, INF, False, 4)]
    rows = [([(0, 1), (1, 1), (2, 1), (3, -1e3)], -INF, 2.5, SLACK), ([(1, 1), (4, 1)], 3.5, INF, SLACK)]
    assert MixedCuttingLoop(columns, rows, ("paths",)).final_bound() == pytest.approx(10)


@pytest.mark.parametrize(
    ("weights", "slack", "is_cut"),
    [([1], SLACK, True), ([1], 1e-5, False), ([1] * 80, SLACK, False), ([1, 1e-9], SLACK, False)],
    ids=["fit", "loose", "dense", "tiny weight"],
)
def test_unfit_cuts_are_refused(weights, slack, is_cut):
    columns = [(0, 9, True, 1)] + [(0, INF, False, 3)] * len(weights)
    loop = MixedCuttingLoop(columns, [(list(enumerate([1, *weights])), 4.3, INF, slack)], FAMILIES)
    assert bool(loop.cut()) == is_cut


def test_a_tiny_weight_moves_to_the_limit():
    columns = [(0, 9, True, 1), (0, INF, False, 3), (0, 1000, False, 3)]
    loop = MixedCuttingLoop(columns, [([(0, 1), (1, 1), (2, 1e-9)], 4.3, INF, SLACK)], ("rounding",))
    [(terms, _, high, *_)] = loop.cut()
    assert dict(terms) == pytest.approx({0: -0.3, 1: -1})
    assert high == pytest.approx(-1.5 + 1e-6, abs=1e-12)
