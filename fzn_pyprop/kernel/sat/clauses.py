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
from fzn_pyprop.native import Ptr, Vec, i32, i64, prefetch

# A clause's words in the arena.
SIZE: Final[i32] = 0
LBD: Final[i32] = 1
"""A nogood's literal block distance: how many decision levels it spans. Else PERMANENT or DELETED."""
LAST_USED: Final[i32] = 2
"""The clock at the last conflict that it took part in. The clock is even, which leaves a bit for VIVIFIED."""
RESUME: Final[i32] = 3
"""Where the last search for a new watch ended, which keeps long clauses linear."""
HEADER: Final[i32] = 4

PERMANENT: Final[i32] = 0
DELETED: Final[i32] = -1
VIVIFIED: Final[i32] = 1


@cython.final
@cython.cclass
class Clauses:
    arena: Vec[i32]
    triggers: Vec[Trigger]
    """The propagators' triggers on literals, which share the watch lists."""
    clock: i32
    """Twice the number of nogoods learned. It wraps, so only differences count."""
    muted: bool
    """Pass over the nogoods, to see how the search would do without them."""
    nogood_count: i32
    """Of those in the arena."""
    permanent_count: i64
    """How many were ever added."""

    @cython.cfunc
    def add(self, s: Store, literals: Ptr[i32], size: i32, lbd: i32) -> Reason:
        """Watch the first two literals. Returns the reason to give for the first when the rest are false."""
        show_clause(s, literals, size, "posted" if lbd == PERMANENT else "learned")
        if size == 1:
            return Reason(BY_FACT, 0)
        self.permanent_count += lbd == PERMANENT
        target: i32 = BINARY
        if size > 2 or (lbd != PERMANENT and s.literals.phases[0] & 8):
            target = self.arena.size
            self.arena.push(size)
            self.arena.push(lbd)
            self.arena.push(self.clock)
            self.arena.push(2)
            for index in range(size):
                self.arena.push(literals[index])
            if lbd != PERMANENT:
                self.nogood_count += 1
        for index in range(2):
            watches = s.literals.watches.at(literals[index] ^ 1)
            place: i32 = watches.size
            watches.push(Watch(literals[1 - index], target))
            if target == BINARY and s.literals.phases[0] & 2:
                # Binary clauses stand at the front of the list.
                low: i32 = 0
                high: i32 = place
                while low < high:
                    middle = (low + high) >> 1
                    if watches.data[middle].target == BINARY:
                        low = middle + 1
                    else:
                        high = middle
                watches.data[place] = watches.data[low]
                watches.data[low] = Watch(literals[1 - index], target)
        return Reason(BY_LITERAL, literals[1] ^ 1) if target == BINARY else Reason(BY_CLAUSE, target)

    @cython.cfunc
    def propagate(self, s: Store, queue: Queue) -> bool:
        ahead: i32 = s.literals.head
        literal: i32
        while s.literals.head < s.literals.trail.size:
            while s.literals.phases[0] & 4 and ahead < s.literals.trail.size:
                literal = s.literals.trail[ahead]
                ahead += 1
                for watch in s.literals.watches[literal].each():
                    if watch.target != BINARY:
                        break
                    if not s.set_literal(watch.blocker, Reason(BY_LITERAL, literal)):
                        return False
            literal = s.literals.trail[s.literals.head]
            s.literals.head += 1
            if s.literals.watches[literal].size and not self._visit(s, queue, literal):
                return False
        return True

    @cython.cfunc
    def _visit(self, s: Store, queue: Queue, fired: i32) -> bool:
        truth = s.literals.truth.data
        watches = s.literals.watches[fired].data
        count = s.literals.watches[fired].size
        muted: bool = self.muted
        work: i64 = 1 if muted else 2 + (count >> 2)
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
                    elif truth[literals[index]] > 0 and s.literals.phases[0] & 16:
                        clause[RESUME] = index
                        watch.blocker = literals[index]
                    else:
                        clause[RESUME] = index
                        literals[0] = first
                        literals[1] = literals[index]
                        literals[index] = fired ^ 1
                        s.literals.watches[literals[1] ^ 1].push(watch)
                        continue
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
        s.work += work
        return consistent
