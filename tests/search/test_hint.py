"""A hint gives the first solution, and changes no answer."""

import random
from itertools import combinations, product

import pytest

from fzn_pyprop import InputError, Status, solve
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.hints import hint_by_outputs
from fzn_pyprop.model.ranks import to_float
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solvers import solver_class


def colouring(size, edges, goal, annotation=""):
    """Its colours can be permuted unless there is an objective, and so can nodes with the same neighbours."""
    names = ", ".join(f"x{node}" for node in range(size))
    text = "".join(f"var 1..3: x{node};" for node in range(size)) + "var 0..999: total :: is_defined_var;"
    text += f"array[1..{size}] of var int: x :: output_array([1..{size}]) = [{names}];"
    text += "".join(f"constraint int_ne(x{one}, x{other});" for one, other in edges)
    text += f"constraint int_lin_eq([{'1, ' * size}-1], [{names}, total], 0) :: defines_var(total);"
    return text + f"solve {annotation} {goal};"


def solved(text, hint, **options):
    model = build_model(text.encode())
    hint_by_outputs(model, hint)
    solver = solver_class(model)(model, Options(**options), model.output_variables())
    return [tuple(values) for values in solver.solutions()], solver


@pytest.mark.parametrize("seed", range(4))
def test_against_brute_force(seed):
    draw = random.Random(seed)
    for _ in range(25):
        size, goal = draw.randint(2, 5), draw.choice(["satisfy", "satisfy", "minimize total", "maximize total"])
        edges = [edge for edge in combinations(range(size), 2) if draw.random() < 0.45]
        truth = [x for x in product((1, 2, 3), repeat=size) if all(x[one] != x[other] for one, other in edges)]
        whole = draw.choice(truth) if truth and draw.random() < 0.6 else [draw.randint(1, 4) for _ in range(size)]
        hint = tuple(None if draw.random() < 0.2 else value for value in whole)
        agreeing = [x for x in truth if all(hinted in (None, value) for hinted, value in zip(hint, x, strict=True))]
        lists = draw.random() < 0.4
        found, solver = solved(
            colouring(size, edges, goal, draw.choice(["", ":: int_search(x, input_order, indomain_min)"])),
            {"x": hint},
            enumerate_all=lists and goal == "satisfy",
            all_optimal=lists and goal != "satisfy",
            free=draw.random() < 0.5,
            symmetry=draw.choice(["auto", "static", "ldsb", "sbds"]),
            dominance=draw.choice(["auto", "on"]),
            learning=draw.choice(["auto", "off"]),
        )
        assert set(found) <= set(truth) and len(set(found)) == len(found) and bool(found) == bool(truth)
        if agreeing and (goal == "satisfy" or not lists):
            assert found[0] in agreeing
        if truth and goal != "satisfy":
            best = (min if goal == "minimize total" else max)(map(sum, truth))
            assert (sum(found[-1]), solver.status) == (best, Status.COMPLETE)
            truth = [x for x in truth if sum(x) == best]
        if lists:
            assert sorted(found) == truth


@pytest.mark.parametrize("options", [{}, {"free": True}, {"symmetry": "static", "dominance": "on"}])
def test_an_infeasible_hint_guides(options):
    text = colouring(6, [(0, 1), (2, 3), (4, 5)], "satisfy")
    [first], _ = solved(text, {"x": (3, 3, 3, 2, 2, 1)}, **options)
    assert sum(map(int.__eq__, first, (3, 3, 3, 2, 2, 1))) == 5


def test_a_hint_that_gets_no_work_is_a_warm_start():
    parameters = Parameters(work_for_a_hint=0, work_per_constraint_for_a_hint=0, work_between_pauses=1, slice=1)
    text = colouring(60, [(node, node + 1) for node in range(59)], "satisfy")
    hint = (3, 3, *(2, 3) * 29)
    [first], solver = solved(text, {"x": hint}, parameters=parameters)
    assert solver._run.model.plan.warm_start and first[2:] == hint[2:]


def test_a_hint_may_lie_beyond_the_assumed_bounds():
    text = "var int: x :: output_var; var int: y :: output_var; constraint int_le(5, x); constraint int_ne(x, y);"
    found, solver = solved(text + "solve minimize x;", {"x": 2**60, "y": -(2**61)})
    assert (found[0], found[-1][0], solver.status) == ((2**60, -(2**61)), 5, Status.COMPLETE)


@pytest.mark.parametrize("link", ["float_lin_le([1.0, -0.5], [x, y], 0.25)", "float_times(x, x, y)"])
def test_floats_are_hinted_too(link):
    text = f"""var 0.0..9.0: x :: output_var; var 1..9: k :: output_var; var 1.0..9.0: y;
        constraint int2float(k, y); constraint {link}; solve maximize x;"""
    found, solver = solved(text, {"x": 2.0, "k": 4})
    assert (to_float(found[0][0]), found[0][1], found[-1][1], solver.status) == (2.0, 4, 9, Status.COMPLETE)
    found, _ = solved(text, {"x": 8.0, "k": 4})
    assert found[0][1] == 4


def test_workers_go_on_from_a_hint():
    parameters = Parameters(work_before_workers=0, slice=1)
    text = colouring(30, [(node, (node + step) % 30) for node in range(30) for step in (1, 4)], "minimize total")
    best = solved(text, {})[1].objective
    hint = tuple(3 - node % 3 for node in range(30))
    found, solver = solved(text, {"x": hint}, workers=2, parameters=parameters)
    solver.dismiss_workers()
    assert (found[0], solver.objective, solver.status) == (hint, best, Status.COMPLETE)
    assert solver.statistics()["workers"] == 2


GRID = """var 1..9: a; var 1..9: b; var set of 1..3: s :: output_var;
    array[1..4] of var int: x :: output_array([0..1, 1..2]) = [a, 1, 2, b]; solve satisfy;"""


@pytest.mark.parametrize("array", [[7, 1, 2, 8], [[7, None], [None, 8]], {(0, 1): 7, 1: {2: 8}}])
def test_a_flatzinc_array_is_hinted_flat_or_shaped_or_by_index(array):
    assert list(solve(GRID, hint={"x": array, "s": {1, 3}})) == [{"s": {1, 3}, "x": [7, 1, 2, 8]}]


@pytest.mark.parametrize(
    ("hint", "message"),
    [
        ({"a": 1}, "a: the model prints no such name"),
        ({"x": (1, 2)}, "x: a list of 2 is not of its length, 4"),
        ({"x": {(2, 1): 1}}, "x: 2 is not one of its indices"),
        ({"x": (1.5, 1, 2, 1)}, "x: 1.5 is not an integer"),
        ({"s": 1}, "s: 1 is not a set"),
    ],
)
def test_a_hint_of_the_wrong_form_is_an_error(hint, message):
    with pytest.raises(InputError, match=f"<hint>: {message}"):
        solved(GRID, hint)
