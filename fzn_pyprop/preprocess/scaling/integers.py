"""The integers that stand for floats: their domains, the constraints that define the new ones, and sums of them."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import compress
from math import inf
from typing import Any, NamedTuple

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.scaling.grids import (
    ONE,
    ZERO,
    Grid,
    added,
    approximate,
    common_grid,
    rounded_grid,
    shortened,
)

ANY = IntSet.span(-INT_MAX, INT_MAX)
"""Here these two ends stand for no bound."""
NO_SOURCE = Constraint("", ())


class UnscalableError(Exception):
    """The integers would be too large, or the error."""


class Affine:
    """A float lies within `error` of `unit * var + offset`. Without a variable, the unit is 0."""

    __slots__ = ("error", "offset", "unit", "var")

    def __init__(self, var: Var | None, unit: Fraction = ONE, offset: Fraction = ZERO, error: float = 0.0) -> None:
        self.var = var if unit is ONE or unit else None
        self.unit = ZERO if var is None else unit if unit is ONE else shortened(unit)
        self.offset = offset if offset is ZERO else shortened(offset)
        self.error = error


class Sum(NamedTuple):
    """A float lies within `error` of `unit * (weights . variables) + offset`, and that sum within `low..high`."""

    weights: tuple[int, ...]
    variables: tuple[Var, ...]
    unit: Fraction
    """Positive."""
    offset: Fraction
    error: float
    low: float
    high: float


class Integers:
    """A new variable joins the model only if something comes to need it, so an attempt that fails leaves no trace.

    A bound is an exact `int` or an infinite `float`. A `budget` is the error that rounding may add, and 0 forbids it.
    """

    def __init__(self, model: Model, parameters: Parameters) -> None:
        self.parameters = parameters
        self.source = NO_SOURCE
        """The constraint in whose name new ones are made."""
        self.definitions: dict[Var, list[Constraint]] = {}
        """Of each new variable. They hold for some value in its first domain, whatever the older variables are."""
        self.restricted: dict[Var, None] = {}
        """The variables whose domains here say more than the model does, or their definitions."""
        self.is_infeasible = False
        self._declared = model.domains
        self._domains: dict[Var, IntSet] = {}
        self._bounds: dict[Var, tuple[float, float]] = {}
        self._multiples: dict[tuple[Var, int, int], Var] = {}
        if None in model.domains:
            from fzn_pyprop.preprocess.intervals import Inference

            inference = Inference(model)
            if inference.run():
                for var in inference.unbounded:
                    # These bounds go into the model, since they may rest on float constraints that leave it.
                    self.restrict(var, span(*inference.bounds(var)) or ANY)

    def domain(self, term: Term) -> IntSet:
        if not isinstance(term, Var):
            return IntSet.span(term, term)
        domain = self._domains[term] if term in self._domains else self._declared[term.index]
        return ANY if domain is None else domain

    def bounds(self, term: Term) -> tuple[float, float]:
        if not isinstance(term, Var):
            return term, term
        bounds = self._bounds.get(term)
        if bounds is None:
            ranges = self.domain(term).ranges
            low, high = ranges[0][0], ranges[-1][1]
            bounds = self._bounds[term] = -inf if low == -INT_MAX else low, inf if high == INT_MAX else high
        return bounds

    def magnitude(self, term: Term) -> float:
        low, high = self.bounds(term)
        return max(-low, high)

    def restrict(self, term: Term, allowed: IntSet) -> None:
        """To what holds in every solution."""
        old = self.domain(term)
        new = old & allowed
        if not new:
            self.is_infeasible = True
        elif new != old and isinstance(term, Var):
            self._domains[term] = new
            self._bounds.pop(term, None)
            self.restricted[term] = None

    def new(self, low: float, high: float, is_rounded: bool = False) -> Var:
        most = self.parameters.largest_rounded_value if is_rounded else self.parameters.largest_scaled_value
        if any(abs(end) > most and (is_rounded or abs(end) != inf) for end in (low, high)):
            raise UnscalableError
        return self.new_in(span(low, high))

    def new_in(self, domain: IntSet, is_bool: bool = False) -> Var:
        var = Var(-1, "", is_bool, True)
        self._domains[var] = domain
        self.definitions[var] = []
        return var

    def constraint(self, kind: str, args: tuple[Any, ...], control: Term = 1, half: bool = False) -> Constraint:
        return self.source.rewritten(kind, args, control, half)

    def define(self, var: Var, kind: str, *args: Any, control: Term = 1) -> None:
        self.definitions[var].append(self.constraint(kind, args, control))

    def sum(self, terms: Iterable[tuple[Fraction, Affine]], offset: Fraction, budget: float) -> Sum:
        factors: dict[Var, Fraction] = {}
        on_fine_grids = set()
        error = 0.0
        for weight, value in terms:
            if value.offset is not ZERO:
                offset += weight * value.offset
            if value.error:
                error += abs(approximate(weight)) * value.error
                on_fine_grids.add(value.var)
            if (var := value.var) is not None:
                factor = weight if value.unit is ONE else weight * value.unit
                factors[var] = added(factors[var], factor) if var in factors else factor
        variables = [var for var, factor in factors.items() if factor]
        bounds = list(map(self.bounds, variables))
        sizes = [max(-low, high) for low, high in bounds]
        kept = [var in on_fine_grids or size == inf for var, size in zip(variables, sizes, strict=True)]
        (unit, weights), errors = self._fit([factors[var] for var in variables], sizes, kept, budget, sum)
        lows = [count * ends[count < 0] for count, ends in zip(weights, bounds, strict=True) if count]
        highs = [count * ends[count > 0] for count, ends in zip(weights, bounds, strict=True) if count]
        named = tuple(compress(variables, weights))
        total = Sum(tuple(filter(None, weights)), named, unit, offset, error + sum(errors), sum(lows), sum(highs))
        parameters = self.parameters
        most = parameters.largest_rounded_value if total.error else parameters.largest_scaled_value
        if sum([abs(end) for end in lows + highs if abs(end) != inf]) > 2 * most:
            raise UnscalableError
        return total

    def _fit(
        self,
        numbers: list[Fraction],
        sizes: list[float],
        kept: list[bool],
        budget: float,
        joined: Callable[[list[float]], float],
    ) -> tuple[Grid, list[float]]:
        """A grid for the numbers, and the error of each times the size of what it multiplies.

        The errors, when `joined`, should be within the budget. The `kept` numbers are rounded only if they must be.
        """
        parameters = self.parameters
        most = parameters.largest_weight_without_bounds if inf in sizes else parameters.largest_scaled_weight
        exact = common_grid(numbers, most)
        spread = joined([0.0] + [size for size, is_kept in zip(sizes, kept, strict=True) if not is_kept])
        step = min(2 * budget / spread, 1e300) if spread else 1e300
        # Beside a variable on a fine grid, exact weights for the others might make it finer still.
        if budget and (exact is None or (any(kept) and spread and exact[0] < step / 2)):
            rounded = rounded_grid(numbers, kept, step, most)
            if rounded and (exact is None or exact[0] < rounded[0]):
                unit, counts = rounded
                misses = [abs(approximate(each - count * unit)) for each, count in zip(numbers, counts, strict=True)]
                errors = [miss * size if miss else 0.0 for miss, size in zip(misses, sizes, strict=True)]
                if inf not in errors and max(map(abs, counts)) <= parameters.largest_rounded_value:
                    return rounded, errors
        if exact is None:
            raise UnscalableError
        return exact, [0.0] * len(numbers)

    def named(self, total: Sum) -> Affine:
        """By one variable."""
        if len(total.variables) > 1:
            var = self.new(total.low, total.high, total.error > 0)
            self.define(var, "int_lin_eq", (*total.weights, -1), (*total.variables, var), 0)
            return Affine(var, total.unit, total.offset, total.error)
        if total.variables:
            return Affine(total.variables[0], total.unit * total.weights[0], total.offset, total.error)
        return Affine(None, ZERO, total.offset, total.error)

    def multiple(self, var: Var | None, factor: int, shift: int = 0) -> Term:
        """`factor * var + shift`."""
        if var is None or not factor:
            if abs(shift) > self.parameters.largest_scaled_value:
                raise UnscalableError
            return shift
        if factor == 1 and not shift:
            return var
        if (var, factor, shift) not in self._multiples:
            ends = [factor * end + shift for end in self.bounds(var)]
            result = self._multiples[var, factor, shift] = self.new(min(ends), max(ends))
            self.define(result, "int_lin_eq", (factor, -1), (var, result), -shift)
        return self._multiples[var, factor, shift]

    def grid_of(
        self, values: Sequence[Affine], base: Fraction, budget: float
    ) -> tuple[Fraction, list[tuple[int, int]], float]:
        """One unit for all the values less `base`; in that unit each one's factor and shift; the greatest error."""
        numbers = [value.unit for value in values] + [value.offset - base for value in values]
        sizes = [self.magnitude(value.var) if value.var else 0.0 for value in values]
        kept = [size == inf or (size > 0 and value.error > 0) for value, size in zip(values, sizes, strict=True)]
        count = len(values)
        (unit, counts), errors = self._fit(numbers, sizes + [1.0] * count, kept + [False] * count, budget / 2, max)
        error = max([value.error + errors[place] + errors[count + place] for place, value in enumerate(values)])
        return unit, list(zip(counts[:count], counts[count:], strict=True)), error

    def aligned(self, values: Sequence[Affine], base: Fraction, budget: float) -> tuple[Fraction, list[Term], float]:
        """Each value lies within the error of `base` plus the unit times its term."""
        unit, pairs, error = self.grid_of(values, base, budget)
        return unit, [self.multiple(value.var, *pair) for value, pair in zip(values, pairs, strict=True)], error

    def range_of(self, value: Affine) -> tuple[float, float]:
        """Of the float, to the nearest doubles."""
        if value.var is None:
            ends = [approximate(value.offset)]
        elif value.unit is ONE and not value.offset:
            ends = [float(end) for end in self.bounds(value.var)]
        else:
            ends = [
                (end if value.unit > 0 else -end)
                if abs(end) == inf
                else approximate(value.unit * int(end) + value.offset)
                for end in self.bounds(value.var)
            ]
        return min(ends) - value.error, max(ends) + value.error


def span(low: float, high: float) -> IntSet:
    return IntSet.span(int(min(max(low, -INT_MAX), INT_MAX + 1)), int(max(min(high, INT_MAX), -INT_MAX - 1)))


def product_range(left: tuple[float, float], right: tuple[float, float]) -> tuple[float, float]:
    corners = [a * b if a and b else 0 for a in left for b in right]
    return min(corners), max(corners)
