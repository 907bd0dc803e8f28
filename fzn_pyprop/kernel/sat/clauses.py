"""The clauses of the model and the learned nogoods, in one arena, with two watches and blockers.

A clause that has implied a literal holds it first for as long as it is true. A binary clause is only its two watches.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import BY_CLAUSE, BY_FACT, BY_LITERAL, FALSE, Reason
from fzn_pyprop.kernel.domains.literals import BINARY, Watch
from fzn_pyprop.kernel.domains.store import Store, Trigger
from fzn_pyprop.kernel.observer import show_clause
from fzn_pyprop.kernel.propagator import FAILED, MOVED, RUN, Propagator, Queue
from fzn_pyprop.native import Ptr, Vec, bit, i32, i64, lowest_bit, prefetch, u64

# A clause's words in the arena.
SIZE: Final[i32] = 0
LBD: Final[i32] = 1
"""A nogood's literal block distance: how many decision levels it spans. Else PERMANENT or DELETED."""
LAST_USED: Final[i32] = 2
"""The clock at the last conflict that it took part in."""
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
    """Counts the nogoods learned. It wraps, so only differences count."""
    muted: bool
    """Pass over the nogoods, to see how the search would do without them."""
    nogood_count: i32
    """Of those in the arena."""
    permanent_count: i64
    """How many were ever added."""
    permanent_words: i64
    """The part of the arena that is not nogoods."""

    @cython.cfunc
    def add(self, s: Store, literals: Ptr[i32], size: i32, lbd: i32) -> Reason:
        """Watch the first two literals. Returns the reason to give for the first when the rest are false."""
        show_clause(s, literals, size, "posted" if lbd == PERMANENT else "learned")
        if size == 1:
            return Reason(BY_FACT, 0)
        self.permanent_count += lbd == PERMANENT
        target: i32 = BINARY
        if size > 2:
            target = self.arena.size
            self.arena.push(size)
            self.arena.push(lbd)
            self.arena.push(self.clock)
            self.arena.push(2)
            for index in range(size):
                self.arena.push(literals[index])
            if lbd != PERMANENT:
                self.nogood_count += 1
            else:
                self.permanent_words += HEADER + size
        s.literals.watches.push(literals[0] ^ 1, Watch(literals[1], target))
        s.literals.watches.push(literals[1] ^ 1, Watch(literals[0], target))
        return Reason(BY_LITERAL, literals[1] ^ 1) if target == BINARY else Reason(BY_CLAUSE, target)

    @cython.cfunc
    def propagate(self, s: Store, queue: Queue) -> bool:
        while s.literals.head < s.literals.trail.size:
            literal = s.literals.trail[s.literals.head]
            s.literals.head += 1
            if s.literals.head < s.literals.trail.size:
                prefetch(s.literals.watches[s.literals.trail[s.literals.head]].data)
            if s.literals.watches[literal].size and not self._visit(s, queue, literal):
                return False
        return True

    @cython.cfunc
    def _visit(self, s: Store, queue: Queue, fired: i32) -> bool:
        """The blockers are read 64 at a time, without a branch, since a processor cannot predict which are true."""
        truth = s.literals.truth.data
        watches = s.literals.watches[fired].data
        count = s.literals.watches[fired].size
        muted: bool = self.muted
        work: i64 = 1 if muted else 2 + (count >> 2)
        start: i32 = 0
        kept: i32 = 0
        read: i32
        consistent: bool = True
        while start < count and consistent:
            end: i32 = min(start + 64, count)
            unblocked: u64 = 0
            moved: u64 = 0
            for read in range(start, end):
                unblocked |= cython.cast(u64, truth[watches[read].blocker] <= 0) << (read - start)
            while unblocked and consistent:
                read = start + lowest_bit(unblocked)
                unblocked &= unblocked - 1
                watch = watches[read]
                following = watches[start + lowest_bit(unblocked | bit(end - start - 1))]
                prefetch(self.arena.data + max(following.target, 0))
                if truth[watch.blocker] > 0:
                    pass
                elif watch.target >= 0:
                    clause = self.arena.at(watch.target)
                    literals = clause + HEADER
                    first = literals[0] ^ literals[1] ^ fired ^ 1
                    watch.blocker = watches[read].blocker = first
                    if truth[first] <= 0 and not (muted and clause[LBD] != PERMANENT):
                        work += 2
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
                        if index == 0:
                            literals[0] = first
                            literals[1] = fired ^ 1
                            consistent = s.set_literal(first, Reason(BY_CLAUSE, watch.target))
                        else:
                            clause[RESUME] = index
                            literals[0] = first
                            literals[1] = literals[index]
                            literals[index] = fired ^ 1
                            s.literals.watches.push(literals[1] ^ 1, watch)
                            watches = s.literals.watches[fired].data
                            moved |= bit(read - start)
                elif watch.target == BINARY:
                    consistent = s.set_literal(watch.blocker, Reason(BY_LITERAL, fired))
                else:
                    trigger = self.triggers[-2 - watch.target]
                    answer: i32 = RUN
                    if trigger.guard == FALSE:
                        answer = MOVED
                    elif trigger.payload >= 0:
                        answer = cython.cast(Propagator, trigger.propagator).notify(s, trigger.payload, 0, 1)
                        work += 1
                        # The propagator may have named atoms or moved triggers, and so moved these arrays.
                        truth = s.literals.truth.data
                        watches = s.literals.watches[fired].data
                    if answer == MOVED:
                        moved |= bit(read - start)
                    elif answer == RUN:
                        queue.push(cython.cast(Propagator, trigger.propagator))
                    consistent = answer != FAILED
            if moved or kept < start:
                for read in range(start, end):
                    watches[kept] = watches[read]
                    kept += 1 - (moved & 1)
                    moved >>= 1
            else:
                kept = end
            start = end
        if kept < start:
            for read in range(start, s.literals.watches[fired].size):
                watches[kept] = watches[read]
                kept += 1
            s.literals.watches[fired].size = kept
        s.work += work
        return consistent
