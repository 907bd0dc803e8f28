"""Rays that move unbounded integers and floats together. A leaf's LP has the integers fixed, and cannot see them.

The data are rational, so some multiple of any ray moves the integers by whole steps.
"""

from math import fsum

from fzn_pyprop.model.checker import variables_of
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import ROW_KINDS, row_of
from fzn_pyprop.model.objective import cost_sign
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_floats, to_rank, to_ranks

_FIXED_FORMS = {
    "float_eq": ((1, -1), True),
    "int2float": ((1, -1), True),
    "float_plus": ((1, 1, -1), True),
    "float_le": ((1, -1), False),
    "float_lt": ((1, -1), False),
}
"""The weights of the arguments, and whether it is an equation."""

Row = tuple[list[tuple[float, Var]], bool]


class RecessionCone:
    """The directions that keep every solution one. As a `model`, it asks for the best of them within a unit box."""

    def __init__(self, original: Model) -> None:
        rows, held = [], set()
        for constraint in original.constraints:
            if row := _row(constraint):
                rows.append(row)
            else:
                held.update(variables_of(constraint))
        self.model = Model()
        steps: dict[Var, Var] = {}
        for var, domain in zip(original.variables, original.domains, strict=True):
            falls = domain is None or (var.is_float and bool(domain) and domain.min == -MAX_RANK)
            rises = domain is None or (var.is_float and bool(domain) and domain.max == MAX_RANK)
            if var not in held and (falls or rises):
                steps[var] = self.model.add_float(var.name, IntSet.span(to_rank(-falls), to_rank(rises)))
        self._rows = [([(weight, steps[var]) for weight, var in terms if var in steps], kind) for terms, kind in rows]
        for terms, is_equation in self._rows:
            if terms:
                args = to_ranks([weight for weight, _ in terms]), tuple([var for _, var in terms]), 0
                self.model.constraints.append(Constraint("float_lin_eq" if is_equation else "float_lin_le", args))
        self.model.objective = steps.get(original.objective) if isinstance(original.objective, Var) else None
        self.model.maximize = original.maximize

    def is_improving_ray(self, ranks: list[int]) -> bool:
        """Of values for the model's variables. A ray has no size, so only relative errors are forgiven."""
        assert isinstance(self.model.objective, Var)
        steps = to_floats(ranks)
        for terms, is_equation in self._rows:
            parts = [weight * steps[var.index] for weight, var in terms]
            excess = abs(fsum(parts)) if is_equation else fsum(parts)
            if excess > 1e-12 * max(map(abs, parts), default=0):
                return False
        return cost_sign(self.model) * steps[self.model.objective.index] < -1e-9


def _row(constraint: Constraint) -> Row | None:
    """Of an unconditional equation or inequality, without its constants."""
    kind, args = constraint.kind, constraint.args
    if constraint.control != 1:
        return None
    weights: tuple[float, ...]
    if kind in _FIXED_FORMS:
        (weights, is_equation), terms = _FIXED_FORMS[kind], args
    elif kind in ("float_lin_eq", "float_lin_le", "float_lin_lt"):
        weights, terms, is_equation = to_floats(args[0]), args[1], kind == "float_lin_eq"
    elif kind in ROW_KINDS and (row := row_of(kind, args)).relation != "!=":
        weights, terms, is_equation = row.weights, row.terms, row.relation == "="
    else:
        return None
    return [(weight, term) for weight, term in zip(weights, terms, strict=True) if isinstance(term, Var)], is_equation
