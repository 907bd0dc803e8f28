"""Where `x` and `y` must differ, `x < y` and `y < x` are each other's negation.

Nothing else sees that before both are fixed. Until then the search may make both false, and learn of it value by value.
"""

from fzn_pyprop.model.problem import Constraint, Model, Var

_PERMUTATIONS = frozenset(("fzn_all_different_int", "pyprop_inverse", "pyprop_circuit", "pyprop_subcircuit"))


def with_opposite_comparisons(model: Model) -> Model:
    """A model with the same solutions. Each such pair becomes a choice of order, as between two tasks."""
    if _PERMUTATIONS.isdisjoint([constraint.kind for constraint in model.constraints]):
        return model
    places: dict[tuple[Var, Var], int] = {}
    for place, constraint in enumerate(model.constraints):
        if type(constraint.control) is Var and not constraint.half and (sides := _ordered(constraint)):
            places.setdefault(sides, place)
    opposed = [(x, y) for x, y in places if x.index < y.index and (y, x) in places]
    if not opposed:
        return model
    from fzn_pyprop.model.structure import Disequalities

    disequalities, result = Disequalities(model), model.copy()
    constraints = result.constraints
    for x, y in opposed:
        if disequalities.differ(x, y):
            first, second = constraints[places[x, y]], constraints[places[y, x]]
            constraints[places[x, y]] = first.rewritten("int_lin_le", ((1, -1), (x, y), -1), first.control, True)
            constraints[places[y, x]] = second.rewritten("int_lin_le", ((1, -1), (y, x), -1), second.control, True)
            constraints.append(first.rewritten("bool_not", (first.control, second.control), 1, False))
    return result


def _ordered(constraint: Constraint) -> tuple[Var, Var] | None:
    """(x, y) if its body is `x < y` or `x <= y`, which say the same of two that differ."""
    kind, args = constraint.kind, constraint.args
    if kind in ("int_lt", "int_le"):
        x, y = args
    elif kind == "int_lin_le" and args[2] in (-1, 0) and args[0] in ((1, -1), (-1, 1)):
        x, y = args[1][:: args[0][0]]
    else:
        return None
    return (x, y) if type(x) is Var and type(y) is Var else None
