"""Clique cuts. A literal is a slot of a binary column, and two conflict if together they exceed some capacity.

The conflict graph is never spelled out: each capacity lists its literals by falling weight, so the neighbours of one
are a prefix of that list.
"""

from typing import Final

import cython

from fzn_pyprop.lp.cuts.point import Point, direction_of
from fzn_pyprop.lp.cuts.root_rows import RootRows
from fzn_pyprop.lp.cuts.writer import CutWriter
from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, bit, f64, i32, i64, lowest_bit, sort_keyed, u8, u64

MOST_VERTICES: Final[i32] = 2048
"""Of the fractional literals, whose conflicts are put into a matrix of bits."""


class Member(Struct):
    """A literal in a list. It conflicts with the other members from the list's `first` up to `end`."""

    literal: i32
    first: i32
    end: i32


@cython.final
@cython.cclass
class Cliques:
    _point: Point
    _root: RootRows
    _writer: CutWriter
    _version: i32
    _members: Vec[Member]
    _list_ends: Vec[i32]
    _starts: Vec[i32]
    _memberships: Vec[i32]
    """By literal, in `_members`."""
    _values: Vec[f64]
    _order: Vec[Keyed]
    _vertices: Vec[i32]
    """By literal, in `_order`, or -1."""
    _matrix: Vec[u64]
    _mask: Vec[u64]
    _is_covered: Vec[u8]
    _clique: Vec[i32]
    _candidates: Vec[i32]
    _best_so_far: Vec[i32]
    _marks: Vec[i64]
    _mark: i64

    def __init__(self, point: Point, root: RootRows, writer: CutWriter) -> None:
        self._point = point
        self._root = root
        self._writer = writer

    @cython.cfunc
    def separate(self) -> None:
        point = self._point
        if self._version != self._root.version:
            self._list_conflicts()
        if self._members.size == 0:
            return
        for literal in range(self._values.size):
            self._values[literal] = direction_of(literal) * point.values[literal >> 1] - self._root.floors[literal]
        point.steps += 2 * self._values.size + 4 * self._members.size
        self._is_covered.fill(self._values.size, 0)
        self._fill_matrix()
        self._grow_cliques()
        self._separate_pairs()

    @cython.cfunc
    def _list_conflicts(self) -> None:
        root = self._root
        self._version = root.version
        self._members.clear()
        self._list_ends.clear()
        for capacity in root.capacities.each():
            if 2 * capacity.largest_use <= capacity.room:
                continue
            self._order.clear()
            for place in range(capacity.first, capacity.end):
                if root.is_binary(root.uses[place].index):
                    self._order.push(Keyed(-root.uses[place].weight, root.uses[place].index))
            sort_keyed(self._order.data, self._order.size)
            self._point.steps += 10 * self._order.size
            if self._order.size > 1 and -self._order[0].key - self._order[1].key > capacity.room:
                self._add_list(capacity.room)
        literal_count: i32 = root.floors.size
        self._values.resize(literal_count)
        self._marks.resize(literal_count)
        self._starts.fill(literal_count + 2, 0)
        for member in self._members.each():
            self._starts[member.literal + 2] += 1
        for literal in range(literal_count):
            self._starts[literal + 2] += self._starts[literal + 1]
        self._memberships.resize(self._members.size)
        for place in range(self._members.size):
            self._memberships[self._starts[self._members[place].literal + 1]] = place
            self._starts[self._members[place].literal + 1] += 1

    @cython.cfunc
    def _add_list(self, room: i64) -> None:
        first: i32 = self._members.size
        count: i32 = self._order.size
        for keyed in self._order.each():
            while count > 0 and -keyed.key - self._order[count - 1].key <= room:
                count -= 1
            if count > 0:
                self._members.push(Member(cython.cast(i32, keyed.item), first, first + count))
        self._list_ends.push(self._members.size)

    @cython.cfunc
    def _fill_matrix(self) -> None:
        self._order.clear()
        for literal in range(self._values.size):
            if 1e-4 < self._values[literal] < 1 - 1e-4 and self._starts[literal + 1] > self._starts[literal]:
                self._order.push(Keyed(-cython.cast(i64, 1e6 * self._values[literal] + 0.5), literal))
        sort_keyed(self._order.data, self._order.size)
        self._point.steps += 20 * self._order.size
        self._order.size = min(self._order.size, MOST_VERTICES)
        self._vertices.fill(self._values.size, -1)
        for place in range(self._order.size):
            self._vertices[self._order[place].item] = place
        width: i32 = (self._order.size + 63) >> 6
        self._matrix.fill(width * self._order.size, 0)
        first: i32 = 0
        for end in self._list_ends.each():
            # From the lightest member up, the prefix only grows.
            reached: i32 = first
            for place in range(end - 1, first - 1, -1):
                vertex: i32 = self._vertices[self._members[place].literal]
                if vertex < 0:
                    continue
                if reached == first:
                    self._mask.fill(width, 0)
                while reached < self._members[place].end:
                    neighbour: i32 = self._vertices[self._members[reached].literal]
                    if neighbour >= 0:
                        self._mask[neighbour >> 6] |= bit(neighbour)
                    reached += 1
                for word in range(width):
                    self._matrix[vertex * width + word] |= self._mask[word]
                self._point.steps += 2 + (width >> 1)
            first = end

    @cython.cfunc
    def _grow_cliques(self) -> None:
        """From each vertex that is in no cut yet, greedily by value."""
        width: i32 = (self._order.size + 63) >> 6
        for start in range(self._order.size):
            if self._is_covered[self._order[start].item] or not self._point.has_time():
                continue
            self._clique.clear()
            self._mask.fill(width, ~cython.cast(u64, 0))
            total: f64 = 0
            vertex: i32 = start
            while vertex >= 0:
                self._clique.push(cython.cast(i32, self._order[vertex].item))
                total += self._values[self._clique.last()]
                self._mask[vertex >> 6] &= ~bit(vertex)
                neighbours: Ptr[u64] = self._matrix.data + vertex * width
                vertex = -1
                for word in range(width):
                    self._mask[word] &= neighbours[word]
                    if vertex < 0 and self._mask[word]:
                        vertex = 64 * word + lowest_bit(self._mask[word])
                self._point.steps += 4 + width
            if total > 1.01 and self._clique.size > 2:
                for literal in self._clique.each():
                    self._is_covered[literal] = 1
                self._extend_and_offer()

    @cython.cfunc
    def _separate_pairs(self) -> None:
        """Each member with the most valuable of its heavier neighbours. These are the implied bounds of binaries."""
        first: i32 = 0
        for end in self._list_ends.each():
            best: i32 = self._members[first].literal
            self._best_so_far.fill(1, best)
            for place in range(first + 1, end):
                member = self._members[place]
                partner: i32 = self._best_so_far[min(place, member.end) - first - 1]
                is_new: bool = not (self._is_covered[member.literal] and self._is_covered[partner])
                if self._values[member.literal] + self._values[partner] > 1.001 and is_new and self._point.has_time():
                    self._clique.fill(1, member.literal)
                    self._clique.push(partner)
                    self._extend_and_offer()
                if self._values[member.literal] > self._values[best]:
                    best = member.literal
                self._best_so_far.push(best)
            first = end

    @cython.cfunc
    def _extend_and_offer(self) -> None:
        """Literals that are 0 at the point make the cut stronger elsewhere."""
        self._candidates.clear()
        self._mark += 1
        literal: i32 = self._clique[0]
        for member in self._clique.each():
            self._marks[member] = self._mark
        for place in range(self._starts[literal], self._starts[literal + 1]):
            membership = self._members[self._memberships[place]]
            self._point.steps += membership.end - membership.first
            for other in range(membership.first, membership.end):
                if self._marks[self._members[other].literal] != self._mark:
                    self._marks[self._members[other].literal] = self._mark
                    self._candidates.push(self._members[other].literal)
        # A single cut may take only a part of the work that is left.
        end: i64 = self._point.steps + ((self._point.deadline - self._point.steps) >> 3)
        done: i32 = 1
        while self._candidates.size and self._point.steps < end:
            if done == self._clique.size:
                self._clique.push(self._candidates.pop())
            else:
                self._keep_neighbours_of(self._clique[done])
                done += 1
        cut = self._writer.cut
        cut.clear()
        cut.limit = 1
        for member in self._clique.each():
            cut.add(member >> 1, direction_of(member), 1)
            cut.add_to_limit(self._root.floors[member], 1)
        self._writer.offer()

    @cython.cfunc
    def _keep_neighbours_of(self, literal: i32) -> None:
        self._mark += 1
        for place in range(self._starts[literal], self._starts[literal + 1]):
            membership = self._members[self._memberships[place]]
            self._point.steps += 2 + membership.end - membership.first
            for other in range(membership.first, membership.end):
                self._marks[self._members[other].literal] = self._mark
        kept: i32 = 0
        for candidate in self._candidates.each():
            if self._marks[candidate] == self._mark:
                self._candidates[kept] = candidate
                kept += 1
        self._candidates.size = kept
