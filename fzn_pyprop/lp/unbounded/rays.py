"""A direction in which a solution improves for ever, on the linear piece of the model where it lies."""

from collections.abc import Sequence
from math import gcd

from fzn_pyprop.lp.unbounded.pieces import Pieces
from fzn_pyprop.lp.unbounded.ray_check import is_improving_ray
from fzn_pyprop.lp.unbounded.system import Effort, Relation
from fzn_pyprop.lp.unbounded.tableau import Tableau
from fzn_pyprop.model.checker import variables_of
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.objective import cost_sign
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.parameters import Parameters


class RaySearch:
    """Only the `movable` variables, the objective among them, may differ from the solution."""

    def __init__(self, model: Model, movable: Sequence[Var], parameters: Parameters, effort: Effort) -> None:
        self._model, self._parameters, self._effort = model, parameters, effort
        self._movable = {var.index for var in movable}
        scopes = [(each, self._movable & {var.index for var in variables_of(each)}) for each in model.constraints]
        self._constraints = [(constraint, scope) for constraint, scope in scopes if scope]
        products = [constraint.args[:2] for constraint, _ in self._constraints if constraint.kind == "int_times"]
        movers = set(movable)
        self._factors = [(x.index, y.index) for x, y in products if x in movers and y in movers]
        effort.work += 200 * len(scopes)

    def find(self, solution: Sequence[int], most_work: int) -> dict[int, int] | None:
        """By a variable's index, its step. What is returned has been checked exactly."""
        # A product is linear while either factor stands still.
        for pinned in dict.fromkeys([frozenset([pair[side] for pair in self._factors]) for side in (0, 1)]):
            ray = self._direction(self._cone(solution, self._movable - pinned), most_work)
            if ray and is_improving_ray(self._model, solution, ray):
                return ray
        return None

    def _cone(self, solution: Sequence[int], movable: set[int]) -> list[Relation]:
        """What a direction must satisfy to stay on the piece."""
        pieces = Pieces([None if index in movable else IntSet.span(at, at) for index, at in enumerate(solution)])
        cone = [Relation({index: 1}, 0, True) for index in sorted(self._movable - movable)]
        for constraint, scope in self._constraints:
            form = pieces.of(constraint)
            if form is None:
                cone += [Relation({index: 1}, 0, True) for index in sorted(scope)]
            for cases in form or ():
                holding = (case for case in cases if len(cases) == 1 or not any(each.excess(solution) for each in case))
                cone += [relation._replace(bound=0) for relation in next(holding)]
        self._effort.work += 60 * len(solution) + 1500 * len(self._constraints)
        return cone

    def _direction(self, cone: list[Relation], most_work: int) -> dict[int, int] | None:
        objective = self._model.objective
        assert isinstance(objective, Var)
        indices, cone = _connected(objective.index, cone)
        sign = cost_sign(self._model)
        if len(indices) ** 2 * len(cone) <= self._parameters.largest_exact_cone:
            tableau = Tableau(len(indices), self._effort)
            steps = tableau.point() if tableau.add_all([*cone, Relation({0: sign}, -1)]) else None
        else:
            from fzn_pyprop.lp.unbounded.large_cones import direction_in

            steps = direction_in(len(indices), cone, sign, most_work, self._effort)
        if steps is None:
            return None
        divisor, count = gcd(*steps), len(self._model.variables)
        return {index: step // divisor for index, step in zip(indices, steps, strict=True) if step and index < count}


def _connected(first: int, cone: list[Relation]) -> tuple[list[int], list[Relation]]:
    """The variables that relations link with the first, and those relations, in terms of their places in that list."""
    users: dict[int, list[int]] = {}
    for number, relation in enumerate(cone):
        for index in relation.weights:
            users.setdefault(index, []).append(number)
    indices, places, linked = [first], {first: 0}, dict[int, Relation]()
    for index in indices:
        for number in users.get(index, ()):
            if number not in linked:
                weights = cone[number].weights
                for other in weights:
                    if other not in places:
                        places[other] = len(indices)
                        indices.append(other)
                linked[number] = cone[number]._replace(weights={places[each]: weights[each] for each in weights})
    return indices, list(linked.values())
