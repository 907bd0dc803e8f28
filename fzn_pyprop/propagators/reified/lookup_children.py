"""Children for `element` and `table`, and for their negations."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import DIFFERENT, Atom, Reason, View, as_view, different, is_lower_bound, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import COSTLY, LINEAR
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import Ptr, Vec, bits_from, bits_upto, i32, i64, lowest_bit, popcount, u8, u64
from fzn_pyprop.propagators.connectives.child import REFUTED, Child
from fzn_pyprop.propagators.overlap import MAX_SCAN, are_disjoint, explain_disjoint
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.reified.comparing_children import watch_overlap
from fzn_pyprop.propagators.reified.reifier import Borrower
from fzn_pyprop.propagators.table.rows import Rows

# The payloads of OtherEntryChild, apart from the places that it rules out.
NARROWS_RESULT: Final[i32] = -2
NARROWS_ENTRY: Final[i32] = -3


@cython.final
@cython.cclass
class ElementChild(Borrower):
    """`xs` holds the entries, the index, which counts from 0 and cannot leave the array, and the result."""

    def __init__(self, xs: list[Any], guard: i32) -> None:
        from fzn_pyprop.propagators.element.array import Element
        from fzn_pyprop.propagators.element.entries import Entries

        for x in xs:
            self.xs.push(as_view(x))
        self.lent = Element(xs[-2], Entries(xs[:-2]), xs[-1], True, None)
        self.guard = guard
        self.priority = LINEAR

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        index, result = self.xs[self.xs.size - 2], self.xs.last()
        for place in range(s.lb(index), s.ub(index) + 1):
            s.work += 1
            if s.contains(index, place) and not are_disjoint(s, self.xs[place], result):
                to_watch.push(different(index, place))
                watch_overlap(s, self.xs[place], result, to_watch)
                return True
        return False

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        # Told that the result has changed, the propagator looks at every entry again.
        self.lent.notify(s, self.xs.size - 2, 0, 0)
        return Borrower.enforce(self, s)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload != REFUTED:
            self.explain_lent(s, payload, atom, when)
            return
        index = self.xs[self.xs.size - 2]
        _need_domain(s, index, when)
        for place in range(s.lb_at(index, when), s.ub_at(index, when) + 1):
            if s.contained_at(index, place, when):
                explain_disjoint(s, self.xs[place], self.xs.last(), when)


@cython.cfunc
def _need_domain(s: Store, x: View, when: i32) -> None:
    """For a variable that had few values, though perhaps far apart."""
    low, high = s.lb_at(x, when), s.ub_at(x, when)
    s.need_lb(x, low)
    s.need_ub(x, high)
    if not s.may_have_holes(x):
        return
    first = s.needs.size
    s.need_holes(x, low, high)
    kept = first
    for at in range(first, s.needs.size):
        if s.position(s.needs[at]) < when:
            s.needs[kept] = s.needs[at]
            kept += 1
    s.needs.size = kept


@cython.final
@cython.cclass
class OtherEntryChild(Child):
    """The chosen entry differs from the result. `xs` is as for ElementChild."""

    def __init__(self, xs: list[Any], guard: i32) -> None:
        for x in xs:
            self.xs.push(as_view(x))
        self.guard = guard
        self.priority = LINEAR

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        index, result = self.xs[self.xs.size - 2], self.xs.last()
        for place in range(s.lb(index), s.ub(index) + 1):
            x = self.xs[place]
            s.work += 1
            if s.contains(index, place) and (s.lb(x) != s.ub(result) or s.ub(x) != s.lb(result)):
                rising: bool = s.lb(x) != s.ub(result)
                to_watch.push(different(index, place))
                to_watch.push(different(x, s.lb(x) if rising else s.ub(x)))
                to_watch.push(different(result, s.ub(result) if rising else s.lb(result)))
                return True
        return False

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        index, result = self.xs[self.xs.size - 2], self.xs.last()
        first = self.xs[s.lb(index)]
        if s.is_fixed(result) and s.is_fixed(index):
            return s.remove(first, s.lb(result), Reason(self.id, NARROWS_ENTRY))
        value = s.lb(result) if s.is_fixed(result) else s.lb(first)
        for place in range(s.lb(index), s.ub(index) + 1):
            s.work += 1
            is_equal: bool = s.is_fixed(self.xs[place]) and s.lb(self.xs[place]) == value
            if s.is_fixed(result):
                if is_equal and not s.remove(index, place, Reason(self.id, place)):
                    return False
            elif not is_equal and s.contains(index, place):
                return True
        return s.is_fixed(result) or s.remove(result, value, Reason(self.id, NARROWS_RESULT))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        index, result = self.xs[self.xs.size - 2], self.xs.last()
        if payload != REFUTED:
            s.need_literal(self.guard)
        if payload != NARROWS_RESULT:
            s.need_value(result, s.lb(result))
        if payload >= 0:
            s.need_value(self.xs[payload], s.lb(result))
            return
        _need_domain(s, index, when)
        if payload != NARROWS_ENTRY:
            for place in range(s.lb_at(index, when), s.ub_at(index, when) + 1):
                if s.contained_at(index, place, when):
                    s.need_value(self.xs[place], s.lb(self.xs[place]))


def make_element(context: Context, constraint: Constraint, truth: bool, guard: i32) -> Any:
    """None if the index can leave the array."""
    args = constraint.args
    index, first, entries, result = args if len(args) == 4 else (args[0], 1, args[1], args[2])
    if context.lb(index) < first or context.ub(index) >= first + len(entries):
        return None
    views = context.views_of([*entries, context.affine(index, 1, -first), result])
    return ElementChild(views, guard) if truth else OtherEntryChild(views, guard)


@cython.cclass
class RowsChild(Child):
    """What a table and its negation share. A slot is one value of one column; a payload is a column."""

    rows: Rows
    supports: Ptr[u64]
    values: Vec[i64]
    """By slot."""
    first_slots: Vec[i32]
    live: Vec[u64]
    """The rows whose values are all in their domains."""
    column_rows: Vec[u64]

    def __init__(self, rows: Rows, xs: list[Any], guard: i32) -> None:
        self.supports = rows.supports().sets.data
        self.rows, self.guard = rows, guard
        for x, values in zip(xs, rows.values, strict=True):
            self.xs.push(as_view(x))
            self.first_slots.push(self.values.size)
            for value in values:
                self.values.push(value)
        self.first_slots.push(self.values.size)
        self.live.resize(rows.words)
        self.column_rows.resize(rows.words)
        self.priority = COSTLY

    @cython.inline
    def slot_of(self, row: i32, column: i32) -> i32:
        return self.first_slots[column] + self.rows.symbols[column * self.rows.count + row]

    @cython.cfunc
    def find_live(self, s: Store) -> i32:
        """Returns how many there are."""
        words = self.rows.words
        for at in range(words):
            self.live[at] = bits_upto((self.rows.count - 1) & 63) if at == words - 1 else bits_from(0)
        for column in range(self.xs.size):
            self.column_rows.fill(words, 0)
            for slot in range(self.first_slots[column], self.first_slots[column + 1]):
                if s.contains(self.xs[column], self.values[slot]):
                    for at in range(words):
                        self.column_rows[at] |= self.supports[slot * words + at]
            for at in range(words):
                self.live[at] &= self.column_rows[at]
        s.work += self.values.size * (1 + (words >> 3))
        count: i32 = 0
        for word in self.live.each():
            count += popcount(word)
        return count

    @cython.cfunc
    def count_live(self, slot: i32, enough: i64) -> i64:
        """The live rows with that value, counted until there are enough."""
        count: i64 = 0
        for at in range(self.rows.words):
            count += popcount(self.live[at] & self.supports[slot * self.rows.words + at])
            if count >= enough:
                break
        return count


@cython.final
@cython.cclass
class TableChild(RowsChild):
    row: i32
    """The last satisfying set."""
    is_needed: Vec[u8]

    @cython.cfunc
    def _is_live(self, s: Store, row: i32) -> bool:
        column: i32 = 0
        while column < self.xs.size and s.contains(self.xs[column], self.values[self.slot_of(row, column)]):
            column += 1
        return column == self.xs.size

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        if not self.rows.count or not self._is_live(s, self.row):
            if not self.find_live(s):
                return False
            at: i32 = self.row >> 6
            while not self.live[at]:
                at = (at + 1) % self.rows.words
            self.row = 64 * at + lowest_bit(self.live[at])
        for column in range(self.xs.size):
            to_watch.push(different(self.xs[column], self.values[self.slot_of(self.row, column)]))
        return True

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        if not self.find_live(s):
            return self.refute(s)
        for column in range(self.xs.size):
            x, reason = self.xs[column], Reason(self.id, column)
            last: i32 = -1
            for slot in range(self.first_slots[column], self.first_slots[column + 1]):
                if not self.count_live(slot, 1):
                    continue
                if last < 0:
                    if not s.set_lb(x, self.values[slot], reason):
                        return False
                elif not _remove_between(s, x, self.values[last], self.values[slot], reason):
                    return False
                last = slot
            if not s.set_ub(x, self.values[last], reason):
                return False
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Each row that disagrees with the atom had lost a value."""
        self.is_needed.fill(self.values.size, False)
        s.work += self.rows.count
        if payload != REFUTED:
            s.need_literal(self.guard)
        for row in range(self.rows.count):
            if payload != REFUTED and _allows(self.xs[payload], atom, self.values[self.slot_of(row, payload)]):
                continue
            column: i32 = 0
            while column < self.xs.size and not self.is_needed[self.slot_of(row, column)]:
                column += 1
            if column < self.xs.size:
                continue
            for column in range(self.xs.size):
                slot = self.slot_of(row, column)
                if not s.contained_at(self.xs[column], self.values[slot], when):
                    self.is_needed[slot] = True
                    s.need_absent(self.xs[column], self.values[slot])
                    break


@cython.cfunc
def _remove_between(s: Store, x: View, low: i64, high: i64, reason: Reason) -> bool:
    value = s.next_value(x, low + 1)
    while value < high and value <= s.ub(x) and s.size(x) <= MAX_SCAN:
        if not s.remove(x, value, reason):
            return False
        value = s.next_value(x, value + 1)
    return True


@cython.inline
def _allows(x: View, atom: Atom, value: i64) -> bool:
    if atom.kind == DIFFERENT:
        return value != value_in(x, atom)
    return value >= value_in(x, atom) if is_lower_bound(x, atom) else value <= value_in(x, atom)


@cython.final
@cython.cclass
class NoRowChild(RowsChild):
    """The variables match no row. As the rows all differ, counting the live ones shows if anything else is left."""

    sizes: Vec[i64]

    @cython.cfunc
    def _read_sizes(self, s: Store) -> None:
        self.sizes.clear()
        for x in self.xs.each():
            size = s.size(x)
            self.sizes.push(size if 0 < size <= self.rows.count else self.rows.count + 1)

    @cython.cfunc
    def _combinations(self, first: i32, skipped: i32) -> i64:
        """Of the columns from `first` on; any number above that of the rows stands for all such."""
        product: i64 = 1
        for column in range(first, self.xs.size):
            if column != skipped:
                product *= self.sizes[column]
                if product > self.rows.count:
                    break
        return product

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        """Chooses values from left to right, each leaving more combinations than rows."""
        self._read_sizes(s)
        count = self.find_live(s)
        if count >= self._combinations(0, -1):
            return False
        for column in range(self.xs.size):
            x, rest = self.xs[column], self._combinations(column + 1, -1)
            slot, past = self.first_slots[column], self.first_slots[column + 1]
            value = s.lb(x)
            while True:
                while slot < past and self.values[slot] < value:
                    slot += 1
                if slot == past or self.values[slot] != value:
                    to_watch.push(different(x, value))
                    return True
                if self.count_live(slot, rest) < rest:
                    break
                value = s.next_value(x, value + 1)
            to_watch.push(different(x, value))
            for at in range(self.rows.words):
                self.live[at] &= self.supports[slot * self.rows.words + at]
        return True

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        self._read_sizes(s)
        count: i32 = -1
        for column in range(self.xs.size):
            others = self._combinations(0, column)
            if others > self.rows.count:
                continue
            if count < 0:
                count = self.find_live(s)
            for slot in range(self.first_slots[column], self.first_slots[column + 1]):
                is_forbidden: bool = others <= count and self.count_live(slot, others) >= others
                if is_forbidden and not s.remove(self.xs[column], self.values[slot], Reason(self.id, column)):
                    return False
        return True

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload != REFUTED:
            s.need_literal(self.guard)
        for column in range(self.xs.size):
            if column != payload:
                _need_domain(s, self.xs[column], when)


def distinct_rows(context: Context, arity: i32, cells: tuple[int, ...]) -> Any:
    """Shared by equal tables. None if the sets of rows would take too much memory."""
    key, known = (arity, cells), context.cache.distinct_table_rows
    if key not in known:
        distinct = dict.fromkeys(zip(*[iter(cells)] * arity, strict=True))
        rows = Rows(arity, [cell for row in distinct for cell in row])
        fits: bool = rows.slot_count * rows.words <= context.parameters.most_support_words
        known[key] = rows if fits else None
    return known[key]


def make_table(context: Context, constraint: Constraint, truth: bool, guard: i32) -> Any:
    xs, cells = constraint.args
    rows = distinct_rows(context, len(xs), cells)
    return None if rows is None else (TableChild if truth else NoRowChild)(rows, context.views_of(xs), guard)
