"""The one reader of linear rows. Comparisons, sums and connectives all say `weights . terms  relation  bound`."""

from typing import Any

import cython

from fzn_pyprop.model.problem import Constraint, Model, Term, Var

_SUMS = {"int_lin_le": "<=", "bool_lin_le": "<=", "int_lin_eq": "=", "bool_lin_eq": "=", "int_lin_ne": "!="}
_FIXED_FORMS: dict[str, tuple[str, tuple[int, ...], int]] = {
    "int_le": ("<=", (1, -1), 0),
    "int_lt": ("<=", (1, -1), -1),
    "int_eq": ("=", (1, -1), 0),
    "int_ne": ("!=", (1, -1), 0),
    "int_plus": ("=", (1, 1, -1), 0),
    "bool2int": ("=", (1, -1), 0),
    "bool_eq": ("=", (1, -1), 0),
    "bool_not": ("=", (1, 1), 1),
    "bool_xor": ("=", (1, 1), 1),
    "bool_le": ("<=", (1, -1), 0),
    "bool_lt": ("<=", (1, -1), -1),
    "bool_or": ("<=", (-1, -1), -1),
    "bool_and": ("<=", (-1, -1), -2),
}
"""The relation, the weights of the arguments, and the bound."""
_MINUS_ONES = tuple([(-1,) * length for length in range(8)])
"""Most clauses are short, and a large model has millions."""

CLAUSAL_KINDS = frozenset({"bool_clause", "array_bool_or", "bool_or", "array_bool_and", "bool_and"})
"""Disjunctions and conjunctions of literals."""
CONNECTIVE_KINDS = CLAUSAL_KINDS | {"bool_eq", "bool_not", "bool_xor", "bool_le", "bool_lt"}
EQUATION_KINDS = frozenset(
    {"int_lin_eq", "bool_lin_eq"} | {kind for kind in _FIXED_FORMS if _FIXED_FORMS[kind][0] == "="}
)
ROW_KINDS = CLAUSAL_KINDS.union(_SUMS, _FIXED_FORMS)


@cython.final
@cython.cclass
class LinearRow:
    """As written: a term may be a constant or occur twice, and a weight may be 0."""

    relation: str
    """One of "<=", "=" and "!="."""
    weights: tuple[int, ...]
    terms: tuple[Term, ...]
    bound: int

    def collected(self) -> tuple[dict[Var, int], int]:
        """Each variable's weight, none of them 0, and the bound once the constants have been moved into it."""
        weights: dict[Var, int] = {}
        bound = self.bound
        for weight, term in zip(self.weights, self.terms, strict=True):
            if isinstance(term, Var):
                weights[term] = weights.get(term, 0) + weight
            else:
                bound -= weight * term
        return {var: weights[var] for var in weights if weights[var]}, bound


@cython.ccall
def row_of(kind: str, args: tuple[Any, ...]) -> LinearRow:
    """The body of a constraint of one of the ROW_KINDS. Its control is the caller's concern."""
    if (relation := _SUMS.get(kind)) is not None:
        if type(args[2]) is Var:
            return _row(relation, (*args[0], -1), (*args[1], args[2]), 0)
        return _row(relation, args[0], args[1], args[2])
    if (form := _FIXED_FORMS.get(kind)) is not None:
        return _row(form[0], form[1], args, form[2])
    positive: tuple[Any, ...] = args[0]
    weights: tuple[int, ...] = _MINUS_ONES[len(positive)] if len(positive) < 8 else (-1,) * len(positive)
    if len(args) == 1:
        return _row("<=", weights, positive, -len(positive) if kind == "array_bool_and" else -1)
    negative: tuple[Any, ...] = args[1]
    if not negative:
        return _row("<=", weights, positive, -1)
    return _row("<=", weights + (1,) * len(negative), positive + negative, len(negative) - 1)


@cython.cfunc
def _row(relation: str, weights: tuple[int, ...], terms: tuple[Any, ...], bound: Any) -> Any:
    row: LinearRow = LinearRow.__new__(LinearRow)
    row.relation, row.weights, row.terms, row.bound = relation, weights, terms, bound
    return row


def linear_rows(model: Model) -> list[tuple[Constraint, LinearRow]]:
    """Each constraint whose body is a row, conditional or not, with that row."""
    return [(each, row_of(each.kind, each.args)) for each in model.constraints if each.kind in ROW_KINDS]
