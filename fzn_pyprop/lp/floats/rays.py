"""Whether an LP is unbounded. That is asked seldom, so each question gets a simplex of its own."""

from math import fsum, inf

from fzn_pyprop.lp.simplex.dual import Simplex
from fzn_pyprop.lp.simplex.precision import Precision

Terms = list[tuple[int, float]]
Columns = list[tuple[float, float, float]]
"""The cost and the bounds of each."""
Rows = list[tuple[Terms, float, float]]

_OPTIMAL = 0
_BOXES = (2.0**31, 2.0**50, 2.0**80)


def has_ray(columns: Columns, rows: Rows, cost_sizes: list[float]) -> bool:
    """A direction in which the cost falls and no row or bound objects, checked to the proof tolerance.

    The size of a cost is the sum of the magnitudes that it was added up from.
    """
    cone = [(cost, -float(low == -inf), float(high == inf)) for cost, low, high in columns]
    limits = [(terms, -inf if low == -inf else 0, inf if high == inf else 0) for terms, low, high in rows]
    ray = _solve(cone, limits)
    if ray is None:
        return False
    cleaned = [step if abs(step) > 1e-14 else 0 for step in ray]
    return any(_improves(each, columns, cost_sizes) and _keeps_to(each, limits) for each in (ray, cleaned))


def _improves(ray: list[float], columns: Columns, cost_sizes: list[float]) -> bool:
    changes = [cost * step for (cost, _, _), step in zip(columns, ray, strict=True)]
    size = fsum([abs(size * step) for size, step in zip(cost_sizes, ray, strict=True)])
    return fsum(changes) < -1e-10 * max(map(abs, changes)) - 1e-12 * size


def _keeps_to(ray: list[float], limits: Rows) -> bool:
    for terms, low, high in limits:
        parts = [weight * ray[column] for column, weight in terms]
        allowed = 1e-12 * max(map(abs, parts), default=0)
        if not low - allowed <= fsum(parts) <= high + allowed:
            return False
    return True


def near_point(columns: Columns, rows: Rows, most_cost: float) -> list[float] | None:
    """One that is no further out than it must be."""
    if most_cost < 1e29:
        costs = [(index, cost) for index, (cost, _, _) in enumerate(columns) if cost]
        rows = [*rows, (costs, -inf, most_cost)]
    for box in _BOXES:
        boxed = [(0.0, max(low, min(high, 0) - box), min(high, max(low, 0) + box)) for _, low, high in columns]
        if (point := _solve(boxed, rows)) is not None:
            return point
    return None


def _solve(columns: Columns, rows: Rows) -> list[float] | None:
    simplex = Simplex()
    precision = Precision(simplex)
    simplex.allowed_loss = 1e-12
    for column in columns:
        simplex.add_column(*column)
    for row in rows:
        simplex.add_terms(*row)
    for sharpness in range(2):
        precision.set_sharpness(sharpness)
        if simplex.solve(1 << 40, 1e290) != _OPTIMAL:
            break
        precision.refine()
        point = [min(max(simplex.value(index), low), high) for index, (_, low, high) in enumerate(columns)]
        if sharpness:
            return point
    return point if sharpness else None
