"""Constraints that count occurrences, as sums and clauses over the literals `x = v`, which nogoods can then name."""

from collections.abc import Sequence
from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.kernel.native import check_signals, i32
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.context import Context
from fzn_pyprop.propagators.distinct.post import all_different, union
from fzn_pyprop.propagators.linear.post import Sum, post_linear, weighted_sum

_MOST_LISTED_VALUES = 1024
"""Beyond this many values a variable, variables are compared with each other instead of with each value."""


@cython.ccall
def _same(context: Context, x: Any, y: Any) -> i32:
    """A literal for `x = y`."""
    if context.is_fixed(y):
        return context.equals(x, context.lb(y))
    if context.is_fixed(x):
        return context.equals(y, context.lb(x))
    if context.ub(x) < context.lb(y) or context.ub(y) < context.lb(x):
        return FALSE
    key = ("counting", min(x.index, y.index), max(x.index, y.index))
    if key not in context.shared:
        context.shared[key] = same = context.new_literal()
        post_linear(context, weighted_sum(context, (1, -1), (x, y)), "eq", 0, same, same ^ 1)
    literal: i32 = context.shared[key]
    return literal


@cython.ccall
def _surplus(context: Context, literals: list[int], count: Any) -> Sum:
    """The number of true literals, less `count`."""
    check_signals()
    terms: list[Term] = [context.term_of(literal) for literal in literals if literal != FALSE]
    return weighted_sum(context, [1] * len(terms) + [-1], [*terms, count])


@cython.ccall
def _occurrences(context: Context, xs: Any, y: Any) -> list[int]:
    return [_same(context, x, y) for x in xs]


def post_count(context: Context, constraint: Constraint) -> None:
    """The kind's name relates the last argument to the number of occurrences, in that order."""
    xs, y, count = constraint.args
    relation = constraint.kind.rpartition("_")[2]
    surplus = _surplus(context, _occurrences(context, xs, y), count)
    if relation in ("eq", "neq"):
        post_linear(context, surplus, "eq" if relation == "eq" else "ne", 0)
    else:
        smaller = surplus if relation in ("geq", "gt") else surplus.negated()
        smaller.at_most(-1 if relation in ("lt", "gt") else 0, TRUE)


def post_among(context: Context, constraint: Constraint) -> None:
    count, xs, values = constraint.args
    post_linear(context, _surplus(context, [_is_in(context, x, values) for x in xs], count), "eq", 0)


def _is_in(context: Context, x: Term, values: IntSet) -> int:
    domain = context.domain(x)
    inside, outside = domain & values, domain - values
    if not inside or not outside:
        return TRUE if inside else FALSE
    if inside.size == 1 or outside.size == 1:
        return context.equals(x, inside.min) if inside.size == 1 else context.equals(x, outside.min) ^ 1
    if inside.max < outside.min or outside.max < inside.min:
        return context.at_most(x, inside.max) if inside.max < outside.min else context.at_least(x, inside.min)
    literal = context.new_literal()
    for guard, allowed in ((literal, inside), (literal ^ 1, outside)):
        context.restrict(x, allowed, guard)
    return literal


def post_member(context: Context, constraint: Constraint) -> None:
    xs, y = constraint.args
    context.clause(_occurrences(context, xs, y))
    if not context.is_fixed(y) and context.size(y) <= _MOST_LISTED_VALUES:
        for value in context.domain(y):
            context.clause([context.equals(y, value) ^ 1, *_occurrences(context, xs, value)])


def post_nvalue(context: Context, constraint: Constraint) -> None:
    count, xs = constraint.args
    context.restrict(count, IntSet.span(min(1, len(xs)), len(xs)))
    if context.store.failed:
        return
    if context.lb(count) == len(xs):
        all_different(context, xs, constraint.strength)
        return
    if sum([context.size(x) for x in xs]) <= len(xs) * max(len(xs), _MOST_LISTED_VALUES // 4):
        takers: dict[int, Any] = {}
        for x in xs:
            for value in context.domain(x):
                takers.setdefault(value, []).append(context.equals(x, value))
        counted = [context.any_of(literals) for literals in takers.values()]
    else:
        counted = [context.any_of(_occurrences(context, xs[:place], x)) ^ 1 for place, x in enumerate(xs)]
    post_linear(context, _surplus(context, counted, count), "eq", 0)


def _close(context: Context, constraint: Constraint) -> bool:
    """Enforces a closed kind's cover, and says whether every variable is now confined to the cover."""
    xs, cover = constraint.args[0], IntSet.of(constraint.args[1])
    if not constraint.kind.endswith("_closed"):
        return not union([context.domain(x) for x in xs]) - cover
    for x in xs:
        context.restrict(x, cover)
    return True


def post_cardinality(context: Context, constraint: Constraint) -> None:
    xs, cover, counts = constraint.args
    is_closed = _close(context, constraint)
    for value, count in zip(cover, counts, strict=True):
        post_linear(context, _surplus(context, _occurrences(context, xs, value), count), "eq", 0)
    weighted_sum(context, [1] * len(counts), counts).at_most(len(xs), TRUE)
    count_of = dict(zip(cover, counts, strict=True))
    if is_closed:
        weighted_sum(context, [-1] * len(count_of), list(count_of.values())).at_most(-len(xs), TRUE)
    _add_distinctness(context, constraint, [value for value, count in count_of.items() if context.ub(count) <= 1])


def post_cardinality_range(context: Context, constraint: Constraint) -> None:
    xs, cover, lows, highs = constraint.args
    if constraint.kind.endswith("_closed") and not sum(lows) <= len(xs) <= sum(highs):
        context.clause([])
        return
    is_closed = _close(context, constraint)
    limits: dict[int, Any] = {}
    for value, low, high in zip(cover, lows, highs, strict=True):
        least, most = limits.get(value, (0, len(xs)))
        limits[value] = (max(least, low), min(most, high))
    # What the other values need, or cannot take, also limits each value.
    unclaimed = len(xs) - sum([low for low, _ in limits.values()])
    spare = sum([high for _, high in limits.values()]) - len(xs) if is_closed else len(xs)
    for value, (low, high) in limits.items():
        total = _surplus(context, _occurrences(context, xs, value), 0)
        total.at_most(min(high, low + unclaimed), TRUE)
        total.negated().at_most(-max(low, high - spare), TRUE)
    _add_distinctness(context, constraint, [value for value, (_, high) in limits.items() if high <= 1])


def _add_distinctness(context: Context, constraint: Constraint, single_use: Sequence[int]) -> None:
    if len(single_use) > 2 and constraint.strength != "value":
        all_different(context, constraint.args[0], constraint.strength, IntSet.of(single_use).complement())
