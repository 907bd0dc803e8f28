"""Make a model smaller and tighter without taking any variable out of it; see docs/simplification.md."""

from fzn_pyprop.model.problem import Model
from fzn_pyprop.preprocess.simplify.cliques import gather_cliques
from fzn_pyprop.preprocess.simplify.dominance import Dominance
from fzn_pyprop.preprocess.simplify.draft import Draft
from fzn_pyprop.preprocess.simplify.normal_form import normalise
from fzn_pyprop.preprocess.simplify.opaque import Opaque
from fzn_pyprop.preprocess.simplify.parallel import compare_rows
from fzn_pyprop.preprocess.simplify.substitution import substitute_sums
from fzn_pyprop.preprocess.simplify.translation import read_rows, write_model

_MOST_ROUNDS = 12
_FREE_WORK = 100_000
_FULL_ROUNDS = 4


def simplify(model: Model, keep_solutions: bool) -> Model:
    """Every solution of the result is, on the model's own variables, a solution of the model.

    Satisfiability and the optimum stay and, with `keep_solutions`, so does every assignment of the outputs and the
    objective. Every domain must be finite.
    """
    draft = Draft(model)
    opaque = Opaque(draft, read_rows(draft))
    dominance = Dominance(draft, keep_solutions)
    budget = _FREE_WORK + _FULL_ROUNDS * draft.size
    normalise(draft)
    if substitute_sums(draft):
        normalise(draft)
    for _ in range(_MOST_ROUNDS):
        before = draft.changes
        compare_rows(draft)
        opaque.merge_duplicates()
        dominance.apply()
        if draft.changes == before:
            break
        normalise(draft)
        if draft.failed or draft.work > budget:
            break
    if not draft.failed:
        gather_cliques(draft)
    return write_model(draft)
