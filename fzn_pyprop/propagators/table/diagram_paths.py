"""Propagates a decision diagram layer by layer, and explains with a minimal cut of its paths."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, bit, i32, i64, u8, u64
from fzn_pyprop.propagators.table.columns import Columns
from fzn_pyprop.propagators.table.diagram import Diagram, DiagramEdge

# The marks of nodes in an explanation.
TO_SINK: Final[i32] = 1
FROM_ROOT: Final[i32] = 2


@cython.final
@cython.cclass
class DiagramPaths(Columns):
    """Domain consistent. A layer is scanned when it loses a symbol, or when a layer next to it loses a node.

    The payload of a failure is the complement of the layer that has no edge left.
    """

    edges: Vec[DiagramEdge]
    """Within each layer, the live ones come first."""
    starts: Vec[i32]
    live_ends: Vec[i64]
    root_ends: Vec[i32]
    node_ends: Vec[i32]
    """The sources of layer `i` run from `node_ends[i + 1]` to `node_ends[i]`."""
    top: i32
    bottom: i32
    """The layers whose `is_changed` is set lie between these two, or are in `changed`."""
    first_reach: i32
    """How many layers on either side an explanation tries first."""
    alive: Vec[i64]
    """A set of nodes."""
    marks: Vec[u8]
    """For each node; all clear between calls."""
    symbols: Vec[u64]
    """Scratch space, laid out like `present`."""

    def __init__(self, diagram: Diagram, columns: list[list[int]], first_window: i64) -> None:
        super().__init__(columns)
        for layer in range(self.count):
            self.starts.push(self.edges.size)
            self.node_ends.push(diagram.edges[diagram.layer_ends[layer] - 1].source + 1)
            for index in range(diagram.layer_ends[layer + 1], diagram.layer_ends[layer]):
                edge = diagram.edges[index]
                edge.word += self.first_word[layer]
                self.edges.push(edge)
            self.live_ends.push(self.edges.size)
            self.root_ends.push(self.edges.size)
        self.node_ends.push(1)
        self.node_ends.push(0)
        self.first_reach = min(1 + first_window * self.count // (2 * self.edges.size), self.count)
        self.alive.fill((diagram.node_count + 63) >> 6, -1)
        self.marks.resize(diagram.node_count)
        self.symbols.resize(self.present.size)

    @cython.cfunc
    def narrow(self, s: Store) -> bool:
        """Nodes that the root cannot reach go on the way down, and those that cannot reach the sink on the way up."""
        while self.changed.size:
            layer: i32 = self.changed.pop()
            self.top, self.bottom = min(self.top, layer), max(self.bottom, layer)
        layer = self.top
        while layer <= self.bottom:
            if self.is_changed[layer] and not self._scan(s, layer):
                return False
            layer += 1
        layer = self.bottom
        while layer >= self.top:
            if self.is_changed[layer] and not self._scan(s, layer):
                return False
            layer -= 1
        s.work += max(self.bottom - self.top, 0) >> 3
        self.top, self.bottom = self.count, -1
        return True

    @cython.cfunc
    def _scan(self, s: Store, layer: i32) -> bool:
        self.is_changed[layer] = False
        edges, alive, supported = self.edges.data, self.alive.data, self.symbols.data
        for word in range(self.first_word[layer], self.first_word[layer + 1]):
            supported[word] = 0
        start = self.starts[layer]
        old_end: i32 = self.live_ends[layer]
        end, index = old_end, start
        s.work += 2 + ((end - start) >> 1)
        while index < end:
            edge = edges[index]
            if (
                edge.symbols & self.present[edge.word]
                and alive[edge.source >> 6] & bit(edge.source)
                and alive[edge.target >> 6] & bit(edge.target)
            ):
                supported[edge.word] |= edge.symbols
                index += 1
            else:
                end -= 1
                edges[index] = edges[end]
                edges[end] = edge
        if end == start:
            return s.fail(Reason(self.id, ~layer))
        if end < old_end:
            s.save(self.live_ends.at(layer))
            self.live_ends[layer] = end
            if s.level == 0:
                self.root_ends[layer] = end
            self._drop_stranded_nodes(s, layer, old_end)
        for word in range(self.first_word[layer], self.first_word[layer + 1]):
            unsupported: u64 = self.present[word] & ~supported[word]
            if unsupported and not self.prune(s, word, unsupported):
                return False
        return True

    @cython.cfunc
    def _drop_stranded_nodes(self, s: Store, layer: i32, old_end: i32) -> None:
        edges, marks = self.edges.data, self.marks.data
        end: i32 = self.live_ends[layer]
        for index in range(self.starts[layer], end):
            marks[edges[index].source] = True
            marks[edges[index].target] = True
        for index in range(end, old_end):
            self._drop_unless_marked(s, edges[index].source, layer - 1)
            self._drop_unless_marked(s, edges[index].target, layer + 1)
        for index in range(self.starts[layer], end):
            marks[edges[index].source] = False
            marks[edges[index].target] = False

    @cython.cfunc
    def _drop_unless_marked(self, s: Store, node: i32, neighbour: i32) -> None:
        """The root and the sink are marked, so the neighbouring layer of a dropped node exists."""
        if not self.marks[node] and self.alive[node >> 6] & bit(node):
            s.save(self.alive.at(node >> 6))
            self.alive[node >> 6] &= ~bit(node)
            self.is_changed[neighbour] = True
            self.top, self.bottom = min(self.top, neighbour), max(self.bottom, neighbour)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Widens a window of layers around the event until no path crosses it, and cuts only there."""
        centre: i32 = ~payload if payload < 0 else self.slots[payload].column
        reach: i64 = self.first_reach
        while True:
            if 4 * reach > self.count:
                reach = self.count
            first: i32 = max(centre - reach, 0)
            end: i32 = min(centre + reach + 1, self.count)
            barrier = self._mark_ways_down(s, payload, first, end, when)
            if barrier >= first:
                self._cut(s, -1 if payload < 0 else centre, barrier, end, when)
            self._mark(max(barrier, first), end, 0)
            if barrier >= first or reach == self.count:
                return
            reach *= 3

    @cython.inline
    def _mark(self, first: i32, last: i32, mark: u8) -> None:
        """The sources of these layers."""
        marks = self.marks.data
        end: i32 = self.node_ends[first]
        for node in range(self.node_ends[last + 1], end):
            marks[node] = mark

    @cython.cfunc
    def _mark_ways_down(self, s: Store, pruned: i32, first: i32, end: i32, when: i32) -> i32:
        """Under the symbols that were left, with the pruned one as the only symbol of its column.

        Returns the lowest layer from which no way leads through the window, or -1.
        """
        edges, marks, usable = self.edges.data, self.marks.data, self.symbols.data
        assumed: i32 = -1 if pruned < 0 else self.slots[pruned].column
        self._mark(end, end, TO_SINK)
        for layer in range(end - 1, first - 1, -1):
            for word in range(self.first_word[layer], self.first_word[layer + 1]):
                usable[word] = 0
                if layer != assumed:
                    usable[word] = self.left_at(s, word, when)
            if layer == assumed:
                usable[self.slots[pruned].place >> 6] = bit(self.slots[pruned].place)
            found: u8 = 0
            start, stop = self.starts[layer], self.root_ends[layer]
            for index in range(start, stop):
                if edges[index].symbols & usable[edges[index].word]:
                    marks[edges[index].source] |= marks[edges[index].target]
                    found |= marks[edges[index].target]
            s.work += 1 + ((stop - start) >> 3)
            if not found:
                return layer
        return -1

    @cython.cfunc
    def _cut(self, s: Store, assumed: i32, first: i32, end: i32, when: i32) -> None:
        """Walks down, and blames a lost symbol only where it would complete a path."""
        edges, blamed, usable = self.edges.data, self.blamed.data, self.symbols.data
        marks = self.marks.data
        self._mark(first, first, FROM_ROOT)
        for layer in range(first, end):
            start, stop = self.starts[layer], self.root_ends[layer]
            if layer != assumed:
                for index in range(start, stop):
                    if marks[edges[index].source] == FROM_ROOT and marks[edges[index].target] == TO_SINK:
                        blamed[edges[index].word] |= edges[index].symbols
                for word in range(self.first_word[layer], self.first_word[layer + 1]):
                    blamed[word] &= self.present_at_root[word]
                    usable[word] = self.present_at_root[word] & ~blamed[word]
            goes_on: bool = False
            for index in range(start, stop):
                if marks[edges[index].source] == FROM_ROOT and edges[index].symbols & usable[edges[index].word]:
                    marks[edges[index].target] = FROM_ROOT
                    goes_on = True
            self.need_blamed(s, layer, when)
            s.work += 1 + (3 * (stop - start) >> 3)
            if not goes_on:
                return
