"""What the binary clauses among the rows imply: equivalent literals, failed ones, and larger at-most-ones."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.lp.linearisation.draft import NONE, Draft, raising
from fzn_pyprop.native import Keyed, Struct, Vec, i32, i64, sort_keyed, u8

GROUPS_PER_LITERAL: Final[i32] = 2
"""A literal of an assignment is in two at-most-ones."""


class Conflict(Struct):
    """In a literal's list: another that cannot hold with it, the row that says so, and the list's next item."""

    literal: i32
    row: i32
    following: i32


@cython.final
@cython.cclass
class Implications:
    """Of the rows as they are when it is made, just after a `rewrite`."""

    groups: Vec[i32]
    """For each literal, some of the at-most-one rows that it is in, or NONE."""
    _draft: Draft
    _conflicts: Vec[Conflict]
    _heads: Vec[i32]
    _marks: Vec[i32]
    _stack: Vec[i32]
    _order: Vec[i32]
    """The literals with conflicts, each after those that it implies, but for cycles."""
    _cursors: Vec[i32]
    _is_safe: Vec[u8]
    _found: Vec[Keyed]

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._heads.fill(2 * draft.columns.size, NONE)
        self.groups.fill(GROUPS_PER_LITERAL * self._heads.size, NONE)
        # Backwards, as the last rows are the encodings of variables.
        for index in range(draft.rows.size - 1, -1, -1):
            if not draft.is_exclusion(index):
                continue
            row = draft.rows[index]
            if row.end - row.first == 2:
                one: i32 = raising(draft.entries[row.first])
                other: i32 = raising(draft.entries[row.first + 1])
                self._add(one, other, index)
                if row.is_equation:
                    self._add(one ^ 1, other ^ 1, index)
            else:
                for place in range(row.first, row.end):
                    self._enrol(raising(draft.entries[place]), index)
        draft.work += draft.entries.size + draft.columns.size

    @cython.cfunc
    def _add(self, one: i32, other: i32, row: i32) -> None:
        for _ in range(2):
            self._conflicts.push(Conflict(other, row, self._heads[one]))
            self._heads[one] = self._conflicts.size - 1
            one, other = other, one

    @cython.cfunc
    def _enrol(self, literal: i32, row: i32) -> None:
        for slot in range(GROUPS_PER_LITERAL * literal, GROUPS_PER_LITERAL * (literal + 1)):
            if self.groups[slot] == NONE:
                self.groups[slot] = row
                return

    def settle(self, steps_per_clause: i64) -> None:
        """Merge the literals on each cycle of implications, and fix those that imply a literal and its negation."""
        self._sort()
        self._merge_cycles()
        self._probe(steps_per_clause * self._conflicts.size)

    @cython.cfunc
    def _sort(self) -> None:
        self._marks.fill(self._heads.size, False)
        for head in self._heads.each():
            self._cursors.push(head)
        for start in range(self._heads.size):
            if self._marks[start] or self._heads[start] == NONE:
                continue
            self._marks[start] = True
            self._stack.push(start)
            while self._stack.size:
                literal: i32 = self._stack.last()
                if self._cursors[literal] == NONE:
                    self._order.push(self._stack.pop())
                    continue
                conflict: Conflict = self._conflicts[self._cursors[literal]]
                self._cursors[literal] = conflict.following
                if not self._marks[conflict.literal ^ 1]:
                    self._marks[conflict.literal ^ 1] = True
                    self._stack.push(conflict.literal ^ 1)
        self._draft.work += 4 * self._conflicts.size

    @cython.cfunc
    def _merge_cycles(self) -> None:
        """Kosaraju's second pass. What implies a literal is what conflicts with its negation."""
        self._marks.fill(self._heads.size, False)
        for place in range(self._order.size - 1, -1, -1):
            start: i32 = self._order[place]
            if self._marks[start]:
                continue
            self._marks[start] = True
            self._stack.push(start)
            while self._stack.size:
                link: i32 = self._heads[self._stack.pop() ^ 1]
                while link != NONE:
                    earlier: i32 = self._conflicts[link].literal
                    if not self._marks[earlier]:
                        self._marks[earlier] = True
                        self._stack.push(earlier)
                        self._draft.merge(min(start, earlier), max(start, earlier))
                    link = self._conflicts[link].following

    @cython.cfunc
    def _probe(self, budget: i64) -> None:
        """What a literal implies without failing cannot fail either, so the earliest go first."""
        self._marks.fill(self._heads.size, NONE)
        self._is_safe.fill(self._heads.size, False)
        steps: i64 = 0
        for place in range(self._order.size - 1, -1, -1):
            start: i32 = self._order[place]
            if self._is_safe[start] or steps > budget:
                continue
            self._marks[start] = start
            self._stack.fill(1, start)
            head: i32 = 0
            has_failed: bool = False
            while head < self._stack.size and not has_failed:
                link: i32 = self._heads[self._stack[head]]
                head += 1
                while link != NONE:
                    steps += 1
                    implied: i32 = self._conflicts[link].literal ^ 1
                    has_failed = has_failed or self._marks[implied ^ 1] == start
                    if self._marks[implied] != start:
                        self._marks[implied] = start
                        self._stack.push(implied)
                    link = self._conflicts[link].following
            if has_failed:
                self._draft.merge(start, FALSE)
            else:
                for implied in self._stack.each():
                    self._is_safe[implied] = True
        self._draft.work += steps

    def merge_clauses(self) -> None:
        """A literal's conflicts with several members of one at-most-one become a single row."""
        draft = self._draft
        self._marks.fill(self._heads.size, NONE)
        for literal in range(self._heads.size):
            self._found.clear()
            link: i32 = self._heads[literal]
            while link != NONE:
                first: i32 = GROUPS_PER_LITERAL * self._conflicts[link].literal
                for slot in range(first, first + GROUPS_PER_LITERAL):
                    if self.groups[slot] != NONE:
                        self._found.push(Keyed(self.groups[slot], link))
                link = self._conflicts[link].following
            sort_keyed(self._found.data, self._found.size)
            draft.work += 4 * self._found.size
            start: i32 = 0
            for end in range(1, self._found.size + 1):
                if end == self._found.size or self._found[end].key != self._found[start].key:
                    if end - start > 1:
                        self._merge(literal, start, end)
                    start = end

    @cython.cfunc
    def _merge(self, literal: i32, start: i32, end: i32) -> None:
        draft = self._draft
        for place in range(start, end):
            conflict: Conflict = self._conflicts[self._found[place].item]
            if not draft.rows[conflict.row].is_equation:
                draft.rows[conflict.row].is_live = False
            # A clause may be there twice.
            if self._marks[conflict.literal] == NONE:
                self._marks[conflict.literal] = literal
                draft.row.put_literal(conflict.literal, 1)
        for place in range(start, end):
            self._marks[self._conflicts[self._found[place].item].literal] = NONE
        draft.row.put_literal(literal, 1)
        draft.row.shift(-1)
        draft.write(False)
