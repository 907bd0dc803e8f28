"""Targets for the cost, and how far off plain search thinks that a proof is."""

from collections import Counter

from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.portfolio import Portfolio
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from fzn_pyprop.search.subsolvers.free import PlainSearch
from fzn_pyprop.search.subsolvers.targets import Targets
from tests.support.colouring import soft_colouring
from tests.support.drawing import assert_covered, seeds
from tests.support.models import add_objective, random_model
from tests.support.parameters import EAGER_SUBSOLVERS, EAGER_TARGETS


def by_targets_alone(model, least_cost, seed):
    """Counts the slices that found a solution or raised the bound."""
    parameters = Parameters(**EAGER_SUBSOLVERS, **EAGER_TARGETS | {"first_work_of_a_target": 20 + seed % 3 * 400})
    shared, seen = Shared(model, Options(free=True, seed=seed, parameters=parameters)), Counter()
    targets = Targets(shared, shared.pipeline.variant(model))
    while not shared.is_over:
        cutoff, bound = shared.cutoff, shared.bound
        targets.spent += targets.run()
        seen.update(found=shared.cutoff != cutoff, raised=shared.bound != bound)
        assert least_cost is None or shared.bound is None or shared.bound <= least_cost
    assert shared.cutoff == least_cost
    assert not shared.best or violation(model, shared.best.values) is None
    return seen


def test_they_prove_the_optimum_by_themselves():
    seen = Counter()
    for seed in seeds(12):
        model, optimum = soft_colouring(seed)
        seen += by_targets_alone(model, -optimum if model.maximize else optimum, seed)
    assert_covered(seen["found"] and seen["raised"])


def test_on_random_models_with_or_without_solutions():
    for seed in seeds(80):
        draw = random_model(seed, ints=9, bools=7, width=6, constraints=18)
        add_objective(draw)
        solver = Solver(draw.model, Options(learning="off", preprocess=False), [])
        optimum = solver.objective if list(solver.solutions()) else None
        by_targets_alone(draw.model, optimum and (-optimum if draw.model.maximize else optimum), seed)


def test_plain_search_gives_way_when_it_is_deep_in_its_tree():
    def share_after_a_slice(depths):
        parameters = Parameters(**EAGER_SUBSOLVERS, trial_wins_needed=0, plain_depths_near_and_far_from_proof=depths)
        shared = Shared(soft_colouring(1, 9)[0], Options(free=True, preprocess=False, parameters=parameters))
        scheduler = Portfolio(shared).scheduler
        while "plain" not in shared.distances_from_proof:
            subsolver = scheduler.step()
        assert isinstance(subsolver, PlainSearch)
        return subsolver.share.value, shared.distance_from_proof

    assert share_after_a_slice((100, 110)) == (Parameters.plain_share, 0)
    assert share_after_a_slice((-2, -1)) == (Parameters.plain_share * Parameters.plain_part_far_from_proof, 1)
