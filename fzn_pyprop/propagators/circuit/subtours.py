"""No cycle of fixed successors may leave out a node that has to be visited."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, different, equal
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, LINEAR, RUN, Propagator
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64, u8

NO_NODE: Final[i32] = -1


class Node(Struct):
    other_end: i64
    """Of the chain of fixed successors that starts or ends here."""
    arcs: i64
    """Of the chain that starts here."""
    is_entered: i64
    is_required: i64


@cython.inline
def _set(s: Store, cell: Ptr[i64], value: i64) -> None:
    s.save(cell)
    cell[0] = value


@cython.final
@cython.cclass
class NoSubtour(Propagator):
    """Nodes count from 0, and one that is its own successor is not visited. Successors are kept distinct elsewhere.

    A payload leads to two notes: the first and last node of a chain, or a node of a cycle and NO_NODE.
    """

    successors: Vec[View]
    nodes: Vec[Node]
    told: Vec[i32]
    """The nodes whose successors are fixed. The arcs of the first `joined_count` have joined their chains."""
    told_count: i64
    joined_count: i64
    required_count: i64
    may_close: i64
    """The first node of the one chain that held all the required nodes when it was last looked at, or NO_NODE."""
    changed: Vec[i32]
    marked: Vec[u8]
    walk: Vec[i32]

    def __init__(self, successors: list[tuple[int, int]]) -> None:
        for x in successors:
            self.nodes.push(Node(self.successors.size, 0, False, False))
            self.successors.push(as_view(x))
        self.told.resize(self.successors.size)
        self.marked.resize(self.successors.size)
        self.may_close = NO_NODE
        self.priority = LINEAR

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for node in range(self.successors.size):
            x = self.successors[node]
            self.on_fix(s, x, 2 * node)
            if s.is_fixed(x):
                self.notify(s, 2 * node, 0, 0)
            if not s.contains(x, node):
                self.notify(s, 2 * node + 1, 0, 0)
            else:
                self.on_true(s, s.pinned_literal(equal(x, node)) ^ 1, 2 * node + 1)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        node: i32 = payload >> 1
        if payload & 1:
            _set(s, cython.address(self.nodes[node].is_required), True)
            _set(s, cython.address(self.required_count), self.required_count + 1)
            return DONE if self.may_close == NO_NODE else RUN
        if s.lb(self.successors[node]) == node:
            return DONE
        self.told[self.told_count] = node
        _set(s, cython.address(self.told_count), self.told_count + 1)
        return RUN

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        self.changed.clear()
        if self.may_close != NO_NODE:
            self.changed.push(self.may_close)
            _set(s, cython.address(self.may_close), NO_NODE)
        in_cycle: i32 = NO_NODE
        s.work += 4 * (self.told_count - self.joined_count)
        for index in range(self.joined_count, self.told_count):
            node = self.told[index]
            target: i32 = s.lb(self.successors[node])
            if self.nodes[target].is_entered:
                return True  # Two nodes with one successor are about to fail.
            _set(s, cython.address(self.nodes[target].is_entered), True)
            first: i32 = self.nodes[node].other_end
            last: i32 = self.nodes[target].other_end
            if first == target:
                in_cycle = first
                continue
            _set(s, cython.address(self.nodes[first].other_end), last)
            _set(s, cython.address(self.nodes[last].other_end), first)
            _set(s, cython.address(self.nodes[first].arcs), self.nodes[first].arcs + self.nodes[target].arcs + 1)
            self.changed.push(first)
        _set(s, cython.address(self.joined_count), self.told_count)
        for first in self.changed.each():
            if not self.nodes[first].is_entered and not self._keep_open(s, first):
                return False
        return in_cycle == NO_NODE or self._skip_the_rest(s, in_cycle)

    @cython.cfunc
    def _keep_open(self, s: Store, first: i32) -> bool:
        last: i32 = self.nodes[first].other_end
        if self.required_count <= self.nodes[first].arcs + self.nodes[last].is_required:
            _set(s, cython.address(self.may_close), first)
            return True
        x = self.successors[last]
        if not s.contains(x, first):
            return True
        reason = Reason(self.id, s.note(first))
        s.note(last)
        return s.remove(x, first, reason)

    @cython.cfunc
    def _skip_the_rest(self, s: Store, start: i32) -> bool:
        self._mark_walk(s, start, NO_NODE)
        reason = Reason(self.id, s.note(start))
        s.note(NO_NODE)
        s.work += self.successors.size >> 1
        for node in range(self.successors.size):
            if not self.marked[node] and not s.assign(self.successors[node], node, reason):
                return False
        return True

    @cython.cfunc
    def _mark_walk(self, s: Store, node: i32, last: i32) -> None:
        """Marks just the nodes from `node` up to but without `last`, or all round the cycle, and lists them."""
        for other in self.walk.each():
            self.marked[other] = False
        self.walk.clear()
        while node != last and not self.marked[node]:
            self.marked[node] = True
            self.walk.push(node)
            node = s.lb(self.successors[node])

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        last: i32 = s.notes[payload + 1]
        self._mark_walk(s, s.notes[payload], last)
        for member in self.walk.each():
            s.need_value(self.successors[member], s.lb(self.successors[member]))
        witness: i32 = NO_NODE
        earliest = when
        node: i32 = 0
        while last != NO_NODE and earliest >= 0 and node < self.successors.size:
            x = self.successors[node]
            if not self.marked[node] and node != last and not s.contains(x, node):
                position = s.position(different(x, node))
                if position < earliest:
                    witness, earliest = node, position
            node += 1
        s.work += self.walk.size + node
        if witness != NO_NODE:
            s.need_absent(self.successors[witness], witness)
