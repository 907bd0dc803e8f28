"""Reify a constraint as a conjunction of clauses and sums, whose literals nogoods can name."""

from collections.abc import Sequence

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.boolean.clauses import disjunction
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.post import post_constraint


class Conjunction:
    """Gathers the parts of a constraint until `close`. A part needs a literal only if the negation can be asked for."""

    def __init__(self, context: Context, holds: int, fails: int) -> None:
        self._context, self._holds, self._fails = context, holds, fails
        self._broken: list[int] = []

    def clause(self, *literals: int) -> None:
        if self._fails == FALSE:
            self._context.clause([self._holds ^ 1, *literals])
        else:
            self._broken.append(self._context.any_of(list(literals)) ^ 1)

    def linear(self, weights: Sequence[int], terms: Sequence[Term], relation: str, constant: int) -> None:
        context = self._context
        if self._fails == FALSE:
            post_linear(context, weighted_sum(context, weights, terms), relation, constant, self._holds)
        else:
            self.clause(linear_literal(context, weights, terms, relation, constant))

    def within(self, term: Term, low: int, high: int) -> None:
        self.clause(self._context.at_least(term, low))
        self.clause(self._context.at_most(term, high))

    def close(self) -> None:
        if self._fails != FALSE:
            disjunction(self._context, self._broken, self._fails, self._holds)


def linear_literal(
    context: Context, weights: Sequence[int], terms: Sequence[Term], relation: str, constant: int
) -> int:
    """Equivalent to the sum being "le", "eq" or "ne" the constant. Equal requests share one literal."""
    if relation == "ne":
        return linear_literal(context, weights, terms, "eq", constant) ^ 1
    pairs = []
    low = high = 0
    for weight, term in zip(weights, terms, strict=True):
        least, most = sorted((weight * context.lb(term), weight * context.ub(term)))
        if least == most:
            constant -= least
        else:
            pairs.append((weight, term))
            low, high = low + least, high + most
    if constant < low or (relation == "eq" and constant > high):
        return FALSE
    if not pairs or (relation == "le" and high <= constant):
        return TRUE
    if len(pairs) == 1 and abs(pairs[0][0]) == 1:
        sign, term = pairs[0]
        if relation == "eq":
            return context.equals(term, sign * constant)
        return context.at_most(term, constant) if sign > 0 else context.at_least(term, -constant)
    key, known = (tuple(pairs), relation, constant), context.cache.linear_literals
    if key not in known:
        known[key] = fresh = context.new_literal()
        weights, terms = zip(*pairs, strict=True)
        post_linear(context, weighted_sum(context, weights, terms), relation, constant, fresh, fresh ^ 1)
    return known[key]


def same(context: Context, x: Term, y: Term) -> int:
    if not isinstance(x, int) and not isinstance(y, int) and x.index > y.index:
        x, y = y, x
    return linear_literal(context, (1, -1), (x, y), "eq", 0)


def is_in(context: Context, x: Term, values: IntSet) -> int:
    key, known = (x, values), context.cache.membership_literals
    if key not in known:
        known[key] = fresh = context.new_literal()
        post_constraint(context, Constraint("set_in", (x, values), context.term_of(fresh)))
    return known[key]


def result_of(context: Context, kind: str, args: tuple[object, ...], low: int, high: int) -> Term:
    """The value, within low..high, of a total function. `args` has None in its place."""
    key, known = (kind, args), context.cache.function_results
    if key not in known:
        known[key] = fresh = context.new_var(IntSet.span(low, high))
        post_constraint(context, Constraint(kind, tuple(fresh if arg is None else arg for arg in args)))
    return known[key]
