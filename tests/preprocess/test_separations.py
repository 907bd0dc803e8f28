"""Clauses that keep one difference out of overlapping ranges become one."""

import random

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.preprocess.separations import with_merged_separations
from tests.support.drawing import assert_covered, describe, print_variables, seeds
from tests.support.postsolving import solutions_of


def separating(seed):
    draw, model = random.Random(seed), Model()
    x, y = (model.add_var(name, IntSet.span(0, 3)) for name in "xy")
    excuse, flags = model.add_var("excuse", BOOLEAN, True), []

    def side(first, second):
        domain = draw.choice([BOOLEAN] * 12 + [IntSet.span(0, 0), IntSet.span(1, 1)])
        flags.append(model.add_var(f"b{len(flags)}", domain, True))
        weights, terms = draw.choice([((1, -1), (first, second)), ((-1, 1), (second, first))])
        limit, half = draw.randint(-3, 1), draw.random() < 0.95
        model.constraints.append(Constraint("int_lin_le", (weights, terms, limit), flags[-1], half))
        return draw.choice([flags[-1]] * 20 + flags[:1])

    excuses = [((), ()), ((excuse,), ()), ((), (excuse,))]
    usual = draw.choice(excuses)
    for _ in range(draw.choice([2, 2, 3])):
        positive, negative = draw.choice([usual] * 12 + excuses)
        sides = draw.sample([side(x, y), side(*draw.choice([(y, x)] * 12 + [(x, y)]))], 2)
        model.constraints.append(Constraint("bool_clause", ((*sides, *positive), negative)))
    print_variables(model, [x, y, draw.choice([excuse] * 20 + flags)])
    return model


def test_only_the_flags_lose_solutions():
    changed = 0
    for seed in seeds(400):
        model = separating(seed)
        result = with_merged_separations(model)
        assert result.moved.isdisjoint(var.index for var in model.output_variables())
        steady = [var.index for var in model.variables if var.index not in result.moved]
        before, after = (set(solutions_of(each)) for each in (model, result))
        assert after <= before, describe(model)
        assert len({tuple(row[n] for n in steady) for row in before}) == len(
            {tuple(row[n] for n in steady) for row in after}
        ), describe(model)
        changed += result is not model
    assert_covered(changed > 40)
