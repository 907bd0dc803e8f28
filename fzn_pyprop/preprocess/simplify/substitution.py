"""Replace a variable by the sum that defines it, in the one other row that uses it, where addends then merge.

The definition has to stay, to give the variable its value, so nothing is gained unless the row gets stronger.
"""

import cython

from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.preprocess.simplify.draft import NONE, Addend, Draft, Row


def substitute_sums(draft: Draft) -> bool:
    """Whether any row changed. Those that did are no longer in normal form."""
    before = draft.rewrites
    if not draft.classes.failed:
        _Substitution(draft).run()
    return draft.rewrites != before


@cython.final
@cython.cclass
class _Substitution:
    _draft: Draft
    _uses: Vec[i32]
    _definitions: Vec[i32]
    """By variable: the row that defines it."""
    _seen_in: Vec[i32]

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._uses.resize(draft.is_pinned.size)
        self._definitions.fill(draft.is_pinned.size, NONE)
        self._seen_in.fill(draft.is_pinned.size, NONE)

    @cython.cfunc
    def run(self) -> None:
        draft = self._draft
        for var in range(draft.is_pinned.size):
            self._uses[draft.classes.find(var).root] += 3 * draft.is_pinned[var]
        for row in draft.rows.each():
            for place in range(row.start, row.start + row.size * row.live):
                self._uses[draft.addends[place].var] += 1
        found: bool = False
        for index in range(draft.rows.size):
            if draft.is_plain_equation(draft.rows.at(index)) and self._find_defined(index):
                found = True
        for index in range(draft.rows.size if found else 0):
            if draft.rows[index].live:
                self._substitute_in(index)

    @cython.cfunc
    def _find_defined(self, index: i32) -> bool:
        """The variable's own domain must add nothing, or the row that uses it would lose by the change."""
        draft = self._draft
        row = draft.rows.at(index)
        addends = draft.addends_of(row)
        low: i64 = 0
        high: i64 = 0
        for place in range(row.size):
            low += draft.least(addends[place].weight, addends[place].var)
            high -= draft.least(-addends[place].weight, addends[place].var)
        for place in range(row.size - 1, -1, -1):
            var: i32 = addends[place].var
            width: i64 = draft.classes.high[var] - draft.classes.low[var]
            is_free: bool = row.bound - low <= width and high - row.bound <= width
            if (
                is_free
                and self._uses[var] == 2
                and abs(addends[place].weight) == 1
                and not draft.classes.has_holes[var]
            ):
                self._definitions[var] = index
                return True
        return False

    @cython.cfunc
    def _substitute_in(self, index: i32) -> None:
        draft = self._draft
        row = draft.rows.at(index)
        for place in range(row.start, row.start + row.size):
            self._seen_in[draft.addends[place].var] = index
        for place in range(row.start, row.start + row.size):
            other: i32 = self._definitions[draft.addends[place].var]
            if NONE != other != index and self._subtract(index, draft.rows.at(other), draft.addends[place]):
                return

    @cython.cfunc
    def _subtract(self, index: i32, definition: Ptr[Row], defined: Addend) -> bool:
        """Subtract the multiple of the definition that cancels `defined`, unless the row would grow."""
        draft = self._draft
        row = draft.rows.at(index)
        factor: i64 = 0
        strangers: i32 = 0
        weight: i64 = 0
        for place in range(definition.start, definition.start + definition.size):
            addend = draft.addends[place]
            strangers += self._seen_in[addend.var] != index
            weight += abs(addend.weight)
            if addend.var == defined.var:
                factor += defined.weight * addend.weight
        if strangers > 1 or definition.size - strangers < 2:
            return False
        room: i64 = draft.heaviest
        for place in range(row.start, row.start + row.size):
            room -= abs(draft.addends[place].weight)
        if not 0 < abs(factor) <= room // weight:
            return False
        start = draft.addends.size
        for place in range(row.start, row.start + row.size):
            draft.addends.push(draft.addends[place])
        for place in range(definition.start, definition.start + definition.size):
            draft.addends.push(Addend(-factor * draft.addends[place].weight, draft.addends[place].var))
        row.start, row.size = start, draft.addends.size - start
        row.bound -= factor * definition.bound
        row.rewritten = True
        draft.rewrites += 1
        return True
