"""The order of the steps from the rows of the constraints to a small, well-posed programme."""

from typing import Any

import cython

from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.draft import Draft
from fzn_pyprop.lp.linearisation.elimination import Elimination
from fzn_pyprop.lp.linearisation.implications import Implications
from fzn_pyprop.lp.linearisation.links import Links, write_definitions
from fzn_pyprop.lp.linearisation.output import Output
from fzn_pyprop.lp.linearisation.sums import Transitivity
from fzn_pyprop.lp.linearisation.terms import Affine
from fzn_pyprop.lp.linearisation.tightening import Tightening
from fzn_pyprop.native import check_signals, f64, i32, i64


def finish(builder: Builder, objective: Any, sign: i32) -> Formulation:
    """The cost is the objective, a term, times the sign."""
    draft, parameters = builder.draft, builder.parameters
    form: Affine = builder.terms.affine(objective)
    draft.constant_cost = sign * form.offset
    draft.columns[form.column].cost = sign * form.scale
    draft.cost_mass = abs(cython.cast(f64, form.offset)) + abs(form.scale)
    write_definitions(builder)
    elimination = Elimination(draft, form.column)
    elimination.spread_cost()
    elimination.drop_slacks(False)
    elimination.drop_unpushed()
    Transitivity(builder).write()
    Links(builder).write()
    for _ in range(parameters.linearisation_rounds):
        check_signals()
        before: i64 = draft.changes
        draft.rewrite(True)
        Implications(draft).settle(parameters.probing_steps_per_clause)
        if draft.changes == before:
            break
    _catch_up(draft, before)
    elimination.drop_slacks(True)
    before = draft.changes
    elimination.bypass_literals()
    _catch_up(draft, before)
    implications = Implications(draft)
    Tightening(draft, implications).apply()
    implications.merge_clauses()
    if not builder.kept:
        elimination.keep_costed_parts()
    return Output(builder).formulation()


@cython.cfunc
def _catch_up(draft: Draft, changes: i64) -> None:
    if draft.changes != changes:
        draft.rewrite(False)
