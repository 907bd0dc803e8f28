"""The images of learned nogoods.

Introduced variables have no images, so they are first resolved away. An image is kept only if it prunes or fails
right after the jump back; it then joins the learned clauses and is deleted as they are.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, AT_POSITION, BY_DECISION, BY_FACT, EQUAL, LITERAL, Atom, negation
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import LAST
from fzn_pyprop.kernel.sat.analysis import Analysis
from fzn_pyprop.native import Ptr, Vec, i32, i64, u8
from fzn_pyprop.search.cdcl.loop import Listener, SearchLoop
from fzn_pyprop.search.symmetry.action import Action, Condition

WORK_SHARE: Final[i32] = 16
"""Images get one part in so many of the search's work."""
LONGEST: Final[i32] = 100
MOST_RESOLVED: Final[i32] = 400
MOST_IMAGES: Final[i32] = 16


@cython.final
@cython.cclass
class LearnedImages(Listener):
    _engine: Ptr[None]  # Borrowed, as the engine owns this propagator.
    action: Action
    added: i64
    _nogood: Vec[Condition]
    """Conditions that no wanted solution meets together."""
    _lbd: i32
    _spent: i64
    _met: Vec[u8]
    _positions: Vec[i32]
    """The events met, in the order in which they are resolved."""
    _clause: Vec[i32]

    def __init__(self, loop: SearchLoop, action: Action) -> None:
        loop.listener = self
        self._engine = cython.cast(Ptr[None], loop.engine)
        self.action = action
        self.priority = LAST

    @cython.cfunc
    def hear_nogood(self, s: Store, analysis: Analysis) -> None:
        before = s.work
        if self._spent * WORK_SHARE > before:
            return
        s.needs.clear()
        for literal in analysis.clause.each():
            s.need_literal(literal ^ 1)
        self._nogood.clear()
        if self._met.size < s.trail.size:
            self._met.resize(s.trail.size)
        if self._project(s):
            self._lbd = analysis.lbd + 1
            cython.cast(Engine, self._engine).queue.push(self)
        for position in self._positions.each():
            self._met[position] = False
        self._positions.clear()
        self._spent += s.work - before

    @cython.cfunc
    def _project(self, s: Store) -> bool:
        """False when the needs rest on a decision about an introduced variable, or on too much."""
        resolved: i32 = 0
        while True:
            s.work += 2 * s.needs.size
            for need in s.needs.each():
                self._want(s, need)
            if self._nogood.size > LONGEST or self._positions.size > MOST_RESOLVED:
                return False
            s.needs.clear()
            if resolved == self._positions.size:
                return True
            position = self._positions[resolved]
            resolved += 1
            if s.trail[position].reason.source == BY_DECISION:
                return False
            engine = cython.cast(Engine, self._engine)
            engine.explain(s.trail[position].reason, engine.event_atom(position), position)

    @cython.cfunc
    def _want(self, s: Store, atom: Atom) -> None:
        if atom.kind == LITERAL:
            atom = s.literals.atoms[atom.var]
        elif atom.kind == AT_POSITION:
            atom = cython.cast(Engine, self._engine).event_atom(atom.var)
        position = s.position(atom)
        if position < 0:
            return
        if self.action.covers(atom.var):
            if atom.kind == EQUAL or s.trail[position].reason.source != BY_FACT:
                self._keep(s, atom)
        elif atom.kind == EQUAL and s.trail[position].kind != EQUAL:
            self._want(s, Atom(atom.value, atom.var, AT_LEAST))
            self._want(s, Atom(-atom.value, atom.var ^ 1, AT_LEAST))
        elif not self._met[position]:
            self._met[position] = True
            self._positions.push(position)

    @cython.inline
    def _keep(self, s: Store, atom: Atom) -> None:
        kept = self._nogood.size
        self.action.restate(s, atom, 0, True, cython.address(self._nogood))
        s.work += kept >> 3
        for index in range(kept, self._nogood.size):
            new = self._nogood[index]
            if not self._has(new, kept):
                self._nogood[kept] = new
                kept += 1
        self._nogood.size = kept

    @cython.inline
    def _has(self, condition: Condition, end: i32) -> bool:
        for index in range(end):
            held = self._nogood[index]
            if held.point == condition.point and held.kind == condition.kind and held.value == condition.value:
                return True
        return False

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        before, last = s.work, self.added + MOST_IMAGES
        for symmetry in range(self.action.count if self._nogood.size else 0):
            if self._bites(s, symmetry) and (not self._add_image(s, symmetry) or self.added == last):
                break
        self._nogood.clear()
        self._spent += s.work - before
        return not s.failed

    @cython.inline
    def _bites(self, s: Store, symmetry: i32) -> bool:
        """Whether all of the image holds, but for one open atom at most."""
        is_open: bool = False
        for condition in self._nogood.each():
            s.work += 1
            atom = self.action.image_atom(s, symmetry, condition)
            if not s.holds(atom):
                if is_open or s.holds(negation(atom)):
                    return False
                is_open = True
        return True

    @cython.cfunc
    def _add_image(self, s: Store, symmetry: i32) -> bool:
        """The two literals that backtracking will open first are watched."""
        self._clause.clear()
        for condition in self._nogood.each():
            literal = s.literal(self.action.image_atom(s, symmetry, condition)) ^ 1
            if self._rank(s, literal) >= 0 and not self._in_clause(literal):
                self._clause.push(literal)
        if self._clause.size < 2:
            return True
        for place in range(2):
            for index in range(place + 1, self._clause.size):
                if self._rank(s, self._clause[index]) > self._rank(s, self._clause[place]):
                    self._clause[place], self._clause[index] = self._clause[index], self._clause[place]
        self.added += 1
        s.work += 4 * self._clause.size
        clauses = cython.cast(Engine, self._engine).clauses
        return s.set_literal(self._clause[0], clauses.add(s, self._clause.data, self._clause.size, self._lbd))

    @cython.inline
    def _rank(self, s: Store, literal: i32) -> i32:
        """Negative for a literal that is false at the root."""
        return s.literals.positions[literal >> 1] if s.is_false(literal) else s.trail.size

    @cython.inline
    def _in_clause(self, literal: i32) -> bool:
        for held in self._clause.each():  # noqa: SIM110 (a generator is not C)
            if held == literal:
                return True
        return False
