"""The linear pieces of constraints, the search that branches on them, and the check of rays, against brute force."""

from itertools import product

import pytest

from fzn_pyprop.lp.unbounded.branching import Branching
from fzn_pyprop.lp.unbounded.pieces import Pieces
from fzn_pyprop.lp.unbounded.ray_check import is_improving_ray
from fzn_pyprop.lp.unbounded.system import Effort
from fzn_pyprop.model.checker import satisfies, violation
from fzn_pyprop.model.problem import Constraint
from tests.support.drawing import assert_covered, brute_force, describe, seeds
from tests.support.models import INT_KINDS, PoolDraw, add_objective, random_model

KINDS = sorted({*INT_KINDS, "array_int_maximum", "array_int_minimum", "fzn_all_different_int"} - {"array_bool_xor"})
KINDS += ["pyprop_offset_element_int", "pyprop_element2d_int", "fzn_disjunctive", "fzn_disjunctive_strict"]


def one_constraint(kind, seed):
    draw = PoolDraw(seed, 3, 2, 4)
    arguments = draw.arguments(kind)
    if kind in ("int_div", "int_mod"):
        arguments = (arguments[0], draw.choice([-3, -1, 1, 2]), arguments[2])
    constraint = Constraint(kind, arguments, draw.choice([1, 1, 0, draw.bool()]), draw.random() < 0.5)
    draw.model.constraints.append(constraint)
    return draw, constraint


@pytest.mark.parametrize("kind", KINDS)
def test_the_pieces_say_what_the_constraint_does(kind):
    tested = 0
    for seed in seeds(15):
        draw, constraint = one_constraint(kind, seed)
        domains = draw.model.domains
        pieces = Pieces(domains)
        if (form := pieces.of(constraint)) is None:
            continue
        tested += 1
        for values in product(*domains):
            points = [values + more for more in product(range(-5, 6), repeat=pieces.size - len(domains))]
            holds = any(
                all(any(not any(each.excess(point) for each in case) for case in cases) for cases in form)
                for point in points
            )
            assert holds == satisfies(constraint, values), (constraint, values)
    assert_covered(tested > 5)


@pytest.mark.parametrize("kind", [*KINDS, "int_pow", "fzn_nvalue"])
def test_a_ray_that_is_accepted_holds_near_and_far(kind):
    accepted = 0
    for seed in seeds(25):
        draw, _ = one_constraint(kind, seed)
        model, solutions = draw.model, brute_force(draw.model)
        model.objective, model.maximize = model.add_var("objective", None), True
        model.domains[:3] = [None] * 3
        for solution in draw.sample(solutions, min(len(solutions), 12)):
            start, steps = [*solution, 0], [*draw.choices([-2, -1, 0, 0, 1, 2], k=3), 0, 0, 1]
            if is_improving_ray(model, start, {index: step for index, step in enumerate(steps) if step}):
                accepted += 1
                for k in [*range(12), 10**30]:
                    assert not violation(model, [a + k * b for a, b in zip(start, steps, strict=True)]), describe(model)
    assert_covered(accepted > 5)


def test_branching_finds_the_optimum_and_every_solution():
    for seed in seeds(30):
        draw = random_model(seed, ints=3)
        model, rows = draw.model, brute_force(draw.model)
        shown = [var.index for var in model.output_variables()]
        listed = [point for point in Branching(model, model.domains, Effort()).all_solutions(shown) if point]
        assert not any(violation(model, point) for point in listed), describe(model)
        expected = sorted({tuple(row[index] for index in shown) for row in rows})
        assert sorted(tuple(point[index] for index in shown) for point in listed) == expected, describe(model)
        objective = add_objective(draw)
        found = [objective(point) for point in Branching(model, model.domains, Effort()).solutions() if point]
        assert found[-1:] == sorted(map(objective, rows), reverse=model.maximize)[:1], describe(model)
