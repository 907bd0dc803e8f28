"""The assumptions on which a search keeps failing. Where it is too weak for a proof, they often hold a core."""

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.sat.analysis import Analysis
from fzn_pyprop.native import Vec, i32, u8
from fzn_pyprop.search.cdcl.loop import Listener, SearchLoop


@cython.final
@cython.cclass
class Suspects(Listener):
    _is_premise: Vec[u8]
    """By literal: some nogood was learned while it was true, and rests on it."""

    @cython.cfunc
    def hear_nogood(self, s: Store, analysis: Analysis) -> None:
        self._is_premise.resize(s.literals.truth.size)
        for literal in analysis.clause.each():
            self._is_premise[literal ^ 1] = True

    def listen(self, loop: SearchLoop) -> None:
        loop.listener = self

    def assumptions(self, loop: SearchLoop) -> set[int]:
        """The indices of those that imply the premises, once the loop has decided them and nothing else."""
        s, analysis = loop.store, loop.analysis
        loop.listener = cython.cast(Listener, None)
        found: set[int] = set()
        literal: i32
        for literal in range(self._is_premise.size):
            if self._is_premise[literal] and s.is_true(literal):
                analysis.trace_to_decisions(s.literals.atoms[literal])
                for level in analysis.decisions.each():
                    found.add(loop.decisions[level - 1].assumption)
        return found
