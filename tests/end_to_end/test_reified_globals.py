"""A reified global stays whole, and means what the standard library's decomposition means."""

import json
import re

import pytest

from tests.conftest import ROOT, gets_half_reifications

VARIABLES = """include "globals.mzn";
array [-1..1] of var 0..2: x;
array [3..4] of var bool: b;
var -1..1: i;
array [int] of var int: none = [];
array [int] of var int: y = array1d(x);
array [int] of var opt int: maybe = [if b[3] then x[0] else <> endif, x[1]];
constraint (b[3] <-> x[-1] + i in {0, 2}) /\\ (b[4] <-> sum(x) + i in {1, 2, 5});
"""
SHOWN = "[v | v in x] ++ [bool2int(v) | v in b] ++ [i]"

STANDARD = [
    "all_different(x)",
    "all_different([x[0], 2 div i])",
    "all_different([x[0], x[i + 1]])",
    "all_different([x[0], i, 1])",
    "all_different([|x[0], i|x[1], 2|])",
    "all_different(none)",
    "alldifferent_except(x, {1})",
    "alldifferent_except_0(x)",
    "count_leq(x, 1, 2)",
    "among(i, x, {0, 2})",
    "bin_packing(3, y, [1, 2, 3])",
    "bin_packing_capa(array1d(1..2, [3, 4]), y, [1, 2, 3])",
    "bin_packing_load(array1d(0..1, [i + 2, x[1]]), [x[-1], x[0]], [1, 2])",
    *[f"count_{relation}(x, x[0] + i, x[1])" for relation in ("eq", "neq", "leq", "lt", "geq", "gt")],
    "cumulative(y, [2, i + 1, 1], [1, 2, x[0]], i + 2)",
    "cumulative(maybe, [2, 1], [1, 2], i + 2)",
    "diffn([x[0], x[1]], [x[-1], 1], [i + 1, 1], [1, 2])",
    "diffn_nonstrict([x[0], x[1]], [x[-1], 1], [i + 1, 2], [1, 2])",
    "disjunctive(y, [i, 2, 1])",
    "disjunctive_strict(y, [i, 2, 1])",
    "disjunctive_strict(maybe, [i + 1, 2])",
    "global_cardinality(x, [0, 2], [i, 1])",
    "global_cardinality_closed(x, [1, 2], [i, 2])",
    "global_cardinality(x, [0, 2], [0, 1], [1, 2])",
    "global_cardinality_closed(x, [0, 2], [0, 1], [1, 2])",
    "increasing(x)",
    "increasing(b)",
    "decreasing(x)",
    "decreasing(b)",
    "strictly_increasing(x)",
    "strictly_decreasing(x)",
    "inverse(array1d(0..1, [x[0], x[1]]), array1d(1..2, [i, x[-1]]))",
    "inverse(none, none)",
    "lex_less(x, [i, 1])",
    "lex_greater(x, [1, i])",
    "lex_greatereq(x, [i, 1, i])",
    "lex_less(b, [i > 0, x[0] = 1])",
    "lex_lesseq(b, [i > 0, x[0] = 1])",
    "lex_lesseq(none, x)",
    "mdd([x[0], i], 3, [1,2,2], 4, [1,1,2,3], [{0},1..2,{-1,1},{0}], [2,3,0,0])",
    "member(x, i)",
    "member(b, i > 0)",
    "nvalue(i + 1, x)",
    "table(y, [|0,1,2|2,2,1|5,0,0|])",
]

# The standard library cannot reify these, so each comes with a formula.
BEYOND = {
    "circuit(array1d(0..2, y))": "y = [1, 2, 0] \\/ y = [2, 0, 1]",
    "subcircuit(array1d(0..2, y))": "x[-1] != x[0] /\\ x[0] != x[1] /\\ x[-1] != x[1]",
    "regular(x, 2, 2, [|1,2|1,0|], 1, {1})": "x[1] = 1 /\\ x[0] > 0 /\\ x[-1] in 1..3 - x[0]",
    "regular(x, 2, 0..1, array2d(1..2, 0..1, [1,2,2,1]), 1, {2})": "max(x) < 2 /\\ sum(x) mod 2 = 1",
    "regular(none, 2, 1, [|1|1|], 1, {2})": "false",
    "regular_nfa(x, 2, 2, [|{1,2},{1}|{},{2}|], 1, {2})": "min(x) = 1",
    "regular_nfa(x, 2, 0..1, array2d(1..2, 0..1, [{1},{1,2},{2},{}]), 1, {2})": "max(x) = 1",
    "cost_regular(x, 2, 2, [|1,2|1,0|], 1, 1..2, [|0,-1|2,9|], i)": (
        "min(x) > 0 /\\ x[0] + max(x[-1], x[1]) < 4 /\\ i = x[-1] + x[0] - x[1] - 1"
    ),
    "cost_mdd([x[0], x[1]], 3, [1,2,2], 4, [1,1,2,3], [{0},1..2,{0,2},{1}], [1,-1,1,0], [2,3,0,0], i)": (
        "if x[0] = 0 then x[1] != 1 /\\ i = 2 else x[1] = 1 /\\ i = -1 endif"
    ),
    "mdd_nondet([x[0], i], 3, [1,2,2], 4, [1,1,2,3], [0..1,1..2,{-1},{0}], [2,3,0,0])": (
        "(x[0] < 2 /\\ i = -1) \\/ (x[0] > 0 /\\ i = 0)"
    ),
    "seq_precede_chain(x)": "x[-1] < 2 /\\ x[0] <= x[-1] + 1 /\\ x[1] <= max(x[-1], x[0]) + 1",
    "value_precede(2, 0, x)": "x[-1] = 2 \\/ (x[-1] = 1 /\\ (x[0] = 2 \\/ (x[0] = 1 /\\ x[1] > 0)))",
    "value_precede_chain([2, 0, 1], [x[0], i])": "x[0] = 2 /\\ i != 1",
    "table(array1d(b), [|true,false|false,false|])": "not b[4]",
    "connected([3], [4], b, [i > 0])": "if i > 0 then b[3] /\\ b[4] else b[3] != b[4] endif",
    "dtree([3], [4], i + 3, b, [x[0] > 0])": "b[i + 3] /\\ if x[0] > 0 then i = 0 /\\ b[4] else b[3] != b[4] endif",
    "path([4], [3], 3, i + 3, b, [x[0] > 0])": "b[3] /\\ i = bool2int(b[4]) /\\ (x[0] > 0 <-> b[4])",
    "dag([3, 4], [4, 3], b, [i > 0, x[0] > 0])": "if i > 0 then b[4] /\\ x[0] = 0 else x[0] > 0 -> b[3] endif",
    "maximum_arg([x[0], x[1]], i + 1)": "i = bool2int(x[1] > x[0])",
    "minimum_arg([x[0], x[1]], i + 1)": "i = bool2int(x[1] < x[0])",
    "maximum_arg(b, i + 3)": "i = bool2int(b[4] > b[3])",
    "minimum_arg(b, i + 3)": "i = bool2int(b[4] < b[3])",
}
GLOBALS = [*STANDARD, *BEYOND]


def declared(suffix):
    text = "".join(path.read_text() for path in (ROOT / "mznlib").glob("*.mzn"))
    return set(re.findall(rf"predicate ((?:fzn|pyprop)_(?!float)\w+)_{suffix}\([^=;]*;", text))


def rows(result):
    assert result.status == "==========", result
    return sorted(json.loads(solution) for solution in result.solutions)


def truth_table(minizinc, constraints, *flags):
    lines = [VARIABLES, f"array [1..{len(constraints)}] of var bool: holds;"]
    lines += [f"constraint holds[{k}] <-> ({constraint});" for k, constraint in enumerate(constraints, 1)]
    lines.append(f"output [show({SHOWN} ++ [bool2int(v) | v in holds])];")
    return rows(minizinc("\n".join(lines), "-a", *flags))


def test_each_global_has_both_forms():
    assert declared("reif") == declared("imp")


def kept(folder, suffix):
    return set(re.findall(rf"constraint ((?:fzn|pyprop)_\w+)_{suffix}\(", (folder / "kept.fzn").read_text()))


def test_the_solutions_are_those_of_the_standard_library(minizinc, tmp_path):
    expected = truth_table(minizinc, [*STANDARD, *BEYOND.values()], "-G", "std")
    assert len(expected) == 27 * 3
    assert truth_table(minizinc, GLOBALS, "--fzn", "kept.fzn") == expected
    # MiniZinc 2.10 computes an `arg_max` at the root, and reifies only the comparison with it.
    at_root = set(re.findall(r"constraint (pyprop_arg_m\w\w_[a-z]+)\(", (tmp_path / "kept.fzn").read_text()))
    assert kept(tmp_path, "reif") == declared("reif") - at_root

    # The variable k picks one use. The last few are negative, and come after a positive use of the same call.
    negated = ["all_different(x)", "lex_less(x, [i, 1])", "strictly_increasing(x)", "decreasing(x)"]
    uses = [(place, 1) for place in range(len(GLOBALS))] + [(GLOBALS.index(call), 0) for call in negated]
    lines = [VARIABLES, f"var 1..{len(uses)}: k;", f"output [show({SHOWN} ++ [k])];"]
    for k, (place, wanted) in enumerate(uses, 1):
        lines.append(f"constraint k = {k} -> {'' if wanted else 'not '}{GLOBALS[place]};")
    assert rows(minizinc("\n".join(lines), "-a", "--fzn", "kept.fzn")) == [
        [*row[:6], k] for row in expected for k, (place, wanted) in enumerate(uses, 1) if row[6 + place] == wanted
    ]
    assert kept(tmp_path, "imp") == (declared("imp") if gets_half_reifications(minizinc) else set())


def test_a_concatenation_of_matrices(minizinc):
    if "version 2.6" in minizinc("", "--version").stdout:
        pytest.skip("MiniZinc 2.6 cannot concatenate matrices")
    model = 'include "globals.mzn"; array [1..1, 1..2] of var 1..4: x; array [1..1, 1..2] of var 1..4: y;'
    result = minizinc(f"{model} any: z = x ++ y; constraint strictly_increasing(z); output [show(z)];", "-a")
    assert result.solutions == ["[1, 2, 3, 4]"], result
