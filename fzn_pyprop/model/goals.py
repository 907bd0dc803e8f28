"""Reads `goal_hierarchy` into an objective and the goals that break its ties."""

from collections.abc import Callable

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import Call, Expression
from fzn_pyprop.model.intset import BOOLEAN
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.model.scope import BASES, VAR, Scope

_IS_MAXIMISED = {
    **dict.fromkeys(("min_goal", "int_min_goal", "float_min_goal"), False),
    **dict.fromkeys(("max_goal", "int_max_goal", "float_max_goal", "sat_goal"), True),
}


def add_goals(model: Model, notes: list[Call], scope: Scope, read_objective: Callable[[Expression], Term]) -> None:
    """The solve item's own objective comes before them all: an annotation cannot change what is optimal."""
    if len(notes) > 1:
        raise InputError("there is a second goal_hierarchy, and annotations have no order: put all goals in one")
    if len(notes[0].args) != 1 or not isinstance(notes[0].args[0], list):
        raise InputError("goal_hierarchy takes an array of goals")
    goals = [] if model.objective is None else [(model.objective, model.maximize)]
    for place, goal in enumerate(notes[0].args[0], 1):
        if not (isinstance(goal, Call) and goal.name in _IS_MAXIMISED and len(goal.args) == 1):
            raise InputError(f"element {place} of goal_hierarchy is not a min_goal, max_goal or sat_goal of one value")
        term = _truth(model, goal.args[0], scope) if goal.name == "sat_goal" else read_objective(goal.args[0])
        goals.append((term, _IS_MAXIMISED[goal.name]))
    if goals:
        (model.objective, model.maximize), model.later_goals = goals[0], tuple(goals[1:])
    # Whatever reads only the objective must not take solutions that differ in these for alike.
    model.frozen |= {term.index for term, _ in model.later_goals if isinstance(term, Var)}


def _truth(model: Model, expression: Expression, scope: Scope) -> Term:
    """As an integer, which is what an objective is."""
    term: Term = scope.require(expression, VAR | BASES["bool"], "the argument of sat_goal")
    if not isinstance(term, Var):
        return term
    number = model.add_var(f"bool2int({term.name})", BOOLEAN, introduced=True)
    model.constraints.append(Constraint("bool2int", (term, number)))
    return number
