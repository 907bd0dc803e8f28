"""The constraints in the order of their distance from the objective, for a model too large to relax whole."""

from collections import defaultdict
from typing import Any

from fzn_pyprop.model.problem import Constraint, Model, SetVar, Var
from fzn_pyprop.propagators.posting.context import Context

_WORK_PER_OCCURRENCE = 40


def nearest_first(model: Model, context: Context) -> tuple[list[Constraint], int]:
    """Also returns the work done. Constraints that no chain of unfixed variables joins to the objective come last."""
    if not isinstance(model.objective, Var):
        return model.constraints, 0
    arrays: dict[int, list[Var]] = {}
    scopes = [_variables((*each.args, each.control), arrays) for each in model.constraints]
    places: dict[Var, list[int]] = defaultdict(list)
    for place, scope in enumerate(scopes):
        for var in scope:
            places[var].append(place)
    order: dict[int, None] = {}
    reached = [model.objective]
    for var in reached:
        if var in places and not context.is_fixed(var):
            for place in places.pop(var):
                if place not in order:
                    order[place] = None
                    reached += scopes[place]
    order.update(dict.fromkeys(range(len(scopes))))
    return [model.constraints[place] for place in order], _WORK_PER_OCCURRENCE * sum(map(len, scopes))


def _variables(args: tuple[Any, ...], arrays: dict[int, list[Var]]) -> list[Var]:
    """`arrays` remembers those of each array, as many look-ups share a large one."""
    found: list[Var] = []
    for arg in args:
        if isinstance(arg, Var):
            found.append(arg)
        elif isinstance(arg, SetVar):
            found += [member for member in arg.members.values() if isinstance(member, Var)]
        elif isinstance(arg, tuple):
            if id(arg) not in arrays:
                arrays[id(arg)] = _variables(arg, arrays)
            found += arrays[id(arg)]
    return found
