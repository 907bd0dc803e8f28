"""The store against a plain model of it: Python sets, copied at each level."""

import random

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.propagators.posting.context import Context
from tests.support.drawing import seeds


def satisfying(values, statement):
    var, relation, value = statement
    if relation == ">=":
        return {own for own in values if (-own if var & 1 else own) >= value}
    return {own for own in values if (own == value) == (relation == "=")}


@pytest.mark.parametrize("learning", [True, False])
@pytest.mark.parametrize("spread", [1, 11, 10**15])
def test_domains_and_literals_follow_events_and_backtracking(learning, spread):
    for seed in seeds(40):
        draw = random.Random(seed)
        start = [spread * step + extra for step in range(-8, 8) for extra in range(2) if draw.random() < 0.8]
        engine = Engine(learning)
        context = Context(engine, 0)
        view = context.view(context.new_var(IntSet.of(start)))
        inspector = Inspector(engine)
        history, names = [set(start)], {}

        def statement(draw=draw, var=view[0], start=start):
            value, relation = draw.choice(start) + draw.randint(-1, 1), draw.choice([">=", "<=", "=", "!=", "!=", "!="])
            return (var ^ 1, ">=", -value) if relation == "<=" else (var, relation, value)

        for _ in range(80):
            named = statement()
            names[named] = inspector.name(named)
            decision = statement()
            if left := satisfying(history[-1], decision):
                inspector.decide(decision)
                assert inspector.propagate()
                history.append(left)
            else:
                del history[draw.randint(1, len(history)) :]
                inspector.backtrack(len(history) - 1)
            values = history[-1]
            assert inspector.values(view) == sorted(values)
            assert inspector.size(view) == len(values)
            for named, literal in names.items():
                kept = satisfying(values, named)
                assert inspector.truth(literal) == (1 if kept == values else 0 if kept else -1), named
