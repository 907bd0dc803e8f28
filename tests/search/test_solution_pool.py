"""The pool of good and different solutions."""

import random

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.shared import Shared
from tests.support.drawing import seeds


def counting(size, capacity):
    """The shared state of a model whose cost is the sum of its other variables."""
    model = Model()
    xs = [model.add_var(f"x{n}", IntSet.span(0, 1)) for n in range(size)]
    model.objective = model.add_var("cost", IntSet.span(0, size), introduced=True)
    model.constraints.append(Constraint("int_lin_eq", ((*[1] * size, -1), (*xs, model.objective), 0)))
    return Shared(model, Options(parameters=Parameters(solutions_in_pool=capacity)))


def offer(shared, digits):
    return shared.offer([*map(int, digits), digits.count("1")])


def held(shared):
    return ["".join(map(str, each.values[:-1])) for each in shared.pool.solutions]


def test_a_worse_solution_is_kept_but_not_reported():
    shared, reported = counting(4, 3), []
    shared.on_solution = reported.append
    assert [offer(shared, digits) for digits in ("1000", "0110", "0110")] == [True, False, False]
    assert not shared.offer([1, 1, 1, 1, 2])
    assert (held(shared), reported, shared.cutoff) == (["1000", "0110"], [shared.best], 1)
    draws = Random(0)
    assert {shared.pool.draw(draws) for _ in range(30)} == set(shared.pool.solutions)


def test_a_distant_solution_outlasts_a_close_one_of_the_same_cost():
    shared = counting(12, 3)
    for digits in ("000000111100", "111100000000", "111010000000", "111000000000"):
        offer(shared, digits)
    assert held(shared)[0] == "111000000000"
    assert "000000111100" in held(shared) or held(shared)[1:] != ["111010000000", "111100000000"]


def test_it_always_holds_the_best_and_no_solution_twice():
    for seed in seeds(10):
        draw, shared = random.Random(seed), counting(6, 4)
        for _ in range(40):
            offer(shared, "".join(draw.choices("011", k=6)))
            costs = [each.cost for each in shared.pool.solutions]
            assert (costs[0], costs) == (shared.cutoff, sorted(costs))
            assert len(set(held(shared))) == len(costs) <= 4
