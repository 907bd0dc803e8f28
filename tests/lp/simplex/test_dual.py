from collections import Counter
from math import isfinite

import pytest

from fzn_pyprop.lp.simplex.dual import CUT_OFF, INFEASIBLE, OPTIMAL, UNFINISHED
from tests.support.drawing import assert_covered, seeds
from tests.support.programmes import MANY, NONE, Drawing, Programme

KINDS = ["plain", "degenerate", "dependent", "big-M", "heavy", "huge"]


def solved(kind, count, size=12):
    for seed in seeds(count):
        drawing = Drawing(seed)
        programme = drawing.programme(kind, size)
        if programme.check() == OPTIMAL:
            yield drawing, programme


@pytest.mark.parametrize("kind", KINDS)
def test_answers_agree_with_highs(kind):
    statuses = Counter(Drawing(seed).programme(kind).check(with_highs=True) for seed in seeds(60))
    assert_covered(statuses[OPTIMAL] and statuses[INFEASIBLE])


@pytest.mark.parametrize("kind", KINDS)
def test_larger_programmes(kind):
    pivots = [programme.simplex.pivots for _, programme in solved(kind, 8, size=150)]
    assert_covered(max(pivots, default=0) > 30)


@pytest.mark.parametrize("kind", KINDS)
def test_dives(kind):
    statuses = Counter()
    for drawing, programme in solved(kind, 10):
        for _ in range(40):
            drawing.change_bounds(programme)
            statuses[programme.check()] += 1
    assert_covered(statuses[OPTIMAL] and statuses[INFEASIBLE])


@pytest.mark.parametrize("kind", KINDS)
def test_rows_come_and_go(kind):
    for drawing, programme in solved(kind, 10):
        simplex, lasting = programme.simplex, len(programme.rows)
        for _ in range(15):
            for _ in range(drawing.randint(0, 3)):
                drawing.add_row(programme)
            drawing.change_bounds(programme)
            status = programme.check()
            values, pivots = programme.values(), simplex.pivots
            rows = range(lasting, len(programme.rows))
            programme.remove({row for row in rows if simplex.slack_is_basic(row) and drawing.random() < 0.5})
            assert programme.values() == values
            if status == OPTIMAL and kind == "plain":
                assert (programme.check(), simplex.pivots) == (OPTIMAL, pivots)


def test_removing_tight_rows_leaves_too_many_basic_columns_and_is_repaired():
    for drawing, programme in solved("dependent", 40):
        programme.remove({row for row in range(len(programme.rows)) if drawing.random() < 0.4})
        assert programme.check() == OPTIMAL


def test_reduced_costs_of_columns_that_were_long_fixed():
    for drawing, programme in solved("plain", 10, size=30):
        for _ in range(150):
            drawing.change_bounds(programme)
            status = programme.simplex.solve(MANY, NONE)
        if status == OPTIMAL:
            weights = programme.combination(programme.simplex.multipliers())
            for column, cost in enumerate(programme.costs):
                assert programme.simplex.reduced_cost(column) == pytest.approx(cost - weights[column], abs=1e-5)
        for column, bounds in enumerate(programme.root):
            programme.set_bounds(column, *bounds)
        assert programme.check() == OPTIMAL


def test_a_pivot_limit_holds_and_each_stop_gives_a_bound():
    for seed in seeds(30):
        programme = Drawing(seed).programme("plain")
        simplex, optimum = programme.simplex, programme.optimum_by_highs()
        while True:
            before = simplex.pivots
            if simplex.solve(1, NONE) != UNFINISHED:
                break
            assert simplex.pivots == before + 1
            assert float(programme.proved_bound(programme.costs)) == pytest.approx(simplex.objective(), abs=1e-4)
            assert optimum is None or simplex.objective() <= optimum + 1e-4
        programme.check(with_highs=True)


def test_a_cutoff_is_reported_only_with_duals_that_pass_it():
    for seed in seeds(40):
        programme = Drawing(seed).programme("plain")
        if (optimum := programme.optimum_by_highs()) is not None:
            assert programme.simplex.solve(MANY, optimum - 3) == CUT_OFF
            assert programme.proved_bound(programme.costs) > optimum - 3 - 1e-6
            assert programme.simplex.solve(MANY, optimum + 0.01) == OPTIMAL
            assert programme.simplex.solve(MANY, optimum - 0.01) == CUT_OFF


@pytest.mark.parametrize("kind", ["plain", "heavy"])
def test_tableau_rows(kind):
    for drawing, programme in solved(kind, 15):
        drawing.add_row(programme)
        basic = [column for column in range(len(programme.costs)) if programme.simplex.is_basic(column)]
        for column in basic:
            weights = programme.combination(programme.simplex.tableau_row(column))
            assert all(abs(weights[other] - (other == column)) < 1e-7 for other in basic)


def state_of(programme):
    simplex, columns = programme.simplex, range(len(programme.costs))
    basis = [*map(simplex.is_basic, columns), *map(simplex.slack_is_basic, range(len(programme.rows)))]
    return programme.values(), [*map(simplex.reduced_cost, columns)], simplex.multipliers(), basis, simplex.objective()


@pytest.mark.parametrize("kind", KINDS)
def test_trying_bounds_foretells_the_solve_and_changes_nothing(kind):
    for drawing, programme in solved(kind, 12):
        simplex = programme.simplex
        for _ in range(12):
            column = drawing.randrange(len(programme.costs))
            bounds, before = drawing.narrower(programme, column), state_of(programme)
            early, reached = (simplex.try_bounds(column, *bounds, pivots, NONE) for pivots in (1, MANY))
            assert state_of(programme) == before
            programme.set_bounds(column, *bounds)
            expected = simplex.objective() if programme.check() == OPTIMAL else 1e300
            assert reached == pytest.approx(expected, rel=1e-4, abs=0.1)
            assert early <= reached + 0.1 + 1e-4 * abs(reached)
            programme.set_bounds(column, *programme.root[column])
            assert programme.check() == OPTIMAL


@pytest.mark.parametrize("huge", [2**44, 2**63])
def test_columns_without_cost_stay_near_zero(huge):
    programme = Programme([-1, 0, 0, 0, 0], [(-huge, huge), (0, huge), (-huge, huge), (-huge, -3), (2, huge)])
    programme.add({0: 1, 1: -1}, high=0)
    programme.add({0: 3}, high=16)
    assert programme.check() == OPTIMAL
    assert programme.values() == pytest.approx([16 / 3, 16 / 3, 0, -3, 2], abs=1e-12)


def test_an_optimum_at_a_huge_bound():
    programme = Programme([-1, 0], [(0, 2**44), (0, 2**44)])
    programme.add({0: 1, 1: -1}, high=0)
    assert programme.check() == OPTIMAL
    assert programme.simplex.objective() == -(2**44)


def test_a_call_with_nothing_to_do_costs_next_to_nothing():
    programme = Programme([1] * 2000, [(0, 1)] * 2000)
    for column in range(1999):
        programme.add({column: 1, column + 1: 1}, low=1)
    assert programme.check() == OPTIMAL
    work = programme.simplex.work
    assert programme.simplex.solve(MANY, NONE) == OPTIMAL
    assert programme.simplex.work - work <= 2


def test_many_columns_without_cost_flip_at_once():
    programme = Programme([0] * 2000, [(0, 1)] * 2000)
    programme.add(dict.fromkeys(range(2000), 1), low=1500)
    assert programme.check() == OPTIMAL
    assert programme.simplex.pivots < 5


def ill_conditioned(drawing):
    """Rows that differ only in their last digits, or a chain whose weights multiply up to more than a float holds."""
    count = drawing.randint(3, 70)
    bounds = [drawing.choice([(0, 1), (-9, 9), (-(2**63), 2**63)]) for _ in range(count)]
    programme = Programme([drawing.randint(-9, 9) for _ in range(count)], bounds)
    size = 10 ** drawing.choice([6, 9, 12, 15])
    if drawing.random() < 0.5:
        for column in range(count - 1):
            programme.add({column: size, column + 1: -drawing.randint(1, 3)}, 0, drawing.choice([0, 1, NONE]))
    else:
        weights = [size * drawing.randint(1, 9) for _ in range(count)]
        for _ in range(count):
            terms = {column: weight + drawing.randint(-2, 2) for column, weight in enumerate(weights)}
            programme.add(terms, -drawing.randint(0, 1), drawing.randint(0, 1))
    return programme


def test_ill_conditioned_programmes_end_with_finite_numbers():
    for seed in seeds(30):
        drawing = Drawing(seed)
        programme = ill_conditioned(drawing)
        simplex, columns = programme.simplex, range(len(programme.costs))
        for _ in range(10):
            simplex.solve(MANY, NONE)
            numbers = [simplex.objective(), *programme.values(), *map(simplex.reduced_cost, columns)]
            numbers += [*simplex.multipliers().values(), simplex.try_bounds(drawing.choice(columns), 1, 1, MANY, NONE)]
            assert all(map(isfinite, numbers))
            column = drawing.choice(columns)
            programme.set_bounds(column, *drawing.choice([(0, 0), (0, 1), programme.root[column]]))
