"""A ranking that follows the trail makes the same choices as a scan."""

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.branching.brancher import Remainder
from fzn_pyprop.search.branching.integers import ALL_SELECTIONS, IntBrancher
from fzn_pyprop.search.branching.sets import SetBrancher
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED, SearchLoop
from tests.support.drawing import Draw, assert_covered, seeds

RULES = [rule for rule in ALL_SELECTIONS if rule not in ("input_order", "random_order")]


def colouring(draw, state):
    model = Model()
    xs = [model.add_var("x", IntSet.of(draw.sample(range(5), draw.randint(3, 4)))) for _ in range(90)]
    model.constraints += [Constraint("int_ne", tuple(draw.sample(xs, 2))) for _ in range(420)]
    xs += draw.sample(xs, 5)
    degrees = [draw.randint(1, 3) for _ in xs]
    return model, lambda context, rule: IntBrancher(state, context.views_of(xs), rule, "indomain_median", degrees)


def clauses_on_sets(draw, state):
    model = Model()
    bits = [model.add_var("b", IntSet.span(0, 1)) for _ in range(100)]
    for _ in range(420):
        some, cut = tuple(draw.sample(bits, 3)), sum(draw.randint(0, 1) for _ in range(3))
        model.constraints.append(Constraint("bool_clause", (some[:cut], some[cut:])))
    sets = [list(zip(sorted(draw.sample(range(9), 4)), bits[at : at + 4], strict=True)) for at in range(0, 100, 4)]
    degrees = [draw.randint(1, 3) for _ in sets]

    def brancher(context, rule):
        members = [[(element, context.view(bit)) for element, bit in each] for each in sets]
        return SetBrancher(state, members, rule, "indomain_min", degrees)

    return model, brancher


def course(problem, rule, seed, longest_scan):
    state, engine = BranchingState(seed), Engine(seed % 2 == 0)
    model, make = problem(Draw(seed), state)
    context = post_model(model, engine)
    brancher = make(context, rule)
    brancher.longest_scan = longest_scan
    loop = SearchLoop(engine, state)
    loop.use([brancher, Remainder(state, [])])
    steps = []
    for _ in range(8):
        outcome = loop.run(15, 10**9)
        steps.append((loop.failures, loop.nodes, [context.domain(var) for var in model.variables if outcome == FOUND]))
        if outcome != PAUSED:
            break
        loop.restart()
    return steps


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("problem", [colouring, clauses_on_sets])
def test_same_search_as_with_a_scan(problem, rule):
    failures = 0
    for seed in seeds(4):
        steps = course(problem, rule, seed, 10**9)
        assert course(problem, rule, seed, 0) == steps
        failures += steps[-1][0]
    assert_covered(failures > 10, "the search hardly backtracked")
