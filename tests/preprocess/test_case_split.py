"""Naming the cases of a constraint changes no solution."""

import pytest

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.case_split import _SPLITS, split_cases
from tests.support.drawing import Draw, assert_covered, assignment_count, brute_force, describe, seeds
from tests.support.harness import all_solutions


@pytest.mark.parametrize("kind", _SPLITS)
def test_each_solution_extends_in_exactly_one_way(kind):
    split = 0
    for seed in seeds(25):
        draw = Draw(f"{kind} {seed}")
        model = draw.model
        args = draw.arguments(kind)
        if kind == "fzn_cumulative":
            args = draw.ints(3, 0, 4, 3), draw.ints(3, 0, 3, 2), (draw.int(0, 2, 2), 1, 2), draw.int(1, 3, 2)
        model.constraints.append(Constraint(kind, args, draw.choice([1, 1, draw.bool()]), draw.random() < 0.3))
        if assignment_count(model) > 3000:
            continue
        result = split_cases(model, Parameters(creep_wide_domain=0))
        rows = [row[: len(model.variables)] for row in all_solutions(result, preprocess=False)]
        assert sorted(rows) == brute_force(model), describe(model)
        split += len(result.variables) > len(model.variables)
    assert_covered(split)


def test_residues_refute_only_what_has_no_solution():
    refuted = 0
    for seed in seeds(300):
        draw = Draw(seed)
        model = draw.model
        xs = [model.add_var(name, IntSet.span(-5, 5)) for name in "xyz"]
        for x in xs:
            model.constraints.append(Constraint("int_mod", (x, draw.choice([2, -2, 3, 4]), draw.randint(-1, 1))))
        weights = tuple(draw.randint(-2, 3) for _ in xs)
        model.constraints.append(Constraint("int_lin_eq", (weights, tuple(draw.choices(xs, k=3)), draw.randint(-3, 3))))
        if len(split_cases(model, Parameters()).constraints) > len(model.constraints):
            refuted += 1
            assert not brute_force(model), describe(model)
    assert_covered(refuted)
