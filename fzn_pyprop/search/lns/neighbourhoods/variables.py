"""Neighbourhoods that need no structure: of single variables, chosen by their places or their values."""

from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import at_most
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Keyed, i32, i64
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking, Views


@cython.final
@cython.cclass
class UpperBounds(Items):
    """The variables that are not freed may still go down, so a schedule or a packing can close up."""

    def __init__(self, store: Store, state: BranchingState, items: Sequence[Views]) -> None:
        Items.__init__(self, store, state, items)
        self.may_nest = False

    @cython.cfunc
    def keep_rest(self, kept: Assumptions, count: i32) -> None:
        for rank in range(self.candidates.size - 1, count - 1, -1):
            item: i32 = self.candidates[rank].item
            kept.prefer(at_most(self.first(item), self.value(item)))


@cython.final
@cython.cclass
class Selected(Items):
    """Where most variables have one value, such as false, the others are the solution: only they are kept."""

    _usual: i64

    def __init__(self, store: Store, state: BranchingState, items: Sequence[Views], usual: i64) -> None:
        Items.__init__(self, store, state, items)
        self._usual = usual

    @cython.cfunc
    def find_candidates(self) -> None:
        for item in range(self.size()):
            if self.is_open(item) and self.value(item) != self._usual:
                self.candidates.push(Keyed(0, item))


@cython.final
@cython.cclass
class Stretches(Ranking):
    """One or two, of the variables in the modeller's order."""

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        first = items.any_candidate()
        second = first if items.state.random.below(2) else items.any_candidate()
        for index in range(items.candidates.size):
            item: i32 = items.candidates[index].item
            items.candidates[index].key = min(abs(item - first), abs(item - second))


@cython.final
@cython.cclass
class Windows(Ranking):
    """The variables with values near one or two of them: a window of time, in a schedule."""

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        first = items.any_candidate()
        second = first if items.state.random.below(3) else items.any_candidate()
        for index in range(items.candidates.size):
            item: i32 = items.candidates[index].item
            near, other = items.distance(item, first), items.distance(item, second)
            items.candidates[index].key = min(near, other)
