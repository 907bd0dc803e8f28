"""The structure that a model offers: that it is found, and that every solution obeys it."""

from itertools import combinations

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import value_of
from fzn_pyprop.model.structure import Disequalities, all_differents
from tests.support.drawing import assert_covered, brute_force, describe, seeds
from tests.support.models import random_model


def read(*constraints):
    lines = [f"var 1..3: {name};" for name in "xyz"] + [f"var bool: {name};" for name in "abc"]
    return build_model("".join([*lines, *(f"constraint {each};" for each in constraints), "solve satisfy;"]).encode())


def test_disequalities():
    model = read("pyprop_inverse([x,y],1,[z,2],1)", "int_ne_reif(x,z,a)")
    x, y, z = model.variables[:3]
    assert [Disequalities(model).differ(x, other) for other in (x, y, z)] == [False, True, False]


def test_every_solution_obeys_the_differences():
    kinds = ["int_lin_le", "int_ne", "int_lin_ne", "fzn_all_different_int"]
    found = 0
    for seed in seeds(150):
        model = random_model(seed, ints=2, bools=4, width=2 + seed % 2, constraints=3, kinds=kinds).model
        arrays = all_differents(model)
        for row in brute_force(model):
            assert all(x != y for each in arrays for x, y in combinations(value_of(each, row), 2)), describe(model)
        found += bool(arrays)
    assert_covered(found > 10)
