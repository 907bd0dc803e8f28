"""Add up the inequalities that moved a bound, going back along the trail as conflict analysis does.

When the sum comes round to the bound itself, it states the limit of the creep, or a contradiction. Each inequality is
first reduced by those that were added before, as in Gaussian elimination, which closes the inner cycles too. Terms
that did not move stay as variables, so that they can cancel.
"""

from __future__ import annotations

from heapq import heapify, heappop, heappush
from math import gcd

from fzn_pyprop.propagators.creep.row import Row
from fzn_pyprop.propagators.creep.window import Window

_LARGEST_WEIGHT = 2**400
"""Keeps a step's cost close to what is charged for it."""


class Summation:
    """With `rounding`, fixed variables give way to their values wherever that lets a sum be rounded down."""

    def __init__(self, window: Window, rounding: bool = False) -> None:
        self._window = window
        self._rounding = rounding
        self._pivots: dict[int, tuple[int, Row]] = {}
        """By each signed variable that was eliminated: its turn, and the row that bounds it."""
        self._pending: list[tuple[int, int]] = []
        self._closed: list[Row] = []

    def around(self, position: int) -> list[Row]:
        """The rows that close cycles behind an event."""
        rows, cause = self._window.rows_at(position), self._window.trail.cause(position)
        if len(rows) != 1 or cause is None:
            return []
        row, own = self._rounded(rows[0]), cause[2] ^ 1
        self._schedule(row, position)
        while own in row.weights and (following := self._step(row, own)):
            row = following
        return [*self._closed, row]

    def behind_conflict(self, row: Row) -> Row | None:
        """The last sum that is still violated, of those that start from a violated row."""
        best = None
        self._schedule(row, self._window.end)
        while following := self._step(row, -1):
            row = following
            if self._window.slack(row) < 0:
                best = row
        return next((closed for closed in self._closed if self._window.slack(closed) < 0), best)

    def _schedule(self, row: Row, before: int) -> None:
        for var in row.weights:
            position = self._window.trail.event_before(var, before)
            if position >= self._window.start:
                heappush(self._pending, (-position, var))

    def _step(self, row: Row, kept: int) -> Row | None:
        """Eliminate the term that moved last, other than `kept`."""
        window = self._window
        while self._pending and not window.is_spent and max(row.weights.values(), default=0) < _LARGEST_WEIGHT:
            position, var = heappop(self._pending)
            if var == kept or var not in row.weights or len(rows := window.rows_at(-position)) != 1:
                continue
            reason = self._reduced(rows[0])
            if reason is not rows[0]:
                if window.slack(reason) < 0:
                    self._closed = [reason]
                    return None
                if var ^ 1 not in reason.weights:
                    reason = rows[0]
                elif reason.weights[var ^ 1] != rows[0].weights[var ^ 1] or len(reason.weights) < len(rows[0].weights):
                    self._closed.append(reason)
            self._pivots.setdefault(var, (len(self._pivots), reason))
            self._schedule(reason, -position)
            window.charge(row)
            return self._rounded(row.eliminate(var, reason))
        return None

    def _reduced(self, row: Row) -> Row:
        """Each pivot is used once at most, in their order, so this ends."""
        pivots = self._pivots
        due = [(pivots[var][0], var) for var in row.weights if var in pivots]
        heapify(due)
        while due and not self._window.is_spent:
            turn, var = heappop(due)
            if var in row.weights:
                pivot = pivots[var][1]
                row = self._rounded(row.eliminate(var, pivot))
                self._window.charge(row)
                for term in pivot.weights:
                    if term in pivots and pivots[term][0] > turn:
                        heappush(due, (pivots[term][0], term))
        return row

    def _rounded(self, row: Row) -> Row:
        if not self._rounding:
            return row
        trail = self._window.trail
        divisor = gcd(*[weight for var, weight in row.weights.items() if not trail.is_fixed(var)])
        if divisor <= 1:
            return row
        return row.given({var: trail.lb(var) for var, weight in row.weights.items() if weight % divisor})
