"""How far the global constraints that are no sums or buckets are from holding. Each is 0 just where it holds."""

from typing import Final

import cython

from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, bit, i32, i64, lowest_bit, sort_keyed, u8, u64
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.network.graph import Graph, Measure, unbounded

FAR: Final[i32] = 100_000_000


class Box(Struct):
    x: i64
    y: i64
    width: i64
    height: i64


@cython.final
@cython.cclass
class Overlap(Measure):
    """The operands are x, y, width and height of each rectangle. Each pair adds the product of how far it would have
    to move apart along either axis."""

    _needs_width: bool
    _needs_height: bool
    _boxes: Vec[Box]
    _tallies: Vec[i64]
    _total: i64
    _starts: Vec[i32]
    _neighbours: Vec[i32]
    """Of each rectangle, those that its bounds let it meet."""
    _pending: Vec[i32]
    _last_hit: i32

    def __init__(self, graph: Graph, operands: list[int], needs_width: bool, needs_height: bool) -> None:
        """A rectangle may be said to need a width or a height other than 0 to be in the way."""
        Measure.__init__(self, graph, operands)
        self._needs_width, self._needs_height = needs_width, needs_height
        count: i32 = self.operands.size >> 2
        self._boxes.resize(count)
        self._tallies.resize(count)
        for one in range(count):
            self._starts.push(self._neighbours.size)
            for other in range(count):
                if one != other and self._may_meet(4 * one, 4 * other) and self._may_meet(4 * one + 1, 4 * other + 1):
                    self._neighbours.push(other)
        self._starts.push(self._neighbours.size)
        graph.work += count * count

    @cython.cfunc
    def _may_meet(self, one: i32, other: i32) -> bool:
        details, operands = self.graph.details.data, self.operands.data
        return (
            details[operands[one]].high + details[operands[one + 2]].high > details[operands[other]].low
            and details[operands[other]].high + details[operands[other + 2]].high > details[operands[one]].low
        )

    @cython.inline
    def _of_pair(self, a: Ptr[Box], b: Ptr[Box]) -> i64:
        up: i64 = min(a.y + a.height - b.y, b.y + b.height - a.y)
        across: i64 = min(a.x + a.width - b.x, b.x + b.width - a.x)
        if min(up, across) <= 0:
            return 0
        if (self._needs_width and not (a.width and b.width)) or (self._needs_height and not (a.height and b.height)):
            return 0
        return across * up

    @cython.cfunc
    def notice(self, position: i32) -> None:
        self._pending.push(position >> 2)

    @cython.cfunc
    def evaluate(self) -> i64:
        graph = self.graph
        for one in self._pending.each():
            old = self._boxes.at(one)
            moved: Box = Box(
                self.value(4 * one), self.value(4 * one + 1), self.value(4 * one + 2), self.value(4 * one + 3)
            )
            if moved.x == old.x and moved.y == old.y and moved.width == old.width and moved.height == old.height:
                continue
            tally: i64 = 0
            had_none: bool = self._tallies[one] == 0
            for place in range(self._starts[one], self._starts[one + 1]):
                other: i32 = self._neighbours[place]
                now: i64 = self._of_pair(cython.address(moved), self._boxes.at(other))
                before: i64 = 0 if had_none else self._of_pair(old, self._boxes.at(other))
                tally += now
                if now != before:
                    graph.write(self._tallies.at(other), self._tallies[other] + now - before)
                    self._last_hit = other if now > before else self._last_hit
            graph.work += 2 + ((self._starts[one + 1] - self._starts[one]) >> 2)
            graph.write(cython.address(self._total), self._total + tally - self._tallies[one])
            graph.write(self._tallies.at(one), tally)
            graph.write(cython.address(old.x), moved.x)
            graph.write(cython.address(old.y), moved.y)
            graph.write(cython.address(old.width), moved.width)
            graph.write(cython.address(old.height), moved.height)
        self._pending.clear()
        return self._total

    @cython.cfunc
    def suggest(self, random: Random) -> bool:
        """Of a few places that touch a neighbour, the one with the least overlap."""
        one: i32 = (
            self._last_hit if self._tallies[self._last_hit] and random.below(4) else random.below(self._boxes.size)
        )
        while not self._tallies[one]:
            one = one + 1 if one + 1 < self._boxes.size else 0
        axis: i32 = random.below(2)
        if self.is_frozen(4 * one + axis):
            axis = 1 - axis
        position: i32 = 4 * one + axis
        if self.is_frozen(position) or not random.below(8):
            size: i32 = 4 * one + 2 + random.below(2)
            if not self.is_frozen(size):
                return self.wish(size, -unbounded(), self.value(size) - 1)
        if self.is_frozen(position):
            return False
        detail = self.graph.details.at(self.operands[position])
        start: i32 = self._starts[one]
        count: i32 = self._starts[one + 1] - start
        least: i64 = -1
        for _ in range(6):
            other: i32 = 4 * self._neighbours[start + random.below(count)] + axis
            at: i64 = self.value(other) + (self.value(other + 2) if random.below(2) else -self.value(position + 2))
            at = max(detail.low, min(at, detail.high))
            box: Box = self._boxes[one]
            if axis:
                box.y = at
            else:
                box.x = at
            tally: i64 = 0
            for place in range(start, start + count):
                tally += self._of_pair(cython.address(box), self._boxes.at(self._neighbours[place]))
            self.graph.work += 2 + (count >> 2)
            if at != self.value(position) and (least < 0 or tally < least):
                least = tally
                self.wish(position, at, at)
                if not tally:
                    break
        return least >= 0


@cython.final
@cython.cclass
class Overload(Measure):
    """The area above the capacity or, without one, the greatest height. The operands are start, duration and demand of
    each task, and then the capacity. What is negative counts as 0."""

    _count: i32
    _has_capacity: bool
    _origin: i64
    _heights: Vec[i64]
    """At each time, if the horizon is short. Otherwise each evaluation sweeps the tasks."""
    _seen: Vec[i64]
    _total: i64
    _pending: Vec[i32]
    _events: Vec[Keyed]

    def __init__(self, graph: Graph, operands: list[int], origin: i64, horizon: i64) -> None:
        Measure.__init__(self, graph, operands)
        self._count, self._has_capacity, self._origin = self.operands.size // 3, self.operands.size % 3 > 0, origin
        self._heights.resize(horizon)
        self._seen.resize(self.operands.size)
        for event in range(2 * self._count):
            self._events.push(Keyed(0, event))

    @cython.cfunc
    def notice(self, position: i32) -> None:
        if self._heights.size and position < 3 * self._count:
            self._pending.push(position - position % 3)

    @cython.cfunc
    def evaluate(self) -> i64:
        graph = self.graph
        capacity: i64 = max(self.value(3 * self._count), 0) if self._has_capacity else 0
        total: i64 = 0
        if not self._heights.size:
            height: i64 = 0
            self._sort_events()
            for place in range(self._events.size - 1):
                height += self._rise(place)
                length: i64 = self._events[place + 1].key - self._events[place].key
                if length and height > capacity:
                    total = total + length * (height - capacity) if self._has_capacity else max(total, height)
            return total
        total = self._total
        if capacity != self._seen[3 * self._count]:
            graph.write(self._seen.at(3 * self._count), capacity)
            graph.work += self._heights.size >> 4
            total = 0
            for each in self._heights.each():
                total += max(each - capacity, 0)
        for at in self._pending.each():
            total += self._lay(self._seen[at], self._seen[at + 1], -self._seen[at + 2], capacity)
            graph.write(self._seen.at(at), self.value(at))
            graph.write(self._seen.at(at + 1), self.value(at + 1))
            graph.write(self._seen.at(at + 2), max(self.value(at + 2), 0))
            total += self._lay(self._seen[at], self._seen[at + 1], self._seen[at + 2], capacity)
        self._pending.clear()
        graph.write(cython.address(self._total), total)
        return total

    @cython.cfunc
    def _lay(self, start: i64, duration: i64, demand: i64, capacity: i64) -> i64:
        change: i64 = 0
        for time in range(start - self._origin, start - self._origin + (duration if demand else 0)):
            excess: i64 = self._heights[time] - capacity
            change += max(excess + demand, 0) - max(excess, 0)
            self.graph.write(self._heights.at(time), self._heights[time] + demand)
        return change

    @cython.cfunc
    def _sort_events(self) -> None:
        for place in range(self._events.size):
            event = self._events.at(place)
            at: i32 = 3 * (event.item >> 1)
            event.key = self.value(at) + (max(self.value(at + 1), 0) if event.item & 1 else 0)
        sort_keyed(self._events.data, self._events.size)
        self.graph.work += self._events.size

    @cython.inline
    def _rise(self, place: i32) -> i64:
        event: i64 = self._events[place].item
        demand: i64 = max(self.value(3 * (event >> 1) + 2), 0)
        return -demand if event & 1 else demand

    @cython.cfunc
    def suggest(self, random: Random) -> bool:
        """Take a task out of a stretch that is too high."""
        capacity: i64 = max(self.value(3 * self._count), 0) if self._has_capacity else self.evaluate() - 1
        height: i64 = 0
        found: i32 = 0
        chosen: i32 = 0
        if self._has_capacity:
            if not self.is_frozen(3 * self._count) and not random.below(4):
                return self.wish(3 * self._count, capacity + 1, unbounded())
            self._sort_events()
        for place in range(self._events.size - 1):
            height += self._rise(place)
            if height > capacity and self._events[place + 1].key > self._events[place].key:
                found += 1
                chosen = chosen if random.below(found) else place
        since: i64 = self._events[chosen].key
        until: i64 = self._events[chosen + 1].key
        found = 0
        for at in range(0, 3 * self._count, 3):
            if self.value(at) <= since < self.value(at) + self.value(at + 1) and self.value(at + 2) > 0:
                found += 1
                chosen = chosen if random.below(found) else at
        if not found:
            return False
        size: i32 = chosen + 1 + random.below(2)
        if not self.is_frozen(size) and (self.is_frozen(chosen) or random.below(2)):
            return self.wish(size, -unbounded(), self.value(size) - 1)
        if random.below(2):
            return self.wish(chosen, until, unbounded())
        return self.wish(chosen, -unbounded(), since - self.value(chosen + 1))


class Arc(Struct):
    low: i64
    high: i64
    source: i32
    target: i32


@cython.final
@cython.cclass
class Word(Measure):
    """How many operands must change for them to spell a path through layers of states.

    It keeps the distances from the start and to the end for the last word that was kept, so a move crosses only the
    layers between its first and its last change.
    """

    _width: i32
    _arcs: Vec[Arc]
    _starts: Vec[i32]
    _ends: Vec[i32]
    _ahead: Vec[i32]
    _behind: Vec[i32]
    _scratch: Vec[i32]
    _first: i64
    _last: i64

    def __init__(
        self,
        graph: Graph,
        operands: list[int],
        width: i32,
        layers: list[list[tuple[int, int, int, int]]],
        start: i32,
        accepting: list[int],
    ) -> None:
        """The states of each layer are 0..width-1. An arc is its least and greatest value, source and target."""
        Measure.__init__(self, graph, operands)
        self._width = width
        for number, layer in enumerate(layers):
            is_repeated: bool = number > 0 and layer is layers[number - 1]
            first: i32 = self._starts.last() if is_repeated else self._arcs.size
            for low, high, source, target in () if is_repeated else layer:
                self._arcs.push(Arc(low, high, source, target))
            self._starts.push(first)
            self._ends.push(self._arcs.size)
        self._ahead.fill((self.operands.size + 1) * width, FAR)
        self._behind.fill(self._ahead.size, FAR)
        self._scratch.fill(self._ahead.size, FAR)
        self._ahead[start] = 0
        for state in accepting:
            self._behind[self.operands.size * width + state] = 0
        self._first, self._last = 0, self.operands.size - 1

    @cython.cfunc
    def _cross(self, layer: i32, known: Ptr[i32], wanted: Ptr[i32], is_forward: bool, price: i32) -> None:
        value: i64 = self.value(layer)
        for state in range(self._width):
            wanted[state] = FAR
        for place in range(self._starts[layer], self._ends[layer]):
            arc = self._arcs.at(place)
            to: i32 = arc.target if is_forward else arc.source
            distance: i32 = known[arc.source + arc.target - to] + (0 if arc.low <= value <= arc.high else price)
            wanted[to] = min(wanted[to], distance)
        self.graph.work += 1 + ((self._ends[layer] - self._starts[layer] + self._width) >> 3)

    @cython.cfunc
    def notice(self, position: i32) -> None:
        if position < self._first:
            self.graph.write(cython.address(self._first), position)
        if position > self._last:
            self.graph.write(cython.address(self._last), position)

    @cython.cfunc
    def evaluate(self) -> i64:
        known = self._ahead.data + self._first * self._width
        for layer in range(self._first, self._last + 1):
            wanted = self._scratch.data + (layer & 1) * self._width
            self._cross(layer, known, wanted, True, 1)
            known = wanted
        rest = self._behind.data + max(self._first, self._last + 1) * self._width
        least: i32 = self.operands.size + 1
        for state in range(self._width):
            least = min(least, known[state] + rest[state])
        return least

    @cython.cfunc
    def settle(self) -> None:
        width: i32 = self._width
        for layer in range(self._first, self.operands.size):
            self._cross(layer, self._ahead.data + layer * width, self._ahead.data + (layer + 1) * width, True, 1)
        for layer in range(self._last, -1, -1):
            self._cross(layer, self._behind.data + (layer + 1) * width, self._behind.data + layer * width, False, 1)
        self._first, self._last = self.operands.size, -1

    @cython.inline
    def _price(self, layer: i32) -> i32:
        return 20 if self.is_frozen(layer) else 1

    @cython.cfunc
    def suggest(self, random: Random) -> bool:
        """One of the changes on a random path that needs the fewest, and avoids frozen operands."""
        width: i32 = self._width
        rest = self._scratch.data
        for state in range(self.operands.size * width, self._scratch.size):
            rest[state] = self._behind[state]
        for layer in range(self.operands.size - 1, -1, -1):
            self._cross(layer, rest + (layer + 1) * width, rest + layer * width, False, self._price(layer))
        at: i32 = 0
        while self._ahead[at]:
            at += 1
        changes: i32 = 0
        for layer in range(self.operands.size if rest[at] < FAR else 0):
            value: i64 = self.value(layer)
            found: i32 = 0
            chosen: i32 = 0
            for place in range(self._starts[layer], self._ends[layer]):
                arc = self._arcs.at(place)
                price: i32 = 0 if arc.low <= value <= arc.high else self._price(layer)
                if arc.source == at and rest[(layer + 1) * width + arc.target] + price == rest[layer * width + at]:
                    found += 1
                    chosen = chosen if found > 1 and random.below(found) else place
            self.graph.work += 1 + ((self._ends[layer] - self._starts[layer]) >> 3)
            arc = self._arcs.at(chosen)
            at = arc.target
            if not (arc.low <= value <= arc.high or self.is_frozen(layer)):
                changes += 1
                if not random.below(changes):
                    self.wish(layer, arc.low, arc.high)
        return changes > 0


@cython.final
@cython.cclass
class Supports:
    """The rows of a table, and for each value of each column the set of those that have it."""

    cells: Vec[i64]
    words: i32
    rows: Vec[u64]
    """The first set is empty, and the second has all the rows."""
    _values: Vec[i64]
    _starts: Vec[i32]

    def __init__(self, cells: tuple[int, ...], arity: i32) -> None:
        for cell in cells:
            self.cells.push(cell)
        count: i32 = self.cells.size // arity
        self.words = (count + 63) >> 6
        self._values.resize(2)
        for column in range(arity):
            self._starts.push(self._values.size)
            for value in sorted(set(cells[column::arity])):
                self._values.push(value)
        self._starts.push(self._values.size)
        if cython.cast(i64, self._values.size) * self.words > 1 << 23:
            raise OverflowError
        self.rows.resize(self._values.size * self.words)
        for row in range(count):
            self.rows[self.words + (row >> 6)] |= bit(row)
            for column in range(arity):
                self.rows[self.find(column, self.cells[row * arity + column]) + (row >> 6)] |= bit(row)

    @cython.cfunc
    def find(self, column: i32, value: i64) -> i32:
        """Where that set begins."""
        first: i32 = self._starts[column]
        end: i32 = self._starts[column + 1]
        while end - first > 1:
            middle: i32 = (first + end) >> 1
            if self._values[middle] <= value:
                first = middle
            else:
                end = middle
        return first * self.words if self._values[first] == value else 0


@cython.final
@cython.cclass
class Table(Measure):
    """In how many operands the nearest row differs, up to 3."""

    _supports: Supports
    _sets: Vec[i32]
    _row: i32

    def __init__(self, graph: Graph, operands: list[int], supports: Supports) -> None:
        Measure.__init__(self, graph, operands)
        self._supports = supports
        self._sets.resize(self.operands.size)

    @cython.cfunc
    def _nearest(self, first_word: i32, turn: i32, keeps_frozen: bool) -> i32:
        """Leaves such a row in `_row`, the first from that word and that bit on; or -1."""
        rows = self._supports.rows.data
        words: i32 = self._supports.words
        for column in range(self.operands.size):
            self._sets[column] = self._supports.find(column, self.value(column))
        self.graph.work += self.operands.size + ((self.operands.size * words) >> 3)
        least: i32 = 4
        self._row = -1
        for step in range(words):
            word: i32 = step + first_word - (words if step + first_word >= words else 0)
            exact: u64 = rows[words + word]
            one_off: u64 = exact
            two_off: u64 = exact
            any_off: u64 = exact
            for column in range(self.operands.size):
                agreeing: u64 = rows[self._sets[column] + word]
                if keeps_frozen and self.is_frozen(column):
                    any_off &= agreeing
                two_off = one_off | (two_off & agreeing)
                one_off = exact | (one_off & agreeing)
                exact &= agreeing
            distance: i32 = 0 if exact else 1 if one_off & any_off else 2 if two_off & any_off else 3
            best: u64 = any_off & (
                exact if exact else one_off if distance == 1 else two_off if distance == 2 else any_off
            )
            if best and distance < least:
                least = distance
                self._row = (word << 6) + (turn + lowest_bit(best >> turn) if best >> turn else lowest_bit(best))
        return least

    @cython.cfunc
    def evaluate(self) -> i64:
        return self._nearest(0, 0, False)

    @cython.cfunc
    def suggest(self, random: Random) -> bool:
        self._nearest(random.below(self._supports.words), random.below(64), True)
        found: i32 = 0
        for column in range(self.operands.size if self._row >= 0 else 0):
            cell: i64 = self._supports.cells[self._row * self.operands.size + column]
            if cell != self.value(column):
                found += 1
                if not random.below(found):
                    self.wish(column, cell, cell)
        return found > 0


@cython.final
@cython.cclass
class Lex(Measure):
    """The operands are pairs. It is 1 if, in the first pair that differs, the former is the greater."""

    _if_equal: i64

    def __init__(self, graph: Graph, operands: list[int], allows_equal: bool) -> None:
        Measure.__init__(self, graph, operands)
        self._if_equal = 0 if allows_equal else 1

    @cython.cfunc
    def _first_difference(self) -> i32:
        at: i32 = 0
        while at < self.operands.size and self.value(at) == self.value(at + 1):
            at += 2
        self.graph.work += at >> 3
        return at

    @cython.cfunc
    def evaluate(self) -> i64:
        at: i32 = self._first_difference()
        return self._if_equal if at == self.operands.size else 1 if self.value(at) > self.value(at + 1) else 0

    @cython.cfunc
    def suggest(self, random: Random) -> bool:
        at: i32 = self._first_difference()
        if at == self.operands.size or not random.below(3):
            at = 2 * random.below(min(at + 2, self.operands.size) >> 1)
        if random.below(2):
            return self.wish(at, -unbounded(), min(self.value(at) - 1, self.value(at + 1)))
        return self.wish(at + 1, max(self.value(at), self.value(at + 1) + 1), unbounded())


@cython.final
@cython.cclass
class Precedence(Measure):
    """How many operands have a value of a chain before all the earlier values have occurred."""

    _chain: Vec[i64]
    _least: i64
    _ranks: Vec[i32]
    _early: i32
    _due: i32

    def __init__(self, graph: Graph, operands: list[int], chain: list[int]) -> None:
        Measure.__init__(self, graph, operands)
        self._least = min(chain)
        self._ranks.fill(max(chain) - self._least + 1, -1)
        for value in chain:
            self._ranks[value - self._least] = self._chain.size
            self._chain.push(value)

    @cython.cfunc
    def evaluate(self) -> i64:
        due: i32 = 0
        count: i64 = 0
        position: i32 = 0
        while position < self.operands.size and due < self._chain.size:
            offset: i64 = self.value(position) - self._least
            rank: i32 = -1
            if 0 <= offset < self._ranks.size:
                rank = self._ranks[offset]
            if rank == due:
                due += 1
            elif rank > due:
                if not count:
                    self._early, self._due = position, due
                count += 1
            position += 1
        self.graph.work += position >> 3
        return count

    @cython.cfunc
    def suggest(self, random: Random) -> bool:
        self.evaluate()
        if random.below(2):
            return self.wish(self._early, 1, 0)
        return self.wish(random.below(self._early + 1), self._chain[self._due], self._chain[self._due])


@cython.final
@cython.cclass
class Tour(Measure):
    """How many nodes the path from the first one misses, and 1 more if it does not come back."""

    _first: i64
    _may_skip: bool
    _is_visited: Vec[u8]

    def __init__(self, graph: Graph, operands: list[int], first: i64, may_skip: bool) -> None:
        Measure.__init__(self, graph, operands)
        self._first, self._may_skip = first, may_skip

    @cython.cfunc
    def evaluate(self) -> i64:
        count: i32 = self.operands.size
        missed: i64 = count
        start: i64 = -1 if self._may_skip else 0
        self._is_visited.fill(count, False)
        self.graph.work += 1 + (count >> 2)
        for node in range(count if self._may_skip else 0):
            if self.value(node) - self._first == node:
                self._is_visited[node] = True
                missed -= 1
            elif start < 0:
                start = node
        at: i64 = start
        while 0 <= at < count and not self._is_visited[at]:
            self._is_visited[at] = True
            missed -= 1
            at = self.value(at) - self._first
        return missed if at == start and (count > 1 or self._may_skip) else missed + 1
