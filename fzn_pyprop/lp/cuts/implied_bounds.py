"""Bounds that a binary column implies for a wider one, found by probing it on the model's rows.

They are cuts where they are violated, and rounding and flow paths substitute them for the columns.
"""

import cython

from fzn_pyprop.lp.cuts.inequality import magnitude
from fzn_pyprop.lp.cuts.point import Point, VariableBound, direction_of
from fzn_pyprop.lp.cuts.root_rows import RootRows, Use
from fzn_pyprop.lp.cuts.writer import CutWriter
from fzn_pyprop.native import I64_MAX, Struct, Vec, f64, i32, i64, i128, u8, wide
from fzn_pyprop.parameters import Parameters


class Implication(Struct):
    """The floor of a slot when a binary column is at its lower bound, and when at its upper."""

    when_low: i64
    when_high: i64
    slot: i32
    binary: i32


class Change(Struct):
    old: i64
    new: i64
    index: i32


@cython.final
@cython.cclass
class ImpliedBounds:
    _point: Point
    _root: RootRows
    _writer: CutWriter
    _probe_steps: i64
    _version: i32
    _has_wide_columns: bool
    _starts: Vec[i32]
    _uses: Vec[Use]
    """By slot."""
    _is_probed: Vec[u8]
    _implications: Vec[Implication]
    _latest: Vec[i32]
    """By slot, in `_implications`."""
    _raised: Vec[Change]
    _used: Vec[Change]
    """The floors and the rooms that a probe has changed."""

    def __init__(self, point: Point, root: RootRows, writer: CutWriter, parameters: Parameters) -> None:
        self._point = point
        self._root = root
        self._writer = writer
        self._probe_steps = parameters.steps_of_a_row_probe

    @cython.cfunc
    def update(self) -> None:
        """Gives the point its variable bounds."""
        point = self._point
        if self._version != self._root.version:
            self._start_afresh()
        if not self._has_wide_columns:
            return
        # Only a fractional column can make a cut violated, but the others can make it stronger.
        for sweep in range(2):
            for column in range(point.column_count):
                is_due: bool = not self._is_probed[column] and self._root.is_binary(2 * column)
                if is_due and (sweep == 1 or point.is_fractional(column)) and point.has_time():
                    self._is_probed[column] = 1
                    self._probe(2 * column)
                    self._probe(2 * column + 1)
        for implication in self._implications.each():
            point.variable_bounds[implication.slot] = VariableBound(0, 0, 1e300, -1, -1)
        for implication in self._implications.each():
            self._consider(implication)
        point.steps += 2 * point.column_count + 6 * self._implications.size

    @cython.cfunc
    def separate(self) -> None:
        point = self._point
        cut = self._writer.cut
        for slot in range(point.variable_bounds.size if self._implications.size else 0):
            bound = point.variable_bounds[slot]
            if bound.value < -1e-6:
                direction: i32 = direction_of(slot)
                cut.clear()
                cut.add(slot >> 1, -direction, 1)
                cut.add(bound.binary, direction, bound.slope)
                cut.add_to_limit(-direction, bound.origin)
                self._writer.offer()

    @cython.cfunc
    def _start_afresh(self) -> None:
        root = self._root
        point = self._point
        slot_count: i32 = root.floors.size
        self._version = root.version
        self._implications.clear()
        point.variable_bounds.fill(slot_count, VariableBound(0, 0, 1e300, -1, -1))
        self._has_wide_columns = False
        self._starts.fill(slot_count + 2, 0)
        for use in root.uses.each():
            self._starts[use.index + 2] += 1
            if not root.is_binary(use.index):
                self._has_wide_columns = True
        point.steps += 2 * slot_count + root.uses.size
        if not self._has_wide_columns:
            return
        self._is_probed.fill(point.column_count, 0)
        self._latest.fill(slot_count, -1)
        for slot in range(slot_count):
            self._starts[slot + 2] += self._starts[slot + 1]
        self._uses.resize(root.uses.size)
        for index in range(root.capacities.size):
            for place in range(root.capacities[index].first, root.capacities[index].end):
                use = root.uses[place]
                self._uses[self._starts[use.index + 1]] = Use(use.weight, index)
                self._starts[use.index + 1] += 1
        point.steps += 2 * root.uses.size

    @cython.cfunc
    def _probe(self, literal: i32) -> None:
        """Moves a binary column off the bound `literal`, and propagates for a while. A failure just ends that."""
        root = self._root
        end: i64 = self._point.steps + self._probe_steps
        self._raise(literal, root.floors[literal] + 1)
        done: i32 = 0
        while done < self._raised.size and self._point.steps < end and self._propagate(self._raised[done], end):
            done += 1
        while self._used.size:
            change = self._used.pop()
            root.capacities[change.index].room = change.old
        for place in range(self._raised.size - 1, -1, -1):
            root.floors[self._raised[place].index] = self._raised[place].old
        for change in self._raised.each():
            if not root.is_binary(change.index):
                self._record(literal, change.index, change.new)
        self._point.steps += 4 * self._raised.size
        self._raised.clear()

    @cython.cfunc
    def _raise(self, slot: i32, floor: i64) -> None:
        self._raised.push(Change(self._root.floors[slot], floor, slot))
        self._root.floors[slot] = floor

    @cython.cfunc
    def _propagate(self, change: Change, end: i64) -> bool:
        """A room that has yet to hear of a raised floor is too large, which only weakens what follows from it."""
        root = self._root
        for place in range(self._starts[change.index], self._starts[change.index + 1]):
            capacity = root.capacities.at(self._uses[place].index)
            room: i128 = capacity.room - (wide(change.new) - change.old) * self._uses[place].weight
            if room < 0:
                return False
            self._used.push(Change(capacity.room, 0, self._uses[place].index))
            capacity.room = cython.cast(i64, room)
            self._point.steps += 4
            if capacity.room >= capacity.largest_use or self._point.steps + capacity.end - capacity.first > end:
                continue
            self._point.steps += 2 * (capacity.end - capacity.first)
            for other in range(capacity.first, capacity.end):
                use = root.uses[other]
                span: i128 = -wide(root.floors[use.index ^ 1]) - root.floors[use.index]
                if span * use.weight > room:
                    self._raise(use.index ^ 1, -(root.floors[use.index] + capacity.room // use.weight))
        return True

    @cython.cfunc
    def _record(self, literal: i32, slot: i32, floor: i64) -> None:
        if self._latest[slot] < 0 or self._implications[self._latest[slot]].binary != literal >> 1:
            self._latest[slot] = self._implications.size
            self._implications.push(Implication(-I64_MAX, -I64_MAX, slot, literal >> 1))
        if literal & 1:
            self._implications[self._latest[slot]].when_low = floor
        else:
            self._implications[self._latest[slot]].when_high = floor

    @cython.cfunc
    def _consider(self, implication: Implication) -> None:
        """It becomes the slot's variable bound if it is the tightest so far."""
        point = self._point
        slot: i32 = implication.slot
        binary: i32 = implication.binary
        direction: i32 = direction_of(slot)
        when_low: i64 = max(implication.when_low, direction * point.origin(slot))
        when_high: i64 = max(implication.when_high, direction * point.origin(slot))
        base: i64 = point.columns[binary].low
        if when_low == when_high or point.span(binary) != 1 or base > 1000 or base < -1000:
            return
        if max(magnitude(when_low), magnitude(when_high)) > (I64_MAX >> 13):
            return
        rise: i64 = when_high - when_low
        value: f64 = direction * point.values[slot >> 1] - when_low - rise * point.distance(2 * binary)
        ceiling: i64 = direction * point.origin(slot ^ 1)
        indicator: i32 = 2 * binary if when_low >= ceiling else 2 * binary + 1 if when_high >= ceiling else -1
        if value < point.variable_bounds[slot].value + (1e-9 if indicator >= 0 else -1e-9):
            origin: i64 = direction * (when_low - rise * base)
            point.variable_bounds[slot] = VariableBound(origin, direction * rise, value, binary, indicator)
