"""Search under a root above the root, against brute force."""

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.cdcl.vsids import VsidsBrancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.subproblem import Subproblems
from fzn_pyprop.search.shared import Shared
from tests.support.colouring import soft_colouring
from tests.support.drawing import Draw, assert_covered, brute_force, seeds
from tests.support.models import add_objective, random_model
from tests.support.structured_models import STRUCTURED


def engine_of(model):
    instance = Instance(Variant(model), Shared(model, Options(free=True, learning="on")))
    instance.loop.tracks_vsids = True
    return instance, [VsidsBrancher(instance.loop.vsids), *instance.plan.completion]


def at_most(views, limits):
    atoms = Assumptions()
    for var, limit in limits:
        atoms.require_at_most(views[var.index], limit)
    return atoms


def least_cost(instance, branchers, subproblems):
    """Of the subproblem that was just entered."""
    cost, is_open = None, subproblems.settle()
    while is_open and instance.run(branchers) == FOUND:
        solution = instance.read_solution()
        assert violation(instance.model, solution.values) is None
        cost = solution.cost
        is_open = subproblems.demand_at_most(instance.cost, cost - 1)
    return cost


def check_nested(model, draw, expected_cost):
    """Regions, each with some subproblems, and last the whole model. Returns the number of failures."""
    instance, branchers = engine_of(model)
    views = instance.context.views_of(model.variables)
    subproblems = Subproblems(instance.loop)
    if not instance.loop.settle():
        return 0

    def limits(count):
        return [(var, draw.choice(list(model.domains[var.index]))) for var in draw.sample(model.variables, count)]

    for _ in range(3):
        subproblems.enter(at_most(views, outer := limits(2)))
        is_open = subproblems.settle()
        assert is_open or expected_cost(outer) is None
        for _ in range(3 * is_open):
            subproblems.enter(at_most(views, inner := limits(draw.randint(0, 2))))
            assert least_cost(instance, branchers, subproblems) == expected_cost(outer + inner)
            assert subproblems.leave()
        assert subproblems.leave()
    subproblems.enter(Assumptions())
    assert least_cost(instance, branchers, subproblems) == expected_cost([])
    return instance.loop.failures


def test_random_models():
    failures = 0
    for seed in seeds(120):
        draw = random_model(seed, ints=5, bools=3, width=5, constraints=8)
        rows = brute_force(draw.model)
        value, model = add_objective(draw), draw.model
        rows = [(*row, value(row)) for row in rows]

        def expected(limits, rows=rows, sign=-1 if model.maximize else 1):
            return min((sign * row[-1] for row in rows if all(row[x.index] <= v for x, v in limits)), default=None)

        failures += check_nested(model, draw, expected)
    assert_covered(failures > 100)


@pytest.mark.parametrize("make", [*STRUCTURED, lambda seed: soft_colouring(seed, 6)[0]])
def test_global_constraints_against_an_engine_whose_real_root_has_the_limits(make):
    for seed in seeds(2):
        model = make(seed)

        def expected(limits, model=model):
            instance, branchers = engine_of(model)
            for var, limit in limits:
                instance.loop.demand_below(instance.context.view(var), limit + 1)
            while instance.run(branchers) == FOUND:
                instance.take_solution()
            return instance.shared.cutoff

        assert check_nested(model, Draw(seed), expected)
