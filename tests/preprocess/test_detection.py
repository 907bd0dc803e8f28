"""Detected groups against brute force."""

import pytest

from fzn_pyprop.preprocess.symmetry.detection import detect
from tests.support.drawing import describe, seeds
from tests.support.planted import SORTS, Planted, image_of, orbits_of, projected_solutions

PLENTY = 10**10


def check_group(model, group):
    """Each generator maps solutions to solutions of the same cost, and the classes are those of the generators."""
    points = group.points
    solutions = projected_solutions(model, points.variables)
    for generator in group.generators:
        assert sorted(generator) == sorted(generator.values())
        for row, costs in solutions.items():
            assert solutions.get(image_of(points, generator, row)) == costs, describe(model)
    keys = set()
    orbits = orbits_of(group, solutions)[:6]
    for orbit in orbits:
        members = [dict(zip(points.variables, row, strict=True)) for row in sorted(orbit)[:: 1 + len(orbit) // 3]]
        (key,) = {group.canonical(values) for values in members}
        keys.add(key)
        assert group.orbit_size(members[-1]) == len(orbit), describe(model)
    assert len(keys) == len(orbits), describe(model)


def contains(group, mapping):
    """`mapping` is from literals to literals."""
    points, permutation = group.points, {}
    for (var, value), (target, image) in mapping.items():
        if (var in points.listed) != (target in points.listed) or (var not in points.listed and value != image):
            return False
        if var not in points.listed:
            value = image = None
        permutation[points.numbers[var, value]] = points.numbers[target, image]
    return group.contains(permutation)


@pytest.mark.parametrize("sort", SORTS)
def test_planted_symmetries_are_found_and_all_found_are_true(sort):
    for seed in seeds(8):
        draw = Planted(seed, sort, objective=seed % 2 == 1)
        for assignments in (False, True):
            group = detect(draw.model, PLENTY, assignments)
            check_group(draw.model, group)
            for mapping in draw.planted:
                if not assignments and all(value == image for (_, value), (_, image) in mapping.items()):
                    assert contains(group, mapping), describe(draw.model)


@pytest.mark.parametrize("sort", SORTS)
def test_near_misses_give_only_true_symmetries(sort):
    for seed in seeds(8):
        model = Planted(seed, sort, near_miss=True, objective=seed % 2 == 1).model
        check_group(model, detect(model, PLENTY, True))
