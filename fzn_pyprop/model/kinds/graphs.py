"""Subgraphs of a given graph, whose nodes count from 1: its edges' tails and heads, and which nodes and edges are in.

An edge with an end that is no node cannot be chosen. Roots, starts and ends are given as a mark for each node, of which
exactly one is true. With no marks for roots at all, any node may be the root.
"""

from collections import Counter, defaultdict
from typing import Any

from fzn_pyprop.model.kinds.declaration import BOOL, INTS, VAR_BOOLS, Kind, same_length

Ints = tuple[int, ...]
Edges = list[tuple[int, int]]

_GRAPH = INTS, INTS, VAR_BOOLS, VAR_BOOLS
_EDGES = 0, 1, 3


def _rooted_shape(*args: Any) -> str | None:
    return same_length(*_EDGES)(*args) or (same_length(2, 5)(*args) if args[5] else None)


def _path_shape(*args: Any) -> str | None:
    return same_length(*_EDGES)(*args) or same_length(2, 5, 6)(*args)


def _chosen(tails: Ints, heads: Ints, nodes: Ints, edges: Ints) -> tuple[set[int], Edges]:
    pairs = [(tail, head) for tail, head, is_in in zip(tails, heads, edges, strict=True) if is_in]
    return {node for node, is_in in enumerate(nodes, 1) if is_in}, pairs


def _successors(pairs: Edges) -> dict[int, list[int]]:
    successors = defaultdict(list)
    for tail, head in pairs:
        successors[tail].append(head)
    return successors


def _visit(successors: dict[int, list[int]], start: int, seen: set[int]) -> set[int]:
    seen.add(start)
    pending = [start]
    while pending:
        for node in successors[pending.pop()]:
            if node not in seen:
                seen.add(node)
                pending.append(node)
    return seen


@Kind("pyprop_reachable", *_GRAPH, BOOL, VAR_BOOLS, shape=_rooted_shape, unordered=(_EDGES,))
def reachable(tails: Ints, heads: Ints, nodes: Ints, edges: Ints, is_directed: int, roots: Ints) -> bool:
    """The root and the ends of the chosen edges are chosen, and these edges lead from it to every chosen node."""
    chosen, pairs = _chosen(tails, heads, nodes, edges)
    if not chosen or not all(map(chosen.issuperset, pairs)) or (roots and sum(roots) != 1):
        return False
    successors = _successors(pairs if is_directed else pairs + [(head, tail) for tail, head in pairs])
    root = roots.index(1) + 1 if roots else 0
    seen: set[int] = set()
    # If any node reaches all, then so does the last from which a search has to start anew.
    for node in () if roots else chosen:
        if node not in seen:
            root = node
            _visit(successors, node, seen)
    return _visit(successors, root, set()) == chosen


@Kind("pyprop_tree", *_GRAPH, BOOL, VAR_BOOLS, shape=_rooted_shape, unordered=(_EDGES,))
def tree(tails: Ints, heads: Ints, nodes: Ints, edges: Ints, is_directed: int, roots: Ints) -> bool:
    return sum(edges) == sum(nodes) - 1 and reachable(tails, heads, nodes, edges, is_directed, roots)


@Kind("pyprop_path", *_GRAPH, BOOL, VAR_BOOLS, VAR_BOOLS, shape=_path_shape, unordered=(_EDGES,))
def path(tails: Ints, heads: Ints, nodes: Ints, edges: Ints, is_directed: int, starts: Ints, ends: Ints) -> bool:
    """It visits no node twice, so one that ends where it starts has no edge."""
    if sum(ends) != 1 or not tree(tails, heads, nodes, edges, is_directed, starts):
        return False
    chosen, pairs = _chosen(tails, heads, nodes, edges)
    degrees = Counter([starts.index(1) + 1, ends.index(1) + 1, *[node for pair in pairs for node in pair]])
    return degrees == dict.fromkeys(chosen, 2)


@Kind("pyprop_dag", *_GRAPH, shape=same_length(*_EDGES), unordered=(_EDGES,))
def dag(tails: Ints, heads: Ints, nodes: Ints, edges: Ints) -> bool:
    """As in MiniZinc's library, a chosen edge needs its head to be chosen, but not its tail."""
    chosen, pairs = _chosen(tails, heads, nodes, edges)
    if not all(head in chosen and 1 <= tail <= len(nodes) for tail, head in pairs):
        return False
    successors, entering = _successors(pairs), Counter(head for _, head in pairs)
    ready = [node for node in successors if not entering[node]]
    while ready:
        for node in successors[ready.pop()]:
            entering[node] -= 1
            if not entering[node]:
                ready.append(node)
    return not any(entering.values())
