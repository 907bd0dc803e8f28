"""Elements of a group that move as little as they can, and depend only on the group and the order of its points.

They are read off a chain of stabilisers whose base follows that order. An element that takes a base point to a given
target is settled level by level: each later base point stays if it can, and else completes a swap if it can.
"""

from collections.abc import Iterator
from math import prod
from operator import itemgetter
from random import Random

from fzn_pyprop.preprocess.symmetry.points import Permutation, Points

_Dense = tuple[int, ...]
_PYTHON_STEP = 10
"""A step in a Python loop, in the work of moving one point while multiplying."""


class TooMuchWork(Exception):
    pass


class _OrderedLevel:
    """The orbit of a base point under the elements that fix the earlier ones."""

    def __init__(self, base: int, identity: _Dense) -> None:
        self.base = base
        self.generators: list[_Dense] = []
        self.reached_by: dict[int, tuple[int, _Dense]] = {base: (base, identity)}
        self.elements = {base: identity}

    def add(self, generator: _Dense) -> int:
        """Returns the number of steps taken."""
        self.generators.append(generator)
        queue = list(self.reached_by)
        known = len(queue)
        for place, point in enumerate(queue):
            for step in self.generators if place >= known else (generator,):
                if step[point] not in self.reached_by:
                    self.reached_by[step[point]] = (point, step)
                    queue.append(step[point])
        return known + (len(queue) - known) * len(self.generators)


class PlainElements:
    """`moved` lists the points that the group moves, in order. Any method may raise TooMuchWork."""

    def __init__(self, points: Points, moved: list[int], generators: list[Permutation], size: int, budget: int) -> None:
        self._points = moved
        self._variables = [points.meanings[point][0].index for point in moved]
        self._values = [points.meanings[point][1] for point in moved]
        self.budget = budget
        self._identity = tuple(range(len(moved)))
        self._levels: list[_OrderedLevel] = []
        self._strong: list[tuple[int, _Dense]] = []
        self._spend(_PYTHON_STEP * len(moved) * len(generators))
        places = {point: place for place, point in enumerate(moved)}
        dense = [tuple([places[generator.get(point, point)] for point in moved]) for generator in generators]
        for generator in dense:
            self._absorb(generator)
        random, walker = Random(0), self._identity
        while prod([len(level.reached_by) for level in self._levels]) < size:
            for generator in dense:
                if random.random() < 0.5:
                    walker = self._then(walker, generator)
            self._spend(_PYTHON_STEP * len(dense))
            self._absorb(walker)

    def generators(self) -> list[Permutation]:
        """Those that permute only variables or only values are preferred to those that do both."""
        pure: list[_Dense] = []
        mixed: list[_Dense] = []
        for depth in reversed(range(len(self._levels))):
            level = self._levels[depth]
            tried, held = [level.base], []
            covered = self._orbit(tried, pure)
            for target in sorted(level.reached_by):
                if target not in covered:
                    element = self._plainest(depth, target)
                    if self._is_pure(element):
                        pure.append(element)
                    else:
                        held.append(element)
                    tried.append(target)
                    covered = self._orbit(tried, pure)
            for element in held:
                if element[level.base] not in self._orbit([level.base], pure + mixed):
                    mixed.append(element)
        return [self._sparse(element) for element in pure[::-1] + mixed[::-1]]

    def transversals(self) -> Iterator[Permutation]:
        """For each base point in turn, an element for each of its images."""
        for depth, level in enumerate(self._levels):
            for target in sorted(level.reached_by)[1:]:
                yield self._sparse(self._plainest(depth, target))

    def _spend(self, work: int) -> None:
        self.budget -= work
        if self.budget < 0:
            raise TooMuchWork

    def _then(self, first: _Dense, second: _Dense) -> _Dense:
        self._spend(len(first) + 4 * _PYTHON_STEP)
        product: _Dense = itemgetter(*first)(second)
        return product

    def _element(self, level: _OrderedLevel, target: int) -> _Dense:
        path = []
        while target not in level.elements:
            path.append(target)
            target = level.reached_by[target][0]
        element = level.elements[target]
        for point in reversed(path):
            element = level.elements[point] = self._then(element, level.reached_by[point][1])
        return element

    def _absorb(self, element: _Dense) -> None:
        """Make the chain account for the element."""
        self._spend(_PYTHON_STEP * len(element) // 4)
        levels = {level.base: level for level in self._levels}
        for point in self._identity:
            if element[point] != point:
                source = element.index(point)
                if point not in levels or source not in levels[point].reached_by:
                    break
                element = self._then(self._element(levels[point], source), element)
        else:
            return
        if point not in levels:
            fresh = _OrderedLevel(point, self._identity)
            fresh.generators = [generator for first, generator in self._strong if first > point]
            self._levels = sorted([*self._levels, fresh], key=lambda level: level.base)
        self._strong.append((point, element))
        self._spend(_PYTHON_STEP * sum([level.add(element) for level in self._levels if level.base <= point]) // 2)

    def _plainest(self, depth: int, target: int) -> _Dense:
        base = self._levels[depth].base
        element = self._element(self._levels[depth], target)
        kept = self._variables if self._variables[base] == self._variables[target] else self._values
        for level in self._levels[depth + 1 :]:
            point = level.base
            if element[point] == point:
                continue
            source = partner = element.index(point)
            if source not in level.reached_by:
                source = element.index(partner)
                if partner > point or source not in level.reached_by:
                    self._spend(2 * _PYTHON_STEP * len(level.reached_by))
                    source = min([(kept[element[p]] != kept[point], element[p], p) for p in level.reached_by])[2]
            if source != point:
                element = self._then(self._element(level, source), element)
        return element

    def _is_pure(self, element: _Dense) -> bool:
        self._spend(2 * len(element))
        gather = itemgetter(*element)
        return list(gather(self._values)) == self._values or list(gather(self._variables)) == self._variables

    def _orbit(self, starts: list[int], generators: list[_Dense]) -> set[int]:
        orbit, queue = set(starts), list(starts)
        for point in queue:
            for generator in generators:
                if generator[point] not in orbit:
                    orbit.add(generator[point])
                    queue.append(generator[point])
        self._spend(_PYTHON_STEP * len(queue) * len(generators) // 2)
        return orbit

    def _sparse(self, element: _Dense) -> Permutation:
        self._spend(_PYTHON_STEP * len(element) // 2)
        points = self._points
        return {points[place]: points[image] for place, image in enumerate(element) if place != image}
