"""Choose the filtering for `all_different`, its variants and `inverse`."""

from collections.abc import Sequence
from typing import Any

import cython

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import check_signals
from fzn_pyprop.propagators.all_different.intervals import HallIntervals
from fzn_pyprop.propagators.all_different.matching import HallSets
from fzn_pyprop.propagators.all_different.values import AllDifferentValues
from fzn_pyprop.propagators.posting.context import Context

_NOTHING = IntSet()
_NARROW = 2**61
_MOST_MATCHED_VALUES = 4096
"""A variable with more values takes no part in the matching."""
_MOST_MATCHING_BITS = 1 << 26
_MOST_SUPPORT_LITERALS = 40_000


def all_different(context: Context, xs: Sequence[Term], strength: str = "", excepted: IntSet = _NOTHING) -> None:
    if len(xs) < 2 or context.store.failed:
        return
    views = context.views_of(xs)
    context.add(AllDifferentValues(views, list(excepted.ranges)))
    _exclude_repeats(context, xs, views, excepted)
    if strength == "value" or context.store.failed:
        return
    taken = IntSet.of([context.lb(x) for x in xs if context.is_fixed(x)]) - excepted
    xs = [x for x in xs if not context.is_fixed(x)]
    if len(xs) < 3 and strength != "bounds":
        return
    domains = [possible_values(context, x) for x in xs]
    values = union(domains) - taken
    if values & excepted:
        _add_hall_sets(context, xs, domains, excepted, strength in ("domain", "bounds"))
        return
    if values.size < len(xs):
        context.clause([])
        return
    if values.size == len(xs) and len(xs) ** 2 <= _MOST_SUPPORT_LITERALS:
        for value in values:
            context.clause([context.equals(x, value) for x in xs])
    if strength == "domain" or (not strength and _suits_matching(domains, values)):
        _add_hall_sets(context, xs, domains, excepted, strength == "domain")
    elif xs and (values | taken).min > -_NARROW and (values | taken).max < _NARROW:
        # Fixed variables fill their part of an interval.
        constants = [(0, value) for value in taken]
        context.add(HallIntervals(context.views_of(xs) + constants, strength == "bounds"))


def possible_values(context: Context, x: Term) -> IntSet:
    """The domain, or just its bounds if listing it would take long."""
    if context.size(x) > _MOST_MATCHED_VALUES:
        return IntSet.span(context.lb(x), context.ub(x))
    return context.domain(x)


def _suits_matching(domains: list[IntSet], values: IntSet) -> bool:
    """Few values are to spare, or most domains are small and scattered, which intervals would not see."""
    count = len(domains)
    scattered = sum([domain.size < count and 2 * domain.size <= domain.max - domain.min for domain in domains])
    return values.size <= count + count // 4 or 2 * scattered > count


def union(domains: Sequence[IntSet]) -> IntSet:
    return IntSet.of_ranges([span for domain in set(domains) for span in domain.ranges])


def _exclude_repeats(context: Context, xs: Sequence[Term], views: list[tuple[int, int]], excepted: IntSet) -> None:
    """Otherwise only trying each of its values would show that a variable cannot differ from itself."""
    seen = set()
    for x, view in zip(xs, views, strict=True):
        if view in seen:
            context.restrict(x, excepted)
        seen.add(view)


def _add_hall_sets(
    context: Context, xs: Sequence[Term], domains: list[IntSet], excepted: IntSet, insistent: bool
) -> None:
    sizes = [domain.size for domain in domains]
    covered = [place for place, size in enumerate(sizes) if size <= _MOST_MATCHED_VALUES]
    wide = [place for place, size in enumerate(sizes) if size > _MOST_MATCHED_VALUES]
    values = union([domains[place] for place in covered])
    if len(covered) < 2 or values.size * len(xs) > _MOST_MATCHING_BITS:
        return
    if values.max - values.min < 64 + 4 * values.size:
        values = IntSet.span(values.min, values.max)  # Consecutive values are read a word at a time.
    listed = list(values)
    shareable = [column for column, value in enumerate(listed) if value in excepted] if excepted else []
    views = context.views_of([xs[place] for place in covered + wide])
    context.add(HallSets(views, len(covered), listed, shareable, insistent))


def post_all_different(context: Context, constraint: Constraint) -> None:
    all_different(context, constraint.args[0], constraint.strength)


def post_all_different_except(context: Context, constraint: Constraint) -> None:
    xs, excepted = constraint.args
    all_different(context, xs, constraint.strength, excepted)


def post_inverse(context: Context, constraint: Constraint) -> None:
    """The clauses that link the two arrays already make each a permutation."""
    forward, first_forward, backward, first_backward = constraint.args
    count = len(forward)
    if count != len(backward):
        context.clause([])
        return
    for x in forward:
        context.restrict(x, index_set(first_backward, count))
    for x in backward:
        context.restrict(x, index_set(first_forward, count))
    for source in range(count):
        check_signals()
        if context.store.failed:
            return
        for target in range(source if forward == backward and first_forward == first_backward else 0, count):
            _link(context, forward[source], first_backward + target, backward[target], first_forward + source)
    if count > 3 and constraint.strength in ("", "domain") and not context.store.failed:
        domains = [possible_values(context, x) for x in forward]
        _add_hall_sets(context, forward, domains, _NOTHING, constraint.strength == "domain")


@cython.cfunc
def _link(context: Context, x: Any, value: Any, y: Any, other_value: Any) -> None:
    context.equate(context.equals(x, value), context.equals(y, other_value))


def index_set(first: int, count: int) -> IntSet:
    return IntSet.span(first, first + count - 1)
