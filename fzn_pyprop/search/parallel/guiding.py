"""Reads a search's position as a guiding path, and puts a search at such a position."""

from typing import Final

from fzn_pyprop.kernel.atoms import AT_LEAST, Atom, negation
from fzn_pyprop.kernel.native import i32
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.tree import Tree

Path = list[tuple[int, int, int, bool]]
"""Decisions, each an atom's value, variable and kind, and whether it is closed.

A path stands for its last node, and for the other branch of each decision that is not closed.
"""

ANCHOR_LEVEL: Final[i32] = 1


def path_of(tree: Tree, whole: bool) -> Path:
    """What is left to search. Above the floor a learning search has finished nothing, so that part may be left out."""
    path = []
    for level in range(tree.base, tree.store.level if whole else tree.floor):
        decision = tree.decisions[level]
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


def abandon(tree: Tree) -> None:
    """Back to the root, ruling nothing out."""
    tree.backtrack(0)
    tree.base = tree.floor = 0
    tree.exhausted = False
    tree.assert_facts()


def follow(tree: Tree, anchor: i32, path: Path) -> None:
    """A decision on the free Boolean `anchor` comes first, so that nothing finished becomes a fact of the root."""
    abandon(tree)
    if not tree.settle():
        return
    s = tree.store
    tree.descend(Atom(1, anchor, AT_LEAST), True)
    tree.base = tree.floor = ANCHOR_LEVEL
    for value, var, kind, closed in path:
        atom = Atom(value, var, kind)
        if not tree.engine.propagate():
            return
        if s.holds(negation(atom)):
            if closed:
                tree.leave_subtree(s.level)
            return
        if not s.holds(atom):
            tree.descend(atom, closed)
            tree.nodes -= 1
            tree.floor = s.level if closed else tree.floor


def next_decision(tree: Tree, brancher: Brancher) -> Path:
    """What the brancher would decide at the floor, if anything."""
    tree.backtrack(tree.floor)
    tree.assert_facts()
    if not tree.engine.propagate():
        return []
    atom = brancher.decide(tree.store)
    return [(atom.value, atom.var, atom.kind, False)] if atom.var >= 2 else []
