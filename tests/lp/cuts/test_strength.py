"""Each family finds the inequalities that the textbooks promise."""

import itertools
import random

import pytest

from fzn_pyprop.lp.cuts.separation import FAMILIES
from fzn_pyprop.lp.formulation import RouteArc, RouteGraph
from tests.support.cutting import CuttingLoop, holds


def found(loop, values):
    return [(dict(terms), high) for terms, _, high in loop.cuts_at(values)]


def packing(edges):
    return [([(one, 1), (other, 1)], None, 1) for one, other in edges]


def test_a_clique_takes_in_literals_that_are_zero():
    loop = CuttingLoop([(0, 1, 0)] * 5, packing(itertools.combinations(range(4), 2)), ["cliques"])
    assert found(loop, [0.5, 0.5, 0.5, 0, 0.5]) == [({0: 1, 1: 1, 2: 1, 3: 1}, 1)]


def test_a_closed_site_serves_nobody():
    loop = CuttingLoop([(0, 1, 0)] * 4, [([(0, 3), (1, 4), (2, 5), (3, -12)], None, 0)], ["cliques"])
    assert found(loop, [1, 0, 0, 0.25]) == [({0: 1, 3: -1}, 0)]


def test_an_implied_bound_joins_what_both_values_imply_through_a_clause():
    output, on, positive = range(3)
    rows = [
        ([(output, 1), (positive, -300)], None, 0),
        ([(positive, 1), (on, -1)], None, 0),
        ([(output, 1), (on, 100)], None, 300),
    ]
    loop = CuttingLoop([(0, 300, 0), (0, 1, 0), (0, 1, 0)], rows, ["implied bounds"])
    assert found(loop, [150, 0.5, 0.5]) in ([({output: 1, switch: -200}, 0)] for switch in (on, positive))


def test_a_cover_is_lifted_to_a_facet():
    row = (list(enumerate([11, 6, 6, 5, 5, 4, 1])), None, 19)
    loop = CuttingLoop([(0, 1, 0)] * 7, [row], ["covers"])
    assert found(loop, [0, 0, 0.95, 0.95, 0.95, 0.95, 0]) == [({0: 2, 1: 1, 2: 1, 3: 1, 4: 1, 5: 1}, 3)]


@pytest.mark.parametrize(("family", "first_switch", "limit"), [("covers", -40, 30), ("rounding", -30, 40)])
def test_a_flow_cover(family, first_switch, limit):
    rows = [([(0, 1), (1, 1)], None, 100), ([(0, 1), (2, -70)], None, 0), ([(1, 1), (3, -60)], None, 0)]
    loop = CuttingLoop([(0, 70, 0), (0, 60, 0), (0, 1, 0), (0, 1, 0)], rows, [family])
    assert ({0: 1, 1: 1, 2: first_switch, 3: -30}, limit) in found(loop, [70, 30, 1, 0.5])


def test_rounding_treats_a_wide_column_as_continuous():
    loop = CuttingLoop([(0, 9, 0), (0, 10**9, 0)], [([(0, 100), (1, 1)], 230, None)], ["rounding"])
    assert found(loop, [2.3, 0]) == [({0: -30, 1: -1}, -90)]


@pytest.mark.parametrize("seed", range(5))
def test_paths_close_the_gap_of_lot_sizing(seed):
    rng, weeks = random.Random(seed), 10
    demands, set_ups = [rng.randint(10, 90) for _ in range(weeks)], [rng.randint(200, 500) for _ in range(weeks)]
    columns = [(0, 1000, 0)] * weeks + [(0, 1000, 2)] * weeks + [(0, 1, cost) for cost in set_ups]
    rows = []
    for week, demand in enumerate(demands):
        rows.append(([(week, 1), (weeks + week, -1)] + [(weeks + week - 1, 1)] * (week > 0), demand, demand))
        rows.append(([(week, 1), (2 * weeks + week, -1000)], None, 0))
    least = [0]
    for end in range(1, weeks + 1):
        holding = [sum(2 * (week - start) * demands[week] for week in range(start, end)) for start in range(end)]
        least.append(min(least[start] + set_ups[start] + holding[start] for start in range(end)))
    assert CuttingLoop(columns, rows, ["paths"]).final_bound() == pytest.approx(least[-1], abs=0.1)


def test_gomory_cuts_solve_a_small_programme():
    rows = [([(0, 7), (1, -2)], None, 14), ([(0, 2), (1, -2)], None, 3)]
    assert CuttingLoop([(0, 50, -4), (0, 3, 1)], rows, ["gomory"]).final_bound() == pytest.approx(-7, abs=1e-3)


def test_gomory_cuts_need_no_bounds():
    rows = [([(0, 3), (1, 2)], None, 6), ([(0, -3), (1, 2)], None, 0)]
    columns = [(-(2**44), 2**44, 0), (-(2**44), 2**44, -1)]
    assert CuttingLoop(columns, rows, ["gomory"]).final_bound() == pytest.approx(-1, abs=1e-3)


def test_gomory_cuts_close_an_odd_cycle():
    loop = CuttingLoop([(0, 1, -1)] * 7, packing((node, (node + 1) % 7) for node in range(7)), ["gomory"])
    assert loop.final_bound(rounds=1) == pytest.approx(-3, abs=1e-3)


def complete_route(size, families):
    pairs = list(itertools.permutations(range(size), 2))
    graph = RouteGraph(size, [RouteArc(*pair, column, False) for column, pair in enumerate(pairs)])
    return pairs, CuttingLoop([(0, 1, 0)] * len(pairs), [], families, [graph])


def test_a_subtour_is_written_on_its_smaller_side():
    pairs, loop = complete_route(12, ["subtours"])
    successors = [1, 2, 3, 4, 5, 6, 7, 8, 0, 10, 11, 9]
    inner = {column: 1 for column, pair in enumerate(pairs) if min(pair) >= 9}
    cuts = found(loop, [float(successors[tail] == head) for tail, head in pairs])
    assert cuts and all(cut == (inner, 2) for cut in cuts)


def test_a_blossom_parts_two_triangles_and_keeps_every_tour():
    pairs, loop = complete_route(6, ["subtours", "blossoms"])
    values = [0.25 if tail // 3 == head // 3 else 0.5 * (tail % 3 == head % 3) for tail, head in pairs]
    cuts = loop.cuts_at(values)
    assert [(len(terms), high) for terms, _, high in cuts] == [(12, 4), (12, 4)]
    for tour in itertools.permutations(range(6)):
        taken = [int(tour.index(head) == (tour.index(tail) + 1) % 6) for tail, head in pairs]
        assert all(holds(cut, taken) for cut in cuts)


def test_work_grows_only_as_the_programme_does():
    def work(size):
        rng = random.Random(size)
        rows = [([(column, rng.randint(1, 9)) for column in rng.sample(range(size), 6)], None, 11) for _ in range(size)]
        rows += [([(column, 1) for column in range(first, size, 3)], None, size // 12) for first in range(3)]
        loop = CuttingLoop([(0, rng.choice([1, 5]), -1) for _ in range(size)], rows, set(FAMILIES) - {"gomory"})
        loop.cuts_at([rng.random() / 2 for _ in range(size)])
        return loop.separation.work

    assert work(8000) < 12 * work(1000)
