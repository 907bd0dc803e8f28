"""A route that always goes on to the nearest node."""

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, at_most, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, i32, i64
from fzn_pyprop.search.branching.brancher import Brancher


@cython.final
@cython.cclass
class NearestSuccessor(Brancher):
    """Extends the path from the first node by the shortest arc that is left. Nodes count from 0."""

    _successors: Vec[View]
    _lengths: Vec[View]
    """Of the arc that leaves each node; a constant if the model has none."""

    def __init__(self, successors: list[tuple[int, int]], lengths: list[tuple[int, int]]) -> None:
        for index in range(len(successors)):
            self._successors.push(as_view(successors[index]))
            self._lengths.push(as_view(lengths[index]))

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        count: i32 = self._successors.size
        node: i64 = self.cursor
        steps: i32 = 0
        while s.is_fixed(self._successors[node]):
            node = s.lb(self._successors[node])
            steps += 1
            if steps > count or node < 0 or node >= count:
                return true_atom()
        s.work += steps
        self.advance(s, node)
        length, x = self._lengths[node], self._successors[node]
        return at_most(x, s.lb(x)) if s.is_fixed(length) else at_most(length, s.lb(length))
