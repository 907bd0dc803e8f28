"""Whatever the simplex says, each inference of the LP follows from its explanation in every solution."""

import pytest

from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared
from tests.support.cost_models import CostModel
from tests.support.drawing import assert_covered, describe, seeds
from tests.support.harness import Solutions, random_decision
from tests.support.models import add_objective, random_model


def settle(inspector, relaxation):
    while inspector.propagate():
        size = inspector.trail_size()
        relaxation.tighten()
        if inspector.trail_size() == size and not inspector.store.failed:
            return True
    return False


def check_dives(draw, mislead=lambda relaxation: None, **changes):
    """Returns the numbers of the LP's conflicts and fixings."""
    instance = Instance(Variant(draw.model), Shared(draw.model, Options(parameters=Parameters(**changes))))
    inspector = Inspector(instance.engine)
    if not inspector.propagate():
        return 0, 0
    solutions = Solutions(inspector, describe(draw.model))
    var, offset = instance.cost
    costs = sorted(-row[var >> 1] if var & 1 else row[var >> 1] for row in solutions.rows)
    narrow = [var for var in inspector.variables() if inspector.size((var, 0)) < 1000]
    relaxation = instance.relax()
    is_consistent = settle(inspector, relaxation)
    while is_consistent and draw.random() < 0.7 and relaxation.has_point and relaxation.add_cuts():
        is_consistent = settle(inspector, relaxation)
    if not is_consistent:
        assert not costs, describe(draw.model)
        return 0, 0
    assert not costs or instance.cost_bound() <= offset + costs[0], describe(draw.model)
    for _ in range(12 * bool(costs)):
        mislead(relaxation)
        limit = (var ^ 1, ">=", -draw.choice(costs[: 1 + len(costs) // 8]))
        decision = limit if inspector.store.level == 0 and inspector.position(limit) is None else (0, ">=", 0)
        while decision:
            inspector.decide(decision)
            is_consistent = settle(inspector, relaxation)
            decision = is_consistent and random_decision(draw, inspector, narrow)
        solutions.check_explanations(is_consistent)
        inspector.backtrack(draw.randrange(inspector.store.level) if draw.random() < 0.5 else 0)
    return relaxation.conflicts, relaxation.fixings


def assert_both_seen(counts):
    assert_covered(all(map(sum, zip(*counts, strict=True))))


@pytest.mark.parametrize("unit", [1, 10**6, 10**14])
def test_cost_models(unit):
    assert_both_seen([check_dives(CostModel(seed, 8, unit)) for seed in seeds(40)])


def test_mixed_models():
    def drawn(seed):
        draw = random_model(seed)
        add_objective(draw)
        return draw

    assert_covered(sum(sum(check_dives(drawn(seed))) for seed in seeds(120)))


def test_a_simplex_that_solves_another_problem_costs_only_pruning():
    def misled(draw):
        def mislead(relaxation):
            column = draw.randrange(relaxation.formulation.column_count)
            low, high, *_ = relaxation.formulation.column(column)
            relaxation.simplex.set_bounds(column, *[draw.choice([low, high])] * 2)

        return check_dives(draw, lambda relaxation: relaxation.formulation.column_count and mislead(relaxation))

    assert_both_seen([misled(CostModel(seed, 8)) for seed in seeds(40)])
