"""The strict relations that only keep a function from its pole. MiniZinc adds one for each divisor that may be 0.

Their margin would make an optimum of the pole's edge. But it is needed wherever the argument is known only to a
tolerance: `1 / (c - x)` under `x <= c` would have a second pole, and `0 / 0` any value.
"""

from collections.abc import Iterator
from itertools import permutations

from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.model.ranks import to_float, to_rank
from fzn_pyprop.model.tolerances import strict_margin

_STRICT = ("float_ne", "float_lt", "float_lin_ne", "float_lin_lt")
_BOUNDS = ("float_le", "float_lt", "float_ne", "float_in", "float_dom")
_LOGARITHMS = ("float_ln", "float_log2", "float_log10")
_STEEP_QUOTIENT = 1e3
"""A lesser one at the margin has a dividend that vanishes too, as a ratio does."""
_BLURRED_RANKS = 8
"""FlatZinc has 16 digits."""

Sum = dict[int, float]
"""Weights by the variables' indices. That of -1 is the constant."""


def unstated_relations(model: Model) -> Iterator[Constraint]:
    """Those that MiniZinc leaves out for a negative power, or folds into a domain whose end makes a divisor 0."""
    divisors = set()
    for argument, function in _poles(model.constraints):
        if function.kind == "float_pow" and 0 in (model.domains[argument.index] or ()):
            yield Constraint("float_ne", (argument, 0))
        elif function.kind == "float_div":
            divisors.add(argument.index)
    for each in model.constraints if divisors else ():
        if each.kind != "float_lin_eq" or each.control != 1 or len(each.args[1]) != 2:
            continue
        total = _difference(each)
        constant = total.pop(-1, 0)
        for index, other in permutations(total) if constant and len(total) == 2 else ():
            var, domain = model.variables[index], model.domains[index]
            if other in divisors and total[index] and domain and domain.min < domain.max:
                pole = to_rank(-constant / total[index])
                if abs(domain.min - pole) <= _BLURRED_RANKS:
                    yield Constraint("float_lt", (pole, var))
                elif abs(domain.max - pole) <= _BLURRED_RANKS:
                    yield Constraint("float_lt", (var, pole))


def without_needless_margins(model: Model, constraints: list[Constraint]) -> list[Constraint]:
    """The function itself keeps a variable from 0, if nothing else ties that to others."""
    exact: set[Term] = {
        argument for argument, function in _poles(constraints) if not _may_be_indeterminate(model, function)
    }
    for constraint in constraints if exact else ():
        exact.difference_update(_tied(model, constraint))
    if not exact:
        return constraints
    kept = []
    for each in constraints:
        if not (each.kind in _STRICT[:2] and each.control == 1 and 0 in each.args and exact.intersection(each.args)):
            kept.append(each)
        elif each.kind == "float_lt":
            kept.append(each.rewritten("float_le", each.args, 1, False))
    return kept


def is_at_pole(model: Model, values: list[int]) -> bool:
    """Whether only a margin, or the end of the doubles, lies between this solution and a pole."""
    plain = [each for each in model.constraints if each.control == 1]
    steep = set()
    for argument, function in _poles(plain):
        result = function.args[-1]
        size = abs(to_float(values[result.index] if isinstance(result, Var) else result))
        if not _may_be_indeterminate(model, function) or size > _STEEP_QUOTIENT:
            steep.add(argument.index)
    if any(abs(to_float(values[index])) < 1e-300 for index in steep):
        return True
    zeros = {_hyperplane({index: 1.0}) for index in steep}
    for total in [_difference(each) for each in plain if steep and each.kind == "float_lin_eq"]:
        zeros.update([_hyperplane(total | {index: 0}) for index in steep & total.keys()])
    for total in [_difference(each) for each in plain if steep and each.kind in _STRICT]:
        distance = abs(sum([w * (to_float(values[index]) if index >= 0 else 1) for index, w in total.items()]))
        if 0.1 < distance / strict_margin(total.get(-1, 0)) < 2 and _hyperplane(total) in zeros:
            return True
    return False


def _poles(constraints: list[Constraint]) -> Iterator[tuple[Var, Constraint]]:
    """Each variable that a function cannot take at 0, with that function."""
    for each in constraints:
        kind, args = each.kind, each.args
        is_reciprocal = kind == "float_pow" and not isinstance(args[1], Var) and args[1] < 0
        argument = args[1] if kind == "float_div" else args[0] if is_reciprocal or kind in _LOGARITHMS else None
        if isinstance(argument, Var):
            yield argument, each


def _may_be_indeterminate(model: Model, function: Constraint) -> bool:
    if function.kind != "float_div":
        return False
    dividend = function.args[0]
    domain = model.domains[dividend.index] if isinstance(dividend, Var) else None
    return domain.min <= 1 and domain.max >= -1 if domain else dividend == 0


def _tied(model: Model, constraint: Constraint) -> list[Term]:
    """The variables that it may hold at 0 to within a tolerance. The objective's definition holds none."""
    kind, args = constraint.kind, constraint.args
    if kind in ("float_times", "float_div", "float_pow", "float_sqrt", "float_exp", *_LOGARITHMS) and args[-1] != 0:
        return [args[-1]]
    terms = [term for each in args for term in (each if isinstance(each, tuple) else (each,))]
    variables: list[Term] = [term for term in terms if isinstance(term, Var)]
    if constraint.control == 1 and kind in _BOUNDS and len(variables) == 1:
        return []
    if kind == "float_lin_eq" and model.objective in variables and constraint.control == 1:
        return [model.objective]
    return variables


def _difference(relation: Constraint) -> Sum:
    """Of its two sides."""
    args = relation.args
    weights, terms = ([*map(to_float, args[0]), -1.0], [*args[1], args[2]]) if len(args) == 3 else ([1.0, -1.0], args)
    total: Sum = {}
    for weight, term in zip(weights, terms, strict=True):
        index, factor = (term.index, 1.0) if isinstance(term, Var) else (-1, to_float(term))
        total[index] = total.get(index, 0) + weight * factor
    return total


def _hyperplane(total: Sum) -> tuple[tuple[int, str], ...]:
    """The same for all multiples of a sum, whatever their rounding."""
    terms = sorted([term for term in total.items() if term[1]], reverse=True)
    return tuple([(index, f"{weight / terms[0][1]:.11e}") for index, weight in terms])
