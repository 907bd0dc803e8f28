"""Jump over creep that comes from rounding alone, as in `x = 1009 a + 17 = 1013 b + 400`.

Two opposite rows make an equation. The equations narrow the residue classes of their variables, and each bound then
moves to the next value of its class.
"""

from __future__ import annotations

from fzn_pyprop.model.residues import Classes, narrow_classes
from fzn_pyprop.propagators.creep.row import Row, at_least, conditions_of
from fzn_pyprop.propagators.creep.trail import NO_LEMMA
from fzn_pyprop.propagators.creep.window import Window

_MOST_EVENTS = 2000
"""The last ones show every equation of a cycle that is short enough to be worth the quadratic work here."""


def round_to_classes(window: Window) -> None:
    trail = window.trail
    halves = _equations(window)
    classes: Classes = {}
    conditions = conditions_of(halves)
    for _ in halves:
        before = dict(classes)
        for row in halves[::2]:
            window.charge(row)
            weights = {var & ~1: -weight if var & 1 else weight for var, weight in row.weights.items()}
            if not narrow_classes(classes, weights, row.limit):
                window.fail(conditions)
                return
        if classes == before or window.is_spent:
            break
    for plain, (residue, modulus) in classes.items():
        for var in (plain, plain ^ 1):
            bound = trail.lb(var)
            value = bound + ((-residue if var & 1 else residue) - bound) % modulus
            if value > bound:
                window.set_lb(var, value, trail.reason([*conditions, at_least(var, value - modulus + 1)], NO_LEMMA))


def _equations(window: Window) -> list[Row]:
    """Pairs of opposite rows, one after the other, over the variables that are not fixed."""
    trail = window.trail
    read: dict[Row, None] = {}
    for position in range(max(window.start, window.end - _MOST_EVENTS), window.end):
        if len(rows := window.rows_at(position)) == 1:
            read[rows[0]] = None
    waiting: dict[tuple[frozenset[tuple[int, int]], int], Row] = {}
    paired: dict[tuple[frozenset[tuple[int, int]], int], tuple[Row, Row]] = {}
    for row in read:
        window.charge(row)
        row = row.given({var: trail.lb(var) for var in row.weights if trail.is_fixed(var)})
        own = frozenset(row.weights.items()), row.limit
        opposite = frozenset([(var ^ 1, weight) for var, weight in row.weights.items()]), -row.limit
        if opposite in waiting:
            paired[opposite] = waiting[opposite], row
        else:
            waiting[own] = row
    return [row for pair in paired.values() for row in pair]
