"""Hierarchies of goals, against brute force."""

from itertools import pairwise

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search import hierarchy
from fzn_pyprop.search.hierarchy import HierarchySolver
from tests.support.drawing import assert_covered, brute_force, describe, print_variables, seeds
from tests.support.models import random_model
from tests.support.parameters import HASTY


@pytest.fixture(autouse=True)
def no_collections(monkeypatch):
    """Each would walk all that pytest has loaded."""
    monkeypatch.setattr(hierarchy.gc, "collect", lambda: 0)


def with_goals(seed):
    """Few constraints leave many symmetries and dominances, which only some of the goals share."""
    draw = random_model(seed, constraints=seed % 6)
    model = draw.model
    goals = [(draw.int(), draw.random() < 0.5) for _ in range(draw.randint(2, 4))]
    (model.objective, model.maximize), model.later_goals = goals[0], tuple(goals[1:])
    print_variables(model, model.variables)

    def values(row):
        return tuple(term if isinstance(term, int) else row[term.index] for term, _ in goals)

    def costs(row):
        return [-value if maximize else value for value, (_, maximize) in zip(values(row), goals, strict=True)]

    return model, values, costs


@pytest.mark.parametrize("mode", [{}, {"free": True}, {"learning": "off"}, {"dominance": "on"}], ids=str)
def test_solutions_improve_up_to_the_lexicographic_optimum(mode):
    later_improvements = 0
    for seed in seeds(40):
        model, values, costs = with_goals(seed)
        rows = brute_force(model)
        solver = HierarchySolver(model, Options(parameters=Parameters(**HASTY), **mode), model.variables, ())
        found = [tuple(row) for row in solver.solutions()]
        assert solver.status is (Status.COMPLETE if rows else Status.UNSATISFIABLE), describe(model)
        assert set(found) <= set(rows) and all(costs(new) < costs(old) for old, new in pairwise(found))
        if rows:
            assert values(found[-1]) == solver.goal_values == values(min(rows, key=costs)), describe(model)
            later_improvements += any(values(new)[0] == values(old)[0] for old, new in pairwise(found))
    assert_covered(later_improvements > 5)


def test_every_optimum_is_listed_and_counted():
    for seed in seeds(20):
        model, _, costs = with_goals(seed)
        rows = brute_force(model)
        least = min(map(costs, rows), default=None)
        best = sorted(row for row in rows if costs(row) == least)
        lister, counter = [HierarchySolver(model, Options(all_optimal=True), model.variables, ()) for _ in range(2)]
        counter.count()
        assert (sorted(map(tuple, lister.solutions())), counter.solution_count) == (best, len(best)), describe(model)


def test_a_second_search_gives_only_better_solutions():
    for seed in seeds(30):
        model, values, costs = with_goals(seed)
        if rows := sorted(brute_force(model), key=costs):
            known = rows[seed % 3 * len(rows) // 4]
            solver = HierarchySolver(model, Options(), model.variables, values(known))
            assert all(costs(row) < costs(known) for row in solver.solutions())
            assert (solver.status, solver.goal_values) == (Status.COMPLETE, values(rows[0]))


def solved(declarations, goals, item="satisfy"):
    model = build_model(f"{declarations} solve :: goal_hierarchy([{goals}]) {item};".encode())
    solver = HierarchySolver(model, Options(), [], ())
    solver.count()
    return solver.goal_values, solver.status


def test_goals_of_any_range():
    top = 2**62
    text = f"var 0..{top}: x; var 0..{top}: y; var int: z; constraint int_lt(y, x); constraint int_le(z, y);"
    assert solved(text, "max_goal(x), max_goal(y), max_goal(z)") == ((top, top - 1, top - 1), Status.COMPLETE)
    assert solved(text, "min_goal(x), min_goal(z)")[1] is Status.UNBOUNDED


def test_float_goals_tie_to_their_tolerance():
    text = """var 0.0..9.0: x; var 0.0..9.0: y; var 0.0..9.0: z;
        constraint float_lin_le([-3.0], [x], -1.0); constraint float_lin_le([-1.0, 1.0, 1.0], [x, y, z], 2.0);"""
    values, status = solved(text, "float_min_goal(x), max_goal(y), float_max_goal(z), min_goal(1.5)")
    assert (values, status) == (pytest.approx((1 / 3, 7 / 3, 0, 1.5), abs=1e-12), Status.COMPLETE)


@pytest.mark.parametrize("goal", ["min_goal", "max_goal"])
def test_nonlinear_optima_tie(goal):
    text = """var -3.0..3.0: x; var 0.0..9.0: square; var float: fourth; var float: cost;
        constraint float_times(x, x, square); constraint float_times(square, square, fourth);
        constraint float_lin_eq([1.0, -4.0, -1.0], [fourth, square, cost], 0.0);"""
    root = 2**0.5 if goal == "max_goal" else -(2**0.5)
    assert solved(text, f"min_goal(cost), {goal}(x)") == (pytest.approx((-4, root), abs=0.01), Status.COMPLETE)


def test_the_objective_comes_before_the_goals():
    text = "var 1..3: x; var bool: a; var bool: b; constraint int_le_reif(x, 2, a);"
    assert solved(text, "sat_goal(a), sat_goal(b), sat_goal(false)", "maximize x") == ((3, 0, 1, 0), Status.COMPLETE)


@pytest.mark.parametrize(
    ("goals", "cause"),
    [
        ("min_goal(x), input_order", "element 2 of goal_hierarchy"),
        ("sat_goal(x)", "the argument of sat_goal"),
        ("min_goal(x)]) :: goal_hierarchy([max_goal(x)", "a second goal_hierarchy"),
    ],
)
def test_wrong_goals_are_errors(goals, cause):
    with pytest.raises(InputError, match=cause):
        solved("var 1..3: x;", goals)
