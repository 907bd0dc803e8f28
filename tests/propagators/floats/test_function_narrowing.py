"""The propagator of functions, and its explanations."""

from math import inf, pi
from random import Random

import pytest

from fzn_pyprop.propagators.floats.system import FUNCTION_NAMES
from tests.support.drawing import assert_covered, seeds
from tests.support.intervals import CONSTANT, REAL, Bench, draw_interval, draw_number, draw_within, precise_value


def draw_column(random, bench, earlier):
    way = random.random()
    if way < 0.1 and earlier:
        return random.choice(earlier)
    if way < 0.35:
        return bench.integer(random.randint(-6, 0), random.randint(2, 6)) if way < 0.3 else bench.binary()
    if way < 0.45:
        return bench.constant(draw_number(random))
    low, high = draw_interval(random)
    return bench.real(low, high) if high - low > 1e-6 * (1 + abs(low)) else bench.real()


def find_solution(random, bench, name, columns, bounds):
    """By sampling the arguments."""
    result, *arguments = columns
    for _ in range(6):
        values = {}
        for column in arguments:
            low, high = bounds[column]
            is_real = bench.system.column(column)[2] in (REAL, CONSTANT)
            values[column] = draw_within(random, low, high) if is_real else random.randint(low, high)
        value = precise_value(name, values[arguments[0]], values[arguments[-1]])
        if value is not None and abs(value) < 1e308:
            is_real = bench.system.column(result)[2] in (REAL, CONSTANT)
            low, high = bounds[result]
            nearest = values.setdefault(result, min(max(float(value) if is_real else round(float(value)), low), high))
            if abs(nearest - value) <= max(1e-10, 1e-12 * abs(value)):
                yield values


@pytest.mark.parametrize("name", FUNCTION_NAMES)
def test_no_solution_is_lost_at_the_root_or_by_an_explanation(name):
    explained = 0
    is_binary = name in FUNCTION_NAMES[:3]
    for seed in seeds(20 if is_binary else 5):
        random, bench, columns = Random(f"{name} {seed}"), Bench(), []
        for _ in range(3 if is_binary else 2):
            columns.append(draw_column(random, bench, columns))
        bench.function(name, *columns)
        solutions = list(find_solution(random, bench, name, columns, {at: bench.bounds(at) for at in columns}))
        if not bench.post():
            assert not solutions, seed
            continue
        for solution in solutions:
            assert all(bench.bounds(at)[0] <= value <= bench.bounds(at)[1] for at, value in solution.items()), seed
        for _, boxes in bench.search(random, 8):
            for box in boxes[:4] + boxes[4:][-2:]:
                bounds = {column: bench.bounds(column, box) for column in columns}
                assert not any(find_solution(random, bench, name, columns, bounds)), (seed, bounds)
                explained += 1
    assert_covered(explained)


def test_an_explanation_names_only_the_bounds_that_were_used():
    bench = Bench()
    z, x, y = bench.real(), bench.real(0, 10), bench.real(0, 10)
    bench.function("times", z, x, y)
    assert bench.post() and bench.restrict(x, 2, 3) and bench.restrict(y, 4, 5)
    assert bench.bounds(z) == pytest.approx((8, 15))
    variables = [bench.system.column(column)[3] for column in (z, x, y)]
    reason = [reason for _, atom, reason in bench.inspector.inferences(0) if atom[0] == variables[0]][-1]
    assert sorted(var for var, _, _ in reason) == variables[1:]


@pytest.mark.parametrize(
    ("name", "z", "x", "y", "expected"),
    [
        ("sin", (0.5, 2), (100, 110), None, (32 * pi + pi / 6, 34 * pi + 5 * pi / 6)),
        ("tan", (-inf, 0), (1, 2), None, (pi / 2, 2)),
        ("times", (1, 2), (0, 5), (-1, 1), (1, 5)),
        ("div", (2, 4), (-9, 9), (-1, 0.5), (-4, 2)),
        ("sqrt", (-inf, inf), (-inf, inf), None, (0, inf)),
        ("cosh", (0, 1.5430806348152437), (-inf, 0.5), None, (-1, 0.5)),
    ],
)
def test_the_first_argument_is_narrowed(name, z, x, y, expected):
    bench = Bench()
    columns = [bench.real(*bounds) for bounds in (z, x, y) if bounds]
    bench.function(name, *columns)
    assert bench.post()
    assert bench.bounds(columns[1]) == pytest.approx(expected, abs=1e-8)


def test_a_column_times_itself_is_a_square_and_an_integer_divisor_is_not_zero():
    bench = Bench()
    square, x, quotient, divisor = bench.real(), bench.real(-2, 3), bench.real(), bench.integer(0, 5)
    bench.function("times", square, x, x)
    bench.function("div", quotient, divisor, divisor)
    assert bench.post()
    assert bench.bounds(square) + bench.bounds(quotient) == pytest.approx((0, 9, 1, 1), abs=1e-9)
    assert bench.bounds(divisor) == (1, 5)


def test_bounds_converge_on_a_fixed_point():
    bench = Bench()
    x = bench.real(-5, 5)
    bench.function("cos", x, x)
    assert bench.post()
    assert bench.bounds(x) == pytest.approx((0.7390851332, 0.7390851332), abs=1e-7)
