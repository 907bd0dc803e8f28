"""Watched connectives and their recovery, against brute force and against the flattened model."""

from itertools import combinations, pairwise
from math import comb, factorial, prod

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.checker import satisfies, violation
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model, Restart
from fzn_pyprop.options import Options
from fzn_pyprop.propagators.connectives.forest import post_forest
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from tests.support import harness
from tests.support.drawing import describe, print_variables, seeds
from tests.support.formulas import EXACT, GLOBALS, Formulas

ON = Options(connectives="on")
MIXES = ([*EXACT, "int_lin_eq", "int_lin_ne"], [*GLOBALS, "int_ne", "int_lin_eq"])


def solve(model, report, **options):
    options = {"connectives": "on", "symmetry": "off", "dominance": "off", "enumerate_all": True} | options
    solver = Solver(model, Options(**options), report)
    return [tuple(values) for values in solver.solutions()], solver.statistics()


def find_forest(model, options):
    return Shared(model, options).pipeline.recover_connectives(model)


def post_trees(model, engine):
    """Without simplifying first, so that the children meet every form of their constraints."""
    forest = find_forest(model, ON)
    context = post_model(forest.rest if forest else model, engine)
    if forest and not context.failed:
        post_forest(context, forest)
    return context


def unshared(seed, **manner):
    for attempt in range(1000):
        draw = Formulas(f"{seed} {attempt}", **manner).add_trees(1, seed % 2)
        if prod(draw.model.domains[var.index].size for var in draw.decisions) <= 1000:
            return draw
    raise AssertionError("too large for brute force")


def rows_apart(count, length, symbols, distance=1, kind="int_ne"):
    model = Model()
    rows = [[model.add_var(f"x{i}_{j}", IntSet.span(1, symbols)) for j in range(length)] for i in range(count)]
    for first, second in combinations(rows, 2):
        flags = tuple(model.add_var("b", BOOLEAN, True, True) for _ in first)
        model.constraints += [Constraint(kind, (x, y), b) for x, y, b in zip(first, second, flags, strict=True)]
        model.constraints.append(Constraint("int_lin_le", ((-1,) * length, flags, -distance)))
    cells = [cell for row in rows for cell in row]
    print_variables(model, cells)
    model.plan.branchings = [Branching(tuple(cells), "input_order", "indomain_min")]
    return model, cells


@pytest.mark.parametrize("shared", [True, False])
def test_random_trees_have_the_solutions_of_brute_force(shared):
    trees = 0
    for seed in seeds(80):
        kinds = MIXES[seed % 5 < 2]
        draw = Formulas(seed, pool=4, kinds=kinds).add_trees(1 + seed % 3, seed % 4) if shared else unshared(seed)
        expected = draw.expected()
        for learning, free in (("off", False), ("on", False), ("on", True)):
            found, statistics = solve(draw.model, draw.decisions, learning=learning, free=free)
            assert sorted(found) == expected, describe(draw.model)
            trees += statistics["connectiveTrees"]
    assert trees


def test_every_variable_can_be_reported_and_visible_booleans_are_enumerated():
    for seed in seeds(100):
        draw = Formulas(seed, pool=3).add_trees(2, 2)
        model, booleans = draw.model, [var for var, _ in draw.definitions]
        shown = draw.decisions + draw.sample(booleans, seed % 3)
        print_variables(model, shown)
        model.plan.branchings.insert(seed % 2, Branching((draw.choice(booleans),), "input_order", "indomain_max"))
        expected = sorted(solve(model, shown, preprocess=False)[0])
        rows = solve(model, model.variables, learning=draw.choice(["on", "off"]))[0]
        assert not any(violation(model, row) for row in rows), describe(model)
        assert sorted(tuple(row[var.index] for var in shown) for row in rows) == expected, describe(model)


def test_booleans_in_the_objective_keep_their_meaning():
    for seed in seeds(60):
        draw = Formulas(seed, pool=4, half=0).add_trees(2, 2)
        model = draw.model
        terms = [*draw.sample([var for var, _ in draw.definitions], 2), draw.pool[0]]
        model.objective = model.add_var("cost", IntSet.span(-50, 50), False, True)
        model.constraints.append(Constraint("int_lin_eq", ((3, -2, 1, -1), (*terms, model.objective), 0)))
        best = solve(model, [model.objective], preprocess=False)[0][-1:]
        assert solve(model, [model.objective], free=seed % 2 == 0)[0][-1:] == best, describe(model)


@pytest.mark.parametrize("learning", [True, False])
def test_domain_consistency_where_children_share_nothing(learning):
    for seed in seeds(80):
        draw = unshared(seed, kinds=EXACT)
        engine, solutions = Engine(learning), draw.expected()
        views = post_trees(draw.model, engine).views_of(draw.decisions)
        inspector = Inspector(engine)
        assert inspector.propagate() == bool(solutions), describe(draw.model)
        for _ in range(6 if solutions else 0):
            harness._dive_checking_supports(draw, inspector, views, solutions, "domain")
            inspector.backtrack(draw.randint(0, inspector.store.level))


def test_explanations_hold_whatever_the_guards_are():
    """Each is checked against the rows of the decisions, with every guard true exactly where its node holds."""
    checked = 0
    for seed in seeds(150):
        draw = Formulas(seed, pool=3, width=4 + seed % 2, kinds=MIXES[seed % 5 < 2]).add_trees(1 + seed % 2, seed % 3)
        model, engine = draw.model, Engine(True)
        forest = find_forest(model, ON)
        if forest is None or not (expected := draw.expected()):
            continue
        context = post_model(forest.rest, engine)
        guards = post_forest(context, forest)
        views = context.views_of(model.variables)
        inspector = Inspector(engine)
        assert inspector.propagate(), describe(model)
        rows = [row for values in expected for row in _kernel_rows(draw, forest, views, guards, inspector, values)]
        for _ in range(6):
            consistent = harness._dive(draw, inspector)
            for position, atom, reason in inspector.inferences(0):
                assert all(inspector.position(need) < position for need in reason), describe(model)
                assert all(harness.holds(atom, row) for row in _with(rows, reason)), f"{describe(model)}: {reason}"
                checked += 1
            assert consistent or not _with(rows, inspector.conflict()), describe(model)
            inspector.backtrack(draw.randint(0, max(0, inspector.store.level - 1)))
    assert checked


def _with(rows, statements):
    return [row for row in rows if all(harness.holds(statement, row) for statement in statements)]


def _kernel_rows(draw, forest, views, guards, inspector, decisions):
    values = [0] * len(views)
    for var, value in zip(draw.decisions, decisions, strict=True):
        values[var.index] = value
    for var, definition in draw.definitions:
        values[var.index] = int(satisfies(definition, values))
    gone = {index for hidden in forest.hidden for index in hidden.writes()}
    wanted = [(view, value) for index, (view, value) in enumerate(zip(views, values, strict=True)) if index not in gone]
    for guard, hidden in zip(guards, forest.hidden, strict=True):
        index, _, holding = hidden.members[0]
        wanted.append(((2 * guard, 0), int(values[index] == holding)))
    for (var, offset), value in wanted:
        assert value in inspector.values((var, offset)), describe(draw.model)
        if len(inspector.values((var, offset))) > 1:
            inspector.decide((var & ~1, "=", offset - value if var & 1 else value - offset))
            assert inspector.propagate(), describe(draw.model)
    rows = list(harness._kernel_solutions(inspector))
    assert rows, describe(draw.model)
    inspector.backtrack(0)
    return rows


def test_the_search_tree_is_that_of_the_flattened_model():
    models = [rows_apart(5, 2, 2), rows_apart(3, 3, 3, 2), rows_apart(3, 4, 3, 3, "int_le")]
    draws = [unshared(seed, kinds=EXACT, half=0) for seed in seeds(40)]
    trees = 0
    for model, cells in models + [(draw.model, draw.decisions) for draw in draws]:
        found, watched = solve(model, cells, learning="off")
        expected, flat = solve(model, cells, learning="off", connectives="off")
        assert found == expected, describe(model)
        if model in [pair[0] for pair in models]:
            assert (watched["nodes"], watched["failures"]) == (flat["nodes"], flat["failures"])
        assert watched["failures"] <= flat["failures"], describe(model)
        trees += watched["connectiveTrees"]
    assert trees >= 16


@pytest.mark.parametrize("choose", ["indomain_min", "indomain_max", "indomain_split"])
def test_comparisons_are_lost_whichever_bounds_cross(choose):
    """In an antichain one decision moves both bounds of many comparisons at once."""
    model, cells = rows_apart(4, 2, 5, kind="int_lt")
    rows = [cells[start : start + 2] for start in range(0, len(cells), 2)]
    for first, second in combinations(rows, 2):
        flags = tuple(model.add_var("b", BOOLEAN, True, True) for _ in first)
        model.constraints += [Constraint("int_lt", (y, x), b) for x, y, b in zip(first, second, flags, strict=True)]
        model.constraints.append(Constraint("bool_clause", (flags, ())))
    model.plan.branchings = [Branching(tuple(cells), "input_order", choose)]
    found, watched = solve(model, cells, learning="off")
    expected, flat = solve(model, cells, learning="off", connectives="off")
    assert len(found) == comb(5, 4) ** 2 * factorial(4)
    assert (found, watched["nodes"], watched["connectiveTrees"]) == (expected, flat["nodes"], 12)
    assert sorted(solve(model, cells, learning="on", free=True)[0]) == sorted(expected)


@pytest.mark.parametrize("learning", ["on", "off", "auto"])
def test_watches_survive_backtracking_and_restarts(learning):
    for seed in seeds(25):
        draw = Formulas(seed, pool=7, width=4, kinds=MIXES[seed % 2]).add_trees(9, 2, most=5)
        model = draw.model
        model.plan.branchings = [Branching(tuple(draw.decisions), "dom_w_deg", "indomain_random")]
        model.plan.restart = Restart("linear", 1)
        expected = sorted(solve(model, draw.decisions, preprocess=False)[0])
        assert sorted(solve(model, draw.decisions, learning=learning, seed=seed)[0]) == expected, describe(model)
        first = solve(model, draw.decisions, learning=learning, seed=seed, enumerate_all=False)[0]
        assert len(first) == bool(expected)
        assert set(first) <= set(expected)


def test_learning_may_be_given_up_during_the_search():
    found, statistics = solve(*rows_apart(9, 3, 2), learning="auto")
    assert not found
    assert 0 < statistics["nogoods"] < statistics["failures"] / 2


@pytest.mark.parametrize("symmetry", ["static", "ldsb", "sbds", "lresbds"])
def test_symmetry_breaking_sees_the_flattened_model(symmetry):
    model, cells = rows_apart(3, 3, 2, 2)
    assert sorted(solve(model, cells, symmetry=symmetry)[0]) == solve(model, cells, preprocess=False)[0]


def test_open_guards_cost_no_decisions():
    model, cells = rows_apart(6, 20, 3)
    _, statistics = solve(model, cells, learning="on", enumerate_all=False)
    assert statistics["connectiveTrees"] == 15
    assert statistics["nodes"] < 2 * len(cells)  # There are 300 guards.


def test_auto_leaves_alone_what_would_not_pay():
    def trees(distance, **options):
        model, cells = rows_apart(3, 20, 3, distance)
        return solve(model, cells, enumerate_all=False, **{"connectives": "auto"} | options)[1]["connectiveTrees"]

    assert (trees(2), trees(2, learning="off"), trees(19, learning="off"), trees(19, connectives="on")) == (3, 3, 0, 3)
    assert trees(2, connectives="off") == trees(2, connectives="on", preprocess=False) == 0


@pytest.mark.parametrize(("compares_variables", "with_learning"), [(False, 0), (True, 1)])
def test_with_learning_conjunctions_of_mere_literals_stay_clauses(compares_variables, with_learning):
    model, terms = Model(), []
    xs = [model.add_var("x", IntSet.span(0, 5)) for _ in range(21)]
    for x, y in pairwise(xs):
        first, second, both = (model.add_var("b", BOOLEAN, True, True) for _ in range(3))
        model.constraints.append(Constraint("int_eq", (x, 1), first))
        model.constraints.append(Constraint("int_lt", (x, y if compares_variables else 3), second))
        model.constraints.append(Constraint("array_bool_and", ((first, second),), both))
        terms.append(both)
    model.constraints.append(Constraint("bool_clause", (tuple(terms), ())))
    print_variables(model, xs)
    model.plan.branchings = [Branching(tuple(xs), "input_order", "indomain_min")]
    for learning, expected in (("on", with_learning), ("off", 1)):
        _, statistics = solve(model, xs, enumerate_all=False, connectives="auto", learning=learning)
        assert statistics["connectiveTrees"] == expected


def test_pairs_of_tasks_are_left_to_scheduling():
    model = Model()
    a, b = (model.add_var(name, IntSet.span(0, 9)) for name in "ab")
    before, after = (model.add_var(name, BOOLEAN, True, True) for name in ("before", "after"))
    model.constraints.append(Constraint("bool_clause", ((before, after), ())))
    model.constraints.append(Constraint("int_lin_le", ((1, -1), (a, b), -2), before))
    model.constraints.append(Constraint("int_lin_le", ((1, -1), (b, a), -3), after))
    assert find_forest(model, ON) is None


@pytest.mark.parametrize("half", [True, False])
def test_very_deep_nesting(half):
    model = Model()
    x, y = (model.add_var(name, IntSet.span(0, 3)) for name in "xy")

    def define(kind, *args):
        control = model.add_var("b", BOOLEAN, True, True)
        model.constraints.append(Constraint(kind, args, control, half))
        return control

    node = define("int_eq", x, y)
    for level in range(2000):
        leaf = define("int_le", x, y) if level % 2 else define("int_lin_eq", (1, 1), (x, y), 1)
        node = define("array_bool_and" if level % 2 else "array_bool_or", (node, leaf))
    model.constraints.append(Constraint("array_bool_or", ((node, define("int_lin_eq", (1, -1), (x, y), 3)),)))
    engine = Engine(True)
    views = post_trees(model, engine).views_of([x, y])
    inspector = Inspector(engine)
    assert inspector.propagate()
    for value in range(4):
        inspector.decide((views[0][0], "=", value))
        assert inspector.propagate()
        inspector.backtrack(0)
    print_variables(model, [x, y])
    assert sorted(solve(model, [x, y])[0]) == [(0, 0), (0, 1), (1, 1), (2, 2), (3, 0), (3, 3)]


@pytest.mark.parametrize("size", [10**6, 2**62])
def test_wide_domains(size):
    """The larger is beyond the children's arithmetic, so its leaves are reified as usual."""
    model = Model()
    x, y, z = (model.add_var(name, IntSet.span(0, size)) for name in "xyz")
    flags = tuple(model.add_var("b", BOOLEAN, True, True) for _ in range(3))
    model.constraints.append(Constraint("int_eq", (x, y), flags[0]))
    model.constraints.append(Constraint("int_le", (z, x), flags[1]))
    model.constraints.append(Constraint("set_in", (z, IntSet.of([5, size - 1])), flags[2]))
    model.constraints.append(Constraint("int_lin_le", ((-1, 1, -1), flags, -1)))
    model.plan.branchings = [Branching((z, y), "input_order", "indomain_max")]
    print_variables(model, [x, y, z])
    found, statistics = solve(model, model.variables, enumerate_all=False)
    assert statistics["connectiveTrees"] == 1
    assert found[0][1:3] == (size - 1, size)
    assert not violation(model, found[0])
