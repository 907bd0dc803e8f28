"""Neighbourhoods that the LP's point at the root suggests."""

from typing import Final

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.columns import high_of, is_auxiliary, low_of, reaches, stays_below
from fzn_pyprop.lp.formulation import Column
from fzn_pyprop.lp.relaxation import Relaxation
from fzn_pyprop.native import Keyed, Ptr, Vec, f64, floor, i32, i64, sort_keyed
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.lp.branchers import rounded, value_in_solution

# Which columns are freed first.
RINS: Final[i32] = 0
"""Those on which the point and the best solution differ. The others keep the solution's values."""
RENS: Final[i32] = 1
"""The most fractional. The others are rounded, so it needs no solution."""
REDUCED_COSTS: Final[i32] = 2
"""As RINS, and then those that are cheapest to move."""


@cython.final
@cython.cclass
class PointNeighbourhood:
    _store: Store
    _state: BranchingState
    _relaxation: Relaxation
    _point: Vec[f64]
    _reduced_costs: Vec[f64]
    _ranking: Vec[Keyed]
    _noise: Vec[i32]

    def __init__(self, store: Store, state: BranchingState, relaxation: Relaxation) -> None:
        self._store, self._state, self._relaxation = store, state, relaxation

    @property
    def has_point(self) -> bool:
        return self._point.size > 0

    def take_point(self) -> None:
        relaxation = self._relaxation
        self._point.clear()
        self._reduced_costs.clear()
        for index in range(relaxation.formulation.columns.size):
            self._point.push(relaxation.point[index])
            self._reduced_costs.push(abs(relaxation.simplex.reduced_cost(index)))

    def assume(self, assumptions: Assumptions, kind: i32, fraction: f64) -> None:
        """At the root: keep all but that fraction of the open columns, as far as they can be kept."""
        s, columns = self._store, self._relaxation.formulation.columns.data
        self._rank(s, kind)
        freed = cython.cast(i32, fraction * self._ranking.size) + 1
        # Lower bounds come first, since they imply most of the upper ones.
        for is_upper in range(2):
            for place in range(self._ranking.size - 1, freed - 1, -1):
                index: i32 = self._ranking[place].item
                column = columns + index
                value = rounded(s, column, self._target(s, kind, index))
                if is_upper and value < high_of(s, column):
                    assumptions.prefer(stays_below(s, column, value + 1))
                elif not is_upper and value > low_of(s, column):
                    assumptions.prefer(reaches(s, column, value))
        s.work += 12 * self._ranking.size + self._point.size

    @cython.inline
    def _target(self, s: Store, kind: i32, index: i32) -> f64:
        if kind == RENS:
            return self._point[index]
        return value_in_solution(
            s, self._state.phase, self._relaxation.formulation.columns.at(index), self._point[index]
        )

    @cython.cfunc
    def _rank(self, s: Store, kind: i32) -> None:
        """The literals of one variable draw the same number, since one alone cannot change."""
        self._noise.fill(s.variables.size, 0)
        self._ranking.clear()
        has_binaries: bool = False
        for index in range(self._point.size):
            column = self._relaxation.formulation.columns.at(index)
            has_binaries = has_binaries or (not is_auxiliary(column) and high_of(s, column) - 1 == low_of(s, column))
        for index in range(self._point.size):
            column = self._relaxation.formulation.columns.at(index)
            if is_auxiliary(column) or low_of(s, column) == high_of(s, column):
                continue
            # Once the 0/1 columns are fixed the LP all but settles the wide ones, and they must be free to follow.
            if has_binaries and high_of(s, column) - 1 > low_of(s, column):
                continue
            distance = abs(self._point[index] - floor(self._target(s, kind, index) + 0.5))
            noise = self._noise_of(s, column)
            key: f64 = noise + 1e-3 * self._state.random.below(100)
            if distance > 1e-4:
                key = -min(distance, 1) * (1 + noise)
            elif kind != RINS:
                key = (self._reduced_costs[index] + 1e-3) * (0.2 + noise)
            self._ranking.push(Keyed(cython.cast(i64, min(key, 1e12) * 1e6), index))
        sort_keyed(self._ranking.data, self._ranking.size)

    @cython.inline
    def _noise_of(self, s: Store, column: Ptr[Column]) -> f64:
        var: i32 = (column.var if column.var else s.literals.atoms[column.literal].var) >> 1
        if self._noise[var] == 0:
            self._noise[var] = 1 + self._state.random.below(1000)
        return 1e-3 * self._noise[var]
