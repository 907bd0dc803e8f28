"""No cycle of fixed successors may leave out a node that has to be visited."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, different, equal
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LINEAR, QUEUE, Propagator
from fzn_pyprop.native import Vec, i32, u8

NO_NODE: Final[i32] = -1


@cython.final
@cython.cclass
class NoSubtour(Propagator):
    """Nodes count from 0, and one that is its own successor is not visited. Successors are kept distinct elsewhere.

    A payload leads to two notes: the first and last node of a chain, or a node of a cycle and NO_NODE.
    """

    successors: Vec[View]
    next_node: Vec[i32]
    """The fixed successor of a visited node, or NO_NODE."""
    entered: Vec[u8]
    marked: Vec[u8]

    def __init__(self, successors: list[tuple[int, int]]) -> None:
        for x in successors:
            self.successors.push(as_view(x))
        self.next_node.resize(self.successors.size)
        self.entered.resize(self.successors.size)
        self.marked.resize(self.successors.size)
        self.priority = LINEAR

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for node in range(self.successors.size):
            x = self.successors[node]
            self.on_fix(s, x, QUEUE)
            if s.contains(x, node):
                self.on_true(s, s.pinned_literal(equal(x, node)) ^ 1, QUEUE)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        count = self.successors.size
        s.work += count
        for node in range(count):
            self.entered[node] = False
            self.marked[node] = False
        required: i32 = 0
        for node in range(count):
            x = self.successors[node]
            self.next_node[node] = NO_NODE
            if not s.contains(x, node):
                required += 1
                if s.is_fixed(x):
                    if self.entered[s.lb(x)]:
                        return True  # Two nodes with one successor are about to fail.
                    self.next_node[node] = s.lb(x)
                    self.entered[s.lb(x)] = True
        for node in range(count):
            if self.next_node[node] != NO_NODE and not self.entered[node] and not self._keep_open(s, node, required):
                return False
        for node in range(count):
            if self.next_node[node] != NO_NODE and not self.marked[node]:
                return self._skip_the_rest(s, node)
        return True

    @cython.cfunc
    def _keep_open(self, s: Store, first: i32, required: i32) -> bool:
        last = first
        while self.next_node[last] != NO_NODE:
            self.marked[last] = True
            required -= 1
            last = self.next_node[last]
        x = self.successors[last]
        if required - (not s.contains(x, last)) <= 0 or not s.contains(x, first):
            return True
        reason = Reason(self.id, s.note(first))
        s.note(last)
        return s.remove(x, first, reason)

    @cython.cfunc
    def _skip_the_rest(self, s: Store, start: i32) -> bool:
        self._mark_walk(s, start, NO_NODE)
        reason = Reason(self.id, s.note(start))
        s.note(NO_NODE)
        for node in range(self.successors.size):
            if not self.marked[node] and not s.assign(self.successors[node], node, reason):
                return False
        return True

    @cython.cfunc
    def _mark_walk(self, s: Store, node: i32, last: i32) -> None:
        """Marks just the nodes from `node` up to but without `last`, or all round the cycle."""
        for other in range(self.successors.size):
            self.marked[other] = False
        while node != last and not self.marked[node]:
            self.marked[node] = True
            node = s.lb(self.successors[node])

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        last: i32 = s.notes[payload + 1]
        self._mark_walk(s, s.notes[payload], last)
        s.work += self.successors.size
        witness: i32 = NO_NODE
        earliest = when
        for node in range(self.successors.size):
            x = self.successors[node]
            if self.marked[node]:
                s.need_value(x, s.lb(x))
            elif last != NO_NODE and node != last and earliest >= 0 and not s.contains(x, node):
                position = s.position(different(x, node))
                if position < earliest:
                    witness, earliest = node, position
        if witness != NO_NODE:
            s.need_absent(self.successors[witness], witness)
