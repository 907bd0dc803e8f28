"""Choose the filtering for `all_different`, its variants and `inverse`."""

from collections.abc import Sequence

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import check_signals, i32, i64
from fzn_pyprop.propagators.all_different.intervals import HallIntervals
from fzn_pyprop.propagators.all_different.matching import HallSets
from fzn_pyprop.propagators.all_different.values import AllDifferentValues
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.value_literals import has_too_many_literals, keep_sparse

_NOTHING = IntSet()
_NARROW = 2**61
_MOST_MATCHED_VALUES = 4096
"""A variable with more values takes no part in the matching."""
_MOST_MATCHING_BITS = 1 << 26
_MOST_SUPPORT_LITERALS = 40_000
_RUNS_IN_A_DESCENT = 16
"""Of Hall intervals, where values are excluded on demand: each run may move every variable's bounds."""


def all_different(context: Context, xs: Sequence[Term], strength: str = "", excepted: IntSet = _NOTHING) -> None:
    if len(xs) < 2 or context.store.failed:
        return
    views = context.views_of(xs)
    is_on_demand = _add_values(context, xs, views, excepted)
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
        if not is_on_demand:
            _add_hall_sets(context, xs, domains, excepted, strength in ("domain", "bounds"))
        return
    if values.size < len(xs):
        context.clause([])
        return
    if values.size == len(xs) and len(xs) ** 2 <= _MOST_SUPPORT_LITERALS:
        for value in values:
            context.clause([context.equals(x, value) for x in xs])
    if not is_on_demand and (strength == "domain" or (not strength and _suits_matching(domains, values))):
        _add_hall_sets(context, xs, domains, excepted, strength == "domain")
    elif xs and (values | taken).min > -_NARROW and (values | taken).max < _NARROW:
        # Fixed variables fill their part of an interval.
        constants = [(0, value) for value in taken]
        intervals = HallIntervals(context.views_of(xs) + constants, strength == "bounds" and not is_on_demand)
        intervals.least_skips = len(xs) // _RUNS_IN_A_DESCENT if is_on_demand else 0
        context.add(intervals)


def _add_values(context: Context, xs: Sequence[Term], views: list[tuple[int, int]], excepted: IntSet) -> bool:
    """Returns whether some variables keep the values that others have taken."""
    most = context.parameters.most_eager_variables
    if len(xs) <= most:
        context.add(AllDifferentValues(views, list(excepted.ranges)))
        return False
    from fzn_pyprop.propagators.all_different import large

    most_listed = most * most // len(xs)
    keep_sparse(context, xs)
    context.add(large.ManyDifferent(views, list(excepted.ranges), most_listed))
    return max([context.size(x) for x in xs]) > most_listed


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
    if context.store.failed:
        return
    if has_too_many_literals(context, count, min([sum([context.size(x) for x in xs]) for xs in (forward, backward)])):
        _add_channel(context, constraint)
        return
    _link(context, forward, first_forward, backward, first_backward)
    if count > 3 and constraint.strength in ("", "domain") and not context.store.failed:
        domains = [possible_values(context, x) for x in forward]
        _add_hall_sets(context, forward, domains, _NOTHING, constraint.strength == "domain")


def _add_channel(context: Context, constraint: Constraint) -> None:
    from fzn_pyprop.propagators.all_different import large

    forward, first_forward, backward, first_backward = constraint.args
    from_zero = [context.affine(x, 1, -first_backward) for x in forward]
    from_zero += [context.affine(x, 1, -first_forward) for x in backward]
    context.add(large.Channel(context.views_of(from_zero)))
    all_different(context, forward, constraint.strength)
    all_different(context, backward, "value")


def _link(context: Context, xs: Sequence[Term], first: i64, ys: Sequence[Term], other_first: i64) -> None:
    """In time that depends on the sizes of the domains on the side where they are smaller."""
    if sum([context.size(x) for x in xs]) > sum([context.size(y) for y in ys]):
        xs, first, ys, other_first = ys, other_first, xs, first
    count: i32 = len(xs)
    is_symmetric: bool = xs == ys and first == other_first
    domains = [context.domain(x) for x in xs]
    if sum([domain.size for domain in domains]) < count * count:
        _keep_supported(context, domains, first, ys, other_first)
    for source in range(count):
        check_signals()
        for low, high in domains[source].ranges:
            start: i32 = low - other_first
            end: i32 = high - other_first + 1
            for target in range(max(start, source) if is_symmetric else start, end):
                there = context.equals(xs[source], other_first + target)
                context.equate(there, context.equals(ys[target], first + source))


def _keep_supported(context: Context, domains: list[IntSet], first: int, ys: Sequence[Term], other_first: int) -> None:
    sources: list[list[tuple[int, int]]] = [[] for _ in ys]
    for source, domain in enumerate(domains, first):
        for low, high in domain.ranges:
            for target in range(low - other_first, high - other_first + 1):
                ranges = sources[target]
                if ranges and ranges[-1][1] == source - 1:
                    ranges[-1] = (ranges[-1][0], source)
                else:
                    ranges.append((source, source))
    for y, ranges in zip(ys, sources, strict=True):
        context.restrict(y, IntSet(tuple(ranges)))


def index_set(first: int, count: int) -> IntSet:
    return IntSet.span(first, first + count - 1)
