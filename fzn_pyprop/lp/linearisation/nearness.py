"""The constraints in the order of their distance from the objective, for a model too large to relax whole."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from fzn_pyprop.model.problem import Constraint, Model, SetVar, Var
from fzn_pyprop.propagators.posting.context import Context

_WORK_PER_OCCURRENCE = 30


def nearest_first(model: Model, context: Context) -> tuple[list[Constraint], int]:
    """Also returns the work done. Constraints that no chain of unfixed variables joins to the objective come last."""
    if not isinstance(model.objective, Var):
        return model.constraints, 0
    # An array is a node of its own, as many look-ups may share a large one.
    neighbours: dict[Any, list[Any]] = defaultdict(list)
    for constraint in model.constraints:
        _join(neighbours, constraint, (*constraint.args, constraint.control))
    reached: list[Any] = [model.objective]
    seen = set(reached)
    for node in reached:
        for other in () if isinstance(node, Var) and context.is_fixed(node) else neighbours[node]:
            if other not in seen:
                seen.add(other)
                reached.append(other)
    ordered = [node for node in reached if isinstance(node, Constraint)]
    ordered += [constraint for constraint in model.constraints if constraint not in seen]
    return ordered, _WORK_PER_OCCURRENCE * sum(map(len, neighbours.values()))


def _join(neighbours: dict[Any, list[Any]], node: Any, parts: Iterable[Any]) -> None:
    for part in parts:
        if isinstance(part, tuple | SetVar):
            if id(part) not in neighbours:
                neighbours[id(part)] = []
                _join(neighbours, id(part), part if isinstance(part, tuple) else part.members.values())
            if neighbours[id(part)]:
                neighbours[node].append(id(part))
                neighbours[id(part)].append(node)
        elif isinstance(part, Var):
            neighbours[node].append(part)
            neighbours[part].append(node)
