"""Find a minimal subset with a property that every superset has too, by deleting what it can do without."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from enum import Enum, auto

Members = frozenset[int]


class Outcome(Enum):
    SATISFIABLE = auto()
    UNDECIDED = auto()
    """More work may tell."""
    UNDECIDABLE = auto()


Verdict = Members | Outcome
"""Members are those, of the ones that were checked, that have no solution together."""
Kept = dict[Outcome, list[Members]]
"""Groups, by the outcome of the check without each."""


def grouped(members: Iterable[int], key: Callable[[int], Hashable]) -> list[Members]:
    groups: dict[Hashable, list[int]] = {}
    for member in sorted(members):
        groups.setdefault(key(member), []).append(member)
    return list(map(frozenset, groups.values()))


def union(*lists: Iterable[Members]) -> Members:
    return frozenset().union(*[group for groups in lists for group in groups])


def delete(groups: Sequence[Members], check: Callable[[Members], Verdict], fixed: Members = frozenset()) -> Kept:
    """The groups conflict, together with `fixed`, and so do those that are kept. Later ones are the first to go.

    After each success twice as many go at once, so keeping k of n takes about k log(n/k) checks even without cores.
    """
    kept: Kept = {outcome: [] for outcome in Outcome}
    untried, step = list(groups), 1
    while untried:
        step = min(step, len(untried))
        verdict = check(union([fixed], untried[:-step], *kept.values()))
        if not isinstance(verdict, Outcome):
            untried, step = [group for group in untried[:-step] if not group.isdisjoint(verdict)], 2 * step
            for outcome in (Outcome.UNDECIDED, Outcome.UNDECIDABLE):
                kept[outcome] = [group for group in kept[outcome] if not group.isdisjoint(verdict)]
        elif step > 1:
            step //= 2
        else:
            kept[verdict].append(untried.pop())
    return kept
