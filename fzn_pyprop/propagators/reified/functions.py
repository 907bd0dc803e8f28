"""Reify `f(arguments) = result` as: the arguments are legal, and a stand-in for f equals the result."""

from typing import Any

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.arithmetic.division import largest_magnitude
from fzn_pyprop.propagators.boolean.clauses import disjunction
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.post import post_constraint
from fzn_pyprop.propagators.reified.post import post_children


def post_function(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    kind = constraint.kind
    args: list[Any] = list(constraint.args)
    place = 0 if kind in ("array_int_maximum", "array_int_minimum") else len(args) - 1
    inputs = [arg if isinstance(arg, tuple) else (arg,) for arg in args[:place] + args[place + 1 :]]
    magnitudes = [largest_magnitude(context, term) for group in inputs for term in group]
    if not all(inputs) or (kind == "int_times" and magnitudes[0] * magnitudes[1] > INT_MAX):
        post_children(context, constraint, holds, fails)
        return
    conditions = []
    if kind in ("int_div", "int_mod"):
        conditions.append(context.equals(args[1], 0) ^ 1)
        args[1] = _or_else_one(context, args[1], conditions[0])
    elif kind.endswith("element"):
        conditions.append(context.all_of([context.at_least(args[0], 1), context.at_most(args[0], len(args[1]))]))
        args[0] = _or_else_one(context, args[0], conditions[0])
    largest = magnitudes[0] * magnitudes[1] if kind == "int_times" else max(magnitudes)
    result, args[place] = args[place], context.new_var(IntSet.span(-largest, largest))
    post_constraint(context, Constraint(kind, tuple(args), line=constraint.line))
    same = context.new_literal()
    post_linear(context, weighted_sum(context, (1, -1), (result, args[place])), "eq", 0, same, same ^ 1)
    disjunction(context, [literal ^ 1 for literal in (same, *conditions)], fails, holds)


def _or_else_one(context: Context, term: Term, legal: int) -> Term:
    safe = context.new_var(context.domain(term) | IntSet.span(1, 1))
    post_linear(context, weighted_sum(context, (1, -1), (safe, term)), "eq", 0, legal)
    context.clause([legal, context.equals(safe, 1)])
    return safe
