"""Conflict analysis: from a failure to a minimised nogood at the first unique implication point.

One event makes many atoms true, so each position on the trail gets one slot, holding the weakest atom that implies
everything wanted of that event.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import (
    AT_LEAST,
    AT_POSITION,
    BY_CLAUSE,
    BY_DECISION,
    BY_FACT,
    DIFFERENT,
    EQUAL,
    LITERAL,
    Atom,
    Reason,
    unsigned_value,
)
from fzn_pyprop.kernel.domains.store import FIXING, Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.sat.clauses import HEADER, LAST_USED, SIZE
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64

# States of a slot.
UNSEEN: Final[i32] = 0
WANTED: Final[i32] = 1
IMPLIED: Final[i32] = 2
"""The slot's atom follows from the nogood's other atoms."""
NOT_IMPLIED: Final[i32] = 3

MINIMISE_DEPTH: Final[i32] = 24


class Slot(Struct):
    atom: Atom
    literal: i32
    """The atom's literal if it is known, else 0."""
    state: i32


class Located(Struct):
    atom: Atom
    literal: i32
    position: i32
    """Negative when the atom needs no reason."""


class Strongest(Struct):
    """The nogood's best bound on a signed variable."""

    value: i64
    position: i32
    stamp: i32


@cython.inline
def bound_behind(atom: Atom, var: i32) -> i64:
    """The least bound on `var` with which an event on it makes the atom true."""
    if atom.kind == AT_LEAST:
        return atom.value
    return unsigned_value(var, atom.value) + (atom.kind == DIFFERENT)


@cython.final
@cython.cclass
class Analysis:
    engine: Engine
    store: Store
    clause: Vec[i32]
    """The negated nogood: first the literal to assert, then one from the level to jump back to."""
    jump_level: i32
    lbd: i32
    minimising_effort: i32
    """The work that minimising a nogood may take, for each of its atoms."""
    involved: Vec[i32]
    """The literals met on the way."""
    decisions: Vec[i32]
    """The levels found by `trace_to_decisions`."""
    _root_level: i32
    """What holds on this level is taken for granted, so a nogood is valid only for as long as the level stands."""
    _root_end: i32
    """The first position above that level."""
    _root_bounds: Vec[i64]
    _level: i32
    _open: i32
    """Wanted slots on the conflict's level."""
    _slots: Vec[Slot]
    _touched: Vec[i32]
    _earlier: Vec[i32]
    """The positions of the wanted slots below the conflict's level."""
    _strongest: Vec[Strongest]
    """By a side's place. A Boolean without one has a single event, whose slot says as much."""
    _level_stamps: Vec[i32]
    _stamp: i32
    _effort_left: i64

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.store = engine.store

    @cython.cfunc
    def move_root(self) -> None:
        """To the present level."""
        s = self.store
        self._root_level, self._root_end = s.level, 0
        if s.level:
            self._root_bounds.resize(s.bounds.size)
            source, target = s.bounds.data, self._root_bounds.data
            for var in range(s.bounds.size):
                target[var] = source[var]
            s.work += s.bounds.size >> 5

    @cython.inline
    def _swap_root_bounds(self, s: Store) -> None:
        """Explanations spend their slack on getting down to the root's bounds, so they are shown the moved root's."""
        if self._root_level:
            bounds = s.root_bounds.data
            s.root_bounds.data = self._root_bounds.data
            self._root_bounds.data = bounds

    @cython.cfunc
    def conflict_level(self) -> i32:
        """Explain the store's conflict. Weakened reasons can put it below the present level."""
        s = self.store
        if self._root_level:
            self._root_end = s.levels[self._root_level].events
        s.needs.clear()
        self._swap_root_bounds(s)
        self.engine.explain(s.conflict_reason, s.conflict_atom, s.trail.size)
        self._swap_root_bounds(s)
        s.needs.push(s.conflict_counter)
        latest: i32 = -1
        for atom in s.needs.each():
            latest = max(latest, self._locate(s, atom).position)
        self._level = s.trail[latest].level if latest >= 0 else 0
        return self._level

    @cython.cfunc
    def learn(self) -> None:
        """Follows `conflict_level`, when that is above the root."""
        s = self.store
        self._begin()
        self._swap_root_bounds(s)
        self._note_use(s.conflict_reason)
        self._want_needs(s)
        position = s.trail.size - 1
        while True:
            while self._slots[position].state != WANTED:
                position -= 1
            if self._open == 1:
                break
            self._open -= 1
            self._note_use(s.trail[position].reason)
            self._resolve(s, position)
            position -= 1
        self._minimise(s)
        self._swap_root_bounds(s)
        self._write_clause(s, position)
        self._end()

    @cython.cfunc
    def trace_to_decisions(self, atom: Atom) -> None:
        """Find the decisions that together imply a true atom."""
        s = self.store
        self._begin()
        self._level = 0
        self.decisions.clear()
        s.needs.clear()
        s.needs.push(atom)
        self._want_needs(s)
        s.work += s.trail.size >> 3
        for position in range(s.trail.size - 1, -1, -1):
            if self._slots[position].state == WANTED:
                if s.trail[position].reason.source == BY_DECISION:
                    self.decisions.push(s.trail[position].level)
                self._resolve(s, position)
        self._end()

    @cython.inline
    def _begin(self) -> None:
        s = self.store
        if self._slots.size < s.trail.size:
            self._slots.resize(s.trail.size)
        self._strongest.resize(s.subscribers.size)
        if self._level_stamps.size <= s.level:
            self._level_stamps.resize(s.level + 1)
        self._earlier.clear()
        self.involved.clear()
        self._open = 0

    @cython.inline
    def _end(self) -> None:
        for position in self._touched.each():
            self._slots[position].state = UNSEEN
        self._touched.clear()

    @cython.inline
    def _locate(self, s: Store, atom: Atom) -> Located:
        literal: i32 = 0
        position: i32
        if atom.kind == LITERAL:
            literal = atom.var
            position = s.literals.positions[literal >> 1]
            atom = s.literals.atoms[literal]
        elif atom.kind == AT_POSITION:
            position = atom.var
            atom = self.engine.event_atom(position)
        else:
            position = s.position(atom)
            if atom.kind == AT_LEAST:
                literal = s.sides[atom.var].literal
        if position < self._root_end:
            position = -1
        elif s.trail[position].reason.source == BY_FACT:
            position = -1
            if atom.kind == EQUAL:
                position = self._locate_other_bound(s, cython.address(atom))
                literal = 0
        return Located(atom, literal, position)

    @cython.cfunc
    def _locate_other_bound(self, s: Store, atom: Ptr[Atom]) -> i32:
        """A fact made `x = v` true, but perhaps only its second half: what is left to want is the first."""
        event = s.trail.at(s.position(atom[0]))
        if event.kind == EQUAL:
            return -1
        atom[0] = Atom(-event.value, event.var ^ 1, AT_LEAST)
        return self._locate(s, atom[0]).position

    @cython.cfunc
    def _want_needs(self, s: Store) -> None:
        s.work += 4 + 2 * s.needs.size
        for need in s.needs.each():
            found = self._locate(s, need)
            if found.position < 0:
                continue
            slot = self._slots.at(found.position)
            if slot.state == UNSEEN:
                slot[0] = Slot(found.atom, found.literal, WANTED)
                self._touched.push(found.position)
                if found.literal:
                    self.involved.push(found.literal)
                if s.trail[found.position].level == self._level:
                    self._open += 1
                else:
                    self._earlier.push(found.position)
            elif not self._covers(s, found):
                var = s.trail[found.position].var
                bound = bound_behind(found.atom, var)
                held = bound_behind(slot.atom, var)
                if found.atom.kind == EQUAL or (found.atom.kind == AT_LEAST and bound >= held):
                    slot[0] = Slot(found.atom, found.literal, WANTED)
                else:
                    slot[0] = Slot(Atom(max(bound, held), var, AT_LEAST), 0, WANTED)

    @cython.inline
    def _covers(self, s: Store, found: Located) -> bool:
        """Whether the atom in the slot implies another that the same event made true."""
        held = self._slots[found.position].atom
        if held.kind == EQUAL or (held.kind == found.atom.kind and held.value == found.atom.value):
            return True
        return held.kind == AT_LEAST and found.atom.kind != EQUAL and held.value >= bound_behind(found.atom, held.var)

    @cython.inline
    def _start_explaining(self, s: Store, position: i32, atom: Atom) -> Ptr[i32]:
        """Append the event's reason to the needs. If that is a clause, return it instead, to be read in place."""
        event = s.trail[position]
        if event.kind <= FIXING:
            if atom.kind == EQUAL:
                s.needs.push(Atom(-event.value, event.var ^ 1, AT_LEAST))
            atom = Atom(bound_behind(atom, event.var), event.var, AT_LEAST)
        if event.reason.source == BY_CLAUSE:
            return self.engine.clauses.arena.at(event.reason.payload)
        self.engine.explain(event.reason, atom, position)
        return cython.NULL

    @cython.inline
    def _is_news(self, s: Store, literal: i32) -> bool:
        """A quick test that rules out most of a clause's literals: they are wanted already, or true at the root."""
        position: i32 = s.literals.positions[literal >> 1]
        if position < self._root_end:
            return False
        return self._slots[position].literal != literal or self._slots[position].state != WANTED

    @cython.cfunc
    def _resolve(self, s: Store, position: i32) -> None:
        s.needs.clear()
        clause = self._start_explaining(s, position, self._slots[position].atom)
        if clause != cython.NULL:
            s.work += clause[SIZE] >> 1
            for index in range(HEADER + 1, HEADER + clause[SIZE]):
                if self._is_news(s, clause[index] ^ 1):
                    s.need_literal(clause[index] ^ 1)
        self._slots[position].state = UNSEEN
        self._want_needs(s)

    @cython.inline
    def _note_use(self, reason: Reason) -> None:
        if reason.source == BY_CLAUSE:
            self.engine.clauses.arena[reason.payload + LAST_USED] = self.engine.clauses.clock

    @cython.cfunc
    def _minimise(self, s: Store) -> None:
        """Drop the atoms that follow from earlier ones in the nogood."""
        self._stamp += 1
        for position in self._earlier.each():
            self._level_stamps[s.trail[position].level] = self._stamp
            self._note_bounds(position)
        self._effort_left = 200 + self.minimising_effort * self._earlier.size
        s.needs.clear()
        kept: i32 = 0
        for index in range(self._earlier.size):
            position = self._earlier[index]
            if not self._follows(s, position, self._slots[position].atom, 0):
                self._earlier[kept] = position
                kept += 1
        self._earlier.size = kept

    @cython.inline
    def _note_bounds(self, position: i32) -> None:
        atom = self._slots[position].atom
        if atom.kind != DIFFERENT:
            self._note_bound(atom.var, atom.value, position)
        if atom.kind == EQUAL:
            self._note_bound(atom.var ^ 1, -atom.value, position)

    @cython.inline
    def _note_bound(self, var: i32, value: i64, position: i32) -> None:
        place: i32 = self.store.sides[var].place
        if not place:
            return
        best = self._strongest.at(place)
        if best.stamp != self._stamp or best.value < value:
            best[0] = Strongest(value, position, self._stamp)
        elif best.value == value and self._slots[position].atom.kind == EQUAL:
            best.position = position

    @cython.inline
    def _implied_by_bounds(self, atom: Atom, position: i32, before: i32) -> bool:
        """Whether a bound of the nogood, other than the atom's own and earlier than `before`, implies the atom."""
        if atom.kind == AT_LEAST:
            return self._has_bound(atom.var, atom.value - 1, position, before)
        return atom.kind == DIFFERENT and (
            self._has_bound(atom.var, atom.value, position, before)
            or self._has_bound(atom.var ^ 1, -atom.value, position, before)
        )

    @cython.inline
    def _has_bound(self, var: i32, above: i64, position: i32, before: i32) -> bool:
        best = self._strongest[self.store.sides[var].place]
        return best.stamp == self._stamp and best.value > above and position != best.position < before

    @cython.cfunc
    def _follows(self, s: Store, position: i32, atom: Atom, depth: i32) -> bool:
        """Whether the atom's reasons all lead back into the nogood. The recursion has a small, fixed depth."""
        if s.trail[position].reason.source == BY_DECISION or depth > MINIMISE_DEPTH or self._effort_left < 0:
            return False
        first = s.needs.size
        work = s.work
        clause = self._start_explaining(s, position, atom)
        last = s.needs.size
        s.work += 2 + last - first
        self._effort_left -= s.work - work
        follows: bool = True
        index: i32 = first
        while follows and index < last:
            follows = self._need_follows(s, s.needs[index], position, depth)
            index += 1
        s.needs.size = first
        if clause != cython.NULL:
            index = 1
            while follows and index < clause[SIZE]:
                literal: i32 = clause[HEADER + index] ^ 1
                if self._is_news(s, literal):
                    follows = self._need_follows(s, Atom(0, literal, LITERAL), position, depth)
                index += 1
            s.work += index
            self._effort_left -= index
        return follows

    @cython.inline
    def _need_follows(self, s: Store, need: Atom, needed_at: i32, depth: i32) -> bool:
        found = self._locate(s, need)
        if found.position < 0 or self._implied_by_bounds(found.atom, -1, needed_at):
            return True
        if self._slots[found.position].state == UNSEEN:
            if self._level_stamps[s.trail[found.position].level] != self._stamp:
                return False
            whole = found.atom if found.atom.kind == EQUAL else self.engine.event_atom(found.position)
            follows: bool = self._follows(s, found.position, whole, depth + 1)
            self._slots[found.position] = Slot(whole, 0, IMPLIED if follows else NOT_IMPLIED)
            self._touched.push(found.position)
        return self._slots[found.position].state != NOT_IMPLIED and self._covers(s, found)

    @cython.cfunc
    def _write_clause(self, s: Store, implication_point: i32) -> None:
        """Name the atoms, leaving out those that a stronger one on the same variable implies."""
        self._stamp += 1
        self._note_bounds(implication_point)
        for position in self._earlier.each():
            self._note_bounds(position)
        self.clause.clear()
        self._add_to_clause(s, implication_point)
        self.jump_level = 0
        self.lbd = 1
        for position in self._earlier.each():
            if self._implied_by_bounds(self._slots[position].atom, position, s.trail.size):
                continue
            self._add_to_clause(s, position)
            level = s.trail[position].level
            if self._level_stamps[level] != self._stamp:
                self._level_stamps[level] = self._stamp
                self.lbd += 1
            if level > self.jump_level:
                self.jump_level = level
                last = self.clause.size - 1
                self.clause[1], self.clause[last] = self.clause[last], self.clause[1]

    @cython.inline
    def _add_to_clause(self, s: Store, position: i32) -> None:
        literal = self._slots[position].literal
        if not literal:
            literal = s.literal(self._slots[position].atom)
            self.involved.push(literal)
        self.clause.push(literal ^ 1)
