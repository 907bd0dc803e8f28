"""The forms that large constraints take, on tiny ones."""

from itertools import permutations

import pytest

from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.integers import CHOICES
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import Draw, assert_covered, brute_force, describe, seeds
from tests.support.harness import all_solutions, check_consistency, check_kind, check_model
from tests.support.parameters import ON_DEMAND, PARTLY_ON_DEMAND

WHOLLY, PARTLY = Parameters(**ON_DEMAND), Parameters(**PARTLY_ON_DEMAND)


def crowded(draw):
    count = draw.randint(2, 5)
    return draw.ints(count, -2, count - 3 + draw.randint(0, 2), 5)


def items(draw):
    count = draw.randint(1, 4)
    return draw.ints(count, -1, 2, 4), tuple(draw.randint(0, 4) for _ in range(count))


def two_arrays(draw):
    count, first, other_first = draw.randint(1, 3), draw.randint(-1, 1), draw.randint(-1, 1)
    if draw.random() < 0.3:
        return (draw.ints(count + 2, first, first + count + 1, 5), first) * 2
    forward = draw.ints(count, other_first, other_first + count, 4)
    return forward, first, draw.ints(count, first, first + count, 4), other_first


def successors(draw):
    count = draw.randint(2, 5)
    return draw.ints(count, 1, count, 5), 1


def counted(draw):
    cover = tuple(draw.sample(range(-1, 4), draw.randint(1, 3)))
    return draw.ints(draw.randint(1, 4), -2, 3, 5), cover, draw.ints(len(cover), 0, 3, 3)


def limited(draw):
    cover = tuple(draw.choices(range(-1, 4), k=draw.randint(1, 4)))
    lows, highs = draw.choices([-1, 0, 0, 0, 1, 2], k=len(cover)), draw.choices([0, 1, 1, 2, 9], k=len(cover))
    return draw.ints(draw.randint(1, 4), -2, 3, 6), cover, tuple(lows), tuple(highs)


def extremum(draw):
    return draw.int(-2, 4), draw.ints(draw.randint(2, 5), -2, 4, 4)


ARGUMENTS = {
    "fzn_all_different_int": lambda draw: (crowded(draw),),
    "fzn_alldifferent_except": lambda draw: (crowded(draw), IntSet.of(draw.sample(range(-2, 3), 1))),
    "pyprop_inverse": two_arrays,
    "pyprop_circuit": successors,
    "pyprop_subcircuit": successors,
    "fzn_bin_packing": lambda draw: (draw.randint(2, 6), *items(draw)),
    "pyprop_bin_packing_capa": lambda draw: (tuple(draw.choices(range(8), k=3)), *items(draw), draw.randint(-1, 0)),
    "pyprop_bin_packing_load": lambda draw: (draw.ints(draw.randint(2, 3), -1, 6, 7), *items(draw), 0),
    "fzn_nvalue": lambda draw: (draw.int(0, 5), draw.ints(draw.randint(1, 5), -1, 3, 5)),
    "fzn_global_cardinality": counted,
    "fzn_global_cardinality_closed": counted,
    "fzn_global_cardinality_low_up": limited,
    "fzn_global_cardinality_low_up_closed": limited,
    "array_int_maximum": extremum,
    "array_int_minimum": extremum,
}


@pytest.mark.parametrize("kind", ARGUMENTS)
def test_against_brute_force(kind):
    check_kind(kind, ARGUMENTS[kind], reified=False, cases=25, parameters=WHOLLY)
    check_kind(kind, ARGUMENTS[kind], cases=10, parameters=PARTLY)


def test_a_long_maximum_is_bounds_consistent():
    check_consistency("array_int_maximum", "bounds", extremum, parameters=WHOLLY)


def several_constraints(draw):
    """On the same variables and on mirrored ones, so that a bound passes values for different reasons."""
    model = draw.model
    xs = tuple(model.add_var("x", IntSet.of(draw.sample(range(6), draw.randint(4, 6)))) for _ in range(4))
    mirror = model.add_var("mirror", IntSet.span(0, 5))
    model.constraints.append(Constraint("int_lin_eq", ((1, 1), (xs[0], mirror), 5)))
    for _ in range(draw.randint(2, 3)):
        some = tuple(draw.sample([*xs, mirror], draw.randint(3, 4)))
        options = [
            Constraint("fzn_all_different_int", (some,)),
            Constraint("fzn_nvalue", (draw.randint(2, 3), some)),
            Constraint("fzn_bin_packing", (4, some, tuple(draw.randint(1, 3) for _ in some))),
            Constraint("fzn_global_cardinality_low_up", (some, (1, 4), (1, draw.randint(0, 1)), (1, 2))),
        ]
        model.constraints.append(draw.choice(options))
    return xs


def test_several_constraints_on_one_variable():
    satisfiable = 0
    for seed in seeds(25):
        several_constraints(draw := Draw(seed))
        satisfiable += check_model(draw, parameters=WHOLLY)
    assert_covered(satisfiable, "no case had a solution")


@pytest.mark.parametrize("choice", CHOICES)
def test_each_value_rule_finds_every_solution(choice):
    for seed in seeds(3):
        xs = several_constraints(draw := Draw(f"{choice} {seed}"))
        draw.model.plan.branchings.append(Branching(xs, draw.choice(["input_order", "first_fail"]), choice))
        found = all_solutions(draw.model, preprocess=False, learning=draw.choice(["on", "off"]), parameters=WHOLLY)
        assert sorted(found) == brute_force(draw.model), describe(draw.model)


@pytest.mark.parametrize("kind", ["fzn_all_different_int", "fzn_nvalue", "fzn_global_cardinality_low_up"])
def test_values_at_the_ends_of_the_range(kind):
    pool = (-INT_MAX, 1 - INT_MAX, -1, 63, 64, INT_MAX - 1, INT_MAX)
    for seed in seeds(10):
        draw = Draw(seed)
        xs = tuple(draw.model.add_var("x", IntSet.of(draw.sample(pool, 4))) for _ in range(4))
        cover = (xs, tuple(draw.sample(pool, 2)), (1, 1), (2, 2))
        args = {"fzn_all_different_int": (xs,), "fzn_nvalue": (draw.randint(1, 3), xs)}.get(kind, cover)
        draw.model.constraints.append(Constraint(kind, args))
        check_model(draw, parameters=WHOLLY)


def test_a_closed_cover_with_wide_gaps():
    model, cover = Model(), (0, 10**6, 10**9)
    xs = tuple(model.add_var("x", IntSet.span(0, 10**9)) for _ in range(3))
    model.constraints.append(Constraint("fzn_global_cardinality_low_up_closed", (xs, cover, (0, 0, 0), (1, 1, 1))))
    assert sorted(all_solutions(model, preprocess=False, parameters=WHOLLY)) == list(permutations(cover))


def queens(model, count):
    xs = tuple(model.add_var("x", IntSet.span(1, count)) for _ in range(count))
    for sign in (1, -1):
        ys = tuple(model.add_var("y", IntSet.span(-count, 2 * count), introduced=True) for _ in xs)
        for row, pair in enumerate(zip(ys, xs, strict=True)):
            model.constraints.append(Constraint("int_lin_eq", ((1, -1), pair, sign * row)))
        model.constraints.append(Constraint("fzn_all_different_int", (ys,)))
    return "fzn_all_different_int", (xs,)


def wide(model, count, values):
    return tuple(model.add_var("x", IntSet.span(1, values)) for _ in range(count))


LARGE = {
    "queens": queens,
    "circuit": lambda model, count: ("pyprop_circuit", (wide(model, count, count), 1)),
    "inverse": lambda model, count: ("pyprop_inverse", (wide(model, count, count), 1, wide(model, count, count), 1)),
    "nvalue": lambda model, count: ("fzn_nvalue", (count // 2, wide(model, count, 10**12))),
    "packing": lambda model, count: ("fzn_bin_packing", (10, wide(model, count, count // 3), (2, 3) * (count // 2))),
}


@pytest.mark.parametrize("name", LARGE)
def test_large_models_are_solved_in_a_few_descents(name):
    model, count = Model(), 2000
    model.constraints.append(Constraint(*LARGE[name](model, count)))
    solver = Solver(model, Options(), model.variables)
    (values,) = solver.solutions()
    assert all(satisfies(constraint, values) for constraint in model.constraints)
    assert solver.statistics()["nodes"] < 15 * count
