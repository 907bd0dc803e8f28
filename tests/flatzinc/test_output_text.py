import pytest

from fzn_pyprop.flatzinc import output


@pytest.mark.parametrize(
    ("ranges", "text"),
    [
        ((), "{}"),
        (((4, 4),), "{4}"),
        (((-1, 10**18),), "-1..1000000000000000000"),
        (((1, 2), (5, 5)), "{1,2,5}"),
        (((1, 1), (5, 10**9)), "1..1 union 5..1000000000"),
    ],
)
def test_sets(ranges, text):
    assert output.format_set(ranges) == text


def test_arrays_keep_their_index_sets():
    assert output.format_array([(0, 1), (3, 3)], ["7", "8"]) == "array2d(0..1, 3..3, [7, 8])"
    assert output.format_array([(1, 0)], []) == "array1d(1..0, [])"


def test_statistics_are_minizinc_literals():
    lines = output.format_statistics({"a": 3, "b": True, "c": 1e-5, "d": 'two "words"\n', "e": float("inf")})
    values = ["a=3", "b=true", "c=0.000010", r'd="two \"words\"\n"', 'e="inf"']
    assert lines.splitlines() == [f"%%%mzn-stat: {value}" for value in values] + ["%%%mzn-stat-end"]
