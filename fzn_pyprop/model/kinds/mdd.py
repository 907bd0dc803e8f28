"""Paths of a decision diagram, from node 1 to node 0."""

from itertools import pairwise

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import INTS, SETS, VAR_INT, VAR_INTS, Kind, same_length

Ints = tuple[int, ...]


def too_costly(length: int, costs: Ints) -> str | None:
    """The propagator adds up distances in 64 bits."""
    largest = max(map(abs, costs), default=0)
    return f"{length} steps at a cost of {largest} could pass 2^56" if length * largest > 1 << 56 else None


def _layered(
    xs: tuple[object, ...], levels: Ints, sources: Ints, labels: tuple[IntSet, ...], targets: Ints
) -> str | None:
    if fault := same_length(2, 3, 4)(xs, levels, sources, labels, targets):
        return fault
    if not levels or levels[0] != 1 or max(levels) > len(xs) or min(levels) < 1:
        return f"node 1 must be at level 1, and every node at one of the levels 1..{len(xs)}"
    level_of = (len(xs) + 1, *levels)
    for edge, (source, target) in enumerate(zip(sources, targets, strict=True), 1):
        if not (1 <= source <= len(levels) and 0 <= target <= len(levels)):
            return f"edge {edge} names a node that does not exist"
        if level_of[source] + 1 != level_of[target]:
            return f"edge {edge} does not lead to the next level"
    return None


def _diagram(
    xs: tuple[object, ...], levels: Ints, sources: Ints, labels: tuple[IntSet, ...], targets: Ints
) -> str | None:
    if fault := _layered(xs, levels, sources, labels, targets):
        return fault
    spans = sorted((source, *span) for source, label in zip(sources, labels, strict=True) for span in label.ranges)
    for (source, _, high), (other, low, _) in pairwise(spans):
        if source == other and low <= high:
            return f"two edges that leave node {source} share the value {low}"
    return None


def _weighted(
    xs: tuple[object, ...],
    levels: Ints,
    sources: Ints,
    labels: tuple[IntSet, ...],
    targets: Ints,
    costs: Ints,
    cost: object,
) -> str | None:
    if len(costs) != len(sources):
        return f"there are {len(costs)} costs for {len(sources)} edges"
    return _diagram(xs, levels, sources, labels, targets) or too_costly(len(xs), costs)


@Kind("pyprop_mdd", VAR_INTS, INTS, INTS, SETS, INTS, shape=_diagram)
def mdd(xs: Ints, levels: Ints, sources: Ints, labels: tuple[IntSet, ...], targets: Ints) -> bool:
    edges = zip(sources, labels, targets, strict=True)
    following = {source: target for source, label, target in edges if xs[levels[source - 1] - 1] in label}
    node = 1
    while node in following:
        node = following[node]
    return node == 0


@Kind("pyprop_mdd_nondet", VAR_INTS, INTS, INTS, SETS, INTS, shape=_layered)
def mdd_nondet(xs: Ints, levels: Ints, sources: Ints, labels: tuple[IntSet, ...], targets: Ints) -> bool:
    reached = {1}
    for edge in sorted(range(len(sources)), key=lambda edge: levels[sources[edge] - 1]):
        if sources[edge] in reached and xs[levels[sources[edge] - 1] - 1] in labels[edge]:
            reached.add(targets[edge])
    return 0 in reached


@Kind("pyprop_cost_mdd", VAR_INTS, INTS, INTS, SETS, INTS, INTS, VAR_INT, shape=_weighted)
def cost_mdd(
    xs: Ints, levels: Ints, sources: Ints, labels: tuple[IntSet, ...], targets: Ints, costs: Ints, cost: int
) -> bool:
    taken = {source: edge for edge, source in enumerate(sources) if xs[levels[source - 1] - 1] in labels[edge]}
    node = 1
    while node in taken:
        node, cost = targets[taken[node]], cost - costs[taken[node]]
    return node == 0 and cost == 0
