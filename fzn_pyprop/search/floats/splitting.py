"""Where the interval of a real is split, and which is split first under `float_search`."""

import cython

from fzn_pyprop.kernel.atoms import Atom, View, at_most, negation, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, f64, i32, i64, is_finite, rank_of, sqrt, u8
from fzn_pyprop.propagators.floats.system import FloatColumn, FloatSystem, lower, upper
from fzn_pyprop.search.branching.integers import (
    ANTI_FIRST_FAIL,
    CHOICES,
    DOM_W_DEG,
    FIRST_FAIL,
    LARGEST,
    MAX,
    MOST_CONSTRAINED,
    OCCURRENCE,
    SELECTIONS,
    SMALLEST,
)
from fzn_pyprop.search.branching.random import Random


class Rule(Struct):
    """One annotation, with the range of its columns."""

    precision: f64
    selection: i32
    first: i32
    end: i32
    is_up: u8
    is_random: u8


@cython.inline
def horizon() -> f64:
    """An unbounded interval that begins beyond this is not searched."""
    return 1e20


@cython.inline
def is_beyond_horizon(low: f64, high: f64) -> bool:
    return (low >= horizon() and high == INFINITY) or (high <= -horizon() and low == -INFINITY)


@cython.inline
def is_vast(low: f64, high: f64) -> bool:
    """It spans so many orders of magnitude that halving would take long to get to the likely ones."""
    return high - low > 1e5 * max(1.0, low, -high)


@cython.cfunc
def outward_split(low: f64, high: f64) -> f64:
    """For a vast interval: steps that grow away from zero."""
    if low < -1 and high > 1:
        return 0
    if -low > high:
        return -outward_split(-high, -low)
    if low < 0.5:
        return 1
    return max(8 * low, low * low) if high == INFINITY else sqrt(low) * sqrt(high)


@cython.cfunc
def side_of(s: Store, column: Ptr[FloatColumn], value: f64, is_up: bool) -> Atom:
    """Of a real that is not fixed."""
    x = View(0, column.var)
    rank: i64 = min(max(rank_of(value), s.lb(x)), s.ub(x) - 1)
    return negation(at_most(x, rank)) if is_up else at_most(x, rank)


@cython.final
@cython.cclass
class Annotations:
    columns: Vec[i32]
    splits_to_precision: bool
    """The point is to lie in the first feasible box. With an objective they only steer."""
    _rules: Vec[Rule]
    _system: FloatSystem
    _random: Random
    _degrees: Vec[i32]

    def __init__(self, system: FloatSystem, random: Random, are_followed: bool, is_optimising: bool) -> None:
        self._system, self._random = system, random
        for columns, branching in system.branchings if are_followed else []:
            first: i32 = self.columns.size
            for column in columns:
                self.columns.push(column)
            selection: i32 = SELECTIONS.get(branching.select, 0)
            choice, is_negated = CHOICES.get(branching.choose, (0, False))
            is_up: bool = (choice == MAX) != is_negated
            is_random: bool = "random" in branching.choose
            precision: f64 = branching.precision
            self._rules.push(Rule(precision, selection, first, self.columns.size, is_up, is_random))
        self.splits_to_precision = self.columns.size > 0 and not is_optimising
        if self.columns.size:
            self._degrees.resize(system.columns.size)
            for entry in system.rows.entries.each():
                self._degrees[entry.column] += 1
            for function in system.functions.each():
                self._degrees[function.x] += 1
                if function.y >= 0:
                    self._degrees[function.y] += 1

    @cython.cfunc
    def decide(self, s: Store, scores: Ptr[f64], least_score: f64) -> Atom:
        """A half of a column that is wider than its precision. With scores, only those that have enough count."""
        for rule in self._rules.each():
            s.work += rule.end - rule.first
            best: i32 = -1
            least: f64 = INFINITY
            for place in range(rule.first, rule.end):
                index = self.columns[place]
                low, high = lower(s, self._system.columns.at(index)), upper(s, self._system.columns.at(index))
                # The LP cannot tell narrower boxes apart.
                finest: f64 = max(rule.precision, 1e-6, 1e-9 * max(low, -high))
                if high - low <= finest or is_beyond_horizon(low, high):
                    continue
                if scores != cython.NULL and scores[index] < least_score:
                    continue
                key = self._key(rule.selection, index, low, high)
                if best < 0 or key < least:
                    best, least = index, key
            if best >= 0:
                is_up: bool = self._random.below(2) == 1 if rule.is_random else rule.is_up != 0
                return self._halve(s, self._system.columns.at(best), is_up)
        return true_atom()

    @cython.cfunc
    def _key(self, selection: i32, index: i32, low: f64, high: f64) -> f64:
        if selection == FIRST_FAIL or selection == MOST_CONSTRAINED or selection == DOM_W_DEG:  # noqa: SIM109
            return high - low
        if selection == ANTI_FIRST_FAIL:
            return low - high
        if selection == OCCURRENCE:
            return -self._degrees[index]
        return low if selection == SMALLEST else -high if selection == LARGEST else 0

    @cython.cfunc
    def _halve(self, s: Store, column: Ptr[FloatColumn], is_up: bool) -> Atom:
        low, high = lower(s, column), upper(s, column)
        if is_finite(low) and is_finite(high):
            return side_of(s, column, 0.5 * low + 0.5 * high, is_up)
        # An unbounded side has no first box.
        return side_of(s, column, outward_split(low, high), is_finite(high) or (is_up and not is_finite(low)))
