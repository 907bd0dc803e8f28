"""Certificates of plain coloured graphs, and the automorphisms of hard ones, by igraph's BLISS."""

import marshal
import math
import sys
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from typing import Any

from fzn_pyprop.errors import RunError
from fzn_pyprop.preprocess.symmetry.budget import Budget, OverBudget

Edges = Sequence[tuple[int, int]]

MOST_IN_PROCESS = 128

_LEAST_SECONDS = 0.5
_SECONDS_PER_STEP = 1e-6


def automorphisms(colours: Sequence[int], edges: Edges, budget: Budget) -> tuple[list[dict[int, int]], int]:
    """Generators, each as the vertices that it moves, and the order."""
    # The search may be as deep as a matrix of the largest colour is wide.
    depth = math.sqrt(max(Counter(colours).values()))
    budget.spend((len(colours) + len(edges)) * (1 + depth / 10))
    try:
        return _BLISS.call(_group, colours, edges, _LEAST_SECONDS + budget.steps * _SECONDS_PER_STEP)
    except OverBudget:
        budget.spend(budget.steps if budget.steps < math.inf else 0)
        raise


def certificate(colours: Sequence[int], edges: Edges) -> Hashable:
    """Equal exactly for isomorphic graphs. BLISS numbers the vertices in the order of their colours."""
    try:
        label = _BLISS.call(_label, colours, edges, math.inf)
    except OverBudget:
        raise failure_in_comparing() from None
    return tuple(sorted(Counter(colours).items())), label


def failure_in_comparing() -> RunError:
    """The search that asks rests on the group by now, so only a new search can do without it."""
    return RunError("the graph library crashed or ran out of memory while comparing solutions")


def _group(colours: Sequence[int], edges: Edges) -> tuple[list[dict[int, int]], int]:
    graph = _igraph_type()(len(colours), edges)
    generators = _sparse(graph.automorphism_group(sh="fsm", color=colours))
    return generators, graph.count_automorphisms(sh="fsm", color=colours)


def _label(colours: Sequence[int], edges: Edges) -> bytes:
    from hashlib import sha256

    graph = _igraph_type()(len(colours), edges)
    # Versions of igraph differ in the direction of the permutation, so let igraph apply it.
    graph = graph.permute_vertices(graph.canonical_permutation(sh="fsm", color=colours))
    neighbours = list(map(sorted, map(graph.neighbors, range(len(colours)))))
    # Later formats of marshal depend on which equal objects are shared.
    return sha256(marshal.dumps(neighbours, 2)).digest()


class _Library:
    """Its first call runs in a child process, since a build for another processor crashes on any graph."""

    def __init__(self) -> None:
        self._has_answered = False
        self._is_broken = False

    def call(
        self, function: Callable[[Sequence[int], Edges], Any], colours: Sequence[int], edges: Edges, seconds: float
    ) -> Any:
        if self._has_answered and len(colours) <= MOST_IN_PROCESS:
            return function(colours, edges)
        if self._is_broken:
            raise OverBudget
        from fzn_pyprop.preprocess.symmetry.graphs.child import Crashed, call_in_child

        try:
            _igraph_type()  # Once here, and not in each forked child.
            answer = call_in_child(partial(function, colours, edges), seconds)
        except (Crashed, ImportError):
            self._is_broken = not self._has_answered
            raise OverBudget from None
        self._has_answered = True
        return answer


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


_BLISS = _Library()


def _sparse(generators: list[list[int]]) -> list[dict[int, int]]:
    return [{vertex: image for vertex, image in enumerate(images) if vertex != image} for images in generators]
