"""What the table and diagram propagators share: columns of literals, of which exactly one per column is true."""

import cython

from fzn_pyprop.kernel.atoms import Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, LINEAR, RUN, Propagator
from fzn_pyprop.native import Struct, Vec, bit, i32, i64, lowest_bit, popcount, u64


class ColumnSymbol(Struct):
    """One symbol of one column."""

    literal: i32
    column: i32
    place: i32
    """Of its bit in the sets of symbols. Each column starts a new word."""


@cython.cclass
class Columns(Propagator):
    """The payload of a pruning is its slot. It follows from the losses, which are the removals that others made."""

    count: i32
    slots: Vec[ColumnSymbol]
    first_slot: Vec[i32]
    first_word: Vec[i32]
    slot_of_word: Vec[i32]
    present: Vec[i64]
    present_at_root: Vec[u64]
    pruned: Vec[u64]
    """Of the symbols that are not present, those that are no losses."""
    lost: Vec[i32]
    """The losses below the root, oldest first, if a subclass has made room for them."""
    lost_count: i64
    changed: Vec[i32]
    """The columns to look at. A conflict may leave some behind, which costs only a look."""
    is_changed: Vec[i32]
    work: i64
    """Its share of the store's, by which a propagator tree is earned."""
    blamed: Vec[u64]
    """The symbols whose absence the explanation in hand needs."""

    def __init__(self, columns: list[list[int]]) -> None:
        self.count = len(columns)
        self.priority = LINEAR
        for column in range(self.count):
            self.first_slot.push(self.slots.size)
            self.first_word.push(self.slot_of_word.size)
            place: i32 = 64 * self.slot_of_word.size
            for literal in columns[column]:
                if place & 63 == 0:
                    self.slot_of_word.push(self.slots.size)
                self.slots.push(ColumnSymbol(literal, column, place))
                place += 1
            self.changed.push(column)
        self.first_slot.push(self.slots.size)
        self.first_word.push(self.slot_of_word.size)
        self.is_changed.fill(self.count, True)
        self.present.resize(self.slot_of_word.size)
        self.present_at_root.resize(self.slot_of_word.size)
        self.blamed.resize(self.slot_of_word.size)
        self.pruned.resize(self.slot_of_word.size)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for index in range(self.slots.size):
            slot = self.slots[index]
            if not s.is_false(slot.literal):
                self.present[slot.place >> 6] |= bit(slot.place)
                self.present_at_root[slot.place >> 6] |= bit(slot.place)
                self.on_true(s, slot.literal ^ 1, index)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        slot = self.slots[payload]
        word = slot.place >> 6
        if s.level == 0:
            self.present_at_root[word] &= ~bit(slot.place)
        if not self.present[word] & bit(slot.place):
            return DONE
        s.save(self.present.at(word))
        self.present[word] &= ~bit(slot.place)
        self.pruned[word] &= ~bit(slot.place)
        if self.lost.size and s.level and s.learning:
            s.save(cython.address(self.lost_count))
            self.lost[self.lost_count] = payload
            self.lost_count += 1
        if not self.is_changed[slot.column]:
            self.is_changed[slot.column] = True
            self.changed.push(slot.column)
        return RUN

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        before = s.work
        consistent = self.narrow(s)
        self.work += s.work - before + 4
        return consistent

    @cython.cfunc
    def narrow(self, s: Store) -> bool:
        """Deal with the `changed` columns."""
        return True

    @cython.cfunc
    def prune(self, s: Store, word: i32, symbols: u64) -> bool:
        s.save(self.present.at(word))
        self.present[word] &= ~symbols
        self.pruned[word] |= symbols
        while symbols:
            slot = self.slot_of_word[word] + lowest_bit(symbols)
            symbols &= symbols - 1
            if not s.set_literal(self.slots[slot].literal ^ 1, Reason(self.id, slot)):
                return False
        return True

    @cython.inline
    def left_at(self, s: Store, word: i32, when: i32) -> u64:
        """The symbols that had not been lost before that position."""
        left: u64 = self.present_at_root[word]
        losses: u64 = left & ~self.present[word] & ~self.pruned[word]
        while losses:
            if s.was_true(self.slots[self.slot_of_word[word] + lowest_bit(losses)].literal ^ 1, when):
                left ^= bit(lowest_bit(losses))
            losses &= losses - 1
        return left

    @cython.cfunc
    def need_blamed(self, s: Store, column: i32, when: i32) -> None:
        """Needs a column's blamed symbols to be absent, or its value if that is shorter, and clears them."""
        total: i32 = 0
        for word in range(self.first_word[column], self.first_word[column + 1]):
            total += popcount(self.blamed[word])
        if total == 0:
            return
        named: bool = total > 1 and self._need_value(s, column, when)
        for word in range(self.first_word[column], self.first_word[column + 1]):
            symbols: u64 = 0 if named else self.blamed[word]
            self.blamed[word] = 0
            while symbols:
                s.need_literal(self.slots[self.slot_of_word[word] + lowest_bit(symbols)].literal ^ 1)
                symbols &= symbols - 1

    @cython.cfunc
    def _need_value(self, s: Store, column: i32, when: i32) -> bool:
        s.work += (self.first_slot[column + 1] - self.first_slot[column]) >> 3
        for index in range(self.first_slot[column], self.first_slot[column + 1]):
            if s.was_true(self.slots[index].literal, when):
                s.need_literal(self.slots[index].literal)
                return True
        return False
