"""Changes of a few inputs. The inputs are divided into families, and each move keeps what its family stands for."""

from typing import Final

import cython

from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, i32, i64
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.network.evaluation import Network
from fzn_pyprop.search.local.network.graph import INPUT, Graph, unbounded
from fzn_pyprop.search.local.repairs import Repairs, small_number

# What a family stands for.
FREE: Final[i32] = 0
MULTISET: Final[i32] = 1
"""Each value is taken by a fixed number of members."""
DISTINCT: Final[i32] = 2
CIRCUIT: Final[i32] = 3
SUBCIRCUIT: Final[i32] = 4

# The kinds of move.
CHANGE: Final[i32] = 0
STEP: Final[i32] = 1
SWAP: Final[i32] = 2
CHEAPEN: Final[i32] = 3
MEND: Final[i32] = 4
ROTATE: Final[i32] = 5
REVERSE: Final[i32] = 6
ROTATE_VALUES: Final[i32] = 7
REVERSE_VALUES: Final[i32] = 8
KINDS: Final[i32] = 9

LONGEST: Final[i32] = 100
"""Of a stretch that is walked or rearranged."""


class Family(Struct):
    low: i64
    high: i64
    """The values, for each of which the holders have the place of the member that has it, or -1."""
    holders: i32
    kind: i32
    start: i32
    size: i32


@cython.final
@cython.cclass
class Moves:
    """A method that returns True has changed inputs of the network, which is then to be propagated."""

    network: Network
    random: Random
    movable: Vec[i32]
    """The inputs on which a rule or the cost depends, and those that have to move with them."""
    _graph: Graph
    _repairs: Repairs
    _families: Vec[Family]
    _members: Vec[i32]
    _holders: Vec[i64]
    _family_of: Vec[i32]
    _place_of: Vec[i32]
    _planned: Vec[Keyed]
    """Inputs with their new values."""
    _kinds: i32
    """A bit for each kind that can apply."""

    def __init__(self, network: Network, families: list[tuple[int, list[int]]], random: Random) -> None:
        """Each input is a member of one family, beside any constants. `load` comes before the first move."""
        self.network, self.random, self._graph = network, random, network.graph
        self._repairs = Repairs(network, random)
        graph = self._graph
        self._family_of.fill(graph.nodes.size, -1)
        self._place_of.resize(graph.nodes.size)
        self._kinds = 1 << CHANGE | 1 << MEND
        if graph.details[network.cost].low < graph.details[network.cost].high:
            self._kinds |= 1 << CHEAPEN
        member: i32
        for kind, members in families:
            family: Family = Family(
                unbounded(), -unbounded(), self._holders.size, kind, self._members.size, len(members)
            )
            before: i32 = self.movable.size
            is_live: bool = False
            for member in members:
                is_live |= graph.nodes[member].code == INPUT and network.is_live[member] != 0
            for member in members:
                family.low = min(family.low, graph.details[member].low)
                family.high = max(family.high, graph.details[member].high)
                if graph.nodes[member].code == INPUT:
                    self._family_of[member] = self._families.size
                    self._place_of[member] = self._members.size - family.start
                    if network.is_live[member] or (is_live and family.kind != FREE):
                        self.movable.push(member)
                self._members.push(member)
            if family.kind >= DISTINCT:
                self._holders.resize(self._holders.size + family.high - family.low + 1)
            if self.movable.size > before and family.kind < CIRCUIT:
                self._kinds |= (
                    1 << SWAP | 1 << ROTATE | 1 << REVERSE | (1 << STEP if family.high - family.low > 3 else 0)
                )
                self._kinds |= 1 << ROTATE_VALUES | 1 << REVERSE_VALUES if family.kind == DISTINCT else 0
            self._families.push(family)

    def __len__(self) -> int:
        return self.movable.size

    @cython.inline
    def can_make(self, kind: i32) -> bool:
        return self._kinds >> kind & 1 != 0

    def load(self, inputs: list[int], values: list[int]) -> bool:
        """Between moves. Afterwards each family must be what it stands for."""
        for node, value in zip(inputs, values, strict=True):
            self.network.assign(node, value)
        self._graph.work += 2 * len(inputs)
        return self.finish_loading()

    @cython.cfunc
    def finish_loading(self) -> bool:
        if not self.network.propagate(1000):
            self.network.reject()
            return False
        self.network.keep()
        self._holders.fill(self._holders.size, -1)
        for family in self._families.each():
            for place in range(family.size if family.kind >= DISTINCT else 0):
                self._holders[family.holders + self._value_at(cython.address(family), place) - family.low] = place
        return True

    @cython.cfunc
    def make(self, kind: i32) -> bool:
        random, graph = self.random, self._graph
        graph.work += 4
        if kind == MEND:
            count: i32 = self.network.violated.size
            return count > 0 and self.lower(self.network.violated[random.below(count)], 0)
        if kind == CHEAPEN:
            return self.lower(self.network.cost, graph.nodes[self.network.cost].value - 1)
        node: i32 = self.movable[random.below(self.movable.size)]
        family = self._families.at(self._family_of[node])
        if kind == CHANGE or family.kind >= CIRCUIT:
            return self.change(node)
        if kind == STEP:
            step: i64 = 1 + small_number(random, (graph.details[node].high - graph.details[node].low + 1) >> 1)
            value: i64 = graph.nodes[node].value + (step if random.below(2) else -step)
            return self._assign(node, graph.nearest(graph.details[node].data, value))
        if kind == SWAP:
            return self._swap(family, node)
        if kind <= REVERSE:
            return self._rearrange_places(family, self._place_of[node], kind == ROTATE)
        return family.kind == DISTINCT and self._rearrange_values(
            family, graph.nodes[node].value, kind == ROTATE_VALUES
        )

    @cython.cfunc
    def lower(self, node: i32, most: i64) -> bool:
        repairs = self._repairs
        if not repairs.find(node, -unbounded(), most):
            return False
        family = self._families.at(self._family_of[repairs.node])
        if (
            family.kind == DISTINCT
            and repairs.is_bound
            and self.random.below(3)
            and self._insert(family, repairs.node, repairs.value)
        ):
            return True
        return self._assign(repairs.node, repairs.value)

    @cython.cfunc
    def _insert(self, family: Ptr[Family], node: i32, value: i64) -> bool:
        """Those in its way move up by one toward its old value, so the order of all the others stays."""
        step: i64 = 1 if value < self._graph.nodes[node].value else -1
        self._plan(node, value)
        while self._holder(family, value) >= 0 and self._holder(family, value) != self._place_of[node]:
            self._plan(self._member(family, self._holder(family, value)), value + step)
            value += step
        return self._carry_out()

    @cython.cfunc
    def change(self, node: i32) -> bool:
        """To any other value."""
        detail = self._graph.details.at(node)
        present: i64 = self._graph.nodes[node].value
        if detail.high - detail.low == 1 and self._graph.allows(node, detail.low + detail.high - present):
            return self._assign(node, detail.low + detail.high - present)
        value: i64 = self._repairs.random_value(node)
        return self._assign(node, value if value != present else self._repairs.random_value(node))

    @cython.cfunc
    def put(self, node: i32, value: i64) -> None:
        """One part of a move that keeps the families."""
        family = self._families.at(self._family_of[node])
        if family.kind >= DISTINCT:
            holders = self._holders.data + family.holders
            if holders[self._graph.nodes[node].value - family.low] == self._place_of[node]:
                self._graph.write(holders + (self._graph.nodes[node].value - family.low), -1)
            self._graph.write(holders + (value - family.low), self._place_of[node])
        self.network.assign(node, value)

    @cython.inline
    def _member(self, family: Ptr[Family], place: i32) -> i32:
        return self._members[family.start + place]

    @cython.inline
    def _value_at(self, family: Ptr[Family], place: i32) -> i64:
        return self._graph.nodes[self._members[family.start + place]].value

    @cython.inline
    def _holder(self, family: Ptr[Family], value: i64) -> i32:
        return self._holders[family.holders + value - family.low]

    @cython.inline
    def _plan(self, node: i32, value: i64) -> None:
        if self._graph.nodes[node].value != value:
            self._planned.push(Keyed(value, node))

    @cython.inline
    def _may_take(self, node: i32, value: i64) -> bool:
        return not self._graph.is_frozen(node) and self._graph.allows(node, value)

    @cython.cfunc
    def _carry_out(self) -> bool:
        """A circuit can start with arcs outside their domains. A move may trade those, but adds none."""
        graph = self._graph
        count: i32 = self._planned.size
        outside: i32 = 0
        graph.work += count
        self._planned.clear()
        planned = self._planned.data
        for at in range(count):
            node: i32 = planned[at].item
            if graph.is_frozen(node):
                return False
            if not graph.allows(node, planned[at].key):
                if self._families[self._family_of[node]].kind < CIRCUIT:
                    return False
                outside += 1
        for at in range(count if outside else 0):
            if not graph.allows(planned[at].item, graph.nodes[planned[at].item].value):
                outside -= 1
        if outside > 0:
            return False
        for at in range(count):
            self.put(planned[at].item, planned[at].key)
        return count > 0

    @cython.cfunc
    def _assign(self, node: i32, value: i64) -> bool:
        """With whatever else its family needs."""
        family = self._families.at(self._family_of[node])
        present: i64 = self._graph.nodes[node].value
        if value == present:
            return False
        if family.kind >= CIRCUIT:
            self._plan_arc(family, self._place_of[node], value - family.low)
            return self._carry_out()
        if family.kind == MULTISET:
            place: i32 = self.random.below(family.size)
            left: i32 = family.size
            while self._value_at(family, place) != value or not self._may_take(self._member(family, place), present):
                place = place + 1 if place + 1 < family.size else 0
                left -= 1
                if not left:
                    break
            self._graph.work += (family.size - left) >> 3
            if not left:
                return False
            self._plan(self._member(family, place), present)
        elif family.kind == DISTINCT:
            place = self._holder(family, value)
            if place >= 0 and not self._plan_displacement(family, self._member(family, place), present):
                return False
        self._plan(node, value)
        return self._carry_out()

    @cython.cfunc
    def _plan_displacement(self, family: Ptr[Family], node: i32, freed: i64) -> bool:
        """It takes the freed value, or an unused one, or that of a third member which takes the freed one."""
        if self._graph.is_frozen(node):
            return False
        if self._graph.allows(node, freed) and self.random.below(8):
            self._plan(node, freed)
            return True
        for _ in range(4):
            value: i64 = self._repairs.random_value(node)
            place: i32 = self._holder(family, value)
            if place < 0 or value == freed:
                self._plan(node, value)
                return True
            if place != self._place_of[node] and self._may_take(self._member(family, place), freed):
                self._plan(node, value)
                self._plan(self._member(family, place), freed)
                return True
        return False

    @cython.cfunc
    def _swap(self, family: Ptr[Family], node: i32) -> bool:
        nodes = self._graph.nodes.data
        for attempt in range(4):
            other: i32 = self._member(family, self.random.below(family.size))
            if family.kind == FREE and attempt < 2 and self.random.below(2):
                other = self._repairs.related_input(node)
            if self._family_of[other] == self._family_of[node] and nodes[other].value != nodes[node].value:
                self._plan(node, nodes[other].value)
                self._plan(other, nodes[node].value)
                return self._carry_out()
        return False

    @cython.cfunc
    def _turn(self, length: i64, is_rotation: bool) -> i64:
        """By how much a stretch is rotated, or 0 if it is reversed."""
        if not is_rotation:
            return 0
        turn: i64 = 1 + small_number(self.random, length >> 1)
        return turn if self.random.below(2) else length - turn

    @cython.cfunc
    def _length(self, size: i64) -> i64:
        most: i64 = min(size, LONGEST)
        return 2 + (small_number(self.random, most - 1) if self.random.below(2) else self.random.below(most - 1))

    @cython.cfunc
    def _rearrange_places(self, family: Ptr[Family], place: i32, is_rotation: bool) -> bool:
        if family.size < 2:
            return False
        length: i64 = self._length(min(family.size, 12) if family.kind == FREE else family.size)
        first: i64 = max(0, min(place - self.random.below(length), family.size - length))
        turn: i64 = self._turn(length, is_rotation)
        for offset in range(length):
            source: i64 = (offset + turn) % length if turn else length - 1 - offset
            self._plan(self._member(family, first + offset), self._value_at(family, first + source))
        return self._carry_out()

    @cython.cfunc
    def _rearrange_values(self, family: Ptr[Family], value: i64, is_rotation: bool) -> bool:
        length: i64 = self._length(family.high - family.low + 1)
        first: i64 = max(family.low, min(value - self.random.below(length), family.high + 1 - length))
        turn: i64 = self._turn(length, is_rotation)
        for offset in range(length):
            place: i32 = self._holder(family, first + offset)
            if place >= 0:
                self._plan(
                    self._member(family, place), first + ((offset + turn) % length if turn else length - 1 - offset)
                )
        return self._carry_out()

    @cython.inline
    def _after(self, family: Ptr[Family], place: i32) -> i32:
        return self._value_at(family, place) - family.low

    @cython.inline
    def _before(self, family: Ptr[Family], place: i32) -> i32:
        return self._holders[family.holders + place]

    @cython.cfunc
    def _link(self, family: Ptr[Family], tail: i32, head: i32) -> None:
        self._plan(self._member(family, tail), family.low + head)

    @cython.cfunc
    def _end_of_segment(self, family: Ptr[Family], place: i32, barrier: i32) -> i32:
        """Mostly it stops short of a fixed arc, such as joins the routes of two vehicles."""
        passes_fixed: bool = self.random.below(8) == 0
        for _ in range(small_number(self.random, min(family.size, LONGEST)) if self.random.below(3) else 0):
            following: i32 = self._after(family, place)
            if following == barrier or (self._graph.is_frozen(self._member(family, following)) and not passes_fixed):
                break
            place = following
            self._graph.work += 1
        return place

    @cython.cfunc
    def _plan_arc(self, family: Ptr[Family], tail: i32, head: i32) -> None:
        """Bring a segment from the head on behind the tail: alone, in exchange for another, or by a reversal."""
        old: i32 = self._after(family, tail)
        if tail in (head, old) or self._after(family, head) == head:
            if family.kind == SUBCIRCUIT:
                self._plan_visit(family, tail, head)
            return
        manner: i32 = self.random.below(4)
        if manner == 0 and self._plan_reversal(family, tail, head):
            return
        last: i32 = self._end_of_segment(family, head, tail)
        self._link(family, tail, head)
        if manner == 1:
            last_of_old: i32 = self._end_of_segment(family, old, head)
            if self._after(family, last_of_old) != head:
                self._link(family, last, self._after(family, last_of_old))
                self._link(family, self._before(family, head), old)
                self._link(family, last_of_old, self._after(family, last))
                return
        self._link(family, last, old)
        self._link(family, self._before(family, head), self._after(family, last))

    @cython.cfunc
    def _plan_reversal(self, family: Ptr[Family], tail: i32, head: i32) -> bool:
        old: i32 = self._after(family, tail)
        place: i32 = old
        while place != head:
            self._graph.work += 1
            if self._planned.size > LONGEST or self._graph.is_frozen(self._member(family, place)):
                self._planned.clear()
                return False
            self._link(family, self._after(family, place), place)
            place = self._after(family, place)
        self._link(family, tail, head)
        self._link(family, old, self._after(family, head))
        return True

    @cython.cfunc
    def _plan_visit(self, family: Ptr[Family], tail: i32, head: i32) -> None:
        """A node of a subcircuit leaves it, joins it, or takes the place of another."""
        old: i32 = self._after(family, tail)
        if head == tail:
            self._link(family, self._before(family, tail), old)
            self._link(family, tail, tail)
        elif old != tail:
            self._link(family, tail, head)
            if self.random.below(2):
                self._link(family, head, old)
            else:
                self._link(family, head, self._after(family, old))
                self._link(family, old, old)
        else:
            for _ in range(family.size):
                if self._after(family, head) != head:
                    break
                head = head + 1 if head + 1 < family.size else 0
                self._graph.work += 1
            self._link(family, self._before(family, head), tail)
            self._link(family, tail, head)
