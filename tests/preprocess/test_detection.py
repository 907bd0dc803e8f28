"""Detected groups against brute force."""

import pytest

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.preprocess.symmetry.detection import detect
from tests.support.drawing import Draw, assignment_count, describe, seeds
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
                if assignments or all(value == image for (_, value), (_, image) in mapping.items()):
                    assert contains(group, mapping), describe(draw.model)


@pytest.mark.parametrize("sort", SORTS)
def test_near_misses_give_only_true_symmetries(sort):
    for seed in seeds(8):
        model = Planted(seed, sort, near_miss=True, objective=seed % 2 == 1).model
        check_group(model, detect(model, PLENTY, True))


class AlikeDraw(Draw):
    """Draws from few domains and small constants, so that symmetries, and ones that nearly are, abound."""

    def __init__(self, seed):
        super().__init__(seed)
        low = self.choice([-1, 0, 1, 1])
        self.shapes = [IntSet.span(low, low + self.choice([1, 2, 2, 2]))] * 4 + [
            IntSet.of([0, 1, 3]),
            IntSet.span(1, 3),
        ]

    def domain(self, low, high, most):
        return self.choice(self.shapes)

    def constant_set(self):
        return IntSet.of(self.sample(range(1, 4), self.choice([0, 1, 2, 2, 3, 3])))

    def arguments(self, kind):
        def numbers(count, low, high):
            return tuple(self.randint(low, high) for _ in range(count))

        params = KINDS[kind].params
        if "table" in kind:
            terms = self.bools(3) if "bool" in kind else self.ints(self.randint(1, 3), 0, 2)
            return terms, numbers(len(terms) * self.randint(0, 6), 0, 1 if "bool" in kind else 2)
        if kind == "pyprop_regular":
            return self.ints(3, 1, 3), 2, IntSet.span(1, 3), numbers(6, 0, 2), 1, IntSet.of(numbers(2, 1, 2))
        if kind == "pyprop_mdd":
            return self.ints(2), (1, 2), (1, 2), (self.constant_set(), self.constant_set()), (2, 0)
        if "element2d" in kind:
            *array, entry = self.bools(5) if "bool" in kind else self.ints(5, 0, 2)
            return *self.ints(2, 0, 2), IntSet.span(0, 1), IntSet.span(1, 2), tuple(array), entry
        args = list(super().arguments(kind))
        for place, param in enumerate(params):
            if param.base == "int" and not param.is_var and self.random() < 0.7:
                args[place] = numbers(len(args[place]), 1, self.randint(1, 3)) if param.is_array else 1
        return tuple(args)


def draw_with_kind(kind, seed):
    for attempt in range(1000):
        draw = AlikeDraw(f"{kind} {seed} {attempt}")
        model = draw.model
        for _ in range(draw.choice([1, 1, 2])):
            args = draw.arguments(kind)
            control = draw.bool() if draw.random() < 0.3 else 1
            if not (KINDS[kind].shape and KINDS[kind].shape(*args)):
                model.constraints.append(Constraint(kind, args, control, draw.random() < 0.4))
        for var in list(model.variables):
            var.introduced = draw.random() < 0.15
            if draw.random() < 0.15 and model.domains[var.index].size > 1:
                var.introduced = True
                draw.alias(var)
        if model.constraints and assignment_count(model) <= 750:
            if model.variables and draw.random() < 0.1:
                model.objective = draw.choice(model.variables)
            return model
    raise AssertionError(f"nothing small was drawn for {kind}")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_only_true_symmetries_and_assignments_lose_none(kind):
    for seed in seeds(6):
        model = draw_with_kind(kind, seed)
        whole, full = detect(model, PLENTY, False), detect(model, PLENTY, True, thorough=seed % 2 == 1)
        assert not whole.points.listed
        check_group(model, whole)
        check_group(model, full)
        for generator in whole.generators:
            literals = [(var, value) for var in whole.points.variables for value in model.domains[var.index]]
            images = {literal: whole.points.image(generator, *literal) for literal in literals}
            assert contains(full, images), describe(model)
