"""A circuit must be able to leave every set of nodes that it enters.

The sets that are tried are the subtrees of a depth-first search from a node that has to be visited. Arcs out of a
subtree lead only to nodes that were found earlier, so its two earliest targets tell whether it has none, one or more.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LAST, QUEUE
from fzn_pyprop.native import Ptr, Struct, Vec, i32, u8
from fzn_pyprop.propagators.paced import Paced

NONE: Final[i32] = -1
NEVER: Final[i32] = 2_000_000_000


class DfsFrame(Struct):
    node: i32
    next_target: i32
    earliest: i32
    """The least rank that an arc from the subtree reaches."""
    source: i32
    """The node that this arc leaves."""
    runner_up: i32
    """The least rank that another arc reaches."""
    required: i32
    """A node of the subtree that has to be visited, or NONE."""


@cython.inline
def _record_arc(visit: Ptr[DfsFrame], source: i32, rank: i32) -> None:
    if rank < visit.earliest:
        visit.runner_up = visit.earliest
        visit.earliest = rank
        visit.source = source
    elif rank < visit.runner_up:
        visit.runner_up = rank


@cython.final
@cython.cclass
class Connectivity(Paced):
    """Nodes count from 0. The notes of a cut are two required nodes, the ends of its one exit, its size and nodes."""

    successors: Vec[View]
    root: i32
    rank: Vec[i32]
    found: Vec[i32]
    path: Vec[DfsFrame]
    inside: Vec[u8]

    def __init__(self, successors: list[tuple[int, int]], insistent: bool) -> None:
        for x in successors:
            self.successors.push(as_view(x))
        self.path.reserve(self.successors.size)
        self.insistent = insistent
        self.priority = LAST

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for x in self.successors.each():
            self.on_change(s, x, QUEUE)

    @cython.cfunc
    def filter(self, s: Store) -> bool:
        count = self.successors.size
        s.work += count
        # Each root shows other cuts.
        for _ in range(count):
            self.root = self.root + 1 if self.root + 1 < count else 0
            if not s.contains(self.successors[self.root], self.root):
                return self._search(s)
        return True

    @cython.inline
    def _enter(self, s: Store, node: i32) -> None:
        x = self.successors[node]
        self.rank[node] = self.found.size
        self.found.push(node)
        self.path.push(DfsFrame(node, s.lb(x), NEVER, NONE, NEVER, NONE if s.contains(x, node) else node))

    @cython.cfunc
    def _search(self, s: Store) -> bool:
        self.rank.fill(self.successors.size, NONE)
        self.found.clear()
        self.path.clear()
        self._enter(s, self.root)
        while True:
            visit = self.path.at(self.path.size - 1)
            x = self.successors[visit.node]
            target: i32 = s.next_value(x, visit.next_target)
            s.work += 1
            if target <= s.ub(x):
                visit.next_target = target + 1
                if self.rank[target] == NONE:
                    self._enter(s, target)
                else:
                    _record_arc(visit, visit.node, self.rank[target])
                continue
            if self.path.size == 1:
                return self._skip_unreached(s)
            first = self.rank[visit.node]
            if visit.earliest >= first:
                return self._skip_dead_end(s, first)
            if visit.runner_up >= first and visit.required != NONE:
                source: i32 = visit.source
                if not s.is_fixed(self.successors[source]):
                    target = self.found[visit.earliest]
                    reason = self._note_cut(s, first, visit.required, source, target)
                    return s.assign(self.successors[source], target, reason)
            done = self.path.pop()
            visit = self.path.at(self.path.size - 1)
            _record_arc(visit, done.source, done.earliest)
            visit.runner_up = min(visit.runner_up, done.runner_up)
            if visit.required == NONE:
                visit.required = done.required

    @cython.cfunc
    def _skip_dead_end(self, s: Store, first: i32) -> bool:
        reason = self._note_cut(s, first, NONE, NONE, NONE)
        for index in range(first, self.found.size):
            if not s.assign(self.successors[self.found[index]], self.found[index], reason):
                return False
        return True

    @cython.cfunc
    def _skip_unreached(self, s: Store) -> bool:
        reason = Reason(self.id, NONE)
        for node in range(self.successors.size):
            x = self.successors[node]
            if self.rank[node] == NONE and not (s.is_fixed(x) and s.lb(x) == node):
                if reason.payload == NONE:
                    reason = self._note_cut(s, 0, NONE, NONE, NONE)
                if not s.assign(x, node, reason):
                    return False
        return True

    @cython.cfunc
    def _note_cut(self, s: Store, first: i32, required: i32, source: i32, target: i32) -> Reason:
        reason = Reason(self.id, s.note(self.root))
        s.note(required)
        s.note(source)
        s.note(target)
        s.note(self.found.size - first)
        for index in range(first, self.found.size):
            s.note(self.found[index])
        return reason

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        notes = s.notes.at(payload)
        for index in range(2):
            if notes[index] != NONE:
                s.need_absent(self.successors[notes[index]], notes[index])
        source, target, size = notes[2], notes[3], notes[4]
        members = notes + 5
        self.inside.fill(self.successors.size, False)
        for index in range(size):
            self.inside[members[index]] = True
        for index in range(size):
            x = self.successors[members[index]]
            low, high = s.lb_at(x, when), s.ub_at(x, when)
            if low == high:
                s.need_value(x, low)
                continue
            s.work += (s.root_ub(x) - s.root_lb(x)) >> 1
            for node in range(s.root_lb(x), s.root_ub(x) + 1):
                if not self.inside[node] and not (members[index] == source and node == target):
                    s.need_absent(x, node)
