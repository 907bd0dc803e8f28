"""The nodes of a network. Each has a value within known bounds, and is a function of the nodes before it.

Only a selection may read later nodes. Every function is total, so that any values of the inputs can be evaluated.
"""

from typing import Final

import cython

from fzn_pyprop.native import Ptr, Struct, Vec, f64, floor_div, i32, i64, u8
from fzn_pyprop.search.branching.random import Random

INPUT: Final[i32] = 0
CONSTANT: Final[i32] = 1

# Functions of a total: a constant plus the weighted operands or, in a bucket, the weights of those with one value.
SUM: Final[i32] = 2
AT_MOST_ZERO: Final[i32] = 3
ZERO: Final[i32] = 4
NONZERO: Final[i32] = 5
EXCESS: Final[i32] = 6
ABSOLUTE: Final[i32] = 7
CLAMP: Final[i32] = 8
QUOTIENT: Final[i32] = 9
LOOK_UP: Final[i32] = 10
DISTANCE: Final[i32] = 11

MAXIMUM: Final[i32] = 12
MINIMUM: Final[i32] = 13
PRODUCT: Final[i32] = 14
DIVISION: Final[i32] = 15
REMAINDER: Final[i32] = 16
POWER: Final[i32] = 17
SELECT: Final[i32] = 18
MEASURE: Final[i32] = 19

BITS: Final[i32] = 57
"""No value or total is wider, so that differences of a few fit in a word."""


class Node(Struct):
    """What a move reads and writes."""

    value: i64
    total: i64
    """Of an input, the last move that changed it. Of a selection, the node that it shows."""
    weight: f64
    """Positive for a rule, which is a node that is 0 in every solution."""
    first_edge: i32
    code: u8
    is_read: u8
    is_selectable: u8
    is_graded: u8
    """A rule whose usual step is more than 1."""


class Detail(Struct):
    low: i64
    high: i64
    constant: i64
    """Of a total, or the index of a selection's first entry."""
    data: i64
    """A place in the tables, a divisor, the node that is a selection's index, or the number of a measure."""
    key: i64
    """The value that a bucket counts."""
    step: f64
    """About how much the value changes in one move."""
    start: i32
    end: i32
    is_bucket: u8


class Operand(Struct):
    weight: i64
    node: i32


class Change(Struct):
    cell: Ptr[i64]
    old: i64


@cython.inline
def unbounded() -> i64:
    return cython.cast(i64, 1) << (BITS + 2)


@cython.cfunc
def arithmetic(code: i32, a: i64, b: i64) -> i64:
    """Where the operation is undefined, the result is 0. The bounds of the operands rule out overflow."""
    if code == PRODUCT:
        return a * b
    if code != POWER:
        return 0 if b == 0 else a // b if code == DIVISION else a % b
    if a == 1 or b == 0:
        return 1
    if a == -1:
        return -1 if b & 1 else 1
    if a == 0 or b < 0:
        return 0
    result: i64 = a
    while b > 1:
        result *= a
        b -= 1
    return result


@cython.final
@cython.cclass
class Graph:
    """A method that adds a node returns its number, and raises OverflowError if its values could be too large."""

    nodes: Vec[Node]
    details: Vec[Detail]
    operands: Vec[Operand]
    tables: Vec[i64]
    trail: Vec[Change]
    move: i64
    """The number of the move that is being tried."""
    work: i64
    _constants: dict[int, int]

    def __init__(self) -> None:
        self._constants = {}
        self.move = 1

    def __len__(self) -> int:
        return self.nodes.size

    def low(self, index: i32) -> int:
        return self.details[index].low

    def high(self, index: i32) -> int:
        return self.details[index].high

    def is_input(self, index: i32) -> bool:
        return self.nodes[index].code == INPUT

    @cython.ccall
    def constant(self, value: i64) -> i32:
        if value not in self._constants:
            self._constants[value] = self._add(CONSTANT, Detail(value, value, 0, 0, 0, 0, 0, 0, False))
        return self._constants[value]

    def add_ranges(self, ranges: tuple[tuple[int, int], ...]) -> int:
        """A table for a domain or a DISTANCE."""
        place: i32 = self.tables.size
        self.tables.push(len(ranges))
        for low, high in ranges:
            self.tables.push(_checked(low))
            self.tables.push(_checked(high))
        return place

    def add_entries(self, entries: list[int]) -> int:
        """A table for a LOOK_UP. A total outside it finds the nearest entry."""
        place: i32 = self.tables.size
        for entry in (len(entries), min(entries), max(entries), *entries):
            self.tables.push(_checked(entry))
        return place

    def add_operands(self, terms: list[tuple[int, int]]) -> tuple[int, int]:
        """Weights and nodes that several buckets or selections can share."""
        start: i32 = self.operands.size
        for weight, node in terms:
            self.operands.push(Operand(_checked(weight), node))
        return start, self.operands.size

    def replace_operand(self, place: i32, node: i32) -> None:
        self.operands[place].node = node

    def input(self, low: i64, high: i64, domain: i64) -> int:
        return self._add(INPUT, Detail(low, high, 0, domain, 0, (high - low) / 10.0, 0, 0, False))

    def linear(self, code: i32, terms: list[tuple[int, int]], constant: i64, data: i64 = 0) -> int:
        """A CLAMP takes the nearest member of the ranges at `data`."""
        start: i32 = self.operands.size
        size: f64 = abs(cython.cast(f64, constant))
        weight: i64
        node: i32
        for weight, node in terms:
            term = self.details[node]
            is_short_sum: bool = self.nodes[node].code == SUM and not term.is_bucket and term.end - term.start <= 2
            size += abs(cython.cast(f64, weight)) * max(1, max(-term.low, term.high))
            if size >= _limit():
                raise OverflowError
            if term.low == term.high:
                constant += weight * term.low
            elif is_short_sum and abs(weight) * self._size_of(term) < _limit() / len(terms):
                constant += weight * term.constant
                for place in range(term.start, term.end):
                    inner: Operand = self.operands[place]
                    self.operands.push(Operand(weight * inner.weight, inner.node))
            elif weight:
                self.operands.push(Operand(weight, node))
        detail: Detail = Detail(constant, constant, constant, data, 0, 0, start, self.operands.size, False)
        if code == SUM and not constant and detail.end == start + 1 and self.operands[start].weight == 1:
            return self.operands.pop().node
        for place in range(start, detail.end):
            weight = self.operands[place].weight
            term = self.details[self.operands[place].node]
            detail.low += min(weight * term.low, weight * term.high)
            detail.high += max(weight * term.low, weight * term.high)
            detail.step += abs(weight) * term.step / (detail.end - start)
        return self._add_function(code, detail)

    def bucket(self, code: i32, members: tuple[int, int], key: i64, constant: i64, data: i64 = 0) -> int:
        """The members' weights are not negative, and their sum is within range. In a CLAMP they are 0, 1, 2..."""
        detail: Detail = Detail(constant, constant, constant, data, key, 0, members[0], members[1], True)
        count: i32 = 0
        for place in range(detail.start, detail.end):
            member: Operand = self.operands[place]
            term = self.details.at(member.node)
            if term.low <= key <= term.high:
                detail.high += member.weight
                count += 1
                if term.low == term.high:
                    detail.low += member.weight
        detail.step = cython.cast(f64, detail.high - constant) / max(count, 1)
        self.work += detail.end - detail.start
        return self._add_function(code, detail)

    def operation(self, code: i32, operands: list[int], low: i64, high: i64, step: f64 = 0, data: i64 = 0) -> int:
        if low == high:
            return self.constant(low)
        detail: Detail = Detail(low, high, 0, data, 0, step or (high - low) / 10.0, self.operands.size, 0, False)
        steps: f64 = 0
        node: i32
        for node in operands:
            self.operands.push(Operand(1, node))
            steps += self.details[node].step
        detail.end = self.operands.size
        if code in (MAXIMUM, MINIMUM):
            detail.step = steps / len(operands)
        return self._add(code, detail)

    def select(self, index: i32, first: i64, entries: tuple[int, int], low: i64, high: i64) -> int:
        """An index outside the entries finds the nearest one."""
        if low == high:
            return self.constant(low)
        start, end = entries
        return self._add(SELECT, Detail(low, high, _checked(first), index, 0, (high - low) / 8.0, start, end, False))

    @cython.cfunc
    def _size_of(self, detail: Detail) -> f64:
        size: f64 = abs(detail.constant)
        for place in range(detail.start, detail.end):
            term = self.details.at(self.operands[place].node)
            size += abs(cython.cast(f64, self.operands[place].weight)) * max(-term.low, term.high)
        return size

    @cython.ccall
    def _add_function(self, code: i32, detail: Detail) -> i32:
        """The detail comes with the bounds of the total."""
        low: i64 = detail.low
        high: i64 = detail.high
        at_low: i64 = self.function(code, detail.data, low)
        at_high: i64 = self.function(code, detail.data, high)
        detail.low = min(at_low, at_high)
        detail.high = max(at_low, at_high)
        if code in (ZERO, NONZERO, ABSOLUTE) and low < 0 < high:
            detail.low = 0
            detail.high = detail.high if code == ABSOLUTE else 1
        elif code == DISTANCE and low < high:
            detail.low = 0
            for place in range(detail.data + 2, detail.data + 2 * self.tables[detail.data], 2):
                if self.tables[place] < high and self.tables[place + 1] > low:
                    gap: i64 = self.tables[place + 1] - self.tables[place]
                    detail.high = max(detail.high, gap)
        elif code == LOOK_UP:
            if high - low > 1000:
                detail.low = self.tables[detail.data + 1]
                detail.high = self.tables[detail.data + 2]
                high = low
            for total in range(low, high):
                entry: i64 = self.function(code, detail.data, total)
                detail.low = min(detail.low, entry)
                detail.high = max(detail.high, entry)
            detail.step = (detail.high - detail.low) / 4.0
        elif code == QUOTIENT:
            detail.step /= detail.data
        elif code == CLAMP:
            detail.step = min(detail.step, (detail.high - detail.low) / 10.0)
        return self.constant(detail.low) if detail.low == detail.high else self._add(code, detail)

    @cython.ccall
    def _add(self, code: i32, detail: Detail) -> i32:
        if max(-detail.low, detail.high) >= _limit():
            raise OverflowError
        detail.step = min(max(detail.step, 1.0), cython.cast(f64, detail.high - detail.low))
        self.nodes.push(Node(detail.low, 0, 0, 0, code, False, False, False))
        self.details.push(detail)
        return self.nodes.size - 1

    @cython.inline
    def write(self, cell: Ptr[i64], value: i64) -> None:
        """So that it can be undone."""
        self.trail.push(Change(cell, cell[0]))
        cell[0] = value

    @cython.inline
    def is_frozen(self, index: i32) -> bool:
        """It is a constant, or an input that this move has changed already."""
        node = self.nodes.at(index)
        return node.code == CONSTANT or (node.code == INPUT and node.total == self.move)

    @cython.cfunc
    def function(self, code: i32, data: i64, total: i64) -> i64:
        if code == LOOK_UP:
            last: i64 = self.tables[data] - 1
            return self.tables[data + 3 + max(0, min(total, last))]
        if code == ABSOLUTE:
            return abs(total)
        if code == ZERO:
            return 1 if total == 0 else 0
        if code == NONZERO:
            return 0 if total == 0 else 1
        if code == CLAMP:
            return self.nearest(data, total)
        if code == DISTANCE:
            return abs(self.nearest(data, total) - total)
        if code == QUOTIENT:
            return floor_div(total, data)
        if code == AT_MOST_ZERO:
            return 1 if total <= 0 else 0
        return max(total, 0) if code == EXCESS else total

    @cython.cfunc
    def nearest(self, ranges: i64, value: i64) -> i64:
        """The member of a table of ranges."""
        ends = self.tables.data + ranges + 1
        first: i64 = 0
        last: i64 = self.tables[ranges] - 1
        while first < last:
            middle: i64 = (first + last) >> 1
            if value - ends[2 * middle + 1] <= ends[2 * middle + 2] - value:
                last = middle
            else:
                first = middle + 1
        return ends[2 * first] if value < ends[2 * first] else min(value, ends[2 * first + 1])

    @cython.inline
    def allows(self, index: i32, value: i64) -> bool:
        """Whether it is in the domain of an input."""
        return self.nearest(self.details[index].data, value) == value

    @cython.inline
    def entry(self, detail: Ptr[Detail], index: i64) -> i32:
        """The node that a selection shows at an index."""
        return self.operands[detail.start + max(0, min(index - detail.constant, detail.end - detail.start - 1))].node


@cython.inline
def _limit() -> f64:
    return cython.cast(i64, 1) << BITS


@cython.ccall
def _checked(value: i64) -> i64:
    if not -_limit() < value < _limit():
        raise OverflowError
    return value


@cython.cclass
class Measure:
    """The violation of a global constraint. All that it remembers of a move, it writes through the graph's trail."""

    graph: Graph
    operands: Vec[i32]
    node: i32
    low: i64
    high: i64
    """After `suggest`: that operand should come between these."""
    is_waivable: bool
    """It counts as satisfied while the network waives such measures."""

    def __init__(self, graph: Graph, operands: list[int]) -> None:
        self.graph = graph
        for node in operands:
            self.operands.push(node)

    @cython.inline
    def value(self, position: i32) -> i64:
        return self.graph.nodes[self.operands[position]].value

    @cython.inline
    def is_frozen(self, position: i32) -> bool:
        return self.graph.is_frozen(self.operands[position])

    @cython.inline
    def wish(self, position: i32, low: i64, high: i64) -> bool:
        self.node = self.operands[position]
        self.low = low
        self.high = high
        return True

    @cython.cfunc
    def notice(self, position: i32) -> None:
        """That operand may have changed."""

    @cython.cfunc
    def evaluate(self) -> i64:
        return 0

    @cython.cfunc
    def settle(self) -> None:
        """The move is kept."""

    @cython.cfunc
    def suggest(self, random: Random) -> bool:
        """While it is violated: name a change that could help. If `low > high`, any other value may."""
        return self.wish(random.below(self.operands.size), 1, 0)
