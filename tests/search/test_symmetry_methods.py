"""Under every method, and whenever `auto` steps in, the answers are those of brute force."""

from collections import Counter

import pytest

from fzn_pyprop.model.checker import variables_of, violation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.symmetry import detection
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, describe, print_variables, seeds
from tests.support.parameters import EAGER_SYMMETRY, SHORT_SLICES
from tests.support.planted import Planted, orbits_of, projected_solutions

METHODS = ["auto", "auto", "static", "ldsb", "sbds", "lresbds"]


@pytest.fixture
def cases():
    """Yields planted models with options. `auto` looks after a few steps, and at first finds only part of the group."""

    def draw_cases(count, **manner):
        for seed in seeds(count):
            draw = Planted(seed, near_miss=seed % 5 == 0, **manner)
            changes = SHORT_SLICES | EAGER_SYMMETRY | {"work_before_symmetry": draw.choice([1, 50, 300])}
            changes["most_rows_remembered"] = draw.choice([3, 20, 10**4, 10**4])
            changes["largest_group_to_walk"] = draw.choice([0, 100])
            options = {"symmetry": METHODS[seed % len(METHODS)], "free": draw.random() < 0.3, "seed": seed}
            options |= {"learning": draw.choice(["on", "off", "auto"]), "nogoods": draw.choice(["gwic", "gac", "wnc"])}
            yield draw, options | {"parameters": Parameters(**changes)}

    return draw_cases


def hide_some(draw):
    if draw.random() < 0.3:
        print_variables(draw.model, draw.sample(draw.own, draw.randint(0, len(draw.own))))
    elif draw.random() < 0.2:
        draw.own.append(draw.model.add_var("hidden", draw.model.domains[0]))
    return draw.model.output_variables()


def best_rows(model, variables):
    """The optimum, if there is an objective, and the solutions that reach it."""
    if model.objective is None:
        return None, sorted(projected_solutions(model, variables))
    # Adding up the objective's terms is much faster than trying each of its values.
    [total] = [each for each in model.constraints if model.objective in variables_of(each)]
    relaxed = model.copy()
    relaxed.constraints.remove(total)
    relaxed.domains[model.objective.index] = IntSet.of([0])
    rows = projected_solutions(relaxed, [*variables, *total.args[1][:-1]])
    best = (max if model.maximize else min)((sum(row[len(variables) :]) for row in rows), default=None)
    return best, sorted({row[: len(variables)] for row in rows if sum(row[len(variables) :]) == best})


def assert_all_were_used(used):
    assert_covered({method for method, applied in used if applied != "off"} == set(METHODS))


@pytest.mark.parametrize("objective", [False, True])
def test_satisfiability_and_the_optimum(cases, objective):
    used = Counter()
    for draw, options in cases(90, objective=objective):
        model = draw.model
        best, rows = best_rows(model, draw.own)
        if draw.random() < 0.2:
            model.plan.lns = (tuple(draw.own), 60)
        if draw.random() < 0.2:
            model.plan.warm_start = [(var, draw.choice(draw.values)) for var in draw.own]
        solver, costs = Solver(model, Options(**options), model.variables), []
        for values in solver.solutions():
            assert violation(model, values) is None, describe(model)
            if objective:
                sign = -1 if model.maximize else 1
                costs.append(sign * solver.objective)
                assert sign * solver.objective_bound <= sign * best
        assert costs == sorted(set(costs), reverse=True)
        assert (solver.status is not Status.UNSATISFIABLE, solver.objective) == (bool(rows), best), describe(model)
        used[options["symmetry"], solver.statistics()["symmetryMethod"]] += 1
    assert_all_were_used(used)


@pytest.mark.parametrize("objective", [False, True])
def test_every_solution_once_and_their_number(cases, objective):
    used = Counter()
    for draw, options in cases(90, objective=objective):
        model, shown = draw.model, hide_some(draw)
        rows = best_rows(model, shown)[1]
        options = Options(enumerate_all=not objective, all_optimal=objective, **options)
        solver, counter = Solver(model, options, shown), Solver(model, options, shown)
        assert sorted(map(tuple, solver.solutions())) == rows, describe(model)
        counter.count()
        assert counter.solution_count == len(rows), describe(model)
        assert counter.status is solver.status is (Status.COMPLETE if rows else Status.UNSATISFIABLE)
        used[options.symmetry, solver.statistics()["symmetryMethod"]] += 1
    assert_all_were_used(used)


@pytest.mark.parametrize("objective", [False, True])
def test_one_solution_of_each_class(cases, objective):
    for draw, options in cases(50, objective=objective):
        model = draw.model
        if draw.random() < 0.15:
            options["symmetry"] = "off"
        options = Options(enumerate_all=not objective, all_optimal=objective, up_to_symmetry=True, **options)
        group = detection.detect(model, 10**9, True, True)
        variables = group.points.variables
        expected = orbits_of(group, best_rows(model, variables)[1])
        given = [tuple(values) for values in Solver(model, options, variables).solutions()]
        assert len(given) == len(expected), describe(model)
        assert all(not orbit.isdisjoint(given) for orbit in expected), describe(model)


def test_a_hidden_variable_makes_no_further_classes(cases):
    for draw, options in cases(12):
        model = draw.model
        options = Options(enumerate_all=True, up_to_symmetry=True, **options)
        before = len(list(Solver(model, options, draw.own).solutions()))
        model.add_var("hidden", model.domains[0] | IntSet.span(50, 52))
        assert len(list(Solver(model, options, draw.own).solutions())) == before


def test_images_are_not_given_where_every_variable_is_reported(cases):
    for draw, options in cases(12):
        model = draw.model
        rows = list(Solver(model, Options(enumerate_all=True, **options), model.variables).solutions())
        assert all(violation(model, row) is None for row in rows)
        assert len(rows) == len(projected_solutions(model, draw.own))
