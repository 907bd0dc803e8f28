"""Finds the estimators that a point violates, each with the bounds on which it rests."""

from collections.abc import Iterable

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, TRUE, Atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.envelopes.curves import (
    EXPONENTIAL,
    ITS_BOUND,
    ITS_SIGN,
    NO_BOUND,
    Curve,
    Span,
    height,
    line_under,
)
from fzn_pyprop.model.tolerances import proof_tolerance
from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, f64, i32, i64, ilogb, is_finite, ldexp, log, sqrt, u8
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatEntry, FloatRows, RowSource
from fzn_pyprop.propagators.floats.system import (
    BINARY,
    CONSTANT,
    EXP,
    LN,
    POWER,
    PRODUCT,
    QUOTIENT,
    FloatSystem,
    Function,
    lower,
    upper,
)


class Monomial(Struct):
    """`weight * x * y`, where a column of -1 stands for 1."""

    weight: f64
    x: i32
    y: i32


class Compound(Struct):
    """The sum of the monomials before `middle`, which are linear, equals a convex function of the others.

    That is their sum, or for a norm the root of their sum.
    """

    first: i32
    middle: i32
    end: i32
    is_norm: u8


class Composite(Struct):
    """A result that several functions together make a curve of one column."""

    curve: Curve
    result: i32
    x: i32


@cython.cclass
class Envelopes(RowSource):
    anchor: Vec[f64]
    """Empty, or a local optimum. The tangents there prove at once what those at the LP's points only approach."""
    _system: FloatSystem
    _compounds: Vec[Compound]
    _monomials: Vec[Monomial]
    _composites: Vec[Composite]
    _least_violation: f64
    _values: Ptr[f64]
    _point: Vec[f64]
    _out: FloatRows
    _terms: Vec[FloatEntry]
    _places: Vec[i32]
    """Of each column among the terms, counting from 1."""
    _constant: f64
    _size: f64
    _slack: f64

    def __init__(self, system: FloatSystem, parameters: Parameters) -> None:
        self._system, self._least_violation = system, parameters.least_envelope_violation
        self._places.resize(system.columns.size)

    def add_compound(
        self, results: Iterable[tuple[int, float]], monomials: Iterable[tuple[float, int, int]], is_norm: bool
    ) -> None:
        first: i32 = self._monomials.size
        for column, weight in results:
            self._monomials.push(Monomial(weight, column, -1))
        middle: i32 = self._monomials.size
        for weight, x, y in monomials:
            self._monomials.push(Monomial(weight, x, y))
        self._compounds.push(Compound(first, middle, self._monomials.size, is_norm))

    def add_curve(self, result: i32, x: i32, kind: i32, factor: f64, constant: f64) -> None:
        self._composites.push(Composite(Curve(factor, constant, kind), result, x))

    def rows_against(self, store: Store, point: list[float]) -> FloatRows:
        """`separate`, for Python."""
        self._point.clear()
        for value in point:
            self._point.push(value)
        out = FloatRows()
        self.separate(store, self._point.data, out)
        return out

    @cython.cfunc
    def separate(self, s: Store, values: Ptr[f64], out: FloatRows) -> None:
        self._values, self._out = values, out
        if self.anchor.size:
            self._separate_at(s, self.anchor.data)
        self._separate_at(s, values)

    @cython.cfunc
    def _separate_at(self, s: Store, at: Ptr[f64]) -> None:
        s.work += 3 * self._system.functions.size + (self._monomials.size >> 1)
        for function in self._system.functions.each():
            if function.kind == PRODUCT:
                self._product(s, function.x, function.y, function.result, at)
            elif function.kind == QUOTIENT:
                self._product(s, function.result, function.y, function.x, at)
            elif function.kind == POWER:
                self._power(s, function, at)
            else:
                self._curve(s, Curve(1, 0, function.kind), function.x, function.result, -1, at)
        for composite in self._composites.each():
            self._curve(s, composite.curve, composite.x, composite.result, -1, at)
        for compound in self._compounds.each():
            self._compound(compound, at)

    # Writing `sum >= 0`.

    @cython.inline
    def _span(self, s: Store, column: i32) -> Span:
        return Span(lower(s, self._system.columns.at(column)), upper(s, self._system.columns.at(column)))

    @cython.cfunc
    def _add(self, column: i32, weight: f64) -> None:
        if column < 0 or self._system.columns[column].kind == CONSTANT:
            weight *= self._system.columns[column].low if column >= 0 else 1
            self._constant += weight
            self._size = max(self._size, abs(weight))
            self._slack += proof_tolerance(abs(weight)) if column >= 0 else 0
        elif self._places[column]:
            self._terms[self._places[column] - 1].weight += weight
        else:
            self._terms.push(FloatEntry(weight, column))
            self._places[column] = self._terms.size

    @cython.cfunc
    def _need(self, s: Store, index: i32, is_upper: bool, what: i32) -> None:
        column = self._system.columns.at(index)
        if what == NO_BOUND or column.kind == CONSTANT:
            return
        if column.kind == BINARY:
            if s.is_true(column.literal ^ is_upper):
                self._out.assume(s.literals.atoms[column.literal ^ is_upper])
            return
        var: i32 = column.var ^ is_upper
        bound: i64 = 0 if what == ITS_SIGN else s.bounds[var]
        if bound > s.root_bounds[var]:
            self._out.assume(Atom(bound, var, AT_LEAST))

    @cython.cfunc
    def _need_both(self, s: Store, index: i32) -> None:
        self._need(s, index, False, ITS_BOUND)
        self._need(s, index, True, ITS_BOUND)

    @cython.cfunc
    def _finish(self, is_equation: bool) -> None:
        """Keeps the row if the point violates it, and its numbers are fit for an LP."""
        out = self._out
        total: f64 = self._constant
        size: f64 = self._size
        greatest: f64 = 0
        for term in self._terms.each():
            self._places[term.column] = 0
            total += term.weight * self._values[term.column]
            size = max(size, abs(term.weight * self._values[term.column]))
            greatest = max(greatest, abs(term.weight))
        # No absolute part, which would hide all of a tiny intermediate result.
        slack: f64 = self._slack + 1e-12 * self._size
        violation: f64 = abs(total) if is_equation else -total
        if violation > self._least_violation * (size + 1e-5) + slack and 0 < greatest < 1e10 and self._size < 1e16:
            # The simplex's tolerance is partly absolute, so a row of small terms is magnified.
            scale: f64 = ldexp(1, max(0, ilogb(min(100 / (size + 1e-30), 1e5 / greatest))))
            for term in self._terms.each():
                if term.weight != 0:
                    out.push(term.column, scale * term.weight)
            limit: f64 = -scale * self._constant
            out.close(limit, limit if is_equation else INFINITY, scale * slack, 0, TRUE)
        else:
            out.discard()
        self._terms.clear()
        self._constant = self._size = self._slack = 0

    # The estimators.

    @cython.cfunc
    def _product(self, s: Store, x: i32, y: i32, result: i32, at: Ptr[f64]) -> None:
        values = self._values
        excess: f64 = values[result] - values[x] * values[y]
        if not abs(excess) > self._least_violation * abs(values[result]):
            return
        xs, ys = self._span(s, x), self._span(s, y)
        if xs.low == xs.high or ys.low == ys.high:
            if at == values:
                self._add(result, 1)
                self._add(y if xs.low == xs.high else x, -(xs.low if xs.low == xs.high else ys.low))
                self._need_both(s, x if xs.low == xs.high else y)
                self._finish(True)
            return
        for side in range(2 if at == values else 0):
            # McCormick: the distances from a corner of the box have a product of known sign.
            is_x_upper: bool = side == 1
            is_y_upper: bool = is_x_upper != (excess > 0)
            corner_x: f64 = xs.high if is_x_upper else xs.low
            corner_y: f64 = ys.high if is_y_upper else ys.low
            if is_finite(corner_x) and is_finite(corner_y):
                sign: f64 = -1 if excess > 0 else 1
                self._add(result, sign)
                self._add(x, -sign * corner_y)
                self._add(y, -sign * corner_x)
                self._add(-1, sign * corner_x * corner_y)
                self._need(s, x, is_x_upper, ITS_BOUND)
                self._need(s, y, is_y_upper, ITS_BOUND)
                self._finish(False)
        if (xs.low >= 0 or xs.high <= 0) and (ys.low >= 0 or ys.high <= 0):
            self._hyperbola(s, x, y, result, 1 if xs.low >= 0 else -1, 1 if ys.low >= 0 else -1, at)

    @cython.cfunc
    def _hyperbola(self, s: Store, x: i32, y: i32, result: i32, x_sign: f64, y_sign: f64, at: Ptr[f64]) -> None:
        """In magnitudes, `t x + y / t >= 2 sqrt(x y)` for every t, and a secant lies under that root."""
        sign: f64 = x_sign * y_sign
        span = self._span(s, result)
        low: f64 = max(0.0, span.low if sign > 0 else -span.high)
        high: f64 = span.high if sign > 0 else -span.low
        product: f64 = sign * self._values[result]
        if not (low <= high and product > abs(self._values[x] * self._values[y])):
            return
        a, b = max(x_sign * at[x], 0.0), max(y_sign * at[y], 0.0)
        ratio: f64 = (
            sqrt(b / a) if a > 0 and b > 0 else b / sqrt(product) if b > 0 else sqrt(product) / a if a > 0 else 1
        )
        ratio = min(max(ratio, 1e-5), 1e5)
        has_secant: bool = low < high < 1e18
        slope: f64 = 2 / (sqrt(low) + sqrt(high)) if has_secant else 0
        self._add(x, x_sign * ratio)
        self._add(y, y_sign / ratio)
        self._add(result, -sign * slope)
        self._add(-1, slope * low - 2 * sqrt(low))
        self._need(s, x, x_sign < 0, ITS_SIGN)
        self._need(s, y, y_sign < 0, ITS_SIGN)
        self._need(s, result, sign < 0, ITS_BOUND if low > 0 else NO_BOUND)
        self._need(s, result, sign > 0, ITS_BOUND if has_secant else NO_BOUND)
        self._finish(False)

    @cython.cfunc
    def _curve(self, s: Store, curve: Curve, x: i32, result: i32, fixed: i32, at: Ptr[f64]) -> None:
        """The curve's constant may be the value of a fixed column."""
        values, span = self._values, self._span(s, x)
        excess: f64 = values[result] - height(curve, values[x])
        if abs(excess) <= self._least_violation * abs(values[result]):
            return
        if at != values and not span.low <= at[x] <= span.high:
            return
        for side in range(2):
            # At a pole or outside the domain, the excess says nothing.
            if is_finite(excess) and (side == 1) != (excess > 0):
                continue
            sign: f64 = -1 if side else 1
            s.work += 15
            mirrored = Curve(sign * curve.factor, curve.constant, curve.kind)
            z: f64 = sign * values[result] if at == values else height(mirrored, at[x]) - 1e-9 * abs(at[result])
            line = line_under(mirrored, span.low, span.high, at[x], z)
            if is_finite(line.size) and (line.is_tangent or at == values):
                self._size = line.size
                self._add(result, sign)
                self._add(x, -line.slope)
                self._add(-1, -line.intercept)
                self._need(s, x, False, line.below)
                self._need(s, x, True, line.above)
                if fixed >= 0:
                    self._need_both(s, fixed)
                self._finish(False)

    @cython.cfunc
    def _power(self, s: Store, function: Function, at: Ptr[f64]) -> None:
        xs, ys = self._span(s, function.x), self._span(s, function.y)
        if ys.low == ys.high and ys.low * (ys.low - 1) != 0:
            self._curve(s, Curve(1, ys.low, POWER), function.x, function.result, function.y, at)
        elif xs.low == xs.high and xs.low > 0:
            self._curve(s, Curve(1, xs.low, EXPONENTIAL), function.y, function.result, function.x, at)
        elif at != self._values:
            return
        elif ys.low == ys.high:
            self._add(function.result, 1)
            self._add(function.x if ys.low == 1 else -1, -1)
            self._need_both(s, function.y)
            self._finish(True)
        elif xs.low > 0 and is_finite(xs.high) and is_finite(ys.high - ys.low):
            for corner in range(4):
                self._general_power(s, function, xs, ys, corner & 1 != 0, corner & 2 != 0)

    @cython.cfunc
    def _general_power(
        self, s: Store, function: Function, xs: Span, ys: Span, is_x_upper: bool, is_y_upper: bool
    ) -> None:
        """As `exp(y * ln(x))`, with an estimator of each of the three put into that of the next."""
        x, y = min(max(self._values[function.x], xs.low), xs.high), self._values[function.y]
        sign: f64 = 1 if is_x_upper == is_y_upper else -1
        first, last = log(xs.low), log(xs.high)
        least: f64 = min(first * ys.low, first * ys.high, last * ys.low, last * ys.high)
        most: f64 = max(first * ys.low, first * ys.high, last * ys.low, last * ys.high)
        corner_log: f64 = last if is_x_upper else first
        corner_y: f64 = ys.high if is_y_upper else ys.low
        s.work += 30
        outer = line_under(Curve(sign, 0, EXP), least, most, y * log(x), sign * self._values[function.result])
        # The slope has the sign for which this corner's estimator of the product bounds the line from below.
        factor: f64 = outer.slope * corner_y
        if not (is_finite(outer.size) and outer.slope * sign >= 0):
            return
        if factor != 0:
            inner = line_under(Curve(factor, 0, LN), xs.low, xs.high, x, factor * log(x) - 1e-9 * abs(factor))
            if not is_finite(inner.size):
                return
            self._size = inner.size
            self._add(function.x, -inner.slope)
            self._add(-1, -inner.intercept)
        self._size = max(self._size, outer.size)
        self._add(function.result, sign)
        self._add(function.y, -outer.slope * corner_log)
        self._add(-1, factor * corner_log)
        self._add(-1, -outer.intercept)
        self._need_both(s, function.x)
        self._need_both(s, function.y)
        self._finish(False)

    @cython.cfunc
    def _compound(self, compound: Compound, at: Ptr[f64]) -> None:
        """The tangent plane."""
        total: f64 = 0
        for place in range(compound.middle, compound.end if compound.is_norm else 0):
            square = self._monomials[place]
            total += square.weight * (at[square.x] * at[square.x] if square.x >= 0 else 1)
        if compound.is_norm and not 1e-200 < total < 1e200:
            return
        for place in range(compound.first, compound.end):
            monomial = self._monomials[place]
            x: f64 = at[monomial.x] if monomial.x >= 0 else 1
            if place < compound.middle:
                self._add(monomial.x, monomial.weight)
            elif compound.is_norm:
                self._add(monomial.x, -monomial.weight * x / sqrt(total))
            elif monomial.y < 0:
                self._add(monomial.x, -monomial.weight)
            else:
                self._add(monomial.x, -monomial.weight * at[monomial.y])
                self._add(monomial.y, -monomial.weight * x)
                self._add(-1, monomial.weight * x * at[monomial.y])
        self._finish(False)
