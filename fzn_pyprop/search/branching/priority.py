"""`priority_search`: choose one of several searches by a variable that stands for it, and follow that to its end."""

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, i32, i64
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import Selector


@cython.final
@cython.cclass
class PriorityBrancher(Brancher):
    """Its cursor is one more than the number of the search that is being followed."""

    _delegates: Selector
    """Only ranks them. One that is fixed still stands for its search."""
    _searches: list[list[Brancher]]
    _xs: Vec[View]
    """The variables of each search in turn."""
    _first_open: Vec[i64]
    """By search, an index in `_xs`. Restored on backtracking."""
    _ends: Vec[i64]
    _unfinished: Vec[i32]

    def __init__(
        self, delegates: Selector, searches: list[list[Brancher]], variables: list[list[tuple[int, int]]]
    ) -> None:
        self._delegates, self._searches = delegates, searches
        for xs in variables:
            self._first_open.push(self._xs.size)
            for x in xs:
                self._xs.push(as_view(x))
            self._ends.push(self._xs.size)

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        if not self.cursor or not self._is_open(s, self.cursor - 1):
            self._unfinished.clear()
            for search in range(self._ends.size):
                if self._is_open(s, search):
                    self._unfinished.push(search)
            s.work += self._ends.size >> 1
            if not self._unfinished.size:
                return true_atom()
            self.advance(s, 1 + self._delegates.best_of(s, cython.address(self._unfinished)))
        for brancher in self._searches[self.cursor - 1]:
            atom = cython.cast(Brancher, brancher).decide(s)
            if atom.var >= 2 or s.failed or s.head < s.trail.size:
                return atom
        return true_atom()

    @cython.cfunc
    def _is_open(self, s: Store, search: i32) -> bool:
        place: i64 = self._first_open[search]
        while place < self._ends[search] and s.is_fixed(self._xs[place]):
            place += 1
        if place != self._first_open[search]:
            s.save(self._first_open.at(search))
            self._first_open[search] = place
        return place < self._ends[search]
