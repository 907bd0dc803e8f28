"""Find where a model spells out `a + d <= b or b + e <= a`, so that it can be treated as the scheduling that it is."""

from typing import Any

import cython

from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.native import i32
from fzn_pyprop.propagators.posting.context import Context


@cython.ccall
def post_disjunctions(context: Context, constraints: list[Constraint]) -> list[Constraint]:
    """Posts the inequalities of such pairs, and returns the other constraints."""
    arcs = _guarded_differences(constraints)
    opposed = [(a, b) for a, b in arcs if a.index < b.index and (b, a) in arcs]
    if not opposed:
        return constraints
    partners = _binary_clauses(context, constraints)
    pairs = []
    for a, b in opposed:
        pair = _find_pair(context, arcs[a, b], arcs[b, a], partners)
        if pair is not None:
            pairs.append((a, b, pair[0], pair[1]))
    if not pairs:
        return constraints
    from fzn_pyprop.propagators.scheduling.stated_pairs import post_pairs

    posted = post_pairs(context, pairs)
    return [constraint for constraint in constraints if id(constraint) not in posted]


@cython.ccall
def _guarded_differences(constraints: list[Constraint]) -> dict[tuple[Var, Var], list[Constraint]]:
    """By (a, b), the constraints `control -> a + d <= b` with a positive d."""
    arcs: dict[tuple[Var, Var], list[Constraint]] = {}
    for constraint in constraints:
        if constraint.kind == "int_lin_le" and type(constraint.control) is Var:
            weights, terms, limit = constraint.args
            if limit < 0 and weights in ((1, -1), (-1, 1)) and type(terms[0]) is Var and type(terms[1]) is Var:
                arcs.setdefault(terms if weights[0] == 1 else terms[::-1], []).append(constraint)
    return arcs


@cython.ccall
def _binary_clauses(context: Context, constraints: list[Constraint]) -> dict[int, set[int]]:
    """For each literal, those that hold if it does not."""
    partners: dict[int, set[int]] = {}
    for constraint in constraints:
        if constraint.kind not in ("bool_clause", "array_bool_or") or constraint.control != 1:
            continue
        positive = constraint.args[0]
        negative = constraint.args[1] if constraint.kind == "bool_clause" else ()
        if len(positive) + len(negative) == 2:
            first, second = [context.literal(x) for x in positive] + [context.literal(x) ^ 1 for x in negative]
            partners.setdefault(first, set()).add(second)
            partners.setdefault(second, set()).add(first)
    return partners


@cython.ccall
def _find_pair(
    context: Context, forwards: list[Constraint], backwards: list[Constraint], partners: dict[int, set[int]]
) -> Any:
    """Two constraints of which one must hold: by a clause, or by two that a third Boolean chooses between."""
    for first in forwards[:4]:
        literal: i32 = context.literal(first.control)
        otherwise = {literal ^ 1, *partners.get(literal, ())}
        for second in backwards[:4]:
            other: i32 = context.literal(second.control)
            if other in otherwise or not otherwise.isdisjoint([choice ^ 1 for choice in partners.get(other, ())]):
                return first, second
    return None
