"""Gather constraints on pairs into global ones: all-different and at-most-one."""

from typing import Any, Final

import cython

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import Ptr, i32, i64
from fzn_pyprop.preprocess.simplify.clique_search import ConflictGraph
from fzn_pyprop.preprocess.simplify.context import NONE, PresolveContext, PresolveRow

_FEWEST_DIFFERENT: Final[i32] = 4
_FEWEST_EXCLUSIVE: Final[i32] = 6


def gather_cliques(context: PresolveContext) -> None:
    """The rows must be in normal form."""
    _gather_all_different(context)
    _gather_at_most_one(context)


@cython.cfunc
def _is_difference(context: PresolveContext, row: Ptr[PresolveRow]) -> bool:
    addends = context.addends_of(row)
    matches: bool = row.live and row.size == 2 and addends[0].weight == 1 and addends[1].weight == -1
    return matches


@cython.cfunc
def _drop_covered(context: PresolveContext, graph: ConflictGraph) -> None:
    for edge in graph.edges.each():
        if edge.is_covered:
            context.drop(context.rows.at(edge.row))


@cython.ccall
def _add_for_rows(context: PresolveContext, constraint: Any, rows: list[int]) -> None:
    context.constraints.append(constraint)
    index: i32
    for index in rows:
        context.inherit(len(context.constraints) - 1, context.rows[index].source)


@cython.ccall
def _gather_all_different(context: PresolveContext) -> None:
    graph = ConflictGraph()
    for index in range(context.rows.size):
        row = context.rows.at(index)
        if _is_difference(context, row) and row.is_equation and row.negated and row.control == NONE:
            graph.connect(context.addends_of(row)[0].var, context.addends_of(row)[1].var, row.bound, index)
    for clique, rows in graph.cover(_FEWEST_DIFFERENT):
        terms = [_shifted(context, var, offset) for var, offset in sorted(clique)]
        _add_for_rows(context, Constraint("fzn_all_different_int", (tuple(terms),)), rows)
    _drop_covered(context, graph)


@cython.ccall
def _shifted(context: PresolveContext, var: i32, offset: i64) -> Any:
    original = context.model.variables[var]
    if not offset:
        return original
    domain = IntSet.span(context.classes.low[var] + offset, context.classes.high[var] + offset)
    shifted = context.model.add_var(f"{original.name}{offset:+}", domain, introduced=True)
    context.constraints.append(Constraint("int_lin_eq", ((1, -1), (shifted, original), offset)))
    return shifted


@cython.ccall
def _gather_at_most_one(context: PresolveContext) -> None:
    graph = ConflictGraph()
    for index in range(context.rows.size):
        row = context.rows.at(index)
        if context.clause_literal(row, 0) != NONE:
            graph.connect(context.clause_literal(row, 0) ^ 1, context.clause_literal(row, 1) ^ 1, 0, index)
    for clique, rows in graph.cover(_FEWEST_EXCLUSIVE):
        weights, terms = [], []
        bound: i64 = 1
        literal: i32
        for literal, _ in sorted(clique):
            weights.append(-1 if literal & 1 else 1)
            terms.append(context.model.variables[literal >> 1])
            bound += context.least(weights[-1], literal >> 1)
        _add_for_rows(context, Constraint("int_lin_le", (tuple(weights), tuple(terms), bound)), rows)
    _drop_covered(context, graph)
