"""Finds the symmetries of a model; see docs/symmetry-detection.md."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model, SetVar, Var
from fzn_pyprop.preprocess.symmetry.budget import WORK_PER_STEP, Budget, OverBudget

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.symmetry.graphs.views import Views
    from fzn_pyprop.preprocess.symmetry.group import Group

_STEPS_TO_IMPORT = 5000
_STEPS_PER_ITEM = 25
_MOST_STEPS_TO_LIST = 2_000_000
_LIMITS, _THOROUGH_LIMITS = (64, 3000), (256, 300_000)
"""The most rows of a listed equation, and the most edges into which sets of conflicting literals are spelled out."""


def estimate(model: Model) -> int:
    """A guess, at no cost, of the work of detection without `assignments`."""
    return WORK_PER_STEP * (_STEPS_TO_IMPORT + _STEPS_PER_ITEM * (len(model.variables) + len(model.constraints)))


def own_variables(model: Model) -> list[Var]:
    """Those on which a group acts: the printed ones, the searched ones and all that the compiler did not introduce."""
    own = dict.fromkeys(model.output_variables())
    for branching in model.plan.branchings:
        for searched in branching.variables:
            terms = searched.members.values() if isinstance(searched, SetVar) else (searched,)
            own.update((term, None) for term in terms if isinstance(term, Var))
    return [var for var in model.variables if var in own or not var.introduced]


def detect(model: Model, budget: int, assignments: bool, thorough: bool = False) -> Group | None:
    """The group of a model with finite domains; None if finding it takes more work than `budget`.

    Without `assignments`, only symmetries that take whole variables to variables and keep their values are sought.
    With them, the variable graph is the fallback if the assignments graph is too large. `thorough` lists more.
    """
    from fzn_pyprop.preprocess.symmetry.graphs.action import group_of
    from fzn_pyprop.preprocess.symmetry.graphs.variable_graph import VariableGraph
    from fzn_pyprop.preprocess.symmetry.graphs.views import Views
    from fzn_pyprop.preprocess.symmetry.group import Group
    from fzn_pyprop.preprocess.symmetry.points import Points

    left = Budget(budget / WORK_PER_STEP)
    try:
        left.spend(len(model.variables) + 2 * len(model.constraints))
        own = dict.fromkeys(own_variables(model))
        if not all(model.domains):
            return Group(Points(list(own), {}), [])
        views = Views(model, own)
        if assignments:
            share = left.steps - min(left.steps / 2, 2 * estimate(model) / WORK_PER_STEP)
            allowed = Budget(share)
            with suppress(OverBudget):
                if group := _from_assignments(model, views, own, thorough, allowed):
                    return group
            left.spend(share - max(allowed.steps, 0))
        built = VariableGraph(views, own, assignments, left)
        for constraint in views.constraints:
            built.add(constraint)
        built.finish(model.objective)
        return group_of(built)
    except OverBudget:
        return None


def _from_assignments(model: Model, views: Views, own: Collection[Var], thorough: bool, budget: Budget) -> Group | None:
    """None if the variable graph would show as much."""
    from fzn_pyprop.preprocess.symmetry.graphs.action import group_of
    from fzn_pyprop.preprocess.symmetry.graphs.assignments_graph import AssignmentsGraph
    from fzn_pyprop.preprocess.symmetry.graphs.encoding import Encoding

    most_rows, most_pairs = _THOROUGH_LIMITS if thorough else _LIMITS
    encoding = Encoding(views, model.objective, most_rows, budget)
    if not encoding.is_worthwhile(own):
        return None
    built = AssignmentsGraph(views, own, most_pairs, budget)
    with budget.at_most(_MOST_STEPS_TO_LIST):
        encoding.write(built)
        built.finish(model.objective)
    return group_of(built)


def detect_in_one_graph(model: Model, budget: int, assignments: bool) -> Group | None:
    """One half of `detect`, for a caller who spreads them over time. Raises OverBudget.

    None if the assignments graph would show no more than the variable graph. No domain may be empty.
    """
    from fzn_pyprop.preprocess.symmetry.graphs.action import group_of
    from fzn_pyprop.preprocess.symmetry.graphs.variable_graph import VariableGraph
    from fzn_pyprop.preprocess.symmetry.graphs.views import Views

    left = Budget(budget / WORK_PER_STEP)
    left.spend(len(model.variables) + 2 * len(model.constraints))
    own = dict.fromkeys(own_variables(model))
    views = Views(model, own)
    if assignments:
        return _from_assignments(model, views, own, False, left)
    built = VariableGraph(views, own, True, left)
    for constraint in views.constraints:
        built.add(constraint)
    built.finish(model.objective)
    return group_of(built)
