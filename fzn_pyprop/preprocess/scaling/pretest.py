"""Spares most LPs, mixed-integer and nonlinear models the imports and the fractions."""

from fzn_pyprop.model.problem import Model, Var

_FROM_INTEGERS = ("array_float_element", "array_var_float_element", "float_dom")


def may_gain(model: Model) -> bool:
    """Whether a constraint is on integers and constants alone, or all of them might be differences."""
    if not model.has_floats:
        return False
    free = set()
    for var, domain in zip(model.variables, model.domains, strict=True):
        if domain is not None and not domain.ranges:
            return False
        if var.is_float and domain is not None and domain.ranges[0][0] < domain.ranges[0][1]:
            free.add(var)
    count = len(free)
    free.difference_update([each.args[1] for each in model.constraints if each.kind == "int2float"])
    if not free:
        return True
    has_choices, has_long_rows = len(free) < count, False
    for each in model.constraints:
        kind = each.kind
        if kind in _FROM_INTEGERS:
            return True
        if not kind.startswith(("float_", "array_float_")):
            continue
        terms = each.args[1] if kind.startswith("float_lin_") else each.args
        if kind.startswith("array_"):
            terms = (terms[0], *terms[1])
        unknown = len(free.intersection(terms))
        is_inequality = kind.endswith(("_le", "_lt", "_ne", "_in"))
        if not unknown or (unknown == 1 and not is_inequality and not _is_of_a_free_float(kind, terms, free)):
            return True
        has_choices = has_choices or each.control != 1
        has_long_rows = has_long_rows or (unknown > 2 and is_inequality)
    return has_choices and not has_long_rows


def _is_of_a_free_float(kind: str, terms: tuple[object, ...], free: set[Var]) -> bool:
    """As in `sin(x) = 0.5`, where the one free float is no result."""
    is_equation = kind.endswith(("_eq", "_plus", "_times"))
    return not is_equation and terms[0 if kind.startswith("array_") else -1] not in free
