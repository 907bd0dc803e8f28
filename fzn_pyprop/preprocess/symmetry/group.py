"""A group of symmetries, as it acts on the model's own variables."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Protocol

from fzn_pyprop.model.problem import Var
from fzn_pyprop.preprocess.symmetry.budget import Budget
from fzn_pyprop.preprocess.symmetry.chain import Chain, Dense
from fzn_pyprop.preprocess.symmetry.points import Permutation, Points

_PATIENCE = 50
_MOST_SEARCHED_BY_CHAIN = 10**6


class GraphOracle(Protocol):
    """The graph whose automorphisms the group is. It answers what would take a large group's chain too long."""

    def log_order(self) -> float:
        """Of the graph's whole group."""

    def log_kernel_order(self) -> float:
        """Of the automorphisms that move no point."""

    def certificate(self, values: Mapping[Var, int]) -> Hashable: ...

    def stabiliser_order(self, values: Mapping[Var, int]) -> int: ...


class Group:
    """Each element maps the solutions, projected on `points.variables`, onto themselves, and keeps the objective.

    It also keeps the value of each frozen variable.

    With a `source` the order is certain. Without, it rests on 50 random elements in a row being accounted for.
    """

    def __init__(
        self,
        points: Points,
        generators: Sequence[Permutation],
        source: GraphOracle | None = None,
        budget: Budget | None = None,
    ) -> None:
        self.points = points
        self.generators = [generator for generator in generators if generator]
        self._source = source
        self._moved = sorted({point for generator in self.generators for point in generator})
        self._places = {point: place for place, point in enumerate(self._moved)}
        budget = budget or Budget(math.inf)
        budget.spend(len(self._moved) * len(self.generators) / 20)
        self._chain = chain = Chain(len(self._moved), [self._dense(each) for each in self.generators], budget)
        if source is None or not self.generators:
            chain.complete(None, _PATIENCE)
        elif not chain.complete(source.log_order(), 4):
            chain.complete(source.log_order() - source.log_kernel_order(), _PATIENCE)
        chain.stop_counting()
        self.order = chain.order
        self.asks_graph = self.order > _MOST_SEARCHED_BY_CHAIN
        """Classes of solutions are told apart by the source, if there is one, and not by the chain."""

    def contains(self, permutation: Permutation) -> bool:
        moving = {point: image for point, image in permutation.items() if point != image}
        return moving.keys() <= self._places.keys() and self._chain.contains(self._dense(moving))

    def elements(self, limit: int) -> list[Permutation] | None:
        """All of them, the identity first; None if there are more than `limit`."""
        if self.order > limit:
            return None
        moved = self._moved
        return [
            {moved[place]: moved[image] for place, image in enumerate(element) if place != image}
            for element in self._chain.elements()
        ]

    def canonical(self, values: Mapping[Var, int]) -> Hashable:
        """Equal for two solutions exactly if some element maps one to the other."""
        if self._source and self.asks_graph:
            return self._source.certificate(values)
        colours = self._colours(values)
        least, _ = self._chain.least_image(tuple([colours[point] for point in self._moved]))
        for point, colour in zip(self._moved, least, strict=True):
            colours[point] = colour
        return tuple(colours)

    def orbit_size(self, values: Mapping[Var, int]) -> int:
        if self._source and self.asks_graph:
            return self.order // self._source.stabiliser_order(values)
        colours = self._colours(values)
        return self.order // self._chain.least_image(tuple([colours[point] for point in self._moved]))[1]

    def _colours(self, values: Mapping[Var, int]) -> list[int]:
        """True literals are the fewer, so making them the lesser keeps the search for a least image narrow."""
        return [values[var] if value is None else int(values[var] != value) for var, value in self.points.meanings]

    def _dense(self, permutation: Permutation) -> Dense:
        places = self._places
        images = list(range(len(places)))
        for point, image in permutation.items():
            images[places[point]] = places[image]
        return tuple(images)
