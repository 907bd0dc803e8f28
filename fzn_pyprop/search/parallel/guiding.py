"""Reads a search's position as a guiding path, and puts a search at such a position."""

from typing import Final

from fzn_pyprop.kernel.atoms import AT_LEAST, Atom, negation
from fzn_pyprop.native import i32
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.loop import SearchLoop

Path = list[tuple[int, int, int, bool]]
"""Decisions, each an atom's value, variable and kind, and whether it is closed.

A path stands for its last node, and for the other branch of each decision that is not closed.
"""

ANCHOR_LEVEL: Final[i32] = 1


def path_of(loop: SearchLoop, whole: bool) -> Path:
    """What is left to search. Above the floor a learning search has finished nothing, so that part may be left out."""
    path = []
    for level in range(loop.base, loop.store.level if whole else loop.floor):
        decision = loop.decisions[level]
        path.append((decision.atom.value, decision.atom.var, decision.atom.kind, decision.closed != 0))
    return path


def split(path: Path) -> list[Path]:
    """Two disjoint parts, the first of them the larger; or the path alone, if every decision is closed."""
    for level, (value, var, kind, closed) in enumerate(path):
        if not closed:
            other = negation(Atom(value, var, kind))
            rest = [*path[:level], (value, var, kind, True), *path[level + 1 :]]
            return [[*path[:level], (other.value, other.var, other.kind, True)], rest]
    return [path]


def abandon(loop: SearchLoop) -> None:
    """Back to the root, ruling nothing out."""
    loop.backtrack(0)
    loop.base = loop.floor = 0
    loop.exhausted = False
    loop.assert_facts()


def follow(loop: SearchLoop, anchor: i32, path: Path) -> None:
    """A decision on the free Boolean `anchor` comes first, so that nothing finished becomes a fact of the root."""
    abandon(loop)
    if not loop.settle():
        return
    s = loop.store
    loop.descend(Atom(1, anchor, AT_LEAST), True)
    loop.base = loop.floor = ANCHOR_LEVEL
    for value, var, kind, closed in path:
        atom = Atom(value, var, kind)
        if not loop.engine.propagate():
            return
        if s.holds(negation(atom)):
            if closed:
                loop.leave_subtree(s.level)
            return
        if not s.holds(atom):
            loop.descend(atom, closed)
            loop.nodes -= 1
            loop.floor = s.level if closed else loop.floor


def next_decision(loop: SearchLoop, brancher: Brancher) -> Path:
    """What the brancher would decide at the floor, if anything."""
    loop.backtrack(loop.floor)
    loop.assert_facts()
    if not loop.engine.propagate():
        return []
    atom = brancher.decide(loop.store)
    return [(atom.value, atom.var, atom.kind, False)] if atom.var >= 2 else []
