"""Symmetry and dominance breaking change neither the optimum of a float model nor its discrete solutions."""

from itertools import combinations
from math import isclose, sqrt

import pytest

from fzn_pyprop.errors import RunError
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import BOOLEAN
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.model.ranks import to_rank, to_ranks
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.scaling import scale_floats
from fzn_pyprop.preprocess.symmetry.detection import detect
from fzn_pyprop.search.float_solver import FloatSolver
from tests.support.drawing import assert_covered, describe, seeds
from tests.support.planted import orbits_of
from tests.support.planted_floats import PlantedFloats, span

METHODS = ("static", "sbds", "static", "ldsb", "static", "lresbds")


def solved(model, **options):
    solver = FloatSolver(model, Options(**options), model.variables)
    solutions = list(solver.solutions())
    assert not any(violation(model, values) for values in solutions), describe(model)
    return solver, solutions


def varied(seed):
    return {"symmetry": METHODS[seed % 6], "free": seed % 5 == 0, "learning": "off" if seed % 7 == 0 else "on"}


def test_breaking_keeps_satisfiability_and_the_optimum():
    broken = 0
    for seed in seeds(36):
        model = PlantedFloats(seed, near_miss=seed % 9 < 3, discrete=seed % 8 > 1).model
        plain, some = solved(model, preprocess=False)
        solver, others = solved(model, dominance="on", **varied(seed))
        assert (solver.status, bool(others)) == (plain.status, bool(some)), (seed, describe(model))
        assert isclose(solver.objective or 0, plain.objective or 0, abs_tol=1e-5), (seed, describe(model))
        broken += solver.statistics()["symmetryGenerators"] > 0
    assert_covered(broken > 18)


def test_a_listing_has_each_discrete_assignment_or_each_class():
    merged = 0
    for seed in seeds(12):
        draw = PlantedFloats(seed, near_miss=seed % 4 == 0)
        model, listing = draw.model, {"enumerate_all": True, "all_optimal": draw.model.objective is not None}

        def rows(model=model, ks=draw.ks, **options):
            return sorted(tuple(values[k.index] for k in ks) for values in solved(model, **options)[1])

        expected = rows(preprocess=False, **listing)
        assert rows(**listing, **varied(seed)) == expected == sorted(set(expected)), (seed, describe(model))
        found = set(rows(up_to_symmetry=True, **listing, **varied(seed)))
        # Scaling drops rows that always hold, which can make the group larger.
        group = detect(scale_floats(model, Parameters(), True).model, 10**9, True, True)
        classes = orbits_of(group, expected)
        assert all(len(found.intersection(each)) == 1 for each in classes), (seed, describe(model))
        merged += 0 < len(classes) < len(expected)
    assert_covered(merged)


def crowded_squares(count):
    """Only four fit in the box. Their side lies on no grid, so they stay floats."""
    model = Model()
    corners = [[model.add_float(f"{axis}{n}", span(0, 1.9 * sqrt(2))) for axis in "xy"] for n in range(count)]
    for one, other in combinations(corners, 2):
        pairs = [*zip(one, other, strict=True), *zip(other, one, strict=True)]
        sides = tuple(model.add_var("before", BOOLEAN, True, True) for _ in pairs)
        for pair, side in zip(pairs, sides, strict=True):
            model.constraints.append(Constraint("float_lin_le", (to_ranks((1, -1)), pair, to_rank(-sqrt(2))), side))
        model.constraints.append(Constraint("bool_clause", (sides, ())))
    return model


def test_ordering_floats_cuts_the_failures():
    plain, broken = (solved(crowded_squares(5), symmetry=method)[0] for method in ("off", "static"))
    assert plain.status is broken.status is Status.UNSATISFIABLE
    assert 4 * broken.statistics()["failures"] < plain.statistics()["failures"]


def test_a_known_solution_is_refused():
    with pytest.raises(RunError, match="cannot check a model with floats"):
        solved(crowded_squares(2), known_solution={})
