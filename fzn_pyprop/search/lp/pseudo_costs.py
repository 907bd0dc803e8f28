"""Branch on the fractional column that raises the bound most, by its history or, until it has one, by trying it.

This is reliability branching.
"""

from time import perf_counter

import cython

from fzn_pyprop.kernel.atoms import Atom, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.columns import high_of, low_of
from fzn_pyprop.lp.relaxation import Relaxation
from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, f64, floor, i32, i64, rank_of, sort_keyed, u8
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.state import BranchingState


class History(Struct):
    total: f64
    count: i64


class Branch(Struct):
    """What a node branched on. Each side is measured once, when the search first stands in it."""

    value: f64
    objective: f64
    column: i32
    awaits_down: u8
    awaits_up: u8


class Gains(Struct):
    down: f64
    up: f64


@cython.final
@cython.cclass
class PseudoCosts:
    """The mean gain of the bound for each unit by which a column was pushed: at `2 * column` down, and then up."""

    histories: Vec[History]
    overall: History

    def __init__(self, column_count: i32) -> None:
        self.histories.resize(2 * column_count)

    @cython.inline
    def note(self, column: i32, is_up: bool, value: f64, gain: f64) -> None:
        """An infeasible branch has no rate."""
        if gain > 1e200:
            return
        rate = max(gain, 0) / max(floor(value) + 1 - value if is_up else value - floor(value), 1e-3)
        history = self.histories.at(2 * column + is_up)
        history.total += rate
        history.count += 1
        self.overall.total += rate
        self.overall.count += 1

    @cython.inline
    def _rate(self, place: i32) -> f64:
        history = self.histories[place] if self.histories[place].count else self.overall
        return history.total / history.count if history.count else 1

    @cython.inline
    def estimate(self, column: i32, value: f64) -> Gains:
        part = value - floor(value)
        return Gains(part * (self._rate(2 * column) + 1e-5), (1 - part) * (self._rate(2 * column + 1) + 1e-5))

    @cython.inline
    def observations(self, column: i32) -> i64:
        return min(self.histories[2 * column].count, self.histories[2 * column + 1].count)


@cython.inline
def _score(gains: Gains) -> f64:
    return max(gains.down, 1e-6) * max(gains.up, 1e-6)


@cython.final
@cython.cclass
class PseudoCostBrancher(Brancher):
    """It runs the LP itself, to see what a branch gained even where that fails."""

    _relaxation: Relaxation
    _costs: PseudoCosts
    _branches: Vec[Branch]
    """By level."""
    _ranking: Vec[Keyed]
    _solves_seen: i64
    _reliability: i32
    _lookahead: i32
    _trial_share: f64
    _trial_work: i64
    _trial_pivots: i64

    def __init__(
        self, state: BranchingState, relaxation: Relaxation, costs: PseudoCosts, parameters: Parameters, tries: bool
    ) -> None:
        self.state, self._relaxation, self._costs = state, relaxation, costs
        self._reliability = parameters.reliable_after if tries else 0
        self._lookahead = parameters.strong_branching_lookahead
        self._trial_share = parameters.strong_branching_share
        self._trial_pivots = parameters.strong_branching_pivots

    def forget_path(self) -> None:
        self._branches.clear()

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        relaxation = self._relaxation
        relaxation.tighten()
        if relaxation.solves != self._solves_seen:
            self._solves_seen = relaxation.solves
            self._branches.size = min(self._branches.size, s.level + 1)
            for level in range(max(s.level - 1, 0), self._branches.size):
                self._measure(s, self._branches.at(level))
        if s.failed or s.head < s.trail.size or not relaxation.has_point or relaxation.fractional.size == 0:
            return true_atom()
        return self._choose(s)

    @cython.cfunc
    def _measure(self, s: Store, branch: Ptr[Branch]) -> None:
        relaxation = self._relaxation
        column = relaxation.formulation.columns.at(branch.column)
        is_up: bool = low_of(s, column) > branch.value
        if (branch.awaits_up and is_up) or (branch.awaits_down and high_of(s, column) < branch.value):
            if is_up:
                branch.awaits_up = False
            else:
                branch.awaits_down = False
            self._costs.note(branch.column, is_up, branch.value, relaxation.objective - branch.objective)

    @cython.cfunc
    def _choose(self, s: Store) -> Atom:
        relaxation, point = self._relaxation, self._relaxation.point
        self._ranking.clear()
        for index in relaxation.fractional.each():
            score = _score(self._costs.estimate(index, point[index])) * (1 + 1e-4 * self.state.random.below(100))
            self._ranking.push(Keyed(-rank_of(score), index))
        sort_keyed(self._ranking.data, self._ranking.size)
        s.work += 4 * self._ranking.size
        room = relaxation.cutoff(s) - relaxation.objective
        best: i32 = -1
        best_gains = Gains(0, 0)
        misses: i32 = 0
        for place in range(self._ranking.size):
            index = self._ranking[place].item
            gains = self._costs.estimate(index, point[index])
            is_tried: bool = (
                self._costs.observations(index) < self._reliability
                and self._trial_work < self._trial_share * s.work
                and self._ranking.size > 1
            )
            if is_tried:
                gains = self._try(s, index, room)
                if max(gains.down, gains.up) >= room:
                    # Only the search can turn that into a proof, and it takes one node.
                    return self._branch(s, index, gains.up >= room)
            misses += 1
            if best < 0 or _score(gains) > _score(best_gains):
                best, best_gains, misses = index, gains, 0
            if misses >= self._lookahead or self._reliability == 0:
                break
        return self._branch(s, best, best_gains.up <= best_gains.down)

    @cython.cfunc
    def _try(self, s: Store, index: i32, room: f64) -> Gains:
        relaxation = self._relaxation
        started: f64 = perf_counter()
        simplex, column, before = relaxation.simplex, relaxation.formulation.columns.at(index), s.work
        value, objective = relaxation.point[index], relaxation.objective
        pivots, cutoff = self._trial_pivots, objective + room
        gains = Gains(0, simplex.try_bounds(index, floor(value) + 1, high_of(s, column), pivots, cutoff) - objective)
        self._costs.note(index, True, value, gains.up)
        if gains.up < room:
            gains.down = simplex.try_bounds(index, low_of(s, column), floor(value), pivots, cutoff) - objective
            self._costs.note(index, False, value, gains.down)
        relaxation.charge(s, started)
        self._trial_work += s.work - before
        return gains

    @cython.cfunc
    def _branch(self, s: Store, index: i32, is_up: bool) -> Atom:
        relaxation = self._relaxation
        self._branches.resize(s.level + 1)
        self._branches[s.level] = Branch(relaxation.point[index], relaxation.objective, index, True, True)
        return relaxation.split(s, index, is_up)
