"""Replace a variable by the sum that defines it, in the one other row that uses it, where addends then merge.

That is done only where the row does not grow. The definition is then unused, and goes if its variable may.
"""

import cython

from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.preprocess.simplify.context import NONE, PresolveContext, PresolveRow, RowEntry


def substitute_sums(context: PresolveContext) -> bool:
    """Whether any row changed. Those that did are no longer in normal form."""
    before = context.rewrites
    if not context.classes.failed:
        _Substitution(context).run()
    return context.rewrites != before


@cython.final
@cython.cclass
class _Substitution:
    _context: PresolveContext
    _uses: Vec[i32]
    _definitions: Vec[i32]
    """By variable: the row that defines it."""
    _seen_in: Vec[i32]

    def __init__(self, context: PresolveContext) -> None:
        self._context = context
        self._uses.resize(context.is_pinned.size)
        self._definitions.fill(context.is_pinned.size, NONE)
        self._seen_in.fill(context.is_pinned.size, NONE)

    @cython.cfunc
    def run(self) -> None:
        context = self._context
        for var in range(context.is_pinned.size):
            self._uses[context.classes.find(var).root] += 3 * context.is_pinned[var]
        for row in context.rows.each():
            for place in range(row.start, row.start + row.size * row.live):
                self._uses[context.addends[place].var] += 1
        found: bool = False
        for index in range(context.rows.size):
            if context.is_plain_equation(context.rows.at(index)) and self._find_defined(index):
                found = True
        for index in range(context.rows.size if found else 0):
            if context.rows[index].live:
                self._substitute_in(index)

    @cython.cfunc
    def _find_defined(self, index: i32) -> bool:
        """The variable's own domain must add nothing, or the row that uses it would lose by the change."""
        context = self._context
        row = context.rows.at(index)
        addends = context.addends_of(row)
        low: i64 = 0
        high: i64 = 0
        for place in range(row.size):
            low += context.least(addends[place].weight, addends[place].var)
            high -= context.least(-addends[place].weight, addends[place].var)
        for place in range(row.size - 1, -1, -1):
            var: i32 = addends[place].var
            width: i64 = context.classes.high[var] - context.classes.low[var]
            is_free: bool = row.bound - low <= width and high - row.bound <= width
            if (
                is_free
                and self._uses[var] == 2
                and abs(addends[place].weight) == 1
                and not context.classes.has_holes[var]
            ):
                self._definitions[var] = index
                return True
        return False

    @cython.cfunc
    def _substitute_in(self, index: i32) -> None:
        context = self._context
        row = context.rows.at(index)
        for place in range(row.start, row.start + row.size):
            self._seen_in[context.addends[place].var] = index
        for place in range(row.start, row.start + row.size):
            other: i32 = self._definitions[context.addends[place].var]
            if NONE != other != index and self._subtract(index, context.rows.at(other), context.addends[place]):
                return

    @cython.cfunc
    def _subtract(self, index: i32, definition: Ptr[PresolveRow], defined: RowEntry) -> bool:
        """Subtract the multiple of the definition that cancels `defined`, unless the row would grow."""
        context = self._context
        row = context.rows.at(index)
        factor: i64 = 0
        strangers: i32 = 0
        weight: i64 = 0
        for place in range(definition.start, definition.start + definition.size):
            addend = context.addends[place]
            strangers += self._seen_in[addend.var] != index
            weight += abs(addend.weight)
            if addend.var == defined.var:
                factor += defined.weight * addend.weight
        if strangers > 1 or definition.size - strangers < 2:
            return False
        room: i64 = context.heaviest
        for place in range(row.start, row.start + row.size):
            room -= abs(context.addends[place].weight)
        if not 0 < abs(factor) <= room // weight:
            return False
        start = context.addends.size
        for place in range(row.start, row.start + row.size):
            context.addends.push(context.addends[place])
        for place in range(definition.start, definition.start + definition.size):
            context.addends.push(RowEntry(-factor * context.addends[place].weight, context.addends[place].var))
        row.start, row.size = start, context.addends.size - start
        row.bound -= factor * definition.bound
        row.rewritten = True
        context.inherit(row.source, definition.source)
        context.rewrites += 1
        return True
