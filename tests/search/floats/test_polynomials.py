from itertools import product
from math import inf, prod
from random import Random

from fzn_pyprop.search.floats.definitions import NonlinearProblem
from fzn_pyprop.search.floats.polynomials import Polynomials
from tests.support.drawing import assert_covered, seeds
from tests.support.intervals import Bench

RANGES = [(-inf, inf), (-inf, inf), (0, inf), (-3, inf), (-inf, 2), (-inf, -1), (-2, 5)]
MAGNITUDES = (0, 0.5, 1, 2, 3, 5, 9, 20, 50, 300, 1e4, 1e7)


def count_radii(seed):
    random, bench = Random(seed), Bench()
    ranges = random.choices(RANGES, k=2)
    xs = [bench.real(*bounds) for bounds in ranges]
    weights = {(random.randint(0, 3), random.randint(0, 2)): random.uniform(-9, 9) for _ in range(3)}
    weights |= {pure: random.choice((1, 1, 0.2, -1)) for pure in ((random.randint(2, 6), 0), (0, random.randint(1, 4)))}
    terms, limit = [], random.uniform(-5, 50)
    for exponents, weight in weights.items():
        column = bench.constant(1)
        for x in [xs[0]] * exponents[0] + [xs[1]] * exponents[1]:
            factor, column = column, bench.real()
            bench.function("times", column, factor, x)
        terms.append((column, weight))
    bench.row(terms, high=limit)
    system, problem = bench.system, NonlinearProblem(bench.system, (0, 0))
    polynomials = Polynomials(system, problem.general_steps(), problem.functions(), 10**6)
    radii = list(polynomials.radii([system.column(column)[:2] for column in range(system.column_count)]))
    axes = [[v for size in MAGNITUDES for v in (size, -size) if low <= v <= high] for low, high in ranges]
    for point in product(*axes):
        if any(abs(point[column]) > radius for column, radius in radii):
            assert sum(w * prod(map(pow, point, exponents)) for exponents, w in weights.items()) > limit
    return len(radii)


def test_no_solution_lies_beyond_a_radius():
    assert_covered(sum(count_radii(seed) for seed in seeds(100)) > 20)
