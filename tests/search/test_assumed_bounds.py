"""A status about integers without bounds is true of all 64-bit integers, or it is not given."""

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, brute_force, describe, seeds
from tests.support.models import add_objective, random_model
from tests.support.parameters import EAGER_WORKERS

MODES = [{}, {"free": True}, {"learning": "off"}, {"workers": 2, "parameters": Parameters(**EAGER_WORKERS)}]
XY = "var int: x :: output_var; var int: y :: output_var; var bool: b;"
SQUARE = XY + "constraint int_times(x, x, y);"
FAR = (
    SQUARE
    + "constraint int_le_reif(1100000000, x, b); constraint int_le_reif(x, 0, false); constraint bool_eq(b, true);"
)
DOUBLING = XY + "constraint int_le(1, x); constraint int_lin_le([2, -1], [x, y], 0); constraint int_le(y, x);"
CAPPED = SQUARE + "constraint int_le(0, x); constraint int_le_reif(x, 1500000000, b); constraint bool_eq(b, true);"


def solve(text, **options):
    model = build_model(text.encode())
    solver = Solver(model, Options(**options), model.variables)
    rows = list(solver.solutions())
    assert not any(violation(model, row) for row in rows)
    return solver, rows


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("text", "status", "objective"),
    [
        (FAR + "solve minimize y;", Status.COMPLETE, 1100000000**2),
        (CAPPED + "solve maximize y;", Status.COMPLETE, 1500000000**2),
        (XY + "constraint int_le(3, x); solve minimize x;", Status.COMPLETE, 3),
        (XY + "constraint int_lin_eq([2, 4], [x, y], 7); solve satisfy;", Status.UNSATISFIABLE, None),
        (
            DOUBLING + "solve satisfy;",
            Status.UNSATISFIABLE,
            None,
        ),
    ],
)
def test_what_is_proved_is_said_without_a_warning(mode, text, status, objective):
    for relaxation in ("auto", "off"):
        solver, _ = solve(text, relaxation=relaxation, **mode)
        assert (solver.status, solver.objective, solver.warnings()) == (status, objective, [])


@pytest.mark.parametrize("mode", MODES)
def test_a_solution_beyond_the_first_bounds_is_found(mode):
    solver, [row] = solve(FAR + "solve satisfy;", **mode)
    assert (row[1] >= 1100000000**2, solver.warnings()) == (True, [])


@pytest.mark.parametrize("mode", [*MODES, {"all_optimal": True}])
@pytest.mark.parametrize(
    ("text", "objective", "name"),
    [
        (XY + "solve maximize x;", INT_MAX, "x"),
        (XY + "solve minimize y;", -INT_MAX, "y"),
        (XY + "constraint int_lin_eq_reif([2, -2], [x, y], 6, b); solve maximize x;", INT_MAX, "x"),
        (XY + "constraint int_times(x, 1000, y); solve maximize x;", INT_MAX // 1000, "y"),
        (XY + "constraint int_le(0, x); constraint int_pow(10, x, y); solve maximize x;", 18, "y"),
        (XY + "constraint int_pow(x, 30, y); solve maximize y;", 4**30, "y"),
    ],
)
def test_an_objective_that_runs_to_the_end_of_the_range_is_not_optimal(mode, text, objective, name):
    solver, _ = solve(text, relaxation="auto" if "int_pow" in text else "off", **mode)
    assert (solver.status, solver.objective, solver.objective_bound) == (Status.UNFINISHED, objective, None)
    assert solver.incumbent is not None
    [warning] = solver.warnings()
    assert name in warning.partition(" ran to the end")[0].split(", ")


@pytest.mark.parametrize("constraint", ["int_max(X1, X2, X3)", "int_times(X1, 1000, X3)"])
def test_the_warning_names_an_array_and_not_what_the_compiler_made(constraint):
    solver, _ = solve(
        "var int: X1; var int: X2; var int: X3 :: var_is_introduced;"
        "array [1..2] of var int: start :: output_array([1..2]) = [X1, X2];"
        f"constraint {constraint}; solve minimize X3;",
        relaxation="off",
    )
    assert solver.warnings()[0].startswith("start ran to the end")


@pytest.mark.parametrize("goal", ["satisfy", "minimize c"])
def test_small_solutions_come_before_creep_through_wide_squares(goal):
    """With a = 1, the bounds of b and c push each other up by one in each lap."""
    text = "".join(f"var int: {name};" for name in ("a", "b", "c", "aa", "bb", "cc"))
    text += "".join(f"constraint int_times({name}, {name}, {name}{name});" for name in "abc")
    text += (
        "constraint int_le(1, a); constraint int_lt(a, b); constraint int_lt(b, c); constraint int_plus(aa, bb, cc);"
    )
    solver, rows = solve(f"{text} solve {goal};")
    assert (rows[-1][:3], solver.warnings()) == ([3, 4, 5], [])
    assert solver.statistics()["work"] < 20_000_000


@pytest.mark.parametrize(
    ("constraints", "objective"),
    [
        (f"constraint int_le(x, {2**62}); constraint int_le(x, y);", 2**62),
        (f"constraint int_lin_le([2, -1], [x, y], {-(2**62)}); constraint int_le(y, x);", -(2**62)),
        (f"constraint int_le({2**62}, y); constraint int_le_reif(x, 1, b); constraint bool_eq(b, true);", 1),
    ],
)
def test_a_large_optimum_that_more_bits_would_not_improve_is_optimal(constraints, objective):
    solver, _ = solve(XY + constraints + "solve maximize x;")
    assert (solver.status, solver.objective, solver.warnings()) == (Status.COMPLETE, objective, [])


@pytest.mark.parametrize("enumerate_all", [False, True])
def test_a_model_whose_solutions_need_more_bits_is_not_called_unsatisfiable(enumerate_all):
    solver, rows = solve(SQUARE + "constraint int_le(4000000000, x); solve satisfy;", enumerate_all=enumerate_all)
    assert (rows, solver.status) == ([], Status.UNFINISHED)
    assert solver.warnings()[0].startswith("y ran to the end")


def test_no_solution_is_given_whose_sums_minizinc_could_not_evaluate():
    profit = "var int: z; constraint int_le(y, x); constraint int_lin_eq([5, -2, -1], [y, x, z], 0); solve maximize z;"
    for mode in MODES:
        solver, rows = solve(XY + profit, relaxation="off", **mode)
        assert solver.status is Status.UNFINISHED
        assert Parameters.first_box // 2 < solver.objective == rows[-1][-1]
        assert all(abs(5 * row[1]) <= INT_MAX and abs(2 * row[0]) <= INT_MAX for row in rows)
        assert "ran to the end" in solver.warnings()[0]


def test_a_first_box_that_is_far_too_small_changes_no_answer():
    """The domains are stated by conditional constraints, from which no bound is inferred."""

    widened = 0
    for seed in seeds(60):
        draw = random_model(seed)
        model, rows = draw.model, brute_force(draw.model)
        objective = add_objective(draw)
        best = (max if model.maximize else min)(map(objective, rows), default=None)
        always = model.add_var("always", IntSet.span(1, 1), True)
        for var in draw.pool:
            model.constraints.append(Constraint("set_in", (var, model.domains[var.index]), always, True))
            model.domains[var.index] = None
        lines, parameters = [], Parameters(first_box=2, box_for_products=1, first_box_per_constant=0)
        options = Options(free=draw.random() < 0.5, relaxation="off" if seed % 3 else "auto", parameters=parameters)
        solver = Solver(model, options, model.variables)
        solver.on_progress = lines.append
        assert not any(violation(model, row) for row in solver.solutions()), describe(model)
        status = Status.COMPLETE if rows else Status.UNSATISFIABLE
        assert (solver.objective, solver.status, solver.warnings()) == (best, status, []), describe(model)
        widened += any("widened" in line for line in lines)
    assert_covered(widened > 20)


def test_a_limited_objective_loses_its_status_only_to_a_variable_that_would_have_to_leave_the_range():
    def warning(text, best):
        return Box(build_model(text.encode()), None).at_the_end(best[0], best)

    far = 2**62 - 2
    declared = f"var 0..{INT_MAX - 1}: x; var 0..3: k; var int: y :: output_var;"
    assert warning(declared + "constraint int_times(x, k, y); solve minimize x;", [far, 2, 2 * far]) == ""
    assert warning(declared + "constraint int_times(x, 2, y); solve maximize x;", [far + 1, 0, 2 * far + 2]) == "y"
