"""Small convex quadratic programmes, by the dual active-set method of Goldfarb and Idnani."""

import cython

from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, f64, i32, i64, sqrt, u8
from fzn_pyprop.propagators.floats.rows import FloatRows


class Active(Struct):
    multiplier: f64
    row: i32
    sign: i32
    """1 at the row's low limit, and -1 at its high one."""


@cython.inline
def _add_multiple(target: Ptr[f64], source: Ptr[f64], factor: f64, count: i32) -> None:
    for index in range(count):
        target[index] += factor * source[index]


@cython.final
@cython.cclass
class QuadraticProgram:
    """Minimises `gradient . step + step . hessian . step / 2` within rows of unit length, each met to its `slack`."""

    size: i32
    hessian: Vec[f64]
    """By rows. Only the lower triangle is read."""
    gradient: Vec[f64]
    rows: FloatRows
    step: Vec[f64]
    active: Vec[Active]
    operations: i64
    _inverse: Vec[f64]
    """Its rows are orthonormal in the Hessian's metric, and all but the first few are orthogonal to the active rows."""
    _triangle: Vec[f64]
    """For each active row, its coordinates along those first few."""
    _coordinates: Vec[f64]
    _direction: Vec[f64]
    _dual_direction: Vec[f64]
    _is_settled: Vec[u8]

    def __init__(self) -> None:
        self.rows = FloatRows()

    @cython.cfunc
    def reset(self, size: i32) -> None:
        self.size = size
        self.hessian.fill(size * size, 0)
        self.gradient.fill(size, 0)
        self.operations += size * size

    @cython.cfunc
    def factor(self, may_modify: bool) -> bool:
        """False if the Hessian is not positive definite, unless its diagonal may be raised to make it so."""
        n = self.size
        self._triangle.fill(n * n, 0)
        factors, hessian = self._triangle.data, self.hessian.data
        greatest: f64 = 1e-300
        for row in range(n):
            for column in range(row + 1):
                factors[column * n + row] = hessian[row * n + column]
                greatest = max(greatest, abs(hessian[row * n + column]))
        self.operations += 2 * n * n
        for row in range(n):
            line = factors + row * n
            pivot: f64 = line[row]
            if not pivot > 1e-13 * abs(hessian[row * n + row]) and not may_modify:
                return False
            if may_modify:
                pivot = max(abs(pivot), 1e-9 * greatest)
                for column in range(row + 1, n):
                    pivot = max(pivot, line[column] * (line[column] / greatest))
            line[row] = sqrt(pivot)
            for column in range(row + 1, n):
                line[column] /= line[row]
            for column in range(row + 1, n):
                if line[column] != 0:
                    _add_multiple(factors + column * n + column, line + column, -line[column], n - column)
                    self.operations += n - column
        self._invert()
        return True

    @cython.cfunc
    def _invert(self) -> None:
        n, factors = self.size, self._triangle.data
        self._inverse.fill(n * n, 0)
        for row in range(n):
            line = self._inverse.data + row * n
            line[row] = 1 / factors[row * n + row]
            for earlier in range(row):
                if factors[earlier * n + row] != 0:
                    _add_multiple(
                        line, self._inverse.data + earlier * n, -factors[earlier * n + row] * line[row], earlier + 1
                    )
                    self.operations += earlier

    @cython.cfunc
    def solve(self) -> bool:
        """Once after each `factor`. False if the rows contradict each other."""
        n, rows = self.size, self.rows
        self.step.fill(n, 0)
        self.active.clear()
        self._is_settled.fill(rows.rows.size, False)
        for row in range(n):
            line = self._inverse.data + row * n
            along: f64 = 0
            for column in range(row + 1):
                along += line[column] * self.gradient[column]
            _add_multiple(self.step.data, line, -along, row + 1)
        self.operations += n * n
        for _ in range(20 + 5 * n + 2 * rows.rows.size):
            chosen = Active(0, -1, 0)
            worst: f64 = 0
            self.operations += 2 * rows.entries.size + 5 * rows.rows.size
            for index in range(rows.rows.size):
                if not self._is_settled[index]:
                    limits, total = rows.rows.at(index), rows.activity(index, self.step.data)
                    violation: f64 = max(limits.low - total, total - limits.high)
                    if violation > max(worst, limits.slack):
                        chosen, worst = Active(0, index, 1 if total < limits.low else -1), violation
            if chosen.row < 0:
                return True
            if not self._enforce(chosen, worst):
                return False
        return False

    @cython.cfunc
    def _enforce(self, chosen: Active, violation: f64) -> bool:
        """Moves until the row holds, and releases the active ones whose multipliers reach 0 on the way."""
        n = self.size
        while True:
            count = self.active.size
            reach = self._find_directions(chosen)
            primal: f64 = violation / reach if reach > 0 else INFINITY
            length: f64 = primal
            blocking: i32 = -1
            for place in range(count):
                limits = self.rows.rows.at(self.active[place].row)
                rate = self._dual_direction[place]
                if limits.low < limits.high and rate > 1e-13 and self.active[place].multiplier < length * rate:
                    blocking, length = place, self.active[place].multiplier / rate
            if not length < INFINITY:
                self._is_settled[chosen.row] = True
                return violation < 1e-10
            if reach > 0:
                _add_multiple(self.step.data, self._direction.data, length, n)
                violation -= length * reach
            for place in range(count):
                self.active[place].multiplier -= length * self._dual_direction[place]
            chosen.multiplier += length
            if blocking < 0:
                self._activate(chosen, reach)
                return True
            self._release(blocking)

    @cython.cfunc
    def _find_directions(self, chosen: Active) -> f64:
        """Returns how fast the primal one changes the row: 0 if the row depends on the active ones."""
        n, count, row = self.size, self.active.size, self.rows.rows[chosen.row]
        self._coordinates.fill(n, 0)
        self._direction.fill(n, 0)
        self._dual_direction.clear()
        reach: f64 = 0
        whole: f64 = 0
        for index in range(n):
            line = self._inverse.data + index * n
            along: f64 = 0
            for place in range(row.first, row.end):
                along += chosen.sign * self.rows.entries[place].weight * line[self.rows.entries[place].column]
            self._coordinates[index] = along
            whole += along * along
            if index < count:
                self._dual_direction.push(along)
            elif along != 0:
                reach += along * along
                _add_multiple(self._direction.data, line, along, n)
                self.operations += 2 * n
        for index in range(count - 1, -1, -1):
            self._dual_direction[index] /= self._triangle[index * n + index]
            _add_multiple(
                self._dual_direction.data, self._triangle.data + index * n, -self._dual_direction[index], index
            )
        self.operations += 2 * n * (row.end - row.first + 3) + count * count // 2
        return reach if reach > 1e-22 * whole else 0

    @cython.cfunc
    def _activate(self, chosen: Active, reach: f64) -> None:
        """A Householder reflection leaves the row only one coordinate beyond those of the active ones."""
        n, count, coordinates = self.size, self.active.size, self._coordinates.data
        length: f64 = sqrt(reach) if coordinates[count] > 0 else -sqrt(reach)
        _add_multiple(self._direction.data, self._inverse.data + count * n, length, n)
        coordinates[count] += length
        for index in range(count, n):
            if coordinates[index] != 0:
                factor: f64 = -coordinates[index] / (length * coordinates[count])
                _add_multiple(self._inverse.data + index * n, self._direction.data, factor, n)
        for index in range(count):
            self._triangle[count * n + index] = coordinates[index]
        self._triangle[count * n + count] = -length
        self.active.push(chosen)
        self._is_settled[chosen.row] = True

    @cython.cfunc
    def _release(self, place: i32) -> None:
        """Givens rotations close the gap in the triangle."""
        n, count, triangle, inverse = self.size, self.active.size - 1, self._triangle.data, self._inverse.data
        self._is_settled[self.active[place].row] = False
        for index in range(place, count):
            self.active[index] = self.active[index + 1]
            for at in range(index + 2):
                triangle[index * n + at] = triangle[(index + 1) * n + at]
        self.active.size = count
        for index in range(place, count):
            a, b = triangle[index * n + index], triangle[index * n + index + 1]
            cosine, sine = a / sqrt(a * a + b * b), b / sqrt(a * a + b * b)
            for later in range(index, count):
                a, b = triangle[later * n + index], triangle[later * n + index + 1]
                triangle[later * n + index], triangle[later * n + index + 1] = (
                    cosine * a + sine * b,
                    cosine * b - sine * a,
                )
            for at in range(index * n, index * n + n):
                a, b = inverse[at], inverse[at + n]
                inverse[at], inverse[at + n] = cosine * a + sine * b, cosine * b - sine * a
        self.operations += 6 * n * (count - place + 1)
