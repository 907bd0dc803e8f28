"""The clauses of the model and the learned nogoods, in one arena, with two watches and blockers.

A clause that has implied a literal holds it first for as long as it is true.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import BY_CLAUSE, BY_FACT, BY_LITERAL, FALSE, Reason
from fzn_pyprop.kernel.compaction import recycle_thresholds
from fzn_pyprop.kernel.interiors import AT_ROOT
from fzn_pyprop.kernel.literals import BINARY, Watch
from fzn_pyprop.kernel.native import Keyed, Ptr, Vec, i32, i64, prefetch, sort_keyed, u8
from fzn_pyprop.kernel.propagator import FAILED, MOVED, RUN, Propagator, Queue
from fzn_pyprop.kernel.store import Store, Trigger

# A clause's words in the arena.
SIZE: Final[i32] = 0
GLUE: Final[i32] = 1
"""How many decision levels a nogood spanned, or PERMANENT or DELETED."""
LAST_USED: Final[i32] = 2
RESUME: Final[i32] = 3
"""Where the last search for a new watch ended, which keeps long clauses linear."""
HEADER: Final[i32] = 4

PERMANENT: Final[i32] = 0
DELETED: Final[i32] = -1


@cython.final
@cython.cclass
class Clauses:
    arena: Vec[i32]
    triggers: Vec[Trigger]
    """The propagators' triggers on literals, which share the watch lists."""
    clock: i32
    """Counts the nogoods learned."""
    muted: bool
    """Pass over the nogoods, to see how the search would do without them."""
    nogood_count: i32
    _ranking: Vec[Keyed]
    _in_use: Vec[u8]

    @cython.cfunc
    def add(self, s: Store, literals: Ptr[i32], size: i32, glue: i32) -> Reason:
        """Watch the first two literals. Returns the reason to give for the first when the rest are false."""
        if size == 1:
            return Reason(BY_FACT, 0)
        target: i32 = BINARY
        if size > 2:
            target = self.arena.size
            self.arena.push(size)
            self.arena.push(glue)
            self.arena.push(self.clock)
            self.arena.push(2)
            for index in range(size):
                self.arena.push(literals[index])
            if glue != PERMANENT:
                self.nogood_count += 1
        s.literals.watches[literals[0] ^ 1].push(Watch(literals[1], target))
        s.literals.watches[literals[1] ^ 1].push(Watch(literals[0], target))
        return Reason(BY_CLAUSE, target) if size > 2 else Reason(BY_LITERAL, literals[1] ^ 1)

    @cython.cfunc
    def propagate(self, s: Store, queue: Queue) -> bool:
        while s.literals.head < s.literals.trail.size:
            literal = s.literals.trail[s.literals.head]
            s.literals.head += 1
            if s.literals.watches[literal].size and not self._visit(s, queue, literal):
                return False
        return True

    @cython.inline
    def _visit(self, s: Store, queue: Queue, fired: i32) -> bool:
        truth = s.literals.truth.data
        watches = s.literals.watches[fired].data
        count = s.literals.watches[fired].size
        s.work += 1 if self.muted else 1 + (count >> 1)
        read: i32 = 0
        kept: i32 = 0
        consistent: bool = True
        while read < count and consistent:
            watch = watches[read]
            read += 1
            if truth[watch.blocker] > 0:
                pass
            elif watch.target >= 0:
                if read < count and watches[read].target >= 0:
                    prefetch(self.arena.data + watches[read].target)
                clause = self.arena.at(watch.target)
                literals = clause + HEADER
                first = literals[0] ^ literals[1] ^ fired ^ 1
                watch.blocker = first
                if truth[first] <= 0 and not (self.muted and clause[GLUE] != PERMANENT):
                    s.work += 2
                    literals[0] = first
                    size, resume = clause[SIZE], clause[RESUME]
                    index = resume
                    while index < size and truth[literals[index]] < 0:
                        index += 1
                    if index == size:
                        index = 2
                        while index < resume and truth[literals[index]] < 0:
                            index += 1
                        if index == resume:
                            index = 0
                    if index:
                        clause[RESUME] = index
                        literals[1] = literals[index]
                        literals[index] = fired ^ 1
                        s.literals.watches[literals[1] ^ 1].push(watch)
                        continue
                    literals[1] = fired ^ 1
                    consistent = s.set_literal(first, Reason(BY_CLAUSE, watch.target))
            elif watch.target == BINARY:
                consistent = s.set_literal(watch.blocker, Reason(BY_LITERAL, fired))
            else:
                trigger = self.triggers[-2 - watch.target]
                answer: i32 = RUN
                if trigger.guard == FALSE:
                    answer = MOVED
                elif trigger.payload >= 0:
                    answer = cython.cast(Propagator, trigger.propagator).notify(s, trigger.payload, 0, 1)
                    # The propagator may have named atoms or moved triggers, and so moved these arrays.
                    truth = s.literals.truth.data
                    watches = s.literals.watches[fired].data
                if answer == MOVED:
                    continue
                if answer == RUN:
                    queue.push(cython.cast(Propagator, trigger.propagator))
                consistent = answer != FAILED
            watches[kept] = watch
            kept += 1
        if kept < read:
            while read < s.literals.watches[fired].size:
                watches[kept] = watches[read]
                kept += 1
                read += 1
            s.literals.watches[fired].size = kept
        return consistent

    @cython.cfunc
    def reduce(self, s: Store, keep: i32) -> None:
        """Delete all but about `keep` nogoods, preferring those that are recently used, short and of low glue."""
        for event in s.trail.each():
            if event.reason.source == BY_CLAUSE:
                self.arena[event.reason.payload + RESUME] = 0
        self._ranking.clear()
        place: i32 = 0
        while place < self.arena.size:
            clause = self.arena.at(place)
            if clause[RESUME] == 0:
                pass  # It is the reason for an event.
            elif self._holds_at_root(s, clause):
                clause[GLUE] = DELETED
            elif clause[GLUE] != PERMANENT:
                idle: i64 = (self.clock - clause[LAST_USED]) + 500
                self._ranking.push(Keyed(idle * (4 * clause[GLUE] + (clause[SIZE] >> 1)), place))
            place += HEADER + clause[SIZE]
        sort_keyed(self._ranking.data, self._ranking.size)
        for index in range(keep, self._ranking.size):
            self.arena[self._ranking[index].item + GLUE] = DELETED
        self._compact(s)
        recycle_thresholds(s, self._in_use.data)

    @cython.inline
    def _holds_at_root(self, s: Store, clause: Ptr[i32]) -> bool:
        for index in range(HEADER, HEADER + clause[SIZE]):
            if s.is_true(clause[index]) and s.literals.positions[clause[index] >> 1] == AT_ROOT:
                return True
        return False

    @cython.cfunc
    def _compact(self, s: Store) -> None:
        """Close the arena's gaps. Meanwhile each clause's RESUME word holds its new place."""
        self._in_use.fill(s.literals.positions.size, False)
        self.nogood_count = 0
        place: i32 = 0
        end: i32 = 0
        while place < self.arena.size:
            clause = self.arena.at(place)
            if clause[GLUE] != DELETED:
                clause[RESUME] = end
                end += HEADER + clause[SIZE]
            place += HEADER + clause[SIZE]
        for position in range(s.trail.size):
            if s.trail[position].reason.source == BY_CLAUSE:
                s.trail[position].reason.payload = self.arena[s.trail[position].reason.payload + RESUME]
        for literal in range(s.literals.watches.size):
            self._redirect(s.literals.watches.at(literal))
        place = 0
        while place < self.arena.size:
            size, glue, target = self.arena[place + SIZE], self.arena[place + GLUE], self.arena[place + RESUME]
            if glue != DELETED:
                for index in range(HEADER + size):
                    self.arena[target + index] = self.arena[place + index]
                self.arena[target + RESUME] = 2
                for index in range(target + HEADER, target + HEADER + size):
                    self._in_use[self.arena[index] >> 1] = True
                if glue != PERMANENT:
                    self.nogood_count += 1
            place += HEADER + size
        self.arena.size = end

    @cython.inline
    def _redirect(self, watches: Ptr[Vec[Watch]]) -> None:
        kept: i32 = 0
        for index in range(watches.size):
            watch: Watch = watches.data[index]
            if watch.target >= 0:
                if self.arena[watch.target + GLUE] == DELETED:
                    continue
                watch.target = self.arena[watch.target + RESUME]
            watches.data[kept] = watch
            kept += 1
        watches.size = kept
