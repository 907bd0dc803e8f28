"""No cut excludes an integer solution, and each one excludes the point."""

import itertools
import math
import random

import pytest

from fzn_pyprop.lp.cuts.separation import FAMILIES
from fzn_pyprop.lp.formulation import RouteArc, RouteGraph
from fzn_pyprop.parameters import Parameters
from tests.support.cutting import CuttingLoop, activity, holds
from tests.support.drawing import assert_covered, seeds

WIDE_BOUNDS = [(0, 1000), (0, 10**6), (-(2**44), 2**44), (0, 2**63 - 1), (1 - 2**63, 2**63 - 1), (-(10**9), 7)]


def draw_row(rng, planted, weights, most=6):
    columns = rng.sample(range(len(planted)), rng.randint(2, min(most, len(planted))))
    terms = [(column, rng.choice([1, 1, -1]) * rng.choice(weights)) for column in columns]
    total, room = activity(terms, planted), max(abs(weight) for _, weight in terms)
    low, high = total - rng.randint(0, room), total + rng.randint(0, room)
    return terms, *rng.choice([(None, high), (None, high), (None, high), (low, None), (low, high), (total, total)])


def draw_general(rng):
    """Small domains, some far from 0, and perhaps a wide one at the end."""
    bounds = []
    for _ in range(rng.randint(3, 6)):
        low = rng.choice([0, 0, 0, 1, -1, -3, 5, 10**6])
        bounds.append((low, low + rng.choice([0, 1, 1, 1, 2, 3, 4])))
    planted = [rng.randint(*each) for each in bounds]
    if rng.random() < 0.5:
        bounds.append(rng.choice(WIDE_BOUNDS))
        planted.append(rng.randint(0, 7))
    weights = rng.choice([range(1, 4), range(1, 20), range(1, 1000), [1, 2, 3, 10**6], range(10**8, 10**10)])
    return bounds, [draw_row(rng, planted, weights) for _ in range(rng.randint(2, 5))]


def draw_knapsacks(rng):
    planted = [rng.randint(0, 1) for _ in range(rng.randint(5, 9))]
    weights = rng.choice([range(1, 6), range(5, 40), range(1, 10**6)])
    return [(0, 1)] * len(planted), [draw_row(rng, planted, weights, 9) for _ in range(rng.randint(1, 4))]


def draw_conflicts(rng):
    bounds = [rng.choice([(0, 1), (0, 1), (1, 2), (-1, 0)]) for _ in range(rng.randint(5, 8))]
    rows = []
    for _ in range(rng.randint(6, 16)):
        columns = rng.sample(range(len(bounds)), rng.choice([2, 2, 2, 3, 4]))
        terms = [(column, rng.choice([1] * 8 + [-1, 2])) for column in columns]
        least = sum(min(weight * bound for bound in bounds[column]) for column, weight in terms)
        rows.append((terms, None, least + max(abs(weight) for _, weight in terms)))
    return bounds, rows


def draw_fixed_charges(rng):
    """Three flows with switches, and two stocks, in a chain of balances."""
    low, base = rng.choice([0, 0, -2, 3]), rng.choice([0, 0, 1])
    bounds = [(low, low + rng.randint(2, 5)) for _ in range(3)] + [(base, base + 1)] * 3
    bounds += [(0, 3), rng.choice([(0, 4), *WIDE_BOUNDS])]
    rows = []
    for flow in range(3):
        big, sign = rng.choice([2, 3, 5, 1000, 10**6]), rng.choice([1, 1, 1, -1])
        rows.append(([(flow, 1), (3 + flow, -sign * big)], None, low - sign * big * (base + (sign < 0))))
        if rng.random() < 0.2:
            rows.append(([(flow, 1), (3 + flow, -2)], low - 2 * base, None))
    for flow, stocks in enumerate([[(6, -1)], [(6, 1), (7, -1)], [(7, 1)]]):
        demand = low + rng.randint(0, 2)
        terms = [(flow, 1), *stocks]
        if rng.random() < 0.3:
            terms.append(((flow + 1) % 3, rng.choice([-1, 1, 2])))
        rows.append((terms, *rng.choice([(demand, demand), (demand, demand), (demand, None), (demand, demand + 1)])))
    return bounds, rows


def extreme_solutions(bounds, rows):
    """All solutions, but of the last column only the least and the greatest value that goes with the others."""
    last = len(bounds) - 1
    split = [(dict(terms).get(last, 0), terms, low, high) for terms, low, high in rows]
    solutions = []
    for values in itertools.product(*(range(low, high + 1) for low, high in bounds[:-1]), [0]):
        least, most = bounds[-1]
        for weight, terms, low, high in split:
            rest = activity(terms, values)
            for sign, limit in ((1, high), (-1, low)):
                if limit is not None and sign * weight > 0:
                    most = min(most, (limit - rest) // weight)
                elif limit is not None and sign * weight < 0:
                    least = max(least, -((rest - limit) // weight))
                elif limit is not None and sign * rest > sign * limit:
                    least = most + 1
            if least > most:
                break
        else:
            solutions += [(*values[:-1], value) for value in {least, most}]
    return solutions


def check_rounds(rng, loop, solutions):
    """At the root and then down a branch. Returns the number of cuts."""
    count = 0
    for depth in range(4):
        for _ in range(2 if depth else 4):
            for cut in loop.cut(is_root=not depth):
                terms, _, high = cut
                count += 1
                assert activity(terms, loop.values) > high
                assert len(dict(terms)) == len(terms) and math.gcd(*dict(terms).values()) == 1
                assert all(0 < abs(weight) <= Parameters.largest_cut_weight for _, weight in terms)
                assert all(holds(cut, solution) for solution in solutions), cut
        column = rng.randrange(len(loop.columns))
        low, high, _ = loop.columns[column]
        value = rng.choice(solutions)[column] if solutions else low
        loop.simplex.set_bounds(column, *rng.choice([(low, value), (value, high), (value, value)]))
    return count


@pytest.mark.parametrize(
    ("draw", "productive"),
    [
        (draw_general, ["implied bounds", "covers", "rounding", "gomory"]),
        (draw_knapsacks, ["cliques", "covers", "rounding", "gomory"]),
        (draw_conflicts, ["cliques", "gomory"]),
        (draw_fixed_charges, ["implied bounds", "covers", "rounding", "paths", "gomory"]),
    ],
)
def test_cuts_from_rows_keep_every_solution(draw, productive):
    counts = dict.fromkeys(FAMILIES, 0)
    for seed in seeds(120):
        rng = random.Random(seed)
        bounds, rows = draw(rng)
        solutions = extreme_solutions(bounds, rows)
        lean = {draw_conflicts: -8, draw_fixed_charges: 7}.get(draw, 0)
        columns = [(low, high, rng.randint(-9, 9) + lean) for low, high in bounds]
        for family in FAMILIES[2:]:
            counts[family] += check_rounds(rng, CuttingLoop(columns, rows, [family]), solutions)
        # With small weights, nearly every cut has to be scaled down.
        check_rounds(rng, CuttingLoop(columns, rows, FAMILIES, largest_cut_weight=rng.choice([7, 1 << 20])), solutions)
    assert_covered(all(counts[family] >= 10 for family in productive), counts)


def draw_route(rng):
    """Returns the columns, the degree equations, the graph, and the values of the columns in every tour."""
    size = rng.randint(2, 7)
    loops = rng.choice([0, 0, 0.4, 1])
    distances = {frozenset(pair): rng.randint(1, 9) for pair in itertools.product(range(size), repeat=2)}
    arcs, columns = [], []
    for tail, head in itertools.product(range(size), repeat=2):
        if rng.random() < (loops if tail == head else 0.9):
            cost, is_negated = distances[frozenset((tail, head))] + 4 * (tail == head), rng.random() < 0.3
            if rng.random() < 0.03 and arcs and arcs[-1].tail != tail:
                arcs.append(RouteArc(tail, head, arcs[-1].column, is_negated))
            else:
                arcs.append(RouteArc(tail, head, len(columns), is_negated))
                columns.append((0, 1, -cost if is_negated else cost))
    rows = []
    for end, node in itertools.product(range(2), range(size)):
        weights, total = {}, 1
        for arc in arcs:
            if arc[end] == node:
                weights[arc.column] = weights.get(arc.column, 0) + (-1 if arc.is_negated else 1)
                total -= arc.is_negated
        rows.append(([term for term in weights.items() if term[1]], total, total))
    return columns, [row for row in rows if row[0]], RouteGraph(size, arcs), list(tours(size, arcs, len(columns)))


def tours(size, arcs, column_count):
    for length in (0, *range(2, size + 1)):
        for nodes in itertools.combinations(range(size), length):
            for rest in itertools.permutations(nodes[1:]):
                cycle = [*nodes[:1], *rest]
                successors = dict(enumerate(range(size))) | dict(zip(cycle, cycle[1:] + cycle[:1], strict=True))
                values = {(arc.column, int((successors[arc.tail] == arc.head) != arc.is_negated)) for arc in arcs}
                if len(values) == column_count and sum(successors[arc.tail] == arc.head for arc in arcs) == size:
                    yield [value for _, value in sorted(values)]


def test_cuts_from_routes_keep_every_tour():
    count = 0
    for seed in seeds(100):
        rng = random.Random(seed)
        columns, rows, graph, solutions = draw_route(rng)
        if columns:
            count += check_rounds(rng, CuttingLoop(columns, rows, ["subtours", "blossoms"], [graph]), solutions)
    assert_covered(count >= 50)


def test_no_violated_subtour_is_missed():
    fractional_points = 0
    for seed in seeds(300):
        rng = random.Random(seed)
        size, has_loops = rng.randint(4, 8), rng.random() < 0.4
        pairs = [pair for pair in itertools.product(range(size), repeat=2) if has_loops or pair[0] != pair[1]]
        point = dict.fromkeys(pairs, 0.0)
        for share in rng.choice([(1,), (0.5, 0.5), (0.5, 0.3, 0.2), (0.8, 0.2)]):
            successors = list(range(size))
            rng.shuffle(successors)
            while not all(pair in point for pair in enumerate(successors)):
                rng.shuffle(successors)
            for pair in enumerate(successors):
                point[pair] += share
        visits = [1 - point.get((node, node), 0) for node in range(size)]
        shortfall = max(
            max(visits[node] for node in inside)
            + max(visits[node] for node in range(size) if node not in inside)
            - sum(value for (tail, head), value in point.items() if tail in inside and head not in inside)
            - 1
            for length in range(1, size)
            for inside in itertools.combinations(range(size), length)
        )
        graph = RouteGraph(size, [RouteArc(*pair, column, False) for column, pair in enumerate(pairs)])
        cuts = CuttingLoop([(0, 1, 0)] * len(pairs), [], ["subtours"], [graph]).cuts_at(list(point.values()))
        assert bool(cuts) == (shortfall > 0.01), seed
        fractional_points += 0.01 < shortfall < 0.99
    assert_covered(fractional_points >= 20)
