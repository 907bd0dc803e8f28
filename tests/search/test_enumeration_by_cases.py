"""An enumeration that fails value by value goes on by cases, and still lists each solution once."""

from itertools import permutations

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.problem import Constraint, Output
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, brute_force, describe, seeds
from tests.support.models import random_model


@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize("spread", [1, 2])
def test_an_enumeration_does_not_try_wide_variables_value_by_value(learning, spread):
    """Three different values lie within 1 of each other or, if the least is 7, within `spread`."""
    text = "".join(f"var int: {name} :: output_var;" for name in "xyz") + "var int: low; var int: high; var bool: b;"
    text += f"""constraint fzn_all_different_int([x, y, z]);
        constraint array_int_minimum(low, [x, y, z]); constraint array_int_maximum(high, [x, y, z]);
        constraint int_eq_reif(low, 7, b); constraint int_lin_le([1, -1], [high, low], {spread});
        var bool: near; constraint int_lin_le_reif([1, -1], [high, low], 1, near);
        constraint bool_clause([b, near], []); solve satisfy;"""
    model = build_model(text.encode())
    solver = Solver(model, Options(enumerate_all=True, learning=learning), model.variables)
    rows = list(solver.solutions())
    assert sorted(tuple(row[:3]) for row in rows) == (list(permutations([7, 8, 9])) if spread == 2 else [])
    assert solver.status == (Status.COMPLETE if rows else Status.UNSATISFIABLE)


def test_the_change_loses_and_repeats_nothing():
    changed = 0
    for seed in seeds(100):
        draw = random_model(seed)
        model = draw.model
        model.constraints.append(Constraint("int_ne", tuple(draw.choices(draw.pool, k=2))))
        shown = draw.sample(model.variables, draw.randint(1, len(model.variables)))
        model.outputs = [Output(var.name, (var,), var.is_bool, None) for var in shown]
        expected = sorted({tuple(row[var.index] for var in shown) for row in brute_force(model)})
        parameters = Parameters(creep_wide_domain=0, failed_values_before_cases=0, least_domain_to_list_by_cases=0)
        options = Options(enumerate_all=True, free=True, learning=draw.choice(["on", "off"]), parameters=parameters)
        lines, solver = [], Solver(model, options, shown)
        solver.on_progress = lines.append
        assert sorted(map(tuple, solver.solutions())) == expected, describe(model)
        changed += any("by cases" in line for line in lines)
    assert_covered(changed > 15)
