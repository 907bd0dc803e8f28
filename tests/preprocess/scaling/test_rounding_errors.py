"""Numbers that are a rounding error away from what was meant, and numbers that only seem to be."""

import math

import pytest

from fzn_pyprop.options import Status
from tests.search.floats.test_float_solver import solved


def integers(domain, constraints, floats="", j=0):
    """The values of `i` in all solutions. The floats `x` and `y` are `i` and `j`."""
    declarations = "".join(f"var float: {name};" for name in ["x", "y", *floats.split()])
    items = "".join(f"constraint {each};" for each in ["int2float(i, x)", "int2float(j, y)", *constraints])
    text = f"var {domain}: i :: output_var; var {max(j - 1, 0)}..{j}: j; {declarations} {items} solve satisfy;"
    solver, solutions = solved(text, enumerate_all=True)
    assert solver.status != Status.UNSATISFIABLE
    return sorted(values[0] for values in solutions)


def test_an_equation_holds_though_its_constant_is_off_by_more_than_its_grid_is_fine():
    total = 0.123456789 * 7 + 123.4 * 1000003
    assert integers("0..9", [f"float_lin_eq([0.123456789, 123.4], [x, y], {total})"], j=1000003) == [7]
    assert 41234567890123 in integers(f"0..{10**15}", ["float_lin_eq([0.01], [x], 412345678901.23)"])


def test_each_end_of_a_domain_may_be_off_by_its_own_rounding_error():
    text = """var 0..1: i :: output_var; var float: x; var 0.0..62500005000.000084: square; var float: y;
        constraint int2float(i, x); constraint float_times(250000.01, x, y); constraint float_times(y, y, square);
        solve satisfy;"""
    assert len(solved(text, enumerate_all=True)[1]) == 2


@pytest.mark.parametrize("domain", ["1..1", "0..1"])
def test_large_floats_are_equal_to_within_their_own_rounding_errors(domain):
    constraints = [
        "float_lin_eq([98765.4321, -1.0], [x, u], 0.0)",
        "float_times(u, u, square)",
        "float_lin_eq([1.0, -1.0], [square, rest], 9754610577.89971)",
        "float_eq(rest, 0.0)",
    ]
    assert integers(domain, constraints, "u square rest") == [1]


def test_whole_numbers_are_not_blurred_by_their_size():
    assert integers(f"0..{2**60}", ["float_eq(x, 1e15)"]) == [10**15]


def test_a_double_too_large_for_a_fraction_part_may_still_be_rounded():
    constraints = ["float_plus(x, 1.5625001875000074e16, u)", "float_eq(u, 1.562500187500008e16)"]
    assert integers("0..1", constraints, "u")


@pytest.mark.parametrize("weight", [math.pi, math.sqrt(2), math.log(5)])
def test_weights_that_cancel_up_to_rounding_cancel(weight):
    there, back = f"[{weight}, -1.0], [x, u]", f"[{1 / weight}, -1.0], [u, v]"
    constraints = [f"float_lin_eq({there}, 0.0)", f"float_lin_eq({back}, 0.0)", "float_eq(v, x)"]
    assert integers("0..3", constraints, "u v") == [0, 1, 2, 3]


def test_a_long_decimal_is_not_taken_for_a_short_one():
    constraints = [
        "array_float_element(i, [1700000000.0, 1700000000.0001], time)",
        "float_plus(delay, 1700000000.0, time)",
        "float_le(0.00005, delay)",
    ]
    assert 2 in integers("1..2", constraints, "time delay")


@pytest.mark.parametrize(("weight", "most"), [(0.1, 10**12), (0.100000000000008, 10**9)])
def test_a_strict_row_holds_in_the_doubles_that_are_printed(weight, most):
    constraints = [f"float_lin_lt([{weight}, -1.0], [x, y], 0.000001)"]
    assert most not in integers(f"{{{most - 500}, {most}}}", constraints, j=most // 10)


def test_a_function_is_defined_a_rounding_error_beyond_the_end_of_its_domain():
    constraints = ["float_sqrt(x, root)", "float_plus(rest, 1.7320508075688774, root)", "float_sqrt(rest, last)"]
    assert integers("2..4", constraints, "root rest last") == [3, 4]


@pytest.mark.parametrize("weight", [0.7, 0.3, 0.9])
def test_a_bound_is_not_implied_by_a_sum_that_only_rounding_keeps_within_it(weight):
    constraints = [
        f"array_float_element(i, [{math.pi * 1e12}, {math.e * 2e12}], u)",
        f"float_lin_eq([{weight}, -1.0], [u, v], {weight * (math.pi * 1e12)})",
        "float_le(0.0, v)",
    ]
    assert 2 in integers("1..2", constraints, "u v")


def test_a_schedule_in_tiny_units_keeps_its_bounds():
    text = """var 1.2e-10..1.3e-10: x; var 0.0..1e-9: y; var bool: b;
        constraint float_lin_le_imp([1.0, -1.0], [x, y], -1e-10, b); solve satisfy;"""
    assert solved(text)[1]


@pytest.mark.parametrize("call", ["sin(60000000000.00001", "cos(60000000000.33334", "tan(1.57079632000001"])
def test_a_steep_function_takes_a_constant_as_it_is_written(call):
    assert integers("0..1", [f"float_{call}, wave)", "float_plus(wave, x, total)"], "wave total") == [0, 1]
