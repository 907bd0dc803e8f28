"""Look-ups with an offset and in two dimensions, against brute force."""

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.parameters import Parameters
from tests.support.drawing import Draw, assert_covered, seeds
from tests.support.harness import check_consistency, check_kind, check_model


def look_up(draw):
    return draw.int(-2, 3, 6), draw.randint(-2, 0), draw.ints(draw.randint(0, 4), 0, 4, 3), draw.int(0, 4)


def grid(entry, result):
    def arguments(draw):
        rows, columns = IntSet.span(-1, draw.randint(-2, 1)), IntSet.span(2, draw.randint(2, 4))
        entries = tuple(entry(draw) for _ in range(rows.size * columns.size))
        return draw.int(-1, 2, 4), draw.int(1, 4, 4), rows, columns, entries, result(draw)

    return arguments


constant_grid = grid(lambda draw: draw.randint(0, 5), lambda draw: draw.int(0, 5, 6))


@pytest.mark.parametrize("strength", ["", "domain"])
def test_offset_element(strength):
    check_kind("pyprop_offset_element_int", look_up, strength=strength, reified=False)
    check_kind("pyprop_offset_element_bool", strength=strength, reified=False, cases=30)


def test_a_long_element_that_skips_scans():
    def arguments(draw):
        return draw.int(0, 3, 4), 0, draw.ints(4, 0, 7, 3), draw.int(0, 7, 8)

    def with_constants(draw):
        return draw.int(0, 5, 6), 0, (draw.int(0, 7, 2), *[draw.randint(0, 7) for _ in range(5)]), draw.int(0, 7, 8)

    all_long = Parameters(most_entries_always_scanned=0)
    check_kind("pyprop_offset_element_int", arguments, reified=False, parameters=all_long)
    check_kind("pyprop_offset_element_int", with_constants, reified=False, cases=20, parameters=all_long)
    check_consistency("pyprop_offset_element_int", "bounds", arguments, parameters=all_long)


def test_long_elements_that_share_an_array():
    """Indices and results are drawn from the array too."""
    satisfiable = 0
    for seed in seeds(60):
        draw = Draw(seed)
        xs = tuple(draw.int(0, 4, 4) for _ in range(4))
        others = [draw.int(0, 4, 4) for _ in range(2)]
        for _ in range(3):
            index, result = draw.sample([*xs, *others, *others], 2)
            draw.model.constraints.append(Constraint("pyprop_offset_element_int", (index, 0, xs, result)))
        satisfiable += check_model(draw, parameters=Parameters(most_entries_always_scanned=0))
    assert_covered(satisfiable > 20)


def test_offset_element_is_as_strong_as_asked():
    check_consistency("pyprop_offset_element_int", "domain", look_up, strength="domain")


@pytest.mark.parametrize(
    ("base", "arguments"),
    [
        ("int", constant_grid),
        ("int", grid(lambda draw: draw.int(0, 3, 2), lambda draw: draw.int(0, 3))),
        ("bool", grid(lambda draw: draw.bool(), lambda draw: draw.bool())),
    ],
)
def test_two_dimensions(base, arguments):
    check_kind(f"pyprop_element2d_{base}", arguments, reified=False, cases=30)


def test_a_matrix_of_costs():
    def arguments(draw):
        entries = tuple(draw.randint(0, 12) for _ in range(20))
        return draw.int(0, 4), draw.int(1, 5), IntSet.span(0, 3), IntSet.span(1, 5), entries, draw.int(0, 12, 13)

    no_table = Parameters(most_values_for_a_table=0)
    check_kind("pyprop_element2d_int", arguments, reified=False, parameters=no_table)
    check_kind("pyprop_element2d_int", constant_grid, reified=False, parameters=no_table)
    check_consistency("pyprop_element2d_int", "bounds", arguments, parameters=no_table)


def test_a_look_up_by_value_waits_for_an_index():
    check_kind("pyprop_element2d_int", constant_grid, strength="value", reified=False)


def test_a_grid_of_constants_is_domain_consistent():
    check_consistency("pyprop_element2d_int", "domain", constant_grid)


@pytest.mark.parametrize(("sets", "message"), [("{1,3},1..1", "must be ranges"), ("1..2,1..2", "do not make 2")])
def test_malformed_grids(sets, message):
    with pytest.raises(InputError, match=message):
        build_model(f"var 1..2: x; constraint pyprop_element2d_int(x,x,{sets},[1,2],x); solve satisfy;".encode())
