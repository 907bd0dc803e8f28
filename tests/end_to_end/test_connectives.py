"""Trees are recovered from what each MiniZinc writes: `_imp` forms, or only `_reif` in 2.6 and 2.10."""

from itertools import product

import pytest

from tests.conftest import Runner

MODEL = r"""
array[1..3] of var 0..2: x;
array[1..3] of var 0..2: y;
constraint exists(k in 1..3)(x[k] < y[k] /\ (x[k] + y[1] != 2 \/ x[2] = y[3]));
constraint sum(k in 1..3)(x[k] != y[k]) >= 2;
output ["\(x ++ y)"];
"""


@pytest.mark.parametrize("learning", ["on", "off"])
def test_both_trees_are_found_and_keep_the_solutions(minizinc: Runner, learning: str) -> None:
    expected = [
        str([*x, *y])
        for x, y in product(product(range(3), repeat=3), repeat=2)
        if any(x[k] < y[k] and (x[k] + y[0] != 2 or x[1] == y[2]) for k in range(3))
        and sum(x[k] != y[k] for k in range(3)) >= 2
    ]
    result = minizinc(MODEL, "-a", "-s", "--non-unique", "--connectives", "on", "--learning", learning)
    assert sorted(result.solutions) == expected, result
    assert result.statistics["connectiveTrees"] == "2"
