"""The store as the analyses of creep see it. They use Python's integers, so that no sum overflows.

An atom is a tuple (value, signed variable, kind) here.
"""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, BY_NOTES, LITERAL, Atom, Reason, View
from fzn_pyprop.kernel.domains.store import FIXING, Store
from fzn_pyprop.kernel.propagator import Propagator, Summand
from fzn_pyprop.native import Ptr, Vec, i32, i64, i128, u64
from fzn_pyprop.propagators.linear.rows import END_OF_ROW, LOCAL

NO_LEMMA: Final[i32] = -1


@cython.cfunc
def _to_python(number: i128) -> Any:
    high: Any = cython.cast(i64, number >> 64)
    low: Any = cython.cast(u64, number)
    return (high << 64) + low


@cython.final
@cython.cclass
class Trail:
    store: Store
    propagators: Ptr[Vec[Ptr[None]]]
    """The engine's. A reference to the engine itself would close a cycle, which nothing collects."""
    _row: Vec[Summand]

    # Reading.

    def lb(self, var: i32) -> int:
        return self.store.bounds[var]

    def root_lb(self, var: i32) -> int:
        return self.store.root_bounds[var]

    def lb_at(self, var: i32, when: i32) -> int:
        return self.store.lb_at(View(0, var), when)

    def is_fixed(self, var: i32) -> bool:
        return self.store.is_fixed(View(0, var))

    def size(self) -> int:
        return self.store.trail.size

    def event_before(self, var: i32, before: i32) -> int:
        """The position of the last event on a bound before another position; negative if there is none."""
        position = self.store.sides[var].last_event
        while position >= max(before, 0):
            position = self.store.trail[position].previous
        return position

    def cause(self, position: i32) -> tuple[int, int, int] | None:
        """The source, payload and signed variable of an event on a bound; None for other events."""
        event = self.store.trail[position]
        return (event.reason.source, event.reason.payload, event.var) if event.kind <= FIXING else None

    def conflict_cause(self) -> tuple[int, int, int]:
        s = self.store
        return s.conflict_reason.source, s.conflict_reason.payload, s.conflict_atom.var

    def lemma_of(self, source: i32, payload: i32) -> int:
        """The number that was given to `reason`."""
        return self.store.notes[payload - 1] if source == BY_NOTES else NO_LEMMA

    def all_hold(self, atoms: Any) -> bool:
        for value, var, kind in atoms:
            if kind == LITERAL:
                if not self.store.is_true(var):
                    return False
            elif not self.store.holds(Atom(value, var, kind)):
                return False
        return True

    def linearise(self, source: i32, payload: i32, var: i32) -> tuple[list[Any], list[Any], bool]:
        """A propagator's rows as (weights by plain variable, limit), their conditions, and whether they are local."""
        s = self.store
        mark = s.needs.size
        self._row.clear()
        cython.cast(Propagator, self.propagators[0][source]).linearise(s, payload, var, cython.address(self._row))
        conditions: list[Any] = []
        while s.needs.size > mark:
            need = s.needs.pop()
            conditions.append((need.value, need.var, need.kind))
        rows: list[Any] = []
        weights: dict[int, int] = {}
        constant: Any = 0
        is_local: bool = False
        for index in range(self._row.size):
            x = self._row[index].x
            weight = _to_python(self._row[index].weight)
            if x.var == LOCAL:
                is_local = True
            elif x.var == END_OF_ROW:
                rows.append((weights, weight - constant))
                weights, constant = {}, 0
            elif s.root_lb(x) == s.root_ub(x):
                constant += weight * s.root_lb(x)
            else:
                constant += weight * x.offset
                weights[x.var & ~1] = weights.get(x.var & ~1, 0) + (-weight if x.var & 1 else weight)
        return rows, conditions, is_local

    # Narrowing.

    def reason(self, atoms: Any, lemma: i64) -> int:
        """Keep atoms that are true now as a reason, and return its payload."""
        s = self.store
        s.note(lemma)
        payload = s.note(0)
        for value, var, kind in atoms:
            if kind != AT_LEAST or value > s.root_bounds[var]:
                s.note(value)
                s.note(var)
                s.note(kind)
                s.notes[payload] += 1
        return payload

    def set_lb(self, var: i32, value: Any, reason: i32) -> bool:
        """False on a conflict."""
        if value > -self.store.root_bounds[var ^ 1]:
            return self.store.fail(Reason(BY_NOTES, reason))
        return value <= self.store.bounds[var] or self.store.set_lb(View(0, var), value, Reason(BY_NOTES, reason))

    def fail(self, reason: i32) -> None:
        self.store.fail(Reason(BY_NOTES, reason))
