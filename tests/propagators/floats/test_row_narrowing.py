"""The propagators of rows and choices: their explanations in exact arithmetic, their strength, and creep."""

from fractions import Fraction
from itertools import pairwise
from math import inf, sqrt
from random import Random

import pytest

from fzn_pyprop.model.ranks import to_float
from tests.support.drawing import assert_covered, seeds
from tests.support.intervals import REAL, TRUE, Bench, draw_number, draw_within

WIDE = (1e9, 1e18, 1e300, inf)
FEW_MOVES = {"float_most_moves": 4, "float_fine_moves": 2, "float_precedence_moves": 4}


def draw_bench(random, is_nasty, **parameters):
    """Also returns a point that satisfies all the rows without a guard."""
    bench, point = Bench(**parameters), []
    for _ in range(random.randint(2, 8)):
        way = random.random()
        if way < 0.6:
            low, high = (side * (random.choice(WIDE) if random.random() < 0.2 else 9.3) for side in (-1, 1))
            bench.real(random.choice((0, low)), high)
            point.append(draw_within(random, 0, high) if is_nasty else random.uniform(0, 9))
        else:
            bench.binary() if way < 0.8 else bench.integer(-5, 2**62 if is_nasty and way < 0.85 else 7)
            point.append(random.randint(0, 1))

    def draw_row(columns):
        weights = [random.choice((1, -1, random.uniform(-3, 3))) for _ in columns]
        weights = [(is_nasty and draw_number(random)) or weight for weight in weights]
        terms = list(zip(columns, weights, strict=True))
        value = sum(Fraction(weight) * Fraction(point[column]) for column, weight in terms)
        if abs(value) > 1e308:
            return terms, *((1e308, inf) if value > 0 else (-inf, -1e308))
        below, above = random.choice([(0, 0), (inf, 0), (0, inf), (inf, 2.5), (2.5, inf), (1, 1)])
        return terms, float(value) - below, float(value) + above

    def draw_guard():
        return random.choice((TRUE, bench.context.new_literal()))

    for _ in range(random.randint(1, 3)):
        bench.row(*draw_row(random.sample(range(len(point)), random.randint(1, len(point)))), draw_guard())
    if random.random() < 0.5:
        others = [random.sample(range(1, len(point)), min(random.randint(0, 2), len(point) - 1)) for _ in range(3)]
        bench.choice([draw_row([0, *columns]) for columns in others], draw_guard())
    return bench, point


def is_refuted(bench, box):
    guards = [bench.system.rows.read(index)[5] for index in range(len(bench.system.rows))]
    if any(bench.is_true(guard, box) and bench.cannot_hold(index, box) for index, guard in enumerate(guards)):
        return True
    choices = [rows for guard, rows in bench.choices if bench.is_true(guard, box)]
    return any(all(bench.is_true(guards[i] ^ 1, box) or bench.cannot_hold(i, box) for i in rows) for rows in choices)


@pytest.mark.parametrize("is_nasty", [False, True])
def test_every_explanation_holds_exactly(is_nasty):
    explained = 0
    for seed in seeds(70):
        random = Random(seed)
        # Without the accelerator, whose explanations of cycles take several rows.
        bench, point = draw_bench(random, is_nasty, creep_first_poll=2**62, **FEW_MOVES)
        assert bench.post(), seed
        assert all(bench.bounds(at)[0] <= value <= bench.bounds(at)[1] for at, value in enumerate(point)), seed
        for _, boxes in bench.search(random, 12):
            for box in boxes:
                assert is_refuted(bench, box), (seed, box)
                explained += 1
    assert_covered(explained > 300)


def test_a_fixpoint_leaves_no_large_narrowing_undone():
    for seed in seeds(60):
        random, bench = Random(seed), Bench()
        columns = [bench.real(-random.choice((5, 5, 5, *WIDE[:2], inf)), random.choice((5, 5, 1e18))) for _ in range(4)]
        columns = random.sample([*columns, bench.binary(), bench.binary(), bench.integer(-9, 9)], random.randint(2, 7))
        terms, guard = [(column, random.uniform(-3, 3)) for column in columns], bench.context.new_literal()
        bench.row(terms, -inf, 1.5, guard)
        assert bench.post() and (random.random() < 0.3 or bench.assume(guard))
        for is_consistent, _ in bench.search(random, 15):
            if is_consistent and bench.inspector.truth(guard) >= 0:
                check_strength(bench, terms, 1.5, bench.inspector.truth(guard) > 0)


def check_strength(bench, terms, limit, is_in_force):
    leasts = {column: weight * bench.bounds(column)[weight < 0] for column, weight in terms}
    if any(1e298 < abs(bound) < inf for column, _ in terms for bound in bench.bounds(column)):
        return
    assert sum(leasts.values()) <= limit + 1e-9 * (1 + sum(map(abs, leasts.values())))
    for column, weight in terms if is_in_force else ():
        others = [least for other, least in leasts.items() if other != column]
        low, high = sorted(weight * bound for bound in bench.bounds(column))
        step = 0.0101 * min(high - low, abs(high)) if bench.system.column(column)[2] == REAL and high < inf else 0
        assert high - step <= limit - sum(others) + 1e-9 * (1 + sum(map(abs, others)))


@pytest.mark.parametrize("length", [1, 3, 30])
@pytest.mark.parametrize("wide", WIDE)
def test_a_huge_bound_does_not_blur_the_others(length, wide):
    bench = Bench()
    total, parts = bench.real(-wide, wide), [bench.real(-wide, 1) for _ in range(length)]
    bench.row([(total, -1), *[(part, 1) for part in parts]], high=0)
    assert bench.post() and all(bench.restrict(part, 0.1) for part in parts)
    assert bench.bounds(total)[0] == pytest.approx(0.1 * length, rel=0.02)
    assert not bench.restrict(total, high=0.1 * length - 1e-8)


def test_small_changes_do_not_make_a_long_row_be_read_again():
    bench = Bench()
    columns = [bench.real(0, inf) for _ in range(1000)]
    bench.row([(column, 1 + column / 1000) for column in columns], high=1000)
    assert bench.post()
    before = bench.engine.store.work
    assert all(bench.restrict(column, 0.001) for column in columns)
    assert bench.engine.store.work - before < 20 * len(columns)


def test_an_explanation_asks_for_no_more_than_it_needs():
    bench = Bench()
    x, y, idle, guard = bench.real(0, 100), bench.real(0, 100), bench.real(0, 1), bench.context.new_literal()
    bench.row([(x, 1), (idle, 1), (y, -1)], high=-2.5, guard=guard)
    assert bench.post() and bench.restrict(idle, 0.5) and bench.restrict(y, high=20) and bench.restrict(x, 70)
    ((_, _, reason),) = bench.inspector.inferences(0)
    assert sorted(to_float(rank) for _, _, rank in reason) == pytest.approx([-20, 17.5], abs=0.2)


def test_a_choice_gives_its_hull():
    bench = Bench()
    greatest, columns = bench.real(), [bench.real(0, high) for high in (3, 5, 4)]
    selectors = bench.choice([([(greatest, 1), (column, -1)], -inf, 0) for column in columns])
    gapped = bench.real(-10, 10)
    bench.choice([([(gapped, 1)], low, low + 1) for low in (-4, 0, 2, 6)])
    assert bench.post()
    assert (bench.bounds(greatest)[1], *bench.bounds(gapped)) == pytest.approx((5, -4, 7))
    assert bench.restrict(columns[1], high=4.5) and bench.bounds(greatest)[1] == pytest.approx(4.5)
    assert bench.assume(selectors[1] ^ 1) and bench.bounds(greatest)[1] == pytest.approx(4)
    assert bench.restrict(gapped, -2.5, 5) and bench.bounds(gapped) == pytest.approx((0, 3), abs=1e-9)


@pytest.mark.parametrize("horizon", [1e6, inf])
@pytest.mark.parametrize("order", ["reversed", "shuffled"])
def test_a_long_chain_of_small_durations_is_propagated_in_linear_time(horizon, order):
    bench = Bench()
    starts = [bench.real(0, horizon) for _ in range(2000)]
    links = list(pairwise(starts))[::-1]
    if order == "shuffled":
        Random(0).shuffle(links)
    for first, second in links:
        bench.row([(first, 1), (second, -1)], high=-sqrt(2) / 100)
    assert bench.post()
    assert bench.bounds(starts[-1])[0] == pytest.approx(len(links) * sqrt(2) / 100)
    assert bench.engine.store.work < 200 * len(links)


def test_a_positive_cycle_is_refuted_by_its_conditions_and_no_other_cycle_is():
    refuted = 0
    for seed in seeds(60):
        random, bench = Random(seed), Bench()
        starts = [bench.real(0, random.choice((1e9, inf))) for _ in range(random.randint(2, 6))]
        gaps = [random.randint(-9, 9) / 10 for _ in starts[1:]]
        surplus = random.choice((-1e-6, 0, 1e-6, 0.1))
        guards, duration = [bench.context.new_literal() for _ in starts], bench.real(0, 1)
        for at, gap in enumerate([*gaps, surplus - sum(gaps) - 0.25]):
            weight = random.choice((1, 0.3, 7))
            terms = [(starts[at - 1], weight), (starts[at], -weight), *[(duration, weight)] * (at == 0)]
            bench.row(terms, high=-gap * weight, guard=guards[at])
        assert bench.post() and bench.restrict(duration, 0.25)
        assert bench.assume(*guards) == (surplus <= 0), seed
        if surplus > 0:
            refuted += 1
            conflict = {var for var, _, _ in bench.inspector.conflict()} - {0}
            assert conflict == {bench.system.column(duration)[3], *[bench.inspector.atom_of(g)[0] for g in guards]}
            assert bench.engine.store.work < 5000
    assert_covered(refuted)


@pytest.mark.parametrize("count", [2, 1500])
@pytest.mark.parametrize(("factor", "low", "high"), [(2, 1, inf), (1.02, 1, inf), (2, 0, 1e300)])
def test_bounds_that_double_or_halve_come_to_rest(count, factor, low, high):
    bench = Bench()
    columns = [bench.real(low, high) for _ in range(count)]
    for at in range(0, count, 2):
        bench.row([(columns[at], factor), (columns[at + 1], -1)], high=0)
        bench.row([(columns[at + 1], factor), (columns[at], -1)], high=0)
    assert bench.post()
    assert bench.engine.store.work < 1000 * count


def test_a_cycle_through_an_integer_or_a_maximum_ends():
    bench = Bench()
    x, whole = bench.real(0, 1e9), bench.integer(0, 10**9)
    bench.row([(x, 1), (whole, -1)], high=-0.25)
    bench.row([(whole, 1), (x, -1)], high=0.1)
    assert not bench.post()
    bench = Bench()
    greatest, columns = bench.real(-1e9, 0), [bench.real(-1e9, 0) for _ in range(2)]
    bench.choice([([(greatest, 1), (column, -1)], -inf, 0) for column in columns])
    for column in columns:
        bench.row([(column, 1), (greatest, -1)], high=-1)
    bench.post()
    assert bench.engine.store.work < 5000
