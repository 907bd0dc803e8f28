"""Deleting the nogoods that are least likely to be of use again, and whatever the root has settled."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import BY_CLAUSE
from fzn_pyprop.kernel.domains.compaction import recycle_literals
from fzn_pyprop.kernel.domains.interiors import AT_ROOT
from fzn_pyprop.kernel.domains.literals import BINARY, Watch
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.sat.clauses import DELETED, HEADER, LAST_USED, LBD, PERMANENT, RESUME, SIZE, Clauses
from fzn_pyprop.native import Keyed, Ptr, Vec, f64, i32, i64, sort_keyed, u8
from fzn_pyprop.parameters import Parameters

NOGOODS_BETWEEN_REVIEWS: Final[i32] = 100


@cython.inline
def holds_at_root(s: Store, literal: i32) -> bool:
    return s.is_true(literal) and s.literals.positions[literal >> 1] == AT_ROOT


@cython.final
@cython.cclass
class Reduction:
    store: Store
    clauses: Clauses
    limit: i64
    """When there are more nogoods, `halve` is due."""
    count: i64
    _most_nogoods: i64
    _most_words: i64
    _first_limit: i64
    _growth: i64
    _share_of_size: f64
    _most_for_size: i64
    _core_lbd: i32
    _core_patience: i64
    _middle_lbd: i32
    _middle_patience: i64
    _ranking: Vec[Keyed]
    _in_use: Vec[u8]

    def __init__(self, store: Store, clauses: Clauses) -> None:
        self.store = store
        self.clauses = clauses

    def configure(self, parameters: Parameters) -> None:
        self._first_limit, self._growth = parameters.first_nogood_limit, parameters.nogood_limit_growth
        self._share_of_size, self._most_for_size = parameters.nogoods_by_size, parameters.most_nogoods_by_size
        self._core_lbd, self._core_patience = parameters.core_tier
        self._middle_lbd, self._middle_patience = parameters.middle_tier
        self._most_words = parameters.most_nogood_words
        self._most_nogoods = self._allowance()
        self._set_limit()

    @cython.cfunc
    def _set_limit(self) -> None:
        self.limit = min(self._most_nogoods, self.clauses.nogood_count + NOGOODS_BETWEEN_REVIEWS)

    @cython.cfunc
    def _allowance(self) -> i64:
        """How many nogoods there may be outside the tiers."""
        size: i64 = self.store.variables.size + self.clauses.permanent_count
        for_size: i64 = cython.cast(i64, self._share_of_size * size)
        return self._first_limit + self.count * self._growth + min(for_size, self._most_for_size)

    @cython.cfunc
    def halve(self) -> None:
        """If the nogoods are too many, or take too much memory."""
        clauses = self.clauses
        if clauses.nogood_count > self._most_nogoods:
            tiered = self.reduce(self._allowance() // 2, True)
            self.count += 1
            self._most_nogoods = tiered + self._allowance()
        elif clauses.arena.size - clauses.permanent_words > self._most_words:
            self.reduce(clauses.nogood_count // 2, False)
        self._set_limit()

    @cython.cfunc
    def reduce(self, keep: i64, spare_tiers: bool) -> i32:
        """At any depth, delete all but the `keep` nogoods that are most recently used, short and of low LBD.

        Returns how many more were spared for their tier.
        """
        s = self.store
        clauses = self.clauses
        for event in s.trail.each():
            if event.reason.source == BY_CLAUSE:
                clauses.arena[event.reason.payload + RESUME] = 0
        self._ranking.clear()
        tiered: i32 = 0
        place: i32 = 0
        while place < clauses.arena.size:
            clause = clauses.arena.at(place)
            if clause[RESUME] == 0:
                pass  # It is the reason for an event.
            elif self._is_satisfied(s, clause):
                clause[LBD] = DELETED
            elif clause[LBD] != PERMANENT:
                idle: i64 = (clauses.clock - clause[LAST_USED]) & 0x7FFFFFFF
                if spare_tiers and (
                    (clause[LBD] <= self._core_lbd and idle < self._core_patience)
                    or (clause[LBD] <= self._middle_lbd and idle < self._middle_patience)
                ):
                    tiered += 1
                else:
                    self._ranking.push(Keyed((idle + 500) * (4 * clause[LBD] + (clause[SIZE] >> 1)), place))
            place += HEADER + clause[SIZE]
        sort_keyed(self._ranking.data, self._ranking.size)
        for index in range(keep, self._ranking.size):
            clauses.arena[self._ranking[index].item + LBD] = DELETED
        s.work += 4 * self._ranking.size + (clauses.arena.size >> 2) + (s.literals.watches.size >> 1)
        self._compact(s)
        recycle_literals(s, self._in_use.data)
        return tiered

    @cython.cfunc
    def _is_satisfied(self, s: Store, clause: Ptr[i32]) -> bool:
        index: i32 = 0
        while index < clause[SIZE] and not holds_at_root(s, clause[HEADER + index]):
            index += 1
        return index < clause[SIZE]

    @cython.cfunc
    def _compact(self, s: Store) -> None:
        """Close the arena's gaps. Meanwhile each clause's RESUME word holds its new place."""
        arena = self.clauses.arena.data
        self._in_use.fill(s.literals.positions.size, False)
        place: i32 = 0
        end: i32 = 0
        while place < self.clauses.arena.size:
            clause = arena + place
            if clause[LBD] != DELETED:
                clause[RESUME] = end
                end += HEADER + 2
                for index in range(HEADER + 2, HEADER + clause[SIZE]):
                    end += not holds_at_root(s, clause[index] ^ 1)
            place += HEADER + clause[SIZE]
        for position in range(s.trail.size):
            if s.trail[position].reason.source == BY_CLAUSE:
                s.trail[position].reason.payload = arena[s.trail[position].reason.payload + RESUME]
        watch_count: i64 = 0
        for literal in range(s.literals.watches.size):
            watch_count += self._redirect(s, literal)
        # Each list keeps the room for its greatest length, and watches wander from list to list.
        if s.literals.watches.footprint() > 4 * watch_count:
            s.literals.watches.pack()
        self.clauses.nogood_count = 0
        self.clauses.permanent_words = 0
        place = 0
        while place < self.clauses.arena.size:
            size: i32 = arena[place + SIZE]
            if arena[place + LBD] != DELETED:
                self._move(s, arena + place, arena + arena[place + RESUME])
            place += HEADER + size
        self.clauses.arena.size = end

    @cython.cfunc
    def _move(self, s: Store, old: Ptr[i32], moved: Ptr[i32]) -> None:
        """Downward, leaving out the unwatched literals that are false at the root."""
        end: i32 = HEADER + old[SIZE]
        kept: i32 = 0
        for index in range(end):
            if index < HEADER + 2 or not holds_at_root(s, old[index] ^ 1):
                moved[kept] = old[index]
                kept += 1
        moved[SIZE] = kept - HEADER
        moved[RESUME] = 2
        for index in range(HEADER, kept):
            self._in_use[moved[index] >> 1] = True
        if moved[LBD] == PERMANENT:
            self.clauses.permanent_words += kept
        else:
            self.clauses.nogood_count += 1

    @cython.cfunc
    def _redirect(self, s: Store, fired: i32) -> i32:
        """Returns how many watches stay."""
        watches = s.literals.watches.at(fired)
        s.work += watches.size >> 1
        kept: i32 = 0
        for index in range(watches.size):
            watch: Watch = watches.data[index]
            if watch.target >= 0:
                if self.clauses.arena[watch.target + LBD] == DELETED:
                    continue
                watch.target = self.clauses.arena[watch.target + RESUME]
            elif watch.target == BINARY and (holds_at_root(s, watch.blocker) or holds_at_root(s, fired ^ 1)):
                continue
            watches.data[kept] = watch
            kept += 1
        watches.size = kept
        return kept
