"""Keeps the values of a graph up to date: a change travels along edges, and nodes are recomputed in their order.

A move changes some inputs, is propagated, and is then kept or undone. A total is updated by the difference alone. A
bucket or a selection is visited only by the changes that concern it. A node that neither a rule nor the cost depends
on has no edges, and is computed only by `values`.
"""

from typing import Final

import cython

from fzn_pyprop.native import Ptr, Struct, Vec, bit, f64, i32, i64, lowest_bit, u8, u64
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.network.graph import (
    AT_MOST_ZERO,
    CONSTANT,
    DISTANCE,
    EXCESS,
    INPUT,
    MAXIMUM,
    MEASURE,
    MINIMUM,
    SELECT,
    SUM,
    ZERO,
    Graph,
    Measure,
    Node,
    arithmetic,
)

TO_TOTAL: Final[i32] = 0
TO_BUCKETS: Final[i32] = 1
TO_MAXIMUM: Final[i32] = 2
TO_MINIMUM: Final[i32] = 3
TO_MEASURE: Final[i32] = 4
TO_OTHER: Final[i32] = 5


class Edge(Struct):
    weight: i64
    """Toward a measure, the operand's position."""
    target: i32
    """Toward buckets, the number of their group."""
    kind: i32


class Group(Struct):
    """The buckets that have the same members."""

    low: i64
    high: i64
    table: i32
    """From here on, the slots hold the bucket of each key from low to high, or -1."""
    bucket: i32
    """Any one of them."""


class Mark(Struct):
    penalty: f64
    trail: i32
    rules: i32
    moved: i32


@cython.final
@cython.cclass
class Network:
    graph: Graph
    cost: i32
    penalty: f64
    """By how much this move has changed the weighted sum of the rules."""
    fixed_part: f64
    """Of a rule's usual step, which is charged for any violation. A slight one would otherwise be all but free."""
    rules: Vec[i32]
    violated: Vec[i32]
    """The rules that are not 0, as of the last move that was kept."""
    moved: Vec[i32]
    """The inputs that this move has changed."""
    is_live: Vec[u8]
    edges: Vec[Edge]
    groups: Vec[Group]
    measures: Vec[Ptr[None]]
    _owned: list[Measure]
    _is_waiving: bool
    _slots: Vec[i32]
    _places: Vec[i32]
    """Of each rule among the violated ones, or -1."""
    _changed_rules: Vec[i32]
    """In this move. One that fell is complemented."""
    _evaluated: Vec[i32]
    """The measures that this move has evaluated."""
    _next: Vec[i64]
    _previous: Vec[i64]
    """Rings of the selections that show a node. Its own link comes after those of all the nodes as selections."""
    _queue: Vec[u64]
    _queue_words: Vec[u64]
    _queue_blocks: Vec[u64]
    """A bit for each waiting node, for each word of those that is not 0, and likewise once more."""
    _pending: Vec[i32]
    _is_seen: Vec[u8]
    _found: Vec[Edge]
    _sources: Vec[i32]
    _group_at: Vec[i32]
    """Scratch space for passes over the graph."""

    def __init__(self, graph: Graph, measures: list[Measure], rules: list[int], cost: i32) -> None:
        """Raises RecursionError if selections make a cycle whose values do not settle."""
        self.graph, self._owned, self.cost, self._is_waiving = graph, measures, cost, True
        size: i32 = graph.nodes.size
        for measure in measures:
            self.measures.push(cython.cast(Ptr[None], measure))
        rule: i32
        for rule in rules:
            if graph.details[rule].high and not graph.nodes[rule].weight:
                graph.nodes[rule].weight = self.base_weight(rule)
                graph.nodes[rule].is_graded = graph.details[rule].step > 1
                self.rules.push(rule)
        self._places.fill(size, -1)
        self._queue.resize((size >> 6) + 1)
        self._queue_words.resize((size >> 12) + 1)
        self._queue_blocks.resize((size >> 18) + 1)
        self._mark_live()
        self._connect()
        for link in range(2 * size):
            self._next.push(link)
            self._previous.push(link)
        for index in range(size):
            if graph.nodes[index].code == SELECT:
                graph.nodes[index].total = -1
            if self.is_live[index]:
                graph.nodes[index].value = self._from_scratch(index)
                if graph.nodes[index].code == SELECT:
                    self._enqueue(index)
                if graph.nodes[index].weight:
                    self._changed_rules.push(index)
        if not self.propagate(1000):
            raise RecursionError
        self.keep()

    @cython.inline
    def base_weight(self, rule: i32) -> f64:
        return 1 / max(self.graph.details[rule].step, 1.0)

    @cython.inline
    def end_of_edges(self, index: i32) -> i32:
        return self.graph.nodes[index + 1].first_edge if index + 1 < self.graph.nodes.size else self.edges.size

    @cython.cfunc
    def _mark_live(self) -> None:
        graph = self.graph
        self._is_seen.fill(graph.operands.size + 1, False)
        self.is_live.resize(graph.nodes.size)
        self._pending.push(self.cost)
        for rule in self.rules.each():
            self._pending.push(rule)
        while self._pending.size:
            index: i32 = self._pending.pop()
            detail = graph.details.at(index)
            if self.is_live[index]:
                continue
            self.is_live[index] = True
            is_selection: bool = graph.nodes[index].code == SELECT
            if is_selection:
                self._pending.push(detail.data)
            if detail.start < detail.end and not self._is_seen[detail.start]:
                self._is_seen[detail.start] = True
                for place in range(detail.start, detail.end):
                    operand: i32 = graph.operands[place].node
                    self._pending.push(operand)
                    if is_selection:
                        graph.nodes[operand].is_selectable = graph.nodes[operand].is_read = True

    @cython.cfunc
    def _connect(self) -> None:
        graph = self.graph
        self._group_at.fill(graph.operands.size + 1, -1)
        for index in range(graph.nodes.size):
            detail = graph.details.at(index)
            code: i32 = graph.nodes[index].code
            if not self.is_live[index] or code <= CONSTANT:
                continue
            if code == SELECT:
                self._sources.push(detail.data)
                self._found.push(Edge(0, index, TO_OTHER))
                continue
            target: i32 = index
            kind: i32 = TO_TOTAL if code <= DISTANCE else TO_MEASURE if code == MEASURE else TO_OTHER
            if code in (MAXIMUM, MINIMUM):
                kind = TO_MAXIMUM if code == MAXIMUM else TO_MINIMUM
            elif detail.is_bucket:
                if self._group_at[detail.start] >= 0:
                    group = self.groups.at(self._group_at[detail.start])
                    group.low = min(group.low, detail.key)
                    group.high = max(group.high, detail.key)
                    continue
                kind, target = TO_BUCKETS, self.groups.size
                self._group_at[detail.start] = target
                self.groups.push(Group(detail.key, detail.key, 0, index))
            for place in range(detail.start, detail.end):
                weight: i64 = graph.operands[place].weight
                self._sources.push(graph.operands[place].node)
                self._found.push(Edge(place - detail.start if kind == TO_MEASURE else weight, target, kind))
        for number in range(self.groups.size):
            self.groups[number].table = self._slots.size
            for _ in range(self.groups[number].high - self.groups[number].low + 1):
                self._slots.push(-1)
        for index in range(graph.nodes.size):
            detail = graph.details.at(index)
            if self.is_live[index] and detail.is_bucket:
                group = self.groups.at(self._group_at[detail.start])
                self._slots[group.table + detail.key - group.low] = index
        for source in self._sources.each():
            graph.nodes[source].first_edge += 1
            graph.nodes[source].is_read = True
        for index in range(1, graph.nodes.size):
            graph.nodes[index].first_edge += graph.nodes[index - 1].first_edge
        self.edges.resize(self._found.size)
        for place in range(self._found.size - 1, -1, -1):
            node = graph.nodes.at(self._sources[place])
            node.first_edge -= 1
            self.edges[node.first_edge] = self._found[place]
        self._found.release()
        self._sources.release()
        self._group_at.release()

    @cython.cfunc
    def _from_scratch(self, index: i32) -> i64:
        graph = self.graph
        node, detail = graph.nodes.at(index), graph.details.at(index)
        if node.code <= CONSTANT:
            return node.value
        graph.work += 1 + (0 if node.code == SELECT else detail.end - detail.start)
        if node.code == SELECT:
            shown: i64 = graph.nodes[graph.entry(detail, graph.nodes[detail.data].value)].value
            return max(detail.low, min(shown, detail.high))
        if node.code == MEASURE:
            for position in range(detail.end - detail.start):
                cython.cast(Measure, self.measures[detail.data]).notice(position)
        elif node.code <= DISTANCE:
            node.total = detail.constant
            for place in range(detail.start, detail.end):
                value: i64 = graph.nodes[graph.operands[place].node].value
                if not detail.is_bucket:
                    node.total += graph.operands[place].weight * value
                elif value == detail.key:
                    node.total += graph.operands[place].weight
        return self._evaluate(index, node)

    @cython.inline
    def _of_total(self, index: i32, node: Ptr[Node]) -> i64:
        if node.code == EXCESS:
            return max(node.total, 0)
        if node.code == SUM:
            return node.total
        if node.code == AT_MOST_ZERO:
            return 1 if node.total <= 0 else 0
        if node.code == ZERO:
            return 1 if node.total == 0 else 0
        return self.graph.function(node.code, self.graph.details[index].data, node.total)

    @cython.inline
    def _evaluate(self, index: i32, node: Ptr[Node]) -> i64:
        return self._of_total(index, node) if node.code <= DISTANCE else self._of_operands(index, node)

    @cython.cfunc
    def _of_operands(self, index: i32, node: Ptr[Node]) -> i64:
        nodes, operands = self.graph.nodes.data, self.graph.operands.data
        detail = self.graph.details.at(index)
        if node.code == SELECT:
            shown: i32 = self.graph.entry(detail, nodes[detail.data].value)
            if shown != node.total:
                self._show(index, node, shown)
            return nodes[shown].value
        if node.code == MEASURE:
            if self._is_waiving and cython.cast(Measure, self.measures[detail.data]).is_waivable:
                return 0
            self._evaluated.push(detail.data)
            return cython.cast(Measure, self.measures[detail.data]).evaluate()
        result: i64 = nodes[operands[detail.start].node].value
        if node.code > MINIMUM:
            return arithmetic(node.code, result, nodes[operands[detail.start + 1].node].value)
        self.graph.work += (detail.end - detail.start) >> 3
        for place in range(detail.start + 1, detail.end):
            value: i64 = nodes[operands[place].node].value
            result = max(result, value) if node.code == MAXIMUM else min(result, value)
        return result

    @cython.cfunc
    def _show(self, index: i32, node: Ptr[Node], shown: i32) -> None:
        graph = self.graph
        graph.write(cython.address(node.total), shown)
        graph.write(self._next.at(self._previous[index]), self._next[index])
        graph.write(self._previous.at(self._next[index]), self._previous[index])
        ring: i64 = graph.nodes.size + shown
        graph.write(self._next.at(index), self._next[ring])
        graph.write(self._previous.at(index), ring)
        graph.write(self._previous.at(self._next[ring]), index)
        graph.write(self._next.at(ring), index)

    @cython.inline
    def _enqueue(self, index: i32) -> None:
        self._queue[index >> 6] |= bit(index)
        self._queue_words[index >> 12] |= bit(index >> 6)
        self._queue_blocks[index >> 18] |= bit(index >> 12)

    @cython.inline
    def _dequeue(self) -> i32:
        """The first waiting node, or -1."""
        block: i32 = 0
        while not self._queue_blocks[block]:
            block += 1
            if block == self._queue_blocks.size:
                return -1
        middle: i32 = (block << 6) + lowest_bit(self._queue_blocks[block])
        word: i32 = (middle << 6) + lowest_bit(self._queue_words[middle])
        index: i32 = (word << 6) + lowest_bit(self._queue[word])
        self._queue[word] ^= bit(index)
        if not self._queue[word]:
            self._queue_words[middle] ^= bit(word)
            if not self._queue_words[middle]:
                self._queue_blocks[block] ^= bit(middle)
        return index

    @cython.inline
    def _store(self, index: i32, node: Ptr[Node], value: i64) -> None:
        if node.weight:
            self.penalty += node.weight * (value - node.value)
            if node.is_graded and not (value and node.value):
                fixed: f64 = node.weight * self.fixed_part * (self.graph.details[index].step - 1)
                self.penalty += fixed if value else -fixed
            self._changed_rules.push(index if value > node.value else ~index)
        self.graph.write(cython.address(node.value), value)

    @cython.inline
    def _add(self, index: i32, node: Ptr[Node], amount: i64) -> None:
        self.graph.write(cython.address(node.total), node.total + amount)
        value: i64 = self._of_total(index, node)
        if value != node.value:
            if node.is_read:
                self._enqueue(index)
            else:
                self._store(index, node, value)

    @cython.cfunc
    def _add_to_bucket(self, group: Ptr[Group], key: i64, amount: i64) -> None:
        if group.low <= key <= group.high:
            index: i32 = self._slots[group.table + key - group.low]
            if index >= 0:
                self._add(index, self.graph.nodes.at(index), amount)

    @cython.cfunc
    def _change(self, index: i32, value: i64) -> None:
        nodes = self.graph.nodes.data
        node = nodes + index
        old: i64 = node.value
        self._store(index, node, value)
        end: i32 = self.end_of_edges(index)
        self.graph.work += 1 + ((end - node.first_edge) >> 3)
        for place in range(node.first_edge, end):
            edge: Edge = self.edges[place]
            if edge.kind == TO_TOTAL:
                self._add(edge.target, nodes + edge.target, edge.weight * (value - old))
            elif edge.kind == TO_BUCKETS:
                self._add_to_bucket(self.groups.at(edge.target), old, -edge.weight)
                self._add_to_bucket(self.groups.at(edge.target), value, edge.weight)
            elif edge.kind == TO_MAXIMUM:
                if max(old, value) >= nodes[edge.target].value:
                    self._enqueue(edge.target)
            elif edge.kind == TO_MINIMUM:
                if min(old, value) <= nodes[edge.target].value:
                    self._enqueue(edge.target)
            else:
                if edge.kind == TO_MEASURE:
                    cython.cast(Measure, self.measures[self.graph.details[edge.target].data]).notice(edge.weight)
                self._enqueue(edge.target)
        if node.is_selectable:
            ring: i64 = self.graph.nodes.size + index
            link: i64 = self._next[ring]
            while link != ring:
                self._enqueue(link)
                link = self._next[link]

    @cython.cfunc
    def assign(self, index: i32, value: i64) -> None:
        """An input, which is then frozen for the rest of the move."""
        node = self.graph.nodes.at(index)
        if node.value != value:
            self.graph.write(cython.address(node.total), self.graph.move)
            self.moved.push(index)
            self._change(index, value)

    @cython.cfunc
    def propagate(self, passes: i64) -> bool:
        """False if it has not ended after so many evaluations for each node. The move must then be undone."""
        left: i64 = passes * (self.graph.nodes.size + 100)
        index: i32 = self._dequeue()
        while index >= 0:
            left -= 1
            if left >= 0:
                node = self.graph.nodes.at(index)
                value: i64 = self._evaluate(index, node)
                if value != node.value:
                    self._change(index, value)
            index = self._dequeue()
        return left >= 0

    @cython.inline
    def mark(self) -> Mark:
        return Mark(self.penalty, self.graph.trail.size, self._changed_rules.size, self.moved.size)

    @cython.cfunc
    def undo(self, mark: Mark) -> None:
        trail = self.graph.trail.data
        self.graph.work += (self.graph.trail.size - mark.trail) >> 2
        for place in range(self.graph.trail.size - 1, mark.trail - 1, -1):
            trail[place].cell[0] = trail[place].old
        self.graph.trail.size = mark.trail
        self._changed_rules.size = mark.rules
        self.moved.size = mark.moved
        self.penalty = mark.penalty

    @cython.inline
    def reject(self) -> None:
        self.undo(Mark(0, 0, 0, 0))
        self._evaluated.clear()

    @cython.cfunc
    def keep(self) -> None:
        graph = self.graph
        for changed in self._changed_rules.each():
            rule: i32 = changed if changed >= 0 else ~changed
            place: i32 = self._places[rule]
            if graph.nodes[rule].value and place < 0:
                self._places[rule] = self.violated.size
                self.violated.push(rule)
            elif not graph.nodes[rule].value and place >= 0:
                last: i32 = self.violated.last()
                self.violated[place] = last
                self._places[last] = place
                self._places[rule] = -1
                self.violated.size -= 1
        for number in self._evaluated.each():
            cython.cast(Measure, self.measures[number]).settle()
        graph.work += graph.trail.size >> 2
        graph.move += 1
        graph.trail.clear()
        self._changed_rules.clear()
        self._evaluated.clear()
        self.moved.clear()
        self.penalty = 0

    @cython.cfunc
    def broken_rule(self, random: Random) -> i32:
        """One that this move has made worse and that is still violated, or -1."""
        count: i32 = self._changed_rules.size
        place: i32 = random.below(count) if count > 1 else 0
        self.graph.work += count >> 4
        for _ in range(count):
            rule: i32 = self._changed_rules[place]
            if rule >= 0 and self.graph.nodes[rule].value:
                return rule
            place = place + 1 if place + 1 < count else 0
        return -1

    def waive(self, is_waiving: bool) -> None:
        self._is_waiving = is_waiving
        for index in range(self.graph.nodes.size):
            if self.is_live[index] and self.graph.nodes[index].code == MEASURE:
                self._enqueue(index)
        self.propagate(1000)
        self.keep()

    @property
    def violated_count(self) -> int:
        return self.violated.size

    @property
    def rule_count(self) -> int:
        return self.rules.size

    @property
    def cost_value(self) -> int:
        return self.graph.nodes[self.cost].value

    def values(self, indices: list[int]) -> list[int]:
        """Between moves."""
        graph = self.graph
        for index in range(graph.nodes.size):
            if not self.is_live[index]:
                graph.nodes[index].value = self._from_scratch(index)
        self.keep()
        return [graph.nodes[node].value for node in indices]

    def causes(self) -> list[int]:
        """The nodes on whose present values the violated rules rest."""
        graph = self.graph
        self._is_seen.fill(graph.nodes.size, False)
        for rule in self.violated.each():
            self._pending.push(rule)
        reached = []
        while self._pending.size:
            index: i32 = self._pending.pop()
            node, detail = graph.nodes.at(index), graph.details.at(index)
            if self._is_seen[index] or node.code == CONSTANT:
                continue
            self._is_seen[index] = True
            reached.append(index)
            if node.code == SELECT:
                self._pending.push(detail.data)
                self._pending.push(node.total)
            elif node.code != INPUT:
                is_crowded: bool = detail.is_bucket and node.code == EXCESS
                graph.work += detail.end - detail.start
                for place in range(detail.start, detail.end):
                    if not is_crowded or graph.nodes[graph.operands[place].node].value == detail.key:
                        self._pending.push(graph.operands[place].node)
        return reached
