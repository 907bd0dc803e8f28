"""The exact simplex, lattices and the search for integer points, against brute force and z3."""

import random
from itertools import product

import z3

from fzn_pyprop.lp.unbounded.integer_points import integer_points
from fzn_pyprop.lp.unbounded.lattice import Lattice
from fzn_pyprop.lp.unbounded.system import Effort, Relation, at_least, at_most, dot
from fzn_pyprop.lp.unbounded.tableau import Tableau
from tests.support.drawing import assert_covered, seeds


def drawn_weights(draw, size, largest=6):
    return {index: weight for index in range(size) if (weight := draw.randint(-largest, largest))}


def drawn_relations(draw, size, count):
    return [Relation(drawn_weights(draw, size), draw.randint(-5, 9), draw.random() < 0.2) for _ in range(count)]


def test_the_tableau_agrees_with_z3_over_the_rationals():
    outcomes = set()
    for seed in seeds(120):
        draw = random.Random(seed)
        size = draw.randint(1, 4)
        relations, cost = drawn_relations(draw, size, draw.randint(0, 8)), drawn_weights(draw, size)
        xs, oracle, tableau = z3.RealVector("x", size), z3.SimpleSolver(), Tableau(size, Effort())
        for weights, bound, is_equation in relations:
            oracle.add(dot(weights, xs) == bound if is_equation else dot(weights, xs) <= bound)
        if not tableau.add_all(relations):
            outcomes.add("empty")
            assert oracle.check() == z3.unsat
            continue
        least = tableau.least(cost)
        outcomes.add(least is None)
        assert not any(relation.excess(tableau.point(), tableau.denominator) for relation in relations)
        if least is None:
            assert dot(cost, tableau.ray) < 0
            assert not any(relation._replace(bound=0).excess(tableau.ray) for relation in relations)
        else:
            assert dot(cost, tableau.point()) <= least * tableau.denominator
            assert not cost or oracle.check(dot(cost, xs) <= least - 1) == z3.unsat
    assert_covered(len(outcomes) == 3)


def test_a_lattice_has_every_solution_of_its_equations_and_no_other():
    for seed in seeds(150):
        draw = random.Random(seed)
        equations = [Relation(drawn_weights(draw, 3, 4), draw.randint(-3, 3), True) for _ in range(draw.randint(1, 3))]
        lattice = Lattice.of_all_points(3).satisfying(equations, Effort())
        expected = {x for x in product(range(-3, 4), repeat=3) if not any(each.excess(x) for each in equations)}
        steps = product(range(-7, 8), repeat=len(lattice.basis)) if lattice else ()
        found = {tuple(lattice.point(coordinates)) for coordinates in steps}
        assert expected <= found
        assert not any(each.excess(point) for each in equations for point in found)


def test_the_numbers_of_a_lattice_stay_small():
    draw = random.Random(0)
    equations = [Relation(drawn_weights(draw, 12, 10**6), draw.randint(0, 10**6), True) for _ in range(3)]
    origin, basis = Lattice.of_all_points(12).satisfying(equations, Effort())
    assert len(basis) == 9
    assert max(abs(entry) for vector in [origin, *basis] for entry in vector) < 1000


def test_the_last_point_is_the_cheapest_of_brute_force():
    has_points = 0
    for seed in seeds(100):
        draw = random.Random(seed)
        relations, cost = drawn_relations(draw, 3, draw.randint(1, 5)), drawn_weights(draw, 3, 20)
        box = [x for x in product(range(-4, 5), repeat=3) if not any(each.excess(x) for each in relations)]
        relations += [side for index in range(3) for side in (at_least(index, -4), at_most(index, 4))]
        found = [tuple(point) for point in integer_points(3, relations, cost, Effort()) if point]
        costs = [dot(cost, point) for point in found]
        assert set(found) <= set(box) and costs == sorted(set(costs), reverse=True)
        assert costs[-1:] == sorted(dot(cost, point) for point in box)[:1]
        has_points += bool(box)
    assert_covered(30 < has_points < 97)


def test_a_skewed_prism_has_a_point_only_if_its_cross_section_has():
    """Two sums that are part of a unimodular matrix take every pair of values, along lines without end."""
    outcomes = set()
    for seed in seeds(100):
        draw = random.Random(seed)
        matrix = Lattice.of_all_points(4).basis
        for _ in range(12):
            (first, second), times = draw.sample(range(4), 2), draw.randint(-9, 9)
            matrix[first] = [a + times * b for a, b in zip(matrix[first], matrix[second], strict=True)]
        section = [(draw.randint(1, 9), draw.randint(1, 9)), (-draw.randint(1, 9), 1), (1, -draw.randint(2, 9))]
        section = [(a, b, draw.randint(-4, 4)) for a, b in section]
        relations = [
            Relation({i: w for i in range(4) if (w := a * matrix[0][i] + b * matrix[1][i])}, c) for a, b, c in section
        ]
        relations += [Relation({i: w for i, w in enumerate(matrix[2]) if w}, -(10**9))] * (seed % 2)
        expected = any(all(a * u + b * v <= c for a, b, c in section) for u, v in product(range(-45, 15), repeat=2))
        found = [point for point in integer_points(4, relations, {}, Effort()) if point]
        assert len(found) == expected
        assert not any(relation.excess(point) for relation in relations for point in found)
        outcomes.add(expected)
    assert_covered(len(outcomes) == 2)
