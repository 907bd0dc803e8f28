"""Solutions of a preprocessed model, by brute force, as solutions of the model that it came from."""

from fzn_pyprop.model.checker import variables_of
from fzn_pyprop.preprocess.postsolve import Postsolve
from tests.support.drawing import satisfying


def solutions_of(model):
    """Brute force that checks each constraint as soon as its last variable has a value."""
    due = [[] for _ in range(len(model.variables) + 1)]
    for constraint in model.constraints:
        due[max((var.index + 1 for var in variables_of(constraint)), default=0)].append(constraint)
    rows = satisfying(due[0], [()])
    for domain, constraints in zip(model.domains, due[1:], strict=True):
        longer = ((*row, value) for row in rows for value in domain)
        rows = satisfying(constraints, longer)
    return rows


def restored(processed, rows, wanted):
    postsolve = Postsolve(processed, [var.index for var in wanted])
    return [tuple(postsolve.complete(row)) for row in rows]


def best_by(model, rows, variables):
    """For each assignment of these variables that a row has, the best objective."""
    best = {}
    for row in rows:
        key = tuple(row[var.index] for var in variables)
        value = row[model.objective.index] if model.objective else 0
        best[key] = (max if model.maximize else min)(value, best.get(key, value))
    return best
