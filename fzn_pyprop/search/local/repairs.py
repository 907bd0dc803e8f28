"""Finds a change of one input that brings a node nearer to a wanted range, by following the wish down the graph."""

from typing import Final

import cython

from fzn_pyprop.native import Ptr, ceil_div, floor_div, highest_bit, i32, i64
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.network.evaluation import TO_BUCKETS, Network
from fzn_pyprop.search.local.network.graph import (
    ABSOLUTE,
    AT_MOST_ZERO,
    CLAMP,
    DISTANCE,
    EXCESS,
    INPUT,
    LOOK_UP,
    MAXIMUM,
    MEASURE,
    MINIMUM,
    NONZERO,
    QUOTIENT,
    SELECT,
    ZERO,
    Detail,
    Graph,
    Measure,
    Node,
    arithmetic,
    unbounded,
)

DEEPEST: Final[i32] = 300
SAMPLES: Final[i32] = 12
"""Of the arguments of a function that cannot be inverted."""


@cython.inline
def small_number(random: Random, limit: i64) -> i64:
    """In 0..limit-1, with each order of magnitude about as likely."""
    if limit <= 1:
        return 0
    return random.below(min(limit, cython.cast(i64, 1) << random.below(highest_bit(limit) + 2)))


@cython.final
@cython.cclass
class Repairs:
    node: i32
    value: i64
    """The input and the value that were found."""
    is_bound: bool
    """It has to pass that value rather than to have it."""
    _network: Network
    _graph: Graph
    _random: Random
    _low: i64
    _high: i64
    """`node` should come between these, which lie within its bounds and leave out its value."""
    _is_loose: bool
    """Nearness to the present value is no merit."""

    def __init__(self, network: Network, random: Random) -> None:
        self._network, self._graph, self._random = network, network.graph, random

    @cython.cfunc
    def find(self, index: i32, low: i64, high: i64) -> bool:
        self._is_loose = False
        if not self._want(index, low, high):
            return False
        for _ in range(DEEPEST):
            node, detail = self._graph.nodes.at(self.node), self._graph.details.at(self.node)
            self._graph.work += 3
            if node.code == INPUT:
                return self._choose_value(node.value, detail.data)
            if not self._descend(node, detail):
                return False
        return False

    @cython.cfunc
    def random_value(self, index: i32) -> i64:
        """From an input's domain."""
        ranges = self._graph.tables.data + self._graph.details[index].data
        at: i64 = 1 + 2 * self._random.below(ranges[0]) if ranges[0] > 1 else 1
        if ranges[0] > 1 and self._random.below(2):
            return self._graph.nearest(self._graph.details[index].data, self._between(ranges[1], ranges[2 * ranges[0]]))
        return self._between(ranges[at], ranges[at + 1])

    @cython.cfunc
    def related_input(self, index: i32) -> i32:
        """Mostly one that meets this one a few nodes up. It may be the same, or a constant."""
        graph, network, random = self._graph, self._network, self._random
        for _ in range(1 + random.below(3)):
            first: i32 = graph.nodes[index].first_edge
            if first < network.end_of_edges(index):
                edge = network.edges.at(first + random.below(network.end_of_edges(index) - first))
                index = network.groups[edge.target].bucket if edge.kind == TO_BUCKETS else edge.target
        for _ in range(20):
            detail = graph.details.at(index)
            graph.work += 2
            if detail.start == detail.end:
                break
            index = detail.data if graph.nodes[index].code == SELECT else self._any_operand(detail)
        return index

    @cython.inline
    def _between(self, low: i64, high: i64) -> i64:
        return low + self._random.below(high - low + 1) if low < high else low

    @cython.inline
    def _any_place(self, detail: Ptr[Detail]) -> i32:
        return self._between(detail.start, detail.end - 1)

    @cython.inline
    def _any_operand(self, detail: Ptr[Detail]) -> i32:
        return self._graph.operands[self._any_place(detail)].node

    @cython.cfunc
    def _want(self, index: i32, low: i64, high: i64) -> bool:
        """Or else as near as its bounds allow. False if it cannot come any nearer."""
        detail = self._graph.details.at(index)
        low = max(detail.low, min(low, detail.high))
        high = max(detail.low, min(high, detail.high))
        if low <= self._graph.nodes[index].value <= high or self._graph.is_frozen(index):
            return False
        self.node, self._low, self._high = index, low, high
        return True

    @cython.cfunc
    def _want_other(self, index: i32) -> bool:
        detail = self._graph.details.at(index)
        value: i64 = self._graph.nodes[index].value
        self._is_loose = True
        if self._between(detail.low, detail.high - 1) < value:
            return self._want(index, detail.low, value - 1)
        return self._want(index, value + 1, detail.high)

    @cython.cfunc
    def _choose_value(self, present: i64, domain: i64) -> bool:
        self.is_bound = self._low < self._high and not self._is_loose
        if self._is_loose:
            self.value = self._between(self._low, self._high)
        else:
            further: i64 = 0
            if self._low < self._high and self._random.below(2):
                further = small_number(self._random, self._high - self._low + 1)
            self.value = self._low + further if present < self._low else self._high - further
        self.value = self._graph.nearest(domain, self.value)
        if self.value == present:
            self.value = self.random_value(self.node)
        return self.value != present

    @cython.cfunc
    def _descend(self, node: Ptr[Node], detail: Ptr[Detail]) -> bool:
        if node.code == SELECT:
            if self._random.below(2) or self._graph.is_frozen(node.total):
                return self._sample(node, detail, detail.data, 0) or self._want(node.total, self._low, self._high)
            return self._want(node.total, self._low, self._high) or self._sample(node, detail, detail.data, 0)
        if node.code == MEASURE:
            measure: Measure = cython.cast(Measure, self._network.measures[detail.data])
            if node.value < self._low:
                return self._want_other(self._any_operand(detail))
            if not measure.suggest(self._random):
                return False
            if measure.low > measure.high:
                return self._want_other(measure.node)
            return self._want(measure.node, measure.low, measure.high)
        if node.code in (MAXIMUM, MINIMUM):
            return self._through_extremum(node, detail)
        if node.code == LOOK_UP or node.code > DISTANCE:
            place: i32 = self._any_place(detail)
            other: i32 = place + 1 if place + 1 < detail.end else detail.start
            operands = self._graph.operands.data
            if self._sample(node, detail, operands[place].node, place):
                return True
            return other != place and self._sample(node, detail, operands[other].node, other)
        return self._through_function(node, detail)

    @cython.cfunc
    def _through_extremum(self, node: Ptr[Node], detail: Ptr[Detail]) -> bool:
        is_rising: bool = node.value < self._low
        needs_all: bool = is_rising == (node.code == MINIMUM)
        low: i64 = self._low if is_rising else -unbounded()
        high: i64 = unbounded() if is_rising else self._high
        place: i32 = self._any_place(detail)
        for _ in range(detail.end - detail.start):
            operand: i32 = self._graph.operands[place].node
            bounds = self._graph.details.at(operand)
            can_pass: bool = bounds.high > node.value if is_rising else bounds.low < node.value
            if (needs_all or can_pass) and self._want(operand, low, high):
                return True
            place = place + 1 if place + 1 < detail.end else detail.start
        return False

    @cython.cfunc
    def _sample(self, node: Ptr[Node], detail: Ptr[Detail], operand: i32, place: i32) -> bool:
        """Want for the operand the value, among a few, with which the node comes nearest."""
        graph = self._graph
        if graph.is_frozen(operand):
            return False
        bounds = graph.details.at(operand)
        present: i64 = graph.nodes[operand].value
        width: i64 = bounds.high - bounds.low + 1
        least: i64 = max(self._low - node.value, node.value - self._high)
        chosen: i64 = present
        value: i64 = self._between(bounds.low, bounds.high)
        result: i64
        for attempt in range(min(width, SAMPLES)):
            if width <= SAMPLES:
                value = value + 1 if value < bounds.high else bounds.low
            elif attempt & 3 == 3:
                value = present + (1 + small_number(self._random, width)) * (1 if attempt & 4 else -1)
                value = max(bounds.low, min(value, bounds.high))
            else:
                value = self._between(bounds.low, bounds.high)
            if node.code == SELECT:
                result = graph.nodes[graph.entry(detail, value)].value
            elif node.code == LOOK_UP:
                result = graph.function(
                    LOOK_UP, detail.data, node.total + graph.operands[place].weight * (value - present)
                )
            elif place == detail.start:
                result = arithmetic(node.code, value, graph.nodes[graph.operands[place + 1].node].value)
            else:
                result = arithmetic(node.code, graph.nodes[graph.operands[place - 1].node].value, value)
            graph.work += 1
            if max(self._low - result, result - self._high) < least:
                least = max(self._low - result, result - self._high)
                chosen = value
                if least <= 0:
                    break
        if chosen == present and node.code > DISTANCE and node.code != SELECT:
            return self._random.below(4) == 0 and self._want_other(operand)  # Both factors may be 0.
        return self._want(operand, chosen, chosen)

    @cython.cfunc
    def _through_function(self, node: Ptr[Node], detail: Ptr[Detail]) -> bool:
        low: i64 = self._low
        high: i64 = self._high
        code: i32 = node.code
        if code == CLAMP and detail.is_bucket:  # It is the place of the member that has the key.
            place: i64 = (
                self._between(low, high) if self._is_loose or self._random.below(2) else min(max(node.value, low), high)
            )
            return self._want(self._graph.operands[detail.start + place].node, detail.key, detail.key)
        if code == AT_MOST_ZERO:
            low = -unbounded() if high else 1
            high = 0 if high else unbounded()
        elif code in (EXCESS, CLAMP):
            low = -unbounded() if low == detail.low else low
            high = unbounded() if high == detail.high else high
        elif code == ABSOLUTE:
            if not low or (self._random.below(2) if node.total == 0 else node.total < 0):
                low, high = -high, -low if low else high
        elif code == QUOTIENT:
            low, high = low * detail.data, (high + 1) * detail.data - 1
        elif code == DISTANCE and high < node.value:
            low = high = self._graph.nearest(detail.data, node.total)
        elif code in (ZERO, NONZERO) and (code == ZERO) == (low == 1):
            low = high = 0
        elif code in (ZERO, NONZERO, DISTANCE):
            if not detail.is_bucket:
                return self._want_other(self._any_operand(detail)) or self._want_other(self._any_operand(detail))
            low = node.total + 1 if node.total == detail.constant else node.total - 1
            high = low
        if low <= node.total <= high:
            return False
        return self._through_total(detail, low - node.total, high - node.total)

    @cython.cfunc
    def _through_total(self, detail: Ptr[Detail], low: i64, high: i64) -> bool:
        """The total should change by low..high. A few operands are drawn, and then all are tried in turn."""
        graph = self._graph
        count: i32 = detail.end - detail.start
        draws: i32 = 1 if count < 4 else 6
        place: i32 = 0
        for attempt in range(draws + count - 1):
            if attempt < draws:
                place = self._any_place(detail)
            else:
                place = place + 1 if place + 1 < detail.end else detail.start
            graph.work += 1 if attempt < draws or not attempt & 3 else 0
            operand: i32 = graph.operands[place].node
            weight: i64 = graph.operands[place].weight
            value: i64 = graph.nodes[operand].value
            bounds = graph.details.at(operand)
            if detail.is_bucket:
                if low > 0:
                    if (
                        weight
                        and bounds.low <= detail.key <= bounds.high
                        and self._want(operand, detail.key, detail.key)
                    ):
                        return True
                elif weight and value == detail.key and self._want_other(operand):
                    return True
            elif value != (bounds.high if (weight > 0) == (low > 0) else bounds.low):
                least: i64 = low if weight > 0 else -high
                most: i64 = high if weight > 0 else -low
                if abs(weight) > 1:
                    least, most = ceil_div(least, abs(weight)), floor_div(most, abs(weight))
                    if least > most:
                        least = most = least if least > 0 else most
                if self._want(operand, value + least, value + most):
                    return True
        return False
