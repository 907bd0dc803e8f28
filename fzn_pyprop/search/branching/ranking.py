"""The best of many variables without a scan of them all: only the blocks in which one has changed are read again."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import I64_MAX, Keyed, Ptr, Struct, Vec, i32, i64, u8
from fzn_pyprop.search.branching.weights import FailureWeights

LONGEST_SCAN: Final[i32] = 500
"""Up to here a scan costs about as much as following the trail."""
NOBODY: Final[i32] = 2_000_000_000


class Rank(Struct):
    """Less is better, field by field."""

    cost: i64
    tie: i32
    index: i32


@cython.inline
def last_rank() -> Rank:
    return Rank(I64_MAX, NOBODY, NOBODY)


@cython.inline
def is_better(first: Rank, second: Rank) -> bool:
    if first.cost != second.cost:
        return first.cost < second.cost
    return first.tie < second.tie if first.tie != second.tie else first.index < second.index


@cython.final
@cython.cclass
class Ranking:
    """Works only below the root, whose events leave the trail unseen. After `find_stale`, each of `stale` is `put`."""

    stale: Vec[i32]
    _is_stale: Vec[u8]
    _tree: Vec[Rank]
    """A tournament, with the blocks as its second half."""
    _least_variable: i32
    _first_use: Vec[i32]
    """By variable, from the least on: an index in `_uses`, or 0."""
    _uses: Vec[Keyed]
    """A block, and the index of the variable's next use."""
    _changed: Vec[i32]
    """The blocks that events have changed. Backtracking restores `_still_changed`, and those after it are stale."""
    _still_changed: i64
    _events_seen: i64
    _blames_seen: i64
    _builds: i64
    _standing_build: i64
    """Restored on backtracking, after which the tree rests on a state that is gone."""

    @cython.cfunc
    def prepare(self, blocks: i32, uses: Ptr[Vec[Keyed]]) -> None:
        """`uses` are pairs of a signed variable and a block whose rank depends on it."""
        self._tree.fill(2 * blocks, last_rank())
        self._is_stale.resize(blocks)
        self._least_variable = NOBODY
        for use in uses[0].each():
            if use.key >> 1:
                self._least_variable = min(self._least_variable, use.key >> 1)
        self._uses.resize(1)
        for use in uses[0].each():
            place: i32 = (use.key >> 1) - self._least_variable
            if place >= self._first_use.size:
                self._first_use.resize(place + 1)
            if place >= 0:
                self._uses.push(Keyed(use.item, self._first_use[place]))
                self._first_use[place] = self._uses.size - 1

    @cython.inline
    def is_prepared(self) -> bool:
        return self._tree.size > 0

    @cython.inline
    def is_standing(self) -> bool:
        return self._builds > 0 and self._standing_build == self._builds

    @cython.inline
    def make_stale(self, block: i32) -> None:
        if not self._is_stale[block]:
            self._is_stale[block] = True
            self.stale.push(block)

    @cython.inline
    def _touch(self, variable: i32) -> None:
        place: i32 = variable - self._least_variable
        if 0 <= place < self._first_use.size:
            use: i32 = self._first_use[place]
            while use:
                self.make_stale(self._uses[use].key)
                use = self._uses[use].item

    @cython.cfunc
    def find_stale(self, s: Store, weights: FailureWeights, reads_weights: bool) -> None:
        events: i64 = s.trail.size - self._events_seen
        has_missed_blames: bool = reads_weights and (not weights.are_logged or self._blames_seen < weights.forgotten)
        # The trail is shorter than it was if a long level has been squashed.
        if not self.is_standing() or has_missed_blames or not 0 <= events < self._uses.size:
            self._rebuild(s)
        else:
            self._follow_trail(s)
            if reads_weights:
                s.work += (weights.forgotten + weights.blamed.size - self._blames_seen) >> 3
                for index in range(self._blames_seen - weights.forgotten, weights.blamed.size):
                    self._touch(weights.blamed[index])
        weights.are_logged = weights.are_logged or reads_weights
        self._blames_seen = weights.forgotten + weights.blamed.size
        s.save(cython.address(self._events_seen))
        s.save(cython.address(self._still_changed))
        self._events_seen, self._still_changed = s.trail.size, self._changed.size

    @cython.cfunc
    def _rebuild(self, s: Store) -> None:
        self._builds += 1
        s.save(cython.address(self._standing_build))
        self._standing_build = self._builds
        self._changed.clear()
        for block in range(self._is_stale.size):
            self.make_stale(block)

    @cython.cfunc
    def _follow_trail(self, s: Store) -> None:
        s.work += (s.trail.size - self._events_seen) >> 3
        for position in range(self._events_seen, s.trail.size):
            self._touch(s.trail[position].var >> 1)
        fresh: i32 = self.stale.size
        while self._changed.size > self._still_changed:
            self.make_stale(self._changed.pop())
        for index in range(fresh):
            self._changed.push(self.stale[index])

    @cython.cfunc
    def put(self, block: i32, rank: Rank) -> None:
        self._is_stale[block] = False
        node: i32 = self._is_stale.size + block
        while is_better(rank, self._tree[node]) or is_better(self._tree[node], rank):
            self._tree[node] = rank
            if node == 1:
                return
            if is_better(self._tree[node ^ 1], rank):
                rank = self._tree[node ^ 1]
            node >>= 1

    @cython.inline
    def best(self) -> i32:
        return self._tree[1].index


@cython.final
@cython.cclass
class Actions:
    """What the `action` rules rank by: before how many decisions each domain was narrowed, on any branch."""

    _counts: Vec[i64]
    _counted_at: Vec[i64]
    _updates: i64
    _events_seen: i64

    @cython.cfunc
    def update(self, s: Store) -> None:
        if not s.level:
            return
        self._counts.resize(s.variables.size)
        self._counted_at.resize(s.variables.size)
        self._updates += 1
        for position in range(self._events_seen, s.trail.size):
            var: i32 = s.trail[position].var >> 1
            if self._counted_at[var] != self._updates:
                self._counted_at[var] = self._updates
                self._counts[var] += 1
        s.work += max(0, s.trail.size - self._events_seen) >> 3
        s.save(cython.address(self._events_seen))
        self._events_seen = s.trail.size

    @cython.inline
    def of(self, x: View) -> i64:
        var: i32 = x.var >> 1
        if var < self._counts.size:
            return self._counts[var]
        return 0
