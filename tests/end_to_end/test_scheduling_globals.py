"""The scheduling and packing globals have the solutions that the standard library gives them."""

import pytest

from tests.conftest import Runner

TASKS = """
array [3..5] of var 1..3: s;
array [3..5] of var opt 1..3: o;
var 0..2: length;
var 0..2: height;
array [3..5] of var int: d = array1d(3..5, [2, length, 1]);
array [3..5] of var int: r = array1d(3..5, [height, 1, 1]);
array [3..5] of int: w = array1d(3..5, [2, 0, 1]);
array [1..0] of var 0..1: none;
array [1..0] of int: nothing = [];
"""
BOXES = "[| 2, 1 | 1, 1 | 1, 2 |], [| 0, 0 | 1, 1 | 0, -1 |]"
CALLS = [
    "cumulative(s, d, r, 2) /\\ cumulative(none, none, none, 1)",
    "cumulative(o, d, r, 2)",
    "cumulative([o[3], <>, o[5]], [2, 2, length], [1, 1, height], 2)",
    "disjunctive(s, d)",
    "disjunctive_strict(s, d) /\\ disjunctive_strict(none, none)",
    "disjunctive(o, d)",
    "disjunctive_strict(o, d)",
    "alternative(o[3], height, [o[4], o[5]], [2, length])",
    "alternative(s[3], height, array1d(3..5, [o[i] | i in 3..5]), w)",
    "span(o[3], height, [o[4], o[5]], [2, length])",
    "span(s[3], height, array1d(3..5, [o[i] | i in 3..5]), w)",
    "span(s[3], height, [s[4], s[5]], [1, length])",
    "diffn_k(array2d(3..5, 1..2, [s[3], 0, s[4], height, s[5], 1]), array2d(3..5, 1..2, [2, 1, length, 1, 1, 2]))",
    "diffn_k([| s[3], 0, 0 | s[4], height, s[5] |], [| 2, 1, 2 | length, 1, 1 |])",
    "diffn_nonstrict_k([| s[3], 0 | s[4], height | s[5], 1 |], [| 2, 2 | length, 1 | 1, 2 |])",
    "diffn_nonstrict_k([| s[3], 0, 0 | s[4], height, s[5] |], [| 2, 1, 2 | length, 1, 1 |])",
    f"geost(2, {BOXES}, [{{1}}, {{1, 2}}, {{3}}], [| s[3], 0 | s[4], height | 1, 2 |], [s[5], length + 1, 1])",
    f"geost(2, {BOXES}, [{{1, 3}}, {{2}}, {{3}}], [| s[3], 0 | s[4], height |], [s[5], length + 1])",
    "diffn(s, r, d, r) /\\ diffn(none, none, none, none)",
    "diffn_nonstrict(s, array1d(3..5, [1, 1, 2]), d, r)",
    "bin_packing(2, s, w)",
    "bin_packing_capa(array1d(2..4, [1, 2, 3]), s, w)",
    "bin_packing_load(array1d(2..3, [length, height]), s, w)",
]


@pytest.mark.parametrize("call", CALLS)
def test_native_and_decomposed_agree(minizinc: Runner, call: str) -> None:
    unused = "s[i] = 1" if "(o" in call or "[o" in call else "absent(o[i])"
    model = f'include "globals.mzn"; {TASKS} constraint forall (i in 3..5) ({unused}); constraint {call};'
    native, decomposed = minizinc(model, "-a"), minizinc(model, "-a", "-G", "std")
    assert native.status == decomposed.status == "==========", (native, decomposed)
    assert sorted(native.solutions) == sorted(decomposed.solutions)


@pytest.mark.parametrize(
    "arguments",
    ["r, m, array1d(3..4, [length - 1, 2]), true", "array1d(3..5, [1, -1, 2]), m, array1d(3..4, [1, 2]), true"],
)
def test_cumulatives(minizinc: Runner, arguments: str) -> None:
    if minizinc('include "cumulatives.mzn";').code:
        pytest.skip("this MiniZinc has no cumulatives")
    machines = "array [3..5] of var 3..4: m; constraint forall (i in 3..5) (absent(o[i]));"
    model = f'include "globals.mzn"; {TASKS} {machines} constraint cumulatives(s, d, {arguments});'
    native, decomposed = minizinc(model, "-a"), minizinc(model, "-a", "-G", "std")
    assert native.status == decomposed.status == "==========", (native, decomposed)
    assert sorted(native.solutions) == sorted(decomposed.solutions)
