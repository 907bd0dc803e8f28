"""Subgraphs as clauses on degrees, and propagators for what no single node shows.

A directed graph gets a source, with an arc to each node that is chosen if the node is the root; a path also a sink.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.graphs.cycles import Dag, Forest
from fzn_pyprop.propagators.graphs.digraph import Digraph
from fzn_pyprop.propagators.graphs.reachability import Dominators, Reachability
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context

_Arc = tuple[int, int, int]
"""Tail, head and literal."""
_NO_SINK = -1


class Rooted(NamedTuple):
    """What a sum over a subgraph needs to know of it."""

    graph: Digraph
    nodes: list[int]
    edges: list[int]
    """The literals of the graph's first nodes and edges, which are those of the constraint."""
    copies: int
    """How often these edges come in the graph, one list after the other."""
    openings: int
    """How many arcs from the source come next."""
    candidates: list[int]
    """The nodes that may serve as its root."""
    sink: int
    is_tree: bool
    bounds: list[tuple[Any, Any]]
    """The Weights of each sum that has a bound, and the WeightBound that is the best guide to them."""


def post_graph(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    if holds != TRUE:
        from fzn_pyprop.propagators.reified.post import post_children

        post_children(context, constraint, holds, fails)
    if holds != FALSE and not context.failed:
        _SHAPES[constraint.kind](_Subgraph(context, constraint, holds), *constraint.args[4:])


class _Subgraph:
    """Its literals are those of the constraint if the guard is true, and otherwise all false."""

    def __init__(self, context: Context, constraint: Constraint, guard: int) -> None:
        self._context, self._guard = context, guard
        tails, heads, nodes, edges = constraint.args[:4]
        self._nodes = self._literals(nodes)
        self._edges: list[_Arc] = []
        self._openings = 0
        for tail, head, literal in zip(tails, heads, self._literals(edges), strict=True):
            is_inside = 0 < tail <= len(nodes) and 0 < head <= len(nodes)
            if not is_inside or (tail == head and constraint.kind != "pyprop_reachable"):
                context.clause([literal ^ 1])
            elif literal != FALSE:
                context.clause([literal ^ 1, self._nodes[head - 1]])
                if tail != head:
                    if constraint.kind != "pyprop_dag":
                        context.clause([literal ^ 1, self._nodes[tail - 1]])
                    self._edges.append((tail - 1, head - 1, literal))

    def dag(self) -> None:
        context = self._context
        context.add(Dag(Digraph(self._nodes, self._edges, False), context.parameters.nearest_nodes_of_a_dag))

    def reachable(self, is_directed: int, roots: Sequence[Term]) -> None:
        self._offer_to_sums(*(self._direct(roots, False) if is_directed else self._connect(roots)), is_tree=False)

    def tree(self, is_directed: int, roots: Sequence[Term]) -> None:
        graph, candidates = self._direct(roots, True) if is_directed else self._connect(roots)
        if not is_directed:
            self._context.add(Forest(graph))
        self._count_edges()
        self._offer_to_sums(graph, candidates)

    def path(self, is_directed: int, starts: Sequence[Term], ends: Sequence[Term]) -> None:
        first, last = self._marks(starts), self._marks(ends)
        arcs = self._edges if is_directed else self._orient(first, last)
        source, sink = len(self._nodes), len(self._nodes) + 1
        arcs = arcs + self._open(first)
        arcs += [(node, sink, literal) for node, literal in enumerate(last) if literal != FALSE]
        nodes = [*self._nodes, self._guard, self._guard]
        graph = self._reach(nodes, arcs, source, True)
        self._reach(nodes, [(head, tail, literal) for tail, head, literal in arcs], sink, True)
        self._count_edges()
        self._offer_to_sums(graph, [source], sink, 1 if is_directed else 2)

    def _literals(self, terms: Sequence[Term]) -> list[int]:
        literals = list(map(self._context.literal, terms))
        return literals if self._guard == TRUE else [self._context.all_of([self._guard, each]) for each in literals]

    def _sum(self, weights: Sequence[int], literals: Sequence[int], relation: str, constant: int) -> None:
        context = self._context
        if not context.failed:
            post_linear(
                context, weighted_sum(context, weights, list(map(context.term_of, literals))), relation, constant
            )

    def _one_of(self, literals: list[int], condition: int, is_only: bool) -> None:
        """Each of them implies the condition already."""
        self._context.clause([condition ^ 1, *literals])
        if is_only and len(literals) > self._context.parameters.most_paired_arcs:
            self._sum([1] * len(literals), literals, "le", 1)
        elif is_only:
            for place, literal in enumerate(literals):
                for other in literals[:place]:
                    self._context.clause([literal ^ 1, other ^ 1])

    def _marks(self, terms: Sequence[Term]) -> list[int]:
        """For each node, whether it is the marked one. Without terms, the search picks it."""
        context = self._context
        marks = self._literals(terms) if terms else [context.new_literal() for _ in self._nodes]
        for mark, node in zip(marks, self._nodes, strict=True):
            if mark != FALSE:
                context.clause([mark ^ 1, node])
        self._one_of([mark for mark in marks if mark != FALSE], self._guard, True)
        return marks

    def _open(self, marks: list[int]) -> list[_Arc]:
        """The arcs from the source."""
        arcs = [(len(self._nodes), node, literal) for node, literal in enumerate(marks) if literal != FALSE]
        self._openings = len(arcs)
        return arcs

    def _incident(self) -> list[list[int]]:
        incident: list[list[int]] = [[] for _ in self._nodes]
        for tail, head, literal in self._edges:
            incident[tail].append(literal)
            incident[head].append(literal)
        return incident

    def _count_edges(self) -> None:
        """It follows from the rest, but only this tells a bound on one number from a bound on the other."""
        edges = [literal for _, _, literal in self._edges]
        self._sum([1] * (len(edges) + 1) + [-1] * len(self._nodes), [*edges, self._guard, *self._nodes], "eq", 0)

    def _add_reachability(self, graph: Digraph, candidates: list[int], is_arborescence: bool) -> None:
        reachability = Reachability(graph, candidates)
        self._context.add(reachability)
        self._context.add(Dominators(reachability, is_arborescence, self._context.parameters.work_for_dominators))

    def _connect(self, roots: Sequence[Term]) -> tuple[Digraph, list[int]]:
        """Whatever the edges' directions. Any chosen node serves as the root."""
        context = self._context
        if roots:
            self._marks(roots)
        context.clause([self._guard ^ 1, *self._nodes])
        certain = [node for node, literal in enumerate(self._nodes) if context.lb(context.term_of(literal))]
        for node, literals in enumerate(self._incident() if certain else ()):
            if node != certain[0] or len(certain) > 1:
                self._one_of(literals, self._nodes[node], False)
        graph, candidates = Digraph(self._nodes, self._edges, True), certain or list(range(len(self._nodes)))
        self._add_reachability(graph, candidates, False)
        return graph, candidates

    def _direct(self, roots: Sequence[Term], is_arborescence: bool) -> tuple[Digraph, list[int]]:
        source = len(self._nodes)
        openings = self._open(self._marks(roots))
        if len(openings) > 1:
            # While any node can be the root, all are reached.
            self._connect(())
        return self._reach([*self._nodes, self._guard], self._edges + openings, source, is_arborescence), [source]

    def _reach(self, nodes: list[int], arcs: list[_Arc], root: int, is_arborescence: bool) -> Digraph:
        entering: list[list[int]] = [[] for _ in nodes]
        for _, head, literal in arcs:
            entering[head].append(literal)
        for node, literals in enumerate(entering[: len(self._nodes)]):
            self._one_of(literals, nodes[node], is_arborescence)
        graph = Digraph(nodes, arcs, False)
        self._add_reachability(graph, [root], is_arborescence)
        return graph

    def _orient(self, first: list[int], last: list[int]) -> list[_Arc]:
        """An arc for each way along each edge of a path."""
        context = self._context
        forward, backward = [], []
        for tail, head, literal in self._edges:
            there, back = context.new_literal(), context.new_literal()
            context.clause([there ^ 1, literal])
            context.clause([back ^ 1, literal])
            self._one_of([there, back], literal, True)
            forward.append((tail, head, there))
            backward.append((head, tail, back))
        for literals, *others in zip(self._incident(), first, last, self._nodes, strict=True):
            self._sum([1] * (len(literals) + 2) + [-2], literals + others, "eq", 0)
        return forward + backward

    def _offer_to_sums(
        self, graph: Digraph, candidates: list[int], sink: int = _NO_SINK, copies: int = 1, is_tree: bool = True
    ) -> None:
        if self._guard == TRUE:
            edges = [literal for _, _, literal in self._edges]
            self._context.cache.subgraphs.append(
                Rooted(graph, self._nodes, edges, copies, self._openings, candidates, sink, is_tree, [])
            )


_SHAPES: dict[str, Callable[..., None]] = {
    "pyprop_dag": _Subgraph.dag,
    "pyprop_reachable": _Subgraph.reachable,
    "pyprop_tree": _Subgraph.tree,
    "pyprop_path": _Subgraph.path,
}
