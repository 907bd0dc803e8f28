import random
from itertools import compress, product
from operator import mul

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.checker import value_of
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import Draw, assert_covered, assignment_count, brute_force, describe, print_variables, seeds
from tests.support.graphs import GRAPH_ARGUMENTS
from tests.support.harness import Solutions, all_solutions, check_consistency, check_kind, check_model, random_decision
from tests.support.parameters import HASTY, LARGE_GRAPHS
from tests.support.relaxing import Relaxed

NEVER_SKIPPING = Parameters(work_for_dominators=10**9, work_for_dual_ascent=10**9)
SKIPPING = Parameters(**LARGE_GRAPHS)


@pytest.mark.parametrize("parameters", [NEVER_SKIPPING, SKIPPING], ids=["small", "large"])
@pytest.mark.parametrize("reified", [False, True])
@pytest.mark.parametrize("kind", GRAPH_ARGUMENTS)
def test_against_brute_force(kind, reified, parameters):
    check_kind(kind, GRAPH_ARGUMENTS[kind], reified=reified, cases=12, parameters=parameters)


def mark(count, node):
    return tuple(int(each == node) for each in range(1, count + 1))


def ring_with_chords(rng, count, chords):
    pairs = [(node, node % count + 1) for node in range(1, count + 1)]
    pairs += [tuple(rng.sample(range(1, count + 1), 2)) for _ in range(chords)]
    return tuple(zip(*pairs, strict=True))


@pytest.mark.parametrize("is_directed", [0, 1])
def test_reachability_from_a_fixed_root_is_domain_consistent(is_directed):
    def arguments(draw):
        return *ring_with_chords(draw, 5, 2), (1, *draw.bools(4)), draw.bools(7), is_directed, mark(5, 1)

    check_consistency("pyprop_reachable", "domain", arguments, cases=3, parameters=NEVER_SKIPPING)


def test_a_dag_is_domain_consistent():
    check_consistency(
        "pyprop_dag", "domain", lambda draw: (*ring_with_chords(draw, 5, 4), (1,) * 5, draw.bools(9)), cases=5
    )


@pytest.mark.parametrize("kind", ["pyprop_reachable", "pyprop_tree", "pyprop_path"])
def test_with_any_sum_against_brute_force(kind):
    satisfiable = 0
    for seed in seeds(60):
        draw = Draw(f"sums {kind} {seed}")
        args = GRAPH_ARGUMENTS[kind](draw)
        terms = draw.choice([args[2], args[3], args[2] + args[3]]) + draw.ints(draw.randint(0, 2), -3, 3, 3)
        low = draw.choice([1, -1, -3])
        weights = tuple(draw.randint(low, low + 2) for _ in terms)
        draw.model.constraints.append(Constraint(kind, args))
        if assignment_count(draw.model) <= 1500 and (rows := brute_force(draw.model)):
            limit = sum(map(mul, weights, value_of(terms, draw.choice(rows))))
            draw.model.constraints.append(
                Constraint(draw.choice(["int_lin_le", "int_lin_eq"]), (weights, terms, limit))
            )
            satisfiable += check_model(draw, parameters=NEVER_SKIPPING)
    assert_covered(satisfiable > 5)


class Weighted:
    """A subgraph with node 1 and a total weight, in a graph that is too large for brute force over all variables."""

    def __init__(self, seed, kind, terminals, lightest, weighs_nodes=False, count=7, any_root=False):
        self.draw = draw = Draw(f"{seed} {kind}", tidy=True)
        self.ends, self.kind, self.count = ring_with_chords(draw, count, 3), kind, count
        self.certain = {1, *draw.sample(range(2, count + 1), terminals - 1)}
        nodes = tuple(1 if node in self.certain else draw.bool() for node in range(1, count + 1))
        edges = draw.bools(count + 3)
        self.weights = [draw.randint(-9, 9) * weighs_nodes for _ in nodes] + [draw.randint(lightest, 9) for _ in edges]
        self.total = draw.model.add_var("total", IntSet.span(-200, 200))
        self.rest = seed % 2, () if any_root else mark(count, 1)
        if kind == "pyprop_path":
            self.rest = seed % 2, mark(count, 1), mark(count, max(self.certain))
        draw.model.constraints.append(Constraint(kind, (*self.ends, nodes, edges, *self.rest)))
        draw.model.constraints.append(Constraint("int_lin_eq", ((*self.weights, -1), (*nodes, *edges, self.total), 0)))

    def totals(self):
        return [total for _, total in self.solutions()]

    def solutions(self):
        """The edges and the total of each, by the kind's meaning."""
        for edges in product((0, 1), repeat=self.count + 3):
            touched = self.certain.union(*[compress(ends, edges) for ends in self.ends])
            nodes = tuple(int(node in touched) for node in range(1, self.count + 1))
            if KINDS[self.kind].holds(*self.ends, nodes, edges, *self.rest):
                yield edges, sum(compress(self.weights, nodes + edges))

    def posted(self, parameters=NEVER_SKIPPING):
        engine = Engine(True)
        view = post_model(self.draw.model, engine, parameters).view(self.total)
        inspector = Inspector(engine)
        assert inspector.propagate()
        return inspector, view


@pytest.mark.parametrize(
    ("kind", "terminals"), [("pyprop_path", 2), ("pyprop_reachable", 2), ("pyprop_tree", 2), ("pyprop_tree", 7)]
)
def test_the_bound_is_that_of_a_shortest_path_or_a_minimum_spanning_tree(kind, terminals):
    for seed in seeds(6):
        case = Weighted(seed, kind, terminals, 0)
        inspector, view = case.posted()
        assert inspector.values(view)[0] == min(case.totals())


def test_the_bound_is_that_of_the_lightest_arborescence_with_any_root():
    for seed in seeds(6):
        case = Weighted(2 * seed + 1, "pyprop_tree", 7, 0, any_root=True)
        inspector, view = case.posted()
        assert inspector.values(view)[0] == min(case.totals())


@pytest.mark.parametrize(("kind", "terminals"), [("pyprop_path", 2), ("pyprop_tree", 3), ("pyprop_tree", 7)])
def test_the_lp_is_exact_on_small_graphs(kind, terminals):
    for seed in seeds(4):
        case = Weighted(seed, kind, terminals, 1)
        case.draw.model.objective = case.total
        assert Relaxed(case.draw.model, Parameters(most_sums_of_a_subgraph=0)).lp_value() == pytest.approx(
            min(case.totals())
        )


@pytest.mark.parametrize("kind", ["pyprop_reachable", "pyprop_tree", "pyprop_path"])
def test_explanations_under_a_tight_bound_on_the_weight(kind):
    failures = 0
    for seed in seeds(24):
        lightest, count = [1, 0, -4][seed // 2 % 3], 6 + (kind == "pyprop_path")
        case = Weighted(seed, kind, 1 + seed % 3, lightest, seed % 5 < 2, count, kind == "pyprop_tree" and seed % 4 > 1)
        inspector, (var, _) = case.posted(SKIPPING if seed % 7 == 0 else NEVER_SKIPPING)
        solutions, draw = Solutions(inspector, f"{case.draw.model.constraints}"), case.draw
        assert sorted(row[var >> 1] for row in solutions.rows) == sorted(case.totals())
        for _ in range(20):
            is_consistent = True
            while is_consistent and (decision := random_decision(draw, inspector, inspector.variables())):
                inspector.decide(decision)
                sign = draw.randint(0, 1)
                low, high = inspector.bounds(var ^ sign)
                if low < high and draw.random() < 0.4:
                    inspector.decide((var ^ sign, ">=", draw.randint((low + high) // 2 + 1, high)), new_level=False)
                is_consistent = inspector.propagate()
            solutions.check_explanations(is_consistent)
            failures += not is_consistent
            inspector.backtrack(0)
    assert_covered(failures > 50)


def with_a_resource(case):
    """It is the scarcer the cheaper an edge is. Returns the cost of each solution within a limit that a third meet."""
    model, edges = case.draw.model, case.draw.model.constraints[0].args[3]
    uses = tuple(10 - weight + case.draw.randint(0, 3) for weight in case.weights[case.count :])
    both = sorted((sum(compress(uses, chosen)), total) for chosen, total in case.solutions())
    limit = both[len(both) // 3][0]
    model.constraints.append(Constraint("int_lin_le", (uses, edges, limit)))
    model.objective = case.total
    return [total for used, total in both if used <= limit]


@pytest.mark.parametrize("kind", ["pyprop_reachable", "pyprop_tree", "pyprop_path"])
def test_a_mixture_of_two_sums_raises_the_bound_and_loses_no_solution(kind):
    raised = 0
    for seed in seeds(16):
        case = Weighted(seed, kind, 2 if kind == "pyprop_path" else 6, 1)
        totals = with_a_resource(case)
        inspector, (var, _) = case.posted()
        assert sorted(row[var >> 1] for row in Solutions(inspector, "").rows) == sorted(totals)
        case.draw.model.objective = None
        raised += inspector.bounds(var)[0] > case.posted()[0].bounds(var)[0]
    assert_covered(raised or kind == "pyprop_path")


@pytest.mark.parametrize("kind", GRAPH_ARGUMENTS)
def test_optima_with_every_stage_of_the_search(kind):
    """Weights of few values leave symmetries to find."""
    for seed in seeds(12):
        draw = Draw(f"optima {kind} {seed}", tidy=True)
        model, count = draw.model, draw.randint(3, 5)
        nodes = tuple(1 if draw.random() < 0.3 else draw.bool() for _ in range(count))
        ends = ring_with_chords(draw, count, draw.randint(0, 2))
        edges, roots = draw.bools(len(ends[0])), draw.choice([(), mark(count, 1)])
        marks = (mark(count, 1), mark(count, 3)) if kind == "pyprop_path" else (roots,)
        rest = () if kind == "pyprop_dag" else (seed % 2, *marks)
        model.constraints.append(Constraint(kind, (*ends, nodes, edges, *rest)))
        rows = []
        for _ in range(2):
            values = [draw.sample(range(-4, 5), draw.randint(1, 2)) for _ in range(2)]
            rows.append([draw.choice(values[0]) for _ in nodes] + [draw.choice(values[1]) for _ in edges])
        totals = [[sum(map(mul, row, value_of(nodes + edges, each))) for row in rows] for each in brute_force(model)]
        limit = draw.choice(totals)[1] if totals else 0
        model.objective = model.add_var("cost", IntSet.span(-99, 99))
        model.constraints.append(Constraint("int_lin_eq", ((*rows[0], -1), (*nodes, *edges, model.objective), 0)))
        model.constraints.append(Constraint("int_lin_le", (tuple(rows[1]), nodes + edges, limit)))
        print_variables(model, model.variables)
        options = Options(free=True, seed=seed, parameters=Parameters(**HASTY))
        found = [values[-1] for values in Solver(model, options, model.variables).solutions()]
        assert found[-1:] == sorted(cost for cost, used in totals if used <= limit)[:1], describe(model)


def grid(rows, columns):
    pairs = [(node, node + 1) for node in range(1, rows * columns) if node % columns]
    return pairs + [(node, node + columns) for node in range(1, (rows - 1) * columns + 1)]


def booleans(model, count):
    return tuple(model.add_var("b", BOOLEAN, True) for _ in range(count))


@pytest.mark.parametrize("parameters", [Parameters(), SKIPPING], ids=["small", "large"])
@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize(
    ("kind", "side", "expected"),
    # The spanning trees, connected spanning subgraphs and acyclic orientations of 3 x 3, and rook's paths on 4 x 4.
    [("pyprop_tree", 3, 192), ("pyprop_reachable", 3, 431), ("pyprop_dag", 3, 2398), ("pyprop_path", 4, 184)],
)
def test_known_counts_on_grids(kind, side, expected, learning, parameters):
    model, pairs, count = Model(), grid(side, side), side * side
    edges, nodes = booleans(model, len(pairs)), (1,) * count
    rest = () if kind == "pyprop_dag" else (0, ())
    if kind == "pyprop_path":
        nodes, rest = booleans(model, count), (0, mark(count, 1), mark(count, count))
    elif kind == "pyprop_dag":
        opposite = booleans(model, len(pairs))
        model.constraints += [Constraint("bool_not", pair) for pair in zip(edges, opposite, strict=True)]
        pairs, edges = pairs + [pair[::-1] for pair in pairs], edges + opposite
    model.constraints.append(Constraint(kind, (*zip(*pairs, strict=True), nodes, edges, *rest)))
    assert len(all_solutions(model, learning=learning, preprocess=False, parameters=parameters)) == expected


def test_the_work_for_a_spanning_tree_grows_about_as_the_grid_does():
    def work(side):
        model, pairs = Model(), grid(side, side)
        random.Random(side).shuffle(pairs)
        edges = booleans(model, len(pairs))
        args = *zip(*pairs, strict=True), (1,) * side**2, edges, 0, ()
        model.constraints.append(Constraint("pyprop_tree", args))
        engine = Engine(True)
        views, inspector = post_model(model, engine).views_of(edges), Inspector(engine)
        assert inspector.propagate()
        for var, _ in views:
            for value in 0, 1:
                if len(set(inspector.bounds(var))) > 1:
                    level = engine.store.level
                    inspector.decide((var, "=", value))
                    if not inspector.propagate():
                        inspector.backtrack(level)
        assert sum(inspector.bounds(var)[0] for var, _ in views) == side**2 - 1
        return engine.store.work

    assert work(60) < 20 * work(20)
