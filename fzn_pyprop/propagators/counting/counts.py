"""Constraints that count occurrences, as sums and clauses over the literals `x = v`, which nogoods can then name."""

from collections.abc import Iterator, Sequence
from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.native import check_signals, i32
from fzn_pyprop.propagators.all_different.post import all_different, possible_values, union
from fzn_pyprop.propagators.linear.post import Sum, post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.value_literals import has_too_many_literals, keep_sparse

_SMALL_VALUE = 2**31
_MOST_LISTED_VALUES = 256
"""Beyond this many values each, variables are compared with each other instead of with each value."""


@cython.ccall
def _same(context: Context, x: Any, y: Any) -> i32:
    """A literal for `x = y`."""
    if context.is_fixed(y):
        return context.equals(x, context.lb(y))
    if context.is_fixed(x):
        return context.equals(y, context.lb(x))
    if context.ub(x) < context.lb(y) or context.ub(y) < context.lb(x):
        return FALSE
    key, known = (min(x.index, y.index), max(x.index, y.index)), context.cache.equality_literals
    if key not in known:
        known[key] = same = context.new_literal()
        post_linear(context, weighted_sum(context, (1, -1), (x, y)), "eq", 0, same, same ^ 1)
    literal: i32 = known[key]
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
    if relation == "eq" and context.is_fixed(y):
        _tally(context, xs, context.lb(y), count)


def _tally(context: Context, xs: tuple[Term, ...], value: int, count: Term) -> None:
    """Separate counts over one array add up, like those of a cardinality constraint, once nearly all are known."""
    known = context.cache.value_counts
    if xs not in known:
        known[xs] = ({}, union([possible_values(context, x) for x in xs]))
    count_of, values = known[xs]
    if value in values and value not in count_of:
        count_of[value] = count
        if len(count_of) > 1 and values.size - len(count_of) <= 1:
            _add_totals(context, xs, count_of, values - IntSet.of(count_of))


def _add_totals(context: Context, xs: Sequence[Term], count_of: dict[int, Term], uncounted: IntSet) -> None:
    """The implied sums. `uncounted` holds every other value that the variables can take."""
    counts = list(count_of.values())
    post_linear(context, weighted_sum(context, [1] * len(counts), counts), "le" if uncounted else "eq", len(xs))
    # The counts also give the variables' sum. That prunes little, unless terms cancel because counts are counted.
    if uncounted.size <= 1 and Var in map(type, set(counts) & set(xs)):
        rest = uncounted.min if uncounted else 0
        if max([abs(value) for value in (rest, *count_of)]) < _SMALL_VALUE:
            weights = [1] * len(xs) + [rest - value for value in count_of]
            post_linear(context, weighted_sum(context, weights, [*xs, *counts]), "eq", rest * len(xs))


def post_among(context: Context, constraint: Constraint) -> None:
    count, xs, values = constraint.args
    post_linear(context, _surplus(context, [_is_in(context, x, values) for x in xs], count), "eq", 0)


def _is_in(context: Context, x: Term, values: IntSet) -> int:
    domain = possible_values(context, x)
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
    domains = [possible_values(context, x) for x in xs]
    value_count = sum([domain.size for domain in domains])
    is_by_value = value_count <= len(xs) * max(len(xs), _MOST_LISTED_VALUES)
    # A value's literal comes with clauses, and one for the equality of two variables with two propagators.
    if has_too_many_literals(context, len(xs), 2 * (value_count if is_by_value else len(xs) ** 2)):
        from fzn_pyprop.propagators.counting import large

        context.clause([context.at_most(count, union(domains).size)])
        keep_sparse(context, xs)
        context.add(large.DistinctValues(context.views_of(xs), context.view(count)))
        return
    if is_by_value:
        takers: dict[int, Any] = {}
        for x, domain in zip(xs, domains, strict=True):
            check_signals()
            for value in domain:
                takers.setdefault(value, []).append(context.equals(x, value))
        counted = [context.any_of(literals) for literals in takers.values()]
    else:
        counted = [context.any_of(_occurrences(context, xs[:place], x)) ^ 1 for place, x in enumerate(xs)]
    post_linear(context, _surplus(context, counted, count), "eq", 0)


def _close(context: Context, constraint: Constraint) -> IntSet:
    """Enforces a closed kind's cover, and gives the values outside the cover that a variable can still take."""
    xs, cover = constraint.args[0], IntSet.of(constraint.args[1])
    if not constraint.kind.endswith("_closed"):
        return union([possible_values(context, x) for x in xs]) - cover
    for x in xs:
        context.restrict(x, cover)
    return IntSet()


def _is_large(context: Context, xs: Sequence[Term], values: int) -> bool:
    return has_too_many_literals(context, len(xs), sum([min(context.size(x), values) for x in xs]))


def _count_on_demand(context: Context, xs: Sequence[Term], count_of: dict[int, Term], uncounted: IntSet) -> None:
    from fzn_pyprop.propagators.counting import large

    values = sorted(count_of)
    loads = [count_of[value] for value in values]
    if uncounted:
        loads.append(context.new_var(IntSet.span(0, len(xs))))
    elif values[-1] - values[0] >= len(values):
        loads.append(0)  # Clauses close the wide gaps of a cover, so their values stay in the domains.
    if not context.store.failed:
        large.pack_on_demand(context, loads, xs, [1] * len(xs), values, True)


def _occurrences_of_each(context: Context, xs: Sequence[Term], values: Sequence[int]) -> Iterator[list[int]]:
    """Where domains are much smaller than the cover, each value looks only at the variables that have it."""
    if not has_too_many_literals(context, len(xs), len(xs) * len(values)):
        return (_occurrences(context, xs, value) for value in values)
    holders: dict[int, list[Term]] = {value: [] for value in values}
    for x in xs:
        domain = possible_values(context, x)
        for value in domain if domain.size < len(holders) else holders:
            if value in holders:
                holders[value].append(x)
    return (_occurrences(context, holders[value], value) for value in values)


def post_cardinality(context: Context, constraint: Constraint) -> None:
    xs, cover, counts = constraint.args
    uncounted = _close(context, constraint)
    count_of = dict(zip(cover, counts, strict=True))
    if len(count_of) == len(cover) and _is_large(context, xs, len(cover)):
        _count_on_demand(context, xs, count_of, uncounted)
        return
    for literals, count in zip(_occurrences_of_each(context, xs, cover), counts, strict=True):
        post_linear(context, _surplus(context, literals, count), "eq", 0)
    if len(count_of) < len(cover):
        weighted_sum(context, [1] * len(counts), counts).at_most(len(xs), TRUE)
    _add_totals(context, xs, count_of, uncounted)
    _add_all_different(context, constraint, [value for value, count in count_of.items() if context.ub(count) <= 1])


def post_cardinality_range(context: Context, constraint: Constraint) -> None:
    xs, cover, lows, highs = constraint.args
    if constraint.kind.endswith("_closed") and not sum(lows) <= len(xs) <= sum(highs):
        context.clause([])
        return
    uncounted = _close(context, constraint)
    limits: dict[int, Any] = {}
    for value, low, high in zip(cover, lows, highs, strict=True):
        least, most = limits.get(value, (0, len(xs)))
        limits[value] = (max(least, low), min(most, high))
    # What the other values need, or cannot take, also limits each value.
    unclaimed = len(xs) - sum([low for low, _ in limits.values()])
    spare = len(xs) if uncounted else sum([high for _, high in limits.values()]) - len(xs)
    if _is_large(context, xs, len(limits)):
        spans = {value: IntSet.span(low, high) for value, (low, high) in limits.items()}
        _count_on_demand(context, xs, {value: context.new_var(span) for value, span in spans.items()}, uncounted)
        return
    for literals, (low, high) in zip(_occurrences_of_each(context, xs, list(limits)), limits.values(), strict=True):
        total = _surplus(context, literals, 0)
        total.at_most(min(high, low + unclaimed), TRUE)
        total.negated().at_most(-max(low, high - spare), TRUE)
    _add_all_different(context, constraint, [value for value, (_, high) in limits.items() if high <= 1])


def _add_all_different(context: Context, constraint: Constraint, single_use: Sequence[int]) -> None:
    if len(single_use) > 2 and constraint.strength != "value":
        all_different(context, constraint.args[0], constraint.strength, IntSet.of(single_use).complement())
