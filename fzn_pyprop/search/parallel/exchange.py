"""Short nogoods, on their way between the workers' engines.

Each worker may have broken other symmetries and dominances. But all breaking keeps the first optimal solution in the
one order of solutions, so a nogood on variables that no pass has altered holds for that solution in every engine.
"""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, Atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.sat.analysis import Analysis
from fzn_pyprop.native import Ptr, Vec, i32, i64, u8
from fzn_pyprop.search.cdcl.loop import Listener, SearchLoop
from fzn_pyprop.search.cdcl.model_atoms import ModelAtoms
from fzn_pyprop.search.cdcl.transfer import add_nogood

MOST_LITERALS: Final[i32] = 60
MOST_LBD: Final[i32] = 6
MOST_WAITING: Final[i32] = 200_000
HEAD: Final[i32] = -1
"""The kind of the atom that stands before a nogood's, with their number as its value and the LBD as its variable."""


@cython.final
@cython.cclass
class Exchange(Listener):
    _atoms: ModelAtoms
    _told: Vec[i64]
    """The bounds at the root that the others know of."""
    _outgoing: Vec[Atom]
    _incoming: Vec[Atom]
    _clause: Vec[i32]

    def __init__(self, loop: SearchLoop, atoms: ModelAtoms) -> None:
        self._atoms = atoms
        loop.listener = self
        for var in range(loop.store.bounds.size):
            self._told.push(loop.store.root_bounds[var])

    def close(self, loop: SearchLoop) -> None:
        loop.listener = cython.cast(Listener, None)

    @cython.cfunc
    def hear_nogood(self, s: Store, analysis: Analysis) -> None:
        size = analysis.clause.size
        if size > MOST_LITERALS or analysis.lbd > MOST_LBD:
            return
        start = self._outgoing.size
        self._outgoing.push(Atom(size, analysis.lbd, HEAD))
        for literal in analysis.clause.each():
            self._outgoing.push(s.literals.atoms[literal])
            if not self._atoms.to_model(self._outgoing.at(self._outgoing.size - 1)):
                self._outgoing.size = start
                return

    def exports(self, s: Store) -> bytes:
        """New bounds at the root go too, as cores and plain search find them without a nogood."""
        for var in range(self._told.size):
            if s.root_bounds[var] > self._told[var]:
                self._told[var] = s.root_bounds[var]
                bound = Atom(s.root_bounds[var], var, AT_LEAST)
                if self._atoms.to_model(cython.address(bound)):
                    self._outgoing.push(Atom(1, 1, HEAD))
                    self._outgoing.push(bound)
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
        imported = 0
        start: i32 = 0
        while start < self._incoming.size and not s.failed:
            head = self._incoming[start]
            first = self._incoming.data + start + 1
            known: i32 = 0
            while known < head.value and self._atoms.to_engine(first + known):
                known += 1
            if known == head.value and add_nogood(loop, first, known, head.var, cython.address(self._clause)):
                imported += 1
            start += head.value + 1
        self._incoming.clear()
        return imported
