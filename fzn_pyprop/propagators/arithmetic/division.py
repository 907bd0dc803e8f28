"""Division and remainder, which round toward zero, as `x = quotient * y + remainder`."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.arithmetic.extremum import absolute
from fzn_pyprop.propagators.arithmetic.product import multiply
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context


def post_div(context: Context, constraint: Constraint) -> None:
    x, y, quotient = constraint.args
    if context.is_fixed(y) and context.lb(y) > 0 and context.lb(x) >= 0:
        remainder = weighted_sum(context, (1, -context.lb(y)), (x, quotient))
        post_linear(context, remainder, "le", context.lb(y) - 1)
        post_linear(context, remainder.negated(), "le", 0)
    else:
        _divide(context, x, y, quotient, context.new_var(_toward_zero(context, x)))


def post_mod(context: Context, constraint: Constraint) -> None:
    x, y, remainder = constraint.args
    largest = largest_magnitude(context, x)
    _divide(context, x, y, context.new_var(IntSet.span(-largest, largest)), remainder)


def largest_magnitude(context: Context, term: Term) -> int:
    return max(-context.lb(term), context.ub(term))


def _toward_zero(context: Context, x: Term) -> IntSet:
    return IntSet.span(min(context.lb(x), 0), max(context.ub(x), 0))


def _magnitude(context: Context, term: Term) -> Term:
    if context.lb(term) >= 0 or context.ub(term) <= 0:
        return term if context.lb(term) >= 0 else context.affine(term, -1, 0)
    result = context.new_var(IntSet.span(0, largest_magnitude(context, term)))
    absolute(context, term, result)
    return result


def _divide(context: Context, x: Term, y: Term, quotient: Term, remainder: Term) -> None:
    context.clause([context.equals(y, 0) ^ 1])
    largest = largest_magnitude(context, x)
    context.restrict(quotient, IntSet.span(-largest, largest))
    context.clause([context.at_most(x, -1), context.at_least(remainder, 0)])
    context.clause([context.at_least(x, 1), context.at_most(remainder, 0)])
    magnitudes = (_magnitude(context, remainder), _magnitude(context, y))
    post_linear(context, weighted_sum(context, (1, -1), magnitudes), "le", -1)
    if context.is_fixed(y):
        post_linear(context, weighted_sum(context, (context.lb(y), 1, -1), (quotient, remainder, x)), "eq", 0)
        return
    product = context.new_var(_toward_zero(context, x))
    multiply(context, quotient, y, product)
    post_linear(context, weighted_sum(context, (1, 1, -1), (product, remainder, x)), "eq", 0)
