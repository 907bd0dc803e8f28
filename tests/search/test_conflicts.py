"""Conflicts among the constraints of a flat model, and the fewest to drop, against brute force."""

import gc
import random
from itertools import combinations, product

import pytest

from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.conflicts.correction import corrections
from fzn_pyprop.search.conflicts.deciding import Decider
from fzn_pyprop.search.conflicts.deletion import Outcome, delete, grouped, union
from fzn_pyprop.search.conflicts.flat import FlatConflict
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, describe, print_variables, seeds
from tests.support.models import INT_KINDS, random_model


def test_deletion_keeps_a_minimal_set_with_few_checks():
    for seed in seeds(50):
        draw = random.Random(seed)
        planted = [frozenset(draw.sample(range(500), draw.randint(0, 4))) for _ in range(draw.randint(1, 3))]
        checks = []

        def check(members, planted=planted, checks=checks):
            checks.append(members)
            return members if any(each <= members for each in planted) else Outcome.SATISFIABLE

        kept = union(*delete(grouped(range(500), int), check).values())
        assert kept in planted
        assert not any(each < kept for each in planted)
        assert len(checks) < 120


def refuted_model(seed):
    """The model, and for each assignment the constraints that it breaks."""
    draw = random_model(seed, ints=3, bools=2, constraints=5)
    model = draw.model
    rows = list(product(*model.domains))
    further = 6 * (seed % 2)
    while (further := further - 1) > 0 or any(all(satisfies(each, row) for each in model.constraints) for row in rows):
        kind = draw.choice(INT_KINDS)
        added = Constraint(kind, draw.arguments(kind), draw.bool() if draw.random() < 0.3 else 1, draw.random() < 0.3)
        if any(satisfies(added, row) for row in rows):
            model.constraints.insert(draw.randint(0, len(model.constraints)), added)
    print_variables(model, model.variables)
    broken = {row: {at for at, each in enumerate(model.constraints) if not satisfies(each, row)} for row in rows}
    return model, broken


@pytest.mark.parametrize("engine_is_blind", [False, True])
def test_a_conflict_is_minimal_and_a_correction_is_smallest(engine_is_blind):
    sizes, drops = set(), set()
    for seed in seeds(40):
        model, broken = refuted_model(seed)
        hard = model.copy()
        hard.constraints = []
        decider = Decider(Parameters(), lambda: None)
        conflict = FlatConflict(hard, model.constraints, decider)
        if engine_is_blind:  # Then every proposal is wrong, and the whole solver must check each step.
            conflict.guarded.check = lambda *_: Outcome.UNDECIDED
            conflict.guarded.suspects = lambda members, _: frozenset(sorted(members)[::3])

        def conflicts(members, broken=broken):
            return not any(each.isdisjoint(members) for each in broken.values())

        seen = []
        conflict.on_smaller = lambda conflict=conflict, seen=seen: seen.append(conflict.smallest)
        conflict.take_proof(0)
        conflict.focus()
        assert conflict.minimise(lambda member: member // 3, int)
        members = conflict.members
        assert all(map(conflicts, [*seen, members])), describe(model)
        assert not any(conflicts(members - {each}) for each in members), describe(model)
        items = {member // 3 for member in members}
        for fewer in combinations(items, len(items) - 1):
            assert not conflicts({at for at in range(len(model.constraints)) if at // 3 in fewer}), describe(model)

        groups = grouped(range(len(model.constraints)), lambda member: member // 2)
        *_, best = corrections(conflict.guarded, groups, members, decider, None)
        assert best.is_smallest
        assert broken[tuple(best.values)] <= best.dropped
        fewest = min(len({member // 2 for member in each}) for each in broken.values())
        assert len({member // 2 for member in best.dropped}) == fewest, describe(model)
        sizes.add(len(members))
        drops.add(fewest)
    assert_covered({2, 3} <= sizes and {1, 2} <= drops)


def test_solvers_do_not_pile_up_without_the_collector():
    model, decider = refuted_model(0)[0], Decider(Parameters(), lambda: None)
    gc.collect()
    gc.disable()
    try:
        for _ in range(5):
            decider.decide(model, None)
        assert sum(type(each) is Solver and each.on_pause is decider.pause for each in gc.get_objects()) == 1
    finally:
        gc.enable()
