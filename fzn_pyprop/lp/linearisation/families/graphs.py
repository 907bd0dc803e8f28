"""Subgraphs: degrees in a tree that is directed away from its root, flows along it, and a DAG's short cycles."""

from collections.abc import Iterator, Sequence

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.model.problem import Constraint, Term

_Arc = tuple[int, int, int]
"""Tail, head and literal."""


def relax_subgraph(builder: Builder, constraint: Constraint) -> None:
    if len(constraint.args[0]) > builder.parameters.most_relaxed_edges:
        return
    nodes, edges = _subgraph(builder, constraint)
    if constraint.kind in ("pyprop_tree", "pyprop_path"):
        _relax_size(builder, constraint)
    if constraint.kind == "pyprop_dag":
        _relax_dag(builder, len(nodes), edges)
    elif constraint.kind == "pyprop_path":
        _relax_path(builder, nodes, edges, *constraint.args[4:])
    else:
        is_directed, roots = constraint.args[4:]
        _relax_rooted(builder, nodes, edges, is_directed, roots, constraint.kind == "pyprop_tree")


def _relax_path(
    builder: Builder,
    nodes: list[int],
    edges: list[_Arc],
    is_directed: int,
    starts: Sequence[Term],
    ends: Sequence[Term],
) -> None:
    first, last = _marks(builder, starts, nodes), _marks(builder, ends, nodes)
    if (arcs := edges if is_directed else _orient(builder, edges, True)) is not None:
        _relax_degrees(builder, nodes, arcs, first, True)
        _relax_degrees(builder, nodes, [(head, tail, literal) for tail, head, literal in arcs], last, True)
        _relax_returns(builder, nodes, arcs)
        # The degrees are a flow to the end already.
        on_the_way = [FALSE if end == TRUE else node for node, end in zip(nodes, last, strict=True)]
        _relax_flows(builder, on_the_way, arcs, first)


def _relax_dag(builder: Builder, node_count: int, arcs: list[_Arc]) -> None:
    for cycle in _short_cycles(builder, node_count, arcs):
        if not builder.afford(0, len(cycle)):
            break
        builder.clause([literal ^ 1 for literal in cycle])


def _subgraph(builder: Builder, constraint: Constraint) -> tuple[list[int], list[_Arc]]:
    """The nodes' literals, and the edges that could join two nodes."""
    tails, heads, node_terms, edge_terms = constraint.args[:4]
    nodes, edges = list(map(builder.terms.literal, node_terms)), []
    for tail, head, literal in zip(tails, heads, map(builder.terms.literal, edge_terms), strict=True):
        is_inside = 0 < tail <= len(nodes) and 0 < head <= len(nodes)
        if not is_inside or (tail == head and constraint.kind != "pyprop_reachable"):
            builder.clause([literal ^ 1])
        elif literal != FALSE:
            for end in {head} if constraint.kind == "pyprop_dag" else {tail, head}:
                builder.clause([literal ^ 1, nodes[end - 1]])
            if tail != head:
                edges.append((tail - 1, head - 1, literal))
    builder.draft.work += 100 * len(tails)
    return nodes, edges


def _relax_size(builder: Builder, constraint: Constraint) -> None:
    nodes, edges = constraint.args[2:4]
    for weight, terms in (1, nodes), (-1, edges):
        for term in terms:
            builder.add(weight, term)
    builder.close(1, 1)


def _marks(builder: Builder, terms: Sequence[Term], nodes: list[int]) -> list[int]:
    marks = list(map(builder.terms.literal, terms))
    builder.add_literals(marks)
    builder.close(1, 1)
    for mark, node in zip(marks, nodes, strict=True):
        if mark != FALSE:
            builder.clause([mark ^ 1, node])
    return marks


def _relax_rooted(
    builder: Builder, nodes: list[int], edges: list[_Arc], is_directed: int, roots: Sequence[Term], is_tree: bool
) -> None:
    marks = _marks(builder, roots, nodes) if roots else []
    if not is_directed and TRUE in nodes:
        marks = [FALSE] * len(nodes)
        marks[nodes.index(TRUE)] = TRUE
    elif not marks and nodes and builder.afford(len(nodes), len(nodes)):
        marks = builder.new_choice(len(nodes))
    if not marks or (arcs := edges if is_directed else _orient(builder, edges, is_tree)) is None:
        return
    is_arborescence = is_tree or not is_directed
    _relax_degrees(builder, nodes, arcs, marks, is_arborescence)
    if is_arborescence:
        _relax_returns(builder, nodes, arcs)
    _relax_flows(builder, nodes, arcs, marks)


def _orient(builder: Builder, edges: list[_Arc], is_each_used: bool) -> list[_Arc] | None:
    """The arcs of a spanning tree of the subgraph, if they can be afforded."""
    if not builder.afford(2 * len(edges), 3 * len(edges)):
        return None
    arcs = []
    for tail, head, literal in edges:
        there, back = builder.new_column(0, 1), builder.new_column(0, 1)
        builder.add_literals([there, back, literal], [1, 1, -1])
        builder.close(0 if is_each_used else None, 0)
        arcs += [(tail, head, there), (head, tail, back)]
    return arcs


def _relax_degrees(builder: Builder, nodes: list[int], arcs: list[_Arc], roots: list[int], is_exact: bool) -> None:
    entering = [[root] for root in roots]
    for _, head, literal in arcs:
        entering[head].append(literal)
    for node, literals in zip(nodes, entering, strict=True):
        builder.add_literals(literals)
        builder.add_literal(-1, node)
        builder.close(0, 0 if is_exact else None)


def _relax_returns(builder: Builder, nodes: list[int], arcs: list[_Arc]) -> None:
    """A tree has at most one of the arcs between two nodes."""
    between: dict[tuple[int, int], list[int]] = {}
    for tail, head, literal in arcs:
        between.setdefault((min(tail, head), max(tail, head)), []).append(literal)
    for ends, literals in between.items():
        for end in ends if len(literals) > 1 else ():
            builder.add_literals(literals)
            builder.add_literal(-1, nodes[end])
            builder.close(None, 0)


def _relax_flows(builder: Builder, nodes: list[int], arcs: list[_Arc], roots: list[int]) -> None:
    """A unit from the root to each node that is certain, which is as strong as all the cuts between them."""
    terminals = [node for node, literal in enumerate(nodes) if literal == TRUE and roots[node] != TRUE]
    source = len(nodes)
    arcs = arcs + [(source, node, literal) for node, literal in enumerate(roots) if literal != FALSE]
    size = len(terminals) * len(arcs)
    if size > builder.parameters.most_flow_columns or not builder.afford(size, 4 * size):
        return
    for terminal in terminals:
        balances: list[list[tuple[int, int]]] = [[] for _ in range(source + 1)]
        for tail, head, literal in arcs:
            if tail != terminal:
                flow = builder.new_column(0, 1)
                builder.add_literals([flow, literal], [1, -1])
                builder.close(None, 0)
                balances[head].append((1, flow))
                balances[tail].append((-1, flow))
        for node, terms in enumerate(balances[:source]):
            for weight, flow in terms:
                builder.add_literal(weight, flow)
            builder.close(int(node == terminal), int(node == terminal))


def _short_cycles(builder: Builder, node_count: int, arcs: list[_Arc]) -> Iterator[tuple[int, ...]]:
    """Their literals, the shortest first. Each is found from its least node, until too many paths have been tried."""
    leaving: list[list[_Arc]] = [[] for _ in range(node_count)]
    for arc in arcs:
        leaving[arc[0]].append(arc)
    paths: list[tuple[tuple[int, ...], tuple[int, ...]]] = [((node,), ()) for node in range(node_count)]
    steps = builder.parameters.most_steps_for_cycles
    while paths:
        shorter, paths = paths, []
        for visited, literals in shorter:
            steps -= len(leaving[visited[-1]])
            builder.draft.work += 15 * len(leaving[visited[-1]])
            if steps < 0:
                return
            for _, head, literal in leaving[visited[-1]]:
                if head == visited[0]:
                    yield (*literals, literal)
                elif head > visited[0] and head not in visited:
                    paths.append(((*visited, head), (*literals, literal)))
