"""A graph with a literal for each node and arc, and the pace of the propagators that read all of it."""

from typing import Final

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.native import Struct, Vec, i32, i64

NONE: Final[i32] = -1
MOST_IDLENESS: Final[i32] = 512


class Arc(Struct):
    tail: i32
    head: i32
    literal: i32


class Link(Struct):
    """An arc, seen from one end."""

    other: i32
    arc: i32
    literal: i32


@cython.final
@cython.cclass
class Adjacency:
    """The links of a node are those from `starts[node]` to before `starts[node + 1]`."""

    starts: Vec[i32]
    links: Vec[Link]


@cython.final
@cython.cclass
class Digraph:
    """Nodes count from 0, and there are no loops."""

    nodes: Vec[i32]
    arcs: Vec[Arc]
    is_undirected: bool
    """Then each edge is two arcs, `arc` and `arc ^ 1`, with one literal."""
    entering: Adjacency
    leaving: Adjacency

    def __init__(self, nodes: list[int], edges: list[tuple[int, int, int]], is_undirected: bool) -> None:
        """An edge is its tail, its head and its literal."""
        for literal in nodes:
            self.nodes.push(literal)
        for tail, head, literal in edges:
            self.arcs.push(Arc(tail, head, literal))
            if is_undirected:
                self.arcs.push(Arc(head, tail, literal))
        self.is_undirected = is_undirected
        self.entering, self.leaving = Adjacency(), Adjacency()
        self._link(self.entering, True)
        self._link(self.leaving, False)

    @cython.cfunc
    def _link(self, adjacency: Adjacency, at_heads: bool) -> None:
        node: i32
        adjacency.starts.resize(self.nodes.size + 1)
        adjacency.links.resize(self.arcs.size)
        for arc in self.arcs.each():
            node = arc.head if at_heads else arc.tail
            adjacency.starts[node] += 1
        for node in range(self.nodes.size):
            adjacency.starts[node + 1] += adjacency.starts[node]
        for index in range(self.arcs.size - 1, -1, -1):
            arc = self.arcs[index]
            node = arc.head if at_heads else arc.tail
            adjacency.starts[node] -= 1
            adjacency.links[adjacency.starts[node]] = Link(arc.tail + arc.head - node, index, arc.literal)

    @cython.inline
    def arcs_per_edge(self) -> i32:
        return 2 if self.is_undirected else 1


@cython.cclass
class Amortised(Propagator):
    """Redundant filtering that sits out wake-ups, so that each costs about `allowance`, or less if it is in vain."""

    allowance: i64
    has_pruned: bool
    """For `filter` to set."""
    _idleness: i64
    _skips_left: i64
    _due_at_root: i64
    """What is found at the root stays, so there it may take half of the work."""

    @cython.cfunc
    def filter(self, s: Store) -> bool:
        """Takes the place of `propagate`."""
        return True

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if self._skips_left and (s.level > 0 or s.work < self._due_at_root):
            self._skips_left -= 1
            return True
        before: i64 = s.work
        self.has_pruned = False
        is_consistent: bool = self.filter(s)
        if not is_consistent:
            self._idleness >>= 2
        elif self.has_pruned:
            self._idleness >>= 1
        elif self._idleness < MOST_IDLENESS:
            self._idleness += 1 + (self._idleness >> 2)
        self._skips_left = (s.work - before) * (1 + self._idleness) // self.allowance
        self._due_at_root = 2 * s.work - before
        return is_consistent
