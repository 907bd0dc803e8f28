"""`bool_sum_eq` and its siblings, which reach the FlatZinc from a model that declares them without a body."""

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import ConstraintItem
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.model.scope import BASES, Scope, array_type

_ROWS = {
    "bool_sum_eq": ("int_lin_eq", 1, 0),
    "bool_sum_ne": ("int_lin_ne", 1, 0),
    "bool_sum_le": ("int_lin_le", 1, 0),
    "bool_sum_lt": ("int_lin_le", 1, -1),
    "bool_sum_ge": ("int_lin_le", -1, 0),
    "bool_sum_gt": ("int_lin_le", -1, -1),
}
"""The kind, the sign of `sum - total`, and the constant to which that is compared."""


def boolean_sum(item: ConstraintItem, scope: Scope) -> Constraint:
    if item.name not in _ROWS:
        raise InputError(f"unknown constraint '{shorten(item.name)}'")
    if len(item.args) != 2:
        raise InputError(f"{item.name} takes 2 arguments, not {len(item.args)}")
    kind, sign, constant = _ROWS[item.name]
    terms = scope.require(item.args[0], array_type(BASES["bool"], True), f"argument 1 of {item.name}")
    (total,) = scope.require([item.args[1]], array_type(BASES["int"], True), f"argument 2 of {item.name}")
    return Constraint(kind, ((sign,) * len(terms) + (-sign,), (*terms, total), constant), line=item.line)
