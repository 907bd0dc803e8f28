"""Searches that a model steers by on_restart: what they find is a solution, and what they claim is true."""

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.on_restart import Copy, Draw, OnRestart
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.options import Options, Status
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, brute_force, describe, seeds
from tests.support.models import add_objective, random_model


def add_neighbourhoods(draw, is_random):
    """After the start, some variables keep an earlier value: all that are chosen, or each with a chance of a half."""
    model = draw.model
    rules = model.on_restart = OnRestart(model.output_variables())
    rules.statuses.append(model.add_var("status", IntSet.span(1, 5), introduced=True))
    has_begun = model.add_var("has begun", BOOLEAN, True, True)
    model.constraints.append(Constraint("int_ne", (rules.statuses[0], 1), has_begun))
    for var in draw.sample(draw.pool, draw.randint(1, 4)):
        out = model.add_var("out", model.domains[var.index], introduced=True)
        draw.choice([rules.solution_values, rules.last_values]).append(Copy(var, out, False))
        is_kept, conditions = model.add_var("is kept", BOOLEAN, True, True), [has_begun]
        if is_random:
            conditions.append(model.add_var("coin", BOOLEAN, True, True))
            rules.draws.append(Draw(0, 1, conditions[-1], False))
        model.constraints.append(Constraint("int_eq", (var, out), is_kept, True))
        model.constraints.append(Constraint("bool_clause", ((is_kept,), tuple(conditions))))


def solve(model, **options):
    solver = Solver(model, Options(**options), model.variables)
    rows = list(solver.solutions())
    assert not any(violation(model, row) for row in rows), describe(model)
    return rows, solver


@pytest.mark.parametrize("mode", [{}, {"free": True}, {"learning": "off", "workers": 2}], ids=str)
def test_an_optimum_is_claimed_only_when_it_is_one(mode):
    unproved = 0
    for seed in seeds(60):
        draw = random_model(seed, constraints=4)
        model, solutions = draw.model, brute_force(draw.model)
        objective = add_objective(draw)
        best = (max if model.maximize else min)(map(objective, solutions), default=None)
        add_neighbourhoods(draw, is_random=seed % 2)
        _, solver = solve(model, seed=seed, **mode)
        if solver.status is Status.UNFINISHED:
            assert not seed % 2 and solver.objective != best and "only repeats" in solver.warnings()[0]
            unproved += 1
        else:
            assert (solver.objective, solver.status) == (best, Status.COMPLETE if solutions else Status.UNSATISFIABLE)
    assert_covered(unproved > 3)


def test_a_listing_has_no_repeats_and_is_complete_only_with_every_solution():
    for seed in seeds(40):
        draw = random_model(seed, bools=2)
        shown = [var.index for var in draw.model.output_variables()]
        expected = sorted({tuple(row[index] for index in shown) for row in brute_force(draw.model)})
        add_neighbourhoods(draw, is_random=seed % 2)
        rows, solver = solve(draw.model, enumerate_all=True)
        found = sorted(tuple(row[index] for index in shown) for row in rows)
        assert len(set(found)) == len(found)
        assert found == expected or (solver.status is Status.UNFINISHED and not seed % 2), describe(draw.model)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("uniform_int(3, 2, x)", "nothing to draw"),
        ("sol_int(x)", "takes 2 arguments, not 1"),
        ("sol_bool(x, x)", "argument 1 of fzn_on_restart_sol_bool"),
        ("sol(x, x)", "unknown constraint"),
    ],
)
def test_wrong_calls_are_errors_with_a_line(call, cause):
    with pytest.raises(InputError, match=cause) as raised:
        build_model(f"var 1..3: x;\nconstraint fzn_on_restart_{call};\nsolve satisfy;".encode())
    assert raised.value.line == 2
