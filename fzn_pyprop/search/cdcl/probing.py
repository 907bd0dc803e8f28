"""Try a variable's two ends at the root: what fails is removed, and what both sides of a Boolean imply is kept."""

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, BY_DECISION, BY_FACT, Atom, Reason, View, at_most, negation
from fzn_pyprop.kernel.domains.store import FIXING
from fzn_pyprop.native import Vec, i32, i64
from fzn_pyprop.search.cdcl.loop import SearchLoop


@cython.final
@cython.cclass
class Prober:
    loop: SearchLoop
    _next: i32
    _implied: Vec[Atom]

    def __init__(self, loop: SearchLoop) -> None:
        self.loop = loop

    @cython.ccall
    def probe(self, work: i64) -> i64:
        """At the root, going on from the last call, for at most one round. Returns how much it narrowed."""
        s = self.loop.store
        last_work = s.work + work
        narrowed: i64 = 0
        while s.work < last_work and self.loop.settle():
            self._next += 2
            if self._next >= s.bounds.size:
                self._next = 0
                break
            x = View(0, self._next)
            s.work += 1
            if s.sides[x.var].literal and not s.is_fixed(x):
                narrowed += self._probe_boolean(at_most(x, 0))
            else:
                narrowed += self._shave(x) + self._shave(View(0, x.var ^ 1))
        return narrowed

    @cython.ccall
    def _holds_up(self, atom: Atom) -> bool:
        """If so, the atom stays decided. If not, its negation is asserted at the root."""
        s = self.loop.store
        s.push_level()
        s.set_atom(atom, Reason(BY_DECISION, 0))
        if self.loop.engine.propagate():
            return True
        self.loop.engine.raise_interruption()
        s.backtrack(0)
        s.set_atom(negation(atom), Reason(BY_FACT, 0))
        return False

    @cython.ccall
    def _shave(self, x: View) -> i32:
        s = self.loop.store
        if not self.loop.settle() or s.is_fixed(x):
            return 0
        if not self._holds_up(at_most(x, s.lb(x))):
            return 1
        s.backtrack(0)
        return 0

    @cython.ccall
    def _probe_boolean(self, atom: Atom) -> i32:
        s = self.loop.store
        if not self._holds_up(atom):
            return 1
        self._implied.clear()
        for event in s.trail.each():
            if event.kind <= FIXING and event.value == s.bounds[event.var]:
                self._implied.push(Atom(event.value, event.var, AT_LEAST))
        s.backtrack(0)
        if not self._holds_up(negation(atom)):
            return 1
        for index in range(self._implied.size):
            self._implied[index].value = min(self._implied[index].value, s.bounds[self._implied[index].var])
        s.backtrack(0)
        narrowed: i32 = 0
        for common in self._implied.each():
            narrowed += not s.holds(common)
            s.set_atom(common, Reason(BY_FACT, 0))
        return narrowed
