"""Measure whether learning pays, by searching a subtree that it has just refuted once more without it."""

from collections.abc import Callable

import cython

from fzn_pyprop.native import I64_MAX, f64, i32, i64
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.cdcl.loop import EXHAUSTED, PAUSED, SearchLoop


@cython.final
@cython.cclass
class LearningSwitch:
    loop: SearchLoop
    _parameters: Parameters
    sample_work: i64
    """How much the next subtree to be tried must have cost."""
    winning_share: f64
    _last_trial: i64
    wins: i32
    """How many trials in a row plain search has won."""

    def __init__(self, loop: SearchLoop, parameters: Parameters) -> None:
        self.loop = loop
        self._parameters = parameters
        self.sample_work = parameters.first_trial
        self.winning_share = parameters.trial_winning_share

    @property
    def favour_plain_search(self) -> bool:
        return self.wins >= self._parameters.trial_wins_needed

    def settle_for_less(self) -> None:
        """Where solutions are many, no large subtree is ever refuted."""
        if self.loop.store.work > self._last_trial + self._parameters.trial_patience * self.sample_work:
            self._last_trial = self.loop.store.work
            self.sample_work = max(self.sample_work // 4, self._parameters.smallest_trial)

    def conduct(self, heartbeat: Callable[[], None], work_between_heartbeats: i64) -> None:
        """Follows SAMPLED. The tree is left just above the subtree, which its nogoods will soon refute again."""
        loop, s = self.loop, self.loop.store
        decision = loop.decisions[loop.sample_level - 1]
        cost = s.work - decision.work
        base, floor, tracks_vsids = loop.base, loop.floor, loop.tracks_vsids
        loop.base = loop.sample_level
        loop.backtrack(loop.base - 1)
        loop.engine.clauses.muted, s.learning, loop.tracks_vsids = True, False, False
        loop.descend(decision.atom, False)
        loop.assert_facts()
        last_work = s.work + cython.cast(i64, cost * self.winning_share)
        outcome: i32 = PAUSED
        while outcome == PAUSED and s.work < last_work:
            heartbeat()
            outcome = loop.run(I64_MAX, min(last_work - s.work, work_between_heartbeats))
        won = outcome == EXHAUSTED
        loop.backtrack(loop.base - 1)
        loop.engine.clauses.muted, s.learning, loop.tracks_vsids = False, True, tracks_vsids
        loop.base, loop.floor, loop.exhausted = base, floor, False
        loop.assert_facts()
        self._last_trial = s.work
        self.wins = self.wins + 1 if won else 0
        self.sample_work = 2 * self.sample_work if won else 6 * self.sample_work
