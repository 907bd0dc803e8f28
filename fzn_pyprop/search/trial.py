"""Measure whether learning pays, by searching a subtree that it has just refuted once more without it."""

from collections.abc import Callable

import cython

from fzn_pyprop.kernel.native import I64_MAX, f64, i32, i64
from fzn_pyprop.search.tree import EXHAUSTED, PAUSED, Tree

FIRST_SAMPLE = 150_000
WINS_NEEDED = 3
WINNING_SHARE = 0.65
"""Plain search must be clearly faster: learning gains more on a whole tree than on a part of it."""
SMALLEST_SAMPLE = 5000
PATIENCE = 10


@cython.final
@cython.cclass
class Trials:
    tree: Tree
    sample_work: i64
    """How much the next subtree to be tried must have cost."""
    winning_share: f64
    _last_trial: i64
    wins: i32
    """How many trials in a row plain search has won."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.sample_work = FIRST_SAMPLE
        self.winning_share = WINNING_SHARE

    @property
    def favour_plain_search(self) -> bool:
        return self.wins >= WINS_NEEDED

    def settle_for_less(self) -> None:
        """Where solutions are many, no large subtree is ever refuted."""
        if self.tree.store.work > self._last_trial + PATIENCE * self.sample_work:
            self._last_trial = self.tree.store.work
            self.sample_work = max(self.sample_work // 4, SMALLEST_SAMPLE)

    def conduct(self, heartbeat: Callable[[], None], work_between_heartbeats: i64) -> None:
        """Follows SAMPLED. The tree is left just above the subtree, which its nogoods will soon refute again."""
        tree, s = self.tree, self.tree.store
        decision = tree.decisions[tree.sample_level - 1]
        cost = s.work - decision.work
        base, floor, tracks_activity = tree.base, tree.floor, tree.tracks_activity
        tree.base = tree.sample_level
        tree.backtrack(tree.base - 1)
        tree.engine.clauses.muted, s.learning, tree.tracks_activity = True, False, False
        tree.descend(decision.atom, False)
        tree.assert_facts()
        last_work = s.work + cython.cast(i64, cost * self.winning_share)
        outcome: i32 = PAUSED
        while outcome == PAUSED and s.work < last_work:
            heartbeat()
            outcome = tree.run(I64_MAX, min(last_work - s.work, work_between_heartbeats))
        won = outcome == EXHAUSTED
        tree.backtrack(tree.base - 1)
        tree.engine.clauses.muted, s.learning, tree.tracks_activity = False, True, tracks_activity
        tree.base, tree.floor, tree.exhausted = base, floor, False
        tree.assert_facts()
        self._last_trial = s.work
        self.wins = self.wins + 1 if won else 0
        self.sample_work = 2 * self.sample_work if won else 6 * self.sample_work
