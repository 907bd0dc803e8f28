"""Jump over creep that passes through a choice, such as `max(a, b) <= a or max(a, b) <= b`, which no sum can state.

Each moving bound has rows of which one holds, so every solution has `x >= F(x)`, where F takes the least of some
rising linear functions and is therefore concave. Let the present bounds be at least a base B with `B < F(B)`, and let
a target T have `T <= F(T)`. Every point on the way from B to T then lies strictly below its image, so no solution can
touch that segment from above short of T: all of them have `x >= T`.

Both points are found by descending; where that is slow, the target by policy iteration. Both are checked, so a search
that is cut short costs only pruning.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from fzn_pyprop.propagators.creep.row import Condition, Row, at_least, conditions_of
from fzn_pyprop.propagators.creep.trail import NO_LEMMA
from fzn_pyprop.propagators.creep.window import Window

_SCALE = 2**48
"""Points are in fixed point, so that `B < F(B)` can be by a margin that no cycle adds up to a whole unit."""
_SPARE_PASSES = 4
"""Differences settle in one pass for each bound; other weights only approach their limit."""
_WORK_PER_FRACTION = 200
_POLICIES = 4
"""The moments of a lap whose rows are tried: those of some may form a cycle that only rounding drives."""

Number = int | Fraction
Point = dict[int, Number]


class _Rule(NamedTuple):
    """`weight * x >= constant + sum(factor * y)` over the moving bounds y."""

    weight: int
    constant: int
    terms: list[tuple[int, int]]
    row: Row

    def total(self, point: Point) -> Number:
        return self.constant + sum([factor * point[var] for var, factor in self.terms])


def extrapolate(window: Window, var: int) -> None:
    """Raise `var` and the bounds that push it, or fail."""
    trail = window.trail
    earlier = window.end
    for _ in range(3):
        earlier = trail.event_before(var, earlier)
    span = window.end - max(window.start, earlier)
    for attempt in range(_POLICIES):
        system = _System(window, var, window.end - attempt * span // _POLICIES)
        base: Point = {var: trail.lb(var) * _SCALE for var in system.rules}
        if base and system.descend(base, 1):
            _jump(window, system, base)
            return


def _jump(window: Window, system: _System, base: Point) -> None:
    trail = window.trail
    target: Point = {var: (1 - trail.root_lb(var ^ 1)) * _SCALE for var in base}
    if not system.descend(target, 0):
        system.iterate_policies(target)
    target = {var: max(base[var], target[var]) for var in base}
    share = system.valid_share(base, target)
    bounds = {var: ceil((base[var] + share * (target[var] - base[var])) / _SCALE) for var in base}
    emptied = [var for var in bounds if bounds[var] > -trail.root_lb(var ^ 1)]
    if emptied:
        window.fail(system.premises(emptied[:1], base))
    elif raised := [var for var in bounds if bounds[var] > trail.lb(var)]:
        reason = trail.reason(system.premises(raised, base), NO_LEMMA)
        for var in raised:
            window.set_lb(var, bounds[var], reason)


class _System:
    """The bounds that lead to one bound and have moved repeatedly, in the order of their last events before `end`."""

    def __init__(self, window: Window, var: int, end: int) -> None:
        self._window = window
        rows: dict[int, list[Row]] = {}
        positions = {}
        pending = [var]
        while pending and not window.is_spent:
            var = pending.pop()
            if var in positions:
                continue
            positions[var] = position = window.trail.event_before(var, end)
            if window.trail.event_before(var, position) >= window.start and (found := window.rows_at(position)):
                rows[var] = found
                pending += [term for row in found for term in row.weights if term != var ^ 1]
        self.rules = {
            var: [self._rule(var, row, rows) for row in rows[var]] for var in sorted(rows, key=positions.__getitem__)
        }

    def _rule(self, var: int, row: Row, moving: dict[int, list[Row]]) -> _Rule:
        terms, constant = [], -row.limit
        for term, weight in row.weights.items():
            if term == var ^ 1:
                continue
            if term in moving:
                terms.append((term, weight))
            else:
                constant += weight * self._window.trail.lb(term)
        return _Rule(row.weights[var ^ 1], constant * _SCALE, terms, row)

    def descend(self, point: Point, margin: int) -> bool:
        """Lower the point until it lies the margin below its image. False if it did not get there."""
        for _ in range(len(point) + _SPARE_PASSES):
            settled = True
            for var, rules in self.rules.items():
                for rule in rules:
                    self._window.charge(rule.row)
                    bound = rule.total(point) // rule.weight - margin
                    if bound < point[var]:
                        point[var], settled = bound, False
            if settled or self._window.is_spent:
                return settled
        return False

    def iterate_policies(self, point: Point) -> None:
        """Descend at once to where the rules that give the least are all tight, until no other rule gives less."""
        policy: dict[int, _Rule] = {}
        while not self._window.is_spent:
            lower = {}
            for var, rules in self.rules.items():
                self._window.trail.store.work += _WORK_PER_FRACTION * len(rules)
                least = min(rules, key=lambda rule: Fraction(rule.total(point), rule.weight))
                excess = least.weight * point[var] - least.total(point)
                if excess > 0 or (excess == 0 and var not in policy):
                    lower[var] = least
            policy |= lower
            if not lower or not self._solve(policy, point):
                return

    def _solve(self, policy: dict[int, _Rule], point: Point) -> bool:
        """By Gauss-Jordan elimination. The other bounds keep their values. False, changing nothing, if it cannot."""
        # Each bound as a sum of multiples of the others and of a constant, which has the key -1.
        sums: dict[int, dict[int, Fraction]] = {}
        for var, rule in policy.items():
            constant = rule.constant + sum([factor * point[term] for term, factor in rule.terms if term not in policy])
            sums[var] = {term: Fraction(factor, rule.weight) for term, factor in rule.terms if term in policy}
            sums[var][-1] = Fraction(constant, rule.weight)
        for var, own in sums.items():
            kept = 1 - own.pop(var, 0)
            if kept <= 0 or self._window.is_spent:
                return False
            for term in own:
                own[term] /= kept
            self._window.trail.store.work += len(sums)
            for other in sums.values():
                if factor := other.pop(var, 0):
                    self._window.trail.store.work += _WORK_PER_FRACTION * len(own)
                    for term, part in own.items():
                        other[term] = other.get(term, 0) + factor * part
        point.update({var: own[-1] for var, own in sums.items()})
        return True

    def valid_share(self, base: Point, target: Point) -> Fraction:
        """How much of the way from the base to the target lies below its image."""
        share = Fraction(1)
        for var, rules in self.rules.items():
            for rule in rules:
                shortfall = rule.weight * target[var] - rule.total(target)
                if shortfall > 0:
                    lead = rule.total(base) - rule.weight * base[var]
                    share = min(share, Fraction(lead, lead + shortfall))
        return share

    def premises(self, concluded: Iterable[int], base: Point) -> list[Condition]:
        """Where no rule amplifies, the base could be lowered at will, so no moving bound is among them."""
        reached = list(concluded)
        seen = set(reached)
        rows, atoms = [], []
        amplifies = False
        for var in reached:
            for rule in self.rules[var]:
                rows.append(rule.row)
                amplifies = amplifies or sum([factor for _, factor in rule.terms]) > rule.weight
                for term in rule.row.weights:
                    if term == var ^ 1:
                        continue
                    if term not in self.rules:
                        atoms.append(at_least(term, self._window.trail.lb(term)))
                    elif term not in seen:
                        seen.add(term)
                        reached.append(term)
        if amplifies:
            atoms += [at_least(var, -(-base[var] // _SCALE)) for var in reached]
        return list(dict.fromkeys(conditions_of(rows) + atoms))
