import math
import random
from fractions import Fraction

import pytest

from fzn_pyprop.preprocess.scaling.grids import common_grid, number, recognised
from tests.support.drawing import seeds


@pytest.mark.parametrize(
    ("value", "meant"),
    [(0.1 * 3, "0.3"), (-4.25, "-17/4"), (2.333333333333333, "7/3"), (100.1 - 100, "0.1"), (123.456789, "123.456789")],
)
def test_a_double_is_read_as_it_was_meant(value, meant):
    assert recognised(value) == Fraction(meant)


def test_random_fractions_survive_sixteen_digits():
    draw = random.Random(1)
    for _ in seeds(2000):
        meant = Fraction(draw.randint(-(10**6), 10**6), draw.choice([3, 7, 37, 365, 100, 10**6]))
        assert recognised(float(f"{float(meant):.16g}")) == meant


@pytest.mark.parametrize("value", [math.pi, math.sqrt(2), math.log(3) * 1e9, 5e-324, 1.2345678912345e-300])
def test_any_double_is_changed_by_rounding_error_at_most(value):
    assert abs(number(value) - Fraction(value)) <= Fraction(value) / 10**13


def test_a_common_factor_is_divided_out_whatever_it_is():
    assert common_grid([Fraction(5, 2), Fraction(-15, 4)], 100) == (Fraction(5, 4), [2, -3])
    assert common_grid([number(math.pi * k) for k in (6, 9, 21)], 100)[1] == [2, 3, 7]
    assert common_grid([number(math.pi), number(math.e)], 10**12) is None
