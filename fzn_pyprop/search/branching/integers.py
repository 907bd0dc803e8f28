"""`int_search` and `bool_search`. Ties go to the variable that comes first, and to the smaller value."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, at_least, at_most, negation, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import I64_MAX, Keyed, Ptr, Vec, clamp, f64, i32, i64, rank_of, wide
from fzn_pyprop.propagators.on_demand import allowed_count, crowded_count, is_allowed, is_on_demand, unfixed_peers
from fzn_pyprop.search.branching.brancher import Brancher, natural_choice, nearest_allowed, try_value
from fzn_pyprop.search.branching.ranking import LONGEST_SCAN, NOBODY, Actions, Rank, Ranking, is_better, last_rank
from fzn_pyprop.search.branching.state import BranchingState

BLOCK: Final[i32] = 16
"""How many neighbours a ranking treats as one."""
FEW_LEFT: Final[i32] = 100
"""Where values are excluded on demand, it pays to count the others for the last so many variables."""
MOST_DRAWS: Final[i32] = 256

INPUT_ORDER: Final[i32] = 0
FIRST_FAIL: Final[i32] = 1
ANTI_FIRST_FAIL: Final[i32] = 2
SMALLEST: Final[i32] = 3
LARGEST: Final[i32] = 4
OCCURRENCE: Final[i32] = 5
MOST_CONSTRAINED: Final[i32] = 6
MAX_REGRET: Final[i32] = 7
SMALLEST_LARGEST: Final[i32] = 8
LARGEST_SMALLEST: Final[i32] = 9
RANDOM_ORDER: Final[i32] = 10
# From here on, the rules go by a merit that the search learns.
DOM_W_DEG: Final[i32] = 11
IMPACT: Final[i32] = 12
AFC: Final[i32] = 13
ACTION: Final[i32] = 14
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
"""MiniZinc's own rules."""
ALL_SELECTIONS = SELECTIONS | {
    "smallest_largest": SMALLEST_LARGEST,
    "largest_smallest": LARGEST_SMALLEST,
    "random_order": RANDOM_ORDER,
    **dict.fromkeys(("afc_min", "afc_max", "afc_size_min"), AFC),
    **dict.fromkeys(("action_min", "action_max", "action_size_min", "action_size_max"), ACTION),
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


@cython.cclass
class Selector(Brancher):
    """What other compiled modules see of an `IntBrancher`, which is final."""

    @cython.cfunc
    def best_of(self, s: Store, indices: Ptr[Vec[i32]]) -> i32:
        """The one that the rule selects of some variables, fixed or not."""
        return indices[0][0]


@cython.final
@cython.cclass
class IntBrancher(Selector):
    xs: Vec[View]
    degrees: Vec[i32]
    selection: i32
    choice: i32
    negate: bool
    impacts: Vec[f64]
    """A running mean of the events that deciding on each variable caused."""
    longest_scan: i32
    _actions: Actions
    _reads_weights: bool
    _is_by_size: bool
    """The merit is divided by the size of the domain."""
    _sign: f64
    _scanned: i32
    """How many variables the last scan read."""
    _ranking: Ranking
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
        self.selection = ALL_SELECTIONS[select]
        self.choice, self.negate = CHOICES[choose]
        self._reads_weights = self.selection >= DOM_W_DEG and self.selection != IMPACT
        state.weights.are_read = state.weights.are_read or self._reads_weights
        self._is_by_size, self._sign = "_size_" in select, -1 if select.endswith("_min") else 1
        if self.selection == ACTION:
            self._actions = Actions()
        self.impacts.resize(self.xs.size if self.selection == IMPACT else 0)
        self._last = -1
        self.longest_scan = LONGEST_SCAN
        self._ranking = Ranking()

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
        if self.selection == ACTION:
            self._actions.update(s)
        if self.selection == RANDOM_ORDER:
            index = self._draw(s, index)
        elif self.selection != INPUT_ORDER:
            index = self._select(s, index)
        if is_on_demand(s, self.xs[index].var) and self._wants_true_sizes(s, self.xs[index]):
            index = self._fewest_allowed(s, index)
        if self.selection == IMPACT:
            self._last, self._last_level, self._last_trail = index, s.level, s.trail.size
        x = self.xs[index]
        atom = self._choose(s, x)
        return negation(atom) if self.negate else atom

    @cython.cfunc
    def best_of(self, s: Store, indices: Ptr[Vec[i32]]) -> i32:
        if self.selection == RANDOM_ORDER:
            return indices[0][self.state.random.below(indices[0].size)]
        if self.selection == ACTION:
            self._actions.update(s)
        best = last_rank()
        for index in indices[0].each():
            cost: i64 = 0
            if self.selection >= DOM_W_DEG:
                cost = -rank_of(self._merit(s, index))
            elif self.selection != MAX_REGRET or not s.is_fixed(self.xs[index]):
                cost = self._cost(s, index)
            rank = Rank(cost, self._tie(index), index)
            if is_better(rank, best):
                best = rank
        return best.index

    @cython.cfunc
    def _draw(self, s: Store, first: i32) -> i32:
        """Any open variable, each as likely. The first is open, so on average this costs no more than a scan."""
        while True:
            index: i32 = first + self.state.random.below(self.xs.size - first)
            s.work += 1
            if not s.is_fixed(self.xs[index]):
                return index

    @cython.cfunc
    def _record_impact(self, s: Store) -> None:
        caused = s.trail.size - self._last_trail if s.level > self._last_level else s.variables.size
        self.impacts[self._last] += 0.25 * (caused - self.impacts[self._last])
        if self._ranking.is_prepared():
            self._ranking.make_stale(self._last // BLOCK)
        self._last = -1

    @cython.inline
    def _select(self, s: Store, first: i32) -> i32:
        if s.level and (self._scanned > self.longest_scan or self._ranking.is_standing()):
            return self._select_by_ranking(s, first)
        return self._scan(s, first, self.xs.size).index

    @cython.cfunc
    def _wants_true_sizes(self, s: Store, x: View) -> bool:
        if self.choice == NATURAL:
            return unfixed_peers(s, x.var) <= FEW_LEFT and not self.state.phase.knows(x.var)
        return unfixed_peers(s, x.var) <= FEW_LEFT and self.selection in (FIRST_FAIL, MOST_CONSTRAINED, DOM_W_DEG)

    @cython.cfunc
    def _fewest_allowed(self, s: Store, chosen: i32) -> i32:
        fewest: i32 = FEW_LEFT
        counted: i32 = 0
        index: i32 = self.cursor
        while index < self.xs.size and counted < FEW_LEFT and fewest > 1:
            x = self.xs[index]
            if not s.is_fixed(x) and is_on_demand(s, x.var):
                counted += 1
                count = allowed_count(s, x.var, fewest)
                if count < fewest:
                    chosen, fewest = index, count
            index += 1
        s.work += (index - self.cursor) >> 2
        return chosen

    @cython.cfunc
    def _select_by_ranking(self, s: Store, first: i32) -> i32:
        ranking, scanned = self._ranking, self._scanned
        if not ranking.is_prepared():
            uses = Vec[Keyed]()
            for index in range(self.xs.size):
                uses.push(Keyed(self.xs[index].var, index // BLOCK))
            ranking.prepare((self.xs.size - 1) // BLOCK + 1, cython.address(uses))
        ranking.find_stale(s, self.state.weights, self._reads_weights)
        while ranking.stale.size:
            block = ranking.stale.pop()
            ranking.put(block, self._scan(s, max(first, block * BLOCK), min(self.xs.size, (block + 1) * BLOCK)))
            s.work += 1
        self._scanned = scanned
        best = ranking.best()
        # Squashing a level can hide events from the ranking.
        return first if best == NOBODY or s.is_fixed(self.xs[best]) else best

    @cython.cfunc
    def _scan(self, s: Store, first: i32, end: i32) -> Rank:
        chosen: i32 = NOBODY
        lowest = I64_MAX
        index: i32 = first
        if self.selection >= DOM_W_DEG:
            highest: f64 = 0
            while index < end:
                if not s.is_fixed(self.xs[index]):
                    merit = self._merit(s, index)
                    if merit > highest or chosen == NOBODY:
                        chosen, highest = index, merit
                index += 1
            lowest = -rank_of(highest)
        while index < end:
            if not s.is_fixed(self.xs[index]):
                cost = self._cost(s, index)
                if cost < lowest or (cost == lowest and (chosen == NOBODY or self._tie(index) < self._tie(chosen))):
                    chosen, lowest = index, cost
                    if cost == 2 and self.selection == FIRST_FAIL:
                        break
            index += 1
        self._scanned = index - first
        s.work += self._scanned >> 2
        return last_rank() if chosen == NOBODY else Rank(lowest, self._tie(chosen), chosen)

    @cython.inline
    def _tie(self, index: i32) -> i32:
        if self.selection == MOST_CONSTRAINED:
            return -self.degrees[index]
        return 0

    @cython.inline
    def _merit(self, s: Store, index: i32) -> f64:
        if self.selection == IMPACT:
            return self.impacts[index]
        x = self.xs[index]
        merit: f64 = self.state.weights.of(x)
        if self.selection == DOM_W_DEG:
            return (self.degrees[index] + merit) / s.size(x)
        if self.selection == AFC:
            merit += self.degrees[index]
        else:
            merit += 1 + self._actions.of(x)
        return self._sign * (merit / s.size(x) if self._is_by_size else merit)

    @cython.inline
    def _cost(self, s: Store, index: i32) -> i64:
        x = self.xs[index]
        if self.selection == SMALLEST:
            return s.lb(x)
        if self.selection == LARGEST:
            return -s.ub(x)
        if self.selection == SMALLEST_LARGEST:
            return s.ub(x)
        if self.selection == LARGEST_SMALLEST:
            return -s.lb(x)
        if self.selection == OCCURRENCE:
            return -self.degrees[index]
        if self.selection == MAX_REGRET:
            return clamp(wide(s.lb(x)) - s.next_value(x, s.lb(x) + 1))
        return -s.size(x) if self.selection == ANTI_FIRST_FAIL else s.size(x)

    @cython.cfunc
    def _random_value(self, s: Store, x: View) -> i64:
        size = s.size(x)
        value = _nth_value(s, x, self.state.random.below(size))
        for _ in range(min(size, MOST_DRAWS) if is_on_demand(s, x.var) else 0):
            if is_allowed(s, x, value):
                break
            value = _nth_value(s, x, self.state.random.below(size))
        return nearest_allowed(s, x, value)

    @cython.inline
    def _choose(self, s: Store, x: View) -> Atom:
        if self.choice == NATURAL:
            # Least values suit one `all_different`. With several, they use up one end of each, and the rest do not fit.
            if is_on_demand(s, x.var) and crowded_count(s, x.var) > 1 and not self.state.phase.knows(x.var):
                return try_value(s, x, self._random_value(s, x))
            return natural_choice(s, self.state, x)
        if self.choice == MIN:
            return try_value(s, x, nearest_allowed(s, x, s.lb(x)))
        if self.choice == MAX:
            return try_value(s, x, nearest_allowed(s, x, s.ub(x)))
        if self.choice == MEDIAN:
            return try_value(s, x, nearest_allowed(s, x, _nth_value(s, x, (s.size(x) - 1) >> 1)))
        if self.choice == RANDOM:
            return try_value(s, x, self._random_value(s, x))
        low, high = nearest_allowed(s, x, s.lb(x)), nearest_allowed(s, x, s.ub(x))
        if low == high or s.failed:
            return try_value(s, x, low)
        middle = clamp((wide(low) + high) >> 1)
        if self.choice == MIDDLE:
            below, above = s.previous_value(x, middle), s.next_value(x, middle + 1)
            return try_value(s, x, nearest_allowed(s, x, below if wide(below) + above >= wide(low) + high else above))
        if self.choice == INTERVAL and low <= _first_interval_end(s, x) < high:
            return at_most(x, _first_interval_end(s, x))
        if self.choice == SPLIT_RANDOM and self.state.random.below(2):
            return at_least(x, middle + 1)
        return at_most(x, middle)
