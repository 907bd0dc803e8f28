"""Compact table: the rows that are still possible, as a sparse bitset."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Ptr, Struct, Vec, bit, bits_from, bits_upto, i32, i64, lowest_bit, popcount, u64
from fzn_pyprop.propagators.table.columns import NO_SOLUTION, Columns
from fzn_pyprop.propagators.table.rows import Rows


class Kill(Struct):
    """Rows of one word that a lost symbol was the first to rule out."""

    rows: u64
    word: i32
    slot: i32


@cython.final
@cython.cclass
class CompactTable(Columns):
    """Domain consistent."""

    rows: Rows
    supports: Ptr[u64]
    words: i32
    alive: Vec[i64]
    alive_at_root: Vec[u64]
    nonzero: Vec[i32]
    """The indices of the words of `alive`, those that are not empty first."""
    nonzero_count: i64
    applied: Vec[i64]
    """`present` as `alive` reflects it."""
    residues: Vec[i32]
    """For each slot, the word in which it last had a row."""
    scratch: Vec[u64]
    open_words: Vec[i32]
    kills: Vec[Kill]

    def __init__(self, rows: Rows, columns: list[list[int]]) -> None:
        super().__init__(columns)
        rows.index_supports()
        self.rows, self.supports, self.words = rows, rows.supports.data, rows.words
        for word in range(self.words):
            self.alive_at_root.push(bits_upto(rows.count - 1) if word == self.words - 1 else bits_from(0))
            self.alive.push(self.alive_at_root[word])
            self.nonzero.push(word)
        self.nonzero_count = self.words
        self.applied.resize(self.present.size)
        for slot in self.slots.each():
            self.applied[slot.place >> 6] |= bit(slot.place)
        self.residues.resize(self.slots.size)
        self.scratch.resize(self.words)
        self.open_words.resize(self.words)

    @cython.cfunc
    def narrow(self, s: Store) -> bool:
        narrowing_columns: i32 = 0
        narrowing: i32 = -1
        while self.changed.size:
            column = self.changed.pop()
            self.is_changed[column] = False
            if self._apply(s, column):
                narrowing_columns += 1
                narrowing = column
                if self.nonzero_count == 0:
                    return s.fail(Reason(self.id, NO_SOLUTION))
        if narrowing_columns:
            for column in range(self.count):
                # A column's own losses take no rows from its other symbols.
                if (narrowing_columns > 1 or column != narrowing) and not self._filter(s, column):
                    return False
        return True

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
                s.work += self.words >> 3
                for word in range(self.words):
                    covered[word] |= self.supports[slot * self.words + word]
        for column in range(self.count):
            self.need_blamed(s, column, when)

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
