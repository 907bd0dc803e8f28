"""Bring a linear constraint to a normal form, and post the cheapest thing that enforces it."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.kernel.atoms import AT_LEAST, EQUAL, FALSE, TRUE, Atom, View, unsigned_value
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.native import Keyed, Ptr, Vec, highest_bit, i32, i64, i128, wide
from fzn_pyprop.propagators.boolean.clauses import add_clause, binary_clause, equivalence, ternary_clause
from fzn_pyprop.propagators.difference.arc import post_difference
from fzn_pyprop.propagators.linear.binary import Equal, NotEqual
from fzn_pyprop.propagators.linear.equation import short_equation
from fzn_pyprop.propagators.linear.inequality import Inequality, Weighted
from fzn_pyprop.propagators.linear.pair import post_pair
from fzn_pyprop.propagators.linear.wide import Disequation, WideInequality, to_wide
from fzn_pyprop.propagators.posting.context import Context

_NARROW = 2**61
_WIDE_BITS = 126


@cython.final
@cython.cclass
class Sum:
    """`constant` plus positive weights times distinct, unfixed signed variables and literals."""

    context: Context
    integers: Vec[Weighted]
    literals: Vec[Weighted]
    constant: Any
    low: Any
    high: Any
    magnitude: Any
    """Bounds every partial sum of the terms."""

    @cython.ccall
    def negated(self) -> Sum:
        other = _empty_sum(self.context)
        other.integers.reserve(self.integers.size)
        other.literals.reserve(self.literals.size)
        for term in self.integers.each():
            other.integers.push(Weighted(term.weight, term.subject ^ 1))
        total: i128 = 0
        for term in self.literals.each():
            other.literals.push(Weighted(term.weight, term.subject ^ 1))
            total += term.weight
        other.constant = -self.constant - _as_number(total)
        other.low, other.high, other.magnitude = -self.high, -self.low, self.magnitude
        return other

    @cython.ccall
    def as_integers(self) -> tuple[list[tuple[int, int]], int]:
        """The terms with each literal turned into a variable, and the constant that goes with them."""
        terms, constant = [(_as_number(term.weight), term.subject) for term in self.integers.each()], self.constant
        for term in self.literals.each():
            weight, var = _as_number(term.weight), self.context.variable_of_literal(term.subject)
            terms.append((weight, var))
            if var & 1:
                constant += weight
        return terms, constant

    @cython.ccall
    def at_most(self, limit: Any, guard: i32) -> None:
        context = self.context
        if guard == FALSE or self.high <= limit:
            return
        if self.low > limit:
            context.clause([guard ^ 1])
            return
        room = limit - self.constant
        integers, literals = cython.address(self.integers), cython.address(self.literals)
        if not integers.size and self._post_as_clauses(limit, guard):
            return
        if integers.size == 1 and literals.size <= 1:
            weight, var = _as_number(integers.data[0].weight), integers.data[0].subject
            binary_clause(context, guard ^ 1, self._at_most_literal(var, room // weight))
            for term in self.literals.each():
                bound = self._at_most_literal(var, (room - _as_number(term.weight)) // weight)
                ternary_clause(context, guard ^ 1, term.subject ^ 1, bound)
        elif self.magnitude >= _NARROW:
            terms, constant = self.as_integers()
            context.add(WideInequality(terms, limit - constant, guard))
        elif integers.size == 2 and not literals.size and integers.data[0].weight == integers.data[1].weight:
            y = View(room // _as_number(integers.data[0].weight), integers.data[1].subject ^ 1)
            post_difference(context, View(0, integers.data[0].subject), y, guard)
        else:
            inequality = _new_inequality(context, integers.size + literals.size)
            inequality.limit, inequality.guard = room, guard
            inequality.take_terms(context.store, integers, literals)
            context.add(inequality)

    @cython.ccall
    def _post_as_clauses(self, limit: Any, guard: i32) -> bool:
        """A sum of literals that allows all but one of them, or none."""
        lightest: i128 = self.literals[0].weight
        for term in self.literals.each():
            lightest = min(lightest, term.weight)
        if self.high - _as_number(lightest) <= limit:
            clause = Vec[i32]()
            clause.push(guard ^ 1)
            for term in self.literals.each():
                clause.push(term.subject ^ 1)
            add_clause(self.context, clause.data, clause.size)
            return True
        if self.low + _as_number(lightest) <= limit:
            return False
        for term in self.literals.each():
            binary_clause(self.context, guard ^ 1, term.subject ^ 1)
        return True

    @cython.ccall
    def equals(self, total: Any, holds: i32, fails: i32) -> None:
        context = self.context
        rest = total - self.constant
        count: i32 = self.integers.size + self.literals.size
        is_even_pair: bool = count == 2 and self._weight(0) == self._weight(1)
        if count == 0 or not self.low <= total <= self.high or rest % _as_number(self._divisor()):
            context.clause([(fails if count == 0 and rest == 0 else holds) ^ 1])
        elif count == 1:
            literal = self._equal_literal(rest)
            binary_clause(context, holds ^ 1, literal)
            binary_clause(context, fails ^ 1, literal ^ 1)
        elif is_even_pair and not self.integers.size and _as_number(self._weight(0)) == rest:
            equivalence(context, self.literals[0].subject, self.literals[1].subject ^ 1, holds, fails)
        elif total == self.low or total == self.high:
            extreme = self if total == self.low else self.negated()
            extreme.at_most(extreme.low, holds)
            if fails != FALSE:
                extreme.negated().at_most(-extreme.low - 1, fails)
        elif is_even_pair and self.magnitude < _NARROW:
            terms, constant = self.as_integers()
            x, y = (terms[0][1], 0), (terms[1][1] ^ 1, (total - constant) // terms[0][0])
            if holds != FALSE:
                context.add(Equal(x, y, holds))
            if fails != FALSE:
                context.add(NotEqual(x, y, fails))
        else:
            self._general_equation(total, holds, fails)

    @cython.ccall
    def _general_equation(self, total: Any, holds: i32, fails: i32) -> None:
        if fails != FALSE:
            terms, constant = self.as_integers()
            self.context.add(Disequation(terms, total - constant, fails))
        if holds == FALSE:
            return
        if self.integers.size <= 3 and not self.literals.size and self.magnitude < _NARROW:
            self.context.add(short_equation(cython.address(self.integers), total - self.constant, holds))
        else:
            self.at_most(total, holds)
            self.negated().at_most(-total, holds)

    @cython.cfunc
    def _weight(self, index: i32) -> i128:
        """The integers come first."""
        if index < self.integers.size:
            return self.integers[index].weight
        return self.literals[index - self.integers.size].weight

    @cython.cfunc
    def _divisor(self) -> i128:
        """The greatest that the weights have in common."""
        divisor: i128 = 0
        for index in range(self.integers.size + self.literals.size):
            other = self._weight(index)
            while other and divisor != 1:
                divisor, other = other, divisor % other
        return divisor

    @cython.ccall
    def _at_most_literal(self, var: i32, value: Any) -> i32:
        s = self.context.store
        if value >= s.ub(View(0, var)):
            return TRUE
        return FALSE if value < s.lb(View(0, var)) else s.pinned_literal(Atom(-value, var ^ 1, AT_LEAST))

    @cython.ccall
    def _equal_literal(self, rest: Any) -> i32:
        if self.literals.size:
            return self.literals[0].subject ^ (not rest)
        var: i32 = self.integers[0].subject
        value: i64 = rest // _as_number(self.integers[0].weight)
        return self.context.store.pinned_literal(Atom(unsigned_value(var, value), var & ~1, EQUAL))

    @cython.cfunc
    def _normalise(self) -> bool:
        """Drop the weights that have cancelled, make the others positive, and find the range. False if too large."""
        s = self.context.store
        low: i128 = 0
        high: i128 = 0
        magnitude: i128 = 0
        shift: i128 = 0
        for term in self.literals.each():
            shift += min(term.weight, 0)
            magnitude += max(term.weight, -term.weight)
            if not _fits(magnitude):
                return False
        high = magnitude
        _make_positive(cython.address(self.literals))
        _make_positive(cython.address(self.integers))
        for term in self.integers.each():
            least: i64 = s.bounds[term.subject]
            most: i64 = -s.bounds[term.subject ^ 1]
            farthest: i64 = max(-least, most)
            if term.weight >> 62 and term.weight > ((wide(1) << 126) - 1) // farthest:
                return False
            low += term.weight * least
            high += term.weight * most
            magnitude += term.weight * farthest
            if not _fits(magnitude):
                return False
        if shift:
            self.constant += _as_number(shift)
        self.low, self.high = _as_number(low) + self.constant, _as_number(high) + self.constant
        self.magnitude = _as_number(magnitude)
        return True


@cython.cfunc
def _empty_sum(context: Context) -> Sum:
    result: Sum = Sum.__new__(Sum)
    result.context = context
    return result


@cython.ccall
def _new_inequality(context: Context, term_count: i32) -> Inequality:
    if term_count < context.parameters.fewest_terms_of_long_sum:
        return Inequality.__new__(Inequality)
    long_sum: Any = import_module("fzn_pyprop.propagators.linear.long_sum")
    return long_sum.LongInequality()


@cython.cfunc
def _as_number(value: i128) -> Any:
    """A Python integer is made much faster from 64 bits."""
    narrow: i64 = value
    if narrow == value:
        return narrow
    return value


@cython.cfunc
def _fits(value: i128) -> bool:
    return -(wide(1) << 126) < value < wide(1) << 126


@cython.cfunc
def _make_positive(terms: Ptr[Vec[Weighted]]) -> None:
    kept: i32 = 0
    for term in terms[0].each():
        if term.weight:
            terms.data[kept] = Weighted(max(term.weight, -term.weight), term.subject + (term.weight < 0))
            kept += 1
    terms.size = kept


@cython.cfunc
def _merge(terms: Ptr[Vec[Weighted]], table: Ptr[Vec[Keyed]], key: i64, subject: i32, weight: i128) -> bool:
    """Add to the subject's weight, which the hash table finds by a key above 0. False if that grows too large."""
    slot: i32 = ((key * 0x4F1BBCDD) >> 16) & (table.size - 1)
    while table.data[slot].key and table.data[slot].key != key:
        slot = (slot + 1) & (table.size - 1)
    if not table.data[slot].key:
        table.data[slot] = Keyed(key, terms.size)
        terms.push(Weighted(0, subject & ~1))
    term = terms.at(table.data[slot].item)
    term.weight += -weight if subject & 1 else weight
    return _fits(term.weight)


@cython.ccall
def weighted_sum(context: Context, weights: Any, terms: Any, line: int = 0) -> Sum:
    s, result = context.store, _empty_sum(context)
    count: i32 = len(terms)
    table = Vec[Keyed]()
    table.resize(cython.cast(i64, 4) << highest_bit(count | 1))
    constant: Any = 0
    small_constants: i128 = 0
    fits: bool = True
    for position in range(count):
        number, term = weights[position], terms[position]
        if type(term) is not Var:
            constant += number * term
            continue
        index: i32 = term.index
        view = context.views[index]
        literal: i32 = context.literals[index]
        offset: i128 = view.offset
        if literal < 0 and s.sides[view.var].literal:
            literal = s.sides[view.var].literal
            offset -= view.var & 1
        is_open: bool = s.is_open(literal) if literal >= 0 else not s.is_fixed(view)
        if literal >= 0 and (s.is_true(literal) or (is_open and literal & 1)):
            offset += 1
        elif literal < 0 and not is_open:
            offset += s.bounds[view.var]
        weight: i128 = _as_weight(number)
        if weight == cython.cast(i32, weight):
            small_constants += weight * offset
        elif offset:
            constant += number * _as_number(offset)
        if not is_open:
            continue
        if literal >= 0:
            fits &= _merge(cython.address(result.literals), cython.address(table), literal | 1, literal, weight)
        else:
            fits &= _merge(cython.address(result.integers), cython.address(table), view.var & ~1, view.var, weight)
        fits &= _fits(weight)
    result.constant = constant + _as_number(small_constants)
    if not (fits and result._normalise()):
        raise InputError("the terms of this linear constraint could add up to 2^126 or more, which is the limit", line)
    return result


@cython.ccall
def _as_weight(number: Any) -> i128:
    """At most 2^126 in size, which is too much for any sum."""
    try:
        narrow: i64 = number
    except OverflowError:
        return to_wide(max(min(number, 1 << _WIDE_BITS), -1 << _WIDE_BITS))
    return narrow


@cython.ccall
def post_linear(
    context: Context, total: Sum, relation: str, constant: Any, holds: i32 = TRUE, fails: i32 = FALSE
) -> None:
    """`relation` is "eq", "ne" or "le"."""
    if relation == "eq":
        total.equals(constant, holds, fails)
    elif relation == "ne":
        total.equals(constant, fails, holds)
    else:
        total.at_most(constant, holds)
        if fails != FALSE:
            total.negated().at_most(-constant - 1, fails)


def post_sum(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    weights, terms, constant = constraint.args
    if len(terms) == 2 and post_pair(context, weights, terms, constraint.kind, constant, holds, fails):
        return
    if type(constant) is Var:
        weights, terms, constant = (*weights, -1), (*terms, constant), 0
    total = weighted_sum(context, weights, terms, constraint.line)
    post_linear(context, total, constraint.kind[-2:], constant, holds, fails)


def post_plus(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    post_linear(context, weighted_sum(context, (1, 1, -1), constraint.args), "eq", 0, holds, fails)


def post_comparison(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    if post_pair(context, (1, -1), constraint.args, constraint.kind, 0, holds, fails):
        return
    relation = "eq" if constraint.kind == "bool2int" else constraint.kind[-2:]
    difference = weighted_sum(context, (1, -1), constraint.args)
    post_linear(context, difference, "le" if relation == "lt" else relation, -(relation == "lt"), holds, fails)
