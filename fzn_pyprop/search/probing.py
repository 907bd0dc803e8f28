"""Try a variable's two ends at the root: what fails is removed, and what both sides of a Boolean imply is kept."""

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, BY_DECISION, BY_FACT, Atom, Reason, View, at_most, negation
from fzn_pyprop.kernel.native import Vec, i32, i64
from fzn_pyprop.kernel.store import FIXING
from fzn_pyprop.search.tree import Tree


@cython.final
@cython.cclass
class Prober:
    tree: Tree
    rounds: i64
    """How often it has been through all the variables."""
    _next: i32
    _implied: Vec[Atom]

    def __init__(self, tree: Tree) -> None:
        self.tree = tree

    @cython.ccall
    def probe(self, work: i64) -> i64:
        """At the root, going on from the last call, for at most one round. Returns how much it narrowed."""
        s = self.tree.store
        last_work = s.work + work
        narrowed: i64 = 0
        while s.work < last_work and self.tree.settle():
            self._next += 2
            if self._next >= s.bounds.size:
                self._next = 0
                self.rounds += 1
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
        s = self.tree.store
        s.push_level()
        s.set_atom(atom, Reason(BY_DECISION, 0))
        if self.tree.engine.propagate():
            return True
        self.tree.engine.raise_interruption()
        s.backtrack(0)
        s.set_atom(negation(atom), Reason(BY_FACT, 0))
        return False

    @cython.ccall
    def _shave(self, x: View) -> i32:
        s = self.tree.store
        if not self.tree.settle() or s.is_fixed(x):
            return 0
        if not self._holds_up(at_most(x, s.lb(x))):
            return 1
        s.backtrack(0)
        return 0

    @cython.ccall
    def _probe_boolean(self, atom: Atom) -> i32:
        s = self.tree.store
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
