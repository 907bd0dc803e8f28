"""MiniZinc flattens an array of several dimensions, and its rows and columns are found again."""

import random
from itertools import product

import pytest

from fzn_pyprop.search.lns.neighbourhoods.families import families
from fzn_pyprop.search.lns.neighbourhoods.shapes import infer_shape
from tests.search.lns.test_neighbourhoods import around_first_solution
from tests.support import structured_models as models


def along_axes(shape, axes, noise=0):
    """Pairs of places that differ on one of those axes, and some that have nothing in common."""
    rng, points = random.Random(0), list(product(*map(range, shape)))
    places = {point: place for place, point in enumerate(points)}
    pairs = [tuple(rng.sample(range(len(points)), 2)) for _ in range(noise)]
    for _ in range(400):
        point, axis = rng.choice(points), rng.choice(axes)
        index = rng.choice([each for each in range(shape[axis]) if each != point[axis]])
        pairs.append((places[point], places[(*point[:axis], index, *point[axis + 1 :])]))
    return pairs


@pytest.mark.parametrize("shape", [[12, 12], [6, 30], [40, 3], [13, 14]])
@pytest.mark.parametrize("axes", [[0], [1], [0, 1]])
def test_a_matrix(shape, axes):
    assert infer_shape(shape[0] * shape[1], along_axes(shape, axes, noise=60)) == shape


def test_three_dimensions():
    assert infer_shape(420, along_axes([10, 7, 6], [0, 1, 2])) == [10, 7, 6]


def test_no_shape_without_evidence():
    assert infer_shape(144, along_axes([144], [0])) == [144]
    assert infer_shape(144, along_axes([12, 12], [0, 1])[:5]) == [144]
    assert infer_shape(13, along_axes([13], [0])) == [13]


def test_a_flattened_array_has_rows_and_blocks():
    def rankings(name):
        model = models.assignment(0, 9, 5)
        [output] = [each for each in model.outputs if len(each.index_sets) == 2]
        output.name, output.index_sets = name, [(1, len(output.terms))]
        return {
            type(each).__name__ for family in families(around_first_solution(model), []) for each in family.rankings
        }

    assert {"Slices", "Blocks"} <= rankings("X_INTRODUCED_0_")
    assert "Blocks" not in rankings("declared_flat")
