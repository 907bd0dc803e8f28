"""Domain consistency for `all_different`, from a matching and its strongly connected components, on bitsets.

Components are closed sinks first. Once the values of the earlier ones are gone, each is a Hall set by itself,
which keeps explanations short.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view
from fzn_pyprop.kernel.domains.interiors import DENSE, UNTOUCHED
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LAST, QUEUE
from fzn_pyprop.native import Ptr, Vec, bit, bits_from, bits_upto, i32, i64, lowest_bit, popcount, u64
from fzn_pyprop.propagators.paced import Paced

NONE: Final[i32] = -1


@cython.inline
def _first_common(first: Ptr[u64], second: Ptr[u64], words: i32) -> i32:
    for at in range(words):
        if first[at] & second[at]:
            return 64 * at + lowest_bit(first[at] & second[at])
    return NONE


@cython.final
@cython.cclass
class HallSets(Paced):
    """Leaves fixed variables to AllDifferentValues. A column is an index in `values`, and a row is a domain as columns.

    Only the first `covered` variables have all their values listed; the others lose values but join no Hall set.
    """

    xs: Vec[View]
    covered: i32
    values: Vec[i64]
    consecutive: bool
    words: i32
    rows: Vec[u64]
    shareable: Vec[u64]
    """The columns of the excepted values."""
    column_of: Vec[i32]
    """The matching, which outlives a run and is repaired in the next."""
    owner: Vec[i32]
    free: Vec[u64]
    """The columns that are unmatched, and later those whose owners could move to such a one."""
    unseen: Vec[u64]
    tight: Vec[i32]
    """The variables that may be in a Hall set."""
    unfixed: Vec[i32]
    in_hall_set: Vec[i32]
    stack: Vec[i32]
    path: Vec[i32]
    parent: Vec[i32]
    starts: Vec[i32]
    """Where on the stack each open component starts."""
    below: Vec[u64]
    """For each height of the stack, the columns of the variables under it."""
    hall_columns: Vec[u64]

    def __init__(
        self, xs: list[tuple[int, int]], covered: i32, values: list[int], shareable: list[int], insistent: bool
    ) -> None:
        """`values` ascend, and `shareable` are columns."""
        for x in xs:
            self.xs.push(as_view(x))
        for value in values:
            self.values.push(value)
        self.covered = covered
        self.consecutive = values[-1] - values[0] == len(values) - 1
        self.words = (self.values.size + 63) >> 6
        self.rows.resize(self.xs.size * self.words)
        self.below.resize((self.xs.size + 1) * self.words)
        self.shareable.resize(self.words)
        self.free.resize(self.words)
        self.unseen.resize(self.words)
        self.hall_columns.resize(self.words)
        column: i32
        for column in shareable:
            self.shareable[column >> 6] |= bit(column)
        self.column_of.fill(self.xs.size, NONE)
        self.owner.resize(self.values.size)
        self.parent.resize(self.xs.size)
        self.in_hall_set.resize(self.xs.size)
        self.insistent = insistent
        self.priority = LAST

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for place in range(self.covered):
            self.on_change(s, self.xs[place], QUEUE)

    @cython.cfunc
    def filter(self, s: Store) -> bool:
        self._read_domains(s)
        if self.tight.size < 2:
            return True
        if not self._repair_matching(s):
            return False
        self._drop_movable(s)
        return self._close_components(s)

    @cython.inline
    def _row(self, place: i32) -> Ptr[u64]:
        return self.rows.at(place * self.words)

    @cython.cfunc
    def _read_domains(self, s: Store) -> None:
        self.unfixed.clear()
        self.tight.clear()
        for place in range(self.xs.size):
            if not s.is_fixed(self.xs[place]):
                self.unfixed.push(place)
                self.in_hall_set[place] = False
        s.work += (self.xs.size >> 2) + self.unfixed.size * self.words
        for place in self.unfixed.each():
            row = self._row(place)
            x = self.xs[place]
            for at in range(self.words):
                row[at] = 0
            mode: i32 = s.interiors.layout(x.var).mode
            if place < self.covered and self.consecutive and (mode == UNTOUCHED or (mode == DENSE and not x.var & 1)):
                self._copy_row(s, x, row)
            else:
                s.work += self.values.size >> 2
                for column in range(self.values.size):
                    if s.contains(x, self.values[column]):
                        row[column >> 6] |= bit(column)
            size: i32 = 0
            for at in range(self.words):
                size += popcount(row[at])
            if (
                place < self.covered
                and size < self.unfixed.size
                and _first_common(row, self.shareable.data, self.words) == NONE
            ):
                self.tight.push(place)

    @cython.inline
    def _copy_row(self, s: Store, x: View, row: Ptr[u64]) -> None:
        """Shifts the store's own bitset into place."""
        first: i32 = s.lb(x) - self.values[0]
        last: i32 = s.ub(x) - self.values[0]
        layout = s.interiors.layout(x.var)
        for at in range(first >> 6, (last >> 6) + 1):
            low: i32 = max(first, 64 * at)
            span: i32 = min(last, 64 * at + 63) - low
            word: u64 = bits_from(0)
            if layout.mode == DENSE:
                index: i32 = s.bounds[x.var] - layout.base + (low - first)
                source = s.interiors.words.at(layout.first_word + (index >> 6))
                word = source[0] >> (index & 63)
                if (index & 63) + span > 63:
                    word |= source[1] << (64 - (index & 63))
            row[at] = (word & bits_upto(span)) << (low & 63)

    @cython.inline
    def _match(self, place: i32, column: i32) -> None:
        self.column_of[place] = column
        self.owner[column] = place
        self.free[column >> 6] &= ~bit(column)

    @cython.cfunc
    def _repair_matching(self, s: Store) -> bool:
        for at in range(self.words):
            self.free[at] = bits_from(0)
        self.path.clear()
        for place in self.tight.each():
            column = self.column_of[place]
            if column != NONE and self._row(place)[column >> 6] & self.free[column >> 6] & bit(column):
                self._match(place, column)
            else:
                self.column_of[place] = NONE
                self.path.push(place)
        while self.path.size:
            if not self._augment(s, self.path.pop()):
                return s.fail(self._note_hall_set(s, 0))
        return True

    @cython.cfunc
    def _augment(self, s: Store, start: i32) -> bool:
        """On failure, the stack holds variables that have too few values, and `hall_columns` those values."""
        for at in range(self.words):
            self.hall_columns[at] = 0
        self.stack.clear()
        self.stack.push(start)
        head: i32 = 0
        while head < self.stack.size:
            place = self.stack[head]
            head += 1
            s.work += self.words
            row = self._row(place)
            column = _first_common(row, self.free.data, self.words)
            if column != NONE:
                while column != NONE:
                    released = self.column_of[place]
                    self._match(place, column)
                    place, column = self.parent[place], released
                return True
            for at in range(self.words):
                word: u64 = row[at] & ~self.hall_columns[at]
                self.hall_columns[at] |= word
                while word:
                    owner = self.owner[64 * at + lowest_bit(word)]
                    self.parent[owner] = place
                    self.stack.push(owner)
                    word &= word - 1
        return False

    @cython.cfunc
    def _drop_movable(self, s: Store) -> None:
        """Keeps in `tight` the variables from which no alternating path leads to a free value."""
        before: i32 = 0
        while before != self.tight.size:
            before = self.tight.size
            s.work += (before * self.words) >> 2
            kept: i32 = 0
            for index in range(before):
                place = self.tight[index]
                if _first_common(self._row(place), self.free.data, self.words) == NONE:
                    self.tight[kept] = place
                    kept += 1
                else:
                    self.free[self.column_of[place] >> 6] |= bit(self.column_of[place])
            self.tight.size = kept

    @cython.inline
    def _enter(self, place: i32) -> None:
        column = self.column_of[place]
        self.unseen[column >> 6] &= ~bit(column)
        under = self.below.at(self.stack.size * self.words)
        for at in range(self.words):
            under[self.words + at] = under[at]
        under[self.words + (column >> 6)] |= bit(column)
        self.starts.push(self.stack.size)
        self.stack.push(place)
        self.path.push(place)

    @cython.cfunc
    def _close_components(self, s: Store) -> bool:
        """A path-based depth-first search, in which a variable leads to the owners of its values."""
        words = self.words
        for at in range(words):
            self.unseen[at] = ~self.free[at]
        self.stack.clear()
        self.starts.clear()
        s.work += 2 * self.tight.size * words
        for root in self.tight.each():
            if not self.in_hall_set[root]:
                self._enter(root)
            while self.path.size:
                row = self._row(self.path.last())
                column = _first_common(row, self.unseen.data, words)
                if column != NONE:
                    self._enter(self.owner[column])
                    continue
                while _first_common(row, self.below.at(self.starts.last() * words), words) != NONE:
                    self.starts.pop()
                if self.stack[self.starts.last()] == self.path.pop() and not self._close(s, self.starts.pop()):
                    return False
        return True

    @cython.cfunc
    def _close(self, s: Store, start: i32) -> bool:
        """Reserves their values for the variables on the stack from `start` up, and pops those."""
        words = self.words
        for at in range(words):
            self.hall_columns[at] = self.below[self.stack.size * words + at] & ~self.below[start * words + at]
        for index in range(start, self.stack.size):
            self.in_hall_set[self.stack[index]] = True
        reason = Reason(self.id, NONE)
        s.work += (self.unfixed.size * words) >> 2
        for place in self.unfixed.each():
            if self.in_hall_set[place]:
                continue
            for at in range(words):
                word: u64 = self._row(place)[at] & self.hall_columns[at]
                if word and reason.payload == NONE:
                    reason = self._note_hall_set(s, start)
                while word:
                    if not s.remove(self.xs[place], self.values[64 * at + lowest_bit(word)], reason):
                        return False
                    word &= word - 1
        self.stack.size = start
        return True

    @cython.cfunc
    def _note_hall_set(self, s: Store, start: i32) -> Reason:
        """Notes two counts, the variables, and the first and last of each run of consecutive values."""
        payload = s.note(self.stack.size - start)
        s.note(0)
        for index in range(start, self.stack.size):
            s.note(self.stack[index])
        for at in range(self.words):
            word: u64 = self.hall_columns[at]
            while word:
                value = self.values[64 * at + lowest_bit(word)]
                if s.notes[payload + 1] and s.notes.last() == value - 1:
                    s.notes[s.notes.size - 1] = value
                else:
                    s.notes[payload + 1] += 1
                    s.note(value)
                    s.note(value)
                word &= word - 1
        return Reason(self.id, payload)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Each variable of the Hall set was confined to its values."""
        count: i32 = s.notes[payload]
        runs = s.notes.at(payload + 2 + count)
        s.work += count * (2 + s.notes[payload + 1])
        for index in range(count):
            x = self.xs[s.notes[payload + 2 + index]]
            low, high = s.lb_at(x, when), s.ub_at(x, when)
            run: i32 = 0
            while runs[run + 1] < low:
                run += 2
            s.need_lb(x, runs[run])
            while runs[run + 1] < high:
                s.need_holes(x, runs[run + 1] + 1, runs[run + 2] - 1)
                run += 2
            s.need_ub(x, runs[run + 1])
