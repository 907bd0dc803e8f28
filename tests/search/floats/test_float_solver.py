import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.float_solver import FloatSolver
from tests.support.drawing import assert_covered, seeds
from tests.support.mixed_models import MixedModel
from tests.support.parameters import HASTY

MODES = [
    {},
    {"free": True, "relaxation": "on"},
    {"learning": "off"},
    {"preprocess": False},
    {"parameters": Parameters(**HASTY)},
]


def solved(text, **options):
    model = build_model(text.encode())
    solver = FloatSolver(model, Options(**options), model.variables)
    solutions = list(solver.solutions())
    assert [violation(model, values) for values in solutions] == [None] * len(solutions), text
    return solver, solutions


def check_answer(drawn, **options):
    solver, solutions = solved(drawn.text, **options)
    assert bool(solutions) == drawn.admits(), drawn.text
    assert (solver.status == Status.UNSATISFIABLE) == (not solutions), drawn.text
    if solutions and drawn.goal != "satisfy":
        sign = -1 if drawn.goal == "maximize" else 1
        cost, best = sign * drawn.objective, sign * solver.objective
        assert solver.status == (Status.UNBOUNDED if drawn.admits(cost < -1e9) else Status.COMPLETE), drawn.text
        assert drawn.admits(cost <= best + 1e-6), drawn.text
        assert solver.status == Status.UNBOUNDED or not drawn.admits(cost < best - 0.01), drawn.text
    return solver.status


def check_listing(drawn, **options):
    solver, solutions = solved(drawn.text, enumerate_all=True, **options)
    assert sorted(tuple(values[: len(drawn.discrete)]) for values in solutions) == sorted(drawn.assignments()), (
        drawn.text
    )
    assert solver.status == (Status.COMPLETE if solutions else Status.UNSATISFIABLE)
    return len(solutions)


def test_every_piecewise_linear_kind_against_exact_reals():
    statuses = {check_answer(MixedModel(seed), **MODES[seed % len(MODES)]) for seed in seeds(160)}
    assert_covered(statuses == set(Status))


def test_a_listing_has_one_point_for_each_discrete_assignment():
    counts = [check_listing(MixedModel(seed, "satisfy"), **MODES[seed % len(MODES)]) for seed in seeds(60)]
    assert_covered(max(counts) > 10)


HIDDEN = """
    var 1..3: k; var 0..1: unused; var float: f :: var_is_introduced; var 0.0..9.0: x :: output_var;
    constraint int2float(k, f); constraint float_le(f, x); solve satisfy;"""


def test_a_printed_float_tells_hidden_decisions_apart_but_nothing_is_printed_twice():
    model = build_model(HIDDEN.replace("float_le(f, x)", "float_exp(x, f)").encode())
    solver = FloatSolver(model, Options(enumerate_all=True), model.output_variables())
    solver.count()
    assert (solver.solution_count, solver.status) == (3, Status.COMPLETE)


TIES = """
    var 0..3: k :: output_var; var float: f; var 0.0..9.0: x :: output_var; var 0.0..9.0: y;
    constraint int2float(k, f); constraint float_lin_le([0.7, -1.0], [f, x], 0.1);
    constraint float_le(y, x); constraint float_le(0.6, y); solve minimize x;"""


def test_all_optimal_solutions_tie_within_the_gap():
    solver, solutions = solved(TIES, all_optimal=True)
    assert sorted(values[0] for values in solutions) == [0, 1]
    assert (solver.objective, solver.status) == (pytest.approx(0.6), Status.COMPLETE)


@pytest.mark.parametrize(("known", "count"), [(0.6, 0), (1.3, 1)])
@pytest.mark.parametrize("preprocess", [True, False])
def test_a_search_that_starts_again_looks_only_for_better_solutions(known, count, preprocess):
    model = build_model(TIES.encode())
    solver = FloatSolver(model, Options(preprocess=preprocess), [], known)
    assert len(list(solver.solutions())) == count
    assert (solver.objective, solver.objective_bound, solver.status) == (0.6, 0.6, Status.COMPLETE)


RUNAWAY = """
    var int: n; var float: f; var float: x; var 0.0..1.0: y; var bool: b;
    constraint int2float(n, f); constraint float_lin_le([1.0, -0.3, -1.0], [x, f, y], 0.0); %s solve maximize x;"""


@pytest.mark.parametrize(
    ("more", "status"),
    [
        ("", Status.UNBOUNDED),
        ("constraint int_le(-5, n);", Status.UNBOUNDED),
        ("constraint float_lin_le([1.0, -1.0], [f, y], 7.5);", Status.COMPLETE),
        ("constraint float_le_reif(f, y, b);", Status.UNFINISHED),
    ],
)
def test_an_objective_that_follows_an_integer_without_bounds(more, status):
    solver, solutions = solved(RUNAWAY % more, preprocess=False)
    assert (bool(solutions), solver.status, bool(solver.warnings())) == (True, status, status == Status.UNFINISHED)
