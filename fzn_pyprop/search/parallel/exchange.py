"""Short nogoods, on their way between copies of one engine."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, BY_FACT, Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.observer import show_clause
from fzn_pyprop.kernel.sat.analysis import Analysis
from fzn_pyprop.native import Ptr, Vec, i32, i64, u8
from fzn_pyprop.search.cdcl.loop import Listener, SearchLoop

MOST_LITERALS: Final[i32] = 60
MOST_LBD: Final[i32] = 6
MOST_WAITING: Final[i32] = 200_000
HEAD: Final[i32] = -1
"""The kind of the atom that stands before a nogood's, with their number as its value and the LBD as its variable."""


@cython.final
@cython.cclass
class Exchange(Listener):
    """Only variables from before the copy was made mean the same in every copy."""

    _imported: i64
    _common: i32
    _told: Vec[i64]
    """The bounds at the root that the other copies know of."""
    _outgoing: Vec[Atom]
    _incoming: Vec[Atom]
    _clause: Vec[i32]

    def __init__(self, loop: SearchLoop) -> None:
        self._common = loop.store.bounds.size
        loop.listener = self
        for var in range(self._common):
            self._told.push(loop.store.root_bounds[var])

    @cython.cfunc
    def hear_nogood(self, s: Store, analysis: Analysis) -> None:
        size = analysis.clause.size
        if size > MOST_LITERALS or analysis.lbd > MOST_LBD:
            return
        start = self._outgoing.size
        self._outgoing.push(Atom(size, analysis.lbd, HEAD))
        for literal in analysis.clause.each():
            if s.literals.atoms[literal].var >= self._common:
                self._outgoing.size = start
                return
            self._outgoing.push(s.literals.atoms[literal])

    def exports(self, s: Store) -> bytes:
        """New bounds at the root go too, as cores and plain search find them without a nogood."""
        for var in range(self._common):
            if s.root_bounds[var] > self._told[var]:
                self._told[var] = s.root_bounds[var]
                self._outgoing.push(Atom(1, 1, HEAD))
                self._outgoing.push(Atom(s.root_bounds[var], var, AT_LEAST))
        count: i64 = 16 * self._outgoing.size
        nogoods: Any = cython.cast(Ptr[u8], self._outgoing.data)[:count] if count else b""
        self._outgoing.clear()
        return nogoods

    def receive(self, nogoods: bytes) -> None:
        atoms = cython.cast(Ptr[Atom], cython.cast(Ptr[u8], nogoods))
        if self._incoming.size < MOST_WAITING:
            for index in range(len(nogoods) // 16):
                self._incoming.push(atoms[index])

    def adopt(self, loop: SearchLoop) -> int:
        """Add what was received, if the search is at its root. Returns how many were new."""
        s = loop.store
        if s.level or not s.learning:
            return 0
        self._imported = 0
        start: i32 = 0
        while start < self._incoming.size and not s.failed:
            head = self._incoming[start]
            self._add(loop, start + 1, head.value, head.var)
            start += head.value + 1
        self._incoming.clear()
        return self._imported

    @cython.cfunc
    def _add(self, loop: SearchLoop, first: i32, size: i32, lbd: i32) -> None:
        s = loop.store
        s.work += size
        self._clause.clear()
        for index in range(first, first + size):
            literal = s.literal(self._incoming[index])
            if s.is_true(literal):
                return
            # Here a tighter root may have made one literal of two atoms.
            earlier: i32 = 0
            while earlier < self._clause.size and self._clause[earlier] >> 1 != literal >> 1:
                earlier += 1
            if earlier < self._clause.size and self._clause[earlier] != literal:
                return
            if earlier == self._clause.size and s.is_open(literal):
                self._clause.push(literal)
        self._imported += 1
        show_clause(s, self._clause.data, self._clause.size, "imported")
        if self._clause.size == 0:
            s.fail(Reason(BY_FACT, 0))
        elif self._clause.size == 1:
            s.set_literal(self._clause[0], Reason(BY_FACT, 0))
        else:
            loop.engine.clauses.add(s, self._clause.data, self._clause.size, max(lbd, 1) + 1)
