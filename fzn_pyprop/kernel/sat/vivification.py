"""Vivification: shorten a nogood by denying its literals one at a time, until propagation makes the rest needless.

The result follows from the constraints and clauses just as a learned nogood does. Permanent clauses are left alone.
"""

import cython

from fzn_pyprop.kernel.atoms import BY_DECISION, BY_FACT, LITERAL, Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.observer import show_clause
from fzn_pyprop.kernel.sat.analysis import Analysis
from fzn_pyprop.kernel.sat.clauses import DELETED, HEADER, LAST_USED, LBD, PERMANENT, SIZE, VIVIFIED
from fzn_pyprop.kernel.sat.reduction import uselessness
from fzn_pyprop.native import Keyed, Vec, i32, i64, sort_keyed, u8


@cython.final
@cython.cclass
class Vivifier:
    engine: Engine
    analysis: Analysis
    tried: i64
    shortened: i64
    _candidates: Vec[Keyed]
    _occurrences: Vec[i32]
    _literals: Vec[Keyed]
    _denied: Vec[i32]
    """One for each decision level."""
    _clause: Vec[i32]
    _phases: Vec[u8]

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.analysis = Analysis(engine)

    def run(self, most_lbd: i32, work: i64) -> None:
        """At the root, with learning. Each nogood is tried once, the most useful first. The root may fail."""
        s: Store = self.engine.store
        last_work: i64 = s.work + work
        self._phases.clear()
        for phase in s.literals.phases.each():
            self._phases.push(phase)
        self._choose(s, most_lbd)
        for candidate in self._candidates.each():
            if not self.engine.propagate() or s.work > last_work:
                break
            self._vivify(s, candidate.item)
        self.engine.raise_interruption()
        for pair in range(self._phases.size):
            s.literals.phases[pair] = self._phases[pair]

    @cython.cfunc
    def _choose(self, s: Store, most_lbd: i32) -> None:
        clauses = self.engine.clauses
        self._candidates.clear()
        self._occurrences.fill(s.literals.truth.size, 0)
        place: i32 = 0
        while place < clauses.arena.size:
            clause = clauses.arena.at(place)
            if PERMANENT < clause[LBD] <= most_lbd and not clause[LAST_USED] & VIVIFIED:
                self._candidates.push(Keyed(uselessness(clauses, clause), place))
                for index in range(HEADER, HEADER + clause[SIZE]):
                    self._occurrences[clause[index]] += 1
            place += HEADER + clause[SIZE]
        sort_keyed(self._candidates.data, self._candidates.size)
        s.work += 4 * self._candidates.size + ((clauses.arena.size + s.literals.truth.size) >> 4)

    @cython.cfunc
    def _vivify(self, s: Store, place: i32) -> None:
        clauses = self.engine.clauses
        lbd: i32 = clauses.arena[place + LBD]
        last_used: i32 = clauses.arena[place + LAST_USED]
        if not self._take_out(s, place):
            return
        self._deny_literals(s)
        s.backtrack(0)
        if s.interruption is not None:
            return
        self.tried += 1
        self.shortened += self._clause.size < self._literals.size
        show_clause(s, self._clause.data, self._clause.size, "vivified")
        if self._clause.size == 0:
            s.fail(Reason(BY_FACT, 0))
        elif self._clause.size == 1:
            s.set_literal(self._clause[0], Reason(BY_FACT, 0))
        else:
            place = clauses.arena.size
            clauses.add(s, self._clause.data, self._clause.size, min(lbd, self._clause.size))
            if place < clauses.arena.size:
                clauses.arena[place + LAST_USED] = last_used | VIVIFIED

    @cython.cfunc
    def _take_out(self, s: Store, place: i32) -> bool:
        """Delete a nogood, which must not prove itself, and keep its open literals. False if it is satisfied."""
        clause = self.engine.clauses.arena.at(place)
        clause[LBD] = DELETED
        self.engine.clauses.nogood_count -= 1
        for index in range(HEADER, HEADER + 2):
            watches = s.literals.watches.at(clause[index] ^ 1)
            found: i32 = watches.size - 1
            while watches.data[found].target != place:
                found -= 1
            s.work += 2 + ((watches.size - found) >> 3)
            watches.size -= 1
            watches.data[found] = watches.data[watches.size]
        self._literals.clear()
        for index in range(HEADER, HEADER + clause[SIZE]):
            if s.is_true(clause[index]):
                return False
            if s.is_open(clause[index]):
                self._literals.push(Keyed(-self._occurrences[clause[index]], clause[index]))
        sort_keyed(self._literals.data, self._literals.size)
        s.work += 2 * self._literals.size
        return True

    @cython.cfunc
    def _deny_literals(self, s: Store) -> None:
        """Leaves in `_clause` those that are needed."""
        self._denied.clear()
        self._clause.clear()
        for entry in self._literals.each():
            literal: i32 = entry.item
            if s.is_true(literal):
                self._clause.push(literal)
                self.analysis.trace_to_decisions(Atom(0, literal, LITERAL))
                self._keep_traced()
                return
            if s.is_open(literal):
                self._denied.push(literal)
                s.push_level()
                s.work += 4
                s.set_literal(literal ^ 1, Reason(BY_DECISION, 0))
                if not self.engine.propagate():
                    if s.interruption is None:
                        self.analysis.trace_conflict()
                        self._keep_traced()
                    return
        for denied in self._denied.each():
            self._clause.push(denied)

    @cython.inline
    def _keep_traced(self) -> None:
        for level in self.analysis.decisions.each():
            self._clause.push(self._denied[level - 1])
