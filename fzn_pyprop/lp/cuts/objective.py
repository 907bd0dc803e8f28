"""Mixed-integer rounding of the proved bound on the objective.

Where the items all cost about the same, a bound of 39.2 items says that 40 are needed. No tableau row shows that.
"""

import cython

from fzn_pyprop.lp.cuts.inequality import magnitude
from fzn_pyprop.lp.cuts.point import Point
from fzn_pyprop.lp.cuts.writer import CutWriter
from fzn_pyprop.native import I64_MAX, Ptr, f64, i32, i64, i128, wide


@cython.inline
def _cheaper_slot(costs: Ptr[i64], column: i32) -> i32:
    return 2 * column + 1 if costs[column] < 0 else 2 * column


@cython.inline
def _rounded(cost: i64, divisor: i64, remainder: i64) -> i64:
    """Subadditive, and at most the cost."""
    return cost // divisor * remainder + min(cost % divisor, remainder)


@cython.cfunc
def round_objective(point: Point, writer: CutWriter, costs: Ptr[i64], least: i64, least_gain: f64) -> None:
    """Every solution has `costs . columns >= least`. The divisor is the greatest cost that the point pays."""
    needed: i128 = least
    divisor: i64 = 0
    for column in range(point.column_count):
        slot = _cheaper_slot(costs, column)
        needed -= wide(costs[column]) * point.origin(slot)
        if not -(wide(1) << 100) < needed < wide(1) << 100:
            return
        if point.distance(slot) > 1e-6:
            divisor = max(divisor, magnitude(costs[column]))
    point.steps += 8 * point.column_count
    if divisor < 2 or not 0 < needed < I64_MAX >> 1:
        return
    total: i64 = cython.cast(i64, needed)
    remainder: i64 = total % divisor
    limit: i64 = _rounded(total, divisor, remainder)
    reached: f64 = 0
    for column in range(point.column_count):
        reached += _rounded(magnitude(costs[column]), divisor, remainder) * point.distance(_cheaper_slot(costs, column))
    if limit - reached <= least_gain * remainder:
        return
    writer.cut.clear()
    for column in range(point.column_count):
        if costs[column]:
            writer.add_distance(_cheaper_slot(costs, column), -_rounded(magnitude(costs[column]), divisor, remainder))
    writer.cut.add_to_limit(-1, limit)
    writer.offer()
