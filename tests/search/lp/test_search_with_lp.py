"""The search with the LP gives the answers of the search without it."""

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver
from tests.support.cost_models import CostModel
from tests.support.drawing import Draw, assert_covered, describe, seeds
from tests.support.parameters import EAGER_RELAXATION, HASTY


def solve(model, changes=(), **options):
    solver = Solver(model, Options(parameters=Parameters(**dict(changes)), **options), model.variables)
    rows = list(solver.solutions())
    assert not any(violation(model, row) for row in rows), describe(model)
    return rows, solver


@pytest.mark.parametrize(
    "options",
    [
        {"relaxation": "on"},
        {"relaxation": "on", "changes": EAGER_RELAXATION},
        {"relaxation": "on", "learning": "off"},
        {"relaxation": "auto", "changes": HASTY},
    ],
    ids=["on", "short slices", "no learning", "auto"],
)
def test_the_optimum_is_that_of_plain_search(options):
    pivots = cuts = 0
    for seed in seeds(40):
        model = CostModel(seed, 20, 1 if seed % 4 else 10**9).model
        _, plain = solve(model, learning="off", preprocess=False)
        _, solver = solve(model, seed=seed, known_solution=plain.incumbent, **options)
        assert (solver.status, solver.objective) == (plain.status, plain.objective), describe(model)
        pivots, cuts = pivots + solver.statistics()["lpPivots"], cuts + solver.statistics()["lpCuts"]
    assert_covered(pivots and cuts)


def test_every_optimal_solution_is_listed():
    for seed in seeds(30):
        model = CostModel(seed, 12).model
        listed = [sorted(solve(model, all_optimal=True, relaxation=each)[0]) for each in ("off", "on")]
        assert listed[0] == listed[1], describe(model)


def transport(depots, shops):
    draw, model = Draw(1), Model()
    sent = [[model.add_var(f"s{d}_{s}", IntSet.span(0, 60)) for s in range(shops)] for d in range(depots)]
    for row in sent:
        model.constraints.append(Constraint("int_lin_le", ((1,) * shops, tuple(row), 45 * shops // depots)))
    for column in zip(*sent, strict=True):
        model.constraints.append(Constraint("int_lin_eq", ((1,) * depots, column, draw.randint(20, 60))))
    prices = [draw.randint(5, 99) for _ in model.variables]
    model.objective = model.add_var("cost", IntSet.span(0, 10**7))
    model.constraints.append(Constraint("int_lin_eq", ((*prices, -1), tuple(model.variables), 0)))
    return model


@pytest.mark.parametrize("is_annotated", [False, True])
def test_a_transport_problem_is_proved_unasked(is_annotated):
    model = transport(8, 20)
    if is_annotated:
        model.plan.branchings.append(Branching(tuple(model.variables[:-1]), "input_order", "indomain_min"))
    _, solver = solve(model)
    figures = solver.statistics()
    assert solver.status == Status.COMPLETE
    assert figures["objectiveBound"] == solver.objective
    assert figures["lpPivots"] > 0
    assert figures["work"] < 10_000_000


def test_an_easy_model_never_gets_an_lp():
    assert solve(transport(1, 3))[1].statistics()["lpTime"] == 0


def test_an_annotation_still_chooses_the_solution_of_a_satisfaction_problem():
    for seed in seeds(20):
        model = CostModel(seed, 14).model
        model.objective = None
        model.plan.branchings.append(Branching(tuple(model.variables), "input_order", "indomain_max"))
        assert (
            solve(model, HASTY, search="fixed", relaxation="on", symmetry="off", dominance="off")[0] == solve(model)[0]
        )


def test_the_lp_refutes_what_propagation_cannot():
    model = transport(8, 20)
    optimum = solve(model)[1].objective
    model.domains[model.objective.index], model.objective = IntSet.span(0, optimum - 1), None
    assert solve(model)[1].status == Status.UNSATISFIABLE


def test_a_large_cost_model_gets_its_lp_though_the_root_is_dear():
    _, solver = solve(transport(30, 90), {"first_allowance_of_lp": 0, "rate_of_first_solve": 0.001})
    assert solver.status == Status.COMPLETE
    assert solver.statistics()["work"] < 30_000_000
