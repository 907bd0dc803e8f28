"""Finds what several functions together are: powers and entropies of one column, convex quadratic forms, and norms.

Their envelopes are far tighter than those of their parts.
"""

from collections.abc import Iterable, Iterator
from math import e, isfinite, log, sqrt
from operator import mul

from fzn_pyprop.lp.floats.envelopes.curves import ENTROPY
from fzn_pyprop.lp.floats.envelopes.separation import Envelopes
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.system import LN, LOG10, POWER, PRODUCT, QUOTIENT, SQRT, FloatSystem

ONE = -1
Affine = dict[int, float]
"""Weights by column. That of ONE is the constant."""
Quadratic = dict[tuple[int, int], float]
"""Weights by pairs of those, with the greater first."""


class Structure:
    def __init__(
        self,
        system: FloatSystem,
        steps: list[tuple[int, int, int]],
        functions: list[tuple[int, int, int, int]],
        parameters: Parameters,
    ) -> None:
        self._system, self._steps, self._functions = system, steps, functions
        self._budget = parameters.terms_for_convexity
        self._affine: dict[int, Affine] = {}
        """Of the columns that equations define, in those that are free or the results of functions."""
        for column, _, row in self._steps:
            if row >= 0 and self._budget > 0:
                self._define(column, row)
        self._factors: dict[int, tuple[Affine, Affine]] = {}
        self._squared: dict[int, int] = {}
        """The argument of each square. A column may be the result of other functions too."""
        for kind, result, x, y in self._functions:
            if kind == PRODUCT:
                self._factors[result] = self._form(x), self._form(y)
            elif kind == POWER and self._form(y) == {ONE: 2}:
                self._factors[result], self._squared[result] = (self._form(x), self._form(x)), x

    def _form(self, column: int) -> Affine:
        low, high = self._system.column(column)[:2]
        return {ONE: low} if low == high else self._affine.get(column) or {column: 1.0}

    def _define(self, column: int, row: int) -> None:
        terms, limit = self._system.rows.read(row)[:2]
        own = dict(terms)[column]
        total: Affine = {ONE: limit / own}
        for other, weight in terms:
            for base, factor in self._form(other).items() if other != column else ():
                total[base] = total.get(base, 0) - weight / own * factor
                self._budget -= 1
        self._affine[column] = {base: weight for base, weight in total.items() if weight}

    def tell(self, envelopes: Envelopes) -> None:
        for result, factor, x, exponent in self._powers():
            envelopes.add_curve(result, x, POWER, factor, exponent)
        for result, factor, x in self._entropies():
            envelopes.add_curve(result, x, ENTROPY, factor, 0)
        for kind, result, x, _ in self._functions:
            if kind == SQRT and (squares := self._squares(self._form(x))):
                envelopes.add_compound([(result, 1.0)], squares, True)
        for terms in self._sums_of_products():
            if convex := self._convex_form(terms):
                envelopes.add_compound(*convex, False)

    def _powers(self) -> Iterator[tuple[int, float, int, float]]:
        """Each says `result = factor * x ^ exponent`. The exponent is whole, so x may have either sign."""
        known: dict[int, tuple[float, int, float]] = {}

        def read(column: int) -> tuple[float, int, float]:
            weight, base = self._multiple(column)
            factor, base, exponent = known.get(base, (1.0, base, float(base != ONE)))
            return weight * factor, base, exponent

        for _, index, _ in self._steps:
            kind, result, x, y = self._functions[index]
            if index < 0 or kind > POWER:
                continue
            (factor, base, exponent), (other, other_base, other_exponent) = read(x), read(y)
            if kind == POWER and other_base == ONE and other in range(1, 10) and abs(factor) < 1e30:
                factor, exponent = factor**other, exponent * other
            elif kind == PRODUCT and (base == other_base or ONE in (base, other_base)):
                factor, exponent = factor * other, exponent + other_exponent
            elif kind == QUOTIENT and base in (other_base, ONE) and other:
                factor, base, exponent = factor / other, other_base, exponent - other_exponent
            else:
                continue
            if base != ONE and exponent not in (0, 1) and 1e-30 < abs(factor) < 1e30:
                known[result] = factor, base, exponent
                if kind != POWER or base != x:
                    yield result, factor, base, exponent

    def _entropies(self) -> Iterator[tuple[int, float, int]]:
        """Each says `result = factor * x * ln(x)`."""
        logarithms = {z: (x, (e, 2, 10)[kind - LN]) for kind, z, x, _ in self._functions if LN <= kind <= LOG10}
        for kind, result, first, second in self._functions:
            for plain, other in ((first, second), (second, first)) if kind == PRODUCT else ():
                (factor, column), (weight, logarithm) = self._multiple(plain), self._multiple(other)
                if logarithm in logarithms:
                    x, base = logarithms[logarithm]
                    own, source = (1.0, x) if column == x else self._multiple(x)
                    if source == column and own:
                        yield result, factor / own * weight / log(base), x

    def _multiple(self, column: int) -> tuple[float, int]:
        """The column as a multiple of another, or else of itself."""
        form = self._form(column)
        return next((weight, base) for base, weight in form.items()) if len(form) == 1 else (1.0, column)

    def _squares(self, form: Affine) -> list[tuple[float, int, int]]:
        """The monomials of a sum of squares, or none if it is something else."""
        if any(weight < 0 or not (column == ONE or column in self._squared) for column, weight in form.items()):
            return []
        return [(weight, x := self._squared.get(column, ONE), x) for column, weight in form.items()]

    def _sums_of_products(self) -> Iterator[list[tuple[int, float]]]:
        """Of each row, the groups of products that share columns."""
        for index in range(len(self._system.rows)):
            terms = [term for term in self._system.rows.read(index)[0] if term[0] in self._factors]
            leaders: dict[int, int] = {}
            firsts = []
            for result, _ in terms:
                columns = [column for form in self._factors[result] for column in form if column != ONE] or [ONE]
                firsts.append(columns[0])
                for column in columns:
                    leaders[_leader(leaders, column)] = _leader(leaders, columns[0])
            groups: dict[int, list[tuple[int, float]]] = {}
            for term, first in zip(terms, firsts, strict=True):
                groups.setdefault(_leader(leaders, first), []).append(term)
            yield from groups.values()

    def _convex_form(
        self, terms: list[tuple[int, float]]
    ) -> tuple[list[tuple[int, float]], list[tuple[float, int, int]]] | None:
        """The sum or its negation, with its monomials. Squares of one sign are better off with a tangent each."""
        pairs = [self._factors[result] for result, _ in terms]
        if all(left == right for left, right in pairs) and len({weight > 0 for _, weight in terms}) == 1:
            return None
        self._budget -= sum(len(left) * len(right) for left, right in pairs)
        if self._budget < 0:
            return None
        form: Quadratic = {}
        for (_, weight), (left, right) in zip(terms, pairs, strict=True):
            for x, by_x in left.items():
                for y, by_y in right.items():
                    pair = (x, y) if x > y else (y, x)
                    form[pair] = form.get(pair, 0) + weight * by_x * by_y
        columns = sorted({x for pair in form for x in pair} - {ONE})
        self._budget -= len(columns) ** 3 // 30
        if self._budget < 0 or not all(map(isfinite, form.values())):
            return None
        signs = {_sign_of_square(*pair) * (1 if w > 0 else -1) for (_, w), pair in zip(terms, pairs, strict=True)}
        leeway = self._leeway(terms, columns)
        for sign in (1, -1):
            matrix = (
                [sign * form.get((x, y), 0) / 2 for y in columns if y < x] + [sign * form.get((x, x), 0) + leeway[x]]
                for x in columns
            )
            if signs == {sign} or _is_semidefinite(matrix):
                return [(z, sign * w) for z, w in terms], [(sign * w, x, y) for (x, y), w in form.items() if w]
        return None

    def _leeway(self, terms: list[tuple[int, float]], columns: list[int]) -> dict[int, float]:
        """What to add to the diagonal, against rounding. A column's own square brings a part of its proof tolerance.

        A product of sums brings none, since it may be small where its columns are huge.
        """
        leeway = dict.fromkeys(columns, 0.0)
        for result, weight in terms:
            left, right = self._factors[result]
            share = 1e-13 if len(left) == len(right) == 1 else -1e-13
            for x in (left.keys() & right.keys()) - {ONE}:
                leeway[x] += share * abs(weight * left[x] * right[x])
        return leeway


def _sign_of_square(left: Affine, right: Affine) -> int:
    """Of the product, if one is a multiple of the other but for rounding. Otherwise 0."""
    if left.keys() != right.keys() or not all(right.values()):
        return 0
    ratios = [weight / right[column] for column, weight in left.items()]
    return 0 if max(ratios) - min(ratios) > 1e-14 * abs(ratios[0]) else 1 if ratios[0] > 0 else -1


def _leader(leaders: dict[int, int], column: int) -> int:
    while (above := leaders.setdefault(column, column)) != column:
        leaders[column] = leaders[above]
        column = leaders[above]
    return column


def _is_semidefinite(triangle: Iterable[list[float]]) -> bool:
    """By Cholesky's method."""
    factors: list[list[float]] = []
    for row in triangle:
        line: list[float] = []
        for entry, earlier in zip(row, factors, strict=False):
            rest = entry - sum(map(mul, line, earlier))
            if rest and not earlier[-1]:
                return False
            line.append(rest and rest / earlier[-1])
        pivot = row[-1] - sum(map(mul, line, line))
        if not pivot >= 0:
            return False
        factors.append([*line, sqrt(pivot)])
    return True
