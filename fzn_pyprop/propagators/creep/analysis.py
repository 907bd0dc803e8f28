"""Try the methods against creep in turn, and keep the sums that may serve again as lemmas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fzn_pyprop.propagators.creep.row import Row
from fzn_pyprop.propagators.creep.summing import Summation
from fzn_pyprop.propagators.creep.trail import Trail
from fzn_pyprop.propagators.creep.window import Window

if TYPE_CHECKING:
    from fzn_pyprop.parameters import Parameters

_STARTS = 4
"""Whether rounding closes a cycle depends on where its sum starts."""
_WORK_PER_CALL = 100


class Analysis:
    """Each public method returns whether it failed the store or moved a bound by a long step."""

    def __init__(self, trail: Trail, parameters: Parameters) -> None:
        self._trail = trail
        self._parameters = parameters
        self.lemmas: dict[int, Row] = {}
        """By serial number, oldest first. They have no triggers, and are looked at in each fixpoint."""
        self._idle: dict[int, int] = {}
        self._serial = 0

    def _window(self, start: int) -> Window:
        self._trail.store.work += _WORK_PER_CALL
        return Window(self._trail, start, self.lemmas, self._parameters)

    def close_cycle(self, arcs: Sequence[tuple[int, int, int]], start: int) -> bool:
        """Each arc is a reason's source and payload and the bound that it raises, which the next arc reads."""
        window = self._window(start)
        total = None
        for arc in reversed(arcs):
            rows = window.rows_of(arc)
            if len(rows) != 1 or window.is_spent:
                return False
            if total is None:
                total = rows[0]
            elif arc[2] in total.weights and arc[2] ^ 1 in rows[0].weights:
                total = total.eliminate(arc[2], rows[0])
                window.charge(total)
        if total is not None:
            self._enforce(window, total)
        return window.gained

    def end_creep(self, var: int, start: int) -> bool:
        """The bound of `var` has kept moving since the position `start`."""
        window = self._window(start)
        self._add_up(window, False)
        if not window.gained:
            from fzn_pyprop.propagators.creep.extrapolation import extrapolate

            extrapolate(window, var)
        if not window.gained:
            self._add_up(window, True)
        if not window.gained:
            from fzn_pyprop.propagators.creep.congruences import round_to_classes

            round_to_classes(window)
        return window.gained

    def _add_up(self, window: Window, rounding: bool) -> None:
        for position in range(window.end - 1, max(window.start, window.end - _STARTS) - 1, -1):
            for row in Summation(window, rounding).around(position):
                self._enforce(window, row)
            if window.gained:
                return

    def _enforce(self, window: Window, row: Row) -> None:
        had_gained = window.gained
        window.enforce(row, self._serial)
        if window.gained and not had_gained and any(map(self._is_wide, row.weights)):
            self._keep(row)
        self._serial += 1

    def _is_wide(self, var: int) -> bool:
        return -self._trail.root_lb(var ^ 1) - self._trail.root_lb(var) >= self._parameters.creep_wide_domain

    def learn_from_conflict(self, decided: int) -> bool:
        """Keep a sum of the rows behind the conflict if it rules out many values of the variable that was decided."""
        window = self._window(0)
        rows = window.rows_of(self._trail.conflict_cause())
        row = Summation(window).behind_conflict(rows[0]) if len(rows) == 1 else None
        if row is not None:
            weight = row.weights.get(decided) or row.weights.get(decided ^ 1, 0)
            if -window.slack(row) >= weight * self._parameters.creep_long_step:
                self._keep(row)
                self._serial += 1
        return False

    def _keep(self, row: Row) -> None:
        if row.is_local or len(row.weights) + len(row.conditions()) > self._parameters.creep_longest_lemma:
            return
        self.lemmas[self._serial], self._idle[self._serial] = row, 0
        if len(self.lemmas) > self._parameters.creep_most_lemmas:
            self._drop(max(self._idle, key=self._idle.__getitem__))

    def _drop(self, serial: int) -> None:
        del self.lemmas[serial], self._idle[serial]

    def apply_lemmas(self) -> bool:
        window = self._window(self._trail.size())
        gained = False
        for serial, row in list(self.lemmas.items()):
            window.gained = False
            if self._trail.all_hold(row.conditions()):
                window.enforce(row, serial)
            gained = gained or window.gained
            self._idle[serial] = 0 if window.gained else self._idle[serial] + 1
            if self._idle[serial] > self._parameters.creep_lemma_patience:
                self._drop(serial)
        return gained
