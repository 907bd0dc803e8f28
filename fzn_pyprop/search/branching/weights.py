"""The failure weights of `dom_w_deg`."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import BY_CLAUSE, BY_LITERAL, View
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.kernel.sat.clauses import HEADER, SIZE
from fzn_pyprop.native import Vec, f64, i32


@cython.final
@cython.cclass
class FailureWeights:
    are_read: bool
    """Until some heuristic reads them, they are not kept."""
    _failures: Vec[f64]
    """For each variable, how often the constraints on it have failed."""

    @cython.cfunc
    def blame(self, failed: Any) -> None:
        """Count an engine's conflict against the variables of the constraint that found it."""
        engine = cython.cast(Engine, failed)
        s = engine.store
        reason = s.conflict_reason
        self._failures.resize(s.variables.size)
        if reason.source >= 0:
            for var in cython.cast(Propagator, engine.propagators[reason.source]).scope.each():
                self._failures[var] += 1
        elif reason.source == BY_CLAUSE:
            clause = engine.clauses.arena.at(reason.payload)
            for index in range(HEADER, HEADER + clause[SIZE]):
                self._failures[s.literals.atoms[clause[index]].var >> 1] += 1
        elif reason.source == BY_LITERAL:
            self._failures[s.literals.atoms[reason.payload].var >> 1] += 1
            self._failures[s.conflict_atom.var >> 1] += 1

    @cython.inline
    def of(self, x: View) -> f64:
        var: i32 = x.var >> 1
        return self._failures[var] if var < self._failures.size else 0
