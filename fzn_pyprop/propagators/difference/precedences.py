"""Many constraints `literal -> one task ends before another starts`, in one propagator."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, minus, shifted, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, FAILED, Propagator, Push, Summand
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64
from fzn_pyprop.propagators.difference.rules import LOWERS_X, RAISES_Y, explain_crossing, explain_push
from fzn_pyprop.propagators.linear.rows import add, offer_lb, state_not_above

# A trigger's payload is four times a task or an arc, plus one of these.
END_ROSE: Final[i32] = 0
START_FELL: Final[i32] = 1
CHOSEN: Final[i32] = 2

# A reason's payload is four times an arc, plus one of these or of those in `rules`.
SHORTENS: Final[i32] = 2
RULES_OUT: Final[i32] = 3


class Precedence(Struct):
    literal: i32
    earlier: i32
    later: i32


class IncidentArc(Struct):
    """An arc as one of its tasks sees it."""

    literal: i32
    other: i32
    arc: i32


class Node(Struct):
    start: View
    duration: View
    successors: Vec[IncidentArc]
    predecessors: Vec[IncidentArc]


@cython.cclass
class Precedences(Propagator):
    """Bounds consistent on each arc. It acts on being notified, with one trigger for all the arcs of a bound."""

    nodes: Vec[Node]
    arcs: Vec[Precedence]

    def __dealloc__(self) -> None:
        for index in range(self.nodes.size):
            self.nodes[index].successors.release()
            self.nodes[index].predecessors.release()

    @cython.cfunc
    def add_task(self, start: View, duration: View) -> None:
        self.nodes.resize(self.nodes.size + 1)
        self.nodes[self.nodes.size - 1].start = start
        self.nodes[self.nodes.size - 1].duration = duration

    @cython.cfunc
    def add_arc(self, literal: i32, earlier: i32, later: i32) -> None:
        self.nodes[earlier].successors.push(IncidentArc(literal, later, self.arcs.size))
        self.nodes[later].predecessors.push(IncidentArc(literal, earlier, self.arcs.size))
        self.arcs.push(Precedence(literal, earlier, later))

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for index in range(self.nodes.size):
            self.on_lower(s, self.nodes[index].start, 4 * index + END_ROSE)
            self.on_upper(s, self.nodes[index].start, 4 * index + START_FELL)
            self.on_lower(s, self.nodes[index].duration, 4 * index + END_ROSE)
        for index in range(self.arcs.size):
            if s.is_open(self.arcs[index].literal):
                self.watch(s, self.arcs[index].literal, self.movable_trigger(4 * index + CHOSEN))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        for index in range(self.nodes.size):  # noqa: SIM110 (a generator is not C)
            if not (self._end_rose(s, index) and self._start_fell(s, index)):
                return False
        return True

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload & 3 == END_ROSE:
            return self._end_rose(s, payload >> 2)
        if payload & 3 == START_FELL:
            return self._start_fell(s, payload >> 2)
        return DONE if self._enforce(s, payload >> 2) else FAILED

    @cython.cfunc
    def _enforce(self, s: Store, index: i32) -> bool:
        earlier = self.nodes.at(self.arcs[index].earlier)
        later = self.nodes[self.arcs[index].later].start
        return (
            s.set_lb(later, s.lb(earlier.start) + s.lb(earlier.duration), Reason(self.id, 4 * index + RAISES_Y))
            and s.set_ub(earlier.start, s.ub(later) - s.lb(earlier.duration), Reason(self.id, 4 * index + LOWERS_X))
            and s.set_ub(earlier.duration, s.ub(later) - s.lb(earlier.start), Reason(self.id, 4 * index + SHORTENS))
        )

    @cython.cfunc
    def _end_rose(self, s: Store, index: i32) -> bool:
        node = self.nodes.at(index)
        end = s.lb(node.start) + s.lb(node.duration)
        is_rigid: bool = node.duration.var == 0
        s.work += node.successors.size >> 2
        for position in range(node.successors.size):
            link = self.nodes[index].successors[position]
            if s.is_false(link.literal):
                continue
            later = self.nodes[link.other].start
            if s.is_true(link.literal):
                if (end > s.lb(later) or not is_rigid) and not self._enforce(s, link.arc):
                    return False
            elif end > s.ub(later):
                s.set_literal(link.literal ^ 1, Reason(self.id, 4 * link.arc + RULES_OUT))
        return True

    @cython.cfunc
    def _start_fell(self, s: Store, index: i32) -> bool:
        latest = s.ub(self.nodes[index].start)
        s.work += self.nodes[index].predecessors.size >> 2
        for link in self.nodes[index].predecessors.each():
            if s.is_false(link.literal):
                continue
            earlier = self.nodes.at(link.other)
            if s.is_true(link.literal):
                if s.ub(earlier.start) + s.ub(earlier.duration) > latest and not self._enforce(s, link.arc):
                    return False
            elif s.lb(earlier.start) + s.lb(earlier.duration) > latest:
                s.set_literal(link.literal ^ 1, Reason(self.id, 4 * link.arc + RULES_OUT))
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        rule = payload & 3
        arc = self.arcs[payload >> 2]
        start, later = self.nodes[arc.earlier].start, self.nodes[arc.later].start
        duration = self.nodes[arc.earlier].duration
        if rule != RULES_OUT:
            s.need_literal(arc.literal)
        if rule == SHORTENS:
            length = value_in(duration, atom) + 1
        else:
            length = s.lb_at(duration, when)
            s.need_lb(duration, length)
        if rule == RAISES_Y or rule == LOWERS_X:  # noqa: SIM109 (a tuple would be a Python object)
            explain_push(s, shifted(start, length), later, rule, atom)
        else:
            explain_crossing(s, shifted(start, length), later, when)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        arc = self.arcs[payload >> 2]
        s.need_literal(arc.literal)
        add(row, 1, self.nodes[arc.earlier].duration)
        state_not_above(row, self.nodes[arc.earlier].start, self.nodes[arc.later].start)

    @cython.cfunc
    def list_pushes(self, s: Store, payload: i32, var: i32, pushes: Ptr[Vec[Push]]) -> None:
        node = self.nodes.at(payload >> 2)
        s.work += node.successors.size >> 2
        if payload & 3 == END_ROSE:
            end = s.lb(node.start) + s.lb(node.duration)
            for link in node.successors.each():
                if s.is_true(link.literal):
                    offer_lb(s, pushes, self.nodes[link.other].start, end, Reason(self.id, 4 * link.arc + RAISES_Y))
            return
        for link in node.predecessors.each():
            if s.is_true(link.literal):
                earlier = self.nodes.at(link.other)
                latest = s.ub(node.start) - s.lb(earlier.duration)
                offer_lb(s, pushes, minus(earlier.start), -latest, Reason(self.id, 4 * link.arc + LOWERS_X))
