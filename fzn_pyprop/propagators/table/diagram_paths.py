"""Propagates a decision diagram layer by layer, and explains with a minimal cut of its paths."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, bit, i32, i64, u8, u64
from fzn_pyprop.propagators.table.columns import NO_SOLUTION, Columns
from fzn_pyprop.propagators.table.diagram import Diagram, DiagramEdge

# The marks of nodes in an explanation.
TO_SINK: Final[i32] = 1
FROM_ROOT: Final[i32] = 2


@cython.final
@cython.cclass
class DiagramPaths(Columns):
    """Domain consistent. A layer is scanned when it loses a symbol, or when a layer next to it loses a node."""

    root: i32
    edges: Vec[DiagramEdge]
    """Within each layer, the live ones come first."""
    starts: Vec[i32]
    live_ends: Vec[i64]
    root_ends: Vec[i32]
    alive: Vec[i64]
    """A set of nodes."""
    marks: Vec[u8]
    """For each node; all clear between calls."""
    symbols: Vec[u64]
    """Scratch space, laid out like `present`."""

    def __init__(self, diagram: Diagram, columns: list[list[int]]) -> None:
        super().__init__(columns)
        self.root = diagram.root
        for layer in range(self.count):
            self.starts.push(self.edges.size)
            for index in range(diagram.layer_ends[layer + 1], diagram.layer_ends[layer]):
                edge = diagram.edges[index]
                edge.word += self.first_word[layer]
                self.edges.push(edge)
            self.live_ends.push(self.edges.size)
            self.root_ends.push(self.edges.size)
        self.alive.fill((diagram.node_count + 63) >> 6, -1)
        self.marks.resize(diagram.node_count)
        self.symbols.resize(self.present.size)

    @cython.cfunc
    def narrow(self, s: Store) -> bool:
        while self.changed.size:
            layer = self.changed.pop()
            self.is_changed[layer] = False
            if not self._scan(s, layer):
                return False
        return True

    @cython.cfunc
    def _scan(self, s: Store, layer: i32) -> bool:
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
            return s.fail(Reason(self.id, NO_SOLUTION))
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
            if not self.is_changed[neighbour]:
                self.is_changed[neighbour] = True
                self.changed.push(neighbour)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Walks down from the root, and blames a lost symbol only where it would complete a path to the sink."""
        edges, blamed, usable = self.edges.data, self.blamed.data, self.symbols.data
        marks = self.marks.data
        self._mark_ways_to_sink(s, payload, when)
        assumed: i32 = -1 if payload == NO_SOLUTION else self.slots[payload].column
        marks[self.root] = FROM_ROOT
        for layer in range(self.count):
            start, end = self.starts[layer], self.root_ends[layer]
            if layer != assumed:
                for index in range(start, end):
                    if marks[edges[index].source] == FROM_ROOT and marks[edges[index].target] == TO_SINK:
                        blamed[edges[index].word] |= edges[index].symbols
                for word in range(self.first_word[layer], self.first_word[layer + 1]):
                    blamed[word] &= self.present_at_root[word]
                    usable[word] = self.present_at_root[word] & ~blamed[word]
            for index in range(start, end):
                if marks[edges[index].source] == FROM_ROOT and edges[index].symbols & usable[edges[index].word]:
                    marks[edges[index].target] = FROM_ROOT
            self.need_blamed(s, layer, when)
            s.work += 2 + ((end - start) >> 1)
        self.marks.fill(self.marks.size, 0)

    @cython.cfunc
    def _mark_ways_to_sink(self, s: Store, pruned: i32, when: i32) -> None:
        """Under the symbols that were left, with the pruned one as the only symbol of its column."""
        edges, marks, usable = self.edges.data, self.marks.data, self.symbols.data
        for word in range(self.symbols.size):
            usable[word] = self.present_at_root[word]
        for step in range(self.lost_count):
            slot = self.slots[self.lost[step]]
            if s.was_true(slot.literal ^ 1, when):
                usable[slot.place >> 6] &= ~bit(slot.place)
        if pruned != NO_SOLUTION:
            slot = self.slots[pruned]
            for word in range(self.first_word[slot.column], self.first_word[slot.column + 1]):
                usable[word] = 0
            usable[slot.place >> 6] = bit(slot.place)
        marks[0] = TO_SINK
        for layer in range(self.count - 1, -1, -1):
            for index in range(self.starts[layer], self.root_ends[layer]):
                if edges[index].symbols & usable[edges[index].word]:
                    marks[edges[index].source] |= marks[edges[index].target]
