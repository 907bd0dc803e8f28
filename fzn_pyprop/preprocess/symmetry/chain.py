"""A stabiliser chain of a permutation group, by the random Schreier-Sims method."""

import math
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from random import Random

from fzn_pyprop.preprocess.symmetry.budget import Budget

Dense = tuple[int, ...]
"""The image of each of 0..n-1."""
Pair = tuple[Dense, Dense]
"""A permutation and its inverse."""

_MOST_KEPT_IMAGES = 20_000_000
_IMAGES_PER_STEP = 40


def compose(first: Dense, second: Dense) -> Dense:
    return itemgetter(*first)(second)


def invert(permutation: Dense) -> Dense:
    return tuple(sorted(range(len(permutation)), key=permutation.__getitem__))


class _Level:
    """The orbit of `base` under the elements that fix the bases of all earlier levels."""

    def __init__(self, base: int, identity: Dense, generators: list[Pair]) -> None:
        self.base = base
        self.generators = generators
        self.orbit: dict[int, Dense] = {base: identity}
        """For each point, an element that takes it one step towards the base."""
        self.homeward: dict[int, Dense] = {base: identity}
        """For the points asked about so far, an element that takes it to the base."""

    def extend(self, generator: Pair, budget: Budget) -> None:
        self.generators.append(generator)
        forward, backward = generator
        budget.spend(len(self.orbit) / 20)
        new = [forward[point] for point in self.orbit if forward[point] not in self.orbit]
        self.orbit.update(dict.fromkeys(new, backward))
        self.close(new, lambda _: self.generators, budget)

    def close(self, points: list[int], movers: Callable[[int], list[Pair]], budget: Budget) -> None:
        """Add all that the `points` of the orbit lead to. `movers` gives at least the generators that move a point."""
        orbit, tries = self.orbit, 0
        for point in points:
            generators = movers(point)
            tries += 2 + len(generators)
            for forward, backward in generators:
                if forward[point] not in orbit:
                    orbit[forward[point]] = backward
                    points.append(forward[point])
        budget.spend(tries / 16)


class Chain:
    """`order` is never too large and `contains` never wrongly true. Both are exact once the chain is complete."""

    def __init__(self, degree: int, generators: Sequence[Dense], budget: Budget) -> None:
        self._identity = tuple(range(degree))
        self._budget = budget
        self._kept_images = 0
        self._levels: list[_Level] = []
        self._random = Random(0)
        self._generators = generators
        self._mixture: list[Dense] = []
        self._moves: list[tuple[list[Dense], list[int]]] = []
        self._guess_levels()

    @property
    def order(self) -> int:
        return math.prod(len(level.orbit) for level in self._levels)

    def complete(self, log_order: float | None, patience: int) -> bool:
        """Grow until the order's logarithm is `log_order`, and say so; or until `patience` elements in a row are known.

        An incomplete chain knows at most half of the group.
        """
        quiet = 0
        while log_order is None or abs(math.log(self.order) - log_order) > 1e-7:
            if quiet == patience or not self._generators:
                return False
            quiet = 0 if self._absorb(self._random_element()) else quiet + 1
        return True

    def stop_counting(self) -> None:
        self._budget = Budget(math.inf)

    def contains(self, element: Dense) -> bool:
        return self._sift(element)[0] == self._identity

    def elements(self) -> Iterator[Dense]:
        found = [self._identity]
        for level in self._levels:
            found = [compose(element, self._homeward(level, point)) for element in found for point in level.orbit]
        return iter(found)

    def transversals(self) -> list[tuple[int, dict[int, Dense]]]:
        """Each level's base, and for each point of its orbit an element that takes it there."""
        return [(level.base, {point: self._homeward(level, point) for point in level.orbit}) for level in self._levels]

    def least_image(self, colours: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
        """One fixed member of the orbit of a colouring of the points, and how many elements keep the colouring."""
        candidates = {colours: 1}
        for level, (moves, settled) in zip(self._levels, self._moves or self._prepare_moves(), strict=True):
            least = min(candidate[point] for candidate in candidates for point in level.orbit)
            images: dict[tuple[int, ...], int] = {}
            for candidate, count in candidates.items():
                for point, move in zip(level.orbit, moves, strict=True):
                    if candidate[point] == least:
                        image = compose(move, candidate)
                        images[image] = images.get(image, 0) + count
            key = itemgetter(*settled)
            best = min(map(key, images))
            candidates = {image: count for image, count in images.items() if key(image) == best}
        return candidates.popitem()

    def _prepare_moves(self) -> list[tuple[list[Dense], list[int]]]:
        """For each level, elements that take its base to each point, and the points that no later level moves."""
        later: set[int] = set()
        prepared = []
        for level in reversed(self._levels):
            moved = {point for forward, _ in level.generators for point, image in enumerate(forward) if point != image}
            prepared.append(([invert(self._homeward(level, point)) for point in level.orbit], sorted(moved - later)))
            later = moved
        self._moves = prepared[::-1]
        return self._moves

    def _guess_levels(self) -> None:
        """Automorphism programs give generators from the deepest stabiliser up, so this is often complete already."""
        movers: dict[int, list[Pair]] = {}
        pairs: list[Pair] = []
        for generator in self._generators:
            self._budget.spend(len(generator) / 8)
            support = [point for point, image in enumerate(generator) if point != image]
            fresh = next((point for point in support if point not in movers), None)
            pairs.append((generator, invert(generator)))
            for point in support:
                movers.setdefault(point, []).append(pairs[-1])
            if fresh is None:
                self._levels[0].extend(pairs[-1], self._budget)
            else:
                self._levels.insert(0, _Level(fresh, self._identity, list(pairs)))
                self._levels[0].close([fresh], movers.__getitem__, self._budget)

    def _random_element(self) -> Dense:
        """By product replacement. A random subproduct is mixed in, since many generators mix slowly."""
        if not self._mixture:
            self._mixture = [self._subproduct() for _ in range(8)]
        first, second = self._random.sample(range(1, len(self._mixture)), 2)
        mixture = self._mixture
        mixture[first] = compose(compose(mixture[first], mixture[second]), self._subproduct())
        mixture[0] = compose(mixture[0], mixture[first])
        return mixture[0]

    def _subproduct(self) -> Dense:
        self._budget.spend((len(self._generators) / 2 + 3) * (1 + len(self._identity) / _IMAGES_PER_STEP))
        product = self._identity
        for generator in self._generators:
            if self._random.getrandbits(1):
                product = compose(product, generator)
        return product

    def _absorb(self, element: Dense) -> bool:
        """Whether the element was new."""
        residue, depth = self._sift(element)
        if residue == self._identity:
            return False
        if depth == len(self._levels):
            base = next(point for point, image in enumerate(residue) if point != image)
            self._levels.append(_Level(base, self._identity, []))
        pair = (residue, invert(residue))
        for level in self._levels[: depth + 1]:
            level.extend(pair, self._budget)
        return True

    def _sift(self, element: Dense) -> tuple[Dense, int]:
        for depth, level in enumerate(self._levels):
            point = element[level.base]
            if point not in level.orbit:
                return element, depth
            if point != level.base:
                element = compose(element, self._homeward(level, point))
        return element, len(self._levels)

    def _homeward(self, level: _Level, point: int) -> Dense:
        path = []
        while point not in level.homeward:
            path.append(point)
            point = level.orbit[point][point]
        element = level.homeward[point]
        self._budget.spend((len(path) + 1) * (1 + len(element) / _IMAGES_PER_STEP))
        for point in reversed(path):
            element = compose(level.orbit[point], element)
            if self._kept_images < _MOST_KEPT_IMAGES:
                self._kept_images += len(element)
                level.homeward[point] = element
        return element
