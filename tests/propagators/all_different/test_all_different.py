import pytest

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from tests.support.drawing import Draw, seeds
from tests.support.harness import all_solutions, check_consistency, check_kind, check_model

STRENGTHS = ["", "value", "bounds", "domain"]
ALL_DIFFERENT, EXCEPT = "fzn_all_different_int", "fzn_alldifferent_except"


def crowded(draw):
    count = draw.randint(0, 7)
    return (draw.ints(count, -2, count - 3 + draw.randint(0, 3), draw.randint(3, 5)),)


def with_exceptions(draw):
    return (*crowded(draw), IntSet.of(draw.sample(range(-2, 4), draw.randint(0, 2))))


def two_arrays(draw):
    count, first, other_first = draw.randint(0, 4), draw.randint(-1, 1), draw.randint(-1, 1)
    forward = draw.ints(count, other_first, other_first + count, 4)
    if not draw.tidy and draw.random() < 0.3:
        return forward, other_first, forward, other_first
    return forward, first, draw.ints(count + (draw.random() < 0.1), first, first + count, 4), other_first


@pytest.mark.parametrize("strength", STRENGTHS)
@pytest.mark.parametrize(
    ("kind", "arguments"), [(ALL_DIFFERENT, crowded), (EXCEPT, with_exceptions), ("pyprop_inverse", two_arrays)]
)
def test_against_brute_force(kind, arguments, strength):
    check_kind(kind, arguments, strength=strength, reified=False)


@pytest.mark.parametrize(
    ("kind", "arguments", "level"),
    [
        (ALL_DIFFERENT, crowded, "bounds"),
        (ALL_DIFFERENT, crowded, "domain"),
        (EXCEPT, with_exceptions, "domain"),
        ("pyprop_inverse", two_arrays, "domain"),
    ],
)
def test_consistency(kind, arguments, level):
    check_consistency(kind, level, arguments, strength=level)


@pytest.mark.parametrize("strength", ["bounds", "domain"])
@pytest.mark.parametrize(
    "pool",
    [(0, 1, 62, 63, 64, 65, 66), (0, 1, 2, 5000, 5001, 10**12), (-INT_MAX, 1 - INT_MAX, 0, 1, INT_MAX - 1, INT_MAX)],
)
def test_scattered_values(pool, strength):
    for seed in seeds(20):
        draw = Draw(seed)
        xs = tuple(draw.model.add_var("x", IntSet.of(draw.sample(pool, draw.randint(2, 4)))) for _ in range(5))
        draw.model.constraints.append(Constraint(ALL_DIFFERENT, (xs,), strength=strength))
        check_model(draw)


@pytest.mark.parametrize("strength", ["", "bounds", "domain"])
@pytest.mark.parametrize("learning", ["on", "off"])
def test_more_values_than_a_word_has_bits(strength, learning):
    for seed in seeds(4):
        draw = Draw(seed)
        model = Model()
        spans = [(value, value + draw.randint(1, 2 if value % 25 == 0 else 1)) for value in range(140)]
        xs = [model.add_var("x", IntSet.span(*span)) for span in spans]
        draw.shuffle(xs)
        model.constraints.append(Constraint(ALL_DIFFERENT, (tuple(xs),), strength=strength))
        rows = [()]
        for low, high in spans:
            rows = [(*row, value) for row in rows for value in range(low, high + 1) if value not in row[-2:]]
        assert sorted(all_solutions(model, learning=learning, preprocess=False)) == rows


def test_a_wide_variable_loses_the_values_of_a_hall_set():
    model = Model()
    xs = [model.add_var("x", IntSet.of([1, 3])) for _ in range(2)] + [model.add_var("wide", IntSet.span(1, 10**15))]
    model.constraints.append(Constraint(ALL_DIFFERENT, (tuple(xs),), strength="domain"))
    model.constraints.append(Constraint("int_le", (xs[2], 4)))
    assert sorted(all_solutions(model, preprocess=False)) == [(1, 3, 2), (1, 3, 4), (3, 1, 2), (3, 1, 4)]
