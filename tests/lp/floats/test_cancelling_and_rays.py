"""Whole models whose weights or limits cancel only to a rounding error, and whose rays a row may stop."""

import random

import pytest

from fzn_pyprop.lp.floats import rays
from fzn_pyprop.options import Status
from tests.search.floats.test_float_solver import solved


def answer(declarations, free, constraints, goal, relaxation):
    text = declarations + "".join(f"var float: {name};" for name in free.split())
    text += "".join(f"constraint {each};" for each in constraints)
    solver, _ = solved(f"{text} solve {goal};", preprocess=False, relaxation=relaxation)
    return solver.status, solver.objective


@pytest.mark.parametrize("relaxation", ["on", "off"])
def test_a_selected_row_stops_a_ray_though_the_point_satisfies_it(relaxation):
    constraints = ["float_max(a, b, t)", "float_lin_le([1.0, -1.0, 1.0], [x, t, y], 0.0)"]
    constraints += [f"float_lin_le([1.0, -1.0], [{name}, y], 1e11)" for name in "ab"]
    assert answer("", "x a b y t", constraints, "maximize x", relaxation) == (Status.COMPLETE, pytest.approx(1e11))


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize("last", ["0.3", "0.30000000000001"])
def test_costs_that_cancel_on_the_way_down_give_no_ray(goal, last):
    shares = {"a": "0.1", "b": "0.2", "c": last}
    constraints = [f"float_lin_eq([{share}, -1.0], [t, {name}], 0.0)" for name, share in shares.items()]
    constraints += ["float_plus(x, z, t)", "float_lin_eq([1.0, 1.0, -1.0, 1.0, -1.0], [a, b, c, y, net], 0.0)"]
    found = answer("var -1.0..1.0: y;", "a b c t x z net", constraints, f"{goal} net", "off")
    assert found == (Status.COMPLETE, pytest.approx(1 if goal == "maximize" else -1))


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_costs_that_cancel_along_a_ray_do_not_improve(goal):
    constraints = [
        "float_lin_eq([10000000.1, -1.0], [x, a], 0.0)",
        "float_lin_eq([10000000.0, 0.1, -1.0], [x, y, b], 0.0)",
        "float_lin_eq([1.0, -1.0, -1.0], [a, b, net], 0.0)",
        "float_le(x, y)",
        "float_le(y, x)",
    ]
    assert answer("", "a b x y net", constraints, f"{goal} net", "off") == (Status.COMPLETE, pytest.approx(0, abs=1e-6))


def test_weights_cancel_on_integers_that_share_a_column():
    declarations = "var 0..100000000: i; var 0..300000000: j; var 0.0..1.0: y;"
    constraints = ["int_lin_eq([3, -1], [i, j], 0)", "int2float(i, f)", "int2float(j, g)"]
    constraints.append("float_lin_le([0.1, -0.3, 1.0], [g, f, y], 0.0)")
    assert answer(declarations, "f g", constraints, "maximize i", "on") == (Status.COMPLETE, 10**8)


def test_an_interruption_while_a_ray_is_sought_is_not_lost(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(rays, "has_ray", interrupt)
    with pytest.raises(KeyboardInterrupt):
        answer("", "x y", ["float_le(x, y)"], "maximize x", "off")


@pytest.mark.parametrize("seed", range(4))
def test_totals_that_agree_only_to_thirteen_digits_have_an_optimum(seed):
    draw = random.Random(seed)
    flows = {f"x{i}{j}": draw.random() * 1e8 for i in "abc" for j in "def"}
    constraints = []
    for place in "abcdef":
        names = [name for name in flows if place in name]
        total = sum(flows[name] for name in names)
        constraints.append(f"float_lin_eq([1.0, 1.0, 1.0], [{', '.join(names)}], {total:.12e})")
    declarations = "".join(f"var 0.0..1e9: {name};" for name in flows)
    assert answer(declarations, "", constraints, "maximize xad", "off")[0] == Status.COMPLETE


@pytest.mark.parametrize("relaxation", ["on", "off"])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_small_cost_between_great_duals_counts_over_a_wide_range(relaxation, is_first):
    declarations = "var 0.0..1e9: x; var -5.0..1e9: z; var 0.0..9.0: s; var 0.0..500.0: y; var bool: b; var bool: c;"
    constraints = [
        "float_lin_le([1.0, -1.0, -1.0], [x, z, s], 0.0)",
        "float_lin_le([-1.0, 1.0], [x, z], -1.0)",
        "float_lin_eq([1e7, -1e-6, -1.0, -1.0], [s, x, y, net], 0.0)",
        "bool_not(b, c)",
        f"float_le_imp(x, 0.0, {'c' if is_first else 'b'})",
        f"float_le_imp(y, 0.0, {'b' if is_first else 'c'})",
    ]
    found = answer(declarations, "net", constraints, "minimize net", relaxation)
    assert found == (Status.COMPLETE, pytest.approx(9_999_000, abs=0.2))
