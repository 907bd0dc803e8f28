"""Bin packing, as one sum for each bin over the literals `item is in bin`, unless those are too many."""

from collections.abc import Sequence

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.value_literals import has_too_many_literals
from fzn_pyprop.propagators.scheduling.cumulative import profile

_NARROW = 2**61
MOST_SPARE_BINS = 1000
"""With this many more bins than items, a literal for each item and bin would be mostly waste."""


def post_bin_packing(context: Context, constraint: Constraint) -> None:
    capacity, bins, weights = constraint.args
    if not bins or sum(weights) <= capacity:
        return
    first, last = min(map(context.lb, bins)), max(map(context.ub, bins))
    if max(weights) > capacity:
        context.clause([])
    elif last - first > len(bins) + MOST_SPARE_BINS:
        profile(context, [(chosen, 1, weight) for chosen, weight in zip(bins, weights, strict=True)], capacity)
    else:
        _fit(context, [capacity] * (last - first + 1), bins, weights, first)


def post_capacities(context: Context, constraint: Constraint) -> None:
    _fit(context, *constraint.args)


def post_loads(context: Context, constraint: Constraint) -> None:
    loads, bins, weights, first = constraint.args
    _fill(context, loads, bins, weights, first, "eq")


def _fit(context: Context, capacities: Sequence[int], bins: Sequence[Term], weights: Sequence[int], first: int) -> None:
    largest = max(capacities, default=0)
    if min(capacities, default=0) < 0 or _fewest_bins(weights, largest) > len(capacities):
        context.clause([])
    elif sum(capacities) - sum(weights) < 2 * largest:
        # In a tight packing, room that one bin wastes is soon missed in the others, and only loads can tell.
        loads = [context.new_var(IntSet.span(0, capacity)) for capacity in capacities]
        _fill(context, loads, bins, weights, first, "eq")
    else:
        _fill(context, capacities, bins, weights, first, "le")


def _fewest_bins(weights: Sequence[int], capacity: int) -> int:
    """A lower bound that sums would need exponential time for: no bin holds more of the heaviest items than fit."""
    ranked = sorted((weight for weight in weights if 0 < weight <= capacity), reverse=True)
    return max((-(-count // (capacity // weight)) for count, weight in enumerate(ranked, 1)), default=0)


def _fill(
    context: Context, loads: Sequence[Term], bins: Sequence[Term], weights: Sequence[int], first: int, relation: str
) -> None:
    """Each bin's contents are equal to ("eq") or at most ("le") its load."""
    numbers = IntSet.span(first, min(first + len(loads) - 1, INT_MAX))
    for chosen in bins:
        context.restrict(chosen, numbers)
    if context.failed:
        return
    literals = sum([context.size(chosen) for chosen in bins])
    is_modest = 0 < sum(weights) < _NARROW and numbers.size == len(loads)
    if is_modest and has_too_many_literals(context, len(bins), literals):
        from fzn_pyprop.propagators.counting.large import pack_on_demand

        pack_on_demand(context, loads, bins, weights, list(numbers), relation == "eq")
        return
    contents: list[tuple[list[int], list[Term]]] = [([-1], [load]) for load in loads]
    for chosen, weight in zip(bins, weights, strict=True):
        for number in context.domain(chosen) if weight else ():
            factors, terms = contents[number - first]
            factors.append(weight)
            terms.append(context.term_of(context.equals(chosen, number)))
    for factors, terms in contents:
        post_linear(context, weighted_sum(context, factors, terms), relation, 0)
    post_linear(context, weighted_sum(context, [-1] * len(loads), loads), relation, -sum(weights))
