"""Seeded random linear programmes, held both in a `Simplex` and in plain lists from which its answers are checked."""

import random
from fractions import Fraction
from math import isnan, nan

import highspy
import pytest

from fzn_pyprop.lp.simplex.dual import INFEASIBLE, OPTIMAL, Simplex

NONE = 1e300
"""As a limit or a cutoff."""
MANY = 10**9


class Programme:
    def __init__(self, costs, bounds):
        self.simplex = Simplex()
        self.costs, self.root, self.bounds, self.rows = costs, list(bounds), list(bounds), []
        for cost, (low, high) in zip(costs, bounds, strict=True):
            self.simplex.add_column(cost, low, high)

    def add(self, terms, low=-NONE, high=NONE):
        self.rows.append((terms, low, high))
        self.simplex.add_terms(terms.items(), low, high)

    def remove(self, rows):
        self.rows = [row for index, row in enumerate(self.rows) if index not in rows]
        self.simplex.remove(rows)

    def set_bounds(self, column, low, high):
        self.bounds[column] = low, high
        self.simplex.set_bounds(column, low, high)

    def values(self):
        return [self.simplex.value(column) for column in range(len(self.costs))]

    def combination(self, multipliers):
        weights = [Fraction(0)] * len(self.costs)
        for row, multiplier in multipliers.items():
            for column, weight in self.rows[row][0].items():
                weights[column] += Fraction(multiplier) * weight
        return weights

    def proved_bound(self, costs):
        """What the multipliers prove, in exact arithmetic. Only on a huge bound is a rounding error forgiven."""
        multipliers = self.simplex.multipliers()
        total = sum(Fraction(y) * Fraction(self.rows[row][1 if y > 0 else 2]) for row, y in multipliers.items())
        for cost, weight, (low, high) in zip(costs, self.combination(multipliers), self.bounds, strict=True):
            bound = low if cost > weight else high
            if abs(bound) < 2**40 or abs(cost - weight) > 1e-9:
                total += (cost - weight) * bound
        return total

    def rounding_error(self):
        """What the bound may lose: big-M rows can make the terms that cancel in it very great."""
        total = 0
        for row, multiplier in self.simplex.multipliers().items():
            for column, weight in self.rows[row][0].items():
                total += abs(multiplier * weight) * min(max(map(abs, self.bounds[column])), 10**6)
        return 2e-3 + 1e-7 * abs(self.simplex.objective()) + 1e-14 * total

    def optimum_by_highs(self):
        """None if it is infeasible, or NaN if HiGHS cannot say. Huge bounds make it inaccurate, so it gets none."""
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        for cost, (low, high) in zip(self.costs, self.bounds, strict=True):
            highs.addCol(cost, low if low > -(2**40) else -NONE, high if high < 2**40 else NONE, 0, [], [])
        for terms, low, high in self.rows:
            highs.addRow(low, high, len(terms), list(terms), list(terms.values()))
        highs.run()
        assert highs.getModelStatus() != highspy.HighsModelStatus.kNotset
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else nan

    def check(self, with_highs=False):
        """Solves, and checks the proof: a ray, or a feasible point whose cost the duals reach."""
        status = self.simplex.solve(MANY, NONE)
        if status == INFEASIBLE:
            assert self.proved_bound([0] * len(self.costs)) > 0
            assert not with_highs or self.optimum_by_highs() is None
            return status
        assert status == OPTIMAL
        values = self.values()
        greatest = max(map(abs, values))
        for value, (low, high) in zip(values, self.bounds, strict=True):
            assert max(low - value, value - high) <= 1e-5 + 1e-9 * abs(value)
        for terms, low, high in self.rows:
            parts = [weight * values[column] for column, weight in terms.items()]
            slack = 1e-6 * max(map(abs, terms.values()), default=1) + 1e-9 * sum(map(abs, parts)) + 1e-14 * greatest
            assert low - slack <= sum(parts) <= high + slack
        objective = pytest.approx(self.simplex.objective(), abs=self.rounding_error())
        assert sum(cost * value for cost, value in zip(self.costs, values, strict=True)) == objective
        assert float(self.proved_bound(self.costs)) == objective
        if with_highs:
            optimum = self.optimum_by_highs()
            assert optimum == objective or isnan(optimum)
        return status


class Drawing(random.Random):
    """Most rows hold at a planted point, so that both answers are common."""

    def programme(self, kind, size=12):
        count = self.randint(1, 2 * size)
        self.kind, self.is_planted = kind, self.random() < 0.7
        bounds = [self.bounds() for _ in range(count)]
        self.point = [self.randint(max(low, -50), min(high, 50)) for low, high in bounds]
        programme = Programme(self.costs(count), bounds)
        for column, (low, high) in enumerate(bounds):
            if high - low > 2**40 and programme.costs[column]:
                programme.add({column: 1, **self.terms(programme, lambda other: bounds[other][1] < 99)}, -999, 999)
        for _ in range(self.randint(0, size)):
            self.add_row(programme)
        return programme

    def bounds(self):
        if self.kind == "degenerate":
            return 0, 1
        if self.kind == "big-M":
            return self.choice([(0, 1), (0, 10**6)])
        if self.kind == "huge" and self.random() < 0.5:
            huge = self.choice([2**44, 2**63])
            return self.choice([(-huge, huge), (0, huge), (-huge, 7)])
        low = self.randint(-5, 3)
        return low, low + self.choice([0, 1, 1, 4, 20])

    def costs(self, count):
        style = self.choice(["none", "one", "all", "all"])
        if style == "all":
            most = 1 if self.kind == "degenerate" else self.choice([9, 9, 10**4])
            return [self.randint(-most, most) for _ in range(count)]
        return [int(style == "one" and column == 0) for column in range(count)]

    def weight(self, programme, column):
        if self.kind == "degenerate":
            return self.choice([1, 1, -1])
        if self.kind == "big-M" and programme.root[column][1] == 1 and self.random() < 0.4:
            return self.choice([-(10**6), 10**6])
        return self.choice([-1, 1]) * self.randint(1, 10**9 if self.kind == "heavy" and self.is_heavy else 9)

    def terms(self, programme, is_allowed=lambda _: True):
        self.is_heavy = self.random() < 0.5
        columns = [column for column in range(len(programme.costs)) if is_allowed(column)]
        chosen = self.sample(columns, min(len(columns), self.choice([0, 1, 2, 2, 3, 3, 3, 5, 5, 8, 30])))
        return {column: self.weight(programme, column) for column in chosen}

    def add_row(self, programme):
        terms = self.terms(programme)
        if self.kind == "dependent" and programme.rows and self.random() < 0.6:
            weights = programme.combination({self.randrange(len(programme.rows)): self.randint(1, 3) for _ in "ab"})
            terms = {column: int(weight) for column, weight in enumerate(weights) if weight and abs(weight) < 10**6}
        middle = sum(weight * self.point[column] for column, weight in terms.items())
        unit = max(map(abs, terms.values()), default=1) if self.kind == "heavy" else 1
        if not self.is_planted and self.random() < 0.2:
            middle += unit * self.randint(-9, 9)
        low, high = middle - unit * self.choice([0, 0, 1, 5]), middle + unit * self.choice([0, 0, 1, 5])
        programme.add(terms, *self.choice([(low, NONE), (-NONE, high), (low, high), (middle, middle)]))

    def narrower(self, programme, column):
        low, high = programme.root[column]
        cut = min(max(self.point[column] + self.choice([0, 0, 0, -1, 1]), low), high)
        return self.choice([(low, cut), (cut, high), (cut, cut)])

    def change_bounds(self, programme):
        for _ in range(self.randint(1, 4)):
            column = self.randrange(len(programme.costs))
            is_freed = self.random() < 0.5
            programme.set_bounds(column, *(programme.root[column] if is_freed else self.narrower(programme, column)))
