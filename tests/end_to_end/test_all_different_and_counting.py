"""The library's wrappers, on an array that does not start at 1 and on an empty one."""

from itertools import product

import pytest

from tests.conftest import Runner

VALUES = range(-1, 3)
CASES = {
    "all_different(x)": lambda x: len(set(x)) == 4,
    "all_different(x) :: domain /\\ all_different(none)": lambda x: len(set(x)) == 4,
    "alldifferent_except_0(x) :: bounds": lambda x: all(x.count(value) < 2 for value in (-1, 1, 2)),
    "alldifferent_except(x, {-1, 2})": lambda x: x.count(0) < 2 and x.count(1) < 2,
    "inverse(x, x) /\\ inverse(none, none)": lambda x: [x[value + 1] for value in x] == list(VALUES),
    "inverse(x, array1d(-1..2, [0, 2, 1, -1]))": lambda x: x == (2, -1, 1, 0),
    "inverse(x, none)": lambda x: False,
    "circuit(x) /\\ circuit(none)": lambda x: len(_orbit(x, 0)) == 4 and len(set(x)) == 4,
    "subcircuit(x) /\\ subcircuit(none)": lambda x: (
        len(set(x)) == 4 and len({_orbit(x, node) for node in VALUES if x[node + 1] != node}) < 2
    ),
    "count(x, x[0], x[1]) /\\ count(none, 1, 0)": lambda x: x.count(x[1]) == x[2],
    "count_lt(x, 1, x[0]) /\\ count_gt(x, 0, x[2])": lambda x: x[1] < x.count(1) and x[3] > x.count(0),
    "count_leq(x, 1, x[0]) /\\ count_geq(x, 0, x[2])": lambda x: x[1] <= x.count(1) and x[3] >= x.count(0),
    "count_neq(x, 1, 2) /\\ at_most(1, x, 0)": lambda x: x.count(1) != 2 and x.count(0) <= 1,
    "among(x[0], x, {-1, 1}) /\\ among(0, none, {1})": lambda x: x[1] == x.count(-1) + x.count(1),
    "nvalue(x[2], x)": lambda x: x[3] == len(set(x)),
    "member([x[0], x[1]], x[2])": lambda x: x[3] in x[1:3],
    "global_cardinality(x, [2, 0], [x[0], 1])": lambda x: (x.count(2), x.count(0)) == (x[1], 1),
    "global_cardinality_closed(x, [2, 1], [x[0], x[1]])": lambda x: x[1:3] == (2, 2) and x[0] == x[3] == 1,
    "global_cardinality(x, [2, 0], [1, 0], [2, 1])": lambda x: 1 <= x.count(2) <= 2 and x.count(0) <= 1,
    "global_cardinality_closed(x, [2, 0], [1, 0], [3, 2])": lambda x: set(x) == {0, 2} and x.count(0) <= 2,
    "all_equal(x) /\\ all_equal(none)": lambda x: len(set(x)) == 1,
    "not all_equal(x) /\\ all_equal([{x[0]}, {x[1]}])": lambda x: len(set(x)) > 1 and x[1] == x[2],
    "all_equal([x[i mod 3] | i in 1..11]) \\/ x[-1] = 2": lambda x: len(set(x[1:])) == 1 or x[0] == 2,
    "sort(x, [-1, 1, 1, 2]) /\\ sort(none, none)": lambda x: sorted(x) == [-1, 1, 1, 2],
    "sort([9 * v | v in x] ++ [0, 5, 9])[5] = 9": lambda x: sorted([9 * v for v in x] + [0, 5, 9])[4] == 9,
    "sort([x[0], x[1], x[2]], [x[-1], 0, x[0]]) \\/ x[0] = -1": lambda x: sorted(x[1:]) == [x[0], 0, x[1]] or x[1] < 0,
    "count([v > 0 | v in x], x[0] > 1, 2)": lambda x: [v > 0 for v in x].count(x[1] > 1) == 2,
    "all_different([v | v in x where v != 1])": lambda x: all(x.count(value) < 2 for value in (-1, 0, 2)),
    "all_different(x) \\/ count(x, 1, 3) \\/ nvalue(1, x)": lambda x: len(set(x)) in (1, 4) or x.count(1) == 3,
}


def _orbit(x: tuple[int, ...], node: int) -> frozenset[int]:
    seen = set()
    while node not in seen:
        seen.add(node)
        node = x[node + 1]
    return frozenset(seen)


@pytest.mark.parametrize("constraint", CASES)
def test_every_solution(minizinc: Runner, constraint: str) -> None:
    model = f"""include "globals.mzn";
        array [-1..2] of var -1..2: x;
        array [1..0] of var 1..2: none;
        constraint {constraint};
        output [join(" ", [show(value) | value in x])];"""
    result = minizinc(model, "-a", "--non-unique")
    expected = [" ".join(map(str, x)) for x in product(VALUES, repeat=4) if CASES[constraint](x)]
    assert sorted(result.solutions) == sorted(expected), result
    assert result.status == ("==========" if expected else "=====UNSATISFIABLE=====")
