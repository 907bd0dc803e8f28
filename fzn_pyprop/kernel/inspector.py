"""Step an engine from Python and read its reasons: for tests, and for looking into a propagator's behaviour.

An atom is a tuple (signed variable, ">=" or "=" or "!=", value).
"""

import cython

from fzn_pyprop.kernel.atoms import (
    AT_LEAST,
    AT_POSITION,
    BY_DECISION,
    DIFFERENT,
    EQUAL,
    LITERAL,
    Atom,
    Reason,
    View,
    as_view,
)
from fzn_pyprop.kernel.domains.literals import BINARY
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.sat.clauses import HEADER, LBD, SIZE
from fzn_pyprop.native import i32, i64

Statement = tuple[int, str, int]
_RELATIONS = {AT_LEAST: ">=", EQUAL: "=", DIFFERENT: "!="}


@cython.cfunc
def _statement(atom: Atom) -> tuple[int, str, int]:
    return (atom.var, _RELATIONS[atom.kind], atom.value)


@cython.ccall
def _atom(statement: Statement) -> Atom:
    var, relation, value = statement
    return Atom(value, var, AT_LEAST if relation == ">=" else EQUAL if relation == "=" else DIFFERENT)


@cython.final
@cython.cclass
class Inspector:
    engine: Engine
    store: Store

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.store = engine.store

    def propagate(self) -> bool:
        return self.engine.propagate()

    def decide(self, statement: Statement, new_level: bool = True) -> None:
        """Assert the atom, without propagating."""
        if new_level:
            self.store.push_level()
        self.store.set_atom(_atom(statement), Reason(BY_DECISION, 0))

    def backtrack(self, level: i32) -> None:
        self.store.backtrack(level)

    def variables(self) -> range:
        return range(0, self.store.bounds.size, 2)

    def bounds(self, var: i32) -> tuple[int, int]:
        return self.store.lb(View(0, var)), self.store.ub(View(0, var))

    def values(self, view: tuple[int, int]) -> list[int]:
        x = as_view(view)
        value: i64 = self.store.lb(x)
        values = [value]
        while value < self.store.ub(x):
            value = self.store.next_value(x, value + 1)
            values.append(value)
        return values

    def size(self, view: tuple[int, int]) -> int:
        return self.store.size(as_view(view))

    def name(self, statement: Statement) -> int:
        return self.store.pinned_literal(_atom(statement))

    def atom_of(self, literal: i32) -> Statement:
        return _statement(self.store.literals.atoms[literal])

    def truth(self, literal: i32) -> int:
        return self.store.literals.truth[literal]

    def position(self, statement: Statement) -> int | None:
        """Where the atom came true, or None while it is not true."""
        atom = _atom(statement)
        return self.store.position(atom) if self.store.holds(atom) else None

    def inferences(self, first: i32) -> list[tuple[int, Statement, list[Statement]]]:
        """(position, atom, reason) for each event from `first` on, and for the weakest bound that each one set."""
        found = []
        for position in range(first, self.store.trail.size):
            event = self.store.trail[position]
            atom = self.engine.event_atom(position)
            if event.reason.source == BY_DECISION:
                continue
            found.append((position, _statement(atom), self._reason(event.reason, atom, position)))
            if atom.kind == AT_LEAST and atom.value > event.old + 1:
                atom.value = event.old + 1
                found.append((position, _statement(atom), self._reason(event.reason, atom, position)))
        return found

    def conflict(self) -> list[Statement]:
        """True atoms that no solution satisfies together."""
        s = self.store
        reason = self._reason(s.conflict_reason, s.conflict_atom, s.trail.size)
        return [*reason, self._spelled_out(s.conflict_counter)]

    def clauses(self) -> list[tuple[int, list[Statement]]]:
        """The LBD and the atoms of each clause. The LBD is 0 for those that are kept for good."""
        atoms = self.store.literals.atoms.data
        found = []
        place: i32 = 0
        while place < self.engine.clauses.arena.size:
            clause = self.engine.clauses.arena.at(place)
            found.append((clause[LBD], [_statement(atoms[clause[HEADER + at]]) for at in range(clause[SIZE])]))
            place += HEADER + clause[SIZE]
        for fired in range(self.store.literals.watches.size):
            for watch in self.store.literals.watches[fired].each():
                if watch.target == BINARY and fired ^ 1 < watch.blocker:
                    found.append((0, [_statement(atoms[fired ^ 1]), _statement(atoms[watch.blocker])]))
        return found

    def statement(self, value: i64, var: i32, kind: i32) -> Statement:
        """An atom of an explanation, from its fields."""
        return self._spelled_out(Atom(value, var, kind))

    def mark_count(self) -> int:
        """How many values of wide variables have something kept for them."""
        sparse = self.store.interiors.sparse.data
        return sum([sparse[index].marks.size for index in range(self.store.interiors.sparse.size)])

    def trail_size(self) -> int:
        return self.store.trail.size

    @cython.cfunc
    def _reason(self, reason: Reason, atom: Atom, when: i32) -> list[Statement]:
        self.store.needs.clear()
        self.engine.explain(reason, atom, when)
        return [self._spelled_out(self.store.needs[index]) for index in range(self.store.needs.size)]

    @cython.cfunc
    def _spelled_out(self, atom: Atom) -> tuple[int, str, int]:
        if atom.kind == LITERAL:
            atom = self.store.literals.atoms[atom.var]
        elif atom.kind == AT_POSITION:
            atom = self.engine.event_atom(atom.var)
        return _statement(atom)
