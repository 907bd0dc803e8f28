"""The integer solutions of linear equations, as a point plus the integer combinations of a basis."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from operator import mul
from typing import NamedTuple

from fzn_pyprop.lp.unbounded.system import Effort, Relation, Weights, dot

Vector = list[int]


class Lattice(NamedTuple):
    origin: Vector
    basis: list[Vector]

    @staticmethod
    def of_all_points(size: int) -> Lattice:
        return Lattice([0] * size, [[0] * index + [1] + [0] * (size - index - 1) for index in range(size)])

    def satisfying(self, equations: Iterable[Relation], effort: Effort) -> Lattice | None:
        """With a short origin and basis. None if no point is left."""
        origin, basis = self.origin, list(self.basis)
        for weights, total, _ in equations:
            missing = total - dot(weights, origin)
            if step := split_off(basis, weights, effort):
                times, missing = divmod(missing, dot(weights, step))
                origin = plus(origin, times, step)
            if missing:
                return None
        reduction = Reduction(basis, list, effort)
        return Lattice(reduction.shortened(origin), reduction.basis)

    def point(self, coordinates: Sequence[int]) -> Vector:
        point = self.origin
        for times, vector in zip(coordinates, self.basis, strict=True):
            point = plus(point, times, vector)
        return point


def plus(vector: Vector, times: int, other: Vector) -> Vector:
    return [entry + times * step for entry, step in zip(vector, other, strict=True)] if times else vector


def nearest(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)


def split_off(basis: list[Vector], weights: Weights, effort: Effort) -> Vector | None:
    """Change the basis, by Euclid's algorithm, until only one vector changes the sum, and take that one out.

    Doing so for one row after another gives a triangular form, as Hermite's is.
    """
    products = {place: product for place, vector in enumerate(basis) if (product := dot(weights, vector))}
    effort.work += len(basis) * (40 + 4 * len(weights))
    while len(products) > 1:
        least = min(products, key=lambda place: abs(products[place]))
        for place in products.keys() - {least}:
            times = nearest(products[place], products[least])
            basis[place] = plus(basis[place], -times, basis[least])
            products[place] -= times * products[least]
            if not products[place]:
                del products[place]
            effort.work += 100 + 5 * len(basis[place])
    return basis.pop(next(iter(products))) if products else None


class Reduction:
    """A basis of the same lattice that is short and nearly orthogonal, by the LLL algorithm without fractions.

    A vector is as long as its `image`, a linear map under which the basis must stay independent. Those that add least
    to the ones before them tend to come first.
    """

    def __init__(self, basis: list[Vector], image: Callable[[Vector], Vector], effort: Effort) -> None:
        self.basis = list(basis)
        self._image, self._effort = image, effort
        self._volumes = [1]
        """The squared volume that the first so many vectors span."""
        self._shares: list[list[int]] = []
        """Each vector's Gram-Schmidt coefficient on each earlier one, times the volume up to and with that."""
        images = list(map(image, basis))
        for place, own in enumerate(images):
            shares: list[int] = []
            self._shares.append(shares)
            self._project(own, images[: place + 1], shares)
            self._volumes.append(shares.pop())
        place = 1
        while place < len(basis):
            shares, volumes = self._shares[place], self._volumes
            self.basis[place] = self._shorten(self.basis[place], shares, [place - 1])
            if 10 * (volumes[place + 1] * volumes[place - 1] + shares[-1] ** 2) < 9 * volumes[place] ** 2:
                self._swap(place)
                place = max(place - 1, 1)
            else:
                self.basis[place] = self._shorten(self.basis[place], shares, reversed(range(place - 1)))
                place += 1

    def shortened(self, vector: Vector) -> Vector:
        """Less a lattice vector that is near to it."""
        shares: list[int] = []
        self._project(self._image(vector), list(map(self._image, self.basis)), shares)
        return self._shorten(vector, shares, reversed(range(len(shares))))

    def _project(self, own: Vector, images: list[Vector], shares: list[int]) -> None:
        volumes = self._volumes
        for place, other in enumerate(images):
            share, theirs = sum(map(mul, own, other)), self._shares[place]
            for earlier in range(place):
                share = (volumes[earlier + 1] * share - shares[earlier] * theirs[earlier]) // volumes[earlier]
            shares.append(share)
        self._effort.work += len(images) * (50 + 3 * len(own) + len(images) * self._work_of_a_product // 2)

    def _shorten(self, vector: Vector, shares: list[int], places: Iterable[int]) -> Vector:
        for place in places:
            self._effort.work += 30
            if times := nearest(shares[place], self._volumes[place + 1]):
                vector = plus(vector, -times, self.basis[place])
                shares[:place] = plus(shares[:place], -times, self._shares[place])
                shares[place] -= times * self._volumes[place + 1]
                self._effort.work += 100 + 6 * (len(vector) + place)
        return vector

    def _swap(self, place: int) -> None:
        """With the vector before it."""
        basis, shares, volumes = self.basis, self._shares, self._volumes
        basis[place - 1], basis[place] = basis[place], basis[place - 1]
        share = shares[place][-1]
        shares[place - 1], shares[place] = shares[place][:-1], [*shares[place - 1], share]
        volume = (volumes[place - 1] * volumes[place + 1] + share**2) // volumes[place]
        for later in shares[place + 1 :]:
            second = later[place]
            later[place] = (volumes[place + 1] * later[place - 1] - share * second) // volumes[place]
            later[place - 1] = (volume * second + share * later[place]) // volumes[place + 1]
        volumes[place] = volume
        self._effort.work += 150 + 2 * (len(basis) - place) * self._work_of_a_product

    @property
    def _work_of_a_product(self) -> int:
        return 12 + self._volumes[-1].bit_length() // 16
