"""One view of automata and decision diagrams: for each variable, the arcs between two layers of nodes."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term

Arc = tuple[int, int, int, int, int]
"""The least and the greatest value that it reads, its source, its target, and its cost."""

NONDETERMINISTIC = ("pyprop_regular_nfa", "pyprop_mdd_nondet")


class Layers:
    """Some path from `start` to an accepting node reads `xs`. Each layer numbers its nodes from 0."""

    def __init__(
        self,
        xs: Sequence[Term],
        arcs: list[list[Arc]],
        widths: list[int],
        start: int,
        accepting: list[int],
        cost: Term | None = None,
    ) -> None:
        self.xs = xs
        self.arcs = arcs
        """For each variable. An automaton has the very same list for all."""
        self.widths = widths
        """How many nodes there are before each variable, and after the last."""
        self.start = start
        self.accepting = accepting
        self.cost = cost
        """That of the path, which is then the only one."""


def layers_of(constraint: Constraint) -> Layers:
    return _of_diagram(*constraint.args) if "mdd" in constraint.kind else _of_automaton(*constraint.args)


def _of_automaton(
    xs: Sequence[Term],
    state_count: int,
    alphabet: IntSet,
    transitions: tuple[Any, ...],
    start: int,
    accepting: IntSet,
    costs: tuple[int, ...] = (),
    cost: Term | None = None,
) -> Layers:
    arcs, widths = [_transition_arcs(alphabet, transitions, costs)] * len(xs), [state_count] * (len(xs) + 1)
    return Layers(xs, arcs, widths, start - 1, [state - 1 for state in accepting], cost)


@lru_cache(maxsize=16)
def _transition_arcs(alphabet: IntSet, transitions: tuple[Any, ...], costs: tuple[int, ...]) -> list[Arc]:
    """Many words share one automaton."""
    arcs: list[Arc] = []
    values = list(alphabet)
    for place, targets in enumerate(transitions):
        source, value, cost = place // len(values), values[place % len(values)], costs[place] if costs else 0
        for target in targets if isinstance(targets, IntSet) else (targets,):
            if arcs and arcs[-1][1:] == (value - 1, source, target - 1, cost):
                arcs[-1] = arcs[-1][0], value, source, target - 1, cost
            elif target:
                arcs.append((value, value, source, target - 1, cost))
    return arcs


def _of_diagram(
    xs: Sequence[Term],
    levels: Sequence[int],
    sources: Sequence[int],
    labels: Sequence[IntSet],
    targets: Sequence[int],
    costs: Sequence[int] = (),
    cost: Term | None = None,
) -> Layers:
    widths, numbers = [0] * len(xs) + [1], [0]
    for level in levels:
        numbers.append(widths[level - 1])
        widths[level - 1] += 1
    arcs: list[list[Arc]] = [[] for _ in xs]
    for source, label, target, price in zip(sources, labels, targets, costs or [0] * len(sources), strict=True):
        arcs[levels[source - 1] - 1] += [(*span, numbers[source], numbers[target], price) for span in label.ranges]
    return Layers(xs, arcs, widths, 0, [0], cost)
