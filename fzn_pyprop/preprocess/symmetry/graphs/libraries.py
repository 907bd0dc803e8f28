"""Automorphisms and certificates of plain coloured graphs: nauty for small ones, BLISS for large ones."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import Any

from fzn_pyprop.preprocess.symmetry.budget import Budget, OverBudget

Edges = Sequence[tuple[int, int]]

MOST_IN_PROCESS = 128
MOST_FOR_NAUTY = 300
"""It works on the adjacency matrix."""

_LEAST_SECONDS = 0.5
_SECONDS_PER_STEP = 1e-6


def automorphisms(colours: Sequence[int], edges: Edges, budget: Budget) -> tuple[list[dict[int, int]], float]:
    """Generators, each as the vertices that it moves, and the logarithm of the order."""
    # The search may be as deep as a matrix of the largest colour is wide.
    depth = math.sqrt(max(Counter(colours).values()))
    budget.spend((len(colours) + len(edges)) * (1 + depth / 10))
    if len(colours) <= MOST_FOR_NAUTY:
        import pynauty

        def search() -> Any:
            generators, mantissa, exponent, *_ = pynauty.autgrp(_for_nauty(colours, edges))
            return _sparse(generators), math.log(mantissa) + exponent * math.log(10)
    else:
        graph_type = _igraph_type()

        def search() -> Any:
            graph = graph_type(len(colours), edges)
            generators = _sparse(graph.automorphism_group(sh="fsm", color=colours))
            return generators, math.log(graph.count_automorphisms(sh="fsm", color=colours))

    try:
        return _call(search, len(colours), _LEAST_SECONDS + budget.steps * _SECONDS_PER_STEP)
    except OverBudget:
        budget.steps = 0
        raise


def certificate(colours: Sequence[int], edges: Edges) -> Hashable:
    """Equal exactly for isomorphic graphs. Both libraries number the vertices in the order of their colours."""
    if len(colours) <= MOST_FOR_NAUTY:
        import pynauty

        def label() -> Any:
            return pynauty.certificate(_for_nauty(colours, edges))
    else:
        graph_type = _igraph_type()

        def label() -> Any:
            graph = graph_type(len(colours), edges)
            # Versions of igraph differ in the direction of the permutation, so let igraph apply it.
            graph = graph.permute_vertices(graph.canonical_permutation(sh="fsm", color=colours))
            return repr(sorted(map(sorted, graph.get_edgelist()))).encode()

    from hashlib import sha256

    return tuple(sorted(Counter(colours).items())), sha256(_call(label, len(colours), math.inf)).digest()


@cache
def _igraph_type() -> Any:
    """The compiled base class. The package around it takes ten times as long to import, and then imports numpy."""
    from importlib.machinery import PathFinder
    from importlib.util import find_spec, module_from_spec

    package = None if "igraph" in sys.modules else find_spec("igraph")
    core = package and PathFinder.find_spec("igraph._igraph", package.submodule_search_locations)
    if core and core.loader:
        module = module_from_spec(core)
        core.loader.exec_module(module)
        return module.GraphBase
    import igraph

    return igraph.GraphBase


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
