"""Constraints on subgraphs, written so that the automorphisms of the given graph show."""

from collections import Counter
from collections.abc import Hashable
from typing import Protocol

from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.preprocess.symmetry.graphs.graph import Graph, Link


class _Builder(Protocol):
    """The variable graph."""

    graph: Graph

    def is_repeated(self, key: Hashable) -> bool: ...

    def truth(self, term: Term, holds: bool = True) -> int: ...

    def control(self, constraint: Constraint, holds: bool = True) -> tuple[Link, ...]: ...


def write_subgraph(built: _Builder, constraint: Constraint) -> None:
    graph, labels, kind = built.graph, built.graph.labels, constraint.kind
    tails, heads, nodes, edges, *rest = constraint.args
    graph.budget.spend(3 + len(nodes) + len(edges))
    is_directed = bool(rest.pop(0)) if rest else True
    chosen, marks = tuple(map(built.truth, nodes)), tuple([tuple(map(built.truth, terms)) for terms in rest if terms])
    rows = Counter(zip(tails, heads, map(built.truth, edges), strict=True))
    links = built.control(constraint)
    if built.is_repeated((kind, is_directed, chosen, marks, frozenset(rows.items()), links)):
        return
    whole = graph.vertex((kind, is_directed))
    part, provided = (whole, labels["part"]), labels["provided"]
    graph.node("subgraph", [part, *links])
    places = {node: graph.vertex("place") for node in range(1, len(nodes) + 1)}
    for place, truth in zip(places.values(), chosen, strict=True):
        graph.node("node", [part, (place, labels["at"]), (truth, provided)])
    # An undirected path may be walked from either end.
    for number, truths in enumerate(marks):
        role = graph.vertex(("role", number if is_directed else 0))
        graph.node("role of", [part, (role, labels["role"])])
        for place, truth in zip(places.values(), truths, strict=True):
            if truth != built.truth(0):
                graph.node("mark", [(role, labels["role"]), (place, labels["at"]), (truth, provided)])
    roles = (labels["from"], labels["to"]) if is_directed else (labels["at"], labels["at"])
    alike: Counter[frozenset[Link]] = Counter()
    for (tail, head, truth), count in rows.items():
        ends = zip((places[tail], places[head]), roles, strict=True) if tail in places and head in places else [part]
        alike[frozenset([*ends, (truth, provided)])] += count
    for own, count in alike.items():
        graph.node(("edge", count), sorted(own))
