"""The least big-M: lower a row's heaviest 0/1 weight to what the rest of the row can reach without that literal."""

import cython

from fzn_pyprop.lp.linearisation.draft import NONE, Draft, DraftRow, entry_hash, fits, raising
from fzn_pyprop.lp.linearisation.implications import GROUPS_PER_LITERAL, Implications
from fzn_pyprop.lp.rows import Entry
from fzn_pyprop.native import Keyed, Vec, i32, i64, i128, sort_keyed, u64, wide, wide_floor_div


@cython.final
@cython.cclass
class Tightening:
    """That reach follows from at-most-ones, from bounds that the literal's negation implies, and from parallel rows."""

    _draft: Draft
    _implications: Implications
    _hashes: Vec[Keyed]
    """Each row's, and for an equation also that of its negation: the item is twice the row, plus 1 if negated."""
    _implied: dict[int, int]
    """By a literal and a direction, the furthest that the column then goes; a lower bound is negated."""
    _gains: Vec[i64]
    """By at-most-one, the greatest weight among its literals in the present row."""
    _touched: Vec[i32]

    def __init__(self, draft: Draft, implications: Implications) -> None:
        self._draft = draft
        self._implications = implications
        self._implied = {}
        self._gains.fill(draft.rows.size, 0)
        for index in range(draft.rows.size):
            row: DraftRow = draft.rows[index]
            if row.end - row.first == 2 and not row.is_equation:
                self._note_bound(draft.entries[row.first], draft.entries[row.first + 1], row.limit)
                self._note_bound(draft.entries[row.first + 1], draft.entries[row.first], row.limit)
            if not draft.is_exclusion(index):
                hashed: u64 = draft.row_hash(index)
                self._hashes.push(Keyed(hashed, 2 * index))
                if row.is_equation:
                    self._hashes.push(Keyed(-cython.cast(i64, hashed), 2 * index + 1))
        sort_keyed(self._hashes.data, self._hashes.size)
        draft.work += 2 * draft.entries.size + 10 * self._hashes.size

    @cython.ccall
    def _note_bound(self, switch: Entry, other: Entry, limit: i64) -> None:
        draft = self._draft
        if draft.is_binary(switch.column) and not draft.is_binary(other.column):
            bound: i128 = wide_floor_div(wide(limit) - max(switch.weight, 0), abs(other.weight))
            key: i64 = cython.cast(i64, raising(switch)) << 32 | raising(other)
            if fits(bound):
                furthest: i64 = bound
                self._implied[key] = min(furthest, self._implied.get(key, furthest))

    def apply(self) -> None:
        draft = self._draft
        for index in range(self._gains.size):
            row: DraftRow = draft.rows[index]
            if row.is_equation or draft.is_exclusion(index):
                continue
            switch: Entry = Entry(0, 0)
            for place in range(row.first, row.end):
                entry: Entry = draft.entries[place]
                if abs(entry.weight) > abs(switch.weight) and draft.is_binary(entry.column):
                    switch = entry
            if switch.weight:
                self._tighten(index, switch)
        draft.work += 4 * draft.entries.size

    @cython.ccall
    def _tighten(self, index: i32, switch: Entry) -> None:
        draft = self._draft
        allowed: i128 = wide(draft.rows[index].limit) - min(switch.weight, 0)
        reach: i128 = self._reach(index, switch)
        if draft.rows[index].end - draft.rows[index].first > 2:
            reach = self._parallel_limit(index, switch, reach)
            self._disaggregate(index, switch, min(reach, allowed) - allowed + abs(switch.weight))
        if reach < allowed and fits(allowed - reach):
            draft.load(index, 1)
            draft.row.put_literal(raising(switch) ^ 1, allowed - reach)
            if draft.write(False) != NONE:
                draft.rows[index].is_live = False

    @cython.ccall
    def _reach(self, index: i32, switch: Entry) -> i128:
        """The most that the other entries add up to while the switch is off."""
        draft = self._draft
        reach: i128 = 0
        for place in range(draft.rows[index].first, draft.rows[index].end):
            entry: Entry = draft.entries[place]
            if entry.column == switch.column:
                continue
            most: i128 = wide(entry.weight) * draft.top(entry)
            group: i32 = self._implications.groups[GROUPS_PER_LITERAL * raising(entry)]
            if group != NONE:
                most -= min(abs(entry.weight), self._gains[group])
                self._gains[group] = max(abs(entry.weight), self._gains[group])
                self._touched.push(group)
            elif self._implied and not draft.is_binary(entry.column):
                found = self._implied.get(cython.cast(i64, raising(switch) ^ 1) << 32 | raising(entry))
                if found is not None:
                    bound: i64 = found
                    most = max(min(most, wide(abs(entry.weight)) * bound), wide(entry.weight) * draft.bottom(entry))
            reach += most
        while self._touched.size:
            self._gains[self._touched.pop()] = 0
        return reach

    @cython.cfunc
    def _parallel_limit(self, index: i32, switch: Entry, reach: i128) -> i128:
        """The lesser of `reach` and the limit of a row that has just the other entries."""
        draft = self._draft
        key: i64 = draft.row_hash(index) - entry_hash(switch)
        low: i32 = 0
        high: i32 = self._hashes.size
        while low < high:
            middle: i32 = (low + high) >> 1
            if self._hashes[middle].key < key:
                low = middle + 1
            else:
                high = middle
        if low == self._hashes.size or self._hashes[low].key != key:
            return reach
        other: i32 = self._hashes[low].item >> 1
        sign: i32 = -1 if self._hashes[low].item & 1 else 1
        draft.load(index, 1)
        draft.row.put(switch.column, -switch.weight)
        draft.load(other, -sign)
        draft.row.drop_zeros()
        is_parallel: bool = draft.row.terms.size == 0 and not draft.row.is_spoiled
        draft.row.clear()
        return min(reach, wide(sign * draft.rows[other].limit)) if is_parallel else reach

    @cython.cfunc
    def _disaggregate(self, index: i32, switch: Entry, big_m: i128) -> None:
        """If the switch holds every other column at a bound, say so for each: `x <= U * y` beside `sum <= M * y`."""
        draft = self._draft
        row: DraftRow = draft.rows[index]
        room: i128 = wide(row.limit) - abs(switch.weight)
        for place in range(row.first, row.end):
            room -= wide(draft.entries[place].weight) * draft.bottom(draft.entries[place])
        if room:
            return
        for place in range(row.first, row.end):
            entry: Entry = draft.entries[place]
            width: i128 = wide(draft.columns[entry.column].high) - draft.columns[entry.column].low
            if entry.column != switch.column and fits(width) and width * abs(entry.weight) < big_m:
                sign: i32 = 1 if entry.weight > 0 else -1
                draft.row.put(entry.column, sign)
                draft.row.shift(-wide(sign) * draft.top(entry))
                draft.row.put_literal(raising(switch), width)
                draft.write(False)
