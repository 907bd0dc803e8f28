"""The LP of a float model against HiGHS: its optima, its points and rays, and each of its explanations."""

import random
from math import inf

import pytest

from fzn_pyprop.model.ranks import to_rank
from tests.support.drawing import assert_covered, seeds
from tests.support.float_programmes import Posted, Programme, random_programme


def outcome(cost):
    return "optimal" if abs(cost) < inf else "infeasible" if cost > 0 else "unbounded"


def check_optimum(programme, expected, *options, **changes):
    found = Posted(programme, *options, **changes).optimum()
    assert found == pytest.approx(expected, rel=1e-7, abs=2e-7)
    return outcome(found)


@pytest.mark.parametrize(("reals", "count"), [(3, 150), (12, 60), (80, 8)])
def test_linear_programmes(reals, count):
    programmes = [random_programme(seed, reals, free=seed % 4 / 4) for seed in seeds(count)]
    assert_covered(len({check_optimum(each, each.optimum()) for each in programmes}) >= 2 + (count > 8))


@pytest.mark.parametrize("is_whole", [False, True])
def test_mixed_programmes(is_whole):
    programmes = [random_programme(seed, 4, 3, free=seed % 4 / 4) for seed in seeds(50)]
    assert_covered(len({check_optimum(each, each.optimum(), is_whole) for each in programmes}) == 3)


def test_solves_that_run_out_of_work_go_on():
    for programme in [random_programme(seed, 60) for seed in seeds(4)]:
        check_optimum(programme, programme.optimum(), work_of_a_solve=1)


@pytest.mark.parametrize("cost_unit", [1e-6, 1, 1e9])
def test_the_units_do_not_matter(cost_unit):
    for seed in seeds(40):
        draw, plain = random.Random(seed), random_programme(seed, 7, seed % 3)
        units, row_units = ([10 ** draw.uniform(low, high) for _ in range(20)] for low, high in ((-3, 6), (-2, 4)))
        expected = plain.optimum() * cost_unit
        found = Posted(plain.scaled(units, row_units, cost_unit), seed % 2 == 0).optimum()
        assert found == pytest.approx(expected, rel=1e-7, abs=2e-7 + 1e-9 * cost_unit), seed


def check_dives(seed):
    draw, programme = random.Random(seed), random_programme(seed, 4, 4, free=seed % 3 / 5)
    posted = Posted(programme, True, followed=[4, 5])
    inspector, count, best = posted.inspector, 0, programme.optimum()
    if not posted.settle():
        assert best == inf
        return 0, 0
    root = posted.bounds()
    assert (root[-1][0] if programme.sign > 0 else -root[-1][1]) <= best + 1e-9
    for _ in range(4 * (abs(best) < inf)):
        first = inspector.trail_size()
        limit = posted.cost ^ 1, ">=", -to_rank(best + draw.choice([0.01, 0.5, 3]))
        decisions = [limit] * (inspector.position(limit) is None)
        for index in draw.sample(range(6), 6):
            value = draw.randint(0, 1) if index < 4 else to_rank(draw.uniform(-3, 3))
            decisions.append((posted.variables[index] ^ draw.randint(0, 1), ">=", value))
        is_consistent = True
        for var, _, value in decisions:
            if is_consistent and inspector.bounds(var)[0] < value <= inspector.bounds(var)[1]:
                inspector.decide((var, ">=", value))
                is_consistent = posted.settle()
        count += posted.check_explanations(root, first, is_consistent)
        inspector.backtrack(0)
    return posted.relaxation.conflicts, posted.relaxation.fixings


def test_explanations():
    assert_covered(all(map(sum, zip(*map(check_dives, seeds(40)), strict=True))))


def test_a_vertex_is_accurate_to_the_last_places():
    rows = [({0: 1, 1: 2}, -inf, 4, None), ({0: 3, 1: 1}, -inf, 6, None), ({0: 1, 2: 1}, 100.1, 100.1, None)]
    posted = Posted(Programme([(0, inf), (0, inf), (-inf, inf)], rows, [-1, -1, 0], sign=-1))
    assert posted.optimum() == pytest.approx(-2.8, rel=1e-15)
    assert posted.point == pytest.approx([1.6, 1.2, 98.5, 2.8], rel=1e-15)


@pytest.mark.parametrize(("bounds", "weight"), [((0, 10), 1e4), ((-inf, inf), 1e4), ((1e7, 1e9), 1), ((-1e9, 1e9), 1)])
def test_a_strict_cycle_is_refuted(bounds, weight):
    rows = [({at: weight, (at + 1) % 5: -weight}, -inf, -1e-6 * (at == 0), None) for at in range(5)]
    assert Posted(Programme([bounds] * 5, rows, [1, 0, 0, -2, 0]), margins={0: 1e-6}).optimum() == inf


@pytest.mark.parametrize("size", [1, 1e7, 1e12])
def test_rows_that_are_at_odds_only_by_rounding_have_a_point(size):
    rows = [({0: 1}, 0.1 * size, 0.1 * size, None), ({1: 3}, 3 * 0.2 * size, 3 * 0.2 * size, None)]
    rows.append(({0: 1, 1: 1}, -inf, 0.3 * size * (1 - 1e-15), None))
    assert Posted(Programme([(-inf, inf)] * 2, rows, [1, 1])).optimum() == pytest.approx(0.3 * size)


def test_an_optimum_beyond_the_artificial_bounds_is_found():
    rows = [({at: 1000, at + 1: -1}, 0, inf, None) for at in range(5)]
    assert Posted(Programme([(0, 2)] + [(0, inf)] * 5, rows, [0] * 5 + [-1])).optimum() == -2e15


def test_a_ray_comes_with_a_point_of_moderate_size():
    posted = Posted(Programme([(0, inf), (-inf, inf)], [({0: -0.9, 1: 1}, -inf, -5, None)], [2, -5.5]))
    assert posted.optimum() == -inf
    assert max(map(abs, posted.point)) < 100


def test_a_long_chain_of_free_columns_is_proved():
    rows = [({at: 0.5, at + 1: -1}, -1, -1, None) for at in range(70)]
    assert Posted(Programme([(0, 1)] + [(-inf, inf)] * 70, rows, [0] * 69 + [1, 1])).optimum() == pytest.approx(4)


def test_nothing_rests_on_an_integrality_tolerance():
    rows = [({0: -1e12, 1: 1}, -inf, 0, None), ({1: 1, 2: 1}, 0.01, inf, None)]
    assert Posted(Programme([(0, 1), (0, inf), (0, inf)], rows, [5, 0, 100], 1), True).optimum() == pytest.approx(1)
