"""A `regular` constraint with its minimal automaton, and read backwards too where that could show a symmetry."""

from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.preprocess.symmetry.budget import Budget, OverBudget

_MOST_STATES = 128
_MOST_TRANSITIONS = 2048
"""Reversing an automaton takes up to the product of these."""
_MOST_STEPS = 200_000
_SHARE_OF_BUDGET = 0.25


class _Automaton(NamedTuple):
    """The arguments of `regular` that follow the word."""

    state_count: int
    alphabet: IntSet
    transitions: tuple[int, ...]
    start: int
    accepting: IntSet

    def outline(self) -> Hashable:
        """What renaming states and symbols leaves alone."""
        return self.state_count, self.alphabet.size, self.transitions.count(0), self.accepting.size


def with_reversed_automata(constraints: list[Constraint], budget: Budget) -> list[Constraint]:
    """All as they are if that is too dear: treating only some could tell a constraint from its image."""
    with suppress(OverBudget), budget.at_most(min(_MOST_STEPS, _SHARE_OF_BUDGET * budget.steps)):
        return _rewritten(constraints, budget)
    return constraints


def _rewritten(constraints: list[Constraint], budget: Budget) -> list[Constraint]:
    """The reversed word is added only if its automaton looks like one of the model's, of which it may be the image."""
    given = {
        each: _Automaton(*each.args[1:])
        for each in constraints
        if each.kind == "pyprop_regular" and each.args[1] <= _MOST_STATES and len(each.args[3]) <= _MOST_TRANSITIONS
    }
    most_states = max([automaton.state_count for automaton in given.values()], default=0)
    known: dict[_Automaton, tuple[_Automaton, _Automaton] | None] = {}
    readings = {}
    for each, automaton in given.items():
        budget.spend(2 + len(automaton.transitions) / 25)
        if automaton not in known:
            backward = _reversal(automaton, most_states, budget)
            forward = backward and _reversal(backward, most_states, budget)
            known[automaton] = (forward, backward) if forward and backward else None
        if pair := known[automaton]:
            readings[each] = pair
    outlines = {(len(each.args[0]), forward.outline()) for each, (forward, _) in readings.items()}
    result = []
    for each in constraints:
        if each not in readings:
            result.append(each)
            continue
        word, (forward, backward) = each.args[0], readings[each]
        result.append(each.rewritten(each.kind, (word, *forward), each.control, each.half))
        if (len(word), backward.outline()) in outlines:
            result.append(each.rewritten(each.kind, (word[::-1], *backward), each.control, each.half))
    return result


def _reversal(automaton: _Automaton, most_states: int, budget: Budget) -> _Automaton | None:
    """The automaton of the reversed words; None if it has too many states.

    Its states are sets of reachable states, which makes it minimal (Brzozowski). They are numbered as they are met, so
    equal languages get equal tables.
    """
    _, alphabet, transitions, start, accepting = automaton
    width = alphabet.size
    budget.spend(len(transitions) / 4)
    sources: list[dict[int, list[int]]] = [{} for _ in range(width)]
    reachable, seen = [start], {0, start}
    for state in reachable:
        for symbol, target in enumerate(transitions[(state - 1) * width : state * width]):
            sources[symbol].setdefault(target, []).append(state)
            if target not in seen:
                seen.add(target)
                reachable.append(target)
    subsets = [frozenset([state for state in reachable if state in accepting])]
    numbers = {subsets[0]: 1} | {frozenset[int](): 0}
    table = []
    for subset in subsets:
        budget.spend(width * (1 + len(subset) / 12))
        for leading_to in sources:
            before = frozenset([source for state in subset for source in leading_to.get(state, ())])
            if before not in numbers:
                if len(subsets) == most_states:
                    return None
                subsets.append(before)
                numbers[before] = len(subsets)
            table.append(numbers[before])
    final = IntSet.of([number for number, subset in enumerate(subsets, 1) if start in subset])
    return _Automaton(len(subsets), alphabet, tuple(table), 1, final)
