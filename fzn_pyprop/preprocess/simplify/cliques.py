"""Gather constraints on pairs into global ones: all-different and at-most-one."""

from typing import Any, Final

import cython

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import Ptr, i32, i64
from fzn_pyprop.preprocess.simplify.clique_search import Graph
from fzn_pyprop.preprocess.simplify.draft import NONE, Draft, Row

_FEWEST_DIFFERENT: Final[i32] = 4
_FEWEST_EXCLUSIVE: Final[i32] = 6


def gather_cliques(draft: Draft) -> None:
    """The rows must be in normal form."""
    _gather_all_different(draft)
    _gather_at_most_one(draft)


@cython.cfunc
def _is_difference(draft: Draft, row: Ptr[Row]) -> bool:
    addends = draft.addends_of(row)
    matches: bool = row.live and row.size == 2 and addends[0].weight == 1 and addends[1].weight == -1
    return matches


@cython.cfunc
def _drop_covered(draft: Draft, graph: Graph) -> None:
    for edge in graph.edges.each():
        if edge.is_covered:
            draft.drop(draft.rows.at(edge.row))


@cython.ccall
def _gather_all_different(draft: Draft) -> None:
    graph = Graph()
    for index in range(draft.rows.size):
        row = draft.rows.at(index)
        if _is_difference(draft, row) and row.is_equation and row.negated and row.control == NONE:
            graph.connect(draft.addends_of(row)[0].var, draft.addends_of(row)[1].var, row.bound, index)
    for clique in graph.cover(_FEWEST_DIFFERENT):
        terms = [_shifted(draft, var, offset) for var, offset in sorted(clique)]
        draft.constraints.append(Constraint("fzn_all_different_int", (tuple(terms),)))
    _drop_covered(draft, graph)


@cython.ccall
def _shifted(draft: Draft, var: i32, offset: i64) -> Any:
    original = draft.model.variables[var]
    if not offset:
        return original
    domain = IntSet.span(draft.classes.low[var] + offset, draft.classes.high[var] + offset)
    shifted = draft.model.add_var(f"{original.name}{offset:+}", domain, introduced=True)
    draft.constraints.append(Constraint("int_lin_eq", ((1, -1), (shifted, original), offset)))
    return shifted


@cython.ccall
def _gather_at_most_one(draft: Draft) -> None:
    graph = Graph()
    for index in range(draft.rows.size):
        row = draft.rows.at(index)
        if draft.clause_literal(row, 0) != NONE:
            graph.connect(draft.clause_literal(row, 0) ^ 1, draft.clause_literal(row, 1) ^ 1, 0, index)
    for clique in graph.cover(_FEWEST_EXCLUSIVE):
        weights, terms = [], []
        bound: i64 = 1
        literal: i32
        for literal, _ in sorted(clique):
            weights.append(-1 if literal & 1 else 1)
            terms.append(draft.model.variables[literal >> 1])
            bound += draft.least(weights[-1], literal >> 1)
        draft.constraints.append(Constraint("int_lin_le", (tuple(weights), tuple(terms), bound)))
    _drop_covered(draft, graph)
