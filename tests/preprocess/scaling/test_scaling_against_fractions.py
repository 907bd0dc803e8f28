"""The scaled model, solved by the integer solver, against the meaning of the float model in exact fractions."""

import random
from itertools import product
from operator import mul

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, Model, Output
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank, to_ranks
from fzn_pyprop.model.tolerances import optimality_gap
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.scaling import scale_floats
from fzn_pyprop.search.float_solver import FloatSolver
from fzn_pyprop.search.solver import Solver
from tests.support.determined import RELATIONS, Determined, plain
from tests.support.drawing import assert_covered, describe, seeds


def printing(model, variables):
    model.outputs = [Output(var.name, (var,), var.is_bool, None, var.is_float) for var in variables]


def checked_solutions(model, scaled, **options):
    read, convert = scaled.reader(model.variables)
    found = [convert(values) for values in Solver(scaled.model, Options(**options), read).solutions()]
    for values in found:
        assert violation(model, values) is None, describe(model)
    return [dict(zip(model.variables, plain(model.variables, values), strict=True)) for values in found]


def coarsely(rows):
    return {tuple(round(value, 9) if abs(value) < 1 else float(f"{value:.10g}") for value in row) for row in rows}


def projected(points, variables):
    return sorted(tuple(float(point[var]) for var in variables) for point in points)


@pytest.mark.parametrize("is_exact", [True, False])
def test_each_printed_solution_is_listed_once(is_exact):
    scaled_wholly = 0
    for seed in seeds(40):
        draw = Determined(seed, is_exact)
        model = draw.model
        shown = model.variables if seed % 2 else draw.sample(model.variables, 2)
        printing(model, shown)
        scaled = scale_floats(model, Parameters(), True)
        if scaled.model.has_floats:
            continue
        scaled_wholly += 1
        listed = list(FloatSolver(model, Options(enumerate_all=True), model.variables).solutions())
        assert not any(violation(model, values) for values in listed), (seed, describe(model))
        found = sorted(plain(shown, [values[var.index] for var in shown]) for values in listed)
        expected = sorted(set(projected(draw.points, shown)))
        assert len(found) == len(set(found))
        if is_exact:
            assert found == expected, (seed, describe(model))
        else:
            assert coarsely(found) == coarsely(expected), (seed, describe(model))
    assert_covered(scaled_wholly > 0.7 * len(seeds(40)), scaled_wholly)


@pytest.mark.parametrize("is_exact", [True, False])
def test_the_optimum_is_within_the_gap(is_exact):
    solved = 0
    for seed in seeds(40):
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
    assert_covered(solved > 0.5 * len(seeds(40)), solved)


def test_all_optimal_solutions_are_listed():
    tied = 0
    for seed in seeds(20):
        draw = Determined(4 * 10**6 + seed, True)
        model = draw.model
        model.objective = draw.floats[-1]
        printing(model, draw.ints)
        if draw.points and not scale_floats(model, Parameters(), True).model.has_floats:
            best = min(point[model.objective] for point in draw.points)
            expected = set(projected([point for point in draw.points if point[model.objective] == best], draw.ints))
            solver = FloatSolver(model, Options(all_optimal=True), draw.ints)
            assert sorted(map(tuple, solver.solutions())) == sorted(expected), (seed, describe(model))
            assert solver.objective_bound == pytest.approx(float(best))
            tied += len(expected) > 1
    assert_covered(tied > 0.3 * len(seeds(20)), tied)


@pytest.mark.parametrize("is_exact", [True, False])
def test_an_objective_that_is_only_bounded(is_exact):
    solved = 0
    for seed in seeds(20):
        draw = Determined(2 * 10**6 + seed, is_exact)
        model = draw.model
        model.maximize = seed % 2 == 1
        best = draw.bounded_objective()
        scaled = scale_floats(model, Parameters(), False)
        if not scaled.model.has_floats:
            found = checked_solutions(model, scaled)
            assert bool(found) == (best is not None), (seed, describe(model))
            if found:
                solved += 1
                assert abs(found[-1][model.objective] - best) <= optimality_gap(best, True), (seed, describe(model))
    assert_covered(solved > 0.4 * len(seeds(20)), solved)


@pytest.mark.parametrize("is_exact", [True, False])
def test_a_determined_float_may_stay_beside_free_ones(is_exact):
    solved = 0
    for seed in seeds(15):
        draw = Determined(3 * 10**6 + seed, is_exact)
        model, (weights, terms, total) = draw.model, draw.row()
        # The least objective is the row's least value, since the free floats can only add to it.
        free = [model.add_float(name, IntSet.span(0, to_rank(1.0))) for name in "uv"]
        model.objective = model.add_float("z", IntSet.span(-MAX_RANK, MAX_RANK))
        draw.post("float_lin_le", (*weights, *to_ranks([1, 2, -1])), (*terms, *free, model.objective), 0)
        solver = FloatSolver(model, Options(), model.variables)
        for values in solver.solutions():
            assert violation(model, values) is None, (seed, describe(model))
        if solver.status.name == "UNSATISFIABLE":
            assert not draw.points, (seed, describe(model))
        elif solver.status.name == "COMPLETE" and draw.points:
            solved += 1
            best = float(min(map(total, draw.points)))
            assert solver.objective == pytest.approx(best, rel=1e-5, abs=1e-5), (seed, describe(model))
    assert_covered(solved > 0.5 * len(seeds(15)), solved)


def random_schedule(draw):
    """Gives the model, and for each constraint a test of a point whose floats are in sixths."""
    model, tests = Model(), []
    times = [model.add_float(f"t{n}", IntSet.span(0, to_rank(1.0 + (n == 0)))) for n in range(3)]
    flags = [model.add_var(f"b{n}", BOOLEAN, True) for n in range(2)]
    model.constraints.append(Constraint("bool_clause", (tuple(flags), ())))
    tests.append(lambda point: point[3] or point[4])
    for count in range(draw.randint(2, 5)):
        (x, y, z), name = draw.sample(times, 3), draw.choice(["le"] * 12 + ["eq", "eq", "max", "max", "lt", "ne"])
        if name == "max":
            model.constraints.append(Constraint("float_max", (x, y, z)))
            tests.append(lambda point, x=x, y=y, z=z: max(point[x.index], point[y.index]) == point[z.index])
            continue
        (a, b), c = draw.choice([(1, -1)] * 4 + [(1, 1), (-1, -1), (-1, -1), (2, -1)]), draw.randint(-1, 1)
        control, half = flags[count] if count < 2 else 1, draw.random() < 0.9
        args = (to_rank(a), to_rank(b)), (x, y), to_rank(c)
        model.constraints.append(Constraint(f"float_lin_{name}", args, control, half and control != 1))

        def test(point, row=(a, x.index, b, y.index, 6 * c), name=name, control=control, half=half):
            holds = RELATIONS[name](row[0] * point[row[1]] + row[2] * point[row[3]], row[4])
            wanted = control == 1 or point[control.index]
            return holds == wanted or (half and not wanted)

        tests.append(test)
    return model, times, tests


def test_a_schedule_on_its_grid_is_as_good_as_on_a_finer_one():
    solved = 0
    for seed in seeds(40):
        draw = random.Random(seed)
        model, times, tests = random_schedule(draw)
        weights = [draw.choice([-1.5, -1.0, 0.7, 2.0]) for _ in times]
        model.objective = model.add_float("z", IntSet.span(to_rank(draw.choice([-20.0, -20.0, -0.35])), to_rank(1.3)))
        model.constraints.append(Constraint("float_lin_eq", (to_ranks([*weights, -1]), (*times, model.objective), 0)))
        scaled = scale_floats(model, Parameters(), False)
        assert scale_floats(model, Parameters(), True).model.has_floats
        if scaled.model.has_floats:
            continue
        points = product(range(13), range(7), range(7), (0, 1), (0, 1))
        costs = [sum(map(mul, weights, point)) / 6 for point in points if all(test(point) for test in tests)]
        costs = [cost for cost in costs if to_float(model.domains[-1].min) <= cost <= 1.3]
        found = checked_solutions(model, scaled)
        if costs:
            solved += 1
            assert found[-1][model.objective] <= min(costs) + 1e-9, (seed, describe(model))
    assert_covered(solved > 0.2 * len(seeds(40)), solved)
