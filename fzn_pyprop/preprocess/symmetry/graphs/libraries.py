"""Automorphisms and certificates of plain coloured graphs: nauty for small ones, BLISS for large ones."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from fzn_pyprop.preprocess.symmetry.budget import Budget

Edges = Sequence[tuple[int, int]]

MOST_IN_PROCESS = 100
MOST_FOR_NAUTY = 1500
"""It works on the adjacency matrix, but is far quicker to import."""

_LEAST_SECONDS = 1.0
_SECONDS_PER_STEP = 3e-6


def automorphisms(colours: Sequence[int], edges: Edges, budget: Budget) -> tuple[list[dict[int, int]], float]:
    """Generators, each as the vertices that it moves, and the logarithm of the order."""
    budget.spend(5 * len(colours) + len(edges))
    if len(colours) <= MOST_FOR_NAUTY:
        import pynauty

        def search() -> Any:
            generators, mantissa, exponent, *_ = pynauty.autgrp(_for_nauty(colours, edges))
            return _sparse(generators), math.log(mantissa) + exponent * math.log(10)
    else:
        import igraph

        def search() -> Any:
            graph = igraph.Graph(len(colours), edges)
            generators = _sparse(graph.automorphism_group(sh="fsm", color=colours))
            return generators, math.log(graph.count_automorphisms(sh="fsm", color=colours))

    return _call(search, len(colours), _LEAST_SECONDS + budget.steps * _SECONDS_PER_STEP)


def certificate(colours: Sequence[int], edges: Edges) -> Hashable:
    """Among colourings of one graph that use each colour equally often, equal exactly for the isomorphic ones."""
    if len(colours) <= MOST_FOR_NAUTY:
        import pynauty

        def label() -> Any:
            return pynauty.canon_label(_for_nauty(colours, edges))
    else:
        import igraph

        def label() -> Any:
            graph = igraph.Graph(len(colours), edges)
            graph.vs["vertex"] = range(len(colours))
            return graph.permute_vertices(graph.canonical_permutation(sh="fsm", color=colours)).vs["vertex"]

    from hashlib import sha256

    vertices = _call(label, len(colours), math.inf)
    place = dict(zip(vertices, range(len(colours)), strict=True))
    renamed = sorted([(place[a], place[b]) if place[a] < place[b] else (place[b], place[a]) for a, b in edges])
    return sha256(repr(([colours[vertex] for vertex in vertices], renamed)).encode()).digest()


def _call(function: Callable[[], Any], vertex_count: int, seconds: float) -> Any:
    if vertex_count <= MOST_IN_PROCESS:
        return function()
    from fzn_pyprop.preprocess.symmetry.graphs.child import call_in_child

    return call_in_child(function, seconds)


def _for_nauty(colours: Sequence[int], edges: Edges) -> Any:
    import pynauty

    neighbours: dict[int, list[int]] = {}
    for first, second in edges:
        neighbours.setdefault(first, []).append(second)
    cells: dict[int, set[int]] = {colour: set() for colour in sorted(set(colours))}
    for vertex, colour in enumerate(colours):
        cells[colour].add(vertex)
    return pynauty.Graph(len(colours), adjacency_dict=neighbours, vertex_coloring=list(cells.values()))


def _sparse(generators: list[list[int]]) -> list[dict[int, int]]:
    return [{vertex: image for vertex, image in enumerate(images) if vertex != image} for images in generators]
