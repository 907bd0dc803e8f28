"""Counts of values and loads of bins, as sums of value literals."""

from collections import defaultdict
from collections.abc import Sequence

from fzn_pyprop.kernel.atoms import DIFFERENT, EQUAL, TRUE
from fzn_pyprop.lp.linearisation.builder import AT_MOST, Builder
from fzn_pyprop.lp.linearisation.families.assignments import literals_by_value
from fzn_pyprop.lp.linearisation.families.logic import membership
from fzn_pyprop.model.problem import Constraint, Term

_COMPARISONS = {
    "eq": (1, EQUAL, 0),
    "neq": (1, DIFFERENT, 0),
    "leq": (-1, AT_MOST, 0),
    "lt": (-1, AT_MOST, -1),
    "geq": (1, AT_MOST, 0),
    "gt": (1, AT_MOST, -1),
}
"""The sign of `count - limit`, its relation and its bound."""


def _occurrences(builder: Builder, xs: Sequence[Term], values: Sequence[int]) -> list[list[int]] | None:
    """For each value, the literal of each term."""
    terms = builder.terms
    new = sum([min(len(values), terms.size(x)) for x in xs if not terms.is_encoded(x)])
    if not builder.afford(new, len(xs) * len(values)):
        return None
    return [[terms.equals(x, value) for x in xs] for value in values]


def relax_count(builder: Builder, constraint: Constraint) -> None:
    xs, value, limit = constraint.args
    sign, relation, bound = _COMPARISONS[constraint.kind.removeprefix("fzn_count_")]
    if builder.terms.is_fixed(value) and (found := _occurrences(builder, xs, [builder.terms.lb(value)])):
        builder.add_literals(found[0], [sign] * len(xs))
        builder.add(-sign, limit)
        builder.reify(relation, bound)


def relax_member(builder: Builder, constraint: Constraint) -> None:
    xs, value = constraint.args
    terms = builder.terms
    if terms.is_encoded(value) and (found := _occurrences(builder, xs, terms.values(value))):
        if terms.is_fixed(value):
            builder.add_literals(found[0], [-1] * len(xs))
            builder.reify(AT_MOST, -1)
            return
        for chosen, literals in zip(terms.encode(value).values(), found, strict=True):
            builder.clause([chosen ^ 1, *literals])


def relax_among(builder: Builder, constraint: Constraint) -> None:
    count, xs, values = constraint.args
    indicators = [indicator for x in xs if (indicator := membership(builder, x, values))]
    if len(indicators) == len(xs):
        for indicator in indicators:
            builder.add_literals(*indicator)
        builder.add(-1, count)
        builder.reify(EQUAL, 0)


def relax_nvalue(builder: Builder, constraint: Constraint) -> None:
    count, xs = constraint.args
    if not builder.afford_values(xs):
        return
    used = []
    for literals in literals_by_value(builder, xs).values():
        used.append(TRUE if TRUE in literals else builder.new_column(0, 1))
        builder.clause([used[-1] ^ 1, *literals])
        for literal in literals:
            builder.clause([literal ^ 1, used[-1]])
    builder.add_literals(used)
    builder.add(-1, count)
    builder.close(0, 0)


def relax_cardinality(builder: Builder, constraint: Constraint) -> None:
    xs, cover, counts = constraint.args
    for literals, count in zip(_occurrences(builder, xs, cover) or (), counts, strict=False):
        builder.add_literals(literals)
        builder.add(-1, count)
        builder.close(0, 0)


def relax_cardinality_range(builder: Builder, constraint: Constraint) -> None:
    xs, cover, lows, highs = constraint.args
    for literals, low, high in zip(_occurrences(builder, xs, cover) or (), lows, highs, strict=False):
        builder.add_literals(literals)
        builder.close(low, high)


def relax_bin_packing(builder: Builder, constraint: Constraint) -> None:
    limits, bins, weights, *first = constraint.args
    is_load = constraint.kind == "pyprop_bin_packing_load"
    if not builder.afford_values(bins):
        if is_load:
            for load in limits:
                builder.add(1, load)
            builder.close(sum(weights), sum(weights))
        return
    contents: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for x, weight in zip(bins, weights, strict=True):
        for number, literal in builder.terms.encode(x).items():
            contents[number].append((weight, literal))
    listed = dict(enumerate(limits, first[0])) if first else dict.fromkeys(contents, limits)
    for number, limit in listed.items():
        for weight, literal in contents[number]:
            builder.add_literal(weight, literal)
        builder.add(-1, limit)
        builder.close(0 if is_load else None, 0)
