"""Reified counting and packing. A count always exists, so only what is said of it depends on the control."""

from collections.abc import Sequence

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.boolean.clauses import disjunction
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.reified.parts import Conjunction, is_in, result_of, same

_COMPARISONS = {
    "eq": (1, "eq", 0),
    "neq": (1, "ne", 0),
    "leq": (1, "le", 0),
    "lt": (1, "le", -1),
    "geq": (-1, "le", 0),
    "gt": (-1, "le", -1),
}
"""Each relates sign * (stated - actual) to a constant."""


def _compare(context: Context, stated: Term, name: str, actual: Term, holds: int, fails: int) -> None:
    sign, relation, constant = _COMPARISONS[name]
    post_linear(context, weighted_sum(context, (sign, -sign), (stated, actual)), relation, constant, holds, fails)


def _count(context: Context, xs: Sequence[Term], value: Term) -> Term:
    return result_of(context, "fzn_count_eq", (xs, value, None), 0, len(xs))


def post_count(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    xs, value, stated = constraint.args
    name = constraint.kind.rpartition("_")[2]
    if fails == FALSE and name != "neq" and not context.is_fixed(value):
        # A guarded sum sleeps while its guard is false, whereas a count would always be kept up to date.
        sign, relation, constant = _COMPARISONS[name]
        terms = [stated, *[context.term_of(same(context, x, value)) for x in xs]]
        post_linear(context, weighted_sum(context, [sign] + [-sign] * len(xs), terms), relation, constant, holds)
    else:
        _compare(context, stated, name, _count(context, xs, value), holds, fails)


def post_among(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    stated, xs, values = constraint.args
    _compare(context, stated, "eq", result_of(context, "fzn_among", (None, xs, values), 0, len(xs)), holds, fails)


def post_nvalue(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    stated, xs = constraint.args
    _compare(context, stated, "eq", result_of(context, "fzn_nvalue", (None, xs), 0, len(xs)), holds, fails)


def post_member(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    xs, y = constraint.args
    disjunction(context, [same(context, x, y) for x in xs], holds, fails)


def _cover(context: Context, constraint: Constraint, holds: int, fails: int) -> Conjunction:
    parts = Conjunction(context, holds, fails)
    if constraint.kind.endswith("_closed"):
        cover = IntSet.of(constraint.args[1])
        for x in constraint.args[0]:
            parts.clause(is_in(context, x, cover))
    return parts


def post_cardinality(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    xs, cover, counts = constraint.args
    parts = _cover(context, constraint, holds, fails)
    for value, stated in zip(cover, counts, strict=True):
        parts.linear((1, -1), (stated, _count(context, xs, value)), "eq", 0)
    parts.linear([1] * len(counts), counts, "le", len(xs))
    parts.close()


def post_cardinality_range(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    xs, cover, lows, highs = constraint.args
    parts = _cover(context, constraint, holds, fails)
    if constraint.kind.endswith("_closed") and not sum(lows) <= len(xs) <= sum(highs):
        parts.clause()
    for value, low, high in zip(cover, lows, highs, strict=True):
        parts.within(_count(context, xs, value), low, high)
    parts.close()


def _load(context: Context, bins: Sequence[Term], weights: Sequence[int], chosen: Term) -> tuple[list[int], list[Term]]:
    """The weights and terms of a sum."""
    inside = [(weight, same(context, x, chosen)) for x, weight in zip(bins, weights, strict=True)]
    inside = [pair for pair in inside if pair[1] != FALSE]
    return [weight for weight, _ in inside], [context.term_of(literal) for _, literal in inside]


def post_bin_packing(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    capacity, bins, weights = constraint.args
    parts = Conjunction(context, holds, fails)
    numbers = IntSet.of_ranges([span for x in bins for span in context.domain(x).ranges])
    for chosen in numbers if numbers.size <= max(context.parameters.most_listed_bins, len(bins)) else bins:
        parts.linear(*_load(context, bins, weights, chosen), "le", capacity)
    parts.close()


def post_listed_bins(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """Each bin has a capacity or a load."""
    limits, bins, weights, first = constraint.args
    relation = "eq" if constraint.kind.endswith("load") else "le"
    parts = Conjunction(context, holds, fails)
    for x in bins:
        parts.within(x, first, first + len(limits) - 1)
    for number, limit in enumerate(limits, first):
        factors, terms = _load(context, bins, weights, number)
        parts.linear([*factors, -1], [*terms, limit], relation, 0)
    if relation == "eq":
        parts.linear([1] * len(limits), limits, "eq", sum(weights))
    parts.close()
