"""Tasks that are kept apart in pairs, against all their orders in exact arithmetic."""

from itertools import combinations
from math import inf, ldexp, sqrt
from random import Random

import pytest

from tests.support.drawing import assert_covered, seeds
from tests.support.intervals import Bench

SLACK = int(ldexp(1e-10, 100))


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


def exact(value):
    """In units in which the sums are exact."""
    return value if value == inf else int(ldexp(value, 100)) if abs(value) < 1e200 else int(value) << 100


def has_schedule(windows, gaps, ruled_out=()):
    """Each gap is at least half of any other, so only neighbours push each other."""
    windows = [(exact(low), exact(high)) for low, high in windows]
    partial = [(None, 0, frozenset(range(len(windows))))]
    while partial:
        last, time, left = partial.pop()
        if not left:
            return True
        for task in left:
            start = windows[task][0] if last is None else max(windows[task][0], time + exact(gaps[last][task]) - SLACK)
            if all(start <= windows[other][1] and (task, other) not in ruled_out for other in left):
                partial.append((task, start, left - {task}))
    return False


def draw_tasks(random, far):
    """On a grid, many schedules fit exactly."""
    count, origin, is_on_grid = random.choice((4, 4, 5)), random.choice((0, -7, 1e6)), random.random() < 0.5

    def number(low, high):
        return random.randint(2 * low, 2 * high) / 2 if is_on_grid else random.uniform(low, high)

    most_setup, lengths = random.choice((0, 0, 1)), [number(2, 3) for _ in range(count)]
    latest = [random.choice((number(5, 3 * count), number(7, 12), far)) for _ in lengths]
    gaps = [[length + number(0, most_setup) for _ in lengths] for length in lengths]
    return [(origin + number(0, 3), origin + end) for end in latest], gaps


@pytest.mark.parametrize("has_big_m", [False, True])
def test_every_explanation_holds_exactly(has_big_m):
    explained = 0
    for seed in seeds(12):
        random, bench = Random(f"{has_big_m} {seed}"), Bench(float_precedence_moves=8, float_most_moves=8)
        windows, gaps = draw_tasks(random, 500 if has_big_m else inf)
        starts = [bench.real(*window) for window in windows]
        before = keep_apart(bench, starts, gaps, has_big_m)
        if not bench.post():
            assert not has_schedule(windows, gaps), seed
            continue
        for place, start in enumerate(starts):
            (low, high), (first, last) = bench.bounds(start), windows[place]
            for cut in [(first, low - 1e-9)] * (low - 1e-9 > first) + [(high + 1e-9, last)] * (high + 1e-9 < last):
                assert not has_schedule([*windows[:place], cut, *windows[place + 1 :]], gaps), seed
        for _, boxes in bench.search(random, 6):
            for box in boxes:
                ruled_out = {pair for pair, literal in before.items() if bench.is_true(literal ^ 1, box)}
                ruled_out |= {(b, a) for (a, b), literal in before.items() if bench.is_true(literal, box)}
                assert not has_schedule([bench.bounds(start, box) for start in starts], gaps, ruled_out), (seed, box)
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
