"""Compact table: the rows that are still possible, as a sparse bitset."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Ptr, Struct, Vec, bit, bits_from, bits_upto, i32, i64, lowest_bit, popcount, u64
from fzn_pyprop.propagators.table.columns import Columns
from fzn_pyprop.propagators.table.rows import RowSets

NO_SOLUTION: Final[i32] = -1
"""The payload of a failure."""


class Kill(Struct):
    """Rows of one word that a lost symbol was the first to rule out."""

    rows: u64
    word: i32
    slot: i32


@cython.final
@cython.cclass
class CompactTable(Columns):
    """Domain consistent."""

    shared: RowSets
    supports: Ptr[u64]
    words: i32
    alive: Vec[i64]
    alive_at_root: Vec[u64]
    nonzero: Vec[i32]
    """The indices of the words of `alive`, those that are not empty first."""
    nonzero_count: i64
    columns: Vec[i32]
    """Those with several symbols come first. The last symbol of a column has every row."""
    open_count: i64
    has_run: bool
    applied: Vec[i64]
    """`present` as `alive` reflects it."""
    residues: Vec[i32]
    """For each slot, the word in which it last had a row."""
    scratch: Vec[u64]
    open_words: Vec[i32]
    kills: Vec[Kill]
    blamed_columns: Vec[i32]

    def __init__(self, shared: RowSets, columns: list[list[int]]) -> None:
        super().__init__(columns)
        self.shared, self.supports, self.words = shared, shared.sets.data, shared.words
        for word in range(self.words):
            self.alive_at_root.push(bits_upto(shared.row_count - 1) if word == self.words - 1 else bits_from(0))
            self.alive.push(self.alive_at_root[word])
            self.nonzero.push(word)
        self.nonzero_count = self.words
        for column in range(self.count - 1, -1, -1):
            self.columns.push(column)
        self.open_count = self.count
        self.lost.resize(self.slots.size)
        self.applied.resize(self.present.size)
        for slot in self.slots.each():
            self.applied[slot.place >> 6] |= bit(slot.place)
        self.residues.resize(self.slots.size)
        self.scratch.resize(self.words)
        self.open_words.resize(self.words)

    @cython.cfunc
    def narrow(self, s: Store) -> bool:
        narrowing_columns: i32 = 0 if self.has_run else 2  # A symbol may have no row to begin with.
        self.has_run = True
        narrowing: i32 = -1
        while self.changed.size:
            column = self.changed.pop()
            self.is_changed[column] = False
            if self._apply(s, column):
                narrowing_columns += 1
                narrowing = column
                if self.nonzero_count == 0:
                    return s.fail(Reason(self.id, NO_SOLUTION))
        if narrowing_columns == 0:
            return True
        columns = self.columns.data
        count: i32 = self.open_count
        for index in range(count - 1, -1, -1):
            column = columns[index]
            if self._has_one_symbol(column):
                count -= 1
                columns[index] = columns[count]
                columns[count] = column
            # A column's own losses take no rows from its other symbols.
            elif (narrowing_columns > 1 or column != narrowing) and not self._filter(s, column):
                return False
        if count != self.open_count:
            s.save(cython.address(self.open_count))
            self.open_count = count
        return True

    @cython.inline
    def _has_one_symbol(self, column: i32) -> bool:
        """Overlooks that of a column of several words."""
        word = self.first_word[column]
        return word + 1 == self.first_word[column + 1] and popcount(self.present[word]) == 1

    @cython.cfunc
    def _apply(self, s: Store, column: i32) -> bool:
        """Drop the rows of a column's lost symbols. Returns whether there were any."""
        gone: i32 = 0
        left: i32 = 0
        first, last = self.first_word[column], self.first_word[column + 1]
        for word in range(first, last):
            gone += popcount(self.applied[word] & ~self.present[word])
            left += popcount(self.present[word])
        if gone == 0:
            return False
        count: i32 = self.nonzero_count
        nonzero, scratch = self.nonzero.data, self.scratch.data
        s.work += 2 + (count * (1 + min(gone, left)) >> 3)
        for index in range(count):
            scratch[index] = 0
        for word in range(first, last):
            symbols: u64 = self.present[word] if left <= gone else self.applied[word] & ~self.present[word]
            s.save(self.applied.at(word))
            self.applied[word] = self.present[word]
            while symbols:
                support = self.supports + (self.slot_of_word[word] + lowest_bit(symbols)) * self.words
                symbols &= symbols - 1
                for index in range(count):
                    scratch[index] |= support[nonzero[index]]
        flip: u64 = bits_from(0) if left <= gone else 0
        narrowed: bool = False
        for index in range(count - 1, -1, -1):
            word = nonzero[index]
            dying: u64 = self.alive[word] & (scratch[index] ^ flip)
            if dying:
                narrowed = True
                s.save(self.alive.at(word))
                self.alive[word] &= ~dying
                if s.level == 0:
                    self.alive_at_root[word] &= ~dying
                if self.alive[word] == 0:
                    count -= 1
                    nonzero[index] = nonzero[count]
                    nonzero[count] = word
        if count != self.nonzero_count:
            s.save(cython.address(self.nonzero_count))
            self.nonzero_count = count
        return narrowed

    @cython.cfunc
    def _filter(self, s: Store, column: i32) -> bool:
        for word in range(self.first_word[column], self.first_word[column + 1]):
            symbols: u64 = self.present[word]
            unsupported: u64 = 0
            s.work += 2 + (popcount(symbols) >> 1)
            while symbols:
                slot = self.slot_of_word[word] + lowest_bit(symbols)
                support = self.supports + slot * self.words
                if not support[self.residues[slot]] & self.alive[self.residues[slot]]:
                    index: i32 = self.nonzero_count - 1
                    while index >= 0 and not support[self.nonzero[index]] & self.alive[self.nonzero[index]]:
                        index -= 1
                    s.work += (self.nonzero_count - index) >> 3
                    if index < 0:
                        unsupported |= bit(lowest_bit(symbols))
                    else:
                        self.residues[slot] = self.nonzero[index]
                symbols &= symbols - 1
            if unsupported:
                s.save(self.applied.at(word))
                self.applied[word] &= ~unsupported
                if not self.prune(s, word, unsupported):
                    return False
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Replays the losses until the rows in question are gone, then keeps those that later ones do not cover."""
        self._replay(s, payload)
        covered = self.scratch.data
        end: i32 = self.kills.size
        while end:
            slot = self.kills[end - 1].slot
            needed: bool = False
            while end and self.kills[end - 1].slot == slot:
                end -= 1
                needed |= self.kills[end].rows & ~covered[self.kills[end].word] != 0
            if needed:
                self.blamed[self.slots[slot].place >> 6] |= bit(self.slots[slot].place)
                self.blamed_columns.push(self.slots[slot].column)
                s.work += 1 + (self.words >> 3)
                for word in range(self.words):
                    covered[word] |= self.supports[slot * self.words + word]
        while self.blamed_columns.size:
            self.need_blamed(s, self.blamed_columns.pop(), when)

    @cython.cfunc
    def _replay(self, s: Store, pruned: i32) -> None:
        """Fills `kills`, and leaves `scratch` empty. Losses that came after the event find no rows left."""
        rest, open_words = self.scratch.data, self.open_words.data
        count: i32 = 0
        for word in range(self.words):
            rest[word] = self.alive_at_root[word]
            if pruned != NO_SOLUTION:
                rest[word] &= self.supports[pruned * self.words + word]
            if rest[word]:
                open_words[count] = word
                count += 1
        s.work += self.words >> 3
        self.kills.clear()
        step: i32 = 0
        while count and step < self.lost_count:
            slot = self.lost[step]
            step += 1
            s.work += 1 + (count >> 2)
            for index in range(count - 1, -1, -1):
                word = open_words[index]
                dying = rest[word] & self.supports[slot * self.words + word]
                if dying:
                    self.kills.push(Kill(dying, word, slot))
                    rest[word] ^= dying
                    if rest[word] == 0:
                        count -= 1
                        open_words[index] = open_words[count]
