"""Literals for the values that a constraint allows a term to take."""

from collections.abc import Sequence
from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, View, as_view, equal
from fzn_pyprop.kernel.domains.interiors import DENSE_WIDTH, UNTOUCHED
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Term
from fzn_pyprop.native import i32, i64
from fzn_pyprop.propagators.posting.context import Context


@cython.ccall
def value_literals(context: Context, term: Any, values: Any) -> list[int]:
    """`term = value` for each of the values."""
    low: i64 = context.lb(term)
    high: i64 = context.ub(term)
    if high <= low or high - 1 == low:
        return [context.equals(term, value) for value in values]
    s = context.store
    x: View = as_view(context.view(term))
    literals = []
    for each in values:
        value: i64 = each
        literals.append(s.pinned_literal(equal(x, value)) if s.contains(x, value) else FALSE)
    return literals


@cython.ccall
def confine(context: Context, term: Any, values: Any) -> list[int]:
    """Keep the term among distinct values, and return their literals."""
    literals = value_literals(context, term, values)
    if len(literals) - literals.count(FALSE) < context.size(term):
        confine_to_set(context, term, _set_of(sorted(values)))
    return literals


@cython.ccall
def _set_of(ascending: list[int]) -> IntSet:
    ranges = []
    start: i32 = 0
    for place in range(1, len(ascending) + 1):
        if place == len(ascending) or ascending[place] > ascending[place - 1] + 1:
            ranges.append((ascending[start], ascending[place - 1]))
            start = place
    return IntSet(tuple(ranges))


@cython.ccall
def confine_to_set(context: Context, term: Any, allowed: IntSet) -> None:
    """In time that depends on the number of gaps, not on their widths."""
    if not allowed or context.size(term) <= DENSE_WIDTH:
        context.restrict(term, allowed)
        return
    context.restrict(term, IntSet.span(allowed.min, allowed.max))
    for low, high in allowed.gaps():
        below: i32 = context.at_most(term, low - 1)
        context.clause([below, context.at_least(term, high + 1)])


def keep_sparse(context: Context, xs: Sequence[Term]) -> None:
    """A variable's first hole or value literal would get it a cell for each value, where a few will be needed."""
    most = context.parameters.most_eager_variables**2 // len(xs)
    for x in xs:
        if context.size(x) > max(most, 2):
            var: i32 = context.view(x)[0]
            if context.store.interiors.layout(var).mode == UNTOUCHED:
                context.store.interiors.prepare(var, 0, DENSE_WIDTH)


def has_too_many_literals(context: Context, variables: int, literals: int) -> bool:
    most, most_for_each = context.parameters.most_value_literals
    return literals > max(most, most_for_each * variables)
