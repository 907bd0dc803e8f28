"""An objective is called unbounded when a ray shows it, and never otherwise."""

import random
import subprocess
import sys

import pytest

import fzn_pyprop
from fzn_pyprop.lp.unbounded.rays import RaySearch
from fzn_pyprop.lp.unbounded.system import Effort
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, seeds
from tests.support.parameters import EAGER_WORKERS
from tests.support.systems import System

WITHOUT_EXACT_SEARCH = {"most_exact_constraints": -1}
WITH_THE_SIMPLEX = {"most_exact_constraints": -1, "largest_exact_cone": -1}
XYZ = "var int: x :: output_var; var int: y; var int: z; var bool: b; var 1..2: i;"
ENDLESS = XYZ + "constraint int_le(3, x); solve maximize x;"


def status_of(text, changes=(), **options):
    model = build_model(text.encode())
    solver = Solver(model, Options(parameters=Parameters(**dict(changes)), **options), model.variables)
    list(solver.solutions())
    if solver.status is Status.UNBOUNDED:
        assert (solver.warnings(), solver.objective_bound) == ([], None) and solver.incumbent
    return solver.status


def maximize_z(constraints):
    return XYZ + "".join(f"constraint {each};" for each in constraints.split(";")) + "solve maximize z;"


@pytest.mark.parametrize("changes", [{}, WITHOUT_EXACT_SEARCH, WITH_THE_SIMPLEX])
@pytest.mark.parametrize(
    "constraints",
    [
        "int_le(0, x); int_le(y, x); int_lin_eq([5, -2, -1], [y, x, z], 0)",
        "int_lin_eq([7, -11], [x, y], 3); int_lin_eq([13, -17], [y, z], 1)",
        "int_le_reif(z, 5, b)",
        "int_lin_eq_imp([1, -3], [z, x], 0, b); bool_eq(b, true); int_ne(x, y)",
        "int_max(x, y, z); int_le(y, 4)",
        "array_int_minimum(z, [x, y])",
        "int_abs(x, z); int_le(x, -1)",
        "array_var_int_element(i, [x, 7], z)",
        "int_times(i, x, z)",
        "int_times(x, y, z); int_le(1, x); int_le(1, y)",
        "int_div(x, 7, z); int_mod(x, 4, 1)",
        "fzn_all_different_int([x, y, z]); set_in_reif(z, 1..9, false)",
        "fzn_disjunctive([x, y, z], [2, i, 3]); int_le(z, x)",
        "int_pow(i, 2, y); int_plus(x, y, z)",
    ],
)
def test_a_ray_is_found_on_the_piece_of_a_solution(constraints, changes):
    assert status_of(maximize_z(constraints), changes) is Status.UNBOUNDED


@pytest.mark.parametrize("changes", [{}, WITHOUT_EXACT_SEARCH, WITH_THE_SIMPLEX])
@pytest.mark.parametrize(
    ("constraints", "status"),
    [
        ("int_le_imp(z, 5, b); int_le_imp(z, 9, true)", Status.COMPLETE),
        ("int_le_reif(z, 1000000000000000, true); int_le(x, z)", Status.COMPLETE),
        ("int_min(x, 8, z)", Status.COMPLETE),
        ("int_mod(x, 8, z)", Status.COMPLETE),
        ("int_lin_eq([2, -2], [x, z], 1)", Status.UNSATISFIABLE),
        ("int_pow(2, x, z)", Status.UNFINISHED),
    ],
)
def test_what_has_no_ray_is_not_called_unbounded(constraints, status, changes):
    assert status_of(maximize_z(constraints), changes) is status


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("var 1..infinity: x; solve maximize x;", Status.UNBOUNDED),
        ("var 1..infinity: x; solve minimize x;", Status.COMPLETE),
        ("var -infinity..4: x; solve minimize x;", Status.UNBOUNDED),
        ("var -infinity..4: x; solve maximize x;", Status.COMPLETE),
        ("var int: x; array [1..1] of var 0..infinity: a = [x]; solve minimize x;", Status.COMPLETE),
        ("var 1..9223372036854775807: x; solve maximize x;", Status.COMPLETE),
        ("var -2147483646..2147483646: x; var int: y; constraint int_le(y, x); solve maximize y;", Status.COMPLETE),
    ],
)
def test_only_a_declared_end_bounds_a_variable(text, status):
    assert status_of(text) is status


def test_the_engines_solutions_are_tested_in_every_mode():
    text = maximize_z("int_le_reif(z, 5, b); int_le(z, x)")
    assert status_of(text, WITHOUT_EXACT_SEARCH | EAGER_WORKERS, workers=2) is Status.UNBOUNDED
    for options in ({"preprocess": False}, {"essential_only": True}, {"all_optimal": True}, {"relaxation": "on"}):
        assert status_of(text, WITHOUT_EXACT_SEARCH, **options) is Status.UNBOUNDED
    assert status_of(text, relaxation="off") is Status.UNFINISHED


def test_a_large_cone_gets_its_ray_from_the_simplex():
    """Each product needs some of three earlier ones, and only the last is sold."""
    draw, count = random.Random(0), 150
    text = "".join(f"var 0..infinity: x{n};" for n in range(count))
    for n in range(count - 1):
        users = draw.sample(range(n + 1, count), min(3, count - n - 1))
        weights = [*(draw.randint(1, 3) for _ in users), -draw.randint(5, 9)]
        text += f"constraint int_lin_le({weights}, [{', '.join(f'x{user}' for user in [*users, n])}], 0);"
    assert status_of(f"{text} solve maximize x{count - 1};") is Status.UNBOUNDED


def test_the_simplex_finds_the_rays_that_exact_pivots_do():
    unbounded = 0
    for seed in seeds(60):
        case = System(seed, goal="minimize", choices=0)
        solver = case.solver()
        if solution := next(solver.solutions(), None):
            free = [var for var in case.model.variables if case.model.domains[var.index] is None]
            searches = [RaySearch(case.model, free, Parameters(largest_exact_cone=n), Effort()) for n in (-1, 10**9)]
            rays = [search.find(solution, 10**7) for search in searches]
            assert bool(rays[0]) == bool(rays[1]), case.text
            unbounded += bool(rays[0])
    assert_covered(unbounded > 5)


@pytest.mark.parametrize("flags", [[], ["-a"], ["-i"], ["-a-o"], ["-p", "2"], ["--verify", "-s"], ["--count"]])
def test_the_command_prints_a_solution_and_the_status(flags):
    command = [sys.executable, "-m", "fzn_pyprop", *flags, "-"]
    done = subprocess.run(command, input=ENDLESS, capture_output=True, text=True)
    assert (done.returncode, done.stderr, done.stdout.splitlines()[-1]) == (0, "", "=====UNBOUNDED=====")
    assert ("solutions=0" if "--count" in flags else "x = 3;\n----------") in done.stdout


def test_the_status_reaches_python():
    search = fzn_pyprop.solve(ENDLESS)
    assert (list(search), search.status) == ([{"x": 3}], fzn_pyprop.Status.UNBOUNDED)


def test_a_model_with_finite_domains_imports_none_of_this():
    script = """if True:
        import sys
        from fzn_pyprop.model.builder import build_model
        from fzn_pyprop.options import Options
        from fzn_pyprop.search.solver import Solver
        model = build_model(b"var 0..1000000000: x; var 0..1000000000: y; constraint int_lt(x, y); solve maximize x;")
        list(Solver(model, Options(), []).solutions())
        print([name for name in sys.modules if name.endswith(("unbounded", "rays", "exact"))])"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
