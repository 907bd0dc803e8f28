"""The form of an inequality that only long sums get."""

import random

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from tests.propagators.test_builtins import long_sum
from tests.support.drawing import seeds
from tests.support.harness import check_consistency, check_kind, random_decision

ALWAYS_LONG = Parameters(fewest_terms_of_long_sum=0)
NEVER_LONG = Parameters(fewest_terms_of_long_sum=10**9)


@pytest.mark.parametrize("kind", ["int_lin_le", "int_lin_eq"])
def test_against_brute_force(kind):
    check_kind(kind, long_sum, parameters=ALWAYS_LONG)


def test_an_inequality_is_domain_consistent():
    check_consistency("int_lin_le", "domain", long_sum, parameters=ALWAYS_LONG)


def posted(tops, weights, limit, parameters):
    names = [f"x{index}" for index in range(len(tops))]
    text = "".join(f"var 0..{top}: {name};" for top, name in zip(tops, names, strict=True))
    text += f"constraint int_lin_le({weights}, [{','.join(names)}], {limit}); solve satisfy;"
    engine = Engine(True)
    post_model(build_model(text.encode()), engine, parameters)
    return Inspector(engine)


def domains(inspector):
    return [inspector.bounds(var) for var in inspector.variables()]


def test_over_several_words_it_narrows_and_explains_as_the_short_form_does():
    for seed in seeds(8):
        draw = random.Random(seed)
        tops = [draw.choice([1, 3]) for _ in range(300)]
        weights, limit = [draw.randint(1, 9) for _ in tops], draw.randint(10, 60)
        long, short = (posted(tops, weights, limit, each) for each in (ALWAYS_LONG, NEVER_LONG))
        for _ in range(30):
            assert long.propagate() and short.propagate()
            assert domains(long) == domains(short), seed
            assert long.inferences(max(long.trail_size() - 5, 0)) == short.inferences(max(short.trail_size() - 5, 0))
            decision = random_decision(draw, long, long.variables(), bounds_only=True)
            level, at_root = (
                draw.randint(0, max(long.store.level - 1, 0)),
                long.store.level == 0 and draw.random() < 0.5,
            )
            for inspector in (long, short):
                inspector.decide(decision, not at_root) if decision else inspector.backtrack(level)


@pytest.mark.parametrize("top", [1, 2])
def test_a_change_at_the_end_of_a_long_branch_costs_little_work(top):
    count = 9000
    inspector = posted([top] * count, [1] * count, 2, Parameters())
    assert inspector.propagate()
    last, *rest = inspector.variables()[1:]
    for var in rest[10:]:
        inspector.decide((var ^ 1, ">=", 0))
    inspector.decide((last, ">=", 1))
    assert inspector.propagate()
    level, start = inspector.store.level, inspector.store.work
    for _ in range(50):
        inspector.decide((rest[0], ">=", 1))
        assert inspector.propagate() and inspector.bounds(rest[1]) == (0, 0)
        assert inspector.inferences(inspector.trail_size() - 1)
        inspector.backtrack(level)
    assert inspector.store.work - start < 50 * 200
