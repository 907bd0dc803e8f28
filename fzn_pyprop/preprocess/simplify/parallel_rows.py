"""Compare the rows that are about the same sum: they may repeat, decide or exclude each other."""

import cython

from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, i32, i64, u64
from fzn_pyprop.preprocess.simplify.context import NONE, Digests, PresolveContext, PresolveRow, mix


class SumBounds(Struct):
    """The bounds that unconditional rows put on one sum, and the rows that put them."""

    low: i64
    high: i64
    low_row: i32
    high_row: i32


def compare_rows(context: PresolveContext) -> None:
    """The rows must be in normal form. Sets their `group` and `twin`."""
    if not context.classes.failed:
        _Comparison(context).run()


@cython.final
@cython.cclass
class _Implications:
    """For each literal, one inequality over several variables that it switches on."""

    _context: PresolveContext
    _sides: Vec[i32]
    """Twice the row, plus one if it is the opposite of the row's statement that follows."""

    def __init__(self, context: PresolveContext) -> None:
        self._context = context
        self._sides.fill(2 * context.is_pinned.size, NONE)
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if row.live and row.control != NONE and row.size > 1 and not row.is_equation:
                literal = context.literal(row.control)
                self._sides[literal] = 2 * index + row.negated
                if not row.half:
                    self._sides[literal ^ 1] = 2 * index + (not row.negated)

    @cython.inline
    def row(self, literal: i32) -> Ptr[PresolveRow]:
        return self._context.rows.at(self._sides[literal] >> 1)

    @cython.cfunc
    def lies_below(self, first: i32, second: i32) -> bool:
        """Whether the first literal keeps some sum below all the values that the second allows it."""
        if self._sides[first] == NONE or self._sides[second] == NONE:
            return False
        if self._sides[first] & 1 or not self._sides[second] & 1 or self.row(first).group != self.row(second).group:
            return False
        below: bool = self.row(first).bound <= self.row(second).bound
        return below


@cython.final
@cython.cclass
class _Comparison:
    _context: PresolveContext
    _members: Vec[i32]
    """The rows that are not alone in their group."""
    _group_places: Vec[i32]
    _groups: Vec[SumBounds]

    def __init__(self, context: PresolveContext) -> None:
        self._context = context

    @cython.cfunc
    def run(self) -> None:
        self._form_groups()
        if not self._members.size:
            return
        for index in self._members.each():
            self._bound_group(index)
        for index in self._members.each():
            self._decide(index)
        self._match_statements()
        self._join_alternatives()

    @cython.cfunc
    def _form_groups(self) -> None:
        context = self._context
        sums = Digests(context.rows.size)
        self._group_places.fill(context.rows.size, NONE)
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if not row.live:
                continue
            addends = context.addends_of(row)
            digest: u64 = row.size
            for place in range(row.size):
                digest = mix(mix(digest, addends[place].var), addends[place].weight)
            first = sums.first(digest, index)
            row.twin = NONE
            row.group = first if first != index and self._have_same_sum(row, context.rows.at(first)) else index
            if row.group == index:
                continue
            if self._group_places[first] == NONE:
                self._group_places[first] = self._groups.size
                self._groups.push(SumBounds(-I64_MAX, I64_MAX, NONE, NONE))
                self._members.push(first)
            self._members.push(index)

    @cython.cfunc
    def _have_same_sum(self, row: Ptr[PresolveRow], other: Ptr[PresolveRow]) -> bool:
        if row.size != other.size:
            return False
        mine, theirs = self._context.addends_of(row), self._context.addends_of(other)
        place: i32 = 0
        while place < row.size and mine[place].var == theirs[place].var and mine[place].weight == theirs[place].weight:
            place += 1
        return place >= row.size

    @cython.cfunc
    def _bound_group(self, index: i32) -> None:
        row = self._context.rows.at(index)
        group = self._groups.at(self._group_places[row.group])
        if row.control != NONE or (row.is_equation and row.negated):
            return
        # Of equal bounds an equation wins, as it sets both bounds.
        if not row.negated and row.bound - row.is_equation < group.high:
            group.high, group.high_row = row.bound, index
        if (row.negated or row.is_equation) and row.bound >= group.low:
            group.low, group.low_row = row.bound + row.negated, index

    @cython.cfunc
    def _decide(self, index: i32) -> None:
        context = self._context
        row = context.rows.at(index)
        group = self._groups.at(self._group_places[row.group])
        if group.low > group.high:
            context.classes.failed = True
        elif index == group.high_row:
            if group.low == group.high and not row.is_equation:
                context.make_tight(row)
        elif index == group.low_row:
            if group.low == group.high:
                self._pass_on(row, group.high_row)
                context.drop(row)
        elif row.bound < group.low or (row.is_equation and row.bound > group.high):
            self._pass_on(row, group.low_row if row.bound < group.low else group.high_row)
            context.settle(row, False)
        elif group.low == group.high if row.is_equation else row.bound >= group.high:
            self._pass_on(row, group.high_row)
            context.settle(row, True)

    @cython.cfunc
    def _pass_on(self, row: Ptr[PresolveRow], heir: i32) -> None:
        """A row that goes leaves its sources to the one that made it needless, or to the equation that took that in."""
        context = self._context
        group = self._groups.at(self._group_places[row.group])
        if heir == group.low_row and group.low == group.high:
            heir = group.high_row
        context.inherit(context.rows[heir].source, row.source)

    @cython.cfunc
    def _match_statements(self) -> None:
        """The strongest row of each statement leads: an unconditional one, else an equivalence."""
        context = self._context
        statements = Digests(self._members.size)
        for weakness in range(3):
            for index in self._members.each():
                row = context.rows.at(index)
                if not row.live or weakness != (0 if row.control == NONE else 1 + row.half):
                    continue
                first = statements.first(mix(mix(mix(1, row.group), row.is_equation), row.bound), index)
                leader = context.rows.at(first)
                if first == index or leader.group != row.group:
                    continue
                if leader.bound == row.bound and leader.is_equation == row.is_equation:
                    row.twin = first
                    self._follow(row, leader)

    @cython.cfunc
    def _follow(self, row: Ptr[PresolveRow], leader: Ptr[PresolveRow]) -> None:
        context = self._context
        opposite: bool = row.negated != leader.negated
        if leader.control == NONE:
            context.inherit(leader.source, row.source)
            context.settle(row, not leader.negated)
        elif not row.half:
            if context.relate_controls(row, leader):
                context.drop(row)
        elif not (leader.half and opposite) and self._is_same_control(row.control, leader.control, opposite):
            context.inherit(leader.source, row.source)
            context.drop(row)

    @cython.cfunc
    def _is_same_control(self, first: i32, second: i32, opposite: bool) -> bool:
        literal = self._context.literal(first)
        return literal == self._context.literal(second) ^ opposite and self._context.classes.is_binary(literal >> 1)

    @cython.cfunc
    def _join_alternatives(self) -> None:
        """In `a or b`, where a and b exclude each other, b is `not a`."""
        context = self._context
        implications = _Implications(context)
        for index in range(context.rows.size):
            row = context.rows.at(index)
            first = context.clause_literal(row, 0)
            if first != NONE:
                second = context.clause_literal(row, 1)
                if implications.lies_below(first, second) or implications.lies_below(second, first):
                    context.inherit(row.source, implications.row(first).source)
                    context.inherit(row.source, implications.row(second).source)
                    context.make_tight(row)
