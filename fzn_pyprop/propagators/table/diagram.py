"""Layered decision diagrams over numbered symbols: built from tables and automata, then reduced."""

from typing import Final

import cython

from fzn_pyprop.native import Keyed, Struct, Vec, bit, check_signals, i32, i64, sort_keyed, u8, u64
from fzn_pyprop.propagators.table.automata import Automaton
from fzn_pyprop.propagators.table.rows import Rows

DEAD: Final[i32] = -1


class Transition(Struct):
    symbol: i32
    target: i32


class DiagramEdge(Struct):
    """All the arcs between two nodes whose symbols lie in one word of the layer's set of symbols."""

    symbols: u64
    word: i32
    source: i32
    target: i32


@cython.final
@cython.cclass
class Diagram:
    """Every node lies on a path from `root` to the sink, which is node 0. Layers are stored from the last one up."""

    depth: i32
    root: i32
    """DEAD when there is no path."""
    node_count: i32
    edges: Vec[DiagramEdge]
    layer_ends: Vec[i32]
    """The edges of layer `i` run from `layer_ends[i + 1]` to `layer_ends[i]`, grouped by source."""


@cython.final
@cython.cclass
class DiagramBuilder:
    """A diagram as it is written down: layer by layer, node by node, each node's symbols ascending.

    Nodes are numbered in the order in which they are begun. Every arc of the last layer accepts.
    """

    arcs: Vec[Transition]
    first_arc: Vec[i32]
    first_node: Vec[i32]
    _reached: Vec[u8]
    _merged: Vec[i32]
    _edge_to: Vec[i32]
    _by_hash: Vec[Keyed]

    @cython.ccall
    def begin_layer(self) -> None:
        check_signals()
        self.first_node.push(self.first_arc.size)

    @cython.ccall
    def begin_node(self) -> None:
        self.first_arc.push(self.arcs.size)

    @cython.ccall
    def add_arc(self, symbol: i32, target: i32) -> None:
        self.arcs.push(Transition(symbol, target))

    @cython.ccall
    def reduced(self) -> Diagram:
        """Drops the nodes on no path, and merges those that have the same arcs. Uses the builder up."""
        diagram = Diagram()
        diagram.depth = self.first_node.size
        diagram.node_count = 1
        diagram.layer_ends.resize(diagram.depth + 1)
        self._merged.fill(self.first_arc.size, DEAD)
        self._edge_to.fill(self.first_arc.size + 1, -1)
        self.begin_layer()
        self.begin_node()
        self._mark_reached(self.first_node[diagram.depth - 1])
        for layer in range(diagram.depth - 1, -1, -1):
            check_signals()
            self._hash_nodes(layer, layer == diagram.depth - 1)
            previous: i32 = DEAD
            for entry in self._by_hash.each():
                node: i32 = entry.item
                if previous != DEAD and self._have_same_arcs(previous, node):
                    self._merged[node] = self._merged[previous]
                else:
                    self._emit(diagram, node)
                previous = node
            diagram.layer_ends[layer] = diagram.edges.size
        diagram.root = self._merged[0]
        return diagram

    @cython.cfunc
    def _mark_reached(self, last_layer_start: i32) -> None:
        self._reached.resize(self.first_arc.size)
        self._reached[0] = True
        for node in range(last_layer_start):
            if self._reached[node]:
                for index in range(self.first_arc[node], self.first_arc[node + 1]):
                    self._reached[self.arcs[index].target] = True

    @cython.cfunc
    def _hash_nodes(self, layer: i32, is_last: bool) -> None:
        """Points the layer's arcs at merged nodes, and sorts its live nodes so that equal ones are neighbours."""
        self._by_hash.clear()
        for node in range(self.first_node[layer], self.first_node[layer + 1]):
            digest: u64 = 0
            live: bool = False
            for index in range(self.first_arc[node], self.first_arc[node + 1]):
                arc = self.arcs.at(index)
                arc.target = 0 if is_last else self._merged[arc.target]
                if arc.target != DEAD:
                    live = True
                    digest = (digest * 1000003 + arc.symbol + 1) * 998244353 + arc.target
            if live and self._reached[node]:
                self._by_hash.push(Keyed(cython.cast(i64, digest), node))
        sort_keyed(self._by_hash.data, self._by_hash.size)

    @cython.cfunc
    def _have_same_arcs(self, node: i32, other: i32) -> bool:
        mine, my_end = self.first_arc[node], self.first_arc[node + 1]
        theirs, their_end = self.first_arc[other], self.first_arc[other + 1]
        while True:
            while mine < my_end and self.arcs[mine].target == DEAD:
                mine += 1
            while theirs < their_end and self.arcs[theirs].target == DEAD:
                theirs += 1
            if mine == my_end or theirs == their_end:
                return mine == my_end and theirs == their_end
            if self.arcs[mine].symbol != self.arcs[theirs].symbol or self.arcs[mine].target != self.arcs[theirs].target:
                return False
            mine += 1
            theirs += 1

    @cython.cfunc
    def _emit(self, diagram: Diagram, node: i32) -> None:
        self._merged[node] = diagram.node_count
        first_edge = diagram.edges.size
        for index in range(self.first_arc[node], self.first_arc[node + 1]):
            arc = self.arcs[index]
            if arc.target == DEAD:
                continue
            edge = self._edge_to[arc.target]
            if edge >= first_edge and diagram.edges[edge].word == arc.symbol >> 6:
                diagram.edges[edge].symbols |= bit(arc.symbol)
            else:
                self._edge_to[arc.target] = diagram.edges.size
                diagram.edges.push(DiagramEdge(bit(arc.symbol), arc.symbol >> 6, diagram.node_count, arc.target))
        diagram.node_count += 1


@cython.ccall
def diagram_of_rows(rows: Rows) -> Diagram:
    """By way of the trie of the rows, of which there must be some."""
    builder = DiagramBuilder()
    order = Vec[Keyed]()
    for row in range(rows.count):
        order.push(Keyed(0, row))
    next_node: i64 = 1
    for column in range(rows.arity):
        builder.begin_layer()
        for index in range(rows.count):
            order[index].key = (order[index].key << 32) + rows.symbols[column * rows.count + order[index].item]
        sort_keyed(order.data, order.size)
        previous: i64 = -1
        for index in range(rows.count):
            key = order[index].key
            if key >> 32 != previous >> 32:
                builder.begin_node()
            if key != previous:
                builder.add_arc(key - (key >> 32 << 32), next_node)
                next_node += 1
            previous = key
            order[index].key = next_node - 1
    return builder.reduced()


@cython.ccall
def diagram_of_automaton(automaton: Automaton, length: i32) -> Diagram:
    builder = DiagramBuilder()
    node_of = Vec[i32]()
    node_of.resize(automaton.state_count + 1)
    states = Vec[i32]()
    states.push(automaton.start)
    for layer in range(length):
        builder.begin_layer()
        layer_end = states.size
        for node in range(builder.first_arc.size, layer_end):
            builder.begin_node()
            for symbol in range(automaton.symbol_count):
                state = automaton.targets[states[node] * automaton.symbol_count + symbol]
                if state == 0 or (layer == length - 1 and not automaton.accepts[state]):
                    continue
                if node_of[state] < layer_end:
                    node_of[state] = states.size
                    states.push(state)
                builder.arcs.push(Transition(symbol, node_of[state]))
    return builder.reduced()
