"""Reify a table, an automaton or a diagram as a larger diagram, whose last variable says if the rest are accepted.

Every value that has no edge leads to a chain of rejecting nodes. So the plain propagator filters for the constraint
and for its negation alike, and settles the control as soon as either has no path left.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.reified.lookup_children import distinct_rows
from fzn_pyprop.propagators.reified.post import post_children
from fzn_pyprop.propagators.table.post import post_mdd

Edges = Iterable[tuple[IntSet, Hashable]]
"""The labels, which share no value, and the states that they lead to. The state None rejects."""


def _post_paths(
    context: Context,
    xs: Sequence[Term],
    start: Hashable,
    edges: Callable[[int, Any], Edges],
    accepts: Callable[[Any], bool],
    holds: int,
    fails: int,
) -> None:
    """`edges` takes a place in `xs` and a state."""
    levels: list[int] = []
    arcs: list[tuple[int, IntSet, int]] = []
    layer: dict[Hashable, int] = {start: 1}
    for place, x in enumerate(xs):
        domain = context.domain(x)
        levels += [place + 1] * len(layer)
        following: dict[Hashable, int] = {}
        for state, node in layer.items():
            leaving = [] if state is None else [(label & domain, target) for label, target in edges(place, state)]
            leaving.append((domain - IntSet.of_ranges([span for label, _ in leaving for span in label.ranges]), None))
            for label, target in leaving:
                if label:
                    arcs.append((node, label, following.setdefault(target, len(levels) + len(following) + 1)))
        layer = following
    levels += [len(xs) + 1] * len(layer)
    arcs += [(node, IntSet.of([int(state is not None and accepts(state))]), 0) for state, node in layer.items()]
    accepted = holds if fails == holds ^ 1 else context.new_literal()
    context.clause([holds ^ 1, accepted])
    context.clause([fails ^ 1, accepted ^ 1])
    variables = (*xs, context.term_of(accepted))
    post_mdd(context, Constraint("pyprop_mdd", (variables, levels, *zip(*arcs, strict=True))))


def _labelled(pairs: Iterable[tuple[int, Hashable]]) -> Edges:
    values: dict[Hashable, list[int]] = {}
    for value, target in pairs:
        values.setdefault(target, []).append(value)
    return [(IntSet.of(label), target) for target, label in values.items()]


def post_regular(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    xs, state_count, alphabet, transitions, start, accepting = constraint.args
    width = alphabet.size
    leaving = [
        _labelled(zip(alphabet, [target or None for target in transitions[at : at + width]], strict=True))
        for at in range(0, state_count * width, width)
    ]
    _post_paths(context, xs, start, lambda _, state: leaving[state - 1], accepting.__contains__, holds, fails)


def post_diagram(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    xs, levels, sources, labels, targets = constraint.args
    leaving: list[list[tuple[IntSet, int]]] = [[] for _ in levels]
    for source, label, target in zip(sources, labels, targets, strict=True):
        leaving[source - 1].append((label, target))
    _post_paths(context, xs, 1, lambda _, node: leaving[node - 1], lambda _: True, holds, fails)


def post_table(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """Only a table too large for its children becomes a diagram. A state is the set of the ends of rows still open."""
    xs, cells = constraint.args
    if distinct_rows(context, len(xs), cells) is not None:
        post_children(context, constraint, holds, fails)
        return

    def edges(_: int, ends: frozenset[tuple[int, ...]]) -> Edges:
        rests: dict[int, list[tuple[int, ...]]] = {}
        for end in ends:
            rests.setdefault(end[0], []).append(end[1:])
        return _labelled((value, frozenset(rests[value])) for value in sorted(rests))

    _post_paths(context, xs, frozenset(zip(*[iter(cells)] * len(xs), strict=True)), edges, bool, holds, fails)
