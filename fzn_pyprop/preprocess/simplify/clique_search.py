"""A greedy cover of a graph by cliques, in which each edge also prescribes an offset between its ends."""

from typing import Any, Final

import cython

from fzn_pyprop.native import Keyed, Struct, Vec, check_signals, i32, i64, sort_keyed, u8, u64
from fzn_pyprop.preprocess.simplify.context import NONE, Digests, mix

_LOOKUPS_PER_EDGE: Final[i32] = 12
_FREE_LOOKUPS: Final[i32] = 20_000


class ConflictEdge(Struct):
    """In a clique, the offset of `second` is that of `first` plus `offset`. `first` is the lesser node."""

    offset: i64
    first: i32
    second: i32
    row: i32
    is_covered: u8


class ShiftedNode(Struct):
    offset: i64
    node: i32


@cython.inline
def _digest(first: i32, second: i32, offset: i64) -> u64:
    return mix(mix(mix(1, first), second), offset)


@cython.final
@cython.cclass
class ConflictGraph:
    edges: Vec[ConflictEdge]
    _digests: Digests
    _starts: Vec[i32]
    _neighbours: Vec[ShiftedNode]
    _candidates: Vec[ShiftedNode]
    _ranking: Vec[Keyed]
    _clique: Vec[ShiftedNode]
    _inside: Vec[i32]
    _lookups_left: i64

    @cython.cfunc
    def connect(self, first: i32, second: i32, offset: i64, row: i32) -> None:
        self.edges.push(
            ConflictEdge(offset if first < second else -offset, min(first, second), max(first, second), row, False)
        )

    @cython.ccall
    def cover(self, smallest: i32) -> list[Any]:
        """Cliques, each as its members' (node, offset) and its edges' rows. Marks the edges.

        At least half of a clique's edges are in no earlier one.
        """
        cliques: list[Any] = []
        if 2 * self.edges.size < smallest * (smallest - 1):
            return cliques
        self._index()
        self._lookups_left = _FREE_LOOKUPS + _LOOKUPS_PER_EDGE * cython.cast(i64, self.edges.size)
        for index in range(self.edges.size):
            check_signals()
            if self._lookups_left > 0 and not self.edges[index].is_covered and self._grow(self.edges[index], smallest):
                members = [(member.node, member.offset) for member in self._clique.each()]
                cliques.append((members, [self.edges[inner].row for inner in self._inside.each()]))
        return cliques

    @cython.ccall
    def _index(self) -> None:
        self._digests = Digests(self.edges.size)
        for index in range(self.edges.size):
            edge = self.edges[index]
            self._digests.first(_digest(edge.first, edge.second, edge.offset), index)
            self._starts.resize(max(self._starts.size, edge.second + 2))
            self._starts[edge.first] += 1
            self._starts[edge.second] += 1
        for node in range(1, self._starts.size):
            self._starts[node] += self._starts[node - 1]
        self._neighbours.resize(2 * self.edges.size)
        for edge in self.edges.each():
            self._starts[edge.first] -= 1
            self._starts[edge.second] -= 1
            self._neighbours[self._starts[edge.first]] = ShiftedNode(edge.offset, edge.second)
            self._neighbours[self._starts[edge.second]] = ShiftedNode(-edge.offset, edge.first)

    @cython.inline
    def _degree(self, node: i32) -> i32:
        return self._starts[node + 1] - self._starts[node]

    @cython.cfunc
    def _edge_between(self, a: ShiftedNode, b: ShiftedNode) -> i32:
        self._lookups_left -= 1
        if a.node > b.node:
            a, b = b, a
        index = self._digests.first(_digest(a.node, b.node, b.offset - a.offset), NONE)
        if index == NONE:
            return NONE
        edge = self.edges[index]
        return index if edge.first == a.node and edge.second == b.node and edge.offset == b.offset - a.offset else NONE

    @cython.cfunc
    def _grow(self, seed: ConflictEdge, smallest: i32) -> bool:
        a, b = ShiftedNode(0, seed.first), ShiftedNode(seed.offset, seed.second)
        if self._degree(a.node) > self._degree(b.node):
            a, b = b, a
        if self._degree(a.node) < smallest - 1:
            return False
        self._candidates.clear()
        for place in range(self._starts[a.node], self._starts[a.node + 1]):
            candidate = ShiftedNode(a.offset + self._neighbours[place].offset, self._neighbours[place].node)
            if self._edge_between(b, candidate) != NONE:
                self._candidates.push(candidate)
        if self._candidates.size + 2 < smallest or not self._rank_candidates():
            return False
        self._clique.clear()
        self._inside.clear()
        self._admit(a)
        self._admit(b)
        for entry in self._ranking.each():
            self._admit(self._candidates[entry.item])
        fresh: i32 = 0
        for index in self._inside.each():
            fresh += not self.edges[index].is_covered
        if self._clique.size < smallest or fresh < self._inside.size - fresh:
            return False
        for index in self._inside.each():
            self.edges[index].is_covered = True
        return True

    @cython.cfunc
    def _rank_candidates(self) -> bool:
        """Those with most neighbours among the others come first. False if the budget ran out."""
        self._ranking.clear()
        for place in range(self._candidates.size):
            if self._lookups_left < 0:
                return False
            self._ranking.push(Keyed(0, place))
            for other in range(place):
                if self._edge_between(self._candidates[place], self._candidates[other]) != NONE:
                    self._ranking[place].key -= 1
                    self._ranking[other].key -= 1
        sort_keyed(self._ranking.data, self._ranking.size)
        return True

    @cython.cfunc
    def _admit(self, candidate: ShiftedNode) -> None:
        before = self._inside.size
        for member in self._clique.each():
            self._inside.push(self._edge_between(member, candidate))
            if self._inside.last() == NONE:
                self._inside.size = before
                return
        self._clique.push(candidate)
