"""Precedences that hold for one neighbourhood: what is kept of a schedule, a permutation or a packing."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, minus, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, Propagator
from fzn_pyprop.native import Struct, Vec, clamp, i32, i64, wide
from fzn_pyprop.search.lns.neighbourhoods.items import Views


class Push(Struct):
    """The lower bound of one node, plus the gap, is a lower bound of another."""

    gap: i64
    source: i32
    target: i32
    following: i32
    """The next with the same source, or -1."""


@cython.cclass
class KeptOrders(Propagator):
    """Variable `n` is the node `2n`, and its negation the node `2n + 1`.

    Solutions are valid without these precedences. So where a cycle makes bounds creep, it just stops.
    """

    _nodes: Vec[View]
    _firsts: Vec[i32]
    _pushes: Vec[Push]
    _last_work: i64

    def __init__(self, xs: Views) -> None:
        for pair in xs:
            self._nodes.push(as_view(pair))
            self._nodes.push(minus(as_view(pair)))
        self._firsts.fill(self._nodes.size, -1)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for node in range(self._nodes.size):
            self.on_lower(s, self._nodes[node], node)
        self.scope.clear()  # It is no constraint of the model.

    @cython.cfunc
    def add(self, earlier: i32, gap: i64, later: i32) -> None:
        """`earlier + gap <= later`, from the next `impose` on. It is best to add them in the order of time."""
        self._link(2 * earlier, gap, 2 * later)
        self._link(2 * later + 1, gap, 2 * earlier + 1)

    @cython.inline
    def _link(self, source: i32, gap: i64, target: i32) -> None:
        self._pushes.push(Push(gap, source, target, self._firsts[source]))
        self._firsts[source] = self._pushes.size - 1

    @cython.cfunc
    def impose(self, s: Store, work: i64) -> None:
        self._last_work = s.work + work
        for index in range(0, self._pushes.size, 2):
            if not s.failed:
                self._push(s, index)
        for index in range(self._pushes.size - 1, 0, -2):
            if not s.failed:
                self._push(s, index)

    @cython.cfunc
    def withdraw(self) -> None:
        for push in self._pushes.each():
            self._firsts[push.source] = -1
        self._pushes.clear()

    @cython.inline
    def _push(self, s: Store, index: i32) -> bool:
        push = self._pushes[index]
        s.work += 1
        bound = clamp(wide(s.lb(self._nodes[push.source])) + push.gap)
        return s.set_lb(self._nodes[push.target], bound, Reason(self.id, index))

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        index = self._firsts[payload]
        while index >= 0 and s.work < self._last_work:
            if not self._push(s, index):
                return False
            index = self._pushes[index].following
        return DONE

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        push = self._pushes[payload]
        s.need_lb(self._nodes[push.source], clamp(wide(value_in(self._nodes[push.target], atom)) - push.gap))
