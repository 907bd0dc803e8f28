"""Which kind of solver a model needs. Only that one is imported."""

from fzn_pyprop.model.problem import Model
from fzn_pyprop.search.solver import Solver


def solver_class(model: Model) -> type[Solver]:
    if not model.has_floats:
        return Solver
    from fzn_pyprop.search.float_solver import FloatSolver

    return FloatSolver
