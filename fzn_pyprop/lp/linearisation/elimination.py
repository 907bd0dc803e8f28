"""Reductions that move the cost, and take out columns and rows on which the bound does not depend."""

import cython

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.lp.linearisation.draft import AUXILIARY, BOUND, NONE, Draft, DraftRow, raising
from fzn_pyprop.lp.rows import Entry
from fzn_pyprop.native import Vec, f64, i32, i64, u8, wide


@cython.final
@cython.cclass
class Elimination:
    _draft: Draft
    _objective: i32
    _counts: Vec[i32]
    _pending: Vec[i32]
    _heads: Vec[i32]
    _following: Vec[i32]
    """Linked lists, which each pass fills in its own way."""
    _rows: Vec[i32]
    _weights: Vec[i64]
    """Beside `_rows`, the column's weight in that row."""
    _is_done: Vec[u8]

    def __init__(self, draft: Draft, objective: i32) -> None:
        self._draft = draft
        self._objective = objective

    # The cost.

    def spread_cost(self) -> None:
        """From the objective down through the equations that define it, to the columns that decide it."""
        draft = self._draft
        self._heads.fill(draft.columns.size, NONE)
        self._following.clear()
        self._rows.clear()
        self._weights.clear()
        for index in range(draft.rows.size):
            if draft.rows[index].is_equation and draft.rows[index].is_live:
                self._list_as_definition(index)
        self._is_done.fill(draft.columns.size, False)
        self._pending.fill(1, self._objective)
        head: i32 = 0
        while head < self._pending.size:
            column: i32 = self._pending[head]
            head += 1
            link: i32 = self._heads[column] if draft.columns[column].cost else NONE
            self._heads[column] = NONE
            while link != NONE and not self._substitute(column, self._rows[link], self._weights[link]):
                link = self._following[link]
        draft.work += draft.entries.size

    @cython.cfunc
    def _list_as_definition(self, index: i32) -> None:
        """Of the objective, of a column that it is known to define, and of one that is the sum of all the others."""
        draft = self._draft
        row: DraftRow = draft.rows[index]
        positive: i32 = 0
        for place in range(row.first, row.end):
            positive += cython.cast(i32, draft.entries[place].weight > 0)
        for place in range(row.first, row.end):
            entry: Entry = draft.entries[place]
            if abs(entry.weight) != 1 or draft.is_binary(entry.column):
                continue
            is_total: bool = (positive if entry.weight > 0 else row.end - row.first - positive) == 1
            if entry.column == self._objective or (entry.column == row.defines if row.defines else is_total):
                self._following.push(self._heads[entry.column])
                self._heads[entry.column] = self._rows.size
                self._rows.push(index)
                self._weights.push(entry.weight)

    @cython.cfunc
    def _substitute(self, column: i32, index: i32, weight: i64) -> bool:
        """Unless the cost would come back to a column that it has left."""
        draft = self._draft
        row: DraftRow = draft.rows[index]
        for place in range(row.first, row.end):
            if self._is_done[draft.entries[place].column]:
                return False
        if not self._move_cost(column, index, weight):
            return False
        self._is_done[column] = True
        for place in range(row.first, row.end):
            self._pending.push(draft.entries[place].column)
        return True

    @cython.cfunc
    def _move_cost(self, column: i32, index: i32, weight: i64) -> bool:
        """Through an equation in which the column's weight is 1 or -1. False if the numbers might not fit."""
        draft = self._draft
        row: DraftRow = draft.rows[index]
        factor: i64 = draft.columns[column].cost * weight
        mass: f64 = abs(row.limit)
        for place in range(row.first, row.end):
            mass += abs(draft.entries[place].weight)
        mass = draft.cost_mass + mass * abs(factor)
        if factor and mass > 2e18:
            return False
        draft.cost_mass = mass
        draft.constant_cost += factor * row.limit
        for place in range(row.first, row.end):
            draft.columns[draft.entries[place].column].cost -= factor * draft.entries[place].weight
        return True

    # Columns that are in one equation and nowhere else.

    def drop_slacks(self, are_links_written: bool) -> None:
        """What such a column's bounds say stays, as rows. The objective's bounds are the search's concern."""
        draft = self._draft
        self._counts.fill(draft.columns.size, 0)
        self._rows.fill(draft.columns.size, 0)
        self._weights.fill(draft.columns.size, 0)
        for index in range(draft.rows.size):
            if draft.rows[index].is_live:
                self._count(index, 1)
        self._pending.clear()
        for column in range(draft.columns.size):
            parent: i32 = 0 if are_links_written else draft.columns[column].parent
            if parent or draft.columns[column].is_kept:
                self._counts[column] += 2
                self._counts[parent] += 2
            self._pending.push(column)
        self._pending.push(self._objective)
        while self._pending.size:
            column = self._pending.pop()
            if self._counts[column] == 1 and draft.rows[self._rows[column]].is_equation:
                self._drop_slack(column, self._rows[column])
        draft.work += draft.entries.size

    @cython.cfunc
    def _count(self, index: i32, change: i32) -> None:
        """`_rows` and `_weights` get the exclusive or over a column's rows, which serves if it has just one."""
        for place in range(self._draft.rows[index].first, self._draft.rows[index].end):
            column: i32 = self._draft.entries[place].column
            self._counts[column] += change
            self._rows[column] ^= index
            self._weights[column] ^= self._draft.entries[place].weight
            if change < 0 and self._counts[column] == 1:
                self._pending.push(column)

    @cython.cfunc
    def _drop_slack(self, column: i32, index: i32) -> None:
        draft = self._draft
        is_defined: bool = draft.rows[index].defines == column
        # The search fixes a 0/1 column, and that would no longer reach the rest of its row.
        is_decision: bool = draft.is_binary(column) and draft.columns[column].kind != AUXILIARY
        if is_decision and (draft.columns[column].cost or not is_defined):
            return
        weight: i64 = self._weights[column]
        if abs(weight) != 1 or not self._move_cost(column, index, weight):
            return
        draft.rows[index].is_live = False
        self._count(index, -1)
        if is_defined or column == self._objective:
            return
        for sign in range(-1, 2, 2):
            entry: Entry = Entry(sign * weight, column)
            draft.load(index, sign)
            draft.row.put(column, -entry.weight)
            draft.row.shift(wide(entry.weight) * draft.bottom(entry))
            written: i32 = draft.write(False)
            if written != NONE:
                self._count(written, 1)

    # Directions.

    def drop_unpushed(self) -> None:
        """Find the directions in which columns are pushed, and drop the rows that wait for any other."""
        draft = self._draft
        self._heads.fill(draft.pushed.size, NONE)
        self._following.fill(draft.rows.size, NONE)
        self._pending.clear()
        for direction in range(draft.pushed.size):
            if draft.pushed[direction]:
                self._pending.push(direction)
        for column in range(draft.columns.size):
            if draft.columns[column].cost < 0 or draft.columns[column].is_kept:
                self._push(2 * column)
            if draft.columns[column].cost > 0 or draft.columns[column].is_kept:
                self._push(2 * column + 1)
        for index in range(draft.rows.size):
            trigger: i32 = draft.rows[index].trigger
            if draft.rows[index].is_live and trigger == NONE:
                self._push_by(index)
            elif draft.rows[index].is_live:
                draft.rows[index].is_live = False
                self._following[index] = self._heads[trigger]
                self._heads[trigger] = index
        while self._pending.size:
            direction = self._pending.pop()
            parent: i32 = draft.columns[direction >> 1].parent
            if parent:
                self._push(2 * parent + (direction & 1))
                if draft.columns[direction >> 1].kind != BOUND:
                    self._push(2 * parent + 1 - (direction & 1))
            waiting: i32 = self._heads[direction]
            while waiting != NONE:
                draft.rows[waiting].is_live = True
                self._push_by(waiting)
                waiting = self._following[waiting]
        draft.work += draft.entries.size

    @cython.cfunc
    def _push(self, direction: i32) -> None:
        if not self._draft.pushed[direction]:
            self._draft.pushed[direction] = True
            self._pending.push(direction)

    @cython.cfunc
    def _push_by(self, index: i32) -> None:
        row: DraftRow = self._draft.rows[index]
        for place in range(row.first, row.end):
            direction: i32 = raising(self._draft.entries[place])
            if direction != row.trigger:
                self._push(direction ^ 1)
            if row.is_equation:
                self._push(direction)

    def bypass_literals(self) -> None:
        """If only `p -> q` keeps p from holding, q takes its place: `x <= U * p` becomes `x <= U * q`."""
        draft = self._draft
        self._counts.fill(2 * draft.columns.size, 0)
        for column in range(draft.columns.size):
            if draft.columns[column].cost > 0 or draft.columns[column].is_kept & 1:
                self._counts[2 * column] = 2
            if draft.columns[column].cost < 0 or draft.columns[column].is_kept & 2:
                self._counts[2 * column + 1] = 2
        for row in draft.rows.each():
            for place in range(row.first, row.end if row.is_live else row.first):
                self._counts[raising(draft.entries[place])] += 1
                self._counts[raising(draft.entries[place]) ^ 1] += row.is_equation
        for index in range(draft.rows.size):
            if draft.is_exclusion(index) and not draft.rows[index].is_equation:
                first: i32 = draft.rows[index].first
                if draft.rows[index].end == first + 2:
                    one: i32 = draft.find(raising(draft.entries[first]))
                    other: i32 = draft.find(raising(draft.entries[first + 1]))
                    if min(one, other) > FALSE and one >> 1 != other >> 1:
                        self._bypass(max(one, other), min(one, other))
        draft.work += draft.entries.size

    @cython.cfunc
    def _bypass(self, one: i32, other: i32) -> None:
        """The two exclude each other. `_counts` has the number of rows that object to each literal."""
        draft = self._draft
        for _ in range(2):
            may_go: bool = draft.columns[one >> 1].kind == AUXILIARY or draft.columns[other >> 1].kind != AUXILIARY
            if self._counts[one] == 1 and may_go:
                self._counts[other] += self._counts[one ^ 1] - 1
                draft.replace(one, other ^ 1)
                return
            one, other = other, one

    # Connected parts.

    def keep_costed_parts(self) -> None:
        """If there is a cost, drop the rows that no chain of rows joins to it. All arcs count as joined."""
        draft = self._draft
        self._heads.clear()
        for column in range(draft.columns.size):
            self._heads.push(column)
        arc: i32 = 0
        has_cost: bool = False
        for column in range(1, draft.columns.size):
            if draft.columns[column].cost:
                has_cost = True
                self._join(column, 0)
            if draft.columns[column].is_kept and draft.columns[column].same_as == 2 * column:
                arc = arc or column
                self._join(column, arc)
        if not has_cost and not self._objective:
            return
        for row in draft.rows.each():
            for place in range(row.first + 1, row.end if row.is_live else row.first):
                self._join(draft.entries[place].column, draft.entries[row.first].column)
        for index in range(draft.rows.size):
            if self._root(draft.entries[draft.rows[index].first].column):
                draft.rows[index].is_live = False
        for column in range(draft.columns.size):
            if self._root(column):
                draft.columns[column].is_kept = False
        draft.work += 2 * draft.entries.size

    @cython.cfunc
    def _root(self, column: i32) -> i32:
        while self._heads[column] != column:
            self._heads[column] = self._heads[self._heads[column]]
            column = self._heads[column]
        return column

    @cython.cfunc
    def _join(self, one: i32, other: i32) -> None:
        one, other = self._root(one), self._root(other)
        self._heads[max(one, other)] = min(one, other)
