"""Reads float comparisons, sums and domains as relations on nodes."""

from collections.abc import Callable
from fractions import Fraction
from math import inf

from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank
from fzn_pyprop.preprocess.scaling.grids import added, approximate, number
from fzn_pyprop.preprocess.scaling.nodes import Node
from fzn_pyprop.preprocess.scaling.relations import Range, Relation

PLUS, MINUS = to_rank(1.0), to_rank(-1.0)

Row = tuple[str, tuple[int, ...], tuple[Term, ...], int]
"""The relation ("eq", "le", "lt" or "ne"), the weights, the terms and the right-hand side, all as ranks."""

_SUMS = {f"float_lin_{name}": name for name in ("eq", "le", "lt", "ne")}
_PAIRS = {f"float_{name}": name for name in ("eq", "le", "lt", "ne")}


def floats_of(constraint: Constraint) -> list[Var]:
    """Each once."""
    if constraint.kind == "int2float":
        return [constraint.args[1]] if isinstance(constraint.args[1], Var) else []
    if constraint.kind in _SUMS:
        return [term for term in dict.fromkeys(constraint.args[1]) if isinstance(term, Var)]
    found: dict[Var, None] = {}
    for argument, param in zip(constraint.args, KINDS[constraint.kind].params, strict=True):
        if param.is_var:
            for term in argument if param.is_array else (argument,):
                if isinstance(term, Var) and term.is_float:
                    found[term] = None
    return list(found)


def row_of(constraint: Constraint) -> Row | None:
    kind, args = constraint.kind, constraint.args
    if kind in _SUMS:
        return _SUMS[kind], args[0], args[1], args[2]
    if kind in _PAIRS:
        return _PAIRS[kind], (PLUS, MINUS), args, 0
    if kind == "float_plus":
        return "eq", (PLUS, PLUS, MINUS), args, 0
    if kind == "float_times" and isinstance(args[0], Var) != isinstance(args[1], Var):
        factor, var = args[:2] if isinstance(args[1], Var) else args[1::-1]
        return "eq", (factor, MINUS), (var, args[2]), 0
    return None


def bound(rank: int) -> float:
    return to_float(rank) if abs(rank) < MAX_RANK else inf if rank > 0 else -inf


class Numbers(dict[int, Fraction]):
    """By rank, the fraction that was meant."""

    def __missing__(self, rank: int) -> Fraction:
        found = self[rank] = number(to_float(rank))
        return found

    def collected(self, row: Row) -> tuple[dict[Var, Fraction], Fraction]:
        """Each variable's weight, and the right-hand side with the constant terms moved to it."""
        weights: dict[Var, Fraction] = {}
        total = self[row[3]]
        for rank, term in zip(row[1], row[2], strict=True):
            if not isinstance(term, Var):
                total -= self[rank] * self[term]
            else:
                weights[term] = added(weights[term], self[rank]) if term in weights else self[rank]
        return weights, total

    def relation(self, constraint: Constraint, row: Row, node_of: Callable[[Var], Node]) -> Relation:
        weights, total = self.collected(row)
        terms = [(weight, node_of(var)) for var, weight in weights.items() if weight]
        name, end = row[0], approximate(total)
        own = Range(end, end) if name in ("eq", "ne") else Range(-inf, end, False, name == "lt")
        relation = Relation(terms, [own], constraint.control, constraint.half, name == "ne")
        if relation.is_strict:
            errors = [abs(approximate(self[rank]) / to_float(rank) - 1) for rank in set(row[1]) if rank]
            relation.misread = max(errors, default=0.0)
        return relation
