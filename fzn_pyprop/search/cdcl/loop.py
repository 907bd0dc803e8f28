"""The search loop, with and without learning. It keeps its own stack, so depth costs no recursion.

A decision level is open while its other branch is still to come, and closed when it is itself that other branch.
Plain depth-first search and enumeration both work by closing levels. Learning never jumps back past the deepest
closed level, the floor, so no clause is needed to keep a solution from coming again.
"""

from typing import Final

import cython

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
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.kernel.sat.analysis import Analysis
from fzn_pyprop.kernel.sat.reduction import Reduction
from fzn_pyprop.kernel.sat.restart_policy import RestartPolicy
from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, i32, i64
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.vsids import Vsids

# Why `run` returned.
FOUND: Final[i32] = 0
PAUSED: Final[i32] = 1
EXHAUSTED: Final[i32] = 2
REFUTED: Final[i32] = 3
"""The assumptions cannot all hold."""
SAMPLED: Final[i32] = 4
"""A conflict has just closed a subtree that cost at least `sample_work`; its decision is on `sample_level`."""

DEEP: Final[i32] = 2000


class Decision(Struct):
    atom: Atom
    closed: bool
    assumption: i32
    """Its index among the assumptions, or -1."""
    work: i64
    failures: i64
    """The counts when it was made."""


class DeferredBound(Struct):
    propagator: Ptr[None]
    payload: i32
    next: i32


@cython.cclass
class Listener(Propagator):
    @cython.cfunc
    def hear_nogood(self, s: Store, analysis: Analysis) -> None:
        """Called before the jump back, while the conflict is still on the trail."""


@cython.final
@cython.cclass
class SearchLoop:
    engine: Engine
    store: Store
    state: BranchingState
    analysis: Analysis
    vsids: Vsids
    tracks_vsids: bool
    nodes: i64
    failures: i64
    restarts: i64
    backjumps: i64
    nogoods: i64
    peak_depth: i64
    reduction: Reduction
    restart_policy: RestartPolicy
    """While there is one, the loop restarts by itself."""
    floor: i32
    decisions: Vec[Decision]
    exhausted: bool
    base: i32
    """The search is exhausted when it has to leave this level."""
    sample_work: i64
    sample_level: i32
    _assumptions: Assumptions
    listener: Listener
    retracing: bool
    """A solution is being reached once more, so nothing new may rule it out."""
    _assumed: i64
    facts: Vec[Atom]
    """True at the root but found out below it, and so asserted anew after each backtrack."""
    _objective_fact: Atom
    _branchers: Vec[Ptr[None]]
    _owned_branchers: list[Brancher]
    _clause: Vec[i32]
    _deferred: Vec[DeferredBound]
    _first_deferred: Vec[i32]
    """By signed variable, where its list begins, counting from 1."""

    def __init__(self, engine: Engine, state: BranchingState) -> None:
        self.engine = engine
        self.store = engine.store
        self.state = state
        self.analysis = Analysis(engine)
        self.vsids = Vsids(state)
        self.reduction = Reduction(engine.store, engine.clauses)
        self._objective_fact = true_atom()
        self.sample_work = I64_MAX
        self._assumptions = Assumptions()
        self.configure(Parameters())

    def configure(self, parameters: Parameters) -> None:
        self.reduction.configure(parameters)
        self.analysis.minimising_effort = parameters.minimising_effort

    def restart_by(self, policy: RestartPolicy | None) -> None:
        self.restart_policy = cython.cast(RestartPolicy, policy)

    def use(self, branchers: list[Brancher]) -> None:
        """Each is asked in turn for a decision; when none has one, the node is a solution."""
        self._owned_branchers = list(branchers)
        self._branchers.clear()
        for brancher in branchers:
            self._branchers.push(cython.cast(Ptr[None], brancher))

    def ask_for(self, bounds: list[tuple[int, Propagator, int]]) -> None:
        """Each propagator is notified, with that payload, before a decision toward the signed variable's bound."""
        for var, propagator, payload in bounds:
            self._first_deferred.resize(self.store.bounds.size)
            self._deferred.push(DeferredBound(cython.cast(Ptr[None], propagator), payload, self._first_deferred[var]))
            self._first_deferred[var] = self._deferred.size

    def assume(self, assumptions: Assumptions) -> None:
        """Replace the assumptions. Unless there are none, this is done at the root."""
        self._assumptions = assumptions
        self._assumed = 0

    def core(self) -> list[int]:
        """After REFUTED, with learning: the indices of assumptions that cannot hold together."""
        self.analysis.trace_to_decisions(negation(self._assumptions.atoms[self._assumed]))
        levels = [self.analysis.decisions[index] for index in range(self.analysis.decisions.size)]
        return [self._assumed] + [self.decisions[level - 1].assumption for level in levels]

    @cython.ccall
    def run(self, max_failures: i64, max_work: i64) -> i32:
        """Search on from where it stands, until something happens or either budget is spent."""
        s = self.store
        last_failure = self.failures + min(max_failures, I64_MAX >> 1)
        last_work = s.work + min(max_work, I64_MAX >> 1)
        while not self.exhausted:
            if not self.engine.propagate():
                if s.interruption is not None:
                    self.engine.raise_interruption()
                if not self._recover(s):
                    return SAMPLED
            elif self.failures >= last_failure or s.work >= last_work:
                return PAUSED
            elif self._assumed < self._assumptions.atoms.size:
                if not self._assume_next(s):
                    return REFUTED
            elif self.restart_policy is not None and self.restart_policy.is_due:
                self.restart()
            else:
                if self._assumptions.required < self._assumptions.atoms.size:
                    self._bind_assumptions(s)
                atom = self._decide(s)
                if s.failed or s.head < s.trail.size:
                    continue
                if atom.var < 2:
                    return FOUND
                if atom.var >= self._first_deferred.size or self._catch_up(s, cython.address(atom)):
                    self.descend(atom, False)
        return EXHAUSTED

    @cython.cfunc
    def _catch_up(self, s: Store, atom: Ptr[Atom]) -> bool:
        """Bring the bound that a decision heads for up to date. False if that leaves nothing to decide.

        The decision stays with its variable: choosing again could bring every bound up to date at every level.
        """
        while atom.kind == AT_LEAST:
            place: i32 = self._first_deferred[atom.var ^ 1]
            while place and not s.failed:
                deferred = self._deferred[place - 1]
                cython.cast(Propagator, deferred.propagator).notify(s, deferred.payload, 0, 0)
                place = deferred.next
            if not s.failed and s.head == s.trail.size:
                break
            if s.failed or not self.engine.propagate():
                return False
            atom.value = min(atom.value, -s.bounds[atom.var ^ 1])
        return not s.holds(atom[0])

    def decide_assumptions(self, assumptions: Assumptions, max_failures: i64, max_work: i64) -> int:
        """Like `run`, but FOUND says only that it stands where each assumption holds or has been dropped."""
        count = self._branchers.size
        self._branchers.size = 0
        self.assume(assumptions)
        try:
            return self.run(max_failures, max_work)
        finally:
            self._branchers.size = count
            self.assume(Assumptions())

    @cython.cfunc
    def _assume_next(self, s: Store) -> bool:
        s.save(cython.address(self._assumed))
        while self._assumed < self._assumptions.atoms.size:
            atom = self._assumptions.atoms[self._assumed]
            if s.holds(negation(atom)):
                if self._assumed < self._assumptions.required:
                    return False
            elif not s.holds(atom):
                self.descend(atom, False)
                self.decisions[s.level - 1].assumption = self._assumed
                return True
            self._assumed += 1
        return True

    @cython.cfunc
    def _bind_assumptions(self, s: Store) -> None:
        for index in range(self._assumptions.required, self._assumptions.atoms.size):
            if not s.holds(self._assumptions.atoms[index]):
                self._assumptions.atoms[index] = true_atom()
        self._assumptions.required = self._assumptions.atoms.size

    @cython.inline
    def _decide(self, s: Store) -> Atom:
        for brancher in self._branchers.each():
            atom = cython.cast(Brancher, brancher).decide(s)
            if atom.var >= 2 or s.failed or s.head < s.trail.size:
                return atom
        return true_atom()

    @cython.cfunc
    def descend(self, atom: Atom, closed: bool) -> None:
        s = self.store
        s.push_level()
        self.decisions.push(Decision(atom, closed, -1, s.work, self.failures))
        self.nodes += 1
        self.peak_depth = max(self.peak_depth, s.level)
        s.work += 4
        s.set_atom(atom, Reason(BY_DECISION, 0))

    @cython.cfunc
    def backtrack(self, level: i32) -> None:
        """The caller asserts what it has to, and then calls `assert_facts`."""
        self.store.backtrack(level)
        self.decisions.size = level
        if self.tracks_vsids:
            self.vsids.after_backtrack(self.store)

    @cython.cfunc
    def assert_facts(self) -> None:
        s = self.store
        s.set_atom(self._objective_fact, Reason(BY_FACT, 0))
        for atom in self.facts.each():
            s.set_atom(atom, Reason(BY_FACT, 0))
        if s.level == 0:
            self.facts.clear()

    @cython.cfunc
    def _recover(self, s: Store) -> bool:
        """Deal with a conflict. False when it is left as it is, for a sample."""
        self.failures += 1
        if self.state.weights.are_read:
            self.state.weights.blame(self.engine)
        level = self.analysis.conflict_level() if s.learning and s.level > self.floor else s.level
        if level <= self.floor or not s.learning:
            self.leave_subtree(level)
            return True
        closing = self.decisions.at(level - 1)
        if (
            s.work - closing.work >= self.sample_work
            and self.failures - closing.failures > 8
            and not self._assumptions.atoms.size
        ):
            self.sample_level = level
            return False
        analysis = self.analysis
        analysis.learn()
        if self.listener is not None:
            self.listener.hear_nogood(s, analysis)
        if self.tracks_vsids:
            for literal in analysis.involved.each():
                self.vsids.bump(literal, 1)
            self.vsids.age()
        if self.restart_policy is not None:
            self.restart_policy.note_nogood(analysis.lbd)
        target = max(analysis.jump_level, self.floor)
        self.backjumps += target < s.level - 1
        self.nogoods += 1
        self.backtrack(target)
        clauses = self.engine.clauses
        clauses.clock += 1
        if analysis.clause.size == 1:
            self.facts.push(s.literals.atoms[analysis.clause[0]])
        s.set_literal(analysis.clause[0], clauses.add(s, analysis.clause.data, analysis.clause.size, analysis.lbd))
        if clauses.nogood_count > self.reduction.limit:
            self.reduction.halve()
        self.assert_facts()
        return True

    @cython.cfunc
    def leave_subtree(self, level: i32) -> None:
        """Nothing is left to find under the first `level` decisions: go on with the next branch."""
        while level > self.base and self.decisions[level - 1].closed:
            level -= 1
        if level <= self.base:
            self.exhausted = True
            return
        atom = negation(self.decisions[level - 1].atom)
        level -= 1
        if level > self.base + DEEP and self._supersedes(atom, self.decisions[level - 1]):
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
        if self.restart_policy is not None:
            self.restart_policy.begin_run()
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

    @property
    def open_depth(self) -> int:
        """In a search without learning: how many decisions lie above the first that has been reversed."""
        depth: i32 = 0
        while depth < self.decisions.size and not self.decisions[depth].closed:
            depth += 1
        return depth

    def stop_learning(self, keep: i32) -> None:
        """At any depth: what the nogoods have implied stays on the trail for as long as it matters."""
        self.store.learning = False
        self.reduction.reduce(keep, False)

    def resume_learning(self) -> None:
        self.return_to_root()
        self.store.learning = True

    @cython.ccall
    def settle(self) -> bool:
        """Propagate at the root. False when nothing is left to search."""
        if not self.exhausted and not self.engine.propagate():
            self.engine.raise_interruption()
            self.exhausted = True
        return not self.exhausted

    def root_lb(self, x: tuple[int, int]) -> int:
        return self.store.root_lb(as_view(x))

    def demand_below(self, objective: tuple[int, int], value: i64) -> None:
        """From now on, only solutions in which the view is less than `value` count."""
        x: View = as_view(objective)
        if value <= self.store.root_lb(x):
            self.exhausted = True
            return
        if value <= self.store.root_ub(x):
            self._objective_fact = at_most(x, value - 1)
        if self.store.learning or self.store.lb(x) < value:
            self.return_to_root()
        else:
            position = self.store.bound_position(x.var, value - x.offset)
            self.leave_subtree(self.store.trail[position].level if position >= 0 else 0)
