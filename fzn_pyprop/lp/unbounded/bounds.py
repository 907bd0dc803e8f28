"""Bounds that the linear constraints imply together, where no one of them does."""

from collections.abc import Sequence

from fzn_pyprop.lp.unbounded.integer_points import Polyhedron
from fzn_pyprop.lp.unbounded.pieces import Pieces
from fzn_pyprop.lp.unbounded.system import Effort, Relation, at_least, at_most
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.linear import ROW_KINDS, row_of
from fzn_pyprop.model.problem import Constraint, Model


def with_linear_bounds(model: Model, domains: Sequence[IntSet | None], most_variables: int, effort: Effort) -> Model:
    """A model with the same solutions, in which more of the variables whose `domains` are None have one.

    It is the same object if none is found, or if their rows have too many variables.
    """
    pieces, relations, places = Pieces(domains), list[Relation](), dict[int, int]()
    unbounded = {var for var in model.variables if domains[var.index] is None}
    for constraint in model.constraints:
        is_row = constraint.kind in ROW_KINDS and constraint.control == 1
        if not is_row or unbounded.isdisjoint(row_of(constraint.kind, constraint.args).terms):
            continue
        form = pieces.of(constraint) or ()
        for weights, bound, is_equation in [each for cases in form if len(cases) == 1 for each in cases[0]]:
            if any(domains[index] is None for index in weights):
                renamed = {places.setdefault(index, len(places)): weight for index, weight in weights.items()}
                relations.append(Relation(renamed, bound, is_equation))
        effort.work += 1000
        if len(places) > most_variables or len(relations) > 4 * most_variables:
            return model
    for index, place in places.items():
        if domain := domains[index]:
            relations += [at_least(place, domain.min), at_most(place, domain.max)]
    polyhedron, bounded = Polyhedron.of(len(places), relations, effort), model.copy()
    for index, place in places.items():
        if domains[index] is not None:
            continue
        if polyhedron is None:
            bounded.domains[index] = IntSet()
            continue
        var, ends = model.variables[index], [polyhedron.least({place: sign}) for sign in (1, -1)]
        low, minus_high = [end if end is not None and abs(end) <= INT_MAX else None for end in ends]
        if low is not None and minus_high is not None:
            bounded.domains[index] = IntSet.span(low, -minus_high)
        elif var is model.objective and model.maximize and minus_high is not None:
            bounded.constraints.append(Constraint("int_le", (var, -minus_high)))
        elif var is model.objective and not model.maximize and low is not None:
            bounded.constraints.append(Constraint("int_le", (low, var)))
    return model if (bounded.domains, bounded.constraints) == (model.domains, model.constraints) else bounded
