"""Solving under assumptions, against brute force."""

from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options
from fzn_pyprop.search.incremental import IncrementalSolver
from tests.support.drawing import assert_covered, brute_force, describe, seeds
from tests.support.models import random_model


def admits(row, assumed):
    return all(row[var.index] == truth for var, truth in assumed)


def test_an_answer_is_a_solution_or_a_core():
    solved = smaller = 0
    for seed in seeds(80):
        draw = random_model(seed, ints=3, bools=5, constraints=7)
        model, rows = draw.model, brute_force(draw.model)
        solver = IncrementalSolver(model, Options(connectives=draw.choice(["on", "auto"])), draw.flags)
        for _ in range(8):
            assumed = [(draw.choice(draw.flags), draw.random() < 0.5) for _ in range(draw.randint(0, 5))]
            is_found, core = solver.solve(assumed)
            if not is_found:
                assert set(core) <= set(assumed)
                assert not any(admits(row, core) for row in rows), describe(model)
                smaller += 0 < len(core) < len(assumed)
            else:
                values = solver.values()
                assert admits(values, assumed)
                assert violation(model, values) is None
                solved += 1
    assert_covered(solved > 50 and smaller > 50)
