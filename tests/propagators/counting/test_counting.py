import pytest

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model, SetVar
from tests.support.drawing import Draw, seeds
from tests.support.harness import all_solutions, check_consistency, check_kind, check_model


def some_variables(draw):
    return draw.ints(draw.randint(0, 4), -1, 3, 4)


def a_cover(draw):
    size = draw.randint(0, 4)
    return tuple(draw.choices(range(-1, 4), k=size) if draw.random() < 0.3 else draw.sample(range(-1, 4), size))


@pytest.mark.parametrize("relation", ["eq", "neq", "leq", "lt", "geq", "gt"])
def test_count(relation):
    check_kind(f"fzn_count_{relation}", lambda draw: (some_variables(draw), draw.int(-1, 3), draw.int(-1, 4)), cases=40)


def test_counting_a_constant_is_domain_consistent():
    check_consistency("fzn_count_geq", "domain", lambda draw: (some_variables(draw), 1, draw.int(-1, 4)))


def test_several_counts_over_one_array():
    satisfiable = 0
    for seed in seeds(80):
        draw = Draw(seed)
        xs = draw.ints(draw.randint(2, 4), 0, 3, 4)
        for value in draw.choices(range(4), k=draw.randint(2, 4)):
            count = draw.choice(xs) if draw.random() < 0.5 else draw.int(0, 2, 2)
            draw.model.constraints.append(Constraint("fzn_count_eq", (xs, value, count)))
        satisfiable += check_model(draw)
    assert satisfiable


def test_among():
    check_kind("fzn_among", lambda draw: (draw.int(-1, 4), draw.ints(draw.randint(0, 4), -2, 4), draw.constant_set()))


def test_nvalue():
    check_kind("fzn_nvalue", lambda draw: (draw.int(0, 5), some_variables(draw)), reified=False)


def test_nvalue_of_wide_variables():
    model = Model()
    xs = tuple(model.add_var("x", IntSet.span(0, 10**12)) for _ in range(3))
    model.constraints.append(Constraint("fzn_nvalue", (2, xs)))
    model.constraints.append(Constraint("int_lin_le", ((1, 1, 1), xs, 2)))
    rows = [(a, b, c) for a in range(3) for b in range(3 - a) for c in range(3 - a - b) if len({a, b, c}) == 2]
    assert sorted(all_solutions(model, preprocess=False)) == rows


@pytest.mark.parametrize("kind", ["fzn_member_int", "fzn_member_bool"])
def test_member(kind):
    check_kind(kind, reified=False)


@pytest.mark.parametrize("strength", ["", "domain"])
@pytest.mark.parametrize("suffix", ["", "_closed"])
def test_cardinality(suffix, strength):
    def arguments(draw):
        cover = a_cover(draw)
        return some_variables(draw), cover, draw.ints(len(cover), 0, draw.choice([1, 3]), 3)

    check_kind(f"fzn_global_cardinality{suffix}", arguments, strength=strength, reified=False)


@pytest.mark.parametrize("strength", ["", "domain"])
@pytest.mark.parametrize("suffix", ["", "_closed"])
def test_cardinality_within_limits(suffix, strength):
    def arguments(draw):
        cover = a_cover(draw)
        lows = tuple(draw.choice([-1, 0, 0, 0, 1, 1, 2]) for _ in cover)
        return some_variables(draw), cover, lows, tuple(draw.choice([0, 1, 1, 1, 2, 3, 9]) for _ in cover)

    check_kind(f"fzn_global_cardinality_low_up{suffix}", arguments, strength=strength, reified=False)


def test_the_size_of_a_set_whose_members_repeat_or_are_the_size():
    satisfiable = 0
    for seed in seeds(60):
        draw = Draw(seed)
        bits = [draw.bool() for _ in range(5)]
        members = dict(enumerate(draw.choices([*bits, 0, 1], k=draw.randint(0, 7))))
        size = draw.choice(bits) if draw.random() < 0.2 else draw.int(-1, 7, 5)
        draw.model.constraints.append(Constraint("set_card", (SetVar("s", members), size)))
        satisfiable += check_model(draw)
    assert satisfiable
