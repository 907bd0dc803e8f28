"""Variables that leave the model, and their way back."""

import pickle

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.postsolve import Postsolve
from fzn_pyprop.preprocess.simplify import simplify
from fzn_pyprop.search.solver import Solver
from tests.preprocess.simplify.test_simplify import check, listing, read
from tests.support.drawing import assert_covered, describe, print_variables, seeds
from tests.support.models import PoolDraw
from tests.support.postsolving import best_by, solutions_of

XY = "x y: 0..3 | "
REMOVALS = {
    "a sum": (XY + "s: 0..6", ["int_plus(x,y,s)"], [], "s"),
    "a function of a sum": (XY + "s: 0..6; p: 0..18", ["int_plus(x,y,s)", "int_times(s,x,p)"], [], "s p"),
    "a count": (XY + "n: 0..2", ["fzn_count_eq([x,y],1,n)"], [], "n"),
    "a truth and its integer": (
        XY + "b: bool; i: 0..1",
        ["int_lt_reif(x,y,b)", "bool2int(b,i)"],
        ["bool2int(b,i)"],
        "b i",
    ),
    "the truth of a global": (XY + "b: bool", ["fzn_all_different_int_reif([x,y],b)"], [], "b"),
    "a slack": (XY + "s: 0..9", ["int_lin_eq([1,2,1],[x,y,s],5)"], ["int_lin_le((1,2),(x,y),5)"], "s"),
    "a surplus": (XY + "s: 0..9", ["int_lin_eq([1,2,-1],[x,y,s],5)"], ["int_lin_le((-1,-2),(x,y),-5)"], "s"),
}
KEPT = {
    "a slack with two bounds": (XY + "s: 0..2", "int_lin_eq([1,2,1],[x,y,s],5)"),
    "a slack with holes": (XY + "s: {0,2,3,4,5}", "int_lin_eq([1,2,1],[x,y,s],5)"),
    "a slack with a weight": (XY + "s: 0..9", "int_lin_eq([1,3,2],[x,y,s],7)"),
    "a domain that constrains": (XY + "p: 0..8", "int_times(x,y,p)"),
    "a division by zero": (XY + "q: 0..3", "int_div(x,y,q)"),
    "an index outside the array": (XY + "e: 0..9", "array_int_element(x,[4,5,6],e)"),
    "a searched variable": ("x y: 0..3; s: 0..6", "int_plus(x,y,s)"),
}


@pytest.mark.parametrize("name", REMOVALS)
def test_removed(name):
    declarations, constraints, left, removed = REMOVALS[name]
    simple = check(read(declarations, *constraints))
    assert listing(simple) == left
    assert {simple.variables[index].name for index in simple.restored_indices()} == set(removed.split())


@pytest.mark.parametrize("name", KEPT)
def test_kept(name):
    assert not check(read(*KEPT[name])).postsolve


def test_a_printed_variable_stays_if_all_solutions_are_wanted():
    model = read(XY + "s: 0..6", "int_plus(x,y,s)")
    print_variables(model, model.variables)
    assert (bool(simplify(model, False).postsolve), bool(simplify(model, True).postsolve)) == (True, False)


def test_a_wide_variable_is_worked_out_and_not_searched_for():
    model = read("x y: 0..1000000000 | p: 0..1000000000000000000", "int_times(x,y,p)")
    simple = pickle.loads(pickle.dumps(simplify(model, False)))
    assert Postsolve(simple, [2]).complete([123456789, 987654321, 0]) == [123456789 * 987654321]


def test_only_what_is_wanted_is_replayed():
    simple = simplify(read(XY + "a: 0..3; p: 0..9", "int_abs(x,a)", "int_times(y,y,p)"), False)
    postsolve = Postsolve(simple, [3, 1])
    assert (len(simple.postsolve), len(postsolve.steps), postsolve.complete([2, 3, 0, 0])) == (2, 1, [9, 3])


def layered(seed):
    """Definitions on definitions, some of them partial, with slacks, views and a constraint or two on any of it."""
    draw = PoolDraw(seed, ints=2, bools=1, width=3)
    model = draw.model
    if draw.random() < 0.5:
        model.plan.branchings = [Branching(tuple(draw.pool), "input_order", "indomain_min")]
    for number in range(draw.randint(2, 5)):
        sort, x, y = draw.randrange(4), draw.int(), draw.int()
        if sort == 0:
            draw.flags.append(model.add_var(f"c{number}", BOOLEAN, True))
            kind = draw.choice(["int_le", "int_ne", "fzn_all_different_int"])
            args = ((x, y),) if "all" in kind else (x, y)
            model.constraints.append(Constraint(kind, args, draw.flags[-1], draw.random() < 0.2))
            continue
        var = model.add_var(f"d{number}", IntSet.span(draw.choice([-12, -12, -2, 0]), draw.choice([12, 12, 2])))
        weights = tuple(draw.choice([1, -1, 1, -1, 2]) for _ in range(3))
        if sort == 1:
            model.constraints.append(Constraint(draw.choice(["int_max", "int_times", "int_mod"]), (x, y, var)))
        else:
            model.constraints.append(Constraint("int_lin_eq", (weights, (x, draw.choice([y, draw.bool()]), var), 1)))
        if draw.random() < 0.4:
            pair = var, model.add_var(f"view{number}", IntSet.span(-13, 13))
            model.constraints.append(Constraint("int_lin_eq", ((1, draw.choice([1, -1])), pair, draw.randint(-1, 1))))
        draw.pool.append(model.variables[-1])
    model.constraints += [Constraint("int_ne", draw.ints(2)) for _ in range(draw.randint(0, 1))]
    if draw.random() < 0.5:
        model.objective, model.maximize = draw.choice(draw.pool), draw.random() < 0.5
    print_variables(model, draw.sample(model.variables, 3))
    return model


def test_random_definitions():
    steps = [check(layered(seed)).postsolve for seed in seeds(150)]
    assert_covered(sum(len(each) > 1 for each in steps) > 10)
    assert_covered(sum(any(step.aliases for step in each) for each in steps) > 5)


def test_the_solver_reports_the_variables_that_left():
    for seed in seeds(80):
        model = layered(seed)
        rows = list(Solver(model, Options(free=seed % 2 == 0), model.variables).solutions())
        assert not any(violation(model, row) for row in rows), describe(model)
        assert best_by(model, rows, []) == best_by(model, solutions_of(model), []), describe(model)
