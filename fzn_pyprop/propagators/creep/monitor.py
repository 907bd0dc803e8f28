"""Notice creep cheaply, and pace the dearer methods that cut it short."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import EQUAL
from fzn_pyprop.kernel.domains.store import FIXING, Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import Accelerator, Push, Queue
from fzn_pyprop.native import Ptr, Vec, i32, i64, i128, u8, wide
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.creep.trail import Trail
from fzn_pyprop.propagators.difference.sweep import Sweep

# The tasks of the analysis.
CYCLE: Final[i32] = 0
CREEP: Final[i32] = 1
CONFLICT: Final[i32] = 2
LEMMAS: Final[i32] = 3

NOT_SWEPT: Final[i32] = -1
LEVELS_READ: Final[i32] = 16
"""At each conflict, the last ones, for a decision that fixed a wide variable."""
FEWEST_DOUBLINGS: Final[i32] = 3
"""Of the part of a rest that nothing cuts short, so that creep without a cure is slowed only a little."""

# The roles of propagators.
ON_INTEGERS: Final[i32] = 0
ON_FLOATS: Final[i32] = 1
FLOAT_PRECEDENCE: Final[i32] = 2


@cython.cclass
class Reals:
    """What a float model adds. Ranks can be compared but not added, so the sweep may move them, and no analysis may."""

    is_real: Vec[u8]
    """By variable."""
    propagators: Ptr[Vec[Ptr[None]]]
    window_start: Ptr[i32]
    """The monitor's `fixpoint_start`, which each of its attempts moves."""
    _roles: Vec[u8]
    _moved_to: i32
    _moved_from: i32

    @cython.cfunc
    def enrol(self, propagator: i32, is_precedence: bool) -> None:
        """A propagator of floats. Only a precedence lists its pushes; the others limit their own creep."""
        self._roles.resize(propagator + 1)
        self._roles[propagator] = FLOAT_PRECEDENCE if is_precedence else ON_FLOATS

    @cython.inline
    def role_of(self, source: i32) -> i32:
        return self._roles[source] if 0 <= source < self._roles.size else ON_INTEGERS

    @cython.inline
    def is_precedence(self, source: i32) -> bool:
        return self.role_of(source) == FLOAT_PRECEDENCE

    @cython.inline
    def has(self, var: i32) -> bool:
        return var >> 1 < self.is_real.size and self.is_real[var >> 1] != 0

    @cython.inline
    def fixpoint_start(self) -> i32:
        return self._moved_from if self.window_start[0] == self._moved_to else self.window_start[0]

    @cython.cfunc
    def keep_start(self, moved_to: i32) -> None:
        """Before the window moves."""
        self._moved_from, self._moved_to = self.fixpoint_start(), moved_to

    @cython.cfunc
    def close_cycle(self, s: Store, cycle: Ptr[Vec[Push]]) -> bool:
        """For a cycle of the sweep with a float precedence in it. True if it failed the store."""
        return False


@cython.final
@cython.cclass
class CreepMonitor(Accelerator):
    """A bound that keeps moving gets a sweep first and, if that was not the end of it, an analysis.

    After each attempt that gains nothing the monitor rests, for a multiple of its cost that doubles each time.
    """

    failed_values: i64
    """How many conflicts soon followed the decision to fix a wide variable."""
    _parameters: Any
    _moves: i32
    _laps: i64
    _wide_domain: i64
    _useful_sweep: i64
    _most_doublings: i32
    _queue: Queue
    trail: Trail
    _sweep: Sweep
    _analysis: Any
    _reals: Reals
    _swept_until: i32
    _urgency: i32
    _rested: i64
    """Until this work, a bound must move `_urgency` times as often to be suspect."""
    _poll_misses: i32
    _conflict_misses: i32
    _next_lemma: i64
    """The work from which on a conflict is added up."""

    def __init__(self, engine: Engine, parameters: Parameters) -> None:
        self._parameters = parameters
        self._moves = parameters.creep_moves
        self._urgency = parameters.creep_urgency
        self._laps = parameters.creep_laps_left
        self._wide_domain = parameters.creep_wide_domain
        self._useful_sweep = parameters.creep_useful_sweep
        self._most_doublings = parameters.creep_most_doublings
        self.steps_between_polls = parameters.steps_between_polls
        self.poll_due = parameters.creep_first_poll
        self._next_lemma = parameters.creep_first_conflict
        self._queue = engine.queue
        self.trail = Trail()
        self.trail.store = engine.store
        self.trail.propagators = cython.address(engine.propagators)
        self._sweep = Sweep()
        self._swept_until = NOT_SWEPT
        self.take_note_of(Reals())

    def take_note_of(self, reals: Reals) -> None:
        self._reals = reals
        reals.propagators, reals.window_start = self.trail.propagators, cython.address(self.fixpoint_start)

    @cython.cfunc
    def on_poll(self, s: Store) -> None:
        last: i32 = s.trail.size - 1
        while last >= self.fixpoint_start and last >= s.trail.size - 4 and s.trail[last].kind > FIXING:
            last -= 1
        if last < self.fixpoint_start or s.trail[last].kind > FIXING or s.failed:
            return
        moves: i32 = self._moves if s.work >= self._rested else self._moves * self._urgency
        first = last
        for _ in range(moves - 1):
            first = s.trail[first].previous
            if first < self.fixpoint_start:
                return
        var: i32 = s.trail[last].var
        role: i32 = self._reals.role_of(s.trail[last].reason.source)
        if role == ON_FLOATS or (role == ON_INTEGERS and self._reals.has(var)):
            return
        covered: i128 = wide(s.bounds[var]) - s.trail[first].old
        remaining: i128 = -wide(s.bounds[var ^ 1]) - s.bounds[var]
        work = s.work
        gained: bool
        is_far_from_end: bool = self._reals.has(var) or remaining * moves >= covered * self._laps
        if self._swept_until == self.fixpoint_start and is_far_from_end and role == ON_INTEGERS:
            gained = self._analyse(s, CREEP, var)
            self._swept_until = NOT_SWEPT
        else:
            # Near its end a cycle would soon have failed anyway, which earns no next attempt.
            gained = (self._run_sweep(s) and is_far_from_end) or self._sweep.pushed >= self._useful_sweep
            self._swept_until = s.trail.size
        self._reals.keep_start(s.trail.size)
        self.fixpoint_start = s.trail.size
        self._poll_misses = 0 if gained else min(self._poll_misses + 1, self._most_doublings)
        self._rested = s.work + self._rest(s.work - work, self._poll_misses)
        self.poll_due = s.work + self._rest(s.work - work, min(self._poll_misses, FEWEST_DOUBLINGS))

    @cython.cfunc
    def _rest(self, cost: i64, misses: i32) -> i64:
        return (cost << misses) - cost

    @cython.cfunc
    def _run_sweep(self, s: Store) -> bool:
        """True if it failed or took a long step."""
        self._sweep.run(s, self._queue)
        for arc in self._sweep.cycle.each():
            if self._reals.is_precedence(arc.reason.source):
                return self._reals.close_cycle(s, cython.address(self._sweep.cycle))
        if self._sweep.cycle.size:
            return self._analyse(s, CYCLE, 0)
        return s.failed

    @cython.cfunc
    def on_conflict(self, s: Store) -> None:
        """A search that tries the values of a wide variable one by one may fail each time for one linear reason."""
        if s.level == 0 or s.levels[s.level - 1].events >= s.trail.size:
            return
        for level in range(max(0, s.level - LEVELS_READ), s.level):
            decision = s.trail.at(s.levels[level].events)
            if (decision.kind == FIXING or decision.kind == EQUAL) and self._is_wide(s, decision.var):
                self.failed_values += 1
                break
        var: i32 = s.trail[s.levels[s.level - 1].events].var
        if s.work < self._next_lemma or not self._is_wide(s, var):
            return
        work = s.work
        self._analyse(s, CONFLICT, var)
        self._conflict_misses = min(self._conflict_misses + 1, self._most_doublings)
        self._next_lemma = s.work + self._rest(s.work - work, self._conflict_misses)

    @cython.inline
    def _is_wide(self, s: Store, var: i32) -> bool:
        return -wide(s.root_bounds[var ^ 1]) - s.root_bounds[var] >= self._wide_domain and not self._reals.has(var)

    @cython.cfunc
    def on_fixpoint(self, s: Store) -> None:
        if self._analyse(s, LEMMAS, 0):
            self._conflict_misses = 0
            self._next_lemma = s.work

    @cython.cfunc
    def _analyse(self, s: Store, task: i32, var: i32) -> bool:
        """True if that failed or took a long step."""
        try:
            gained: bool = self._call_analysis(task, var)
        except BaseException as raised:  # Signal handlers run inside Python code.
            s.interruption = raised
            return False
        return gained

    def _call_analysis(self, task: i32, var: i32) -> bool:
        if self._analysis is None:
            from fzn_pyprop.propagators.creep.analysis import Analysis

            self._analysis = Analysis(self.trail, self._parameters)
        analysis = self._analysis
        if task == CYCLE:
            cycle = cython.address(self._sweep.cycle)
            arcs = []
            for index in range(cycle.size):
                arcs.append((cycle.data[index].reason.source, cycle.data[index].reason.payload, cycle.data[index].var))
            gained = analysis.close_cycle(arcs, self.fixpoint_start)
        elif task == CREEP:
            gained = analysis.end_creep(var, self.fixpoint_start)
        elif task == CONFLICT:
            gained = analysis.learn_from_conflict(var)
        else:
            gained = analysis.apply_lemmas()
        self.has_lemmas = bool(analysis.lemmas)
        return gained
