"""Whenever dominance steps in, and with whatever else, the answers are those of brute force."""

from collections import Counter

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver
from tests.support.dominated import Dominated, solutions
from tests.support.drawing import describe, seeds
from tests.support.parameters import EAGER_DOMINANCE, EAGER_SYMMETRY, SHORT_SLICES


@pytest.fixture
def cases():
    """`auto` looks after a few steps, and takes whatever it finds."""

    def draw_cases(count):
        for seed in seeds(count):
            draw = Dominated(seed)
            changes = SHORT_SLICES | EAGER_SYMMETRY | EAGER_DOMINANCE
            changes["work_before_symmetry"] = draw.choice([1, 50, 300])
            changes["work_before_dominance"] = draw.choice([1, 30])
            changes["work_before_thorough_dominance"] = draw.choice([1, 100])
            changes["probation_share"] = (0.25, 0, 4, draw.choice([0.1, 100]))
            options = {"dominance": draw.choice(["on", "auto"]), "free": draw.random() < 0.3, "seed": seed}
            options["symmetry"] = draw.choice(["auto", "off", "static", "ldsb", "sbds", "lresbds"])
            options["learning"] = draw.choice(["on", "off", "auto"])
            yield draw, options | {"parameters": Parameters(**changes)}

    return draw_cases


def best_solutions(model):
    rows = list(solutions(model))
    if model.objective is None or not rows:
        return None, rows
    best = (max if model.maximize else min)(row[model.objective.index] for row in rows)
    return best, [row for row in rows if row[model.objective.index] == best]


def test_satisfiability_and_the_optimum(cases):
    used = Counter()
    for draw, options in cases(120):
        model = draw.model
        best, rows = best_solutions(model)
        solver = Solver(model, Options(**options), model.variables)
        for values in solver.solutions():
            assert violation(model, values) is None, describe(model)
        assert (solver.objective, solver.status is Status.UNSATISFIABLE) == (best, not rows), describe(model)
        figures = solver.statistics()
        used[options["dominance"]] += figures["dominanceConstraints"] > 0
        used["retired"] += figures["dominanceRetired"] > 0
    assert min(used["on"], used["auto"], used["retired"]) > 0


def test_enumeration_loses_nothing(cases):
    for draw, options in cases(30):
        model = draw.model
        expected = {tuple(row[var.index] for var in draw.own) for row in best_solutions(model)[1]}
        solver = Solver(model, Options(**options, enumerate_all=True, all_optimal=True), draw.own)
        assert sorted(map(tuple, solver.solutions())) == sorted(expected), describe(model)


@pytest.mark.parametrize(
    ("options", "looks"),
    [
        ({"dominance": "on"}, True),
        ({"dominance": "auto"}, False),
        ({"dominance": "off"}, False),
        ({"dominance": "on", "preprocess": False}, False),
    ],
)
def test_an_easy_model_is_examined_only_on_request(options, looks):
    model = Dominated(0).model
    solver = Solver(model, Options(**options), model.variables)
    list(solver.solutions())
    assert (solver.statistics()["dominanceMappings"] > 0) == looks
