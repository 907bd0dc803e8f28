"""How far a subgraph is from being connected, or from having no cycle. Each is 0 just where that holds."""

import cython

from fzn_pyprop.native import Struct, Vec, i32, i64, u8
from fzn_pyprop.search.local.network.graph import Graph, Measure


class Step(Struct):
    head: i32
    position: i32
    """Of the operand that chooses the arc."""


@cython.cclass
class OfSubgraph(Measure):
    node_count: i32
    starts: Vec[i32]
    steps: Vec[Step]
    pending: Vec[i32]

    def __init__(self, graph: Graph, operands: list[int], node_count: i32, arcs: list[tuple[int, int, int]]) -> None:
        """An arc is its tail, its head and the position of its operand."""
        Measure.__init__(self, graph, operands)
        self.node_count = node_count
        for tail, head, position in sorted(arcs):
            while self.starts.size <= tail:
                self.starts.push(self.steps.size)
            self.steps.push(Step(head, position))
        while self.starts.size <= node_count:
            self.starts.push(self.steps.size)


@cython.final
@cython.cclass
class Fragments(OfSubgraph):
    """How many more roots it takes to reach the chosen nodes. The operands begin with these, and then the roots."""

    _has_roots: bool
    _is_seen: Vec[u8]

    def __init__(
        self, graph: Graph, operands: list[int], node_count: i32, arcs: list[tuple[int, int, int]], has_roots: bool
    ) -> None:
        OfSubgraph.__init__(self, graph, operands, node_count, arcs)
        self._has_roots = has_roots

    @cython.cfunc
    def _visit(self, start: i32) -> None:
        self._is_seen[start] = True
        self.pending.fill(1, start)
        while self.pending.size:
            node: i32 = self.pending.pop()
            self.graph.work += 1 + ((self.starts[node + 1] - self.starts[node]) >> 1)
            for place in range(self.starts[node], self.starts[node + 1]):
                step = self.steps[place]
                if not self._is_seen[step.head] and self.value(step.position):
                    self._is_seen[step.head] = True
                    self.pending.push(step.head)

    @cython.cfunc
    def evaluate(self) -> i64:
        self.graph.work += 1 + (self.node_count >> 1)
        self._is_seen.fill(self.node_count, False)
        root: i32 = -1
        for node in range(self.node_count):
            if self._has_roots:
                if self.value(self.node_count + node):
                    root = node
            elif self.value(node) and not self._is_seen[node]:
                root = node  # If any node reaches all, then so does the last from which a search starts anew.
                self._visit(node)
        if root < 0:
            return 1
        self._is_seen.fill(self.node_count, False)
        self._visit(root)
        count: i64 = 0
        for node in range(self.node_count):
            if self.value(node) and not self._is_seen[node]:
                count += 1
                self._visit(node)
        return count


@cython.final
@cython.cclass
class Unsorted(OfSubgraph):
    """How many nodes a topological sort leaves over."""

    _entering: Vec[i32]

    @cython.cfunc
    def evaluate(self) -> i64:
        self.graph.work += 1 + ((self.node_count + self.steps.size) >> 1)
        self._entering.fill(self.node_count, 0)
        for step in self.steps.each():
            if self.value(step.position):
                self._entering[step.head] += 1
        for node in range(self.node_count):
            if not self._entering[node]:
                self.pending.push(node)
        left: i64 = self.node_count
        while self.pending.size:
            ready: i32 = self.pending.pop()
            left -= 1
            for place in range(self.starts[ready], self.starts[ready + 1]):
                step = self.steps[place]
                if self.value(step.position):
                    self._entering[step.head] -= 1
                    if not self._entering[step.head]:
                        self.pending.push(step.head)
        return left
