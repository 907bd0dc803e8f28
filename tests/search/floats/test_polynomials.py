from itertools import product
from math import inf, prod
from random import Random

from fzn_pyprop.search.floats.definitions import NonlinearProblem
from fzn_pyprop.search.floats.polynomials import Polynomials
from tests.support.drawing import assert_covered, seeds
from tests.support.intervals import Bench

RANGES = [(-inf, inf), (-inf, inf), (0, inf), (-3, inf), (-inf, 2), (-inf, -1), (-2, 5)]
MAGNITUDES = (0, 0.5, 1, 2, 3, 5, 9, 20, 50, 300, 1e4, 1e7)


def add_monomial(bench, xs, exponents):
    column = bench.constant(1)
    for x in [xs[0]] * exponents[0] + [xs[1]] * exponents[1]:
        factor, column = column, bench.real()
        bench.function("times", column, factor, x)
    return column


def expanded(system):
    """With the ranges of the columns."""
    problem = NonlinearProblem(system, (0, 0))
    polynomials = Polynomials(system, problem.general_steps(), problem.functions(), 10**6)
    return polynomials, [system.column(column)[:2] for column in range(system.column_count)]


def value_at(point, weights):
    return sum(weight * prod(map(pow, point, exponents)) for exponents, weight in weights.items())


def grid(ranges):
    return product(*[[v for size in MAGNITUDES for v in (size, -size) if low <= v <= high] for low, high in ranges])


def count_radii(seed):
    random, bench = Random(seed), Bench()
    ranges = random.choices(RANGES, k=2)
    xs = [bench.real(*bounds) for bounds in ranges]
    weights = {(random.randint(0, 3), random.randint(0, 2)): random.uniform(-9, 9) for _ in range(3)}
    weights |= {pure: random.choice((1, 1, 0.2, -1)) for pure in ((random.randint(2, 6), 0), (0, random.randint(1, 4)))}
    limit = random.uniform(-5, 50)
    bench.row([(add_monomial(bench, xs, exponents), weight) for exponents, weight in weights.items()], high=limit)
    polynomials, bounds = expanded(bench.system)
    radii = list(polynomials.radii(bounds))
    for point in grid(ranges):
        if any(abs(point[column]) > radius for column, radius in radii):
            assert value_at(point, weights) > limit
    return len(radii)


def count_floors(seed):
    random, bench = Random(seed), Bench()
    ranges = random.choices([(0, inf), (0, inf), (0, 9), (-3, inf)], k=2)
    xs, rows = [bench.real(*bounds) for bounds in ranges], []
    for sign in (1, -1):
        weights = {(random.randint(1, 2), random.randint(0, 1) + (sign < 0)): sign * random.uniform(0.5, 3)}
        weights |= {(random.randint(0, 2), random.randint(0, 2)): random.choice((1, 1, 2, -1))}
        rows.append((weights, sign * random.uniform(-5, 50)))
        bench.row([(add_monomial(bench, xs, exponents), w) for exponents, w in weights.items()], high=rows[-1][1])
    polynomials, bounds = expanded(bench.system)
    floors = list(polynomials.floors(bounds))
    for point in grid(ranges):
        if any(point[column] < floor for column, floor in floors):
            assert any(value_at(point, weights) > limit for weights, limit in rows)
    return len(floors)


def test_no_solution_lies_below_a_floor():
    assert_covered(sum(count_floors(seed) for seed in seeds(100)) > 5)


def test_no_solution_lies_beyond_a_radius():
    assert_covered(sum(count_radii(seed) for seed in seeds(100)) > 20)
