"""What the scaled model looks like."""

import math

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.ranks import to_floats
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.scaling import scale_floats
from fzn_pyprop.search.solver import Solver

COUNTS = """var 0..9: i; var 0..9: j; var float: x; var float: y;
    constraint int2float(i, x); constraint int2float(j, y);"""


def scaled(text, keeps_ties=False):
    model = build_model(text.encode())
    return model, scale_floats(model, Parameters(), keeps_ties)


def kinds(result):
    return sorted(constraint.kind for constraint in result.model.constraints)


def test_a_row_has_the_weights_that_a_modeller_would_give_it():
    _, result = scaled(COUNTS + "constraint float_lin_le([2.5, 4.25], [x, y], 20.1); solve satisfy;")
    (row,) = result.model.constraints
    assert (row.kind, row.args[0], row.args[2]) == ("int_lin_le", (10, 17), 80)
    assert not result.model.has_floats


def test_a_bound_with_a_rounding_error_cuts_nothing_off_and_is_not_printed():
    model, result = scaled(
        COUNTS + "var 0.30000000000000004..1.0: z; constraint float_lin_eq([0.1, -1.0], [x, z], 0.0); solve minimize z;"
    )
    assert result.model.domains[0] == IntSet.span(3, 9)
    read, convert = result.reader([model.objective])
    assert (read, to_floats(convert([3]))) == ([model.variables[0]], (0.3,))


def test_a_bound_on_a_ratio_is_a_row():
    _, result = scaled(COUNTS + "var 0.3..9.0: q; constraint float_div(x, y, q); solve satisfy;")
    assert [(each.kind, each.args[0]) for each in result.model.constraints] == [("int_lin_le", (-10, 3))]
    assert result.model.domains[1] == IntSet.span(1, 9)


def test_an_integer_without_bounds_stays_so():
    _, result = scaled("""var int: n; var float: x; var float: z; constraint int2float(n, x);
        constraint float_lin_eq([0.5, -1.0], [x, z], 0.0); solve maximize z;""")
    solver = Solver(result.model, Options(), [])
    list(solver.solutions())
    assert solver.status.name == "UNBOUNDED"


def test_a_float_domain_bounds_an_integer_that_has_none():
    _, result = scaled("""var int: n; var int: r; var 0.5..7.5: x;
        constraint int2float(n, x); constraint float_ceil(x, r); solve satisfy;""")
    assert result.model.domains[0] == IntSet.span(1, 7)
    assert result.model.domains[1] is not None and not result.model.has_floats


def test_a_mixed_model_keeps_its_float_rows_and_loses_its_products():
    _, result = scaled(
        COUNTS
        + """var float: p; var float: s; var 0.0..9.0: u; var 0.0..9.0: v;
        constraint float_times(x, y, p); constraint float_sqrt(y, s); constraint float_lin_le([0.1, 0.3], [x, y], 2.0);
        constraint float_lin_le([1.0, 0.5, 2.0, 3.0, 1.0], [x, p, u, v, s], 7.0); solve maximize u;"""
    )
    expected = [
        "array_float_element",
        "float_lin_le",
        "int2float",
        "int2float",
        "int_lin_eq",
        "int_lin_le",
        "int_times",
    ]
    assert kinds(result) == expected
    assert result.model.has_floats and not result.has_integer_objective


def test_a_model_that_cannot_gain_is_returned_as_it_is():
    model, result = scaled(
        COUNTS
        + """var 0.0..9.0: u; var 0.0..9.0: v;
        constraint float_lin_le([1.0, 0.5, 2.0, 3.0], [x, y, u, v], 7.0); solve maximize u;"""
    )
    assert result.model is model


def test_a_rounded_objective_keeps_no_ties():
    text = (
        COUNTS
        + f"var float: z; constraint float_lin_eq([{math.pi}, {math.e}, -1.0], [x, y, z], 0.0); solve maximize z;"
    )
    assert scaled(text)[1].has_integer_objective
    assert not scaled(text, keeps_ties=True)[1].has_integer_objective


def test_a_row_that_no_grid_can_hold_stays():
    text = COUNTS.replace("0..9", "-1000000000..1000000000")
    _, result = scaled(text + f"constraint float_lin_le([{math.pi}, {math.e}], [x, y], 1.0); solve satisfy;")
    assert kinds(result) == ["float_lin_le", "int2float", "int2float"]


def test_annotations_follow_the_floats():
    model, result = scaled(
        COUNTS
        + """var float: z; constraint float_lin_eq([0.5, 0.25, -1.0], [x, y, z], 0.0);
        solve :: float_search([z, x], 0.001, input_order, indomain_split) :: warm_start([z], [1.75]) satisfy;"""
    )
    plan = result.model.plan
    ((total, count),) = plan.warm_start
    assert (total.name, count) == ("z", 7)
    assert [each.variables for each in plan.branchings] == [(total, model.variables[0])]
    assert not plan.float_branchings and not plan.float_warm_start


def test_a_value_beyond_the_doubles_is_left_to_the_floats():
    model, result = scaled(
        COUNTS + "var float: z; constraint float_lin_eq([1e300, 1e-300], [x, z], 0.0); solve satisfy;"
    )
    assert result.model is model
