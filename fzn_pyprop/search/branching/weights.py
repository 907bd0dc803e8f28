"""The failure weights of `dom_w_deg`."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import BY_CLAUSE, BY_LITERAL, View
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.kernel.sat.clauses import HEADER, SIZE
from fzn_pyprop.native import Vec, f64, i32, i64


@cython.final
@cython.cclass
class FailureWeights:
    are_read: bool
    """Until some heuristic reads them, they are not kept."""
    are_logged: bool
    blamed: Vec[i32]
    """If so, the variables whose weights have risen, apart from the first `forgotten`."""
    forgotten: i64
    _failures: Vec[f64]
    """For each variable, how often the constraints on it have failed."""

    @cython.cfunc
    def blame(self, failed: Any) -> None:
        """Count an engine's conflict against the variables of the constraint that found it."""
        engine = cython.cast(Engine, failed)
        s = engine.store
        reason = s.conflict_reason
        self._failures.resize(s.variables.size)
        if self.blamed.size > s.variables.size:
            self.forgotten += self.blamed.size
            self.blamed.clear()
        if reason.source >= 0:
            for var in cython.cast(Propagator, engine.propagators[reason.source]).scope.each():
                self._raise(var)
        elif reason.source == BY_CLAUSE:
            clause = engine.clauses.arena.at(reason.payload)
            for index in range(HEADER, HEADER + clause[SIZE]):
                self._raise(s.literals.atoms[clause[index]].var >> 1)
        elif reason.source == BY_LITERAL:
            self._raise(s.literals.atoms[reason.payload].var >> 1)
            self._raise(s.conflict_atom.var >> 1)

    @cython.inline
    def _raise(self, var: i32) -> None:
        self._failures[var] += 1
        if self.are_logged:
            self.blamed.push(var)

    @cython.inline
    def of(self, x: View) -> f64:
        var: i32 = x.var >> 1
        return self._failures[var] if var < self._failures.size else 0
