"""The search for automorphisms, against brute force and against BLISS."""

import math
from itertools import combinations, permutations, product
from random import Random

import igraph
import pytest

from fzn_pyprop.errors import RunError
from fzn_pyprop.preprocess.symmetry.budget import Budget, OverBudget
from fzn_pyprop.preprocess.symmetry.detection import detect_within
from fzn_pyprop.preprocess.symmetry.graphs import action, libraries
from fzn_pyprop.preprocess.symmetry.graphs.action import Action, plain_graph
from fzn_pyprop.preprocess.symmetry.graphs.automorphisms import AutomorphismSearch, TooHard
from fzn_pyprop.preprocess.symmetry.graphs.graph import CONFLICT, OPPOSITE, Graph
from tests.preprocess.symmetry.test_detection import model_of
from tests.support.drawing import seeds


def cycle(length):
    return length, [(vertex, (vertex + 1) % length) for vertex in range(length)]


def on_torus(*steps):
    edges = [(4 * x + y, 4 * ((x + a) % 4) + (y + b) % 4) for x, y in product(range(4), repeat=2) for a, b in steps]
    return 16, edges


ROOKS, SHRIKHANDE = on_torus((0, 1), (0, 2), (1, 0), (2, 0)), on_torus((0, 1), (1, 0), (1, 1))
"""Strongly regular with equal parameters, so refinement cannot tell them apart."""


def union(parts):
    count, edges = 0, []
    for size, own in parts:
        edges += [(count + first, count + second) for first, second in own]
        count += size
    return count, edges


def drawn_graph(random):
    """Copies of regular parts that look alike, perhaps with twins attached, under shuffled names."""

    def regular():
        size = random.randint(5, 9)
        order = random.sample(range(size), size)
        return size, cycle(size)[1] + [(order[first], order[second]) for first, second in cycle(size)[1]]

    def sparse():
        size = random.randint(2, 7)
        return size, [pair for pair in combinations(range(size), 2) if random.random() < 0.4]

    makers = [regular, sparse, lambda: cycle(random.randint(3, 6)), lambda: random.choice([ROOKS, SHRIKHANDE])]
    parts = [random.choice(makers)() for _ in range(random.randint(1, 3))]
    count, edges = union([part for part in parts for _ in range(random.randint(1, 2))])
    for _ in range(random.choice([0, 0, 1, 2])):
        edges += [(vertex, count + vertex) for vertex in range(count)]
        count *= 2
    names = random.sample(range(count), count)
    return count, sorted({tuple(sorted((names[first], names[second]))) for first, second in edges})


def test_the_order_is_that_of_bliss_and_generators_keep_the_edges():
    for seed in seeds(40):
        random = Random(seed)
        count, edges = drawn_graph(random)
        found, order = Action(plain_graph([0] * count, edges, Budget(math.inf)), list(range(count))).generators()
        assert order == igraph.Graph(count, edges).count_automorphisms(), seed
        for each in found:
            assert sorted(tuple(sorted(each.get(end, end) for end in edge)) for edge in edges) == edges


def test_labels_directions_and_marks_against_brute_force():
    for seed in seeds(150):
        random = Random(seed)
        graph, count = Graph(Budget(math.inf)), random.randint(2, 6)
        colours = [random.random() < 0.15 for _ in range(count)]
        for colour in colours:
            graph.vertex(colour)
        shift, joined = random.sample(range(count), count), set()
        for _ in range(random.randint(0, 3)):
            label = random.choice([OPPOSITE, CONFLICT, graph.labels["to"], graph.labels["by"]])
            first, second = random.sample(range(count), 2)
            while frozenset((first, second)) not in joined:
                joined.add(frozenset((first, second)))
                graph.join(first, second, label)
                first, second = shift[first], shift[second]
        graph.freeze()
        rows, watched = graph.rows(), random.sample(range(count), random.randint(1, count))
        marks = {vertex: int(random.random() < 0.2) for vertex in watched}
        elements = {
            tuple(images[vertex] for vertex in watched)
            for images in permutations(range(count))
            if all((colours[v], marks.get(v)) == (colours[w], marks.get(w)) for v, w in enumerate(images))
            and all(rows[w] == {images[t]: label for t, label in rows[v].items()} for v, w in enumerate(images))
        }
        found, order = Action(graph, watched).generators(list(marks.values()))
        generated = [tuple(watched)]
        for element in generated:
            generated += {tuple(each.get(vertex, vertex) for vertex in element) for each in found} - set(generated)
        assert set(generated) == elements and order == len(elements), seed


def test_the_generators_of_a_matrix_exchange_neighbouring_rows_or_columns_in_linear_work():
    def search(height, width):
        size, budget = height * width, Budget(10**9)
        edges = [(cell, size + line) for cell in range(size) for line in (cell // width, height + cell % width)]
        found = AutomorphismSearch(plain_graph([0] * size + [1] * height + [2] * width, edges, budget), [*range(size)])
        found.run()
        assert math.prod(found.orbit_sizes) == math.factorial(height) * math.factorial(width)
        assert all({abs(cell - image) for cell, image in each.items()} in ({1}, {width}) for each in found.generators)
        return budget.work_spent

    assert search(2000, 3) < 15 * search(200, 3)
    assert search(60, 60) < 15 * search(20, 20)


def test_a_search_that_runs_out_of_budget_stops():
    count, edges = union([cycle(5)] * 200)
    graph = plain_graph([0] * count, edges, Budget(math.inf))
    graph.budget = Budget(100)
    with pytest.raises(OverBudget):
        AutomorphismSearch(graph, list(range(count))).run()


class GivingUp:
    def __init__(self, *arguments):
        self.cells = AutomorphismSearch(*arguments).cells

    def run(self):
        raise TooHard


def test_a_library_takes_over_from_a_search_that_gives_up(monkeypatch):
    count, edges = union([ROOKS, SHRIKHANDE, cycle(5), (3, [(0, 1), (0, 2)])])
    graph, watched = plain_graph([0] * 32 + [1] * 8, edges, Budget(math.inf)), list(range(count - 3))
    _, order = Action(graph, watched).generators()
    monkeypatch.setattr(action, "AutomorphismSearch", GivingUp)
    assert Action(graph, watched).generators()[1] == order == 1152 * 192 * 10
    monkeypatch.setattr(libraries, "automorphisms", lambda *_: ([{0: 1, 1: 0}], 1))
    with pytest.raises(OverBudget):
        Action(graph, watched).generators()


def test_counting_by_a_library_outlives_the_budget_of_detection_and_reports_a_failure(monkeypatch):
    monkeypatch.setattr(action, "AutomorphismSearch", GivingUp)
    model = model_of({"0..1": " ".join("abcdefghij")}, f"int_lin_le({[1] * 10},[{','.join('abcdefghij')}],2)")
    budget = Budget(10**6)
    group = detect_within(model, budget, False)
    budget.spend(budget.steps)
    solution = {var: int(var.name in "ab") for var in model.variables}
    assert (group.order, group.orbit_size(solution)) == (math.factorial(10), 45)

    def crash(*_):
        raise OverBudget

    monkeypatch.setattr(libraries, "automorphisms", crash)
    with pytest.raises(RunError, match="graph library"):
        group.orbit_size(solution)


def test_certificates_are_equal_exactly_for_isomorphic_graphs():
    pairs, certificates = list(combinations(range(4), 2)), {}
    for chosen, colours in product(product([False, True], repeat=len(pairs)), product([0, 1], repeat=4)):
        edges = [pair for pair, is_edge in zip(pairs, chosen, strict=True) if is_edge]
        least = min(
            (tuple(colours[old] for old in order), tuple(sorted(tuple(sorted(map(order.index, e))) for e in edges)))
            for order in permutations(range(4))
        )
        certificates.setdefault(least, set()).add(libraries.certificate(list(colours), edges))
    assert all(len(each) == 1 for each in certificates.values())
    assert len(set.union(*certificates.values())) == len(certificates) == 90
