"""The objective as a cost to minimise, and that as a weighted sum, read through the equations that define it."""

from fzn_pyprop.model.linear import row_of
from fzn_pyprop.model.problem import Model, Var

_MOST_TERMS = 20_000
_SUMS = ("int_lin_eq", "bool_lin_eq", "int_plus")

_Equation = tuple[dict[Var, int], int]


def cost_sign(model: Model) -> int:
    """The cost is the objective times this."""
    return -1 if model.maximize else 1


def has_float_objective(model: Model) -> bool:
    return isinstance(model.objective, Var) and model.objective.is_float


def cost_terms(model: Model) -> tuple[dict[Var, int], int]:
    """The weights and a constant. Every solution's cost equals that sum."""
    if not isinstance(model.objective, Var):
        return {}, cost_sign(model) * (model.objective or 0)
    equations: dict[Var, list[_Equation]] = {}
    for constraint in model.constraints:
        if constraint.kind in _SUMS and constraint.control == 1:
            equation = row_of(constraint.kind, constraint.args).collected()
            for var, weight in equation[0].items():
                if abs(weight) == 1:
                    equations.setdefault(var, []).append(equation)
    searched = {var for branching in model.plan.branchings for var in branching.variables}
    weights, constant = {model.objective: cost_sign(model)}, 0
    pending = [model.objective]
    used: set[int] = set()
    while pending and len(weights) < _MOST_TERMS:
        var = pending.pop()
        unused = [equation for equation in equations.get(var, ()) if id(equation) not in used]
        definition = next((each for each in unused if var is model.objective or _is_sum_of_others(var, each[0])), None)
        if definition is None or not weights.get(var) or (var in searched and var is not model.objective):
            continue
        used.add(id(definition))
        coefficients, total = definition
        factor = weights[var] * coefficients[var]
        constant += factor * total
        for term, coefficient in coefficients.items():
            weights[term] = weights.get(term, 0) - factor * coefficient
            pending.append(term)
    return {var: weight for var, weight in weights.items() if weight}, constant


def _is_sum_of_others(var: Var, coefficients: dict[Var, int]) -> bool:
    """Only how the equation looks. A wrong guess gives a poorer sum, never a wrong one."""
    return all(weight * coefficients[var] < 0 for term, weight in coefficients.items() if term is not var)
