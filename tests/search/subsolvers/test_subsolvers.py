"""Cores, neighbourhoods, objective probing and trials, started at once on problems that take some search."""

from collections import Counter

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.model.problem import Branching, Model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.portfolio import Portfolio
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from tests.support.colouring import soft_colouring
from tests.support.drawing import assert_covered, brute_force, seeds
from tests.support.models import add_objective, random_model
from tests.support.parameters import EAGER_SUBSOLVERS, EAGER_SYMMETRY, EAGER_TRIALS

EAGER = Parameters(**EAGER_SUBSOLVERS, **EAGER_TRIALS)
AT_ONCE_PLAIN = Parameters(**EAGER_SUBSOLVERS, trial_wins_needed=0)


def run_to_the_end(portfolio, until=lambda seen: False):
    """Counts the slices of each subsolver, and those that found a solution or raised the bound."""
    seen, shared = Counter(), portfolio.shared
    while not (shared.is_over or until(seen)):
        portfolio.review()
        cutoff, bound = shared.cutoff, shared.bound
        name = portfolio.scheduler.step().name
        seen.update(
            [name] + [f"{name} found"] * (shared.cutoff != cutoff) + [f"{name} bound"] * (shared.bound != bound)
        )
    return seen


def optimise(model, **options):
    solver = Solver(model, Options(**options), model.variables)
    bounds = []
    for row in solver.solutions():
        assert violation(model, row) is None
        bounds.append(solver.objective_bound)
    return solver, bounds


def test_free_search_proves_the_optimum_with_every_subsolver():
    seen = Counter()
    for seed in seeds(30):
        model, optimum = soft_colouring(seed)
        solver, bounds = optimise(model, free=True, seed=seed, parameters=EAGER)
        assert (solver.objective, solver.objective_bound, solver.status) == (optimum, optimum, Status.COMPLETE)
        assert all(bound >= optimum if model.maximize else bound <= optimum for bound in bounds)
        seen += run_to_the_end(Portfolio(Shared(model, Options(free=True, seed=seed, parameters=EAGER))))
    assert_covered(all(seen[name] for name in ("cores bound", "lns found", "vsids found")))


@pytest.mark.parametrize("learning", ["auto", "on", "off"])
def test_every_subsolver_on_random_models(learning):
    for seed in seeds(60):
        draw = random_model(seed, ints=9, bools=7, width=6, constraints=18)
        add_objective(draw)
        expected = optimise(draw.model, learning="off", preprocess=False)[0].objective
        for is_free in (False, True):
            assert optimise(draw.model, free=is_free, learning=learning, parameters=EAGER)[0].objective == expected


@pytest.mark.parametrize("is_free", [False, True])
def test_switching_learning_off_loses_nothing(is_free):
    switched = 0
    for seed in seeds(10):
        model, optimum = soft_colouring(seed)
        shared = Shared(model, Options(free=is_free, preprocess=False, parameters=AT_ONCE_PLAIN if is_free else EAGER))
        portfolio = Portfolio(shared)
        seen = run_to_the_end(portfolio)
        assert shared.cutoff == (-optimum if model.maximize else optimum)
        switched += seen["plain"] if is_free else not portfolio.leader.store.learning
        every = {
            learning: sorted(Solver(model, options, model.output_variables()).solutions())
            for learning in ("auto", "off")
            for options in [Options(all_optimal=True, free=is_free, learning=learning, parameters=EAGER)]
        }
        assert every["auto"] == every["off"]
    assert_covered(switched)


@pytest.mark.parametrize("role", Parameters.roles_of_a_free_pair, ids=["proof", "solutions"])
def test_a_role_keeps_the_subsolvers_that_it_has_a_weight_for_and_no_others(role):
    later = Counter()
    for seed in seeds(4):
        model, optimum = soft_colouring(seed, 9)
        portfolio = Portfolio(Shared(model, Options(free=True, preprocess=False, parameters=EAGER)))
        run_to_the_end(portfolio, until=lambda seen: seen["lns"])
        portfolio.take_role(role)
        later += run_to_the_end(portfolio)
        assert portfolio.shared.cutoff == (-optimum if model.maximize else optimum)
    for name in ("annotated", "vsids", "cores", "lns"):
        assert role.get(name, 1) or not later[name]
        assert_covered(later[name] or not role.get(name, 1))


@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize("percentage", [0, 70, 100])
def test_relax_and_reconstruct_still_proves_the_optimum(learning, percentage):
    for seed in seeds(3):
        model, optimum = soft_colouring(seed, 7)
        model.plan.lns = (model.plan.branchings[0].variables, percentage)
        solver = optimise(model, learning=learning)[0]
        assert (solver.objective, solver.status) == (optimum, Status.COMPLETE)


def creeping(limit):
    model = Model()
    x = model.add_var("x", IntSet.span(0, limit))
    model.objective, model.maximize = x, True
    model.plan.branchings = [Branching((x,), "input_order", "indomain_min")]
    return model


@pytest.mark.parametrize("learning", ["on", "off"])
def test_the_objective_does_not_creep(learning):
    solver = optimise(creeping(10**12), learning=learning)[0]
    assert solver.objective == 10**12
    assert solver.solution_count < 200


def test_without_preprocessing_every_improving_solution_of_the_annotation_comes():
    assert optimise(creeping(50), preprocess=False)[0].solution_count == 51


def test_a_gap_stops_the_search_without_claiming_optimality():
    solver = optimise(creeping(10**6), gap=0.25)[0]
    assert solver.status is Status.UNFINISHED
    assert 800_000 <= solver.objective < solver.objective_bound == 10**6


def test_the_cost_equals_its_terms_in_every_solution():
    for seed in seeds(40):
        draw = random_model(seed, ints=3, bools=2, constraints=3, kinds=["int_lin_eq"])
        model = draw.model
        model.objective, model.maximize = draw.choice(draw.pool), draw.random() < 0.5
        weights, constant = cost_terms(model)
        for row in brute_force(model):
            cost = row[model.objective.index] * (-1 if model.maximize else 1)
            assert cost == constant + sum(weight * row[var.index] for var, weight in weights.items())


def test_the_passes_wait_for_failures_on_a_large_model():
    def has_looked(**changes):
        parameters = Parameters(**EAGER_SUBSOLVERS, **EAGER_SYMMETRY, **changes)
        portfolio = Portfolio(Shared(soft_colouring(0)[0], Options(free=True, parameters=parameters)))
        run_to_the_end(portfolio)
        return portfolio.shared.pipeline.symmetry.work > 0

    assert has_looked()
    assert not has_looked(largest_model_for_early_passes=0, constraints_per_failure_before_passes=0)
