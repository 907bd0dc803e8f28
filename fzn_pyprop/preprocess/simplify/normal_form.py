"""Bring each row to its normal form. One that says no more becomes a bound, an affine relation or nothing."""

import cython

from fzn_pyprop.native import Keyed, Ptr, Vec, check_signals, i32, i64, sort_keyed
from fzn_pyprop.preprocess.equalities import Equalities
from fzn_pyprop.preprocess.simplify.context import NONE, PresolveContext, PresolveRow, RowEntry


def normalise(context: PresolveContext) -> None:
    normaliser = _Normaliser(context)
    for index in range(context.rows.size):
        if context.rows[index].live and not context.classes.failed:
            check_signals()
            normaliser.visit(context.rows.at(index))
    context.work += context.is_pinned.size


@cython.final
@cython.cclass
class _Normaliser:
    _context: PresolveContext
    _classes: Equalities
    _unsorted: Vec[Keyed]
    _low: i64
    _high: i64
    """The least and the greatest value of the present row's sum."""

    def __init__(self, context: PresolveContext) -> None:
        self._context = context
        self._classes = context.classes

    @cython.cfunc
    def visit(self, row: Ptr[PresolveRow]) -> None:
        context = self._context
        context.work += 1 + row.size
        if not self._read_control(row):
            context.drop(row)
            return
        self._merge_addends(row)
        self._measure(row)
        if row.bound < self._low or (row.is_equation and row.bound > self._high):
            context.settle(row, False)
        elif row.size == 0 or (not row.is_equation and row.bound >= self._high):
            context.settle(row, True)
        elif row.is_equation and not self._may_be_equal(row):
            context.settle(row, False)
        else:
            if not row.is_equation:
                self._tighten(row)
            if not self._absorb(row) and context.addends_of(row).weight < 0:
                self._negate(row)

    @cython.cfunc
    def _read_control(self, row: Ptr[PresolveRow]) -> bool:
        """False if the control has switched the row off."""
        if row.control == NONE:
            return True
        link = self._classes.find(row.control)
        if self._classes.is_fixed(link.root):
            row.control = NONE
            if link.sign * self._classes.low[link.root] + link.offset == 0:
                row.negated = not row.negated
                return not row.half
        return True

    @cython.cfunc
    def _merge_addends(self, row: Ptr[PresolveRow]) -> None:
        addends = self._context.addends_of(row)
        self._unsorted.clear()
        condition: i32 = self._context.literal(row.control) if row.half and row.control != NONE else NONE
        for place in range(row.size):
            link = self._classes.find(addends[place].var)
            weight: i64 = addends[place].weight
            row.bound -= weight * link.offset
            if self._classes.is_fixed(link.root):
                row.bound -= weight * link.sign * self._classes.low[link.root]
            elif link.root == condition >> 1:  # The body matters only where the control is true.
                value: i64 = self._classes.low[link.root] if condition & 1 else self._classes.high[link.root]
                row.bound -= weight * link.sign * value
                row.rewritten = True
            elif weight:
                self._unsorted.push(Keyed(link.root, weight * link.sign))
        sort_keyed(self._unsorted.data, self._unsorted.size)
        size: i32 = 0
        for entry in self._unsorted.each():
            if size and addends[size - 1].var == entry.key:
                addends[size - 1].weight += entry.item
                size -= addends[size - 1].weight == 0
            else:
                addends[size] = RowEntry(entry.item, entry.key)
                size += 1
        if size != row.size:
            row.size = size
            _mark_rewritten(row)

    @cython.cfunc
    def _measure(self, row: Ptr[PresolveRow]) -> None:
        addends = self._context.addends_of(row)
        self._low = self._high = 0
        for place in range(row.size):
            self._low += self._context.least(addends[place].weight, addends[place].var)
            self._high -= self._context.least(-addends[place].weight, addends[place].var)

    @cython.cfunc
    def _negate(self, row: Ptr[PresolveRow]) -> None:
        """The same body, about the negated sum."""
        addends = self._context.addends_of(row)
        for place in range(row.size):
            addends[place].weight = -addends[place].weight
        self._low, self._high, row.bound = -self._high, -self._low, -row.bound
        if not row.is_equation:
            row.bound -= 1
            row.negated = not row.negated

    @cython.cfunc
    def _divide(self, row: Ptr[PresolveRow]) -> bool:
        """Divide by the weights' greatest common divisor, rounding the bound down. True if that was exact."""
        addends = self._context.addends_of(row)
        divisor: i64 = 0
        for place in range(row.size):
            other: i64 = abs(addends[place].weight)
            while other > 1:
                divisor, other = other, divisor % other
            if other == 1:
                return True
        for place in range(row.size):
            addends[place].weight //= divisor
        room: i64 = row.bound - self._low
        self._low //= divisor
        self._high //= divisor
        row.bound = self._low + room // divisor
        _mark_rewritten(row)
        return room % divisor == 0

    @cython.cfunc
    def _may_be_equal(self, row: Ptr[PresolveRow]) -> bool:
        """An equation at either end of its sum's range becomes an inequality."""
        if not self._divide(row):
            return False
        if row.size == 2 and row.negated and row.control == NONE and self._high - self._low > 2:
            return True  # It may belong to a clique.
        if row.bound == self._high:
            self._negate(row)
        row.is_equation = row.bound != self._low
        first = self._context.addends_of(row)
        return row.size > 1 or self._classes.contains(first.var, row.bound * first.weight)

    @cython.cfunc
    def _tighten(self, row: Ptr[PresolveRow]) -> None:
        """Leaves the body not negated. No weight need be more than it takes to satisfy the row in a single step."""
        if row.negated:
            self._negate(row)
        addends = self._context.addends_of(row)
        excess: i64 = self._high - row.bound
        tightened: bool = False
        for place in range(row.size):
            if abs(addends[place].weight) > excess:
                addends[place].weight = excess if addends[place].weight > 0 else -excess
                tightened = True
        if tightened:
            self._measure(row)
            row.bound = self._high - excess
            _mark_rewritten(row)
        self._divide(row)

    @cython.cfunc
    def _absorb(self, row: Ptr[PresolveRow]) -> bool:
        if self._relates_control(row) if row.control != NONE else self._narrows(row) or self._relates_pair(row):
            self._context.drop(row)
        return not row.live

    @cython.cfunc
    def _narrows(self, row: Ptr[PresolveRow]) -> bool:
        classes, addends = self._classes, self._context.addends_of(row)
        room: i64 = row.bound - self._low
        if row.is_equation:
            if row.size > 1 or row.negated:
                return False
            classes.narrow(addends.var, row.bound * addends.weight, row.bound * addends.weight)
            return True
        if row.size > 1 and room > 0:
            return False
        for place in range(row.size):
            var: i32 = addends[place].var
            if addends[place].weight > 0:
                classes.narrow(var, classes.low[var], classes.low[var] + room)
            else:
                classes.narrow(var, classes.high[var] - room, classes.high[var])
        return True

    @cython.cfunc
    def _relates_pair(self, row: Ptr[PresolveRow]) -> bool:
        addends = self._context.addends_of(row)
        if not row.is_equation or row.size != 2 or abs(addends[0].weight) != 1 or abs(addends[1].weight) != 1:
            return False
        x: i32 = addends[0].var
        y: i32 = addends[1].var
        sign: i32 = -addends[0].weight * addends[1].weight
        if not row.negated:
            return self._context.relate(x, y, sign, addends[0].weight * row.bound, row.source, row.source)
        # Of three possible sums the middle one is excluded, so the two addends are high or low together.
        return self._high - self._low == 2 and self._relate_binaries(x, y, -sign, row.source)

    @cython.cfunc
    def _relates_control(self, row: Ptr[PresolveRow]) -> bool:
        if row.half or row.size != 1 or self._high - self._low != 1:
            return False
        first = self._context.addends_of(row)
        link = self._classes.find(row.control)
        return self._relate_binaries(link.root, first.var, -link.sign * first.weight, row.source)

    @cython.cfunc
    def _relate_binaries(self, x: i32, y: i32, sign: i32, source: i32) -> bool:
        return self._context.relate(x, y, sign, self._classes.low[x] - self._context.least(sign, y), source, source)


@cython.inline
def _mark_rewritten(row: Ptr[PresolveRow]) -> None:
    row.rewritten = row.rewritten or not row.is_logical
