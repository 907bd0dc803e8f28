"""Through MiniZinc, each global has the solutions of a plain formula, on arrays that do not start at 1."""

from itertools import product

import pytest

VARIABLES = """include "globals.mzn";
array [-1..1] of var 0..2: x;
array [3..4] of var bool: b;
var -1..2: i;
array [int] of var int: none = [];
"""
GRID = "array2d(-1..0, 0..2, [{}])"
CASES = {
    "table_int": ("table(array1d(x), [|0,1,2|2,2,1|5,0,0|])", lambda x, b, i: x in [(0, 1, 2), (2, 2, 1)]),
    "table_bool": ("table(array1d(b), [|true,false|false,false|])", lambda x, b, i: not b[1]),
    "regular": ("regular(x, 2, 2, [|1,2|1,0|], 1, {1})", lambda x, b, i: x in [(1, 1, 1), (2, 1, 1), (1, 2, 1)]),
    "regular over a set": (
        "regular(x, 2, 0..1, array2d(1..2, 0..1, [1,2,2,1]), 1, {2}) /\\ regular(none, 1, 1, [|1|], 1, {1})",
        lambda x, b, i: 2 not in x and sum(x) % 2 == 1,
    ),
    "mdd": (
        "mdd([x[0], i], 3, [1,2,2], 4, [1,1,2,3], [{0},1..2,{-1,2},{0}], [2,3,0,0])",
        lambda x, b, i: i in ((0,) if x[1] else (-1, 2)),
    ),
    "regular_nfa": ("regular_nfa(x, 2, 2, [|{1,2},{1}|{},{2}|], 1, {2})", lambda x, b, i: min(x) == 1),
    "regular_nfa over a set": (
        "regular_nfa(x, 2, 0..1, array2d(1..2, 0..1, [{1},{1,2},{2},{}]), 1, {2})",
        lambda x, b, i: max(x) == 1,
    ),
    "cost_regular": (
        "cost_regular(x, 2, 2, [|1,2|1,0|], 1, 1..2, [|0,-1|2,9|], i)",
        lambda x, b, i: min(x) > 0 and (2, 2) not in (x[:2], x[1:]) and i == x[0] + x[1] - x[2] - 1,
    ),
    "cost_mdd": (
        "cost_mdd([x[0], x[1]], 3, [1,2,2], 4, [1,1,2,3], [{0},1..2,{0,2},{1}], [1,-1,1,0], [2,3,0,0], i)",
        lambda x, b, i: (x[2], i) in ([(1, -1)] if x[1] else [(0, 2), (2, 2)]),
    ),
    "mdd_nondet": (
        "mdd_nondet([x[0], i], 3, [1,2,2], 4, [1,1,2,3], [0..1,1..2,{-1},{0}], [2,3,0,0])",
        lambda x, b, i: (x[1], i) in [(0, -1), (1, -1), (1, 0), (2, 0)],
    ),
    "offset_element_int": ("x[i] = x[0] + 1", lambda x, b, i: i < 2 and x[i + 1] == x[1] + 1),
    "offset_element_bool": ("b[x[0] + 2]", lambda x, b, i: x[1] > 0 and b[x[1] - 1]),
    "element2d_int": (
        GRID.format("2,0,x[1],1,1,0") + "[i, x[0]] = x[-1]",
        lambda x, b, i: i < 1 and (2, 0, x[2], 1, 1, 0)[3 * i + 3 + x[1]] == x[0],
    ),
    "element2d_bool": (
        GRID.format("b[3],true,false,b[4],false,true") + "[i, x[0]]",
        lambda x, b, i: i < 1 and (b[0], 1, 0, b[1], 0, 1)[3 * i + 3 + x[1]],
    ),
    "arg_max_int": ("i = arg_max(x)", lambda x, b, i: i == x.index(max(x)) - 1),
    "arg_min_int": ("i = arg_min(x)", lambda x, b, i: i == x.index(min(x)) - 1),
    "arg_max_bool": ("i + 3 = arg_max(b)", lambda x, b, i: i == b.index(max(b))),
    "arg_min_bool": ("i + 3 = arg_min(b)", lambda x, b, i: i == b.index(min(b))),
    "lex_less_int": ("lex_less(x, [i, 1]) /\\ lex_less(none, x)", lambda x, b, i: x < (i, 1)),
    "lex_lesseq_int": ("lex_greatereq(x, [i, 1, i])", lambda x, b, i: x >= (i, 1, i)),
    "lex_less_bool": ("lex_less(b, [i > 0, x[0] = 1])", lambda x, b, i: b < (i > 0, x[1] == 1)),
    "lex_lesseq_bool": ("lex_lesseq(b, [i > 0, x[0] = 1])", lambda x, b, i: b <= (i > 0, x[1] == 1)),
    "increasing_int": ("decreasing(x) /\\ decreasing(none)", lambda x, b, i: x[0] >= x[1] >= x[2]),
    "increasing_bool": ("decreasing(b) /\\ increasing(x)", lambda x, b, i: b[0] >= b[1] and x[0] <= x[1] <= x[2]),
    "strictly_increasing_int": ("strictly_increasing([x[1], i, x[0]])", lambda x, b, i: x[1] > i > x[2]),
    "seq_precede_chain": (
        "seq_precede_chain(x) /\\ seq_precede_chain(none)",
        lambda x, b, i: 2 not in x or 1 in x[: x.index(2)],
    ),
    "value_precede_chain": (
        "value_precede_chain([2, 0, 1], x) /\\ value_precede(0, 1, none)",
        lambda x, b, i: x in [(2, 2, 2), (2, 2, 0), (2, 0, 0), (2, 0, 2), (2, 0, 1)],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_solutions(minizinc, tmp_path, name):
    constraint, holds = CASES[name]
    output = "output [show([v | v in x] ++ [bool2int(v) | v in b] ++ [i])];"
    result = minizinc(f"{VARIABLES}constraint {constraint};\n{output}", "-a", "--fzn", "model.fzn")
    rows = product(range(3), range(3), range(3), range(2), range(2), range(-1, 3))
    assert sorted(result.solutions) == sorted(str(list(r)) for r in rows if holds(r[:3], r[3:5], r[5])), result
    assert f"constraint pyprop_{name.split()[0]}(" in (tmp_path / "model.fzn").read_text()
