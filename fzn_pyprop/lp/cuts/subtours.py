"""Subtour elimination, by minimum cuts in the shrunk support graph, and blossoms.

If node i is in a set and node j is not, then an arc leaves the set unless one of the two takes a loop.
"""

import cython

from fzn_pyprop.lp.cuts.point import Point
from fzn_pyprop.lp.cuts.writer import CutWriter
from fzn_pyprop.lp.formulation import RouteGraph
from fzn_pyprop.native import Keyed, Struct, Vec, f64, i32, i64, sort_keyed


class Arc(Struct):
    head: i32
    column: i32
    is_negated: bool


class Edge(Struct):
    """The arcs between two nodes, in both directions, that the point uses."""

    value: f64
    one: i32
    other: i32


class Residual(Struct):
    """These come in pairs, one for each direction of an edge."""

    capacity: f64
    head: i32
    next: i32


class Node(Struct):
    visit: f64
    """1, less its loops."""
    parent: i32
    """Towards the node that stands for its group."""
    next_in_group: i32
    first_residual: i32
    reached_by: i32
    mark: i64
    is_source: bool


@cython.final
@cython.cclass
class Subtours:
    _point: Point
    _writer: CutWriter
    _arcs: Vec[Arc]
    _starts: Vec[i32]
    _allows_blossoms: bool
    _nodes: Vec[Node]
    _edges: Vec[Edge]
    _residuals: Vec[Residual]
    _order: Vec[Keyed]
    _queue: Vec[i32]
    _set: Vec[i32]
    _mark: i64

    def __init__(self, point: Point, writer: CutWriter, graph: "RouteGraph") -> None:
        self._point = point
        self._writer = writer
        self._nodes.resize(graph.node_count)
        for tail, head, column, is_negated in sorted(graph.arcs):
            while self._starts.size <= tail:
                self._starts.push(self._arcs.size)
            self._arcs.push(Arc(head, column, is_negated))
        while self._starts.size <= self._nodes.size:
            self._starts.push(self._arcs.size)
        # Blossoms need that no two nodes form the whole cycle.
        self._allows_blossoms = graph.node_count - len({arc.tail for arc in graph.arcs if arc.tail == arc.head}) > 2

    @cython.inline
    def arc_count(self) -> i32:
        return self._arcs.size

    @cython.cfunc
    def separate(self, with_subtours: bool, with_blossoms: bool) -> None:
        self._read_support()
        if with_subtours and self._nodes.size > 1:
            self._shrink()
            self._separate_minimum_cuts()
        if with_blossoms and self._allows_blossoms:
            self._separate_blossoms()

    @cython.cfunc
    def _read_support(self) -> None:
        values = self._point.values
        self._order.clear()
        for tail in range(self._nodes.size):
            self._nodes[tail].visit = 1
            for place in range(self._starts[tail], self._starts[tail + 1]):
                arc = self._arcs[place]
                value: f64 = 1 - values[arc.column] if arc.is_negated else values[arc.column]
                if value > 1e-6 and arc.head == tail:
                    self._nodes[tail].visit -= value
                elif value > 1e-6:
                    ends: i64 = (cython.cast(i64, min(tail, arc.head)) << 32) + max(tail, arc.head)
                    self._order.push(Keyed(ends, cython.cast(i64, value * 1e12)))
        sort_keyed(self._order.data, self._order.size)
        self._edges.clear()
        for place in range(self._order.size):
            ends = self._order[place].key
            if place == 0 or ends != self._order[place - 1].key:
                self._edges.push(Edge(0, cython.cast(i32, ends >> 32), cython.cast(i32, ends - (ends >> 32 << 32))))
            self._edges[self._edges.size - 1].value += self._order[place].item * 1e-12
        self._point.steps += self._arcs.size + 30 * self._order.size

    @cython.cfunc
    def _ungroup(self) -> None:
        for index in range(self._nodes.size):
            node = self._nodes.at(index)
            node.parent = index
            node.next_in_group = index
            node.first_residual = -1
            node.is_source = False

    @cython.cfunc
    def _group_of(self, node: i32) -> i32:
        while self._nodes[node].parent != node:
            self._nodes[node].parent = self._nodes[self._nodes[node].parent].parent
            node = self._nodes[node].parent
        return node

    @cython.cfunc
    def _join(self, edge: Edge) -> None:
        one = self._nodes.at(self._group_of(edge.one))
        other = self._nodes.at(self._group_of(edge.other))
        if one.parent != other.parent:
            other.parent = one.parent
            one.next_in_group, other.next_in_group = other.next_in_group, one.next_in_group

    @cython.cfunc
    def _shrink(self) -> None:
        """A set that parts the ends of a full edge is no less violated with both in it, if one node stays outside."""
        self._ungroup()
        outside: i32 = -1
        for edge in self._edges.each():
            if min(edge.value, self._nodes[edge.one].visit, self._nodes[edge.other].visit) > 1 - 1e-6:
                # The cut of a cycle of two is sparser than that of its group.
                if edge.value > 1.01 and self._point.has_time():
                    self._set.fill(1, edge.one)
                    self._set.push(edge.other)
                    self._offer_subtour()
                if outside < 0:
                    outside = edge.one
                if outside != edge.one and outside != edge.other:
                    self._join(edge)
        self._residuals.clear()
        for edge in self._edges.each():
            one: i32 = self._group_of(edge.one)
            other: i32 = self._group_of(edge.other)
            if one != other:
                self._add_residual(one, other, edge.value / 2)
                self._add_residual(other, one, edge.value / 2)

    @cython.cfunc
    def _add_residual(self, tail: i32, head: i32, capacity: f64) -> None:
        self._residuals.push(Residual(capacity, head, self._nodes[tail].first_residual))
        self._nodes[tail].first_residual = self._residuals.size - 1

    @cython.cfunc
    def _separate_minimum_cuts(self) -> None:
        """Each group in turn, the most visited first, must get enough flow from those before it.

        The flow is kept from one to the next. A component gets none, so it is found by the first of its groups.
        """
        self._order.clear()
        for index in range(self._nodes.size):
            if self._nodes[index].parent == index:
                self._order.push(Keyed(-cython.cast(i64, 1e6 * self._nodes[index].visit + 0.5), index))
        sort_keyed(self._order.data, self._order.size)
        most_visited: f64 = self._nodes[self._order[0].item].visit
        for keyed in self._order.each():
            sink: i32 = cython.cast(i32, keyed.item)
            lack: f64 = self._nodes[sink].visit + most_visited - 1
            while lack > 1e-3 and self._point.has_time():
                source: i32 = self._find_path(sink)
                if source < 0:
                    self._set.clear()
                    for group in self._queue.each():
                        self._add_group_to_set(group)
                    self._offer_subtour()
                    break
                lack -= self._augment(source, sink, lack)
            self._nodes[sink].is_source = True

    @cython.cfunc
    def _find_path(self, sink: i32) -> i32:
        """Returns its source. If there is none, `_queue` has the sink's side of a minimum cut."""
        self._mark += 1
        self._nodes[sink].mark = self._mark
        self._queue.fill(1, sink)
        done: i32 = 0
        while done < self._queue.size:
            place: i32 = self._nodes[self._queue[done]].first_residual
            done += 1
            while place >= 0:
                self._point.steps += 3
                head: i32 = self._residuals[place].head
                node = self._nodes.at(head)
                if node.mark != self._mark and self._residuals[place ^ 1].capacity > 1e-7:
                    node.mark = self._mark
                    node.reached_by = place ^ 1
                    if node.is_source:
                        return head
                    self._queue.push(head)
                place = self._residuals[place].next
        return -1

    @cython.cfunc
    def _augment(self, source: i32, sink: i32, amount: f64) -> f64:
        node: i32 = source
        while node != sink:
            amount = min(amount, self._residuals[self._nodes[node].reached_by].capacity)
            node = self._residuals[self._nodes[node].reached_by].head
        node = source
        while node != sink:
            place: i32 = self._nodes[node].reached_by
            self._residuals[place].capacity -= amount
            self._residuals[place ^ 1].capacity += amount
            node = self._residuals[place].head
        return amount

    @cython.cfunc
    def _add_group_to_set(self, group: i32) -> None:
        self._set.push(group)
        while self._nodes[self._set.last()].next_in_group != group:
            self._set.push(self._nodes[self._set.last()].next_in_group)

    @cython.cfunc
    def _mark_set(self) -> None:
        self._mark += 1
        for node in self._set.each():
            self._nodes[node].mark = self._mark

    @cython.cfunc
    def _add_arcs(self, tail: i32, head: i32, weight: i32) -> None:
        for place in range(self._starts[tail], self._starts[tail + 1]):
            if self._arcs[place].head == head:
                self._add_arc(self._arcs[place], weight)
        self._point.steps += self._starts[tail + 1] - self._starts[tail]

    @cython.inline
    def _add_arc(self, arc: Arc, weight: i32) -> None:
        self._writer.cut.add(arc.column, weight, -1 if arc.is_negated else 1)
        if arc.is_negated:
            self._writer.cut.add_to_limit(weight, -1)

    @cython.cfunc
    def _offer_subtour(self) -> None:
        """On the smaller side, by the arcs that stay in it or by those that leave it, whichever are fewer."""
        self._mark_set()
        inside: i32 = -1
        outside: i32 = -1
        for index in range(self._nodes.size):
            if self._nodes[index].mark == self._mark:
                if inside < 0 or self._nodes[index].visit > self._nodes[inside].visit:
                    inside = index
            elif outside < 0 or self._nodes[index].visit > self._nodes[outside].visit:
                outside = index
        self._point.steps += 2 * self._nodes.size
        if outside < 0:
            return
        if 2 * self._set.size > self._nodes.size:
            self._set.clear()
            for index in range(self._nodes.size):
                if self._nodes[index].mark != self._mark:
                    self._set.push(index)
            self._mark_set()
        surplus: i32 = 0
        for tail in self._set.each():
            for place in range(self._starts[tail], self._starts[tail + 1]):
                if self._point.span(self._arcs[place].column) > 0:
                    surplus += 1 if self._nodes[self._arcs[place].head].mark == self._mark else -1
        self._writer.cut.clear()
        self._writer.cut.limit = self._set.size - 1 if surplus <= 0 else -1
        for tail in self._set.each():
            self._point.steps += 3 * (self._starts[tail + 1] - self._starts[tail])
            for place in range(self._starts[tail], self._starts[tail + 1]):
                if (self._nodes[self._arcs[place].head].mark == self._mark) == (surplus <= 0):
                    self._add_arc(self._arcs[place], 1 if surplus <= 0 else -1)
        self._add_arcs(inside, inside, -1)
        self._add_arcs(outside, outside, -1)
        self._writer.offer()

    @cython.cfunc
    def _separate_blossoms(self) -> None:
        """A handle is a component of the fractional edges, and its teeth are the full edges that leave it."""
        self._ungroup()
        for edge in self._edges.each():
            if edge.value < 1 - 1e-6:
                self._join(edge)
        for group in range(self._nodes.size):
            if self._nodes[group].parent == group and self._nodes[group].next_in_group != group:
                self._set.clear()
                self._add_group_to_set(group)
                if self._point.has_time():
                    self._offer_blossom()

    @cython.cfunc
    def _offer_blossom(self) -> None:
        """The edges in the handle and an odd number of teeth are at most the handle's size and half of the teeth."""
        self._mark_set()
        self._queue.clear()
        for place in range(self._edges.size):
            edge = self._edges[place]
            if (self._nodes[edge.one].mark == self._mark) != (self._nodes[edge.other].mark == self._mark):
                self._queue.push(place)
        self._point.steps += 2 * self._edges.size
        if not self._queue.size & 1:
            return
        self._writer.cut.clear()
        self._writer.cut.limit = self._set.size + (self._queue.size >> 1)
        for tail in self._set.each():
            self._point.steps += 2 * (self._starts[tail + 1] - self._starts[tail])
            for place in range(self._starts[tail], self._starts[tail + 1]):
                if self._nodes[self._arcs[place].head].mark == self._mark:
                    self._add_arc(self._arcs[place], 1)
        for tooth in self._queue.each():
            self._add_arcs(self._edges[tooth].one, self._edges[tooth].other, 1)
            self._add_arcs(self._edges[tooth].other, self._edges[tooth].one, 1)
        self._writer.offer()
