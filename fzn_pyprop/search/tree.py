"""The search loop, with and without learning. It keeps its own stack, so depth costs no recursion.

A decision level is open while its other branch is still to come, and closed when it is itself that other branch.
Plain depth-first search and enumeration both work by closing levels. Learning never jumps back past the deepest
closed level, the floor, so no clause is needed to keep a solution from coming again.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.analysis import Analysis
from fzn_pyprop.kernel.atoms import (
    AT_LEAST,
    BY_DECISION,
    BY_FACT,
    Atom,
    Reason,
    View,
    as_view,
    at_most,
    negation,
    true_atom,
)
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.native import I64_MAX, Ptr, Struct, Vec, i32, i64
from fzn_pyprop.kernel.store import Store
from fzn_pyprop.search.activity import Activity
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.guide import Guide

# Why `run` returned.
FOUND: Final[i32] = 0
PAUSED: Final[i32] = 1
EXHAUSTED: Final[i32] = 2

FIRST_NOGOOD_LIMIT: Final[i32] = 8000
DEEP: Final[i32] = 2000


class Decision(Struct):
    atom: Atom
    closed: bool


@cython.final
@cython.cclass
class Tree:
    engine: Engine
    store: Store
    guide: Guide
    analysis: Analysis
    activity: Activity
    tracks_activity: bool
    nodes: i64
    failures: i64
    restarts: i64
    backjumps: i64
    nogoods: i64
    peak_depth: i64
    nogood_limit: i32
    floor: i32
    decisions: Vec[Decision]
    exhausted: bool
    _facts: Vec[Atom]
    """True at the root but found out below it, and so asserted anew after each backtrack."""
    _objective_fact: Atom
    _branchers: Vec[Ptr[None]]
    _owned_branchers: list[Brancher]
    _clause: Vec[i32]

    def __init__(self, engine: Engine, guide: Guide) -> None:
        self.engine = engine
        self.store = engine.store
        self.guide = guide
        self.analysis = Analysis(engine)
        self.activity = Activity(guide)
        self.nogood_limit = FIRST_NOGOOD_LIMIT
        self._objective_fact = true_atom()

    def use(self, branchers: list[Brancher]) -> None:
        """Each is asked in turn for a decision; when none has one, the node is a solution."""
        self._owned_branchers = list(branchers)
        self._branchers.clear()
        for brancher in branchers:
            self._branchers.push(cython.cast(Ptr[None], brancher))

    @cython.ccall
    def run(self, max_failures: i64) -> i32:
        """Search on from where it stands, until a solution, the end, or that many more failures."""
        s = self.store
        last_failure = self.failures + min(max_failures, I64_MAX >> 1)
        while not self.exhausted:
            if not self.engine.propagate():
                if s.interruption is not None:
                    self.engine.raise_interruption()
                self._recover(s)
            elif self.failures >= last_failure:
                return PAUSED
            else:
                atom = self._decide(s)
                if atom.var < 2:
                    return FOUND
                self.descend(atom, False)
        return EXHAUSTED

    @cython.inline
    def _decide(self, s: Store) -> Atom:
        for brancher in self._branchers.each():
            atom = cython.cast(Brancher, brancher).decide(s)
            if atom.var >= 2:
                return atom
        return true_atom()

    @cython.cfunc
    def descend(self, atom: Atom, closed: bool) -> None:
        s = self.store
        s.push_level()
        self.decisions.push(Decision(atom, closed))
        self.nodes += 1
        self.peak_depth = max(self.peak_depth, s.level)
        s.work += 4
        s.set_atom(atom, Reason(BY_DECISION, 0))

    @cython.cfunc
    def backtrack(self, level: i32) -> None:
        """The caller asserts what it has to, and then calls `assert_facts`."""
        self.store.backtrack(level)
        self.decisions.size = level
        if self.tracks_activity:
            self.activity.after_backtrack(self.store)

    @cython.cfunc
    def assert_facts(self) -> None:
        s = self.store
        s.set_atom(self._objective_fact, Reason(BY_FACT, 0))
        for atom in self._facts.each():
            s.set_atom(atom, Reason(BY_FACT, 0))
        if s.level == 0:
            self._facts.clear()

    @cython.cfunc
    def _recover(self, s: Store) -> None:
        self.failures += 1
        if self.guide.weighing:
            self.guide.blame()
        level = self.analysis.conflict_level() if s.learning and s.level > self.floor else s.level
        if level <= self.floor or not s.learning:
            self.leave_subtree(level)
            return
        analysis = self.analysis
        analysis.learn()
        if self.tracks_activity:
            for literal in analysis.involved.each():
                self.activity.bump(literal, 1)
            self.activity.age()
        target = max(analysis.jump_level, self.floor)
        self.backjumps += target < s.level - 1
        self.nogoods += 1
        self.backtrack(target)
        clauses = self.engine.clauses
        clauses.clock += 1
        if analysis.clause.size == 1:
            self._facts.push(s.literals.atoms[analysis.clause[0]])
        s.set_literal(analysis.clause[0], clauses.add(s, analysis.clause.data, analysis.clause.size, analysis.glue))
        if clauses.nogood_count > self.nogood_limit:
            clauses.reduce(s, self.nogood_limit // 2)
            self.nogood_limit += 200
        self.assert_facts()

    @cython.cfunc
    def leave_subtree(self, level: i32) -> None:
        """Nothing is left to find under the first `level` decisions: go on with the next branch."""
        while level > 0 and self.decisions[level - 1].closed:
            level -= 1
        if level == 0:
            self.exhausted = True
            return
        atom = negation(self.decisions[level - 1].atom)
        level -= 1
        if level > DEEP and self._supersedes(atom, self.decisions[level - 1]):
            level -= 1
        self.backtrack(level)
        if level == 0:
            self.nodes += 1
            self.store.set_atom(atom, Reason(BY_FACT, 0))
        else:
            self.descend(atom, True)
        self.floor = self.store.level
        self.assert_facts()

    @cython.inline
    def _supersedes(self, atom: Atom, decision: Decision) -> bool:
        """Stepping through a long range of values must not pile up a level for each."""
        return decision.closed and atom.kind == AT_LEAST == decision.atom.kind and atom.var == decision.atom.var

    @cython.ccall
    def restart(self) -> None:
        """With learning, back to the floor. Without, to the root, with clauses that rule out what was searched."""
        self.restarts += 1
        if self.store.learning:
            self.backtrack(self.floor)
            self.assert_facts()
        else:
            self.return_to_root()

    @cython.ccall
    def return_to_root(self) -> None:
        s = self.store
        depth = self.floor
        self.backtrack(0)
        self.floor = 0
        self._clause.clear()
        for level in range(depth):
            decision = self.decisions.data[level]
            self._clause.push(s.literal(decision.atom) ^ (not decision.closed))
            if decision.closed:
                self.engine.add_clause(self._clause.data, self._clause.size)
                self._clause.pop()
        self.assert_facts()

    def demand_below(self, objective: tuple[int, int], value: i64) -> None:
        """From now on, only solutions in which the view is less than `value` count."""
        x: View = as_view(objective)
        if value <= self.store.root_lb(x):
            self.exhausted = True
            return
        self._objective_fact = at_most(x, value - 1)
        if self.store.learning:
            self.return_to_root()
        else:
            position = self.store.bound_position(x.var, value - x.offset)
            self.leave_subtree(self.store.trail[position].level if position >= 0 else 0)
