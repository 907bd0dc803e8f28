"""Integer points of a polyhedron, in a time that depends on its dimension and hardly on its width.

The method is Lenstra's. The lattice gets a basis that is reduced with respect to the polyhedron's shape, so that the
last coordinates are those in which it is thin. They are tried value by value, from the middle. Where it is thick the
first value does, and where it has no end a point is found by rounding.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from math import gcd, isqrt
from typing import NamedTuple

from fzn_pyprop.lp.unbounded.lattice import Lattice, Reduction, Vector, nearest, split_off
from fzn_pyprop.lp.unbounded.system import Effort, Relation, Weights, dot, equal_to, negated
from fzn_pyprop.lp.unbounded.tableau import Tableau

Points = Iterator[Vector | None]
"""None stands for a pause."""

_FEW_VALUES = 8
"""Once a point has lowered the limit on the cost, a coordinate with more values calls for a new basis."""
_GROWTH = 8
"""Of the distance between the cost's bound and its limit, while no point is found."""


class _Side(NamedTuple):
    """An inequality in a lattice's coordinates, divided by the common factor of its weights there."""

    relation: Relation
    original: Relation
    divisor: int


_Key = tuple[tuple[int, int], ...]
_Widths = list[tuple[_Side, int]]


def _key(weights: Weights) -> _Key:
    return tuple(weights.items())


def _side(lattice: Lattice, inequality: Relation) -> _Side:
    products = [dot(inequality.weights, vector) for vector in lattice.basis]
    divisor = gcd(*products) or 1
    weights = {place: product // divisor for place, product in enumerate(products) if product}
    room = inequality.bound - dot(inequality.weights, lattice.origin)
    return _Side(Relation(weights, room // divisor), inequality, divisor)


class Polyhedron:
    """The points of a lattice that satisfy some inequalities."""

    def __init__(self, lattice: Lattice, inequalities: Sequence[Relation], effort: Effort) -> None:
        self.lattice = lattice
        tightest: dict[_Key, _Side] = {}
        for inequality in inequalities:
            side = _side(lattice, inequality)
            key = _key(side.relation.weights)
            if key not in tightest or side.relation.bound < tightest[key].relation.bound:
                tightest[key] = side
            effort.work += 250 + len(lattice.basis) * (40 + 4 * len(inequality.weights))
        self.sides = [side for side in tightest.values() if side.relation.weights or side.relation.bound < 0]
        self.tableau = Tableau(len(lattice.basis), effort)
        self.is_empty = not self.tableau.add_all([side.relation for side in self.sides])
        """Even of rational points."""

    @staticmethod
    def of(size: int, relations: Sequence[Relation], effort: Effort) -> Polyhedron | None:
        """None if it is plainly empty."""
        lattice: Lattice | None = Lattice.of_all_points(size)
        if lattice and (equations := [each for each in relations if each.is_equation]):
            lattice = lattice.satisfying(equations, effort)
        polyhedron = lattice and Polyhedron(lattice, [each for each in relations if not each.is_equation], effort)
        return polyhedron if polyhedron and not polyhedron.is_empty else None

    def least(self, weights: Weights) -> int | None:
        """A bound on the sum at its integer points."""
        side = _side(self.lattice, Relation(weights, 0))
        least = self.tableau.least(side.relation.weights)
        return None if least is None else dot(weights, self.lattice.origin) + side.divisor * least


def integer_points(size: int, relations: Sequence[Relation], cost: Weights, effort: Effort) -> Points:
    """Each costs less than the one before, and the last is the cheapest. The cost must have a bound."""
    polyhedron = Polyhedron.of(size, relations, effort)
    if polyhedron is None:
        return
    floor = low = polyhedron.least(cost)
    assert floor is not None and low is not None
    search = _Search(polyhedron.lattice, [each for each in relations if not each.is_equation], cost, effort)
    limit = None
    while True:
        earlier = search.best
        is_exhausted = yield from search.run(limit)
        if search.best is None or (is_exhausted and search.best != earlier):
            return
        if is_exhausted and limit is not None:
            low = limit + 1
        if low >= search.best:
            return
        # The best point is mostly near the bound, so the limit bisects the logarithm of its distance from there.
        near, far = low - floor + 1, search.best - floor
        limit = floor - 1 + (far if is_exhausted and far <= 2 * near else min(isqrt(near * far), _GROWTH * near))


def _measure(polyhedron: Polyhedron) -> Generator[None, None, tuple[_Widths, list[Relation], list[Relation]]]:
    """The sums of finite width, equations for those with one value, and the inequalities that may be needed."""
    least: dict[_Key, int | None] = {}
    for side in polyhedron.sides:
        yield None
        least[_key(side.relation.weights)] = polyhedron.tableau.least(side.relation.weights)
    widths, equations, needed = _Widths(), [], []
    for side in polyhedron.sides:
        (weights, bound, _), original = side.relation, side.original.weights
        low, minus_high = least[_key(weights)], least.get(_key(negated(weights)))
        high = bound if minus_high is None else -minus_high
        if high == bound:
            needed.append(side.original)
        if low is not None and low < high:
            widths.append((side, high - low))
        elif low is not None:
            equations.append(Relation(original, dot(original, polyhedron.lattice.origin) + side.divisor * high, True))
    return widths, equations, [side.original for side in polyhedron.sides] if equations else needed


class _Search:
    def __init__(self, lattice: Lattice, inequalities: list[Relation], cost: Weights, effort: Effort) -> None:
        self.best: int | None = None
        self._has_limit = False
        self._lattice, self._inequalities, self._cost, self._effort = lattice, inequalities, cost, effort

    def run(self, limit: int | None) -> Generator[Vector | None, None, bool]:
        """Ever cheaper points within the limit, and then whether there is no cheaper one."""
        lattice, effort, self._has_limit = self._lattice, self._effort, limit is not None
        inequalities = self._inequalities + ([] if limit is None else [Relation(self._cost, limit)])
        while True:
            polyhedron = Polyhedron(lattice, inequalities, effort)
            if polyhedron.is_empty:
                return True
            widths, equations, inequalities = yield from _measure(polyhedron)
            if not equations:
                break
            if (flat := lattice.satisfying(equations, effort)) is None:
                return True
            lattice = flat
        endless, bounded = self._reduced(lattice.basis, widths)
        reduced = Lattice(lattice.origin, endless.basis + bounded)
        if lattice is self._lattice:
            self._lattice = reduced  # The next limit gives a like shape.
        polyhedron = Polyhedron(reduced, inequalities, effort)
        return (yield from self._descend(polyhedron, endless, polyhedron.tableau, [], self.best))

    def _reduced(self, basis: list[Vector], widths: _Widths) -> tuple[Reduction, list[Vector]]:
        """A basis of the directions that change no row of finite width, and the rest of a whole one."""
        endless, effort = list(basis), self._effort
        bounded = [vector for side, _ in widths if (vector := split_off(endless, side.original.weights, effort))]
        widest = max([width for _, width in widths], default=0)
        scaled = [(side.original.weights, side.divisor, 8 * widest // width) for side, width in widths]

        def image(vector: Vector) -> Vector:
            effort.work += 100 * len(scaled)
            return [dot(weights, vector) // divisor * scale for weights, divisor, scale in scaled]

        short = Reduction(endless, list, effort)
        return short, list(map(short.shortened, Reduction(bounded if endless else basis, image, effort).basis))

    def _descend(
        self, polyhedron: Polyhedron, endless: Reduction, tableau: Tableau, chosen: list[int], best: int | None
    ) -> Generator[Vector | None, None, bool]:
        """The last coordinates are `chosen`. The search began when the best cost was `best`."""
        lattice = polyhedron.lattice
        place = len(lattice.basis) - len(chosen) - 1
        if place < len(endless.basis):
            point = self._completed(lattice.point([0] * (place + 1) + chosen), endless)
            self.best = dot(self._cost, point)
            yield point
            return self._has_limit  # Without one, the cost may change in the endless directions.
        tried = range(0)
        low = high = 0
        known = self.best
        while True:
            yield None
            if not tried or known != self.best:
                if known != self.best and self.best is not None:
                    known = self.best
                    if not tableau.add(_side(lattice, Relation(self._cost, known - 1)).relation):
                        return True
                least, greatest = tableau.least({place: 1}), tableau.greatest({place: 1})
                assert least is not None and greatest is not None
                low, high = least, greatest
                if self.best != best and high - low > _FEW_VALUES:
                    return False
            if not tried:
                tried = range((low + high) // 2, (low + high) // 2)
            sides = (min(tried.start - 1, high), max(tried.stop, low))
            untried = [value for value in sides if low <= value <= high]
            if not untried:
                return True
            value = min(untried, key=lambda value: abs(2 * value - low - high))
            tried = range(min(tried.start, value), max(tried.stop, value + 1))
            child = tableau.copy()
            child.add(equal_to(place, value))
            if not (yield from self._descend(polyhedron, endless, child, [value, *chosen], best)):
                return False

    def _completed(self, point: Vector, endless: Reduction) -> Vector:
        """Moved along the endless directions. They fill a solid cone, so the polyhedron holds a unit cube of them."""
        point = endless.shortened(point)
        if not any(inequality.excess(point) for inequality in self._inequalities):
            return point
        lattice, tableau = Lattice(point, endless.basis), Tableau(len(endless.basis), self._effort)
        for inequality in self._inequalities:
            weights, bound, _ = _side(lattice, inequality).relation
            tableau.add(Relation(weights, bound - sum(map(abs, weights.values())) // 2))
        return lattice.point([nearest(coordinate, tableau.denominator) for coordinate in tableau.point()])
