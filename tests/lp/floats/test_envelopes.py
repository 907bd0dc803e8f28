"""Every estimator against arithmetic in high precision, wherever its premises hold and not only in its box."""

from math import inf, isfinite
from random import Random
from types import SimpleNamespace

import pytest

from fzn_pyprop.lp.floats.envelopes.separation import Envelopes
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.system import FUNCTION_NAMES
from fzn_pyprop.search.floats.convexity import Structure
from fzn_pyprop.search.floats.definitions import NonlinearProblem
from tests.support.drawing import assert_covered, seeds
from tests.support.intervals import REAL, Bench, draw_interval, draw_within, precise, precise_value

CONSTANTS = (2, 2, 3, 4, 5, -1, -2, -3, 0.5, 1.5, -0.5, 0, 1)


class Graph:
    """Columns without bounds at the root, so that an estimator must name each bound that it needs."""

    def __init__(self, random):
        self.random, self.bench, self.formulas = random, Bench(), {}

    def apply(self, name, x, y=-1):
        result = self.bench.real()
        self.bench.function(name, result, x, y)
        self.formulas[result] = lambda values: precise_value(name, values[x], values.get(y, 0))
        return result

    def add_up(self, terms, constant=0):
        result = self.bench.real()
        self.bench.row([*terms, (result, -1)], -constant, -constant)
        self.formulas[result] = lambda values: constant + sum(precise.mpf(w) * values[x] for x, w in terms)
        return result

    def square(self, x):
        return self.apply("pow", x, self.bench.constant(2))

    def envelopes(self):
        system = self.bench.system
        self.bench._root = self.bench.present()
        found, problem = Envelopes(system, Parameters()), NonlinearProblem(system, (0, 0))
        Structure(system, problem.general_steps(), problem.functions(), Parameters()).tell(found)
        return found

    def sample(self, box=None):
        """A point of the graph within the box, by default the present one. None if the draw misses."""
        values, bench = {}, self.bench
        for column in range(bench.system.column_count):
            low, high = bench.bounds(column, box)
            if column in self.formulas:
                values[column] = value = self.formulas[column](values)
                if value is None or not low <= value <= high or abs(value) > 1e300:
                    return None
            elif bench.system.column(column)[2] == REAL or low == high:
                values[column] = draw_within(self.random, low, high)
            else:
                values[column] = self.random.randint(low, high)
        return values

    def check(self, rows):
        for index in range(len(rows)):
            terms, low, high, slack, _, _ = rows.read(index)
            assert all(0 < abs(weight) < 1e11 for _, weight in terms) and abs(low) < 1e22
            premises = {}
            for var, bound in rows.read_premises(index):
                assert self.bench.inspector.bounds(var)[0] >= bound
                premises[var] = max(bound, premises.get(var, bound))
            for values in filter(None, [self.sample(box) for box in (premises, None) * 4]):
                parts = [precise.mpf(weight) * values[column] for column, weight in terms]
                allowed = slack + 1e-12 * sum(map(abs, parts)) + 1e-300
                assert low - allowed <= sum(parts) <= high + allowed, (rows.read(index), values)
        return len(rows)

    def cut(self, envelopes):
        """Moves the results of a point off the graph, and checks the rows against that. Returns their number."""
        values = self.sample()
        if values is None:
            return 0
        point = [float(values[column]) for column in sorted(values)]
        for column in self.formulas:
            point[column] += self.random.uniform(-1, 1) * self.random.choice((1e-3, 1, 9)) * (1 + abs(point[column]))
        rows = envelopes.rows_against(self.bench.engine.store, point) if all(map(isfinite, point)) else []
        for index in range(len(rows)):
            terms, low, high = rows.read(index)[:3]
            assert not low <= sum(weight * point[column] for column, weight in terms) <= high
        return self.check(rows)

    def narrow(self, column):
        random, bench = self.random, self.bench
        low, high = bench.bounds(column)
        if bench.system.column(column)[2] == REAL:
            width = random.choice((1e-4, 0.3, 1, 2, 7))
            start = random.choice((0, 1, -width, random.uniform(-1.2, 1), random.uniform(-9, 9)))
            bench.restrict(column, *(draw_interval(random) if random.random() < 0.3 else (start, start + width)))
        elif low < high:
            first, last = sorted(random.choices(range(low, high + 1), k=2))
            last = random.choice((first, last))
            bench.restrict(column, first if first > low else -inf, last if last < high else inf)


def draw_argument(graph, may_be_constant):
    way, bench = graph.random.random(), graph.bench
    if way < 0.4 and may_be_constant:
        return bench.constant(graph.random.choice(CONSTANTS))
    return bench.real() if way < 0.8 else bench.integer(-4, 5) if way < 0.95 else bench.binary()


@pytest.mark.parametrize("name", FUNCTION_NAMES)
def test_no_estimator_cuts_the_graph(name):
    count, is_binary = 0, name in FUNCTION_NAMES[:3]
    for seed in seeds(120 if is_binary else 20):
        graph = Graph(Random(f"{name} {seed}"))
        arguments = [draw_argument(graph, is_binary and seed % 4 == 0)]
        arguments += [arguments[0] if seed % 17 == 0 else draw_argument(graph, True)] * is_binary
        result = graph.apply(name, *arguments)
        envelopes = graph.envelopes()
        for column in {*arguments, *[result] * (name in ("times", "div") and seed % 2)}:
            graph.narrow(column)
        count += graph.cut(envelopes) + graph.cut(envelopes)
    assert_covered(count >= 3)


def quadratic_form(graph, xs):
    random = graph.random
    pairs = [(x, y) for x in xs for y in xs if x <= y]
    products = [graph.apply("times", graph.add_up([(x, 1.5)], random.choice((0, 1))), y) for x, y in pairs]
    weights = [random.choice((1, 2, 2, 3)) if x == y else random.choice((-2, -1, 1, 2)) for x, y in pairs]
    sign = random.choice((1, -1))
    graph.add_up([(z, sign * weight) for z, weight in zip(products, weights, strict=True)])


def norm(graph, xs):
    weights = [graph.random.choice((1, 1, 2.5, 0.3, -1)) for _ in xs]
    squares = [(graph.square(x), weight) for x, weight in zip(xs, weights, strict=True)]
    graph.apply("sqrt", graph.add_up(squares, graph.random.choice((0, 0, 2, -1))))


def monomial(graph, xs):
    column = xs[0]
    for _ in range(3):
        scaled = graph.add_up([(xs[0], graph.random.choice((1, -2, 0.3)))])
        column = graph.apply(graph.random.choice(("times", "times", "div")), column, scaled)
    graph.square(column)


def entropy(graph, xs):
    logarithm = graph.apply(graph.random.choice(("ln", "log2", "log10")), graph.add_up([(xs[0], 2.0)]))
    graph.apply("times", graph.add_up([(xs[0], graph.random.choice((3, -1)))]), logarithm)


@pytest.mark.parametrize("build", [quadratic_form, norm, monomial, entropy])
def test_no_estimator_of_several_functions_cuts_their_graph(build):
    gained = 0
    for seed in seeds(15):
        graph = Graph(Random(seed))
        xs = [graph.bench.real() for _ in range(2 + seed % 2)]
        build(graph, xs)
        envelopes = graph.envelopes()
        for x in xs:
            graph.narrow(x)
        state = graph.random.getstate()
        gained += graph.cut(envelopes)
        graph.random.setstate(state)
        gained -= graph.cut(Envelopes(graph.bench.system, Parameters()))
    assert_covered(gained > 0)


def compounds(graph):
    found = []
    system, problem = graph.bench.system, NonlinearProblem(graph.bench.system, (0, 0))
    listener = SimpleNamespace(add_curve=lambda *_: None, add_compound=lambda *compound: found.append(compound))
    Structure(system, problem.general_steps(), problem.functions(), Parameters()).tell(listener)
    return found


@pytest.mark.parametrize(("weight", "is_convex"), [(-0.3, True), (-0.30000003, False)])
def test_a_product_of_sums_is_convex_only_if_it_is_a_square(weight, is_convex):
    graph = Graph(Random(0))
    x, y = graph.bench.real(), graph.bench.real()
    graph.add_up([(graph.apply("times", graph.add_up([(x, 1), (y, -1)]), graph.add_up([(x, 0.3), (y, weight)])), 1)])
    assert bool(compounds(graph)) == is_convex


def test_a_cube_that_equals_a_product_makes_no_norm():
    graph = Graph(Random(0))
    cube = graph.apply("pow", graph.bench.real(), graph.bench.constant(3))
    graph.bench.function("times", cube, graph.bench.real(), graph.bench.real())
    graph.apply("sqrt", cube)
    assert not compounds(graph)


def test_a_tangent_of_a_convex_function_has_no_premise():
    graph = Graph(Random(0))
    x = graph.bench.real()
    graph.apply("exp", x)
    envelopes = graph.envelopes()
    graph.bench.restrict(x, -1, 2)
    below, above = (envelopes.rows_against(graph.bench.engine.store, [0, z]) for z in (0, 7))
    assert (below.read_premises(0), len(above.read_premises(0))) == ([], 2)


def test_a_product_with_a_fixed_factor_is_an_equation_even_without_bounds():
    graph = Graph(Random(0))
    count, x = graph.bench.integer(0, 9), graph.bench.real()
    result = graph.apply("times", count, x)
    envelopes = graph.envelopes()
    graph.bench.restrict(count, 4, 4)
    terms, low, high = envelopes.rows_against(graph.bench.engine.store, [4, 1000, 0]).read(0)[:3]
    assert (dict(terms), low, high) == ({result: 1, x: -4}, 0, 0)
