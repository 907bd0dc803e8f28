"""Writes a model's terms as the columns of a float system, and their sums as its rows."""

from typing import Any, Final

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.kernel.atoms import FALSE, TRUE, View
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Var
from fzn_pyprop.model.tolerances import proof_tolerance, strict_margin
from fzn_pyprop.native import INFINITY, Struct, Vec, f64, float_of, i32, i64, is_finite, rank_of
from fzn_pyprop.propagators.floats.rows import FloatEntry
from fzn_pyprop.propagators.floats.system import BINARY, CONSTANT, INTEGER, REAL, FloatSystem, bound_of_rank
from fzn_pyprop.propagators.posting.context import Context

NONE: Final[i32] = -1


class Form(Struct):
    """`scale * column + offset`, or with no column just the offset."""

    offset: f64
    scale: f64
    column: i32


@cython.final
@cython.cclass
class Writer:
    """A sum is built by the calls that begin with `add`, and stays until `clear`. Its rows compare it with 0."""

    system: FloatSystem
    open_variables: list[int]
    """The kernel variables that it has made and that a solution may leave open."""
    _context: Context
    _forms: Vec[Form]
    """By the index of a float variable."""
    _of_variable: dict[int, int]
    _of_literal: dict[int, int]
    _terms: Vec[FloatEntry]
    _places: Vec[i32]
    """Of each column among the terms, counting from 1."""
    _constant: f64
    _size: f64
    """Of the largest part of the constant."""

    def __init__(self, context: Context, variable_count: i32) -> None:
        self.system, self._context = FloatSystem(), context
        self.open_variables, self._of_variable, self._of_literal = [], {}, {}
        self._forms.resize(variable_count)

    def finish(self) -> None:
        """From now on it only reads points. The context keeps it, so it must not keep the context."""
        self._context = None  # type: ignore[assignment]

    # Columns.

    @cython.ccall
    def bind_real(self, var: Any, low: i64, high: i64) -> None:
        """The bounds are ranks. The kernel takes two neighbours for a Boolean, and one of them will do."""
        index: i32 = var.index
        if high <= low + 1:
            self._forms[index] = Form(float_of(low), 0, NONE)
        else:
            self._forms[index] = Form(0, 1, self._real_column(self._context.views[index].var, low, high))

    def bind_integer(self, var: Any, term: Any) -> None:
        index: i32 = var.index
        self._forms[index] = self._integer_form(term)

    @cython.ccall
    def _real_column(self, var: i32, low: i64, high: i64) -> i32:
        return self.system.add_column(bound_of_rank(low), bound_of_rank(high), REAL, var, 0)

    @cython.ccall
    def _integer_form(self, term: Any) -> Form:
        if type(term) is not Var:
            return Form(term, 0, NONE)
        s = self._context.store
        index: i32 = term.index
        x: View = self._context.views[index]
        literal: i32 = self._context.literals[index]
        if literal >= 0:
            return self._literal_form(literal, x.offset)
        if s.is_fixed(x):
            return Form(s.lb(x), 0, NONE)
        if s.sides[x.var].literal:
            return self._literal_form(s.sides[x.var].literal, x.offset - (x.var & 1))
        plain = View(0, x.var & ~1)
        if plain.var not in self._of_variable:
            self._of_variable[plain.var] = self.system.add_column(s.lb(plain), s.ub(plain), INTEGER, plain.var, 0)
        return Form(x.offset, -1 if x.var & 1 else 1, self._of_variable[plain.var])

    @cython.ccall
    def _literal_form(self, literal: i32, offset: i64) -> Form:
        s = self._context.store
        if not s.is_open(literal):
            return Form(offset + s.is_true(literal), 0, NONE)
        if literal & ~1 not in self._of_literal:
            self._of_literal[literal & ~1] = self.system.add_column(0, 1, BINARY, 0, literal & ~1)
        return Form(offset + (literal & 1), -1 if literal & 1 else 1, self._of_literal[literal & ~1])

    @cython.ccall
    def _form(self, term: Any) -> Form:
        if type(term) is not Var:
            return Form(float_of(term), 0, NONE)
        index: i32 = term.index
        return self._forms[index]

    def constant_of(self, term: Any) -> float | None:
        form = self._form(term)
        return form.offset if form.column == NONE else None

    def real_column_of(self, term: Any) -> int | None:
        form = self._form(term)
        return form.column if form.column != NONE and self.system.columns[form.column].kind == REAL else None

    def cases_of(self, term: Any) -> list[tuple[int, float]]:
        """Of a term with two values: for each, its literal and the value. Otherwise none."""
        form = self._form(term)
        if form.column == NONE or self.system.columns[form.column].kind != BINARY:
            return []
        literal: i32 = self.system.columns[form.column].literal
        return [(literal, form.offset + form.scale), (literal ^ 1, form.offset)]

    def constant_column(self, value: f64) -> int:
        return self.system.add_column(value, value, CONSTANT, 0, 0)

    def column_of(self, term: Any) -> int:
        """One that equals the term. It may spoil the present sum."""
        form = self._form(term)
        if form.column == NONE:
            return self.constant_column(form.offset)
        if form.scale == 1 and form.offset == 0:
            return form.column
        base = self.system.columns[form.column]
        first, last = form.scale * base.low + form.offset, form.scale * base.high + form.offset
        low: i64 = rank_of(min(first, last))
        high: i64 = max(rank_of(max(first, last)), low + 2)
        var: i32 = self._context.view(self._context.new_var(IntSet.span(low, high)))[0]
        self.open_variables.append(var >> 1)
        column = self._real_column(var, low, high)
        self.clear()
        self._add_form(1, form)
        self._add_form(-1, Form(0, 1, column))
        self.equate(TRUE)
        return column

    def new_selector(self) -> int:
        self.open_variables.append(self._context.store.variables.size)
        return self._context.new_literal()

    def rank_at(self, index: i32, point: list[float]) -> int:
        """The value of a float variable, given those of the columns."""
        form = self._forms[index]
        value: f64 = 0 if form.column == NONE else point[form.column]
        return rank_of(form.scale * value + form.offset)

    # Sums.

    @cython.ccall
    def clear(self) -> None:
        for term in self._terms.each():
            self._places[term.column] = 0
        self._terms.clear()
        self._constant = self._size = 0

    @cython.cfunc
    def _add_form(self, weight: f64, form: Form) -> None:
        self._constant += weight * form.offset
        self._size = max(self._size, abs(weight * form.offset))
        if form.column == NONE:
            return
        if self._places.size < self.system.columns.size:
            self._places.resize(self.system.columns.size)
        if self._places[form.column] == 0:
            self._terms.push(FloatEntry(0, form.column))
            self._places[form.column] = self._terms.size
        term = self._terms.at(self._places[form.column] - 1)
        term.weight += weight * form.scale
        if abs(term.weight) <= 1e-14 * abs(weight):  # What is left of weights that cancel is a rounding error.
            term.weight = 0

    @cython.ccall
    def add(self, weight: f64, term: Any) -> None:
        self._add_form(weight, self._form(term))

    def add_all(self, weights: tuple[int, ...], terms: tuple[Any, ...]) -> None:
        """The weights are ranks."""
        for place in range(len(terms)):
            self.add(float_of(weights[place]), terms[place])

    def add_integer(self, weight: f64, term: Any) -> None:
        self._add_form(weight, self._integer_form(term))

    def add_literal(self, weight: f64, literal: i32) -> None:
        self._add_form(weight, self._literal_form(literal, 0))

    def add_constant(self, value: f64) -> None:
        self._add_form(1, Form(value, 0, NONE))

    # Rows. Each call says whether there is any need for one: there is none if the sum is a constant within the limits.

    @cython.ccall
    def limit(self, sign: i32, is_strict: bool, guard: i32) -> bool:
        """`guard -> sign * sum <= 0`, or `< 0`."""
        margin: f64 = strict_margin(self._size) if is_strict else 0
        return self._write(-INFINITY, 0, margin, guard) if sign > 0 else self._write(0, INFINITY, margin, guard)

    @cython.ccall
    def equate(self, guard: i32) -> bool:
        return self._write(0, 0, 0, guard)

    @cython.ccall
    def confine(self, low: i64, high: i64, guard: i32) -> bool:
        """Between two ranks."""
        return self._write(bound_of_rank(low), bound_of_rank(high), 0, guard)

    @cython.ccall
    def _write(self, low: f64, high: f64, margin: f64, guard: i32) -> bool:
        if guard == FALSE:
            return True
        rows = self.system.rows
        first: i32 = rows.entries.size
        is_in_range: bool = is_finite(self._constant)
        for term in self._terms.each():
            is_in_range = is_in_range and is_finite(term.weight)
            if term.weight != 0:
                rows.push(term.column, term.weight)
        if not is_in_range:
            raise InputError("the constants of this constraint add up to more than a float can hold")
        # A wide range must not loosen its nearer end.
        nearer: f64 = min(abs(low), abs(high))
        slack: f64 = proof_tolerance(max(self._size, nearer if is_finite(nearer) else 0))
        if rows.entries.size > first:
            rows.close(low + margin - self._constant, high - margin - self._constant, slack, margin, guard)
            return True
        excess: f64 = max(low - self._constant, self._constant - high)
        if excess < -slack if margin > 0 else excess <= slack:
            return False
        self._context.clause([guard ^ 1])
        return True
