"""The constraints on subgraphs have the solutions that the standard library gives them."""

import pytest

from tests.conftest import Runner

# A loop, parallel and opposite edges, a cycle of three, and a root or an end that may be no node.
GRAPH = """
array [1..6] of int: from = [1, 2, 3, 2, 2, 1];
array [1..6] of int: to = [2, 3, 1, 1, 2, 2];
array [1..6] of int: w = [2, -1, 3, 0, 1, 4];
array [1..6] of int: beyond = [2, 3, 1, 4, 2, 0];
array [0..5] of int: tails = array1d(0..5, [n + 4 | n in from]);
array [0..5] of int: heads = array1d(0..5, [n + 4 | n in to]);
array [1..3] of var bool: ns;
array [1..6] of var bool: es;
array [5..7] of var bool: nodes = array1d(5..7, ns);
array [0..5] of var bool: edges = array1d(0..5, es);
array [1..0] of int: none = [];
array [1..0] of var bool: nobody = [];
var 0..3: s;
var 2..4: t;
var -1..9: K;
output [show([bool2int(b) | b in ns ++ es] ++ [s, t, K])];
"""
CALLS = [
    *[
        call.replace("?", d)
        for d in ("", "d")
        for call in (
            "?connected(tails, heads, nodes, edges) /\\ s = 0 /\\ t = 2 /\\ K = 0",
            "?reachable(3, 6, from, beyond, s, ns, es) /\\ ?reachable(tails, heads, t + 4, nodes, edges) /\\ K = 0",
            "?tree(3, 6, from, to, s, ns, es) /\\ ?tree(tails, heads, t + 4, nodes, edges) /\\ K = 0",
            "bounded_?path(3, 6, from, to, w, s, t, ns, es, K) /\\ ?path(tails, heads, s + 4, t + 4, nodes, edges)",
        )
    ],
    "steiner(3, 6, from, to, w, ns, es, K) /\\ s = 0 /\\ t = 2",
    "weighted_spanning_tree(3, 6, from, to, w, es, K) /\\ s = 0 /\\ t = 2 /\\ forall (ns)",
    "dag(tails, heads, nodes, edges) /\\ s = 0 /\\ t = 2 /\\ K = 0",
    "tree(3, 0, none, none, s, ns, nobody) /\\ dreachable(3, 0, none, none, t, ns, nobody) /\\ sum (es) + K = -1",
]


@pytest.mark.parametrize("call", CALLS)
def test_native_and_decomposed_agree(minizinc: Runner, call: str) -> None:
    model = f'include "globals.mzn"; {GRAPH} constraint {call};'
    native, decomposed = minizinc(model, "-a"), minizinc(model, "-a", "-G", "std")
    assert native.status == decomposed.status == "==========", (native, decomposed)
    assert sorted(native.solutions) == sorted(set(decomposed.solutions))
