"""The scaled model, solved by the integer solver, against the meaning of the float model in exact fractions."""

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.problem import Output
from fzn_pyprop.model.tolerances import optimality_gap
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.scaling import scale_floats
from fzn_pyprop.search.solver import Solver
from tests.support.determined import Determined, plain
from tests.support.drawing import assert_covered, describe, seeds


def printing(model, variables):
    model.outputs = [Output(var.name, (var,), var.is_bool, None, var.is_float) for var in variables]


def checked_solutions(model, scaled, **options):
    read, convert = scaled.reader(model.variables)
    found = [convert(values) for values in Solver(scaled.model, Options(**options), read).solutions()]
    for values in found:
        assert violation(model, values) is None, describe(model)
    return [dict(zip(model.variables, plain(model.variables, values), strict=True)) for values in found]


def projected(points, variables):
    return sorted(tuple(float(point[var]) for var in variables) for point in points)


@pytest.mark.parametrize("is_exact", [True, False])
def test_each_printed_solution_is_listed_once(is_exact):
    scaled_wholly = 0
    for seed in seeds(120):
        draw = Determined(seed, is_exact)
        model = draw.model
        shown = model.variables if seed % 2 or not is_exact else draw.sample(model.variables, 2)
        printing(model, shown)
        scaled = scale_floats(model, Parameters(), True)
        if scaled.model.has_floats:
            continue
        scaled_wholly += 1
        found = projected(checked_solutions(model, scaled, enumerate_all=True), shown)
        expected = sorted(set(projected(draw.points, shown)))
        assert len(found) == len(expected), (seed, describe(model))
        if is_exact:
            assert found == expected, (seed, describe(model))
        else:
            discrete = [place for place, var in enumerate(shown) if not var.is_float]
            assert sorted([row[place] for place in discrete] for row in found) == sorted(
                [row[place] for place in discrete] for row in expected
            ), (seed, describe(model))
    assert_covered(scaled_wholly > 0.7 * len(seeds(120)), scaled_wholly)


@pytest.mark.parametrize("is_exact", [True, False])
def test_the_optimum_is_within_the_gap(is_exact):
    solved = 0
    for seed in seeds(100):
        draw = Determined(10**6 + seed, is_exact)
        model = draw.model
        objective = model.objective = draw.floats[-1]
        model.maximize = seed % 2 == 1
        scaled = scale_floats(model, Parameters(), False)
        if scaled.model.has_floats:
            continue
        found = checked_solutions(model, scaled)
        assert bool(found) == bool(draw.points), (seed, describe(model))
        if found:
            solved += 1
            sign = -1 if model.maximize else 1
            best = sign * min(sign * float(point[objective]) for point in draw.points)
            assert abs(found[-1][objective] - best) <= optimality_gap(best, True), (seed, describe(model))
            assert scaled.has_integer_objective
            assert scaled.bound_of(scaled.value_of(best)) == pytest.approx(best, abs=3 * optimality_gap(best, True))
    assert_covered(solved > 0.5 * len(seeds(100)), solved)
