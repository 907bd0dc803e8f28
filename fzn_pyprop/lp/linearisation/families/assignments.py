"""Variables that take different values: `all_different`, `inverse` and circuits."""

from collections import defaultdict
from collections.abc import Sequence

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term


def literals_by_value(builder: Builder, xs: Sequence[Term]) -> dict[int, list[int]]:
    by_value = defaultdict(list)
    for x in xs:
        for value, literal in builder.terms.encode(x).items():
            by_value[value].append(literal)
    return by_value


def _is_worth_encoding(builder: Builder, xs: Sequence[Term]) -> bool:
    """If other rows tell the values apart, or there are few. Otherwise the literals would say no more than sums do."""
    open_ones = [x for x in xs if not builder.terms.is_fixed(x)]
    is_small = sum(map(builder.terms.size, open_ones)) <= builder.parameters.most_values_of_plain_assignment
    return (is_small or 2 * sum(map(builder.has_cases, open_ones)) >= len(open_ones)) and builder.afford_values(xs)


def relax_all_different(builder: Builder, constraint: Constraint) -> None:
    xs, excepted = constraint.args[0], constraint.args[1] if len(constraint.args) > 1 else IntSet()
    if not _is_worth_encoding(builder, xs):
        if not excepted:
            _limit_sum(builder, xs)
        return
    by_value = literals_by_value(builder, xs)
    is_permutation = not excepted and len(by_value) == len(xs)
    for value, literals in by_value.items():
        if value not in excepted:
            builder.add_literals(literals)
            builder.close(1 if is_permutation else None, 1)


def _limit_sum(builder: Builder, xs: Sequence[Term]) -> None:
    """Distinct values that respect the lower bounds add up to the least when each is as low as the earlier allow."""
    totals = []
    for ends in ([builder.terms.lb(x) for x in xs], [-builder.terms.ub(x) for x in xs]):
        values: list[int] = []
        for end in sorted(ends):
            values.append(max(end, values[-1] + 1) if values else end)
        totals.append(sum(values))
    for x in xs:
        builder.add(1, x)
    builder.close(totals[0], -totals[1])


def relax_inverse(builder: Builder, constraint: Constraint) -> None:
    """Pairs of literals are equivalent, and so become one column each."""
    forward, first_forward, backward, first_backward = constraint.args
    terms = builder.terms
    if not (_is_worth_encoding(builder, forward) or _is_worth_encoding(builder, backward)):
        _limit_sum(builder, forward)
        _limit_sum(builder, backward)
        return
    sides = (forward, first_forward, backward, first_backward), (backward, first_backward, forward, first_forward)
    for xs, first, others, first_other in sides:
        for source, x in enumerate(xs, first):
            for target, literal in terms.encode(x).items() if terms.size(x) <= 2 * len(others) else ():
                is_inside = 0 <= target - first_other < len(others)
                builder.clause(
                    [literal ^ 1, terms.equals(others[target - first_other], source) if is_inside else FALSE]
                )


def relax_circuit(builder: Builder, constraint: Constraint) -> None:
    successors, first = constraint.args
    if not builder.afford_values(successors):
        return
    count, may_skip = len(successors), constraint.kind == "pyprop_subcircuit"
    arcs = []
    entering: list[list[int]] = [[] for _ in successors]
    for tail, x in enumerate(successors):
        for value, literal in builder.terms.encode(x).items():
            head = value - first
            if 0 <= head < count and (may_skip or head != tail):
                arcs.append((tail, head, literal))
                entering[head].append(literal)
            else:
                builder.clause([literal ^ 1])
    for literals in entering:
        builder.add_literals(literals)
        builder.close(1, 1)
    if builder.holds == TRUE:
        builder.add_route(count, arcs)
