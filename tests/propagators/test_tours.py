from math import comb, factorial

import pytest

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model
from tests.support.harness import all_solutions, check_kind

KINDS = ["pyprop_circuit", "pyprop_subcircuit"]


def any_terms(draw):
    count, first = draw.randint(0, 5), draw.randint(-2, 2)
    return draw.ints(count, first - (draw.random() < 0.2), first + max(1, count - 1), 5), first


def sparse_graph(draw):
    """Arcs of a few permutations, one of them a tour, so that `all_different` alone rules out little."""
    count, first = draw.randint(5, 8), draw.randint(-2, 2)
    nodes = range(first, first + count)
    tour = draw.sample(nodes, count)
    targets = {node: {tour[place - 1]} for place, node in enumerate(tour)}
    for _ in range(2):
        for node, target in zip(nodes, draw.sample(nodes, count), strict=True):
            targets[node].add(node if draw.random() < 0.2 else target)
    return tuple(draw.model.add_var(f"x{node}", IntSet.of(targets[node])) for node in nodes), first


@pytest.mark.parametrize("strength", ["", "value", "bounds", "domain"])
@pytest.mark.parametrize("arguments", [any_terms, sparse_graph])
@pytest.mark.parametrize("kind", KINDS)
def test_against_brute_force(kind, arguments, strength):
    check_kind(kind, arguments, strength=strength, reified=False, cases=30)


@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize(
    ("kind", "expected"),
    [(KINDS[0], factorial(6)), (KINDS[1], 1 + sum(comb(7, size) * factorial(size - 1) for size in range(2, 8)))],
)
def test_the_tours_of_a_complete_graph(kind, expected, learning):
    model = Model()
    model.constraints.append(Constraint(kind, (tuple(model.add_var("x", IntSet.span(1, 7)) for _ in range(7)), 1)))
    assert len(all_solutions(model, learning=learning, preprocess=False)) == expected
