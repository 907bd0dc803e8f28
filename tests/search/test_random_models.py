"""Whole models under every mode of search: small ones against brute force, larger ones against each other."""

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options, Status
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import brute_force, describe, seeds
from tests.support.harness import check_model
from tests.support.models import add_objective, random_model

MODES = [{"learning": learning, "free": free} for learning in ("auto", "on", "off") for free in (False, True)]
MODES += [{"relaxation": "on", "free": free} for free in (False, True)]


def solve(model, **options):
    solver = Solver(model, Options(**options), model.variables)
    rows = list(solver.solutions())
    assert not any(violation(model, row) for row in rows), describe(model)
    return rows, solver


def one_of(rows, seed):
    """For the check against a known solution, which then names the step that loses it."""
    return rows[seed * 7 % len(rows)] if rows else None


def printed(model, rows):
    return [tuple(row[var.index] for var in model.output_variables()) for row in rows]


def test_explanations_hold_in_whole_models():
    assert sum(check_model(random_model(seed)) for seed in seeds(60))


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_each_output_is_enumerated_once(mode):
    for seed in seeds(80):
        model = random_model(seed).model
        solutions = brute_force(model)
        expected, known = sorted(set(printed(model, solutions))), one_of(solutions, seed)
        rows, solver = solve(model, enumerate_all=True, seed=seed, known_solution=known, **mode)
        assert sorted(printed(model, rows)) == expected, describe(model)
        assert solver.status == (Status.COMPLETE if expected else Status.UNSATISFIABLE)
        assert len(solve(model, seed=seed, known_solution=known, **mode)[0]) == bool(expected)


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_optima_and_all_optimal_solutions(mode):
    for seed in seeds(80):
        draw = random_model(seed)
        model, solutions = draw.model, brute_force(draw.model)
        objective = add_objective(draw)
        best = (max if model.maximize else min)(map(objective, solutions), default=None)
        optima = [(*row, best) for row in solutions if objective(row) == best]
        rows, solver = solve(model, seed=seed, known_solution=one_of(optima, seed), **mode)
        values = [row[model.objective.index] for row in rows]
        assert solver.objective == best, describe(model)
        assert values == sorted(set(values), reverse=not model.maximize)
        rows, _ = solve(model, all_optimal=True, seed=seed, known_solution=one_of(optima, seed + 1), **mode)
        assert sorted(printed(model, rows)) == sorted({*printed(model, optima)})


def test_learning_agrees_with_plain_search_on_models_with_many_conflicts():
    failures = 0
    for seed in seeds(60):
        draw = random_model(seed, ints=9, bools=7, width=6, constraints=18)
        model = draw.model
        model.outputs = model.outputs[:4]
        answers = [sorted(printed(model, solve(model, enumerate_all=True, **mode)[0])) for mode in MODES[2:]]
        assert all(answer == answers[0] for answer in answers), describe(model)
        add_objective(draw)
        known = solve(model, learning="off", preprocess=False)[1].incumbent
        solvers = [solve(model, known_solution=known, **mode)[1] for mode in MODES]
        assert len({solver.objective for solver in solvers}) == 1, describe(model)
        failures += solvers[2].statistics()["failures"]
    assert failures


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_the_same_seed_gives_the_same_search(mode):
    for seed in seeds(5):
        runs = []
        for _ in range(2):
            draw = random_model(seed, ints=9, bools=7, width=6, constraints=15)
            add_objective(draw)
            rows, solver = solve(draw.model, seed=7, **mode)
            runs.append((rows, solver.statistics() | {"solveTime": 0, "lpTime": 0}))
        assert runs[0] == runs[1]
