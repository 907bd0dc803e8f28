"""What a neighbourhood frees or keeps, and the interface by which the items to be freed are chosen."""

from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, different, equal, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Keyed, Vec, clamp, highest_bit, i32, i64, sort_keyed, wide
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions

Views = Sequence[tuple[int, int]]


@cython.cclass
class Items:
    """Each is one or more variables, which keep their values in the phase unless it is freed."""

    store: Store
    state: BranchingState
    xs: Vec[View]
    firsts: Vec[i32]
    """Where each item's variables begin. Its first stands for it."""
    candidates: Vec[Keyed]
    """The items that could be freed; once ranked, with the first to be freed in front."""
    may_be_preferred: bool
    """All that it keeps is said by atoms, so those that fail can be dropped."""
    may_nest: bool
    """What it keeps is fixed, so a neighbourhood inside a region need not keep it again."""

    def __init__(self, store: Store, state: BranchingState, items: Sequence[Views]) -> None:
        self.store, self.state = store, state
        self.may_be_preferred = self.may_nest = True
        for item in items:
            self.firsts.push(self.xs.size)
            for pair in item:
                self.xs.push(as_view(pair))
        self.firsts.push(self.xs.size)

    @property
    def candidate_count(self) -> int:
        return self.candidates.size

    def first_views(self) -> list[tuple[int, int]]:
        return [(self.first(item).var, self.first(item).offset) for item in range(self.size())]

    @cython.inline
    def size(self) -> i32:
        return self.firsts.size - 1

    @cython.inline
    def first(self, item: i32) -> View:
        return self.xs[self.firsts[item]]

    @cython.inline
    def value(self, item: i32) -> i64:
        return self.state.phase.value(self.xs[self.firsts[item]])

    @cython.inline
    def distance(self, item: i32, other: i32) -> i64:
        """Between their values, cut off so that it can be a key."""
        gap: i64 = abs(clamp(wide(self.value(item)) - self.value(other)))
        return min(gap, cython.cast(i64, 1) << 40)

    @cython.inline
    def any_candidate(self) -> i32:
        item: i32 = self.candidates[self.state.random.below(self.candidates.size)].item
        return item

    @cython.inline
    def is_open(self, item: i32) -> bool:
        index = self.firsts[item]
        while index < self.firsts[item + 1] and self.store.is_fixed(self.xs[index]):
            index += 1
        return index < self.firsts[item + 1] and self.state.phase.knows(self.first(item).var)

    @cython.cfunc
    def find_candidates(self) -> None:
        for item in range(self.size()):
            if self.is_open(item):
                self.candidates.push(Keyed(0, item))

    def gather(self) -> int:
        """The number of candidates where the store stands."""
        self.candidates.clear()
        self.find_candidates()
        self.store.work += 20 + (self.size() >> 1)
        return self.candidates.size

    def rank(self, ranking: "Ranking", count: i32) -> None:
        """After `gather`, so that about `count` candidates can be freed. Equal keys come in a random order."""
        cython.cast(Ranking, ranking).give_keys(self, count)
        size = self.candidates.size
        for index in range(size):
            self.candidates[index].key = self.candidates[index].key * 65536 + self.state.random.below(65536)
        sort_keyed(self.candidates.data, size)
        self.store.work += cython.cast(i64, size) * (4 + highest_bit(size)) >> 1

    @cython.inline
    def keep_values(self, kept: Assumptions, item: i32) -> None:
        for index in range(self.firsts[item], self.firsts[item + 1]):
            if self.state.phase.knows(self.xs[index].var):
                kept.prefer(equal(self.xs[index], self.state.phase.value(self.xs[index])))

    @cython.cfunc
    def keep_rest(self, kept: Assumptions, count: i32) -> None:
        for rank in range(self.candidates.size - 1, count - 1, -1):
            self.keep_values(kept, self.candidates[rank].item)

    def keep(self, kept: Assumptions, count: i32) -> None:
        """Prefer all but the first `count` candidates as they are, from the farthest on."""
        self.keep_rest(kept, count)

    def keep_by_chance(self, kept: Assumptions, percentage: i32) -> None:
        """Require each candidate as it is with that chance, as `relax_and_reconstruct` asks."""
        for candidate in self.candidates.each():
            if self.state.random.below(100) < percentage:
                self.keep_values(kept, candidate.item)
        kept.required = kept.atoms.size

    @cython.cfunc
    def impose_orders(self, work: i64) -> None:
        """What `keep_rest` could not say in atoms."""

    @cython.cfunc
    def withdraw_orders(self) -> None:
        """Those of `impose_orders`."""

    def impose(self, work: i64) -> None:
        """After `keep`, at the root of a subproblem in which that much work may be done."""
        self.impose_orders(work)

    def withdraw(self) -> None:
        self.withdraw_orders()

    @cython.cfunc
    def change(self, count: i32) -> Atom:
        """An atom on a freed item that the phase does not satisfy and that may still hold, or else the true one."""
        start = self.state.random.below(count)
        for step in range(count):
            item: i32 = self.candidates[(start + step) % count].item
            x = self.xs[self.firsts[item] + self.state.random.below(self.firsts[item + 1] - self.firsts[item])]
            if not self.store.is_fixed(x) and self.state.phase.knows(x.var):
                return different(x, self.state.phase.value(x))
        return true_atom()

    def require_change(self, assumptions: Assumptions, count: i32) -> bool:
        """False if none of the freed items can change."""
        atom = self.change(count)
        assumptions.require(atom)
        return atom.var >= 2


@cython.cclass
class Ranking:
    """A way to choose the items that are freed. This one chooses at random."""

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        """To each candidate, within ±2^45. They start at 0, and those with the least keys are freed."""
