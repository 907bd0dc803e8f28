"""Read the cost as a weighted sum, through the equations that define it."""

from fzn_pyprop.model.problem import Constraint, Model, Var

_MOST_TERMS = 20_000


def cost_terms(model: Model) -> tuple[dict[Var, int], int]:
    """The weights and a constant. Every solution's cost equals that sum."""
    sign = -1 if model.maximize else 1
    if not isinstance(model.objective, Var):
        return {}, sign * (model.objective or 0)
    equations: dict[Var, list[Constraint]] = {}
    for constraint in model.constraints:
        if constraint.kind == "int_lin_eq" and constraint.control == 1:
            for weight, term in zip(*constraint.args[:2], strict=True):
                if isinstance(term, Var) and abs(weight) == 1:
                    equations.setdefault(term, []).append(constraint)
    searched = {var for branching in model.plan.branchings for var in branching.variables}
    weights, constant = {model.objective: sign}, 0
    pending = [model.objective]
    used: set[Constraint] = set()
    while pending and len(weights) < _MOST_TERMS:
        var = pending.pop()
        unused = [equation for equation in equations.get(var, ()) if equation not in used]
        definition = next((equation for equation in unused if _defines(equation, var, model)), None)
        if definition is None or not weights.get(var) or (var in searched and var is not model.objective):
            continue
        used.add(definition)
        coefficients, terms, total = definition.args
        factor = weights[var] * coefficients[terms.index(var)]
        constant += factor * total
        for coefficient, term in zip(coefficients, terms, strict=True):
            if isinstance(term, Var):
                weights[term] = weights.get(term, 0) - factor * coefficient
                pending.append(term)
            else:
                constant -= factor * coefficient * term
    return {var: weight for var, weight in weights.items() if weight}, constant


def _defines(equation: Constraint, var: Var, model: Model) -> bool:
    """Whether the variable looks like the sum of the others. A wrong guess gives a poorer sum, never a wrong one."""
    coefficients, terms, _ = equation.args
    if terms.count(var) != 1:
        return False
    own = coefficients[terms.index(var)]
    return var is model.objective or all(
        weight * own < 0 for weight, term in zip(coefficients, terms, strict=True) if term is not var
    )
