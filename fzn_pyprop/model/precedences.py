"""Precedences between tasks, `a + d <= b` with a positive d, and the pairs of them of which one must hold."""

from typing import Any

import cython

from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.native import i32

_MOST_TRIED = 4
"""Of the precedences between the same two starts, so that many of them do not take quadratic time."""


@cython.ccall
def precedence_of(constraint: Constraint) -> Any:
    """(a, b) if the constraint's body is such a precedence, and else None."""
    if constraint.kind != "int_lin_le":
        return None
    weights, terms, limit = constraint.args
    if limit < 0 and weights in ((1, -1), (-1, 1)) and type(terms[0]) is Var and type(terms[1]) is Var:
        return terms if weights[0] == 1 else terms[::-1]
    return None


@cython.ccall
def disjunctive_pairs(constraints: list[Constraint], literal_of: Any) -> list[tuple[Var, Var, Constraint, Constraint]]:
    """Each is (a, b, a before b, b before a).

    `literal_of` numbers the Booleans: equivalent ones may share a number, and `number ^ 1` is the negation's.
    """
    arcs = _conditional_precedences(constraints)
    opposed = [(a, b) for a, b in arcs if a.index < b.index and (b, a) in arcs]
    if not opposed:
        return []
    partners = _binary_clauses(constraints, literal_of)
    pairs = []
    for a, b in opposed:
        pair = _find_pair(arcs[a, b], arcs[b, a], partners, literal_of)
        if pair is not None:
            pairs.append((a, b, pair[0], pair[1]))
    return pairs


@cython.ccall
def _conditional_precedences(constraints: list[Constraint]) -> dict[tuple[Var, Var], list[Constraint]]:
    arcs: dict[tuple[Var, Var], list[Constraint]] = {}
    for constraint in constraints:
        if type(constraint.control) is Var and (arc := precedence_of(constraint)) is not None:
            arcs.setdefault(arc, []).append(constraint)
    return arcs


@cython.ccall
def _binary_clauses(constraints: list[Constraint], literal_of: Any) -> dict[int, set[int]]:
    """For each literal, those that hold if it does not."""
    partners: dict[int, set[int]] = {}
    for constraint in constraints:
        if constraint.kind not in ("bool_clause", "array_bool_or") or constraint.control != 1:
            continue
        positive = constraint.args[0]
        negative = constraint.args[1] if constraint.kind == "bool_clause" else ()
        if len(positive) + len(negative) == 2:
            first, second = [literal_of(x) for x in positive] + [literal_of(x) ^ 1 for x in negative]
            partners.setdefault(first, set()).add(second)
            partners.setdefault(second, set()).add(first)
    return partners


@cython.ccall
def _find_pair(
    forwards: list[Constraint], backwards: list[Constraint], partners: dict[int, set[int]], literal_of: Any
) -> Any:
    """Two constraints of which one must hold: by a clause, or by two that a third Boolean chooses between."""
    for first in forwards[:_MOST_TRIED]:
        literal: i32 = literal_of(first.control)
        otherwise = {literal ^ 1, *partners.get(literal, ())}
        for second in backwards[:_MOST_TRIED]:
            other: i32 = literal_of(second.control)
            if other in otherwise or not otherwise.isdisjoint([choice ^ 1 for choice in partners.get(other, ())]):
                return first, second
    return None
