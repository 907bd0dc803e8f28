"""Finds the sums that weigh a subgraph's edges or nodes, and gives each the bound that the subgraph's shape allows."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import ROW_KINDS, row_of
from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.propagators.graphs.bounds import WIDEST, Weights, post_bound, post_lagrangian
from fzn_pyprop.propagators.graphs.post import Rooted
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context


class _Row:
    """`sum <= bound`, and if it `is_equation`, also the opposite."""

    def __init__(self, context: Context, constraint: Constraint) -> None:
        row = row_of(constraint.kind, constraint.args)
        self.is_equation = row.relation == "="
        weights, self.bound = row.collected()
        self.by_literal: dict[int, int] = {}
        """The terms with two values, by their even literals."""
        self.others: list[tuple[int, Term]] = []
        for var, weight in weights.items():
            low, high = context.lb(var), context.ub(var)
            if high - low > 1:
                self.others.append((weight, var))
            elif low == high:
                self.bound -= weight * low
            else:
                literal = context.at_least(var, high)
                self.bound -= weight * (high if literal & 1 else low)
                known = self.by_literal.get(literal & ~1, 0)
                self.by_literal[literal & ~1] = known + (-weight if literal & 1 else weight)


def _open_pairs(context: Context, literals: list[int]) -> set[int]:
    return {literal & ~1 for literal in literals if not context.is_fixed(context.term_of(literal))}


def bound_sums(context: Context, model: Model, constraints: list[Constraint]) -> None:
    """Once all constraints are posted."""
    parameters = context.parameters
    graphs: list[tuple[Rooted, list[tuple[set[int], float]]]] = []
    for rooted in context.cache.subgraphs:
        pairs = [_open_pairs(context, literals) for literals in (rooted.edges, rooted.nodes)]
        graphs.append((rooted, [(part, max(2, parameters.least_weighted_share * len(part))) for part in pairs if part]))
    shortest = min([least for _, parts in graphs for _, least in parts], default=None)
    rows = [
        _Row(context, each)
        for each in (constraints if shortest else ())
        if "_lin_" in each.kind and each.kind in ROW_KINDS and each.kind != "int_lin_ne" and each.control == 1
        if len(each.args[0]) >= (shortest or 0)
    ]
    # A count says less than a sum of weights.
    rows.sort(key=lambda row: (len(set(map(abs, row.by_literal.values()))) < 2, -len(row.by_literal)))
    cost: dict[Var, int] | None = None
    for rooted, parts in graphs:
        fitting = [row for row in rows if any(len(row.by_literal.keys() & part) >= least for part, least in parts)]
        for row in fitting[: parameters.most_sums_of_a_subgraph]:
            for sign in (1, -1) if row.is_equation else (1,):
                if not context.failed:
                    _bound(context, rooted, row, sign)
        if len(fitting) > 1 and not context.failed:
            cost = cost_terms(model)[0] if cost is None else cost
            post_lagrangian(context, rooted, cost)


def _bound(context: Context, rooted: Rooted, row: _Row, sign: int) -> None:
    left, limit = {literal: sign * weight for literal, weight in row.by_literal.items()}, sign * row.bound
    taken: dict[int, int] = {}

    def take(literal: int, may_be_negative: bool) -> int:
        nonlocal limit
        weight = left.get(literal & ~1, 0) * (-1 if literal & 1 else 1)
        if not weight or (weight < 0 and not may_be_negative):
            return 0
        del left[literal & ~1]
        limit += weight * (literal & 1)
        taken[literal] = weight
        return weight

    node_weights = [take(literal, True) for literal in rooted.nodes]
    edge_weights = [take(literal, rooted.is_tree) for literal in rooted.edges]
    if not taken or not Weights(node_weights, edge_weights, 0).fit():
        return
    rest = [(sign * weight, term) for weight, term in row.others]
    rest += [(weight, context.term_of(literal)) for literal, weight in left.items() if weight]
    if (total := _allowed_weight(context, taken, rest, limit)) is not None:
        post_bound(context, rooted, Weights(node_weights, edge_weights, total))


def _allowed_weight(context: Context, taken: dict[int, int], rest: list[tuple[int, Term]], limit: int) -> Term | None:
    """A term that the weighted literals cannot exceed, given that they and the rest are within the limit."""
    if abs(limit) > WIDEST:
        return None
    if not rest:
        return limit
    weight, term = rest[0]
    if len(rest) == 1 and abs(weight) == 1 and max(-context.lb(term), context.ub(term)) < 64 * WIDEST:
        return context.affine(term, -weight, limit)
    low, high = (sum(end(0, each) for each in taken.values()) for end in (min, max))
    total: Var = context.new_var(IntSet.span(low, high))
    post_linear(context, weighted_sum(context, (*taken.values(), -1), (*map(context.term_of, taken), total)), "eq", 0)
    if not context.failed:
        weights, terms = zip((1, total), *rest, strict=True)
        post_linear(context, weighted_sum(context, weights, terms), "le", limit)
    return total
