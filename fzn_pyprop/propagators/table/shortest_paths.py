"""Bounds a cost from below by the shortest path through layers, and prunes the symbols whose paths all cost too much.

Distances are kept relative to the least of their layer. A loss shifts all later distances alike as soon as their
paths have met, so as a rule only a few layers are worked out again. They depend on the lost symbols alone, and so are
not trailed: after backtracking, the layers that have their symbols back are worked out again too.

No path may cost more than 2^56 either way, which the kinds check.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import COSTLY, QUEUE
from fzn_pyprop.native import Ptr, Struct, Vec, bit, i32, i64, lowest_bit, u8, u64
from fzn_pyprop.propagators.table.columns import Columns

# The payloads that are no slots.
BOUNDS_COST: Final[i32] = -1
NO_PATH: Final[i32] = -2

# What is out of date in a layer.
AHEAD: Final[i32] = 1
BEHIND: Final[i32] = 2


class WeightedArc(Struct):
    cost: i64
    source: i32
    target: i32


class ArcRange(Struct):
    start: i32
    end: i32


@cython.inline
def _far() -> i64:
    """The distance where there is no path. Two of them and a cost still fit in 64 bits."""
    return cython.cast(i64, bit(61))


@cython.inline
def _reachable() -> i64:
    """Above any sum of true distances, and below any sum with a far one in it."""
    return cython.cast(i64, bit(60))


@cython.final
@cython.cclass
class ShortestPaths(Columns):
    """Every symbol that is left lies on a path within the cost's upper bound. There must be a column."""

    cost: View
    arcs: Vec[WeightedArc]
    arcs_of_slot: Vec[ArcRange]
    first_node: Vec[i32]
    """Of the nodes before each column, and after the last; then their number."""
    start: i32
    counted: Vec[u64]
    """The symbols over which the distances hold, once `outdated` is clear."""
    outdated: Vec[u8]
    ahead: Vec[i64]
    """From the start."""
    behind: Vec[i64]
    """To an accepting node, from the nodes that the start reaches."""
    rises: Vec[i64]
    """How much the least distance from the start grows across each column."""
    shortest: i64
    regrets: Vec[i64]
    """By slot: how much dearer its best path is than the shortest."""
    worst_regrets: Vec[i64]
    to_end: Vec[i64]
    """By node, for explanations."""
    row: Vec[i64]
    other_row: Vec[i64]
    left: Vec[u64]

    def __init__(
        self,
        columns: list[list[int]],
        arcs: list[list[list[tuple[int, int, int]]]],
        widths: list[int],
        ends: tuple[int, list[int]],
        cost: tuple[int, int],
        sign: i32,
    ) -> None:
        """For each symbol of each column, `arcs` has sources, targets and costs; each cost is taken `sign` times."""
        super().__init__(columns)
        self.cost, self.priority = as_view(cost), COSTLY
        for column in range(self.count):
            if column and arcs[column] is arcs[column - 1]:
                for slot in range(self.first_slot[column - 1], self.first_slot[column]):
                    same: ArcRange = self.arcs_of_slot[slot]
                    self.arcs_of_slot.push(same)
                continue
            for arcs_of_symbol in arcs[column]:
                first: i32 = self.arcs.size
                for source, target, price in arcs_of_symbol:
                    self.arcs.push(WeightedArc(sign * price, source, target))
                self.arcs_of_slot.push(ArcRange(first, self.arcs.size))
        self.first_node.push(0)
        for width in widths:
            self.first_node.push(self.first_node.last() + width)
        self.ahead.fill(self.first_node.last(), _far())
        self.behind.fill(self.first_node.last(), _far())
        self.start = ends[0]
        self.ahead[self.start] = 0
        node: i32
        for node in ends[1]:
            self.behind[self.first_node[self.count] + node] = 0
        self.counted.resize(self.present.size)
        self.left.resize(self.present.size)
        self.outdated.fill(self.count, AHEAD | BEHIND)
        self.rises.resize(self.count)
        self.regrets.resize(self.slots.size)
        self.worst_regrets.resize(self.count)
        self.row.resize(max(widths))
        self.other_row.resize(self.row.size)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        Columns.attach(self, s)
        self.on_upper(s, self.cost, QUEUE)

    @cython.cfunc
    def narrow(self, s: Store) -> bool:
        s.work += self.count >> 1
        for column in range(self.count):
            for word in range(self.first_word[column], self.first_word[column + 1]):
                symbols: u64 = self.present[word] | (self.pruned[word] & self.present_at_root[word])
                if symbols != self.counted[word]:
                    self.counted[word] = symbols
                    self.outdated[column] = AHEAD | BEHIND
            if self.outdated[column] & AHEAD and not self._advance(s, column):
                return s.fail(Reason(self.id, NO_PATH))
        if not s.set_lb(self.cost, self.shortest, Reason(self.id, BOUNDS_COST)):
            return False
        slack: i64 = min(s.ub(self.cost), _reachable()) - self.shortest
        for column in range(self.count - 1, -1, -1):
            if self.outdated[column]:
                self._retreat(s, column)
            if self.worst_regrets[column] > slack and not self._filter(s, column, slack):
                return False
        return True

    @cython.inline
    def _width(self, layer: i32) -> i32:
        return self.first_node[layer + 1] - self.first_node[layer]

    @cython.inline
    def _cleared(self, row: Ptr[i64], width: i32) -> Ptr[i64]:
        for node in range(width):
            row[node] = _far()
        return row

    @cython.inline
    def _step_forward(self, slot: i32, known: Ptr[i64], wanted: Ptr[i64]) -> i32:
        """Returns the number of arcs."""
        arcs, span = self.arcs.data, self.arcs_of_slot[slot]
        for index in range(span.start, span.end):
            distance: i64 = known[arcs[index].source] + arcs[index].cost
            wanted[arcs[index].target] = min(wanted[arcs[index].target], distance)
        return span.end - span.start

    @cython.inline
    def _step_back(self, slot: i32, known: Ptr[i64], wanted: Ptr[i64]) -> i32:
        arcs, span = self.arcs.data, self.arcs_of_slot[slot]
        for index in range(span.start, span.end):
            distance: i64 = known[arcs[index].target] + arcs[index].cost
            wanted[arcs[index].source] = min(wanted[arcs[index].source], distance)
        return span.end - span.start

    @cython.inline
    def _best_through(self, slot: i32, before: Ptr[i64], after: Ptr[i64]) -> i64:
        arcs, span = self.arcs.data, self.arcs_of_slot[slot]
        best: i64 = _far()
        for index in range(span.start, span.end):
            best = min(best, before[arcs[index].source] + arcs[index].cost + after[arcs[index].target])
        return best

    @cython.inline
    def _least(self, row: Ptr[i64], mask: Ptr[i64], width: i32) -> i64:
        """Unless the mask is NULL, first drops the nodes that are far in it."""
        least: i64 = _far()
        for node in range(width):
            if mask != cython.NULL and mask[node] == _far():
                row[node] = _far()
            least = min(least, row[node])
        return least

    @cython.inline
    def _keep(self, row: Ptr[i64], least: i64, kept: Ptr[i64], width: i32) -> bool:
        """Stores the distances less the least, and returns whether any is new."""
        differences: i64 = 0
        for node in range(width):
            distance: i64 = _far()
            if row[node] < _reachable():
                distance = row[node] - least
            differences |= distance ^ kept[node]
            kept[node] = distance
        return differences != 0

    @cython.cfunc
    def _advance(self, s: Store, column: i32) -> bool:
        """Works out the distances from the start across a column. False, and no change, if no path crosses it."""
        width: i32 = self._width(column + 1)
        known, row = self.ahead.at(self.first_node[column]), self._cleared(self.row.data, width)
        steps: i32 = width
        for word in range(self.first_word[column], self.first_word[column + 1]):
            symbols: u64 = self.counted[word]
            while symbols:
                steps += self._step_forward(self.slot_of_word[word] + lowest_bit(symbols), known, row)
                symbols &= symbols - 1
        s.work += 2 + (steps >> 3)
        accepting: Ptr[i64] = cython.NULL
        if column + 1 == self.count:
            accepting = self.behind.at(self.first_node[self.count])
        least = self._least(row, accepting, width)
        if least >= _reachable():
            return False
        self.shortest += least - self.rises[column]
        self.rises[column] = least
        self.outdated[column] = BEHIND
        if self._keep(row, least, self.ahead.at(self.first_node[column + 1]), width) and column + 1 < self.count:
            self.outdated[column + 1] = AHEAD | BEHIND
        return True

    @cython.cfunc
    def _retreat(self, s: Store, column: i32) -> None:
        """Works out the distances to the end across a column, and its regrets."""
        width: i32 = self._width(column)
        before, after = self.ahead.at(self.first_node[column]), self.behind.at(self.first_node[column + 1])
        row = self._cleared(self.row.data, width)
        best: i64 = _far()
        worst: i64 = -_far()
        steps: i32 = width
        for slot in range(self.first_slot[column], self.first_slot[column + 1]):
            place = self.slots[slot].place
            if self.counted[place >> 6] & bit(place):
                steps += 2 * self._step_back(slot, after, row)
                through: i64 = self._best_through(slot, before, after)
                self.regrets[slot] = through
                best, worst = min(best, through), max(worst, through)
        for slot in range(self.first_slot[column], self.first_slot[column + 1]):
            place = self.slots[slot].place
            if self.counted[place >> 6] & bit(place):
                self.regrets[slot] -= best
        s.work += 2 + ((steps + self.first_slot[column + 1] - self.first_slot[column]) >> 3)
        self.worst_regrets[column] = worst - best
        self.outdated[column] = 0
        least = self._least(row, before, width)
        if self._keep(row, least, self.behind.at(self.first_node[column]), width) and column:
            self.outdated[column - 1] = BEHIND

    @cython.cfunc
    def _filter(self, s: Store, column: i32, slack: i64) -> bool:
        for word in range(self.first_word[column], self.first_word[column + 1]):
            symbols: u64 = self.present[word]
            too_dear: u64 = 0
            while symbols:
                if self.regrets[self.slot_of_word[word] + lowest_bit(symbols)] > slack:
                    too_dear |= bit(lowest_bit(symbols))
                symbols &= symbols - 1
            if too_dear and not self.prune(s, word, too_dear):
                return False
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Walks from the start, and blames a lost symbol only where it would complete a path within the limit."""
        self._measure_to_end(s, payload, when)
        limit: i64 = min(s.ub_at(self.cost, when), _reachable())
        if payload == BOUNDS_COST:
            limit = value_in(self.cost, atom) - 1
        elif self.to_end[self.start] > _reachable():
            limit = min(s.root_ub(self.cost), _reachable())
        assumed: i32 = -1 if payload < 0 else self.slots[payload].column
        known, wanted = self._cleared(self.row.data, self._width(0)), self.other_row.data
        known[self.start] = 0
        steps: i64 = 0
        for column in range(self.count):
            after = self.to_end.at(self.first_node[column + 1])
            self._cleared(wanted, self._width(column + 1))
            for word in range(self.first_word[column], self.first_word[column + 1]):
                symbols: u64 = self.left[word] if column == assumed else self.present_at_root[word]
                while symbols:
                    slot = self.slot_of_word[word] + lowest_bit(symbols)
                    symbol = bit(lowest_bit(symbols))
                    symbols ^= symbol
                    if not self.left[word] & symbol and self._best_through(slot, known, after) <= limit:
                        self.blamed[word] |= symbol
                    else:
                        self._step_forward(slot, known, wanted)
                    steps += 4 + self.arcs_of_slot[slot].end - self.arcs_of_slot[slot].start
            self.need_blamed(s, column, when)
            known, wanted = wanted, known
        s.work += self.count + (steps >> 2)
        least = self._least(known, self.behind.at(self.first_node[self.count]), self._width(self.count))
        if payload != BOUNDS_COST and least < _reachable():
            s.need_ub(self.cost, least - 1)

    @cython.cfunc
    def _measure_to_end(self, s: Store, pruned: i32, when: i32) -> None:
        """Under the symbols that were left, with the pruned one as the only symbol of its column."""
        self.to_end.fill(self.behind.size, _far())
        for node in range(self.first_node[self.count], self.behind.size):
            self.to_end[node] = self.behind[node]
        steps: i64 = self.to_end.size
        for column in range(self.count - 1, -1, -1):
            known, wanted = self.to_end.at(self.first_node[column + 1]), self.to_end.at(self.first_node[column])
            for word in range(self.first_word[column], self.first_word[column + 1]):
                symbols: u64 = 0
                if pruned < 0 or self.slots[pruned].column != column:
                    symbols = self.left_at(s, word, when)
                elif self.slots[pruned].place >> 6 == word:
                    symbols = bit(self.slots[pruned].place)
                self.left[word] = symbols
                while symbols:
                    steps += self._step_back(self.slot_of_word[word] + lowest_bit(symbols), known, wanted)
                    symbols &= symbols - 1
        s.work += self.count + (steps >> 3)
