"""Bring a linear constraint to a normal form, and post the cheapest thing that enforces it."""

from __future__ import annotations

from math import gcd
from typing import Any

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.kernel.atoms import AT_LEAST, EQUAL, FALSE, TRUE, Atom, View, unsigned_value
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.native import i32, i64
from fzn_pyprop.propagators.boolean.clauses import equivalence
from fzn_pyprop.propagators.difference.arc import post_difference
from fzn_pyprop.propagators.linear.binary import Equal, NotEqual
from fzn_pyprop.propagators.linear.equation import ShortEquation
from fzn_pyprop.propagators.linear.inequality import Inequality
from fzn_pyprop.propagators.linear.pair import post_pair
from fzn_pyprop.propagators.linear.wide import Disequation, WideInequality
from fzn_pyprop.propagators.posting.context import Context

_NARROW = 2**61
_WIDE = 2**126


@cython.final
@cython.cclass
class Sum:
    """`constant` plus positive weights times distinct, unfixed signed variables and literals."""

    context: Context
    integers: list[tuple[int, int]]
    literals: list[tuple[int, int]]
    constant: Any
    low: Any
    high: Any
    magnitude: Any
    """Bounds every partial sum of the terms."""

    @cython.ccall
    def negated(self) -> Sum:
        other = _empty_sum(self.context)
        other.integers = [(weight, var ^ 1) for weight, var in self.integers]
        other.literals = [(weight, literal ^ 1) for weight, literal in self.literals]
        other.constant = -self.constant - sum([weight for weight, _ in self.literals])
        other.low, other.high, other.magnitude = -self.high, -self.low, self.magnitude
        return other

    @cython.ccall
    def as_integers(self) -> tuple[list[tuple[int, int]], int]:
        """The terms with each literal turned into a variable, and the constant that goes with them."""
        terms, constant = list(self.integers), self.constant
        for weight, literal in self.literals:
            var = self.context.variable_of_literal(literal)
            terms.append((weight, var))
            constant += weight * (var & 1)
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
        integers, literals = self.integers, self.literals
        if not integers and self.high - min(literals)[0] <= limit:
            context.clause([guard ^ 1] + [literal ^ 1 for _, literal in literals])
        elif not integers and self.low + min(literals)[0] > limit:
            for _, literal in literals:
                context.clause([guard ^ 1, literal ^ 1])
        elif len(integers) == 1 and len(literals) <= 1:
            weight, var = integers[0]
            context.clause([guard ^ 1, self._at_most_literal(var, room // weight)])
            for extra, literal in literals:
                context.clause([guard ^ 1, literal ^ 1, self._at_most_literal(var, (room - extra) // weight)])
        elif self.magnitude >= _NARROW:
            terms, constant = self.as_integers()
            context.add(WideInequality(terms, limit - constant, guard))
        elif len(integers) == 2 and not literals and integers[0][0] == integers[1][0]:
            post_difference(context, View(0, integers[0][1]), View(room // integers[0][0], integers[1][1] ^ 1), guard)
        else:
            spans = [(weight * self._width(var), weight, var) for weight, var in integers]
            context.add(Inequality(spans, literals, room, guard))

    @cython.ccall
    def equals(self, total: Any, holds: i32, fails: i32) -> None:
        context = self.context
        integers, literals = self.integers, self.literals
        rest = total - self.constant
        count = len(integers) + len(literals)
        if count == 0 or not self.low <= total <= self.high or rest % gcd(*[term[0] for term in integers + literals]):
            context.clause([(fails if count == 0 and rest == 0 else holds) ^ 1])
        elif count == 1:
            literal = self._equal_literal(rest)
            context.clause([holds ^ 1, literal])
            context.clause([fails ^ 1, literal ^ 1])
        elif count == 2 == len(literals) and literals[0][0] == literals[1][0] == rest:
            equivalence(context, literals[0][1], literals[1][1] ^ 1, holds, fails)
        elif total == self.low or total == self.high:
            extreme = self if total == self.low else self.negated()
            extreme.at_most(extreme.low, holds)
            extreme.negated().at_most(-extreme.low - 1, fails)
        elif count == 2 and self.magnitude < _NARROW and (integers + literals)[0][0] == (integers + literals)[1][0]:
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
        if len(self.integers) <= 3 and not self.literals and self.magnitude < _NARROW:
            self.context.add(ShortEquation(self.integers, total - self.constant, holds))
        else:
            self.at_most(total, holds)
            self.negated().at_most(-total, holds)

    @cython.cfunc
    def _width(self, var: i32) -> Any:
        return -self.context.store.bounds[var ^ 1] - self.context.store.bounds[var]

    @cython.ccall
    def _at_most_literal(self, var: i32, value: Any) -> i32:
        s = self.context.store
        if value >= s.ub(View(0, var)):
            return TRUE
        return FALSE if value < s.lb(View(0, var)) else s.pinned_literal(Atom(-value, var ^ 1, AT_LEAST))

    @cython.ccall
    def _equal_literal(self, rest: Any) -> i32:
        if self.literals:
            return self.literals[0][1] if rest else self.literals[0][1] ^ 1
        weight, signed = self.integers[0]
        var: i32 = signed
        return self.context.store.pinned_literal(Atom(unsigned_value(var, rest // weight), var & ~1, EQUAL))


@cython.cfunc
def _empty_sum(context: Context) -> Sum:
    result: Sum = Sum.__new__(Sum)
    result.context = context
    return result


@cython.ccall
def weighted_sum(context: Context, weights: Any, terms: Any, line: int = 0) -> Sum:
    s = context.store
    by_variable: dict[int, int] = {}
    by_literal: dict[int, int] = {}
    constant: Any = 0
    for position in range(len(terms)):
        weight, term = weights[position], terms[position]
        if type(term) is not Var:
            constant += weight * term
            continue
        index: i32 = term.index
        view = context.views[index]
        literal: i32 = context.literals[index]
        if view.offset:
            constant += weight * view.offset
        if literal < 0 and s.sides[view.var].literal:
            literal = s.sides[view.var].literal
            if view.var & 1:
                constant -= weight
        if literal < 0 and s.is_fixed(view):
            constant += weight * s.bounds[view.var]
        elif literal < 0:
            by_variable[view.var & ~1] = by_variable.get(view.var & ~1, 0) + (-weight if view.var & 1 else weight)
        elif s.is_open(literal):
            by_literal[literal & ~1] = by_literal.get(literal & ~1, 0) + (-weight if literal & 1 else weight)
            if literal & 1:
                constant += weight
        elif s.is_true(literal):
            constant += weight
    return _normal_form(context, by_variable, by_literal, constant, line)


@cython.ccall
def _normal_form(
    context: Context, by_variable: dict[int, int], by_literal: dict[int, int], constant: Any, line: int
) -> Sum:
    result = _empty_sum(context)
    result.integers, result.literals = [], []
    low: Any = 0
    high: Any = 0
    magnitude: Any = 0
    for var, weight in by_variable.items():
        if weight:
            signed: i32 = var + (weight < 0)
            least: i64 = context.store.bounds[signed]
            most: i64 = -context.store.bounds[signed ^ 1]
            weight = abs(weight)
            result.integers.append((weight, signed))
            low += weight * least
            high += weight * most
            magnitude += weight * max(-least, most)
    for literal, weight in by_literal.items():
        if weight:
            result.literals.append((abs(weight), literal + (weight < 0)))
            constant += min(weight, 0)
            high += abs(weight)
            magnitude += abs(weight)
    if magnitude >= _WIDE:
        raise InputError("the terms of this linear constraint could add up to 2^126 or more, which is the limit", line)
    result.constant, result.low, result.high, result.magnitude = constant, low + constant, high + constant, magnitude
    return result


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
