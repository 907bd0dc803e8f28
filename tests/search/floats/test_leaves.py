"""Points and proofs at the leaves: against a dense grid, and on problems whose answers are known."""

from math import cos, log, pi, sqrt
from random import Random

import numpy
import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.ranks import to_float
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.float_solver import FloatSolver
from tests.support.drawing import assert_covered, seeds
from tests.support.formulas_of_floats import FloatText, on_grid, square, total

UNARY = ("exp", "ln", "log2", "sqrt", "sin", "cos", "tanh", "atan", "asinh", "cosh", "sinh", "asin", "abs")
WITHOUT_STARTS = {"first_local_starts": (0, 0), "most_local_steps": 1}
MODES = [
    {},
    {"learning": "off"},
    {"parameters": Parameters(**WITHOUT_STARTS)},
    {"parameters": Parameters(most_dense_columns=0)},
    {"free": True, "relaxation": "on"},
]


def solve(text, **options):
    """The solver, and the values of its last solution by name."""
    model = build_model(text.encode())
    solver = FloatSolver(model, Options(**options), model.variables)
    solutions = list(solver.solutions())
    assert [violation(model, values) for values in solutions] == [None] * len(solutions), text
    pairs = zip(model.variables, solutions[-1], strict=True) if solutions else ()
    return solver, {var.name: to_float(value) if var.is_float else value for var, value in pairs}


def draw_formula(random, names, depth):
    way = random.random()
    if depth == 0:
        return total((random.choice((1, -1, 0.5, 2)), random.choice(names)), constant=random.choice((0, 0, 0.3, -1)))
    first, second = (draw_formula(random, names, random.randrange(depth)) for _ in range(2))
    if way < 0.3:
        return (random.choice(UNARY), first)
    if way < 0.45:
        return ("pow", first, random.choice((2, 2, 3, 4, 1.5)))
    if way < 0.55:
        return ("div", first, total((1, square(second)), constant=0.5))
    if way < 0.8:
        return (random.choice(("times", "times", "times", "max")), first, second)
    return total((random.choice((1, -2)), first), (0.7, draw_formula(random, names, depth - 1)))


def check_against_grid(seed):
    random = Random(seed)
    domains = {name: (low := random.choice((-2.0, -1.0, 0.0, 0.4)), low + random.choice((1, 3))) for name in "xy"}
    axes = [numpy.linspace(*domain, 61) for domain in domains.values()]
    if seed % 3 == 0:
        domains["k"], axes = (-1, 2), [*axes, numpy.arange(-1.0, 3)]
    names, model = list(domains), FloatText(**domains)
    grids = dict(zip(names, numpy.meshgrid(*axes), strict=True))
    objective = total(*[(random.choice((1, -1)), draw_formula(random, names, 2)) for _ in range(2)])
    costs = on_grid(objective, grids)
    for index in range(random.randint(0, 2)):
        formula = draw_formula(random, names, 2)
        values = on_grid(formula, grids)
        limit = float(numpy.nan_to_num(random.choice(values.ravel())))
        if index == 0 and seed % 4 == 0:
            model.require(formula, "eq", limit)
            costs = numpy.where(values == limit, costs, numpy.nan)
        else:
            limit = round(limit, 2) - random.choice((0.003, 0.003, 1.003))
            model.require(formula, "le", limit)
            costs = numpy.where(values <= limit, costs, numpy.nan)
    text = model.text("minimize", objective)
    solver, _ = solve(text, **MODES[seed % len(MODES)])
    if not numpy.isnan(costs).all():
        best = numpy.nanmin(costs)
        assert solver.status != Status.UNSATISFIABLE, text
        assert solver.status != Status.COMPLETE or solver.objective <= best + 2e-6 * (1 + abs(best)), text
    return solver.status


def test_no_point_of_a_dense_grid_beats_a_claim():
    statuses = [check_against_grid(seed) for seed in seeds(50)]
    assert_covered(Status.UNSATISFIABLE in statuses and statuses.count(Status.COMPLETE) > len(statuses) / 2)


def test_an_equation_without_a_root_is_refuted():
    model = FloatText(x=(-9.0, 9.0), y=(-9.0, 9.0)).require(total((1, square("x")), (1, square("y"))), "eq", 1)
    assert solve(model.require(("times", "x", "y"), "eq", 0.501).text())[0].status == Status.UNSATISFIABLE


@pytest.mark.parametrize("dense_columns", [0, 10])
def test_a_square_system_is_solved_to_the_last_digits(dense_columns):
    model = FloatText(x=None, y=None).require(total((1, square("x")), (1, square("y"))), "eq", 4)
    model.require("y", "eq", ("cos", "x"))
    _, point = solve(model.text(), parameters=Parameters(most_dense_columns=dense_columns))
    assert point["x"] ** 2 + cos(point["x"]) ** 2 == pytest.approx(4, abs=1e-11)


def test_an_optimum_is_polished_and_tidied():
    valley = square(total((1, "y"), (-1, square("x"))))
    objective = total((100, valley), (1, square(total((1, "x"), constant=-1.4))), constant=2.8)
    solver, point = solve(FloatText(x=None, y=None).text("minimize", objective))
    assert (point["x"], point["y"], solver.objective, solver.status) == (1.4, 1.96, 2.8, Status.COMPLETE)


def test_circles_are_packed_without_a_search():
    count = 9
    model = FloatText(**{f"{axis}{index}": (0.0, 4.4) for axis in "xy" for index in range(count)})
    for first in range(count):
        for second in range(first):
            apart = [(1, square(total((1, f"{axis}{first}"), (-1, f"{axis}{second}")))) for axis in "xy"]
            model.require(3.3, "le", total(*apart))
    solver, point = solve(model.text())
    assert point and solver.statistics()["nodes"] == 0


def test_a_convex_form_is_proved_without_a_search():
    names = [f"w{index}" for index in range(7)]
    model = FloatText(**dict.fromkeys(names, (0.0, 1.0))).require(total(*[(1, name) for name in names]), "eq", 1)
    variance = total(*[(1, ("times", total((0.3 + (x == y), x)), y)) for x in names for y in names])
    solver, _ = solve(model.text("minimize", variance))
    assert (solver.objective, solver.status) == (pytest.approx(0.3 + 1 / 7), Status.COMPLETE)
    assert solver.statistics()["nodes"] == 0


def test_tiny_numbers_are_not_lost_in_the_tolerance():
    model = FloatText(x=(0.0, 1.0), y=(0.0, 1.0)).require(("times", "x", "y"), "eq", 1e-14)
    _, point = solve(model.require("x", "eq", total((4, "y"))).text())
    assert point["x"] == pytest.approx(2e-7, rel=1e-9)


def test_an_unstable_recurrence_is_solved_in_all_its_columns():
    names = [f"x{index}" for index in range(41)]
    model = FloatText(**dict.fromkeys(names, (0.0, 9.0))).require(names[0], "eq", 2).require(names[-1], "eq", 3)
    for before, here, after in zip(names, names[1:], names[2:], strict=False):
        model.require(total((1, before), (1, after), (-2, here), (-1, square(here)), constant=1), "eq", 0)
    assert solve(model.text())[1]["x20"] == pytest.approx(1)


def test_a_polynomial_without_bounds_is_proved():
    objective = total((1, ("pow", "x", 4)), (1, ("pow", "y", 4)), (-4, ("times", "x", "y")))
    solver, _ = solve(FloatText(x=None, y=None).text("minimize", objective))
    assert (solver.objective, solver.status) == (-2, Status.COMPLETE)


@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize(
    "objective", [("times", "x", "y"), ("ln", "x"), ("exp", "x"), total((1, ("pow", "x", 3)), (-3, square("x")))]
)
def test_an_objective_without_end_gives_solutions_and_no_claim(objective, learning):
    model = FloatText(x=None, y=(1.0, 2.0)).require(1, "le", "x")
    solver, _ = solve(model.text("maximize", objective), learning=learning)
    assert (solver.status, bool(solver.warnings())) == (Status.UNFINISHED, True)
    assert solver.objective > log(1e15)


@pytest.mark.parametrize("learning", ["on", "off"])
def test_an_undecided_box_takes_no_other_with_it(learning):
    """With k = 0, x lies beyond the horizon, where the local solver's steps are too short to matter."""
    model = FloatText(k=(0, 1), x=None).require(total((-1e30, "k"), constant=1e30), "le", "x")
    model.require(total((1, square(("sin", "x"))), (1, square(("cos", "x"))), (1, "k")), "eq", 2)
    solver, point = solve(model.text(annotation=":: int_search([k], input_order, indomain_min)"), learning=learning)
    assert point["k"] == 1
    solver, point = solve(model.require("k", "le", 0).text(), learning=learning)
    assert (point, solver.status) == ({}, Status.UNFINISHED)


@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize(("switch", "limit"), [(-10, 0), (10, 10)])
def test_a_root_makes_no_gain_from_the_tolerance_of_a_switch(switch, limit, learning):
    """Switched off, x is 0. At 1e-10 its root would be 0.001."""
    text = f"""var 0..1: k; var float: f; var 0.0..10.0: x; var float: root; var float: gain;
        constraint int2float(k, f); constraint float_lin_le([1, {switch}], [x, f], {limit});
        constraint float_pow(x, 0.3, root); constraint float_lin_eq([1, {0.3 * switch}, -1], [root, f, gain], 0);
        solve maximize gain;"""
    solver, point = solve(text, learning=learning, preprocess=False)
    assert (point["x"], solver.status) == (0, Status.COMPLETE)


POLE = "var -2.0..2.0: x; var float: y; constraint {}; constraint {}; solve maximize y;"


@pytest.mark.parametrize("apart", ["float_lt(0.0, x)", "float_ne(x, 0.0)"])
@pytest.mark.parametrize("function", ["float_div(1.0, x, y)", "float_pow(x, -2.0, y)"])
def test_a_pole_is_no_optimum(function, apart):
    solver, point = solve(POLE.format(function, apart))
    assert (point["y"] > 1e9, solver.status) == (True, Status.UNFINISHED)


def test_a_divisor_may_lie_within_the_margin():
    solver, point = solve("var 5e-324..1e-7: x; var float: y; constraint float_div(1.0, x, y); solve minimize y;")
    assert (point["y"], solver.status) == (pytest.approx(1e7), Status.COMPLETE)


@pytest.mark.parametrize(("goal", "status"), [("minimize", Status.COMPLETE), ("maximize", Status.UNFINISHED)])
@pytest.mark.parametrize("end", [10.0, 9.999999999999998])
def test_a_sum_as_a_divisor_keeps_its_sign_and_its_pole_is_no_optimum(end, goal, status):
    model = FloatText(x=(0.0, end))
    solver, _ = solve(model.text(goal, total((1, ("div", 4, total((-1, "x"), constant=10))), (-1, "x"))))
    assert solver.status == status
    assert solver.objective == pytest.approx(-6) if goal == "minimize" else solver.objective_bound is None


def test_a_ratio_is_proved_although_it_may_be_zero_by_zero():
    divisor = total((1, "x"), (1, "y"))
    model = FloatText(x=(0.0, 9.0), y=(0.0, 9.0)).require(divisor, "ne", 0)
    solver, _ = solve(model.text("maximize", ("div", total((2, "x"), (1, "y")), divisor)))
    assert (solver.objective, solver.status) == (pytest.approx(2), Status.COMPLETE)


def test_a_negative_power_has_no_second_pole_in_the_tolerance():
    rest = total((-1, "x"), (-1, "y"), constant=10)
    model = FloatText(x=(0.0, 10.0), y=(0.0, 10.0)).require(total((1, "x"), (1, "y")), "le", 10)
    solver, _ = solve(model.text("minimize", total((4, ("pow", rest, -1)), (-1, "x"))))
    assert (solver.objective, solver.status) == (pytest.approx(-6), Status.COMPLETE)


def test_a_sum_under_a_logarithm_is_really_positive():
    model = FloatText(x=(0.0, 9.0), y=(1.0, 9.0)).require(("ln", total((1, "x"), (-1, "y"))), "le", 3)
    solver, point = solve(model.text("minimize", "x"))
    assert (point["x"] > point["y"], solver.objective, solver.status) == (True, pytest.approx(1), Status.COMPLETE)


def test_the_least_double_makes_no_optimum_of_a_logarithm():
    solver, _ = solve(FloatText(x=(0.0, 1.0), y=(0.0, 1.0)).text("minimize", ("ln", total((1, "x"), (-1, "y")))))
    assert solver.status == Status.UNFINISHED


def test_a_pole_outweighs_a_logarithm():
    solver, _ = solve(FloatText(x=(5e-324, 9.0)).text("minimize", total((1, ("div", 1, "x")), (1, ("ln", "x")))))
    assert (solver.objective, solver.status) == (pytest.approx(1), Status.COMPLETE)


def test_a_volume_and_a_surface_bound_each_other():
    model = FloatText(x=None, y=None).require(0, "le", "x").require(0, "le", "y")
    model.require(("times", square("x"), "y"), "eq", 32)
    solver, _ = solve(model.text("minimize", total((1, square("x")), (4, ("times", "x", "y")))))
    assert (solver.objective, solver.status) == (pytest.approx(48), Status.COMPLETE)


def test_a_logarithm_finds_no_argument_in_the_tolerance_above_zero():
    solver, _ = solve(POLE.format("float_ln(x, y)", "float_le(x, 0.0)"), preprocess=False)
    assert solver.status == Status.UNSATISFIABLE


def test_the_bound_allows_for_an_undecided_box():
    model = FloatText(k=(0, 1), x=None).require(total((-1e30, "k"), constant=1e30), "le", "x")
    model.require(total((1, square(("sin", "x"))), (1, square(("cos", "x"))), (1, "k")), "eq", 2)
    solver, point = solve(model.text("minimize", total((1.5, "k"))), preprocess=False)
    assert (point["k"], solver.status, solver.objective_bound) == (1, Status.UNFINISHED, pytest.approx(0, abs=1e-6))


def searched(choice, variables="x, y"):
    return f":: float_search([{variables}], 0.001, input_order, {choice})"


@pytest.mark.parametrize(("choice", "expected"), [("indomain_split", 0.5), ("indomain_reverse_split", 6.5)])
def test_a_linear_point_lies_in_the_first_feasible_box(choice, expected):
    model = FloatText(x=(0.0, 9.0), y=(1.0, 7.0)).require(total((1, "x"), (1, "y")), "eq", 7.5)
    assert solve(model.text(annotation=searched(choice)))[1]["x"] == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(("choice", "turns"), [("indomain_split", -3), ("indomain_reverse_split", 3)])
def test_an_annotation_chooses_the_root(choice, turns):
    model = FloatText(x=(-10.0, 10.0)).require(("sin", "x"), "eq", 0)
    assert solve(model.text(annotation=searched(choice, "x")))[1]["x"] == pytest.approx(turns * pi, abs=1e-12)


def test_a_coarse_precision_does_not_weaken_a_proof():
    model = FloatText(x=(0.0, 3.0), y=(0.0, 3.0)).require(total((1, square("x")), (2, square("y"))), "le", 2)
    text = model.text("maximize", ("times", "x", "y"), searched("indomain_split").replace("0.001", "1.0"))
    solver, _ = solve(text, parameters=Parameters(**WITHOUT_STARTS))
    assert (solver.objective, solver.status) == (pytest.approx(sqrt(0.5), rel=2e-6), Status.COMPLETE)


@pytest.mark.parametrize("start", [-6.0, 0.3, 9.0])
def test_a_warm_start_leads_to_the_nearest_root(start):
    model = FloatText(x=(-10.0, 10.0)).require(("sin", "x"), "eq", 0)
    _, point = solve(model.text(annotation=f":: warm_start([x], [{start}])"))
    assert point["x"] == pytest.approx(round(start / pi) * pi, abs=1e-12)


def test_a_warm_start_that_is_a_solution_of_a_linear_model_is_kept():
    model = FloatText(x=(0.0, 9.0), y=(1.0, 7.0)).require(total((1, "x"), (1, "y")), "eq", 7.5)
    _, point = solve(model.text(annotation=":: warm_start([x], [2.8])"))
    assert (point["x"], point["y"]) == (2.8, 4.7)
