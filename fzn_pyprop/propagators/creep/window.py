"""The recent events, read as linear rows, and the narrowing that follows from a row."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from fzn_pyprop.propagators.creep.row import Condition, Row, at_least
from fzn_pyprop.propagators.creep.trail import NO_LEMMA, Trail

if TYPE_CHECKING:
    from fzn_pyprop.parameters import Parameters

_WORK_PER_ROW = 100
_WORK_PER_TERM = 15


class Window:
    """The events from position `start` on. It lasts for one analysis, and keeps account of its work and gain."""

    def __init__(self, trail: Trail, start: int, lemmas: Mapping[int, Row], parameters: Parameters) -> None:
        self.trail, self.start = trail, start
        self.end = trail.size()
        self.gained = False
        """A bound has taken a long step, or the store has failed."""
        self._lemmas = lemmas
        self._long_step = parameters.creep_long_step
        self._last_work = trail.store.work + parameters.creep_most_work
        self._read: dict[tuple[int, int, int], list[Row]] = {}

    @property
    def is_spent(self) -> bool:
        return self.trail.store.work > self._last_work

    def charge(self, row: Row) -> None:
        self.trail.store.work += _WORK_PER_ROW + _WORK_PER_TERM * len(row.weights)

    def rows_of(self, cause: tuple[int, int, int]) -> list[Row]:
        """Rows of which at least one holds, for a reason's source and payload and the bound that it raised."""
        if cause not in self._read:
            rows = self._linearise(*cause)
            self._read[cause] = rows if rows and self.trail.all_hold(rows[0].conditions()) else []
        return self._read[cause]

    def _linearise(self, source: int, payload: int, var: int) -> list[Row]:
        if source < 0:
            lemma = self._lemmas.get(self.trail.lemma_of(source, payload))
            return [] if lemma is None else [lemma]
        sums, conditions, is_local = self.trail.linearise(source, payload, var)
        rows = []
        for weights, limit in sums:
            signed = {term + (weight < 0): abs(weight) for term, weight in weights.items() if weight}
            rows.append(Row(signed, limit, conditions, (), is_local))
            self.charge(rows[-1])
        # Where two views share a variable, an alternative may be false as it stands.
        return [row for row in rows if row.weights or row.limit >= 0] or rows[:1]

    def rows_at(self, position: int) -> list[Row]:
        """The rows behind an event, each of which bounds the event's variable; none if that is not known."""
        cause = self.trail.cause(position)
        if cause is None:
            return []
        rows = self.rows_of(cause)
        return rows if all(cause[2] ^ 1 in row.weights for row in rows) else []

    def slack(self, row: Row) -> int:
        lb = self.trail.lb
        return row.limit - sum([weight * lb(var) for var, weight in row.weights.items()])

    def enforce(self, row: Row, lemma: int = NO_LEMMA) -> None:
        """For a row whose conditions hold."""
        trail = self.trail
        if trail.store.failed:
            return
        self.charge(row)
        slack = self.slack(row)
        if slack < 0:
            self.fail([*row.conditions(), *self._weakest_bounds(row, -slack - 1)], lemma)
            return
        for var, weight in row.weights.items():
            bound = -(trail.lb(var) + slack // weight)
            if bound > trail.lb(var ^ 1):
                self.charge(row)
                others = [at_least(other, trail.lb(other)) for other in row.weights if other != var]
                self.set_lb(var ^ 1, bound, trail.reason([*row.conditions(), *others], lemma))

    def _weakest_bounds(self, row: Row, spare: int) -> list[Condition]:
        """Bounds that violate the row. The spare amount drops all that it can, and then weakens the latest."""
        trail = self.trail
        gains = {var: weight * (trail.lb(var) - trail.root_lb(var)) for var, weight in row.weights.items()}
        bounds = {}
        for var in sorted(gains, key=gains.__getitem__):
            if gains[var] <= spare:
                spare -= gains[var]
            else:
                bounds[var] = trail.lb(var)
        if bounds:
            latest = max(bounds, key=lambda var: trail.event_before(var, trail.size()))
            bounds[latest] -= spare // row.weights[latest]
        return [at_least(var, bound) for var, bound in bounds.items()]

    def fail(self, atoms: Iterable[Condition], lemma: int = NO_LEMMA) -> None:
        self.trail.fail(self.trail.reason(atoms, lemma))
        self.gained = True

    def set_lb(self, var: int, value: int, reason: int) -> None:
        trail = self.trail
        if trail.store.failed:
            return
        bound = trail.lb(var)
        crept = bound - trail.lb_at(var, self.start)
        if not trail.set_lb(var, value, reason) or value - bound >= crept + self._long_step:
            self.gained = True
