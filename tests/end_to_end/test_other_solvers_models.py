"""Models that were written for Gecode or Chuffed."""

import json
from itertools import permutations, product

import pytest

BOTH = 'include "gecode.mzn"; include "chuffed.mzn"; include "globals.mzn";\n'


def rows(result):
    assert result.status == "==========", result
    assert result.stderr == "", result
    return [json.loads(solution) for solution in result.solutions]


def test_priority_search_and_assume(minizinc):
    model = """array [1..3] of var 1..3: x; array [1..3] of int: rank = [2, 3, 1]; constraint all_different(x);
        solve :: assume([x[1] != 3]) :: int_default_search(afc_size_max, indomain_min)
            :: priority_search(rank, [int_search([v], random, indomain_max) | v in x], smallest_largest, complete)
            satisfy;
        output [show(x)];"""
    expected = sorted((list(x) for x in permutations([1, 2, 3]) if x[0] != 3), key=lambda x: (-x[2], -x[0]))
    assert rows(minizinc(BOTH + model, "-a")) == expected


def test_the_predicate_assume_does_not_clash_with_the_annotation(minizinc):
    if "--warn-non-authoritative-names" not in minizinc("", "--help").stdout:
        pytest.skip("the predicate is new in MiniZinc 2.10")
    model = 'include "experimental/assume.mzn"; var 1..3: x; constraint assume([x > 1]); output [show(x)];'
    assert sorted(rows(minizinc(BOTH + model, "-a"))) == [2, 3]


def test_relax_and_reconstruct_starts_from_the_given_solution(minizinc):
    model = """array [1..3] of var 1..5: x; constraint all_different(x); output [show(x)];
        solve :: int_search(x, input_order, indomain_min) :: relax_and_reconstruct(x, 50, [4, 1, 3])
            maximize 3 * x[1] + 2 * x[2] + x[3];"""
    found = rows(minizinc(BOTH + model, "-a"))
    assert (found[0], found[-1]) == ([4, 1, 3], [5, 4, 3])


def test_gecode_constraints_on_integers(minizinc):
    cost = [0, 1, 2, 4, 0, 8, 16, 32, 0]
    uses = {
        "among_seq(x, {1, 3}, 2, 1, 1)": lambda x, z: all((a != 2) + (b != 2) == 1 for a, b in (x[:2], x[1:])),
        "among_seq([v > 1 | v in x], false, 2, 0, 1)": lambda x, z: (1, 1) not in (x[:2], x[1:]),
        "circuit_cost(c, x, 25 + 13 * z)": lambda x, z: (x, z) in [((2, 3, 1), 0), ((3, 1, 2), 1)],
        "circuit_cost_array(c, x, [2, 4, 32], 37 + z)": lambda x, z: (x, z) == ((3, 1, 2), 1),
        "gecode_circuit_cost(c, [v - 1 | v in x], 25 + z)": lambda x, z: (x, z) == ((2, 3, 1), 0),
        "gecode_circuit_cost_array(c, [v - 1 | v in x], [1, 8, 16], 25)": lambda x, z: x == (2, 3, 1),
        "gecode_schedule_unary(x, [1, 1, 2])": lambda x, z: x in [(1, 2, 3), (2, 1, 3)],
        "gecode_schedule_unary_optional(x, [1, 1, 1], [true, true, z = 1])": lambda x, z: len(set(x[: 2 + z])) == 2 + z,
        "gecode_schedule_cumulative_optional(x, [1, 1, 1], [1, 1, 1], [true, true, z = 1], 2)": (
            lambda x, z: not z or len(set(x)) > 1
        ),
    }
    for name in ("eq", "ne", "le", "lt", "ge", "gt"):
        test = getattr(int, f"__{name}__")
        uses[f"bool_sum_{name}([v > 1 | v in x], z + 1)"] = lambda x, z, test=test: test(3 - x.count(1), z + 1)
    # Each use has variables of its own, which take the shared values when it is chosen. Some cannot be reified.
    model = f"array [int] of int: c = {cost}; var 1..{len(uses)}: k; array [1..4] of var 0..3: shown;"
    for k, use in enumerate(uses, 1):
        model += f"""constraint let {{ array [1..3] of var 1..3: x; var 0..1: z }} in
            {use} /\\ (k = {k} -> shown = x ++ [z]);\n"""
    assert sorted(rows(minizinc(BOTH + model + "output [show([k] ++ shown)];", "-a"))) == [
        [k, *x, z]
        for k, holds in enumerate(uses.values(), 1)
        for x, z in product(product([1, 2, 3], repeat=3), [0, 1])
        if holds(x, z)
    ]


def test_gecode_constraints_on_sets(minizinc):
    model = """var set of 1..3: x; var set of 1..3: z; array [1..3] of set of int: y = [{1, 2}, {2, 3}, {3}];
        array [1..3] of var bool: holds = [gecode_array_set_element_partition(x, y, z),
            gecode_array_set_element_intersect(x, y, z), gecode_array_set_element_intersect_in(x, y, z, {1, 3})];
        output [show([bool2int(i in s) | s in [x, z], i in 1..3] ++ [bool2int(b) | b in holds])];"""
    found = rows(minizinc(BOTH + model, "-a"))
    assert len(found) == 64
    for row in found:
        chosen = [each for each, bit in zip([{1, 2}, {2, 3}, {3}], row, strict=False) if bit]
        z = [i for i in (1, 2, 3) if row[2 + i]]
        assert row[6:] == [
            sorted(i for each in chosen for i in each) == z,
            bool(chosen) and set.intersection(*chosen) == set(z),
            {1, 3}.intersection(*chosen) == set(z),
        ]


def test_a_model_may_define_bool_sum_itself(minizinc):
    model = """array [1..2] of var bool: b; var 0..2: n; output [show([n] ++ [bool2int(v) | v in b])];
        predicate bool_sum_eq(array [int] of var bool: x, var int: c) = forall(x) /\\ c = 0;
        predicate bool_sum_le(array [int] of var bool: x, int: s) = s = 1;
        constraint bool_sum_eq(b, n) /\\ bool_sum_le(b, 1);"""
    assert rows(minizinc(model, "-a")) == [[0, 1, 1]]


def test_a_model_may_declare_bool_sum_without_a_body(minizinc):
    model = """predicate bool_sum_eq(array [int] of var bool: x, int: s); array [1..2] of var bool: b;
        constraint bool_sum_eq(b, 1); output [show(b)];"""
    assert sorted(rows(minizinc(model, "-a"))) == [[False, True], [True, False]]


@pytest.mark.parametrize(
    "use", ["range_size(x) = 2", "chuffed_minimal_spanning_tree(2, 1, [1], [2], [1], [true, true], [true], x)"]
)
def test_what_is_not_supported_says_so(minizinc, use):
    result = minizinc(f'include "chuffed.mzn"; var 1..3: x; constraint {use};')
    assert result.code != 0
    assert "pyprop does not support" in result.stderr
