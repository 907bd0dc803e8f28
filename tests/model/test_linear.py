"""Linear rows and the objective's terms, against the meanings of the constraints."""

import operator
from itertools import product

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import body_holds, value_of
from fzn_pyprop.model.linear import EQUATION_KINDS, ROW_KINDS, linear_rows
from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.model.problem import Constraint
from tests.support.drawing import brute_force, describe, seeds
from tests.support.models import PoolDraw, random_model

RELATIONS = {"<=": operator.le, "=": operator.eq, "!=": operator.ne}


@pytest.mark.parametrize("kind", sorted(ROW_KINDS))
def test_a_row_means_what_its_constraint_does(kind):
    for seed in seeds(12):
        draw = PoolDraw(seed, ints=2, bools=2, width=3)
        draw.model.constraints = [Constraint("int_abs", draw.ints(2)), Constraint(kind, draw.arguments(kind))]
        ((constraint, row),) = linear_rows(draw.model)
        weights, bound = row.collected()
        assert all(weights.values()) and (row.relation == "=") == (kind in EQUATION_KINDS)
        for values in product(*draw.model.domains):
            written = sum(map(operator.mul, row.weights, value_of(row.terms, values)))
            collected = sum(weight * values[var.index] for var, weight in weights.items())
            assert written - row.bound == collected - bound
            assert RELATIONS[row.relation](written, row.bound) == body_holds(constraint, values), constraint


def test_the_cost_equals_its_terms_through_sums_of_every_kind():
    for seed in seeds(60):
        draw = random_model(seed, ints=3, bools=2, constraints=3, kinds=["int_lin_eq", "bool_lin_eq", "int_plus"])
        model = draw.model
        model.objective, model.maximize = draw.choice(draw.pool), draw.random() < 0.5
        weights, constant = cost_terms(model)
        for row in brute_force(model):
            cost = row[model.objective.index] * (-1 if model.maximize else 1)
            assert cost == constant + sum(weight * row[var.index] for var, weight in weights.items()), describe(model)


def test_the_cost_is_read_through_nested_sums():
    model = build_model(
        b"""var 0..3: x; var 0..3: y; var bool: b; var 0..9: s; var 0..9: t; var 0..99: worth;
        constraint int_plus(x, y, s); constraint bool_lin_eq([5], [b], t);
        constraint int_lin_eq([2,1,-1], [s,t,worth], -7); solve maximize worth;"""
    )
    weights, constant = cost_terms(model)
    assert ({var.name: weight for var, weight in weights.items()}, constant) == ({"x": -2, "y": -2, "b": -5}, -7)
