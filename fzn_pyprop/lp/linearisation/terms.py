"""The model's terms as affine functions of columns, and one column for each literal, whatever its sign or its names.

No kernel literal is made here: only those whose columns survive the reductions are worth the engine's upkeep.
"""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, DIFFERENT, FALSE, TRUE, Atom, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.linearisation.draft import AUXILIARY, BOUND, NONE, VALUE, VARIABLE, Draft
from fzn_pyprop.model.problem import Var
from fzn_pyprop.native import Struct, Vec, i32, i64, i128, wide, wide_ceil_div, wide_floor_div
from fzn_pyprop.propagators.posting.context import Context

_SMALL_BITS: Final[i32] = 30
"""Only variables within so many bits are scaled, so that no scale or offset overflows."""


class Affine(Struct):
    """`offset + scale * column`. A constant has the column 0 and the scale 0."""

    offset: i128
    scale: i64
    column: i32


class Multiple(Struct):
    """A kernel variable is `offset + scale * var`, unless the scale is 0."""

    offset: i64
    scale: i64
    var: i32


@cython.final
@cython.cclass
class Terms:
    store: Store
    value_literals: dict[int, dict[int, int]]
    """By column and value. A bound that leaves or excludes just one value is among these."""
    bound_literals: dict[int, dict[int, int]]
    """The same for `column >= value`."""
    _context: Context
    _draft: Draft
    _of_terms: Vec[Affine]
    _of_variables: Vec[Affine]
    _multiples: Vec[Multiple]

    def __init__(self, context: Context, draft: Draft) -> None:
        self._context = context
        self._draft = draft
        self.store = context.store
        self.value_literals, self.bound_literals = {}, {}
        self._of_terms.fill(context.views.size, Affine(0, 0, NONE))
        self._of_variables.fill(self.store.variables.size, Affine(0, 0, NONE))
        self._multiples.resize(self.store.variables.size)

    def note_multiple(self, y: Any, scale: int, x: Any, offset: int) -> None:
        """`y = scale * x + offset`. Told before any column is made, y needs none and shares x's literals."""
        context = self._context
        if abs(scale) < 2 or not (context.has_own_view(x) and context.has_own_view(y)) or context.is_fixed(x):
            return
        (x_var, x_offset), (y_var, y_offset) = context.view(x), context.view(y)
        ends = scale * context.lb(x) + offset, scale * context.ub(x) + offset
        plain_ends = context.lb(x) - x_offset, context.ub(x) - x_offset, ends[0] - y_offset, ends[1] - y_offset
        # As y's range is then wider than x's, no chain of multiples is long or goes round.
        if context.lb(y) <= min(ends) and max(ends) <= context.ub(y) and not max(map(abs, plain_ends)) >> _SMALL_BITS:
            x_sign, y_sign = -1 if x_var & 1 else 1, -1 if y_var & 1 else 1
            shift = y_sign * (scale * x_offset + offset - y_offset)
            self._multiples[y_var >> 1] = Multiple(shift, y_sign * scale * x_sign, x_var & ~1)

    # Terms as columns.

    @cython.ccall
    def affine(self, term: Any) -> Affine:
        if type(term) is not Var:
            value: i64 = term
            return Affine(value, 0, 0)
        index: i32 = term.index
        form: Affine = self._of_terms[index]
        if form.column == NONE:
            view: View = self._context.views[index]
            if self._context.literals[index] < 0:
                form = self._of_signed_variable(view.var)
            else:
                form = _of_literal(self._of_kernel_literal(self._context.literals[index]))
            form.offset += view.offset
            self._of_terms[index] = form
        return form

    @cython.ccall
    def of_kernel(self, part: i32) -> Affine:
        """Of a variable, or of minus a literal."""
        return self._of_signed_variable(part) if part > 0 else _of_literal(self._of_kernel_literal(-part))

    @cython.cfunc
    def _of_signed_variable(self, var: i32) -> Affine:
        if self._of_variables[var >> 1].column == NONE:
            self._of_variables[var >> 1] = self._of_new_variable(var & ~1)
        form: Affine = self._of_variables[var >> 1]
        return Affine(-form.offset, -form.scale, form.column) if var & 1 else form

    @cython.cfunc
    def _of_new_variable(self, var: i32) -> Affine:
        draft, x = self._draft, View(0, var)
        low: i64 = self.store.lb(x)
        high: i64 = self.store.ub(x)
        multiple: Multiple = self._multiples[var >> 1]
        if low == high:
            return Affine(low, 0, 0)
        if multiple.scale:
            form: Affine = self._of_signed_variable(multiple.var)
            return Affine(multiple.offset + multiple.scale * form.offset, multiple.scale * form.scale, form.column)
        is_small: bool = max(-low, high) >> _SMALL_BITS == 0
        if is_small and (low != 0 or high != 1) and self.store.next_value(x, low + 1) == high:
            column: i32 = draft.add_column(0, 1, BOUND)
            draft.columns[column].var = var
            draft.columns[column].value = high
            return Affine(low, high - low, column)
        column = draft.add_column(low, high, VARIABLE)
        draft.columns[column].var = var
        return Affine(0, 1, column)

    @cython.ccall
    def _of_kernel_literal(self, literal: i32) -> i32:
        if not self.store.is_open(literal):
            return TRUE if self.store.is_true(literal) else FALSE
        atom: Atom = self.store.literals.atoms[literal]
        form: Affine = self._of_signed_variable(atom.var)
        if atom.kind == AT_LEAST:
            return self.reaches(form, atom.value)
        return self.hits(form, atom.value) ^ (atom.kind == DIFFERENT)

    # Columns' values.

    @cython.inline
    def has_atoms(self, column: i32) -> bool:
        return self._draft.columns[column].kind != AUXILIARY or self._draft.is_binary(column)

    @cython.cfunc
    def next_value(self, column: i32, value: i64) -> i64:
        """The column's least value from this one on, which is within its bounds."""
        if self._draft.is_binary(column):
            return value
        return self.store.next_value(View(0, self._draft.columns[column].var), value)

    @cython.cfunc
    def previous_value(self, column: i32, value: i64) -> i64:
        if self._draft.is_binary(column):
            return value
        return self.store.previous_value(View(0, self._draft.columns[column].var), value)

    @cython.ccall
    def column_size(self, column: i32) -> i64:
        """For a very wide column, just some large number."""
        width: i128 = wide(self._draft.columns[column].high) - self._draft.columns[column].low + 1
        if width <= 2 or width >> _SMALL_BITS:
            return min(width, wide(1) << _SMALL_BITS)
        return self.store.size(View(0, self._draft.columns[column].var))

    @cython.ccall
    def column_values(self, column: i32) -> list[int]:
        value: i64 = self._draft.columns[column].low
        values = [value]
        while value < self._draft.columns[column].high:
            value = self.next_value(column, value + 1)
            values.append(value)
        return values

    @cython.ccall
    def is_column_encoded(self, column: i32) -> bool:
        """Whether each of its values has a literal."""
        if column == 0 or self._draft.is_binary(column):
            return True
        literals = self.value_literals.get(column)
        return literals is not None and len(literals) == self.column_size(column)

    @cython.inline
    def inverse(self, form: Affine, value: i128) -> i128:
        """The column's value at which the form has that one, if there is any."""
        return value - form.offset if form.scale == 1 else (value - form.offset) // form.scale

    @cython.cfunc
    def takes(self, form: Affine, value: i128) -> bool:
        if form.column == 0:
            return value == form.offset
        own: i128 = self.inverse(form, value)
        if own < self._draft.columns[form.column].low or own > self._draft.columns[form.column].high:
            return False
        return own * form.scale + form.offset == value and self.next_value(form.column, own) == own

    # Literals.

    @cython.ccall
    def hits(self, form: Affine, value: i128) -> i32:
        """The literal `form = value`."""
        if not self.takes(form, value):
            return FALSE
        return self.value_literal(form.column, self.inverse(form, value)) if form.column else TRUE

    @cython.ccall
    def reaches(self, form: Affine, value: i128) -> i32:
        """The literal `form >= value`."""
        if form.column == 0:
            return TRUE if form.offset >= value else FALSE
        if form.scale > 0:
            return self._bound_literal(form.column, wide_ceil_div(value - form.offset, form.scale))
        return self._bound_literal(form.column, wide_floor_div(value - form.offset, form.scale) + 1) ^ 1

    @cython.ccall
    def value_literal(self, column: i32, value: i64) -> i32:
        """Of a value that the column has."""
        if self._draft.is_binary(column):
            return 2 * column + (value == 0)
        return self._look_up(self.value_literals, column, VALUE, value)

    @cython.ccall
    def _bound_literal(self, column: i32, value: i128) -> i32:
        low: i64 = self._draft.columns[column].low
        high: i64 = self._draft.columns[column].high
        if value <= low or value > high:
            return TRUE if value <= low else FALSE
        least: i64 = self.next_value(column, value)
        if least == high:
            return self.value_literal(column, high)
        if self.previous_value(column, least - 1) == low:
            return self.value_literal(column, low) ^ 1
        return self._look_up(self.bound_literals, column, BOUND, least)

    @cython.ccall
    def _look_up(self, table: dict[int, dict[int, int]], parent: i32, kind: i32, value: i64) -> i32:
        literals: Any = table.get(parent)
        if literals is None:
            literals = table[parent] = {}
        literal = literals.get(value)
        if literal is None:
            draft = self._draft
            column: i32 = draft.add_column(0, 1, kind)
            draft.columns[column].var = draft.columns[parent].var
            draft.columns[column].value = value
            draft.columns[column].parent = parent
            literal = literals[value] = 2 * column
        self._draft.work += 5
        return literal

    # The same for the model's terms.

    @cython.ccall
    def literal(self, term: Any) -> i32:
        """Of a Boolean term."""
        return self.reaches(self.affine(term), 1)

    def at_least(self, term: Any, value: i128) -> int:
        return self.reaches(self.affine(term), value)

    def equals(self, term: Any, value: i128) -> int:
        return self.hits(self.affine(term), value)

    def contains(self, term: Any, value: i128) -> bool:
        return self.takes(self.affine(term), value)

    @cython.ccall
    def form(self, term: Any) -> tuple[int, int, int]:
        """Its column, scale and offset."""
        form: Affine = self.affine(term)
        return form.column, form.scale, form.offset

    @cython.ccall
    def lb(self, term: Any) -> int:
        return self._end(self.affine(term), False)

    @cython.ccall
    def ub(self, term: Any) -> int:
        return self._end(self.affine(term), True)

    @cython.cfunc
    def _end(self, form: Affine, is_upper: bool) -> i64:
        column = self._draft.columns[form.column]
        return form.offset + wide(form.scale) * (column.high if (form.scale > 0) == is_upper else column.low)

    @cython.ccall
    def is_fixed(self, term: Any) -> bool:
        return self.affine(term).column == 0

    @cython.ccall
    def size(self, term: Any) -> i64:
        return self.column_size(self.affine(term).column)

    @cython.ccall
    def is_encoded(self, term: Any) -> bool:
        return self.is_column_encoded(self.affine(term).column)

    def values(self, term: Any) -> list[int]:
        column, scale, offset = self.form(term)
        return [offset + scale * value for value in self.column_values(column)]

    def encode(self, term: Any) -> dict[int, int]:
        """The literal of each of its values."""
        form: Affine = self.affine(term)
        literals = {}
        own: i64
        for own in self.column_values(form.column):
            value: i64 = form.offset + wide(form.scale) * own
            literals[value] = self.value_literal(form.column, own) if form.column else TRUE
        return literals


@cython.cfunc
def _of_literal(literal: i32) -> Affine:
    if literal <= FALSE:
        return Affine(literal == TRUE, 0, 0)
    return Affine(literal & 1, -1 if literal & 1 else 1, literal >> 1)
