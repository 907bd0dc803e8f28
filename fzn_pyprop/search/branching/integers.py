"""`int_search` and `bool_search`. Ties go to the variable that comes first, and to the smaller value."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, at_least, at_most, negation, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import I64_MAX, Vec, clamp, f64, i32, i64, wide
from fzn_pyprop.search.branching.brancher import Brancher, natural_choice, try_value
from fzn_pyprop.search.branching.state import BranchingState

INPUT_ORDER: Final[i32] = 0
FIRST_FAIL: Final[i32] = 1
ANTI_FIRST_FAIL: Final[i32] = 2
SMALLEST: Final[i32] = 3
LARGEST: Final[i32] = 4
OCCURRENCE: Final[i32] = 5
MOST_CONSTRAINED: Final[i32] = 6
MAX_REGRET: Final[i32] = 7
DOM_W_DEG: Final[i32] = 8
IMPACT: Final[i32] = 9
SELECTIONS = {
    "input_order": INPUT_ORDER,
    "first_fail": FIRST_FAIL,
    "anti_first_fail": ANTI_FIRST_FAIL,
    "smallest": SMALLEST,
    "largest": LARGEST,
    "occurrence": OCCURRENCE,
    "most_constrained": MOST_CONSTRAINED,
    "max_regret": MAX_REGRET,
    "dom_w_deg": DOM_W_DEG,
    "impact": IMPACT,
}

MIN: Final[i32] = 0
MAX: Final[i32] = 1
MIDDLE: Final[i32] = 2
MEDIAN: Final[i32] = 3
RANDOM: Final[i32] = 4
SPLIT: Final[i32] = 5
SPLIT_RANDOM: Final[i32] = 6
INTERVAL: Final[i32] = 7
NATURAL: Final[i32] = 8
CHOICES = {
    "indomain": (MIN, False),
    "indomain_min": (MIN, False),
    "indomain_max": (MAX, False),
    "indomain_middle": (MIDDLE, False),
    "indomain_median": (MEDIAN, False),
    "indomain_random": (RANDOM, False),
    "indomain_split": (SPLIT, False),
    "indomain_reverse_split": (SPLIT, True),
    "indomain_split_random": (SPLIT_RANDOM, False),
    "indomain_interval": (INTERVAL, False),
    "outdomain_min": (MIN, True),
    "outdomain_max": (MAX, True),
    "outdomain_median": (MEDIAN, True),
    "outdomain_random": (RANDOM, True),
    "natural": (NATURAL, False),
}
"""The rule that makes an atom, and whether its negation is tried first."""


@cython.cfunc
def _nth_value(s: Store, x: View, rank: i64) -> i64:
    """Counting from 0, found by bisection since the domain may be vast."""
    low, high = s.lb(x), s.ub(x)
    if not s.may_have_holes(x):
        return low + rank
    while low < high:
        middle = clamp((wide(low) + high) >> 1)
        if _count_up_to(s, x, middle) > rank:
            high = middle
        else:
            low = middle + 1
    return low


@cython.cfunc
def _count_up_to(s: Store, x: View, value: i64) -> i64:
    if x.var & 1:
        return s.interiors.count(x.var, x.offset - value, x.offset - s.lb(x))
    return s.interiors.count(x.var, s.lb(x) - x.offset, value - x.offset)


@cython.cfunc
def _first_interval_end(s: Store, x: View) -> i64:
    low, high = s.lb(x), s.ub(x)
    while low < high:
        middle = clamp((wide(low) + high + 1) >> 1)
        if _count_up_to(s, x, middle) == clamp(wide(middle) - s.lb(x) + 1):
            low = middle
        else:
            high = middle - 1
    return low


@cython.final
@cython.cclass
class IntBrancher(Brancher):
    xs: Vec[View]
    degrees: Vec[i32]
    selection: i32
    choice: i32
    negate: bool
    impacts: Vec[f64]
    """A running mean of the events that deciding on each variable caused."""
    _last: i32
    _last_level: i32
    _last_trail: i32

    def __init__(
        self, state: BranchingState, xs: list[tuple[int, int]], select: str, choose: str, degrees: list[int]
    ) -> None:
        self.state = state
        for x in xs:
            self.xs.push(as_view(x))
        for degree in degrees:
            self.degrees.push(degree)
        self.selection = SELECTIONS[select]
        self.choice, self.negate = CHOICES[choose]
        state.weights.are_read = state.weights.are_read or self.selection == DOM_W_DEG
        self.impacts.resize(self.xs.size if self.selection == IMPACT else 0)
        self._last = -1

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        if self._last >= 0:
            self._record_impact(s)
        index: i32 = self.cursor
        while index < self.xs.size and s.is_fixed(self.xs[index]):
            index += 1
        self.advance(s, index)
        if index == self.xs.size:
            return true_atom()
        if self.selection != INPUT_ORDER:
            index = self._select(s, index)
        if self.selection == IMPACT:
            self._last, self._last_level, self._last_trail = index, s.level, s.trail.size
        x = self.xs[index]
        atom = self._choose(s, x)
        return negation(atom) if self.negate else atom

    @cython.cfunc
    def _record_impact(self, s: Store) -> None:
        caused = s.trail.size - self._last_trail if s.level > self._last_level else s.variables.size
        self.impacts[self._last] += 0.25 * (caused - self.impacts[self._last])
        self._last = -1

    @cython.inline
    def _select(self, s: Store, first: i32) -> i32:
        chosen = first
        if self.selection >= DOM_W_DEG:
            highest: f64 = -1
            for index in range(first, self.xs.size):
                if not s.is_fixed(self.xs[index]):
                    merit = self._merit(s, index)
                    if merit > highest:
                        chosen, highest = index, merit
            s.work += (self.xs.size - first) >> 2
            return chosen
        lowest = I64_MAX
        for index in range(first, self.xs.size):
            if not s.is_fixed(self.xs[index]):
                cost = self._cost(s, index)
                if cost < lowest or (
                    cost == lowest and self.selection == MOST_CONSTRAINED and self.degrees[index] > self.degrees[chosen]
                ):
                    chosen, lowest = index, cost
                    if cost == 2 and self.selection == FIRST_FAIL:
                        break
        s.work += (index - first) >> 2
        return chosen

    @cython.inline
    def _merit(self, s: Store, index: i32) -> f64:
        if self.selection == IMPACT:
            return self.impacts[index]
        return (self.degrees[index] + self.state.weights.of(self.xs[index])) / s.size(self.xs[index])

    @cython.inline
    def _cost(self, s: Store, index: i32) -> i64:
        x = self.xs[index]
        if self.selection == SMALLEST:
            return s.lb(x)
        if self.selection == LARGEST:
            return -s.ub(x)
        if self.selection == OCCURRENCE:
            return -self.degrees[index]
        if self.selection == MAX_REGRET:
            return clamp(wide(s.lb(x)) - s.next_value(x, s.lb(x) + 1))
        return -s.size(x) if self.selection == ANTI_FIRST_FAIL else s.size(x)

    @cython.inline
    def _choose(self, s: Store, x: View) -> Atom:
        low, high = s.lb(x), s.ub(x)
        if self.choice == MIN:
            return at_most(x, low)
        if self.choice == MAX:
            return at_least(x, high)
        if self.choice == NATURAL:
            return natural_choice(s, self.state, x)
        if self.choice == MEDIAN:
            return try_value(s, x, _nth_value(s, x, (s.size(x) - 1) >> 1))
        if self.choice == RANDOM:
            return try_value(s, x, _nth_value(s, x, self.state.random.below(s.size(x))))
        middle = clamp((wide(low) + high) >> 1)
        if self.choice == MIDDLE:
            below, above = s.previous_value(x, middle), s.next_value(x, middle + 1)
            return try_value(s, x, below if wide(below) + above >= wide(low) + high else above)
        if self.choice == INTERVAL and _first_interval_end(s, x) < high:
            return at_most(x, _first_interval_end(s, x))
        if self.choice == SPLIT_RANDOM and self.state.random.below(2):
            return at_least(x, middle + 1)
        return at_most(x, middle)
