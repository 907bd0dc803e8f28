"""The sums over a subgraph that have a bound: which of them is like the cost, and its Lagrangian relaxation."""

from collections.abc import Callable
from functools import cache
from math import hypot
from typing import Any, NamedTuple

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Term, Var
from fzn_pyprop.propagators.graphs.post import Rooted
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context

WIDEST = 2**55
"""Of the heaviest weight times the size of the graph, and of what it is compared with."""
_FINENESS = 64
"""The steps of a multiplier up to that at which two sums weigh alike."""


class Weights(NamedTuple):
    """Of a subgraph's nodes and edges. Those that are chosen weigh no more than the total."""

    nodes: list[int]
    edges: list[int]
    total: Term

    def fit(self) -> bool:
        return max(map(abs, self.nodes + self.edges)) * (3 * len(self.nodes) + 2 * len(self.edges)) <= WIDEST


def _propagator(context: Context, rooted: Rooted, weights: Weights) -> Any:
    from fzn_pyprop.propagators.graphs.weight import WeightBound

    shape = rooted.candidates, rooted.sink, rooted.is_tree, context.parameters.work_for_dual_ascent
    edges, nodes = weights.edges * rooted.copies, weights.nodes
    if rooted.openings > 1:
        # Free arcs from the source would let every node be its own root. So each costs a fee, and one is paid back.
        fee = min(sum(map(abs, edges + nodes)), WIDEST // (len(nodes) + 2))
        edges, nodes = edges + [fee] * rooted.openings, [*nodes, -fee]
    return WeightBound(rooted.graph, edges, nodes, context.view(weights.total), *shape)


def post_bound(context: Context, rooted: Rooted, weights: Weights) -> None:
    if not context.failed:
        rooted.bounds.append((weights, _propagator(context, rooted, weights)))
        context.add(rooted.bounds[-1][1])


def _likest(context: Context, rooted: Rooted, cost: dict[Var, int]) -> int | None:
    """The place of the bound whose weights point most nearly the way of the cost's."""
    by_literal: dict[int, int] = {}
    for var, weight in cost.items():
        if context.ub(var) - context.lb(var) == 1:
            literal = context.at_least(var, context.ub(var))
            by_literal[literal], by_literal[literal ^ 1] = weight, -weight
    costs = [by_literal.get(literal, 0) for literal in rooted.nodes + rooted.edges]
    likenesses = [
        sum(map(int.__mul__, weights.nodes + weights.edges, costs)) / hypot(*weights.nodes, *weights.edges)
        for weights, _ in rooted.bounds
    ]
    return likenesses.index(max(likenesses)) if max(likenesses, default=0) > 0 else None


def guides(context: Context, cost: dict[Var, int]) -> list[Any]:
    """For each subgraph that bears on the cost, the WeightBound that tells best what is cheap."""
    places = [(rooted, _likest(context, rooted, cost)) for rooted in context.cache.subgraphs]
    return [rooted.bounds[place][1] for rooted, place in places if place is not None]


def post_lagrangian(context: Context, rooted: Rooted, cost: dict[Var, int]) -> None:
    """The cheapest subgraph may break another limit. Then a bound on a mixture of the two sums is better."""
    if (place := _likest(context, rooted, cost)) is None:
        return
    costs = mixed = rooted.bounds[place][0]
    for other, _ in rooted.bounds:
        if other is not costs and not context.failed and not _are_opposite(costs, other):
            mixed = _best_mixture(context, rooted, mixed, other)
    if mixed is not costs and not context.failed:
        post_bound(context, rooted, mixed)
        rooted.bounds[place] = costs, rooted.bounds.pop()[1]


def _are_opposite(one: Weights, other: Weights) -> bool:
    return all(a + b == 0 for a, b in zip(one.nodes + one.edges, other.nodes + other.edges, strict=True))


def _best_mixture(context: Context, rooted: Rooted, costs: Weights, uses: Weights) -> Weights:
    """`costs` itself, unless some multiple of the uses raises its bound."""
    sizes = [sum(map(abs, each.nodes + each.edges)) for each in (costs, uses)]
    scale = _FINENESS * max(1, sizes[1] // sizes[0])
    step = max(1, scale * sizes[0] // (_FINENESS * sizes[1]))

    def mixture(steps: int, total: Term = 0) -> Weights:
        nodes, edges = (
            [scale * a + steps * step * b for a, b in zip(*pair, strict=True)]
            for pair in ((costs.nodes, uses.nodes), (costs.edges, uses.edges))
        )
        return Weights(nodes, edges, total)

    @cache
    def bound(steps: int) -> int:
        context.store.work += 4 * (len(costs.nodes) + len(costs.edges))
        least: int | None = _propagator(context, rooted, mixture(steps)).least(context.store)
        return 0 if least is None else least - steps * step * context.ub(uses.total)

    most = 8 * _FINENESS
    ends = [max(-context.lb(each.total), context.ub(each.total)) for each in (costs, uses)]
    if not (mixture(0).fit() and mixture(most).fit()) or scale * ends[0] + most * step * ends[1] > WIDEST:
        return costs
    if bound(1) <= bound(0):
        return costs
    steps = _peak(bound, most)
    factors, totals = (scale, steps * step), (costs.total, uses.total)
    low, high = (sum(map(int.__mul__, factors, map(end, totals))) for end in (context.lb, context.ub))
    mixed = mixture(steps, context.new_var(IntSet.span(low, high)))
    post_linear(context, weighted_sum(context, (*factors, -1), (*totals, mixed.total)), "eq", 0)
    return mixed if any(mixed.nodes + mixed.edges) else costs


def _peak(concave: Callable[[int], int], most: int) -> int:
    """Near its greatest value in 1..most."""
    best = 1
    while 2 * best <= most and concave(2 * best) > concave(best):
        best *= 2
    for stride in (best // 2, best // 4, best // 8, best // 16):
        best = max(best, best - stride, min(best + stride, most), key=concave)
    return best
