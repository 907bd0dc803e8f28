"""A search with dominance constraints that may cost more than they prune. It goes on only while it leads."""

from fzn_pyprop.search.contender import Contender

_FIRST_SHARE = 0.25
_MOST_SHARE = 4.0
_ALLOWANCE = 0.1
"""The part of all the work so far that it may spend in vain."""


class Probation:
    def __init__(self, contender: Contender, work: int) -> None:
        self.contender = contender
        self._share = _FIRST_SHARE
        """Its work for each unit of the others'."""
        self._credit = 1.0
        self._allowance = _ALLOWANCE * work

    @property
    def has_turn(self) -> bool:
        return self._credit > 0

    @property
    def has_run_out(self) -> bool:
        return self._allowance < 0

    def account(self, contender: Contender, work: int) -> None:
        if contender is self.contender:
            self._credit -= work
            self._allowance -= work
        else:
            self._credit += work * self._share

    def reward(self, work: int) -> None:
        """For a better solution, or a tighter bound than the others have."""
        self._share = min(2 * self._share, _MOST_SHARE)
        self._allowance = _ALLOWANCE * work * self._share / _FIRST_SHARE
