from math import comb, factorial

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.propagators.posting.post import post_model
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


def two_clusters(draw):
    """Few arcs join the halves, so that losing one cuts the graph."""
    nodes = draw.sample(range(7), 6)
    targets = {node: {node} for node in range(7)}
    for cluster in (nodes[:3], nodes[3:]):
        for node in cluster:
            targets[node] = set(cluster) - ({node} if draw.random() < 0.6 else set())
    for _ in range(draw.randint(3, 8)):
        targets[draw.randrange(7)].add(draw.randrange(7))
    if draw.random() < 0.5:
        tour = draw.sample(range(7), 7)
        for place, node in enumerate(tour):
            targets[node].add(tour[place - 1])
    return tuple(draw.model.add_var(f"x{node}", IntSet.of(targets[node])) for node in range(7)), 0


@pytest.mark.parametrize("strength", ["", "value", "bounds", "domain"])
@pytest.mark.parametrize("arguments", [any_terms, sparse_graph, two_clusters])
@pytest.mark.parametrize("kind", KINDS)
def test_against_brute_force(kind, arguments, strength):
    check_kind(kind, arguments, strength=strength, reified=False, cases=20)


@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize(
    ("kind", "expected"),
    [(KINDS[0], factorial(6)), (KINDS[1], 1 + sum(comb(7, size) * factorial(size - 1) for size in range(2, 8)))],
)
def test_the_tours_of_a_complete_graph(kind, expected, learning):
    model = Model()
    model.constraints.append(Constraint(kind, (tuple(model.add_var("x", IntSet.span(1, 7)) for _ in range(7)), 1)))
    assert len(all_solutions(model, learning=learning, preprocess=False)) == expected


@pytest.mark.parametrize("joined", [False, True])
def test_a_disconnected_graph_fails_without_search(joined):
    model = Model()
    halves = [IntSet.span(0, 9), IntSet.span(10, 19)]
    xs = [
        model.add_var("x", IntSet.span(0, 19) if joined and node % 10 == 0 else halves[node // 10])
        for node in range(20)
    ]
    model.constraints.append(Constraint("pyprop_circuit", (tuple(xs), 0)))
    engine = Engine(True)
    post_model(model, engine)
    assert Inspector(engine).propagate() == joined
