"""Makes the nodes of a graph from the terms of a model, and shares those that recur."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.search.local.network.graph import (
    ABSOLUTE,
    AT_MOST_ZERO,
    CLAMP,
    DISTANCE,
    EXCESS,
    LOOK_UP,
    MAXIMUM,
    MEASURE,
    MINIMUM,
    NONZERO,
    SUM,
    ZERO,
    Graph,
    Measure,
)
from fzn_pyprop.search.local.reading.rows import Row, Weights

Terms = list[tuple[int, int]]
"""Weights and nodes."""
Span = tuple[int, int]
"""Operands that the graph holds."""

WIDEST_BUCKETS = 100_000
_WIDEST_TESTED_BY_BUCKETS = 1024
_FAN_IN = 16
"""Of a maximum, which reads all its operands when the greatest changes."""


class Expressions:
    def __init__(self) -> None:
        self.graph = Graph()
        self.nodes: dict[Var, int] = {}
        self.measures: list[Measure] = []
        self.zero = self.graph.constant(0)
        self.distinct: set[frozenset[int]] = set()
        self.circuits: set[tuple[tuple[int, ...], int, bool]] = set()
        self.kept: set[Constraint | Row] = set()
        """What the moves or the definitions keep true: sets of nodes that differ, circuits, and constraints."""
        self.results: dict[Constraint, tuple[int, list[int]]] = {}
        """Of the functions that have been built."""
        self.images: dict[int, set[int]] = {}
        """The values that a look-up can find."""
        self.cache: dict[Hashable, Any] = {}
        self._arrays: dict[int, tuple[tuple[Any, ...], Any]] = {}

    def node(self, term: Term) -> int:
        return self.nodes[term] if isinstance(term, Var) else self.graph.constant(term)

    def nodes_of(self, terms: Iterable[Term]) -> list[int]:
        return [self.node(term) for term in terms]

    def terms(self, weights: Weights, sign: int = 1) -> Terms:
        nodes = self.nodes
        return [(sign * weight, nodes[var]) for var, weight in weights.items()]

    def bounds(self, nodes: Sequence[int]) -> tuple[int, int]:
        return min(map(self.graph.low, nodes)), max(map(self.graph.high, nodes))

    def sum(self, terms: Terms, constant: int = 0) -> int:
        return self.graph.linear(SUM, terms, constant)

    def total(self, nodes: Iterable[int], code: int = SUM) -> int:
        return self.graph.linear(code, [(1, node) for node in nodes], 0)

    def negation(self, node: int) -> int:
        return self.sum([(-1, node)], 1)

    def difference(self, a: int, b: int) -> int:
        return self.zero if a == b else self.graph.linear(ABSOLUTE, [(1, a), (-1, b)], 0)

    def excess(self, a: int, b: int, gap: int = 0) -> int:
        """Of `a + gap` over `b`."""
        return self.graph.linear(EXCESS, [] if a == b else [(1, a), (-1, b)], gap)

    def truth(self, row: Row, wanted: bool = True) -> int:
        """Whether the body is as wanted."""
        if row.relation == "<=":
            sign = 1 if wanted else -1
            return self.graph.linear(AT_MOST_ZERO, self.terms(row.weights, sign), (not wanted) - sign * row.bound)
        is_equation = (row.relation == "=") == wanted
        if len(row.weights) == 1:
            [(var, weight)] = row.weights.items()
            if row.bound % weight == 0:
                return self.equals(self.nodes[var], row.bound // weight, is_equation)
        return self.graph.linear(ZERO if is_equation else NONZERO, self.terms(row.weights), -row.bound)

    def violation(self, row: Row, wanted: bool = True) -> int:
        """How far the body is from being as wanted."""
        if row.relation == "<=":
            sign = 1 if wanted else -1
            return self.graph.linear(EXCESS, self.terms(row.weights, sign), (not wanted) - sign * row.bound)
        if (row.relation == "=") == wanted and len(row.weights) > 1:
            return self.graph.linear(ABSOLUTE, self.terms(row.weights), -row.bound)
        return self.truth(row, not wanted)

    def equals(self, node: int, value: int, wanted: bool = True) -> int:
        graph = self.graph
        if not 1 < graph.high(node) - graph.low(node) <= _WIDEST_TESTED_BY_BUCKETS:
            return graph.linear(ZERO if wanted else NONZERO, [(1, node)], -value)
        return self.bucket(SUM if wanted else ZERO, self.members([(1, node)], wanted), value)

    def members(self, terms: Terms, purpose: Hashable = "count") -> Span:
        """For buckets. Those of one purpose must not have two functions of the same value's total."""
        key = purpose, tuple(terms)
        if key not in self.cache:
            if sum([weight for weight, _ in terms]) >> 56:
                raise OverflowError
            self.cache[key] = self.graph.add_operands(terms)
        return self.cache[key]

    def bucket(self, code: int, members: Span, value: int, constant: int = 0, data: int = 0) -> int:
        key = "bucket", members, value
        if members[0] == members[1]:
            return self.graph.linear(code, [], constant, data)
        if key not in self.cache:
            node = self.cache[key] = self.graph.bucket(code, members, value, constant, data)
            is_constant = self.graph.low(node) == self.graph.high(node)
            if not is_constant and abs(self.cache.setdefault(("first", members), value) - value) > WIDEST_BUCKETS:
                raise OverflowError
        return self.cache[key]

    def places(self, nodes: Sequence[int]) -> Span:
        return self.members(list(enumerate(nodes)), "place")

    def place(self, places: Span, value: int) -> int:
        """From 0, of the one node that has the value. Otherwise it is some place."""
        return self.bucket(CLAMP, places, value, 0, self.ranges(IntSet.span(0, places[1] - places[0] - 1)))

    def ranges(self, values: IntSet) -> int:
        if values not in self.cache:
            self.cache[values] = self.graph.add_ranges(values.ranges)
        return self.cache[values]

    def outside(self, node: int, values: IntSet) -> int:
        """The distance from them."""
        low, high = self.graph.low(node), self.graph.high(node)
        if len(values.ranges) == 1 and values.min <= low and high <= values.max:
            return self.zero
        if node in self.images and all(value in values for value in self.images[node]):
            return self.zero
        values &= IntSet.span(low, high)
        return self.graph.linear(DISTANCE, [(1, node)], 0, self.ranges(values)) if values else self.graph.constant(1)

    def clamped(self, node: int, values: IntSet) -> int:
        return self.graph.linear(CLAMP, [(1, node)], 0, self.ranges(values))

    def extremum(self, nodes: Sequence[int], is_maximum: bool) -> int:
        graph, best = self.graph, max if is_maximum else min
        low, high = best(map(graph.low, nodes)), best(map(graph.high, nodes))
        if is_maximum:
            able = [node for node in nodes if graph.high(node) > low or graph.low(node) == low]
        else:
            able = [node for node in nodes if graph.low(node) < high or graph.high(node) == high]
        able = list(dict.fromkeys(able))
        if len(able) > _FAN_IN:
            parts = [self.extremum(able[at : at + _FAN_IN], is_maximum) for at in range(0, len(able), _FAN_IN)]
            return self.extremum(parts, is_maximum)
        return able[0] if len(able) == 1 else graph.operation(MAXIMUM if is_maximum else MINIMUM, able, low, high)

    def choice(self, condition: int, if_true: int, if_false: int) -> int:
        graph = self.graph
        if graph.low(if_true) == graph.high(if_true) and graph.low(if_false) == graph.high(if_false):
            return self.sum([(graph.low(if_true) - graph.low(if_false), condition)], graph.low(if_false))
        entries = graph.add_operands([(1, if_false), (1, if_true)])
        return graph.select(condition, 0, entries, *self.bounds([if_true, if_false]))

    def element(self, terms: Terms, constant: int, array: tuple[Term, ...]) -> int:
        """The entry whose place, from 0, is that sum; or the nearest."""
        if id(array) not in self._arrays:  # Hashing a large array for each of its uses would be slow.
            if ("array", array) not in self.cache:
                self.cache["array", array] = self._store(array)
            self._arrays[id(array)] = array, self.cache["array", array]
        place, values = self._arrays[id(array)][1]
        if isinstance(place, int):
            node = self.graph.linear(LOOK_UP, terms, constant, place)
            if self.graph.low(node) < self.graph.high(node):
                self.images[node] = values
            return node
        return self.graph.select(self.sum(terms), -constant, place, *values)

    def _store(self, array: tuple[Any, ...]) -> tuple[Any, Any]:
        if Var not in map(type, array):
            return self.graph.add_entries(list(array)), set(array)
        nodes = self.nodes_of(array)
        return self.graph.add_operands([(1, node) for node in nodes]), self.bounds(nodes)

    def measured(self, measure: Measure, operands: list[int], high: int, step: float = 1) -> int:
        self.measures.append(measure)
        return self.graph.operation(MEASURE, operands, 0, max(high, 1), step, len(self.measures) - 1)
