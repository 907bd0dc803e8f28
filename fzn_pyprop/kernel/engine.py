"""Runs clauses, triggers and propagators to a fixpoint, and asks them for their reasons."""

import cython

from fzn_pyprop.kernel.atoms import (
    AT_LEAST,
    AT_POSITION,
    BY_ALL_DECISIONS,
    BY_ASSIGNMENT,
    BY_CLAUSE,
    BY_DECISION,
    BY_FACT,
    BY_HOLES,
    BY_LITERAL,
    BY_NOTES,
    EQUAL,
    FALSE,
    Atom,
    Reason,
    View,
)
from fzn_pyprop.kernel.domains.compaction import commit_root, squash_level
from fzn_pyprop.kernel.domains.store import FIXING, HAS_CHANGE_TRIGGERS, HAS_FIX_TRIGGERS, Store, Trigger
from fzn_pyprop.kernel.observer import Observer
from fzn_pyprop.kernel.propagator import FAILED, RUN, Accelerator, Propagator, Queue
from fzn_pyprop.kernel.sat.clauses import HEADER, PERMANENT, SIZE, Clauses
from fzn_pyprop.native import Ptr, Vec, check_signals, i32, i64, u8


@cython.cfunc
def _drop_triggers(triggers: Ptr[Vec[Trigger]], propagator: Ptr[None]) -> None:
    kept: i32 = 0
    for index in range(triggers.size):
        if triggers.data[index].propagator != propagator:
            triggers.data[kept] = triggers.data[index]
            kept += 1
    triggers.size = kept


@cython.final
@cython.cclass
class Engine:
    store: Store
    clauses: Clauses
    queue: Queue
    accelerator: Accelerator
    propagators: Vec[Ptr[None]]
    _owned: list[Propagator]
    propagations: i64
    squash_above: i32
    """How many events one level may hold beyond its share for each variable."""
    _squashed_size: i32
    _steps_to_poll: i32
    _clause: Vec[i32]
    _in_clause: Vec[u8]

    def __init__(self, learning: bool) -> None:
        self.store = Store(learning)
        self.clauses = Clauses()
        self.queue = Queue()
        self.accelerator = Accelerator()
        self._owned = []
        self.squash_above = 1 << 14

    @property
    def propagator_count(self) -> int:
        return self.propagators.size

    @property
    def variable_count(self) -> int:
        return self.store.variables.size

    def propagators_from(self, first: int) -> list[Propagator]:
        return self._owned[first:]

    def retire(self, propagators: list[Propagator]) -> None:
        """With the queue empty: put the propagators' triggers to sleep for good. They can still explain."""
        s = self.store
        is_retired = bytearray(self.propagators.size)
        propagator: Propagator
        for propagator in propagators:
            is_retired[propagator.id] = True
            address = cython.cast(Ptr[None], propagator)
            for index in propagator.scope.each():
                _drop_triggers(cython.address(s.subscribers_of(2 * index).triggers), address)
                _drop_triggers(cython.address(s.subscribers_of(2 * index + 1).triggers), address)
                _drop_triggers(cython.address(s.details_of(2 * index).on_fix), address)
                _drop_triggers(cython.address(s.details_of(2 * index).on_change), address)
        for trigger in range(self.clauses.triggers.size):
            if is_retired[cython.cast(Propagator, self.clauses.triggers[trigger].propagator).id]:
                self.clauses.triggers[trigger].guard = FALSE

    @cython.ccall
    def raise_interruption(self) -> None:
        if isinstance(self.store.interruption, BaseException):
            raise self.store.interruption

    @cython.ccall
    def add(self, propagator: Propagator) -> None:
        """Waiting events are told first, as `attach` will see their effect.

        Below the root, `attach` sees domains that backtracking will widen, so only a propagator that is written for
        that may be added there, as a generated tree is.
        """
        s = self.store
        if not s.failed and self._tell(s):
            propagator.id = self.propagators.size
            propagator.literal_triggers = cython.address(self.clauses.triggers)
            self.propagators.push(cython.cast(Ptr[None], propagator))
            self._owned.append(propagator)
            propagator.attach(s)
            self.queue.push(propagator)
        if self.store.interruption is not None:
            self.raise_interruption()

    @cython.cfunc
    def add_clause(self, literals: Ptr[i32], size: i32) -> None:
        """At the root, for good."""
        s = self.store
        self._clause.clear()
        self._in_clause.resize(s.literals.truth.size)
        satisfied: bool = False
        for index in range(size):
            literal = literals[index]
            if s.is_true(literal) or self._in_clause[literal ^ 1]:
                satisfied = True
            elif s.is_open(literal) and not self._in_clause[literal]:
                self._in_clause[literal] = True
                self._clause.push(literal)
        for literal in self._clause.each():
            self._in_clause[literal] = False
        if satisfied:
            return
        if self._clause.size == 0:
            s.fail(Reason(BY_FACT, 0))
        elif self._clause.size == 1:
            s.set_literal(self._clause[0], Reason(BY_FACT, 0))
        else:
            self.clauses.add(s, self._clause.data, self._clause.size, PERMANENT)

    @cython.cfunc
    def propagate(self) -> bool:
        """False on a conflict or an interruption."""
        s = self.store
        self.accelerator.fixpoint_start = s.head
        while not s.failed and self._tell(s):
            address = self.queue.pop()
            if address == cython.NULL:
                if self.accelerator.has_lemmas:
                    self.accelerator.on_fixpoint(s)
                    if s.interruption is not None:
                        break
                    if s.failed or s.head < s.trail.size:
                        continue
                if s.observer is not None:
                    cython.cast(Observer, s.observer).on_propagated(s)
                    if s.interruption is not None:
                        return False
                if s.level == 0:
                    commit_root(s)
                return True
            self.propagations += 1
            s.work += 1
            if not cython.cast(Propagator, address).propagate(s):
                break
        self.queue.clear()
        if s.failed and s.work >= self.accelerator.conflict_due:
            self.accelerator.on_conflict(s)
        if s.observer is not None:
            cython.cast(Observer, s.observer).on_propagated(s)
        return False

    @cython.cfunc
    def _tell(self, s: Store) -> bool:
        """Show every waiting event to the clauses and triggers that wait for it."""
        while True:
            self._steps_to_poll -= 1
            if self._steps_to_poll < 0 and not self._poll():
                return False
            if s.literals.head < s.literals.trail.size and not self.clauses.propagate(s, self.queue):
                return False
            if s.head == s.trail.size:
                return True
            event = s.trail.at(s.head)
            s.head += 1
            s.work += 2
            var: i32 = event.var
            side = s.sides.at(var)
            if not side.place:
                continue
            if s.head < s.trail.size:
                s.subscribers_of(s.trail[s.head].var).triggers.prefetch_items()
            kind: i32 = event.kind
            source: i32 = event.reason.source
            new: i64 = event.value
            old = new
            if kind <= FIXING:
                if new != s.bounds[var]:
                    continue  # A later event will tell of both.
                waiting = s.subscribers.at(side.place)
                old = waiting.told
                if old != event.old:
                    source = BY_DECISION
                waiting.told = new
                if waiting.triggers.size and not self._fire(s, cython.address(waiting.triggers), source, old, new):
                    return False
            elif kind == EQUAL or event.previous:
                continue
            if (
                kind == FIXING
                and side.flags & HAS_FIX_TRIGGERS
                and not self._fire(s, cython.address(s.details_of(var).on_fix), source, old, new)
            ):
                return False
            if side.flags & HAS_CHANGE_TRIGGERS and not self._fire(
                s, cython.address(s.details_of(var).on_change), source, old, new
            ):
                return False

    @cython.cfunc
    def _fire(self, s: Store, triggers: Ptr[Vec[Trigger]], source: i32, old: i64, new: i64) -> bool:
        s.work += triggers.size
        for trigger in triggers[0].each():
            if s.is_false(trigger.guard):
                continue
            if trigger.payload >= 0:
                answer = cython.cast(Propagator, trigger.propagator).notify(s, trigger.payload, old, new)
                if answer == FAILED:
                    return False
                if answer != RUN:
                    continue
            if not (
                cython.cast(Propagator, trigger.propagator).id == source
                and cython.cast(Propagator, trigger.propagator).idempotent
            ):
                self.queue.push(cython.cast(Propagator, trigger.propagator))
        return True

    @cython.cfunc
    def _poll(self) -> bool:
        s = self.store
        start: i32 = s.levels[s.level - 1].events if s.level else 0
        # Each bound's share leaves the accelerator the laps that it needs to notice a cycle through all of them.
        if (s.trail.size - start - self.squash_above - 2 * self._squashed_size) // 20 > s.sides.size:
            squash_level(s)
            self._squashed_size = s.trail.size - start
            self.accelerator.fixpoint_start = s.trail.size
        if s.work >= self.accelerator.poll_due:
            self.accelerator.on_poll(s)
            if s.failed:
                return False
        if self.store.interruption is None:
            try:
                check_signals()
                self._steps_to_poll = self.accelerator.steps_between_polls
            except BaseException as raised:
                self.store.interruption = raised
        return self.store.interruption is None

    @cython.cfunc
    def explain(self, reason: Reason, atom: Atom, when: i32) -> None:
        """Append to the store's `needs` why `reason` implied `atom` at position `when`."""
        s = self.store
        first = s.needs.size
        if reason.source >= 0:
            cython.cast(Propagator, self.propagators[reason.source]).explain(s, reason.payload, atom, when)
        elif reason.source == BY_CLAUSE:
            clause = self.clauses.arena.at(reason.payload)
            for index in range(HEADER + 1, HEADER + clause[SIZE]):
                s.need_literal(clause[index] ^ 1)
        elif reason.source == BY_LITERAL:
            s.need_literal(reason.payload)
        elif reason.source == BY_ASSIGNMENT:
            s.needs.push(self.event_atom(reason.payload))
        elif reason.source == BY_HOLES:
            s.need_lb(View(0, atom.var), s.trail[when].old)
            s.need_holes(View(0, atom.var), s.trail[when].old, atom.value - 1)
        elif reason.source == BY_NOTES:
            for index in range(s.notes[reason.payload]):
                note = s.notes.at(reason.payload + 1 + 3 * index)
                s.needs.push(Atom(note[0], note[1], note[2]))
        elif reason.source == BY_ALL_DECISIONS:
            for level in range(s.trail[when].level):
                s.needs.push(Atom(0, s.levels[level].events, AT_POSITION))
        if s.observer is not None:
            cython.cast(Observer, s.observer).on_explained(s, reason, atom, first)

    @cython.inline
    def event_atom(self, position: i32) -> Atom:
        event = self.store.trail.at(position)
        return Atom(event.value, event.var, AT_LEAST if event.kind <= FIXING else event.kind)
