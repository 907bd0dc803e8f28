"""Piecewise linear constraints as disjunctions of linear relations, which say just the same over the integers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, product
from math import gcd
from typing import Any

from fzn_pyprop.lp.unbounded.system import Disjunction, Relation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import ROW_KINDS, row_of
from fzn_pyprop.model.problem import Constraint, Term, Var

_MOST_CASES = 64
"""Of a factor or an index, and the most terms whose pairs are listed."""

_Terms = Iterable[tuple[int, Term]]
_Form = list[list[list[Relation]]]
"""Disjunctions of cases, in which relations without variables have not been decided yet."""


class Pieces:
    """A variable with one value in `domains` counts as a constant."""

    def __init__(self, domains: Sequence[IntSet | None]) -> None:
        self.size = len(domains)
        """Of a point. A remainder adds a variable for its quotient, which stands only in an equation."""
        self._domains = domains

    def of(self, constraint: Constraint) -> list[Disjunction] | None:
        """None if the constraint has no such form."""
        control, form = self._term(constraint.control), _Form()
        for truth in (1,) if constraint.half else (1, 0):
            if isinstance(control, Var) or control == truth:
                body = self._body(constraint.kind, constraint.args, bool(truth))
                if body is None:
                    return None
                otherwise = self._le([(1, control)], 0) if truth else self._le([(-1, control)], -1)
                form += [[[otherwise], *cases] for cases in body]
        return _decided(form)

    def _term(self, term: Term) -> Term:
        domain = self._domains[term.index] if isinstance(term, Var) and term.index < len(self._domains) else None
        return domain.min if domain and domain.min == domain.max else term

    def _values(self, term: Term, within: IntSet | None = None) -> IntSet | None:
        """None if they are many."""
        domain = self._domains[term.index] if isinstance(term, Var) else IntSet.span(term, term)
        if within is not None:
            domain = within if domain is None else domain & within
        return domain if domain is not None and domain.size <= _MOST_CASES else None

    def _le(self, terms: _Terms, bound: int, is_equation: bool = False) -> Relation:
        sums: dict[int, int] = {}
        for weight, written in terms:
            term = self._term(written)
            if isinstance(term, Var):
                sums[term.index] = sums.get(term.index, 0) + weight
            else:
                bound -= weight * term
        divisor = gcd(*sums.values()) or 1
        if is_equation and bound % divisor:
            return Relation({}, -1)
        weights = {index: weight // divisor for index, weight in sums.items() if weight}
        return Relation(weights, bound // divisor, is_equation)

    def _eq(self, terms: _Terms, total: int = 0) -> Relation:
        return self._le(terms, total, True)

    def _body(self, kind: str, args: tuple[Any, ...], truth: bool) -> _Form | None:
        if kind in ROW_KINDS:
            row = row_of(kind, args)
            terms = list(zip(row.weights, row.terms, strict=True))
            if row.relation == "<=":
                relation = self._le(terms, row.bound)
                return [[[relation if truth else relation.opposite()]]]
            return [[[self._eq(terms, row.bound)]] if (row.relation == "=") == truth else self._ne(terms, row.bound)]
        if kind == "set_in" and isinstance(args[1], IntSet):
            return self._membership(args[0], args[1], truth)
        return _FORMS[kind](self, *args) if truth and kind in _FORMS else None

    def _ne(self, terms: _Terms, total: int) -> list[list[Relation]]:
        return [[self._le(terms, total - 1)], [self._le(terms, total).opposite()]]

    def _membership(self, x: Term, members: IntSet, truth: bool) -> _Form:
        if truth and not members:
            return [[]]
        gaps = members.gaps() if truth else members.ranges
        form = [[[self._le([(1, x)], low - 1)], [self._le([(-1, x)], -high - 1)]] for low, high in gaps]
        return [*form, [[self._le([(1, x)], members.max), self._le([(-1, x)], -members.min)]]] if truth else form

    def _extremum(self, sign: int, result: Term, terms: Sequence[Term]) -> _Form:
        within = [self._le([(sign, term), (-sign, result)], 0) for term in terms]
        return [[within], [[self._le([(-sign, term), (sign, result)], 0)] for term in terms]]

    def _absolute(self, x: Term, result: Term) -> _Form:
        within = [self._le([(sign, x), (-1, result)], 0) for sign in (1, -1)]
        return [[within], [[self._eq([(sign, x), (-1, result)])] for sign in (1, -1)]]

    def _product(self, x: Term, y: Term, result: Term) -> _Form | None:
        choices = [(values, own, other) for own, other in ((x, y), (y, x)) if (values := self._values(own))]
        if not choices:
            return None
        values, own, other = min(choices, key=lambda choice: choice[0].size)
        return [[[self._eq([(1, own)], value), self._eq([(value, other), (-1, result)])] for value in values]]

    def _division(self, dividend: Term, divisor: Term, result: Term, gives_remainder: bool) -> _Form | None:
        divisor = self._term(divisor)
        if isinstance(divisor, Var) or not divisor:
            return None
        form, rest = _Form(), [(1, dividend), (-divisor, result)]
        if gives_remainder:
            quotient, rest = Var(self.size, "quotient", False, True), [(1, result)]
            self.size += 1
            form.append([[self._eq([(1, dividend), (-divisor, quotient), (-1, result)])]])
        most = abs(divisor) - 1
        upward = [self._le([(-1, dividend)], 0), self._le(rest, -1).opposite()]
        downward = [self._le([(1, dividend)], -1), self._le(rest, 0)]
        return [*form, [[self._le(rest, most), self._le(rest, -most - 1).opposite()]], [upward, downward]]

    def _look_up(self, indices: Sequence[tuple[Term, IntSet]], array: Sequence[Term], result: Term) -> _Form | None:
        """Each index comes with the range that it has in the array."""
        choices = [self._values(index, span) for index, span in indices]
        if None in choices:
            return None
        cases = []
        for values in product(*[each or () for each in choices]):
            place, case = 0, []
            for value, (index, span) in zip(values, indices, strict=True):
                place = place * span.size + value - span.min
                case.append(self._eq([(1, index)], value))
            cases.append([*case, self._eq([(1, array[place]), (-1, result)])])
        return [cases]

    def _element(self, index: Term, first: int, array: Sequence[Term], result: Term) -> _Form | None:
        return self._look_up([(index, IntSet.span(first, first + len(array) - 1))], array, result)

    def _all_different(self, terms: Sequence[Term]) -> _Form | None:
        if len(terms) > _MOST_CASES:
            return None
        return [self._ne([(1, x), (-1, y)], 0) for x, y in combinations(terms, 2)]

    def _disjunctive(self, starts: Sequence[Term], lengths: Sequence[Term], is_strict: bool) -> _Form | None:
        if len(starts) > _MOST_CASES:
            return None
        form = [[[self._le([(-1, length)], 0) for length in lengths]]]
        for pair in combinations(zip(starts, lengths, strict=True), 2):
            orders = [[self._le([(1, x), (1, length), (-1, y)], 0)] for (x, length), (y, _) in (pair, pair[::-1])]
            form.append(orders + [[self._le([(1, length)], 0)] for _, length in pair if not is_strict])
        return form


def _decided(form: _Form) -> list[Disjunction]:
    disjunctions = []
    for cases in form:
        possible = [case for case in cases if not any(each.excess(()) for each in case if not each.weights)]
        disjunction = tuple([tuple([each for each in case if each.weights]) for case in possible])
        if all(disjunction):
            disjunctions.append(disjunction)
    return disjunctions


_FORMS: dict[str, Callable[..., _Form | None]] = {
    "int_max": lambda pieces, x, y, result: pieces._extremum(1, result, (x, y)),
    "int_min": lambda pieces, x, y, result: pieces._extremum(-1, result, (x, y)),
    "array_int_maximum": lambda pieces, result, terms: pieces._extremum(1, result, terms),
    "array_int_minimum": lambda pieces, result, terms: pieces._extremum(-1, result, terms),
    "int_abs": Pieces._absolute,
    "int_times": Pieces._product,
    "int_div": lambda pieces, *args: pieces._division(*args, False),
    "int_mod": lambda pieces, *args: pieces._division(*args, True),
    "array_int_element": lambda pieces, index, array, result: pieces._element(index, 1, array, result),
    "array_var_int_element": lambda pieces, index, array, result: pieces._element(index, 1, array, result),
    "pyprop_offset_element_int": Pieces._element,
    "pyprop_element2d_int": lambda pieces, row, column, rows, columns, array, result: pieces._look_up(
        [(row, rows), (column, columns)], array, result
    ),
    "fzn_all_different_int": Pieces._all_different,
    "fzn_disjunctive": lambda pieces, *args: pieces._disjunctive(*args, False),
    "fzn_disjunctive_strict": lambda pieces, *args: pieces._disjunctive(*args, True),
}
