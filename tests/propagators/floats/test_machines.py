"""Tasks that are kept apart in pairs, against all their orders in exact arithmetic."""

from fractions import Fraction
from itertools import combinations, pairwise, permutations
from math import inf, sqrt
from random import Random

import pytest

from tests.support.drawing import assert_covered, seeds
from tests.support.intervals import Bench

SLACK = Fraction(1e-10)


def keep_apart(bench, starts, gaps, has_big_m):
    """Returns, by two tasks, the literal that puts them in that order."""
    before = {}
    for a, b in combinations(range(len(starts)), 2):
        forwards, backwards = [(starts[a], 1), (starts[b], -1)], [(starts[b], 1), (starts[a], -1)]
        if has_big_m:
            binary = bench.binary()
            before[a, b], before[b, a] = bench.system.column(binary)[4], bench.system.column(binary)[4] ^ 1
            bench.row([*forwards, (binary, 1024)], high=1024 - gaps[a][b])
            bench.row([*backwards, (binary, -1024)], high=-gaps[b][a])
        else:
            before[a, b], before[b, a] = bench.context.new_literal(), bench.context.new_literal()
            bench.row(forwards, high=-gaps[a][b], guard=before[a, b])
            bench.row(backwards, high=-gaps[b][a], guard=before[b, a])
            bench.context.clause([before[a, b], before[b, a]])
    return before


def has_schedule(windows, gaps, is_ruled_out=lambda a, b: False):
    """Each gap is at least half of any other, so only neighbours push each other."""
    for order in permutations(range(len(windows))):
        if any(is_ruled_out(a, b) for a, b in combinations(order, 2)):
            continue
        start = Fraction(windows[order[0]][0])
        for a, b in pairwise(order):
            start = max(start + Fraction(gaps[a][b]) - SLACK, Fraction(windows[b][0]))
            if start > windows[b][1]:
                break
        else:
            return True
    return False


@pytest.mark.parametrize("has_big_m", [False, True])
def test_every_explanation_holds_exactly(has_big_m):
    explained = 0
    for seed in seeds(25):
        random, bench, count = Random(seed), Bench(), 4 + (seed % 5 == 0)
        # On a grid, many schedules fit exactly.
        number = random.uniform if seed % 2 else lambda low, high: random.randint(2 * low, 2 * high) / 2  # noqa: B023
        origin = random.choice((0, -7, 1e6))
        gaps = [[length + (seed % 3 == 0) * number(0, 1) for _ in range(count)] for length in map(number, [2] * count, [3] * count)]
        windows = [(origin + number(0, 3), origin + random.choice((number(5, 3 * count), inf, number(7, 12)))) for _ in range(count)]
        starts = [bench.real(*window) for window in windows]
        before = keep_apart(bench, starts, gaps, has_big_m)
        if not bench.post():
            assert not has_schedule(windows, gaps), seed
            continue
        for place, start in enumerate(starts):
            (low, high), (first, last) = bench.bounds(start), windows[place]
            for cut in [(first, low - 1e-9)] * (low - 1e-9 > first) + [(high + 1e-9, last)] * (high + 1e-9 < last):
                assert not has_schedule([*windows[:place], cut, *windows[place + 1 :]], gaps), seed
        for _, boxes in bench.search(random, 8):
            for box in boxes:
                ruled_out = {(a, b) for a, b in before if bench.is_true(before[a, b] ^ 1, box) or bench.is_true(before[b, a], box)}
                bounds = [bench.bounds(start, box) for start in starts]
                assert not has_schedule(bounds, gaps, lambda *pair, known=ruled_out: pair in known), (seed, box)
                explained += 1
    assert_covered(explained > 100)


@pytest.mark.parametrize("has_big_m", [False, True])
def test_overload_edges_and_predecessors_are_seen_without_search(has_big_m):
    length = sqrt(2)

    def machine(*latest_starts):
        bench = Bench()
        starts = [bench.real(0, latest * length) for latest in latest_starts]
        return bench, starts, keep_apart(bench, starts, [[length] * 5] * 5, has_big_m)

    assert not machine(3.9, 3.9, 3.9, 3.9, 3.9)[0].post()
    bench, starts, _ = machine(3.5, 3.5, 3.5, 3.5, 20)
    assert bench.post() and bench.bounds(starts[4])[0] == pytest.approx(4 * length)
    bench, starts, before = machine(20, 20, 20, 20, 20)
    assert bench.post() and bench.assume(before[0, 3], before[1, 3], before[2, 3])
    assert bench.bounds(starts[3])[0] == pytest.approx(3 * length)
    assert bench.inspector.truth(before[3, 0]) < 0
