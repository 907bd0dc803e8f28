"""A root above the root, so that a small part of a large model searches as a small model.

What is kept of a solution is set on one level, and propagated once. No backjump undoes it and no nogood names it, so
the nogoods are deleted when the search leaves. Subproblems nest: those in a region pay only for what that left open.
"""

import cython

from fzn_pyprop.kernel.atoms import BY_DECISION, BY_FACT, Atom, Reason, as_view, at_most, true_atom
from fzn_pyprop.kernel.domains.literals import BINARY, Watch
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.sat.analysis import Analysis
from fzn_pyprop.kernel.sat.clauses import HEADER, SIZE
from fzn_pyprop.native import I64_MAX, Struct, Vec, i32, i64
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import Listener, SearchLoop


class Frame(Struct):
    """How things stood outside a subproblem."""

    base: i32
    facts: i32
    arena: i32
    binaries: i32


@cython.cclass
class BinaryNogoods(Listener):
    """They are only watches, and so could not be found again."""

    literals: Vec[i32]

    @cython.cfunc
    def hear_nogood(self, s: Store, analysis: Analysis) -> None:
        if analysis.clause.size == 2:
            self.literals.push(analysis.clause[0])
            self.literals.push(analysis.clause[1])


@cython.cfunc
def _unwatch(s: Store, literal: i32, other: i32, target: i32) -> None:
    """From the back, where the watches of a recent clause are."""
    watches = s.literals.watches.at(literal ^ 1)
    place: i32 = watches.size - 1
    while watches.data[place].target != target or (target == BINARY and watches.data[place].blocker != other):
        place -= 1
    s.work += 1 + ((watches.size - place) >> 3)
    last: Watch = watches.data[watches.size - 1]
    watches.data[place] = last
    watches.size -= 1


@cython.final
@cython.cclass
class Subproblems:
    """Inside one, the loop is exhausted when that has no solution left. It must not be sent to the root from there."""

    loop: SearchLoop
    _frames: Vec[Frame]
    _binaries: BinaryNogoods
    _observer: object
    _nogood_limit: i64
    _tidied_at: i64

    def __init__(self, loop: SearchLoop) -> None:
        self.loop = loop
        self._binaries = BinaryNogoods()

    @property
    def depth(self) -> int:
        return self._frames.size

    def enter(self, kept: Assumptions) -> None:
        """The present decisions and these atoms hold until `leave`. `settle` comes next."""
        loop, s = self.loop, self.loop.store
        if self._frames.size == 0:
            # An observer would take the nogoods for wrong, and a reduction would move them.
            self._observer, s.observer = s.observer, None
            self._nogood_limit, loop.reduction.limit = loop.reduction.limit, I64_MAX
            loop.listener = self._binaries
        self._frames.push(
            Frame(loop.base, loop.facts.size, loop.engine.clauses.arena.size, self._binaries.literals.size)
        )
        loop.descend(true_atom(), False)
        loop.base = loop.floor = s.level
        for atom in kept.atoms.each():
            if not s.set_atom(atom, Reason(BY_DECISION, 0)):
                break
        s.work += kept.atoms.size

    @cython.ccall
    def settle(self) -> bool:
        """Propagate at the subproblem's root. False when it has no solution."""
        if not self.loop.settle():
            return False
        self.loop.analysis.move_root()
        return True

    def demand(self, atoms: Assumptions) -> bool:
        """Go to the subproblem's root, and add these to it. False when that leaves no solution."""
        self.loop.backtrack(self.loop.base)
        self.loop.assert_facts()
        for atom in atoms.atoms.each():
            self.loop.store.set_atom(atom, Reason(BY_FACT, 0))
        return self.settle()

    def demand_at_most(self, x: tuple[int, int], limit: i64) -> bool:
        atoms = Assumptions()
        atom: Atom = at_most(as_view(x), limit)
        atoms.require(atom)
        return self.demand(atoms)

    def withdraw(self) -> bool:
        """The decisions above the present root. False when nothing is left to search there."""
        if not self.loop.exhausted:
            self.loop.backtrack(self.loop.base)
            self.loop.assert_facts()
        return self.loop.settle()

    def leave(self) -> bool:
        """Back to the root around this one. False when nothing is left to search there."""
        loop, s = self.loop, self.loop.store
        frame = self._frames.pop()
        loop.base = loop.floor = frame.base
        loop.exhausted = False
        loop.backtrack(frame.base)
        loop.facts.size = frame.facts
        self._delete_nogoods(s, frame)
        if self._frames.size == 0:
            s.observer, loop.reduction.limit = self._observer, self._nogood_limit
            loop.listener = cython.cast(Listener, None)
            self._recycle_literals(s)
        loop.assert_facts()
        loop.analysis.move_root()
        return loop.settle()

    @cython.cfunc
    def _delete_nogoods(self, s: Store, frame: Frame) -> None:
        clauses, binaries = self.loop.engine.clauses, self._binaries
        place = frame.arena
        while place < clauses.arena.size:
            clause = clauses.arena.at(place)
            _unwatch(s, clause[HEADER], 0, place)
            _unwatch(s, clause[HEADER + 1], 0, place)
            clauses.nogood_count -= 1
            place += HEADER + clause[SIZE]
        clauses.arena.size = frame.arena
        while binaries.literals.size > frame.binaries:
            first = binaries.literals.pop()
            second = binaries.literals.pop()
            _unwatch(s, first, second, BINARY)
            _unwatch(s, second, first, BINARY)

    @cython.cfunc
    def _recycle_literals(self, s: Store) -> None:
        """The bounds that deleted nogoods named. That reads all clauses, so it waits for many times as much work."""
        size: i64 = self.loop.engine.clauses.arena.size + 4 * cython.cast(i64, s.literals.watches.size)
        if s.work > self._tidied_at + 50 * size + 1000000:
            self.loop.reduction.reduce(self.loop.reduction.limit, True)
            self._tidied_at = s.work
