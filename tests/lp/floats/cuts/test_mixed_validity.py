"""No cut excludes a point that meets the rows up to their slack. The extreme points are found in exact fractions."""

import itertools
import math
import random
from fractions import Fraction

import highspy
import pytest

from fzn_pyprop.kernel.atoms import TRUE
from fzn_pyprop.parameters import Parameters
from tests.support.drawing import assert_covered, seeds
from tests.support.mixed_cutting import MixedCuttingLoop

FAMILIES = Parameters().mixed_cuts
INF = math.inf
FAR = 10**6
"""So far out a slack must cover all rounding errors."""
REAL_BOUNDS = [(0, 7.3), (0, 20), (0, INF), (0, INF), (-INF, INF), (-INF, 4.1), (-2.5, 3.7), (0, 1e9), (-1e12, 1e12)]
INTEGER_BOUNDS = [(0, 1)] * 6 + [(-1, 1), (2, 3), (1000, 1002), (1, 1), (-INF, INF), (0, 2**44)]


def draw(rng):
    """Two real columns, then integers. The rows pass near a planted point, and some are only guarded."""
    reals = [rng.choice(REAL_BOUNDS) for _ in range(2)]
    integers = [(0, 1), *(rng.choice(INTEGER_BOUNDS) for _ in range(2))]
    columns = [(*bounds, index >= 2, rng.uniform(-3, 5)) for index, bounds in enumerate(reals + integers)]
    planted = [rng.uniform(max(low, -3), min(high, 6)) for low, high in reals]
    planted += [rng.randint(*_tried(low, high)) for low, high in integers]
    slack = rng.choice([0, 1e-10, 1e-10, 1e-6])
    rows = []
    for real in range(2):
        if rng.random() < 0.6:
            binary = rng.choice([index for index in range(2, 5) if columns[index][:2] == (0, 1)])
            planted[binary] = 1
            rows.append(([(real, 1), (binary, -rng.choice([6.1, 9.7, 1e4]))], -INF, 0, slack))
    for _ in range(rng.randint(2, 3)):
        scale = rng.choice([1, 1, 1, 1e-3, 1e4])
        chosen = rng.sample(range(5), rng.randint(2, 4))
        weights = [1, 1, 2, 3, 0.1, 0.7, rng.uniform(0.1, 9)]
        terms = [(column, scale * rng.choice([-1, 1]) * rng.choice(weights)) for column in chosen]
        total = sum(weight * planted[column] for column, weight in terms)
        low, high = total - scale * rng.random(), total + scale * rng.random()
        limits = [(total, total), (low, INF), (-INF, high), (low, high), (-INF, math.ceil(high))]
        rows.append((terms, *rng.choice(limits), slack * scale))
    if rng.random() < 0.2:
        rows.append(([(0, 1), (2, 1.5)], -INF, planted[0] + 1.5 * planted[2] + 0.2, slack, 0, TRUE + 2))
    return columns, rows


def _tried(low, high):
    return (max(low, -3), 3) if high - low > 10 else (low, high)


def clip(polygon, a, b, limit):
    """The part where `a * x + b * y <= limit`."""
    excesses = [a * x + b * y - limit for x, y in polygon]
    kept = []
    for index, (point, excess) in enumerate(zip(polygon, excesses, strict=True)):
        before, earlier = polygon[index - 1], excesses[index - 1]
        if (excess < 0 < earlier) or (earlier < 0 < excess):
            part = earlier / (earlier - excess)
            kept.append(tuple(start + part * (end - start) for start, end in zip(before, point, strict=True)))
        if excess <= 0:
            kept.append(point)
    return kept


def extreme_points(columns, rows):
    (left, right), (bottom, top) = (
        (Fraction(max(low, -FAR)), Fraction(min(high, FAR))) for low, high, *_ in columns[:2]
    )
    sides = [
        ({column: sign * Fraction(weight) for column, weight in terms}, sign * Fraction(limit) + Fraction(slack))
        for terms, low, high, slack, *guard in rows
        for sign, limit in ((1, high), (-1, low))
        if math.isfinite(limit) and not guard
    ]
    ranges = [_tried(low, high) for low, high, *_ in columns[2:]]
    for integers in itertools.product(*(range(low, high + 1) for low, high in ranges)):
        polygon = [(left, bottom), (right, bottom), (right, top), (left, top)]
        for weights, limit in sides:
            if polygon:
                used = sum(weights.get(column, 0) * value for column, value in enumerate(integers, 2))
                polygon = clip(polygon, weights.get(0, 0), weights.get(1, 0), limit - used)
        yield from ((*corner, *integers) for corner in polygon)


@pytest.mark.parametrize("families", [*((name,) for name in FAMILIES), FAMILIES], ids="+".join)
def test_cuts_are_violated_and_valid(families):
    count = 0
    for seed in seeds(100):
        rng = random.Random(f"{families} {seed}")
        columns, rows = draw(rng)
        loop = MixedCuttingLoop(columns, rows, families, most_slack_of_a_cut=1e-4)
        cuts = []
        for turn in range(5):
            for cut in loop.cut():
                assert sum(weight * loop.values[column] for column, weight in cut[0]) > cut[2] + cut[3]
                cuts.append(cut)
            if turn == 2:
                loop.simplex.set_bounds(2, *[rng.randint(0, 1)] * 2)
        points = list(extreme_points(columns, rows)) if cuts else []
        for terms, low, high, slack, _, guard in cuts:
            assert (low, guard) == (-INF, TRUE)
            exact, limit = [(column, Fraction(weight)) for column, weight in terms], Fraction(high) + Fraction(slack)
            assert all(sum(weight * point[column] for column, weight in exact) <= limit for point in points), seed
        count += len(cuts)
    assert_covered(count >= 5)


def draw_network(rng):
    """The flow of each arc, then whether it is built. Node 0 is the source, and the last arcs have no switch."""
    nodes, switched = 6, 6
    arcs = [(rng.randrange(max(0, head - 2), head), head) for head in range(1, nodes)]
    arcs += [tuple(rng.sample(range(nodes), 2)) for _ in range(5)]
    rng.shuffle(arcs)
    columns = [(0, rng.choice([INF, 1e9, 60]), False, rng.uniform(0.1, 3)) for _ in arcs]
    columns += [(0, 1, True, rng.uniform(5, 40)) for _ in range(switched)]
    rows = [([(arc, 1), (len(arcs) + arc, -rng.uniform(8, 70))], -INF, 0, 1e-10) for arc in range(switched)]
    gains = [rng.choice([1, 1, 1, 0.9]) for _ in arcs]
    for node in range(1, nodes):
        terms = [(arc, gains[arc] if ends[1] == node else -1) for arc, ends in enumerate(arcs) if node in ends]
        demand = rng.uniform(-2, 9)
        rows.append((terms, demand, rng.choice([demand, INF]), 1e-10))
    return columns, rows


def test_cuts_of_longer_sums_hold_for_every_choice_of_arcs():
    count = 0
    for seed in seeds(8):
        columns, rows = draw_network(random.Random(seed))
        loop = MixedCuttingLoop(columns, rows, FAMILIES)
        cuts = [cut for _ in range(3) for cut in loop.cut()]
        peer = highspy.Highs()
        peer.silent()
        for low, high, *_ in columns:
            peer.addVar(low, min(high, FAR))
        for terms, low, high, _ in rows:
            peer.addRow(low, high, len(terms), *zip(*terms, strict=True))
        switches = [index for index, column in enumerate(columns) if column[2]]
        for choice in itertools.product((0, 1), repeat=len(switches)):
            peer.changeColsBounds(len(switches), switches, choice, choice)
            for terms, _, high, *_ in cuts:
                costs = [-dict(terms).get(column, 0) for column in range(len(columns))]
                peer.changeColsCost(len(columns), list(range(len(columns))), costs)
                peer.run()
                if peer.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                    break
                assert -peer.getObjectiveValue() <= high + 1e-7, seed
                count += 1
    assert_covered(count >= 100)
