"""Images and their inverses, against arithmetic in high precision."""

from math import ceil, floor, inf, isfinite, nextafter
from random import Random

import pytest

from fzn_pyprop.propagators.floats.functions import image_of
from fzn_pyprop.propagators.floats.inverses import arguments_of
from fzn_pyprop.propagators.floats.system import FUNCTION_NAMES
from tests.support.drawing import assert_covered, seeds
from tests.support.intervals import LARGEST, draw_interval, draw_within, precise, precise_value

BINARY = FUNCTION_NAMES[:3]
KIND = {name: kind for kind, name in enumerate(FUNCTION_NAMES)}


def cases(name, count):
    for seed in seeds(count * (4 if name in BINARY else 1)):
        random = Random(f"{name} {seed}")
        yield random, draw_interval(random), draw_interval(random) if name in BINARY else (0.0, 0.0)


def are_moderate(ends):
    return all(end == 0 or 1e-10 < abs(end) < 1e13 for end in ends)


def extreme_arguments(name, interval, is_exponent=False):
    """The ends, and the points within at which some function turns, has a pole or leaves its domain."""
    low, high = max(interval[0], -LARGEST), min(interval[1], LARGEST)
    points = [low, high, 0.0, 5e-324, -5e-324]
    if is_exponent:
        points += [float(ceil(low)), ceil(low) + 1.0, float(floor(high)), floor(high) - 1.0]
    elif name in ("sin", "cos", "tan") and low < high:
        start = 0 if low < -10 and high > 10 else low if abs(low) < abs(high) else max(low, high - 7)
        first = precise.ceil(start / (precise.pi / 2))
        points += [(first + k) * precise.pi / 2 + side * 1e-25 for k in range(5) for side in (-1, 1)]
    elif name in ("asin", "acos", "acosh", "atanh"):
        points += [1.0, -1.0, nextafter(1, 0), nextafter(-1, 0)]
    return [point for point in points if low <= point <= high]


@pytest.mark.parametrize("name", FUNCTION_NAMES)
def test_an_image_holds_every_value_and_little_more(name):
    tight = 0
    for random, x, y in cases(name, 30):
        low, high = image_of(KIND[name], x, y)
        points = [(a, b) for a in extreme_arguments(name, x) for b in set(extreme_arguments("", y, name == "pow"))]
        points += [(draw_within(random, *x), draw_within(random, *y)) for _ in range(2)]
        values = [value for point in points if (value := precise_value(name, *point)) is not None]
        assert all(low <= value <= high for value in values), (x, y)
        assert bool(values) == (low <= high), (x, y)
        # Near 0, a power with a tiny exponent has a limit that no double comes close to.
        is_moderate = are_moderate(x + y) and not (name == "pow" and x[0] <= 0 <= x[1])
        for end, value in ((low, min(values)), (high, max(values))) if values and is_moderate else ():
            if isfinite(end):
                assert abs(end - value) <= 1e-14 * abs(value) + 1e-40 or abs(value) > LARGEST, (x, y)
                tight += 1
            else:
                assert abs(value) > (18 if "l" in name or name == "atanh" else 1e20) or name == "tan", (x, y)
    assert_covered(tight)


@pytest.mark.parametrize("name", FUNCTION_NAMES)
def test_the_inverse_keeps_every_argument_and_its_ends_have_support(name):
    narrowed = 0
    for random, x, y in cases(name, 60):
        point = draw_within(random, *x), draw_within(random, *y)
        value, z = precise_value(name, *point), draw_interval(random)
        if value is not None and abs(value) < LARGEST:
            near = float(value)
            is_exact = near == value and (near == 0 or name in ("times", "div", "sqrt"))
            around = (near, near) if is_exact else (nextafter(near, -inf), nextafter(near, inf))
            z = random.choice([around, (min(z[0], around[0]), around[1]), (around[0], max(z[1], around[1]))])
        found = arguments_of(KIND[name], x, y, z)
        for place, (low, high) in enumerate(found):
            assert value is None or not z[0] <= value <= z[1] or low <= point[place] <= high, (x, y, z, point)
            narrowed += (low, high) != (x, y)[place]
            for end in (low, high) if low <= high else ():
                if 1e-200 < abs(end) < 1e13 and are_moderate(x + y + z):
                    box = [x, y]
                    box[place] = end - 1e-9 * (1 + abs(end)), end + 1e-9 * (1 + abs(end))
                    reached = image_of(KIND[name], *box)
                    assert reached[0] <= z[1] + 1e-9 and reached[1] >= z[0] - 1e-9, (x, y, z, place, end)
    assert_covered(narrowed)


@pytest.mark.parametrize(
    ("name", "x", "y", "expected"),
    [
        ("times", (0, 0), (-inf, inf), (0, 0)),
        ("times", (0, 2), (1, inf), (0, inf)),
        ("times", (1e200, 1e200), (1e200, 1e200), (LARGEST, inf)),
        ("div", (1, 2), (-0.0, 4), (0.25, inf)),
        ("div", (1, 2), (-4, 0.0), (-inf, -0.25)),
        ("div", (0, 0), (-1, 1), (0, 0)),
        ("div", (1, 2), (0, 0), (inf, -inf)),
        ("pow", (-3, 2), (2, 2), (0, 9)),
        ("pow", (-3, 2), (3, 3), (-27, 8)),
        ("pow", (-2, -0.0), (-1, -1), (-inf, -0.5)),
        ("pow", (-8, 4), (0.5, 0.5), (0, 2)),
        ("pow", (-2, -2), (1.5, 3.5), (-8, 4)),
        ("pow", (0, 0), (-1, 0), (1, 1)),
        ("tan", (1.5, 1.6), (0, 0), (-inf, inf)),
        ("sin", (1e22, 1e22), (0, 0), (-0.8522008497671888, -0.8522008497671888)),
    ],
)
def test_edge_cases(name, x, y, expected):
    assert image_of(KIND[name], x, y) == pytest.approx(expected, rel=1e-14, abs=1e-300)
