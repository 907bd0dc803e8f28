"""A condition that is written into the array of a global means the same with half reification as without."""

from itertools import product

import pytest

from tests.conftest import gets_half_reifications

USES = [
    "increasing(@)",
    "decreasing(@)",
    "table(@, [|true, false|false, false|])",
    "member(@, c)",
    "xorall(@)",
    "arg_max(@) = j",
    "arg_min(@) = j",
    "count(@, c) = j",
    "count_geq(@, true, j)",
    "bool_sum_le(@, j)",
    "all_equal(@)",
    "all_different(@)",
    *[f"lex_{order}({pair})" for order in ("less", "lesseq", "greater", "greatereq") for pair in ("@, b", "b, @")],
    "lex_greater([bool2int(i > 0), j], [bool2int(c), 1])",
    "all_different([bool2int(i > 0), j])",
    "exactly_one(@)",
    "entry_is(@, j, c)",
    "cell_is(@, j, c)",
    "dag([1, 2], [2, 1], b, @)",
    "connected([1], [2], @, [c])",
    "dconnected([1, 2], [2, 1], b, @)",
    "reachable(2, 1, [1], [2], j, @, [c])",
    "dreachable([1], [2], j, b, [c])",
    "dtree(2, 2, [1, 2], [2, 1], j, b, @)",
    "tree([1], [2], 1, @, [c])",
    "dpath([1], [2], j, i + 1, b, [c])",
    "path(2, 1, [1], [2], 1, j, @, [c])",
    "steiner(2, 1, [1], [2], [1], @, [c], j)",
    "weighted_spanning_tree(2, 2, [1, 2], [2, 1], [1, 2], @, j)",
    "disjunctive([if c then j else <> endif, 1], [i + 1, 1])",
    "disjunctive_strict([if i > 0 then j else <> endif, 1], [2, 1])",
]
HEAD = """include "globals.mzn";
predicate entry_is(array [int] of var bool: a, var int: j, var bool: c) = (a[j] = c);
predicate exactly_one(array [int] of var bool: a) = a[1] xor a[2];
predicate cell_is(array [int] of var bool: a, var int: j, var bool: c) = (array2d(1..1, 1..2, a)[2 - c, j] = c);
array [1..5] of var -1..2: shown; output [show([k] ++ shown)];
"""


@pytest.mark.parametrize("context", ["k = {k} -> {use}", "{use} -> k != {k}"])
def test_half_reification_changes_no_solution(minizinc, context):
    if "version 2.6" in minizinc("", "--version").stdout:
        pytest.skip("MiniZinc 2.6 gets no half reifications")
    # The standard library's own `lex_greater` says that its first array can only help by being smaller.
    is_misdeclared = context.startswith("{use}") and gets_half_reifications(minizinc)
    uses = [use for use in USES if not (is_misdeclared and use.startswith(("lex_greater(@", "lex_greater([")))]
    lines = [HEAD, f"var 1..{len(uses)}: k;"]
    for k, use in enumerate(uses, 1):
        # With variables of its own, so that no other use makes its conditions exact.
        call = context.format(k=k, use=use.replace("@", "[i > 0, i = 0 \\/ not (j > 1 /\\ i < 1)]"))
        lines.append(f"""constraint let {{ var -1..1: i; var 1..2: j; var bool: c; array [1..2] of var bool: b }} in
            ({call}) /\\ (k = {k} -> shown = [i, j, c, b[1], b[2]]);""")
    half, full = (minizinc("\n".join(lines), "-a", *flags) for flags in ([], ["--no-half-reifications"]))
    assert half.status == full.status == "==========", half
    assert {uses[int(row[1:].split(",")[0]) - 1] for row in set(half.solutions) ^ set(full.solutions)} == set()


def test_booleans_where_a_global_takes_any_enumerated_type(minizinc):
    model = """include "globals.mzn"; array [1..3] of var bool: b; var 1..2: n; var bool: apart;
        constraint (apart <-> all_different([b[1], b[2]])) /\\ all_different([b[2], b[3]]) /\\ nvalue(n, [b[1], b[3]]);
        output [show([bool2int(v) | v in b] ++ [n, bool2int(apart)])];"""
    expected = [[a, b, 1 - b, 1 + (a == b), int(a != b)] for a in (0, 1) for b in (0, 1)]
    assert sorted(minizinc(model, "-a").solutions) == [str(row) for row in expected]


def test_the_predicates_of_extremes_can_be_reified(minizinc):
    model = """include "maximum.mzn"; include "minimum.mzn"; array [1..3] of var 1..3: x; var bool: b; var bool: c;
        constraint (b <-> maximum(x[1], [x[2], x[3]])) /\\ (c <-> minimum(x[1], [x[2], x[3]]));
        output [show(x ++ [bool2int(b), bool2int(c)])];"""
    rows = [[a, b, c, int(a == max(b, c)), int(a == min(b, c))] for a, b, c in product((1, 2, 3), repeat=3)]
    assert sorted(minizinc(model, "-a").solutions) == list(map(str, rows))
