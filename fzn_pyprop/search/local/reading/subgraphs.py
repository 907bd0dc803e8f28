"""The violations of the constraints on subgraphs: sums for what each node shows, and a measure for the rest."""

from fzn_pyprop.model.problem import Term
from fzn_pyprop.search.local.network.graph import ABSOLUTE
from fzn_pyprop.search.local.network.subgraphs import Fragments, Unsorted
from fzn_pyprop.search.local.reading.expressions import Expressions
from fzn_pyprop.search.local.reading.functions import Array

Ints = tuple[int, ...]


def _arcs(
    e: Expressions, tails: Ints, heads: Ints, nodes: Array, edges: Array, needs_tails: bool
) -> tuple[list[tuple[int, int, int]], list[int]]:
    """The ends, from 0, and the place of each edge of the graph; and the violations of edges that lack an end."""
    arcs, found = [], []
    for place, (tail, head, edge) in enumerate(zip(tails, heads, e.nodes_of(edges), strict=True)):
        if 0 < tail <= len(nodes) and 0 < head <= len(nodes):
            arcs.append((tail - 1, head - 1, place))
            found += [e.excess(edge, e.node(nodes[end - 1])) for end in ((head, tail) if needs_tails else (head,))]
        else:
            found.append(edge)
    return arcs, found


def _distance(e: Expressions, terms: list[tuple[int, Term]], value: int) -> int:
    return e.graph.linear(ABSOLUTE, [(weight, e.node(term)) for weight, term in terms], -value)


def _one_mark(e: Expressions, nodes: Array, marks: Array) -> list[int]:
    strays = [e.excess(e.node(mark), e.node(node)) for mark, node in zip(marks, nodes, strict=True) if mark != 0]
    return [_distance(e, [(1, mark) for mark in marks], 1), *strays]


def dag(e: Expressions, tails: Ints, heads: Ints, nodes: Array, edges: Array) -> list[int]:
    arcs, found = _arcs(e, tails, heads, nodes, edges, False)
    operands = e.nodes_of(edges)
    return [*found, e.measured(Unsorted(e.graph, operands, len(nodes), arcs), operands, len(nodes))] if arcs else found


def reachable(
    e: Expressions, tails: Ints, heads: Ints, nodes: Array, edges: Array, is_directed: int, roots: Array
) -> list[int]:
    if not nodes:
        return [e.graph.constant(1)]
    arcs, found = _arcs(e, tails, heads, nodes, edges, True)
    arcs = [(tail, head, len(nodes) + len(roots) + place) for tail, head, place in arcs]
    arcs += [] if is_directed else [(head, tail, position) for tail, head, position in arcs]
    operands = e.nodes_of(nodes + roots + edges)
    found.append(e.measured(Fragments(e.graph, operands, len(nodes), arcs, bool(roots)), operands, len(nodes)))
    return found + _one_mark(e, nodes, roots) if roots else found


def tree(
    e: Expressions, tails: Ints, heads: Ints, nodes: Array, edges: Array, is_directed: int, roots: Array
) -> list[int]:
    size = _distance(e, [(1, node) for node in nodes] + [(-1, edge) for edge in edges], 1)
    return [size, *reachable(e, tails, heads, nodes, edges, is_directed, roots)]


def path(
    e: Expressions, tails: Ints, heads: Ints, nodes: Array, edges: Array, is_directed: int, starts: Array, ends: Array
) -> list[int]:
    degrees = [[(-2, node), (1, start), (1, end)] for node, start, end in zip(nodes, starts, ends, strict=True)]
    for end, edge in zip(tails + heads, edges + edges, strict=True):
        if 0 < end <= len(nodes):
            degrees[end - 1].append((1, edge))
    found = tree(e, tails, heads, nodes, edges, is_directed, starts)
    return found + _one_mark(e, nodes, ends) + [_distance(e, terms, 0) for terms in degrees]
