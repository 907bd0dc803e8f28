"""An exact sum of rows, by multipliers that the simplex suggests and that are then rounded to integers.

Whatever they are, every solution has `sum(weights * columns) + constant <= scale * objective`. So an error of the
simplex can make the sum weak, but never wrong. For a ray the scale is 0.
"""

import cython

from fzn_pyprop.lp.program import Program
from fzn_pyprop.lp.simplex.dual import Multiplier
from fzn_pyprop.native import I64_MAX, Vec, f64, i32, i64, i128, ilogb, ldexp, wide


@cython.final
@cython.cclass
class Combination:
    weights: Vec[i64]
    """By column, each within 62 bits. Its product with any bound, and the sum of those, fit in 124."""
    constant: i128
    scale: i64
    work: i64
    _multipliers: Vec[Multiplier]

    @cython.cfunc
    def compute(self, program: Program, is_ray: bool) -> bool:
        """False if the numbers are too large for any scale."""
        program.simplex.list_multipliers(cython.address(self._multipliers))
        largest: f64 = 0 if is_ray else max(program.largest_cost, 1)
        magnitude: f64 = 0 if is_ray else program.cost_magnitude
        for multiplier in self._multipliers.each():
            largest += abs(multiplier.value) * program.sizes[multiplier.row].largest
            magnitude += abs(multiplier.value) * program.sizes[multiplier.row].magnitude
        if not (1e-200 < largest < 1e200 and magnitude < 1e200):
            return False
        # Rounding at most doubles a multiplier, which takes the one bit that is left in each.
        exponent: i32 = min(59 - ilogb(largest), 120 - ilogb(max(magnitude, largest)))
        if exponent < 0 and not is_ray:
            return False
        self.scale = 0 if is_ray else cython.cast(i64, ldexp(1, exponent))
        self._add_up(program, ldexp(1, exponent))
        return True

    @cython.cfunc
    def _add_up(self, program: Program, factor: f64) -> None:
        self.weights.resize(program.costs.size)
        weights, scale = self.weights.data, self.scale
        for column in range(program.costs.size):
            weights[column] = scale * program.costs[column]
        self.constant = 0
        entries = program.rows.entries.data
        steps: i64 = program.costs.size
        for multiplier in self._multipliers.each():
            row = program.rows.rows[multiplier.row]
            times = cython.cast(i64, multiplier.value * factor + (0.5 if multiplier.value > 0 else -0.5))
            limit = row.low if times > 0 else row.high
            if times == 0 or abs(limit) == I64_MAX:
                continue
            self.constant += wide(times) * limit
            for place in range(row.first, row.end):
                weights[entries[place].column] -= times * entries[place].weight
            steps += 8 + row.end - row.first
        self.work += steps >> 3
