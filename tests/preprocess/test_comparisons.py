"""Opposite comparisons of variables that differ become one choice."""

import random
from itertools import permutations

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, Model, Output
from fzn_pyprop.options import Options, Status
from fzn_pyprop.preprocess.comparisons import with_opposite_comparisons
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, seeds
from tests.support.postsolving import solutions_of


def compare(model, x, y, form=0, half=False):
    flag = model.add_var(f"b{len(model.variables)}", BOOLEAN, True)
    kind, args = [
        ("int_lin_le", ((1, -1), (x, y), -1)),
        ("int_lin_le", ((-1, 1), (y, x), -1)),
        ("int_lt", (x, y)),
        ("int_le", (x, y)),
        ("int_lin_le", ((1, -1), (x, y), -2)),
        ("int_lin_le", ((1, -1), (x, y), 0)),
    ][form]
    model.constraints.append(Constraint(kind, args, flag, half))
    return flag


def comparing(seed):
    draw, model = random.Random(seed), Model()
    xs = [model.add_var(f"x{n}", IntSet.span(1, 3)) for n in range(4)]
    control = 1 if draw.random() < 0.8 else model.add_var("differ", BOOLEAN, True)
    model.constraints.append(Constraint("fzn_all_different_int", (tuple(draw.sample(xs, 3)),), control))
    for x, y in draw.sample(list(permutations(xs, 2)), 3):
        for sides in ((x, y), (y, x)):
            compare(model, *sides, draw.choice(range(6)), draw.random() < 0.1)
    model.outputs.append(Output("all", tuple(model.variables), False, [(1, len(model.variables))]))
    return model


def test_the_solutions_stay_the_same():
    changed = 0
    for seed in seeds(40):
        model = comparing(seed)
        expected, result = sorted(solutions_of(model)), with_opposite_comparisons(model)
        assert sorted(solutions_of(result)) == expected, seed
        listed = Solver(model, Options(enumerate_all=True), model.variables).solutions()
        assert sorted(map(tuple, listed)) == expected, seed
        changed += len(result.constraints) > len(model.constraints)
    assert_covered(changed > 8)


def test_two_different_values_are_never_searched_for_a_tie():
    model = Model()
    x, y, z = (model.add_var(name, IntSet.span(1, 3000)) for name in "xyz")
    model.constraints.append(Constraint("fzn_all_different_int", ((x, y, z),)))
    model.constraints.append(Constraint("bool_eq", (compare(model, x, y), compare(model, y, x))))
    solver = Solver(model, Options(), model.variables)
    assert not list(solver.solutions())
    assert solver.status == Status.UNSATISFIABLE and solver.statistics()["failures"] <= 1
