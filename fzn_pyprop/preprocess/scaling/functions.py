"""The nodes that are not linear: look-ups, extremes, products and quotients."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import gcd, inf, lcm

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Term, Var
from fzn_pyprop.preprocess.scaling.grids import (
    ZERO,
    Grid,
    approximate,
    common_grid,
    power_of_two_below,
    recognised,
    shortened,
)
from fzn_pyprop.preprocess.scaling.integers import Affine, Integers, UnscalableError, product_range
from fzn_pyprop.preprocess.scaling.nodes import Node, Points, value_of


class Table:
    """An array of floats, and its forms in integers. Many look-ups may share one."""

    def __init__(self, entries: Sequence[float], most: int) -> None:
        self.entries = entries
        self.exact: tuple[Fraction, tuple[int, ...]] | None = None
        self._rounded: dict[Fraction, tuple[int, ...]] = {}
        if grid := _grid_of(distinct := list(dict.fromkeys(entries)), most):
            counts = dict(zip(distinct, grid[1], strict=True))
            self.exact = grid[0], tuple([counts[entry] for entry in entries])

    def at(self, index: int) -> Fraction:
        return self.exact[0] * self.exact[1][index - 1] if self.exact else Fraction(self.entries[index - 1])

    def rounded(self, unit: Fraction, most: int) -> tuple[int, ...]:
        """The unit is a power of two. An entry beyond `most` units is cut off there."""
        if unit not in self._rounded:
            step = approximate(unit)
            self._rounded[unit] = tuple([round(max(-most, min(entry / step, most))) for entry in self.entries])
        return self._rounded[unit]


def _grid_of(entries: list[float], most: int) -> Grid | None:
    """Like `common_grid`, but it gives up on a large table of long numbers after reading a few."""
    for factor in (1.0, min([abs(entry) for entry in entries if entry], default=1.0)):
        numbers = []
        for entry in entries:
            found = recognised(entry / factor, factor != 1) if abs(entry / factor) < inf else None
            if found is None:
                break
            numbers.append(found)
        else:
            grid = common_grid(numbers, most)
            return None if grid is None else (grid[0] * Fraction(factor), grid[1])
    return None


class Lookup(Node):
    """The index lies within the table, which starts at 1. It is `key + shift`, where that is an older integer."""

    def __init__(self, index: Var, table: Table, suits_the_lp: bool, key: Var | None = None, shift: int = 0) -> None:
        self.index, self.table, self.suits_the_lp = index, table, suits_the_lp
        self.key, self.shift = key or index, shift

    def _reached(self, integers: Integers, entries: Sequence[float]) -> list[float]:
        return [entry for low, high in integers.domain(self.index).ranges for entry in entries[low - 1 : high]]

    def scale(self, integers: Integers, budget: float) -> Affine:
        if self.table.exact:
            (unit, counts), error = self.table.exact, 0.0
        elif budget > 1e-300:
            unit = power_of_two_below(2 * budget)
            counts = self.table.rounded(unit, 2 * integers.parameters.largest_rounded_value)
            error = approximate(unit) / 2
        else:
            raise UnscalableError
        reached = self._reached(integers, counts)
        low, high = min(reached), max(reached)
        var = integers.new(low, high, error > 0)
        if low == high:
            return Affine(None, ZERO, unit * int(low), error)
        integers.define(var, "array_int_element", self.index, counts, var)
        return Affine(var, unit, ZERO, error)

    def range(self, integers: Integers) -> tuple[float, float]:
        reached = self._reached(integers, self.table.entries)
        return min(reached), max(reached)

    def least_nonzero(self, integers: Integers) -> float:
        return min(filter(None, map(abs, self._reached(integers, self.table.entries))), default=inf)

    def points(self, integers: Integers) -> Points | None:
        domain = integers.domain(self.index)
        if domain.size > integers.parameters.most_entries_to_tabulate:
            return super().points(integers)
        return self.key, {index - self.shift: self.table.at(index) for index in domain}

    def reads(self) -> list[Var]:
        return [self.key]

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return self.table.at(values[self.key] + self.shift)


def _aligned(nodes: Sequence[Node], integers: Integers, budget: float) -> tuple[Fraction, Fraction, list[Term], float]:
    """The unit and the offset that all share, their terms, and the greatest error."""
    values = [value_of(node) for node in nodes]
    base = values[0].offset if all(value.offset == values[0].offset for value in values) else ZERO
    unit, terms, error = integers.aligned(values, base, budget / 2)
    return unit, base, terms, error


class Element(Node):
    """It has an input for each place that the index, which is `key + shift`, can reach."""

    def __init__(
        self, index: Var, entries: dict[int, Node], length: int, key: Var | None = None, shift: int = 0
    ) -> None:
        self.inputs = list(entries.values())
        self.index, self.length = index, length
        self.key, self.shift = key or index, shift
        self.places = {place: order for order, place in enumerate(entries)}

    def scale(self, integers: Integers, budget: float) -> Affine:
        unit, offset, terms, error = _aligned(self.inputs, integers, budget)
        lows, highs = zip(*map(integers.bounds, terms), strict=True)
        var = integers.new(min(lows), max(highs), error > 0)
        array = [terms[0]] * self.length
        for place, term in zip(self.places, terms, strict=True):
            array[place - 1] = term
        kind = "array_var_int_element" if any(isinstance(term, Var) for term in terms) else "array_int_element"
        integers.define(var, kind, self.index, tuple(array), var)
        return Affine(var, unit, offset, error)

    def range(self, integers: Integers) -> tuple[float, float]:
        return min([each.low for each in self.inputs]), max([each.high for each in self.inputs])

    def reads(self) -> list[Var]:
        return [self.key]

    def least_nonzero(self, integers: Integers) -> float:
        return min([each.least for each in self.inputs])

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return inputs[self.places[values[self.key] + self.shift]]


class Extreme(Node):
    suits_the_lp = True

    def __init__(self, inputs: Sequence[Node], is_maximum: bool) -> None:
        self.inputs = inputs
        self.is_maximum = is_maximum

    def scale(self, integers: Integers, budget: float) -> Affine:
        unit, offset, terms, error = _aligned(self.inputs, integers, budget)
        best = max if self.is_maximum else min
        lows, highs = zip(*map(integers.bounds, terms), strict=True)
        var = integers.new(best(lows), best(highs), error > 0)
        if len(terms) == 2:
            integers.define(var, "int_max" if self.is_maximum else "int_min", *terms, var)
        else:
            integers.define(var, "array_int_maximum" if self.is_maximum else "array_int_minimum", var, tuple(terms))
        return Affine(var, unit, offset, error)

    def range(self, integers: Integers) -> tuple[float, float]:
        best = max if self.is_maximum else min
        return best([each.low for each in self.inputs]), best([each.high for each in self.inputs])

    def least_nonzero(self, integers: Integers) -> float:
        return min([each.least for each in self.inputs])

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return max(inputs) if self.is_maximum else min(inputs)


def _proportional(node: Node, integers: Integers, budget: float) -> tuple[Fraction, Term, float]:
    """The node lies within the error of the unit, which may be negative, times the term."""
    value = value_of(node)
    if value.var is not None and not value.offset:
        return value.unit, value.var, value.error
    unit, terms, error = integers.aligned([value], ZERO, budget)
    return unit, terms[0], error


def _magnitudes(low: float, high: float) -> tuple[float, float]:
    return max(low, -high, 0), max(-low, high)


class Absolute(Node):
    suits_the_lp = True

    def __init__(self, argument: Node) -> None:
        self.inputs = [argument]

    def scale(self, integers: Integers, budget: float) -> Affine:
        unit, term, error = _proportional(self.inputs[0], integers, budget / 2)
        var = integers.new(*_magnitudes(*integers.bounds(term)), error > 0)
        integers.define(var, "int_abs", term, var)
        return Affine(var, abs(unit), ZERO, error)

    def range(self, integers: Integers) -> tuple[float, float]:
        return _magnitudes(self.inputs[0].low, self.inputs[0].high)

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return abs(inputs[0])


def _magnitude(node: Node) -> float:
    return max(-node.low, node.high, 1e-100)


class Product(Node):
    def __init__(self, left: Node, right: Node) -> None:
        self.inputs = [left, right]

    def _budgets(self, budget: float) -> list[float]:
        return [budget / 4 / _magnitude(other) for other in reversed(self.inputs)]

    def scale(self, integers: Integers, budget: float) -> Affine:
        left, right = self.inputs
        (a, x, e), (b, y, f) = map(_proportional, self.inputs, (integers, integers), self._budgets(budget))
        error = (e * _magnitude(right) if e else 0.0) + (f * _magnitude(left) if f else 0.0) + e * f
        low, high = product_range(integers.bounds(x), integers.bounds(y))
        var = integers.new(max(low, 0) if x is y else low, high, error > 0)
        integers.define(var, "int_times", x, y, var)
        return Affine(var, a * b, ZERO, error)

    def range(self, integers: Integers) -> tuple[float, float]:
        left, right = self.inputs
        low, high = product_range((left.low, left.high), (right.low, right.high))
        return max(low, 0.0) if left is right else low, high

    def least_nonzero(self, integers: Integers) -> float:
        left, right = self.inputs
        return left.least * right.least if left.least and right.least else 0.0

    def pass_budget(self) -> None:
        for each, budget in zip(self.inputs, self._budgets(self.budget), strict=True):
            each.budget = min(each.budget, budget)

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return shortened(inputs[0] * inputs[1])


class Power(Node):
    """Of an exact base, to a small whole exponent above 2."""

    def __init__(self, base: Node, exponent: int) -> None:
        self.inputs = [base]
        self.exponent = exponent

    def scale(self, integers: Integers, budget: float) -> Affine:
        unit, term, _ = _proportional(self.inputs[0], integers, 0.0)
        bounds = integers.bounds(term)
        low, high = bounds if self.exponent % 2 else _magnitudes(*bounds)
        var = integers.new(low**self.exponent, high**self.exponent)
        integers.define(var, "int_pow", term, self.exponent, var)
        return Affine(var, unit**self.exponent)

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return shortened(inputs[0] ** self.exponent)


class Quotient(Node):
    """Of two exact nodes. It keeps the divisor from 0, and has an integer only if that has a few small values.

    It is never rounded: `int_div` would give the LP no rows, where the float quotient has its envelopes.
    """

    def __init__(self, dividend: Node, divisor: Node, integers: Integers) -> None:
        self.inputs = [dividend, divisor]
        above, self.dividend, _ = _proportional(dividend, integers, 0.0)
        below, self.divisor, _ = _proportional(divisor, integers, 0.0)
        self.ratio = above / below
        integers.restrict(self.divisor, IntSet.span(0, 0).complement())
        low, high = integers.bounds(self.divisor)
        self.sign = ((low > 0) - (high < 0)) * (1 if below > 0 else -1)
        """Of the divisor, or 0 if it may have either."""
        self.least_divisor = max(low, -high, 1) * abs(approximate(below))
        """In magnitude."""

    def _ends(self, integers: Integers) -> tuple[float, float]:
        """Of the quotient of the two integers, up to rounding."""
        low, high = integers.bounds(self.divisor)
        return product_range(integers.bounds(self.dividend), (1 / high, 1 / low) if self.sign else (-1, 1))

    def scale(self, integers: Integers, budget: float) -> Affine:
        divisors = integers.domain(self.divisor)
        factor = lcm(*divisors) if divisors.size < 64 else 0
        if not 0 < factor <= integers.parameters.largest_common_divisor:
            raise UnscalableError
        dividend = self.dividend
        term = integers.multiple(dividend, factor) if isinstance(dividend, Var) else dividend * factor
        low, high = self._ends(integers)
        slack = 1 + 1e-12 * factor * max(-low, high)
        if integers.magnitude(term) > integers.parameters.largest_scaled_value:
            raise UnscalableError
        var = integers.new(low * factor - slack, high * factor + slack)
        integers.define(var, "int_times", var, self.divisor, term)
        return Affine(var, self.ratio / factor)

    def range(self, integers: Integers) -> tuple[float, float]:
        ratio = approximate(self.ratio)
        return product_range(self._ends(integers), (ratio, ratio))

    def evaluate(self, inputs: list[Fraction], values: Mapping[Var, int]) -> Fraction:
        return shortened(inputs[0] / inputs[1])


def free_variable_for(candidates: Sequence[Node], integers: Integers) -> tuple[Var, Fraction, Fraction]:
    """A free variable, a unit and an offset, which together can take every value of these exact nodes."""
    values = [value_of(node) for node in candidates]
    unit, pairs, _ = integers.grid_of(values, ZERO, 0.0)
    step = gcd(*[factor for factor, _ in pairs], *[shift - pairs[0][1] for _, shift in pairs]) or 1
    rest = pairs[0][1] % step
    spans = []
    for value, (factor, shift) in zip(values, pairs, strict=True):
        ends = [factor // step * end for end in integers.bounds(value.var)] if value.var else [0]
        spans.append((min(ends) + shift // step, max(ends) + shift // step))
    var = integers.new(min([low for low, _ in spans]), max([high for _, high in spans]))
    if integers.magnitude(var) < inf:
        integers.restrict(var, IntSet.of_ranges([(int(low), int(high)) for low, high in spans]))
    return var, unit * step, unit * rest
