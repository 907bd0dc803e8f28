"""Parity, membership, and sets through the Booleans of their members."""

from collections.abc import Sequence
from itertools import product

from fzn_pyprop.kernel.atoms import EQUAL, FALSE, TRUE
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, SetTerm, SetVar, Term
from fzn_pyprop.propagators.sets import CLAUSES_PER_ELEMENT

_LONGEST_PARITY = 4
"""The clauses double with each literal."""


def _take_guards(builder: Builder) -> tuple[int, int]:
    """The literals that imply the constraint and its negation, for rows that name them themselves."""
    holds, builder.holds = builder.holds, TRUE
    return holds, builder.fails


def relax_parity(builder: Builder, constraint: Constraint) -> None:
    holds, fails = _take_guards(builder)
    literals = [builder.terms.literal(term) for term in constraint.args[0]]
    open_ones = [literal for literal in literals if literal > FALSE]
    if len(open_ones) <= _LONGEST_PARITY:
        for values in product((0, 1), repeat=len(open_ones)):
            guard = fails if (sum(values) + literals.count(TRUE)) % 2 else holds
            builder.clause([guard ^ 1, *[literal ^ value for literal, value in zip(open_ones, values, strict=True)]])


def membership(builder: Builder, x: Term, values: IntSet) -> tuple[list[int], list[int]] | None:
    """Literals and weights whose sum is 1 if x is among the values, and else 0. None if they would be too many."""
    terms = builder.terms
    ranges = (values & IntSet.span(terms.lb(x), terms.ub(x))).ranges
    if len(ranges) > builder.parameters.most_encoded_values or not builder.afford(len(ranges) // 2, len(ranges)):
        return None
    literals, weights = [], []
    for low, high in ranges:
        if high - low < 2 and terms.lb(x) < low and high < terms.ub(x):
            literals += [terms.equals(x, value) for value in range(low, high + 1)]
            weights += [1] * (high - low + 1)
        else:
            literals += [terms.at_least(x, low), terms.at_least(x, high + 1)]
            weights += [1, -1]
    return literals, weights


def relax_in(builder: Builder, constraint: Constraint) -> None:
    x, values = constraint.args
    terms = builder.terms
    holds, fails = _take_guards(builder)
    if isinstance(values, SetVar):
        if builder.afford_values([x]):
            for value, literal in terms.encode(x).items():
                member = _member(builder, values, value)
                builder.clause([holds ^ 1, literal ^ 1, member])
                builder.clause([fails ^ 1, literal ^ 1, member ^ 1])
        return
    if holds == TRUE or (indicator := membership(builder, x, values)) is None:
        return
    builder.add_literals(*indicator)
    builder.add_literal(-1, holds)
    builder.close(0, None)
    builder.add_literals(*indicator)
    builder.add_literal(1, fails)
    builder.close(None, 1)
    if indicator[1] == [1, -1]:
        # The rows imply these, but only binary clauses are searched for equivalences.
        builder.clause([holds ^ 1, indicator[0][0]])
        builder.clause([holds ^ 1, indicator[0][1] ^ 1])


def _member(builder: Builder, term: SetTerm, element: int) -> int:
    if isinstance(term, SetVar):
        return builder.terms.literal(term.members.get(element, 0))
    return TRUE if element in term else FALSE


def _elements(terms: Sequence[SetTerm]) -> list[int]:
    return sorted({element for term in terms if isinstance(term, SetVar) for element in term.members})


def relax_card(builder: Builder, constraint: Constraint) -> None:
    term, count = constraint.args
    for member in term.members.values() if isinstance(term, SetVar) else ():
        builder.add(1, member)
    builder.add(-1, count)
    builder.reify(EQUAL, 0 if isinstance(term, SetVar) else -term.size)


def relax_elementwise(builder: Builder, constraint: Constraint) -> None:
    elements = _elements(constraint.args)
    for element in elements if builder.afford(0, 8 * len(elements)) else ():
        members = [_member(builder, term, element) for term in constraint.args]
        for clause in CLAUSES_PER_ELEMENT[constraint.kind](*members):
            builder.clause(clause)


def relax_set_element(builder: Builder, constraint: Constraint) -> None:
    index, sets, result = constraint.args
    elements = _elements([result])
    if not (builder.afford_values([index]) and builder.afford(0, 2 * len(elements) * builder.terms.size(index))):
        return
    cases = [(sets[at - 1], literal) for at, literal in builder.terms.encode(index).items() if 0 < at <= len(sets)]
    for element in elements:
        inside = _member(builder, result, element)
        members = [(_member(builder, term, element), literal) for term, literal in cases]
        builder.clause([inside ^ 1, *[literal for member, literal in members if member != FALSE]])
        builder.clause([inside, *[literal for member, literal in members if member != TRUE]])
        for member, literal in members:
            if member > FALSE:
                builder.clause([literal ^ 1, member ^ 1, inside])
                builder.clause([literal ^ 1, member, inside ^ 1])
