"""What a family of constraints writes its rows with: the model's terms as columns, and rows under a guard."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import DIFFERENT, EQUAL, FALSE, TRUE
from fzn_pyprop.lp.linearisation.draft import AUXILIARY, BOTH_SIDES, Draft, Sum, raising, swapped
from fzn_pyprop.lp.linearisation.terms import Affine, Terms
from fzn_pyprop.lp.rows import Entry
from fzn_pyprop.model.problem import Model
from fzn_pyprop.native import Struct, Vec, i32, i64, i128, u8, wide
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.context import Context

AT_MOST: Final[i32] = 1
"""A relation, beside the kernel's EQUAL and DIFFERENT."""


class Pair(Struct):
    """`guard -> first + second  relation  limit`. What is said of it by values waits until the encodings are known."""

    first: Entry
    second: Entry
    limit: i128
    relation: i32
    guard: i32
    claimed: i32


@cython.final
@cython.cclass
class Builder:
    """A row is written by calls of `add`, and then one of `close`, `close_if` and `reify`."""

    model: Model
    draft: Draft
    terms: Terms
    parameters: Parameters
    total: Sum
    holds: i32
    """The guard of every row: the literal that implies the present constraint."""
    fails: i32
    """The literal that implies its negation."""
    pairs: Vec[Pair]
    supports: dict[int, list[tuple[list[int], list[int]]]]
    """By column, each `define` of it, in the column's own values."""
    routes: list[tuple[int, list[tuple[int, int, int]]]]
    """The number of nodes, and each arc's tail, head and literal."""
    kept: list[int]
    """What floats depend on, as `Terms.of_kernel` takes it."""
    shared: dict[Any, Any]
    """What a family has made for one constraint and can use for another."""
    objective: i32
    """Its column, once the sums are written."""
    sum_count: i32
    """The first so many rows are those of the model's sums."""
    is_over_budget: bool
    _spare_columns: i64
    _spare_entries: i64
    _is_claimed: Vec[u8]

    def __init__(self, model: Model, context: Context, parameters: Parameters) -> None:
        self.model = model
        self.draft = Draft()
        self.terms = Terms(context, self.draft)
        self.parameters = parameters
        self.total = Sum()
        self.holds, self.fails = TRUE, FALSE
        self.supports, self.routes, self.kept, self.shared = {}, [], [], {}
        self._spare_columns = parameters.most_encoding_columns
        self._spare_entries = parameters.most_encoding_entries

    @cython.ccall
    def begin(self, control: Any, is_half: bool) -> None:
        """Turn to a constraint with this control."""
        self.holds = self.terms.literal(control)
        self.fails = FALSE if is_half else self.holds ^ 1
        self.draft.claimed = 0
        if not is_half:
            self._claim(self.holds >> 1)

    @cython.cfunc
    def _claim(self, column: i32) -> None:
        """The first constraint to define a column needs only the directions in which the others push it."""
        self._is_claimed.resize(self.draft.columns.size)
        if column and not self._is_claimed[column] and not self.draft.columns[column].parent:
            self._is_claimed[column] = True
            self.draft.claimed = column

    def claim(self, result: Any, low: int, high: int) -> None:
        """The present constraint is a function whose values lie in low..high. Tighter bounds push its result."""
        form: Affine = self.terms.affine(result)
        if self.holds == TRUE:
            self._claim(form.column)
            if self.terms.lb(result) > low:
                self.draft.pushed[2 * form.column + (form.scale < 0)] = True
            if self.terms.ub(result) < high:
                self.draft.pushed[2 * form.column + (form.scale > 0)] = True

    # The budget.

    @cython.ccall
    def afford(self, columns: i64, entries: i64) -> bool:
        """Take so much from the budget for encodings, if it is left."""
        if columns > self._spare_columns or entries > self._spare_entries:
            self.is_over_budget = True
            return False
        self._spare_columns -= columns
        self._spare_entries -= entries
        self.draft.work += 10 * (columns + entries)
        return True

    def afford_values(self, terms: Any) -> bool:
        """The same for a literal of each value of each term, in a row or two."""
        sizes = [self.terms.size(term) for term in terms]
        if max(sizes, default=0) > self.parameters.most_encoded_values:
            return False
        new = sum([size for size, term in zip(sizes, terms, strict=True) if not self.terms.is_encoded(term)])
        return self.afford(new, sum(sizes))

    def new_column(self, low: i64, high: i64) -> int:
        """An auxiliary column, which `add_literal` takes whatever its bounds."""
        return 2 * self.draft.add_column(low, high, AUXILIARY)

    def new_choice(self, count: int) -> list[int]:
        """Auxiliary literals of which exactly one holds."""
        if count == 1:
            return [TRUE]
        literals = [self.new_column(0, 1) for _ in range(1 if count == 2 else count)]
        if count == 2:
            return [literals[0], literals[0] ^ 1]
        self.add_literals(literals)
        self.close(1, 1)
        return literals

    # Sums.

    @cython.cfunc
    def _number(self, value: Any) -> i64:
        try:
            number: i64 = value
            if number >> 62 == 0 or number >> 62 == -1:
                return number
        except OverflowError:
            pass
        self.total.is_spoiled = True
        return 0

    @cython.ccall
    def add(self, weight: Any, term: Any) -> None:
        factor: i128 = self._number(weight)
        form: Affine = self.terms.affine(term)
        self.total.put(form.column, factor * form.scale)
        self.total.shift(factor * form.offset)

    @cython.ccall
    def add_literal(self, weight: Any, literal: i32) -> None:
        self.total.put_literal(literal, self._number(weight))

    def add_literals(self, literals: Any, weights: Any = None) -> None:
        if weights is None:
            for literal in literals:
                self.total.put_literal(literal, 1)
        else:
            for literal, weight in zip(literals, weights, strict=True):
                self.total.put_literal(literal, self._number(weight))

    # Rows.

    @cython.ccall
    def close(self, low: Any, high: Any) -> None:
        """The sum lies within the limits, either of which may be None."""
        self.close_if(TRUE, low, high)

    @cython.ccall
    def close_if(self, condition: i32, low: Any, high: Any) -> None:
        least: i64 = 0 if low is None else self._number(low)
        most: i64 = 0 if high is None else self._number(high)
        if self.holds != FALSE and condition != FALSE and self.draft.measure(self.total):
            if low is not None and low == high:
                self._equate(most, self.holds, condition)
            else:
                if low is not None:
                    self._limit(-1, -least, self.holds, condition)
                if high is not None:
                    self._limit(1, most, self.holds, condition)
        self.total.clear()

    @cython.ccall
    def reify(self, relation: i32, bound: Any) -> None:
        """The present constraint is `sum  relation  bound`, for AT_MOST, EQUAL or DIFFERENT."""
        limit: i64 = self._number(bound)
        if self.draft.measure(self.total):
            if relation == AT_MOST:
                self._limit(1, limit, self.holds, TRUE)
                self._limit(-1, -limit - 1, self.fails, TRUE)
            else:
                self._equate(limit, self.holds if relation == EQUAL else self.fails, TRUE)
                self._differ(limit, self.fails if relation == EQUAL else self.holds)
        self.total.clear()

    def clause(self, literals: Any) -> None:
        self.add_literals(literals)
        self.close(1, None)

    def define(self, term: Any, values: Any, literals: Any) -> None:
        """Exactly one of the literals holds, and the term then has the value at the same place."""
        if self.holds != TRUE:
            self.add_literals(literals, values)
            self.add(-1, term)
            self.close(0, 0)
            return
        form: Affine = self.terms.affine(term)
        own_values, own_literals = [], []
        for value, literal in zip(values, literals, strict=True):
            if not self.terms.takes(form, value):
                self.draft.forbid(literal, TRUE, TRUE)
            elif form.column:
                own: i64 = self.terms.inverse(form, value)
                own_values.append(own)
                own_literals.append(literal)
        if form.column:
            self.supports.setdefault(form.column, []).append((own_values, own_literals))

    def has_cases(self, term: Any) -> bool:
        """Whether some row so far tells its values apart."""
        column: i32 = self.terms.affine(term).column
        return self.terms.is_encoded(term) or column in self.terms.value_literals or column in self.supports

    def keep(self, part: i32, sides: i32) -> None:
        self.kept.append(part)
        form: Affine = self.terms.of_kernel(part)
        if form.column:
            self.draft.columns[form.column].is_kept |= sides if form.scale > 0 else swapped(sides)

    def add_route(self, node_count: int, arcs: list[tuple[int, int, int]]) -> None:
        self.routes.append((node_count, arcs))
        literal: i32
        for _, _, literal in arcs:
            self.draft.columns[literal >> 1].is_kept = BOTH_SIDES

    @cython.ccall
    def _limit(self, sign: i32, limit: i64, guard: i32, condition: i32) -> None:
        """Where both literals hold, `sign * total <= limit`."""
        draft, total = self.draft, self.total
        excess: i128 = (total.most if sign > 0 else -total.least) - limit
        room: i128 = limit - (total.least if sign > 0 else -total.most)
        if excess <= 0 or guard == FALSE:
            return
        is_plain: bool = guard == TRUE and condition == TRUE
        if room < 0:
            draft.forbid(guard, condition, TRUE)
        elif not is_plain and total.terms.size == 1 and self.terms.has_atoms(total.terms[0].column):
            term: Entry = Entry(sign * total.terms[0].weight, total.terms[0].column)
            form: Affine = Affine(sign * total.constant, term.weight, term.column)
            draft.forbid(guard, condition, self.terms.reaches(form, wide(limit) + 1))
        elif not is_plain and self._is_conjunction(room):
            for term in total.terms.each():
                draft.forbid(guard, condition, raising(term) ^ (sign < 0))
        else:
            draft.row.put_sum(total, sign)
            draft.row.shift(-limit)
            if not is_plain:
                draft.row.put_literal(guard ^ 1, -excess)
                draft.row.put_literal(condition ^ 1, -excess)
            draft.write(False)
            if is_plain:
                self._note_pair(AT_MOST, sign, limit, TRUE)

    @cython.cfunc
    def _is_conjunction(self, room: i128) -> bool:
        for term in self.total.terms.each():
            if abs(term.weight) <= room or not self.draft.is_binary(term.column):
                return False
        return True

    @cython.ccall
    def _equate(self, value: i64, guard: i32, condition: i32) -> None:
        draft, total = self.draft, self.total
        if guard == FALSE:
            return
        if guard == TRUE and condition == TRUE:
            draft.row.put_sum(total, 1)
            draft.row.shift(-value)
            draft.write(True)
        elif total.terms.size == 1 and self.terms.has_atoms(total.terms[0].column):
            draft.forbid(guard, condition, self._is_value(value) ^ 1)
        else:
            self._limit(1, value, guard, condition)
            self._limit(-1, -value, guard, condition)
        if guard == TRUE or condition == TRUE:
            self._note_pair(EQUAL, 1, value, guard if condition == TRUE else condition)

    @cython.ccall
    def _differ(self, value: i64, guard: i32) -> None:
        total = self.total
        if guard == FALSE or value < total.least or value > total.most:
            return
        if total.terms.size == 1 and self.terms.has_atoms(total.terms[0].column):
            self.draft.forbid(guard, self._is_value(value), TRUE)
        elif value == total.least:
            self._limit(-1, -value - 1, guard, TRUE)
        elif value == total.most:
            self._limit(1, value - 1, guard, TRUE)
        else:
            self._note_pair(DIFFERENT, 1, value, guard)

    @cython.ccall
    def _is_value(self, value: i64) -> i32:
        term: Entry = self.total.terms[0]
        return self.terms.hits(Affine(self.total.constant, term.weight, term.column), value)

    @cython.cfunc
    def _note_pair(self, relation: i32, sign: i32, limit: i64, guard: i32) -> None:
        total = self.total
        if total.terms.size != 2:
            return
        first: Entry = Entry(sign * total.terms[0].weight, total.terms[0].column)
        second: Entry = Entry(sign * total.terms[1].weight, total.terms[1].column)
        if not (self.terms.has_atoms(first.column) and self.terms.has_atoms(second.column)):
            return
        if relation == DIFFERENT or not (self.draft.is_binary(first.column) or self.draft.is_binary(second.column)):
            self.pairs.push(Pair(first, second, limit - sign * total.constant, relation, guard, self.draft.claimed))
