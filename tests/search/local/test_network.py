"""The network against the kinds' meanings and brute force, and its incremental values against a fresh start."""

from collections import Counter
from itertools import product

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.reading.problem import Problem, can_read
from fzn_pyprop.search.local.walks import Annealing, Jumps, Record
from tests.propagators.reified.test_reification import ARGUMENTS, small
from tests.support.drawing import Draw, assert_covered, assignment_count, brute_force, describe, seeds
from tests.support.models import INT_KINDS, add_objective, random_model

DISCRETE = [name for name in KINDS if not KINDS[name].has_floats]
DRAWS = ARGUMENTS | {
    "pyprop_element2d_bool": lambda draw: (*small(draw, 2), *[IntSet.span(1, 2)] * 2, draw.bools(4), draw.bool()),
}
PARAMETERS = Parameters(annealing_ticks=5)


def read(model, may_guess, seed=0):
    assert can_read(model)
    problem = Problem(model, Random(seed), may_guess, lambda: None)
    problem.network.waive(False)
    return problem


def check_walks(model, may_guess, seed, stops=6):
    """Returns at how many stops the network stood at a solution."""
    problem, solutions = read(model, may_guess, seed), 0
    record = Record(problem.moves)
    annealing, jumps = Annealing(problem.moves, record, PARAMETERS), Jumps(problem.moves, record, PARAMETERS)
    for stop in range(stops if len(problem.moves) else 0):
        if stop % 2:
            jumps.begin(300, True, 1.5)
            jumps.run(300)
        else:
            annealing.begin(1000, 1, 9, True)
            annealing.run(500)
        values, network = problem.values(), problem.network
        assert (violation(model, values) is None) == (network.violated_count == 0), (describe(model), values)
        solutions += not network.violated_count
        if stop == stops - 1 and all(values[var.index] in model.domains[var.index] for var in problem.inputs):
            fresh = read(model, may_guess)
            assert fresh.load(values)
            assert (fresh.values(), fresh.network.violated_count) == (values, network.violated_count), describe(model)
    return solutions


def one_constraint(kind, seed):
    draw = Draw(f"local {kind} {seed}")
    while True:
        args = DRAWS[kind](draw) if kind in DRAWS else draw.arguments(kind)
        if assignment_count(draw.model) <= 300:
            break
        draw = Draw(draw.random())
    control = [1, 1, 1, 0, draw.bool(), draw.bool()][seed % 6]
    draw.model.constraints.append(Constraint(kind, args, control, seed % 6 == 5))
    return draw.model


@pytest.mark.parametrize("kind", DISCRETE)
def test_each_kind(kind):
    for seed in seeds(12):
        model = one_constraint(kind, seed)
        check_walks(model, True, seed, 2)
        problem, solutions = read(model, False), set(brute_force(model))
        for row in product(*model.domains):
            assert problem.load(row)
            if row in solutions:
                assert not problem.network.violated_count, (describe(model), row)
            if not problem.network.violated_count:
                assert tuple(problem.values()) in solutions, (describe(model), row)


def test_moves_on_random_models():
    kinds = [*INT_KINDS, "fzn_all_different_int", "fzn_count_eq", "fzn_cumulative", "fzn_diffn", "array_int_maximum"]
    seen = Counter()
    for seed in seeds(150):
        draw = random_model(seed, ints=7, bools=5, width=[5, 20][seed % 2], constraints=7, kinds=kinds)
        add_objective(draw)
        seen[check_walks(draw.model, seed % 3 > 0, seed) > 0] += 1
    assert_covered(seen[True] > 50 and seen[False])


def test_exact_definitions_lose_no_cost():
    """From the inputs of any solution, the network computes one that is as good."""
    computed = 0
    for seed in seeds(150):
        kinds = ["int_lin_le", "int_le", "int_le", "bool_clause", "int_max", "int_plus", "int_eq", "int_times"]
        draw = random_model(seed, ints=4, bools=3, width=3, constraints=4, kinds=kinds)
        model = draw.model
        for flag in draw.flags:
            flag.introduced = draw.random() < 0.5
        solutions = brute_force(model)
        objective = add_objective(draw)
        problem, sign = read(model, False), -1 if model.maximize else 1
        computed += len(model.variables) - len(problem.inputs)
        for row in draw.sample(solutions, min(len(solutions), 20)):
            assert problem.load(row)
            assert not problem.network.violated_count, (describe(model), row)
            assert problem.network.cost_value <= sign * objective(row), (describe(model), row)
    assert_covered(computed > 500)


@pytest.mark.parametrize("horizon", [12, 10**7])
def test_a_resource_by_profile_and_by_sweep(horizon):
    for seed in seeds(10):
        draw = Draw(seed, tidy=True)
        starts = [draw.model.add_var(f"s{n}", IntSet.of([0, 1, 2, 4, horizon])) for n in range(5)]
        args = tuple(starts), draw.ints(5, 0, 4), draw.ints(5, 0, 3), draw.int(1, 5)
        draw.model.constraints.append(Constraint("fzn_cumulative", args))
        add_objective(draw)
        check_walks(draw.model, True, seed)


@pytest.mark.parametrize("kind", ["pyprop_circuit", "pyprop_subcircuit", "fzn_all_different_int", "pyprop_inverse"])
def test_moves_keep_a_permutation(kind):
    for seed in seeds(12):
        draw, size = Draw(seed), 4 + seed % 12
        model = draw.model
        order = draw.sample(range(size), size)
        planted = dict(zip(order, order[1:] + order[:1], strict=True))
        domains = [IntSet.of([planted[n], *draw.sample(range(size), size - seed % 3)]) for n in range(size)]
        xs = tuple(planted[n] if n == seed % 5 else model.add_var(f"x{n}", domains[n]) for n in range(size))
        args = (xs,) if kind == "fzn_all_different_int" else (xs, 0)
        if kind == "pyprop_inverse":
            args += tuple(model.add_var(f"y{n}", IntSet.span(0, size - 1)) for n in range(size)), 0
        model.constraints.append(Constraint(kind, args))
        add_objective(draw)
        solutions = check_walks(model, True, seed, 10)
        assert solutions == 10 or seed % 3


def test_numbers_too_large_for_a_word_are_refused():
    model = Model()
    x, y, z = (model.add_var(name, IntSet.span(0, 2**40)) for name in "xyz")
    model.constraints.append(Constraint("int_times", (x, y, z)))
    model.objective, model.maximize = z, True
    with pytest.raises(OverflowError):
        read(model, True)
