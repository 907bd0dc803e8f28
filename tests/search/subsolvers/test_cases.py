"""The search by cases ends what would fail value by value, and leaves an annotation its first solution."""

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver
from tests.support.parameters import SHORT_SLICES

THREE = "".join(f"var 0..{{0}}: {name} :: output_var;" for name in "xyz")
IN_ORDER = ":: int_search([x, y, z], input_order, indomain_min, complete)"


def solve(text, **options):
    model = build_model(text.encode())
    solver = Solver(model, Options(**options), model.output_variables())
    return [list(row) for row in solver.solutions()], solver


@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize("annotation", ["", IN_ORDER])
def test_equal_variables_cannot_differ(annotation, learning):
    ring = "constraint int_le(x, y); constraint int_le(y, z); constraint int_le(z, x); constraint int_ne(x, y);"
    rows, solver = solve(f"{THREE.format(10**15)} {ring} solve {annotation} satisfy;", learning=learning)
    assert (rows, solver.status) == ([], Status.UNSATISFIABLE)
    assert solver.statistics()["failures"] < 100_000


def test_the_first_solution_is_still_that_of_the_annotation():
    """z may differ from x only from 3000 on, which the annotation learns one value at a time."""
    text = f"""{THREE.format(5000)} var bool: b; var 0..1: i;
    constraint int_le(x, y); constraint int_le(y, z); constraint int_ne(x, z);
    constraint int_lin_le([1, -1, -9], [z, x, i], 0);
    constraint bool2int(b, i); constraint int_le_imp(3000, x, b);
    solve {IN_ORDER} satisfy;"""
    rows, _ = solve(text, learning="off", parameters=Parameters(**SHORT_SLICES, failed_values_before_cases=1))
    assert rows == [[3000, 3000, 3001]]


@pytest.mark.parametrize("workers", [1, 2])
def test_an_annotated_enumeration_ends_too(workers):
    ring = "constraint int_le(x, y); constraint int_le(y, z); constraint int_le(z, x); constraint int_ne(x, y);"
    rows, solver = solve(
        f"{THREE.format(10**15)} {ring} solve {IN_ORDER} satisfy;", enumerate_all=True, workers=workers
    )
    assert (rows, solver.status) == ([], Status.UNSATISFIABLE)


def test_an_annotated_optimisation_takes_a_solution_that_only_the_cases_reach():
    text = f"""{THREE.format(10**15)} var bool: b; var 0..1: i;
    constraint int_le(x, y); constraint int_le(y, z); constraint int_ne(x, z);
    constraint int_lin_le([1, -1, -9], [z, x, i], 0);
    constraint bool2int(b, i); constraint int_le_imp({10**14}, x, b);
    solve {IN_ORDER} minimize z;"""
    _, solver = solve(text, learning="off")
    assert (solver.objective, solver.status) == (10**14 + 1, Status.COMPLETE)
