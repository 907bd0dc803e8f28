"""One side of a row, `guard -> sum <= limit`: its arithmetic, its explanations, and the sum of a cycle of such.

Every term is read a little low, by the proof tolerance and by a margin that covers all rounding. So a computed sum
never exceeds the exact one, and a bound may stand for every real that rounds to it.
"""

from __future__ import annotations

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import BY_NOTES, Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import Propagator, Push
from fzn_pyprop.native import INFINITY, Ptr, Vec, f64, i32, i64
from fzn_pyprop.propagators.creep.trail import NO_LEMMA
from fzn_pyprop.propagators.floats.system import INTEGER, FloatSystem
from fzn_pyprop.propagators.floats.terms import (
    Pace,
    Term,
    binary_level,
    floor_value,
    highest,
    level_below,
    lowest,
    lowest_at,
    lowest_at_root,
    need_at_least,
    relative_tolerance,
    term_of,
)

VIOLATED: Final[i32] = -1
"""The payload of the reason that sets the guard false. The others are the indices of terms."""


@cython.inline
def huge() -> f64:
    """A greater term counts as this, and one below its negation as unbounded, so that no sum overflows."""
    return 1e300


@cython.inline
def epsilon() -> f64:
    """Twice the relative error of one operation."""
    return 2.220446049250313e-16


@cython.inline
def first_excluded(term: Term, atom: Atom) -> i64:
    """The least level that an atom which narrowed the term rules out."""
    return 1 - atom.value if term.kind <= INTEGER else binary_level(term, True)


@cython.cfunc
def noted_reason(s: Store, first: i32) -> Reason:
    """Moves the needs from an index on into the notes."""
    s.note(NO_LEMMA)
    payload: i32 = s.note(s.needs.size - first)
    s.work += s.needs.size - first
    while s.needs.size > first:
        need = s.needs.pop()
        s.note(need.value)
        s.note(need.var)
        s.note(need.kind)
    return Reason(BY_NOTES, payload)


@cython.cclass
class FloatSum(Propagator):
    terms: Vec[Term]
    limit: f64
    tolerance: f64
    """Relative, with the margin for rounding."""
    fine_moves: i32
    pace: Pace

    @cython.cfunc
    def load(self, s: Store, system: FloatSystem, index: i32, sign: i32) -> None:
        """The row's upper side for the sign 1, and its lower for -1. Fixed terms move into the limit."""
        row = system.rows.rows[index]
        self.guard = row.guard
        self.tolerance = relative_tolerance() + (row.end - row.first + 16) * epsilon()
        limit: f64 = max(row.high if sign > 0 else -row.low, -huge())
        self.limit = limit + self.tolerance * (abs(limit) + row.slack) + row.slack
        self.terms.reserve(row.end - row.first)
        for place in range(row.first, row.end):
            entry = system.rows.entries[place]
            term = term_of(system.columns.at(entry.column), sign * entry.weight)
            # Among the least doubles, rounding errors are absolute.
            self.limit += 1e-307 * max(term.weight, 1.0)
            if lowest(s, term) == highest(s, term):
                self.limit -= self.least(term, lowest(s, term))
            else:
                self.terms.push(term)

    @cython.inline
    def least(self, term: Term, level: i64) -> f64:
        """What the term adds to the sum from this level on."""
        value: f64 = min(term.weight * floor_value(term, level), huge())
        return value - self.tolerance * abs(value) if value >= -huge() else -INFINITY

    @cython.inline
    def most(self, term: Term, room: f64) -> f64:
        """The greatest value of the term's column with which it adds no more than the room."""
        value: f64 = max(room / term.weight, -1e308)
        return value + self.tolerance * abs(value) if room < huge() / 2 else INFINITY

    @cython.inline
    def room_for(self, s: Store, index: i32) -> f64:
        """What the other terms leave of the limit now."""
        room: f64 = self.limit
        for other in range(self.terms.size):
            if other != index:
                room -= self.least(self.terms[other], lowest(s, self.terms[other]))
        return room

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        level: i64 = 0
        if payload != VIOLATED:
            s.need_literal(self.guard)
            level = first_excluded(self.terms[payload], atom)
        self.need_others(s, payload, self.excess(s, payload, level, when), when)

    @cython.cfunc
    def excess(self, s: Store, index: i32, level: i64, when: i32) -> f64:
        """Of the past sum over the limit, with one term, if any, at the level."""
        excess: f64 = -self.limit
        for place in range(self.terms.size):
            term = self.terms[place]
            excess += self.least(term, level if place == index else lowest_at(s, term, when))
        s.work += self.terms.size >> 1
        return excess

    @cython.cfunc
    def need_others(self, s: Store, index: i32, excess: f64, when: i32) -> None:
        """Need the past bounds of the other terms. The excess drops all that it can, and then weakens the latest."""
        spare: f64 = excess * (1 - 4 * self.tolerance) if excess > 0 else 0
        latest: i32 = -1
        latest_position: i32 = -1
        latest_need: i32 = 0
        for place in range(self.terms.size - 1, -1, -1):
            term = self.terms[place]
            level: i64 = lowest_at(s, term, when)
            root: i64 = lowest_at_root(s, term)
            if place == index or level == root:
                continue
            low: f64 = floor_value(term, root)
            gain: f64 = term.weight * (floor_value(term, level) - low + 2 * epsilon() * abs(low))
            if gain < spare:
                spare -= gain
                continue
            if term.kind <= INTEGER and spare > 0:
                position: i32 = s.bound_position(term.var, level)
                if position > latest_position:
                    latest, latest_position, latest_need = place, position, s.needs.size
            need_at_least(s, term, level)
        if latest >= 0:
            self._weaken(s, self.terms[latest], s.needs.at(latest_need), spare)

    @cython.inline
    def _weaken(self, s: Store, term: Term, need: Ptr[Atom], spare: f64) -> None:
        level: i64 = -level_below(term, spare / term.weight - floor_value(term, need.value))
        need.value = min(need.value, max(level, s.root_bounds[term.var] + 1))


@cython.cclass
class Cycles(Pace):
    """Refutes the positive cycles of precedences that the accelerator's sweep finds."""

    @cython.cfunc
    def close_cycle(self, s: Store, cycle: Ptr[Vec[Push]]) -> bool:
        first: i32 = s.needs.size
        total: f64 = 0
        size: f64 = 0
        source: i32 = cycle.data[cycle.size - 1].var
        for arc in cycle[0].each():
            length: f64 = self._need_arc(s, arc.reason, source)
            total += length
            size += abs(length)
            source = arc.var
        is_positive: bool = total > (cycle.size + 4) * epsilon() * size
        if is_positive:
            s.fail(noted_reason(s, first))
        s.needs.size = first
        s.work += 4 * cycle.size
        return is_positive

    @cython.cfunc
    def _need_arc(self, s: Store, reason: Reason, source: i32) -> f64:
        """By how much the bound that the reason raises exceeds that of the source, given what this call needs."""
        if not self.is_precedence(reason.source):
            return -INFINITY
        row = cython.cast(FloatSum, self.propagators[0][reason.source])
        weight: f64 = row.terms[reason.payload].weight
        length: f64 = -row.limit
        has_source: bool = False
        s.need_literal(row.guard)
        for index in range(row.terms.size):
            term = row.terms[index]
            if term.kind <= INTEGER and term.var == source and term.weight == weight:
                has_source = True
            elif index != reason.payload:
                length += row.least(term, lowest(s, term))
                need_at_least(s, term, lowest(s, term))
        return length / weight if has_source else -INFINITY
