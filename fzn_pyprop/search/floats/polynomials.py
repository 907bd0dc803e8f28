"""Bounds for reals that have none, from polynomials that are multiplied out.

Intervals cannot show that `x^4 - 3 x^2` is large on an unbounded box, as each term is unbounded there. Nor can they
show that `x` is not tiny if `x^2 y` is large and `x y` is not.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from math import inf, isfinite

from fzn_pyprop.propagators.floats.system import POWER, PRODUCT, FloatSystem

Monomial = tuple[int, ...]
"""Its columns, ascending, each as often as its exponent says."""
Polynomial = dict[Monomial, Fraction]
Range = tuple[float, float]

_MOST_TERMS = 400
_GREATEST_DEGREE = 16
_GREATEST_RADIUS = 1e9


class Polynomials:
    """The cost and the rows, multiplied out as far as the steps allow. Any other column counts as independent."""

    def __init__(
        self,
        system: FloatSystem,
        steps: list[tuple[int, int, int]],
        functions: list[tuple[int, int, int, int]],
        budget: int,
    ) -> None:
        self._system, self._budget = system, budget
        self._expanded: dict[int, Polynomial] = {}
        for column, function, row in steps:
            found = self._defined_by_row(column, row) if row >= 0 else self._result(*functions[function])
            if found is not None and len(found) <= _MOST_TERMS:
                self._expanded[column] = found
            if self._budget < 0:
                break
        defining = {row for _, _, row in steps}
        self._limited: list[tuple[Polynomial, float, float]] = []
        self._not_negative: set[int] = set()
        for index in range(len(system.rows)):
            terms, low, high, _, _, guard = system.rows.read(index)
            if guard == 0 and len(terms) == 1 and (low if terms[0][1] > 0 else -high) >= 0:
                self._not_negative.add(terms[0][0])
            if guard == 0 and index not in defining and self._budget >= 0:
                total = self._sum([(column, Fraction(weight)) for column, weight in terms])
                if any(len(monomial) > 1 for monomial in total):
                    self._limited.append((total, low, high))
        self._results = [
            (found, function[1]) for function in functions if self._budget >= 0 and (found := self._result(*function))
        ]

    def _of(self, column: int) -> Polynomial:
        low, high = self._system.column(column)[:2]
        return {(): Fraction(low)} if low == high else self._expanded.get(column, {(column,): Fraction(1)})

    def _sum(self, terms: list[tuple[int, Fraction]], constant: Fraction = Fraction(0)) -> Polynomial:
        total: Polynomial = {(): constant}
        for column, weight in terms:
            for monomial, factor in self._of(column).items():
                total[monomial] = total.get(monomial, 0) + weight * factor
                self._budget -= 1
        return {monomial: factor for monomial, factor in total.items() if factor}

    def _defined_by_row(self, column: int, row: int) -> Polynomial:
        terms, limit = self._system.rows.read(row)[:2]
        own = Fraction(dict(terms)[column])
        return self._sum([(other, -Fraction(w) / own) for other, w in terms if other != column], Fraction(limit) / own)

    def _result(self, kind: int, _: int, x: int, y: int) -> Polynomial | None:
        if kind == PRODUCT:
            return self._product([self._of(x), self._of(y)])
        low, high = self._system.column(y)[:2] if kind == POWER else (0, 1)
        return self._product([self._of(x)] * int(low)) if low == high and low in range(_GREATEST_DEGREE) else None

    def _product(self, factors: list[Polynomial]) -> Polynomial | None:
        total: Polynomial = {(): Fraction(1)}
        for factor in factors:
            left, total = total, {}
            if len(left) * len(factor) > 4 * _MOST_TERMS:
                return None
            self._budget -= len(left) * len(factor)
            for first, by_first in left.items():
                for second, by_second in factor.items():
                    monomial = tuple(sorted(first + second))
                    total[monomial] = total.get(monomial, 0) + by_first * by_second
        return total if max(map(len, total), default=0) <= _GREATEST_DEGREE else None

    def _sides(self, ranges: list[Range]) -> Iterator[tuple[Polynomial, int, float]]:
        """Each says that the polynomial times the sign is at most the limit."""
        objective = self._system.objective
        columns = self._results + ([(self._of(objective), objective)] if objective >= 0 else [])
        for polynomial, low, high in [(each, *ranges[column]) for each, column in columns] + self._limited:
            yield from [(polynomial, sign, limit) for sign, limit in ((1, high), (-1, -low)) if limit < inf]

    def radii(self, ranges: list[Range]) -> Iterator[tuple[int, float]]:
        """Columns, each with a magnitude that no solution within these ranges exceeds."""
        for polynomial, sign, limit in self._sides(ranges):
            with suppress(OverflowError):
                yield from _radii(_fold(polynomial, sign, ranges), limit, ranges)

    def floors(self, ranges: list[Range]) -> Iterator[tuple[int, float]]:
        """Columns, each with a positive lower bound: a monomial that is large, divided by one that is not."""
        least: dict[Monomial, Fraction] = {}
        most: dict[Monomial, Fraction] = {}
        for polynomial, sign, limit in self._sides(ranges):
            if not all(ranges[x][0] >= 0 or x in self._not_negative for monomial in polynomial for x in monomial):
                continue
            terms = {monomial: sign * factor for monomial, factor in polynomial.items() if factor}
            constant = terms.pop((), Fraction(0))
            room = Fraction(limit) - constant + (abs(Fraction(limit)) + abs(constant) + 100) / 10**9
            falling = [monomial for monomial, factor in terms.items() if factor < 0]
            for monomial in terms if room > 0 and not falling else ():
                most[monomial] = min(room / terms[monomial], most.get(monomial, room / terms[monomial]))
            for monomial in falling if room < 0 and len(falling) == 1 else ():
                least[monomial] = max(room / terms[monomial], least.get(monomial, Fraction(0)))
        for monomial, bound in least.items():
            for place, column in enumerate(monomial):
                rest = monomial[:place] + monomial[place + 1 :]
                if rest in most and bound / most[rest] < _GREATEST_RADIUS:
                    yield column, float(bound / most[rest])


def _fold(polynomial: Polynomial, sign: int, ranges: list[Range]) -> dict[Monomial, Range]:
    """The columns that have both bounds become part of the coefficients."""
    folded: dict[Monomial, Range] = {}
    for monomial, factor in polynomial.items():
        low = high = sign * float(factor)
        for column in set(monomial):
            least, most = ranges[column]
            if isfinite(most - least):
                ends = [end ** monomial.count(column) for end in (least, most, min(max(0, least), most))]
                corners = [side * end for side in (low, high) for end in ends]
                low, high = min(corners), max(corners)
        rest = tuple([column for column in monomial if not isfinite(ranges[column][1] - ranges[column][0])])
        before, error = folded.get(rest, (0, 0)), 1e-9 * max(-low, high)
        if not isfinite(error):
            raise OverflowError
        folded[rest] = before[0] + low - error, before[1] + high + error
    return folded


def _is_never_negative(monomial: Monomial, coefficient: Range, ranges: list[Range]) -> bool:
    odd = [ranges[column] for column in set(monomial) if monomial.count(column) % 2]
    if any(low < 0 < high for low, high in odd):
        return False
    return coefficient[1] <= 0 if sum(low < 0 for low, _ in odd) % 2 else coefficient[0] >= 0


def _radii(terms: dict[Monomial, Range], limit: float, ranges: list[Range]) -> list[tuple[int, float]]:
    """Each column's highest pure power must grow, and by Young's inequality outweigh every term that can fall.

    With t the greatest of those powers, such a term is at most a multiple of t to some share of 1.
    """
    limit -= terms.pop((), (0, 0))[0]
    degrees: dict[int, int] = {}
    for monomial in sorted(terms, key=len):
        if len(set(monomial)) == 1:
            degrees[monomial[0]] = len(monomial)
    weights: dict[int, float] = {}
    for column, degree in degrees.items():
        (least, most), (low, high) = terms[(column,) * degree], ranges[column]
        if degree % 2 and high < inf:
            least, most, low = -most, -least, -high
        if least > 0 and (degree % 2 == 0 or low > -inf):
            del terms[(column,) * degree]
            weights[column] = least
            limit += 2 * most * max(0.0, -low) ** degree if degree % 2 else 0
    lesser = []
    for monomial, coefficient in terms.items():
        if _is_never_negative(monomial, coefficient, ranges):
            continue
        size = max(-coefficient[0], coefficient[1])
        if not weights.keys() >= set(monomial) or (share := sum(Fraction(1, degrees[x]) for x in monomial)) > 1:
            return []
        if share < 1:
            lesser.append((size, float(share)))
        for column in monomial if share == 1 else ():
            weights[column] -= size / degrees[column]
    weight, greatest = min(weights.values(), default=0), 1.0
    while weight > 0 and greatest < 1e150:
        if weight * greatest > 1.01 * (max(limit, 0) + 1e-6 + sum(size * greatest**share for size, share in lesser)):
            radii = [(column, greatest ** (1 / degrees[column])) for column in weights]
            return [(column, radius) for column, radius in radii if radius < _GREATEST_RADIUS]
        greatest *= 2
    return []
