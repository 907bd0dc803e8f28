"""A few good solutions that differ from each other, from which a search that has stalled can start again."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from operator import ne
from typing import TYPE_CHECKING, Any

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant

if TYPE_CHECKING:
    from fzn_pyprop.search.branching.random import Random


class Solution:
    """One that was `found` in a `variant` is postsolved only when somebody needs that."""

    def __init__(self, cost: int, found: list[int], count: int, variant: Variant | None = None) -> None:
        self.cost = cost
        self._found, self._count, self._variant = found, count, variant

    @cached_property
    def values(self) -> list[int]:
        """Of the model's own variables, by index."""
        return self.values_of(range(self._count))

    def values_of(self, indices: Sequence[int]) -> list[int]:
        return self._variant.postsolve(self._found, indices) if self._variant else [self._found[i] for i in indices]

    def values_for(self, variant: Variant) -> list[int]:
        """Of as many of a variant's variables as are known."""
        return self._found if variant is self._variant else self.values

    def sample(self, indices: Sequence[int]) -> list[int]:
        """Without postsolve, and so only good for telling solutions apart."""
        return list(map(self._found.__getitem__, indices))

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.cost, self.values, self._count)


class Pool:
    """When it is full, the solution goes whose ranks by cost and by distance from the others add up worst."""

    def __init__(self, model: Model, parameters: Parameters) -> None:
        self.solutions: list[Solution] = []
        """The cheapest first, and of equals the latest."""
        self._model, self._parameters = model, parameters
        self._samples: dict[Solution, list[int]] = {}
        self._distances: dict[Solution, dict[Solution, int]] = {}

    def __len__(self) -> int:
        return len(self.solutions)

    def has_room_for(self, cost: int) -> bool:
        return len(self) < self._parameters.solutions_in_pool or cost <= self.solutions[-1].cost

    def add(self, solution: Solution) -> None:
        if not self.has_room_for(solution.cost):
            return
        sample = solution.sample(self._sampled)
        distances = {other: sum(map(ne, sample, values)) for other, values in self._samples.items()}
        twin = next((other for other, distance in distances.items() if not distance), None)
        if twin and twin.cost < solution.cost:
            return
        for other, distance in distances.items():
            self._distances[other][solution] = distance
        self._samples[solution], self._distances[solution] = sample, distances
        self.solutions = sorted([solution, *self.solutions], key=lambda each: each.cost)
        if twin or len(self) > self._parameters.solutions_in_pool:
            self._remove(twin or self._least_useful())

    def draw(self, random: Random) -> Solution:
        """Of a pool that is not empty. The cheaper a solution, the likelier."""
        return self.solutions[min(random.draw(len(self)), random.draw(len(self)))]

    @cached_property
    def _sampled(self) -> list[int]:
        """The indices of the variables on which distance is measured: some of those that the modeller searches."""
        model = self._model
        if model.objective is None:
            return []
        searched = [var for rule in model.plan.branchings for var in rule.variables if isinstance(var, Var)]
        own = searched or [var for var in model.variables if not var.introduced] or model.variables
        most = self._parameters.variables_compared_in_pool
        if len(own) > most:
            # Steps by the golden ratio, since even ones could keep to one column of a matrix.
            own = [own[int(step * 0.6180339887 % 1 * len(own))] for step in range(most)]
        return [var.index for var in own]

    def _least_useful(self) -> Solution:
        weight = self._parameters.weight_of_distance_in_pool
        by_distance = sorted(self.solutions, key=lambda each: -min(self._distances[each].values()))
        return max(self.solutions[1:], key=lambda each: self.solutions.index(each) + weight * by_distance.index(each))

    def _remove(self, solution: Solution) -> None:
        self.solutions.remove(solution)
        del self._samples[solution], self._distances[solution]
        for distances in self._distances.values():
            del distances[solution]
