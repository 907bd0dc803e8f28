"""Automata and decision diagrams: how far a word is from being accepted, and what its path costs."""

from fzn_pyprop.model.layers import Arc, Layers, layers_of
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.search.local.network.measures import Word
from fzn_pyprop.search.local.reading.expressions import Expressions

_MOST_STATES = 1 << 22
_MOST_TRANSITIONS = 1 << 20


def path_violations(kind: str, e: Expressions, *args: object) -> list[int]:
    return _word(e, layers_of(Constraint(kind, args)))


def path_cost(kind: str, e: Expressions, *args: object) -> tuple[int, list[int]]:
    """Each step looks up its cost and the next node. Where there is no arc, the word's violation says so."""
    layers = layers_of(Constraint(kind, args))
    node, costs, size = e.graph.constant(layers.start), [], 0
    for x, arcs, width in zip(e.nodes_of(layers.xs), layers.arcs, layers.widths, strict=False):
        low, high = e.bounds([x])
        low, high = max(low, min(arcs, default=(0,))[0]), min(high, max([arc[1] for arc in arcs], default=0))
        span, key = max(high - low + 1, 1), ("steps", id(arcs), low, high)
        if key not in e.cache:
            if (size := size + width * span) > _MOST_TRANSITIONS:
                raise OverflowError
            e.cache[key] = arcs, *_look_ups(arcs, max(width, 1), low, span)
            e.graph.work += 15 * width * span
        _, targets, prices = e.cache[key]
        costs.append(e.element([(span, node), (1, x)], -low, prices))
        node = e.element([(span, node), (1, x)], -low, targets)
    return e.total(costs), _word(e, layers)


def _look_ups(arcs: list[Arc], width: int, first: int, span: int) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    targets, costs = [0] * (width * span), [0] * (width * span)
    for low, high, source, target, cost in arcs:
        for offset in range(max(low - first, 0), min(high - first + 1, span)):
            targets[source * span + offset], costs[source * span + offset] = target, cost
    return tuple(targets), tuple(costs)


def _word(e: Expressions, layers: Layers) -> list[int]:
    if not layers.xs:
        return [e.graph.constant(layers.start not in layers.accepting)]
    width = max(layers.widths)
    if len(layers.xs) * width > _MOST_STATES:
        raise OverflowError
    for arcs in layers.arcs:
        if ("arcs", id(arcs)) not in e.cache:
            e.cache["arcs", id(arcs)] = arcs, [arc[:4] for arc in arcs]
            e.graph.work += 40 * len(arcs)
    nodes, without_costs = e.nodes_of(layers.xs), [e.cache["arcs", id(arcs)][1] for arcs in layers.arcs]
    word = Word(e.graph, nodes, width, without_costs, layers.start, layers.accepting)
    return [e.measured(word, nodes, len(nodes) + 1)]
