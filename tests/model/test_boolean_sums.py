"""`bool_sum_eq` and its siblings in FlatZinc."""

import operator
from itertools import product

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options
from fzn_pyprop.search.solver import Solver

ITEMS = "var bool: a :: output_var; var bool: b :: output_var; var -1..5: n :: output_var;"


@pytest.mark.parametrize("preprocess", [False, True])
@pytest.mark.parametrize("total", ["n", "2"])
@pytest.mark.parametrize("relation", ["eq", "ne", "le", "lt", "ge", "gt"])
def test_the_solutions_are_those_of_brute_force(relation, total, preprocess):
    model = build_model(f"{ITEMS} constraint bool_sum_{relation}([a,b,true,a],{total}); solve satisfy;".encode())
    solver = Solver(model, Options(enumerate_all=True, preprocess=preprocess), model.output_variables())
    assert sorted(solver.solutions()) == [
        [a, b, n]
        for a, b, n in product([0, 1], [0, 1], range(-1, 6))
        if getattr(operator, relation)(2 * a + b + 1, n if total == "n" else 2)
    ]


@pytest.mark.parametrize(
    ("call", "cause"), [("eq([a])", "takes 2 arguments"), ("eq([n],1)", "argument 1"), ("odd([a],1)", "unknown")]
)
def test_wrong_calls(call, cause):
    with pytest.raises(InputError, match=cause):
        build_model(f"{ITEMS} constraint bool_sum_{call}; solve satisfy;".encode())
