"""Each kind of neighbourhood holds the solution that it lies around, and the search finds optima by them alone."""

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.neighbourhoods.decisions import decision_sets
from fzn_pyprop.search.lns.neighbourhoods.families import families
from fzn_pyprop.search.lns.subproblem import Subproblems
from fzn_pyprop.search.lns.subsolver import Lns
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from tests.support import structured_models as models
from tests.support.drawing import seeds

KINDS = {
    models.project: {"Tasks", "ResourceWindows", "Windows"},
    models.shop: {"Tasks", "Slices", "Blocks"},
    models.routing: {"Arcs", "Visits", "TourStretches", "NearArcs", "WholeRoutes"},
    models.packing: {"Arrangement", "NearRectangles", "Slices"},
    models.permutation: {"Tasks", "UpperBounds", "Bins"},
    models.assignment: {"Selected", "Slices", "Blocks", "Related"},
}


def around_first_solution(model, seed=0, **changes):
    """An engine that is bound by no cutoff, with the annotation's poor first solution as its phase."""
    shared = Shared(model, Options(free=True, seed=seed, learning="on", parameters=Parameters(**changes)))
    instance = Instance(Variant(model), shared)
    assert instance.run(instance.plan.annotated + instance.plan.completion) == FOUND
    shared.add(instance.read_solution())
    instance.follow(shared.best)
    return instance


@pytest.mark.parametrize("make", KINDS)
def test_each_holds_its_solution(make):
    seen = set()
    for seed in seeds(3):
        instance = around_first_solution(make(seed), seed)
        best, subproblems = instance.shared.best, Subproblems(instance.loop)
        views = instance.context.views_of(instance.model.variables)
        negated = [(var ^ 1, -offset) for var, offset in views]
        for items, rankings, _ in families(instance, []):
            instance.follow(best)
            seen |= {type(each).__name__ for each in (items, *rankings)}
            for count, ranking in [(count, ranking) for count in (1, 3) for ranking in rankings]:
                assert items.gather() >= count
                items.rank(ranking, count)
                items.keep(kept := Assumptions(), count)
                subproblems.enter(kept)
                items.impose(10**9)
                solution = Assumptions()
                for x, minus_x, value in zip(views, negated, best.values, strict=True):
                    solution.require_at_most(x, value)
                    solution.require_at_most(minus_x, -value)
                assert subproblems.settle()
                assert subproblems.demand(solution)
                items.withdraw()
                assert subproblems.leave()
    assert KINDS[make] <= seen


def test_a_kept_order_lets_a_schedule_close_up_with_no_task_freed():
    for seed in seeds(5):
        instance = around_first_solution(models.project(seed))
        model, best, subproblems = instance.model, instance.shared.best, Subproblems(instance.loop)
        tasks = next(items for items, _, _ in families(instance, []) if type(items).__name__ == "Tasks")
        instance.follow(best)
        tasks.gather()
        tasks.keep(kept := Assumptions(), 0)
        subproblems.enter(kept)
        tasks.impose(10**9)
        assert subproblems.settle()
        # The order alone keeps the resources' limits, so the earliest times need no search.
        earliest = [instance.context.lb(var) for var in model.variables]
        assert violation(model, earliest) is None
        assert earliest[model.objective.index] < best.cost


def test_variables_that_others_determine_are_not_kept():
    instance = around_first_solution(models.routing(0))
    assert [len(views) for views in decision_sets(instance, [])] == [14, 7]


@pytest.mark.parametrize("make", KINDS)
def test_neighbourhoods_alone_reach_the_optimum(make):
    for seed in seeds(2):
        model = make(seed)
        solver = Solver(model, Options(free=True), model.variables)
        solver.count()
        changes = {
            "lns_slice": 1,
            "lns_tries_before_rounds": 3,
            "lns_first_round": 8,
            "lns_fewest_items_for_regions": 0,
        }
        instance = around_first_solution(model, seed, **changes)
        shared, lns = instance.shared, Lns(instance)
        for _ in range(150):
            lns.run()
        assert shared.cutoff == solver.objective
        assert all(violation(model, each.values) is None for each in shared.pool.solutions)
        assert (shared.bound, shared.is_exhausted) == (None, False)


def test_regions_are_searched_in_a_larger_model():
    model = models.assignment(0, items=60, bins=10)
    instance = around_first_solution(model, lns_first_count=10)
    shared, first, lns, depths = instance.shared, instance.shared.cutoff, Lns(instance), set()
    shared.on_solution = lambda _: depths.add(lns.tries.subproblems.depth)
    shared.parameters.lns_work_per_variable_between_reports = 0
    for _ in range(10):
        lns.run()
    assert 2 in depths
    assert shared.cutoff < first / 2
    assert violation(model, shared.best.values) is None
