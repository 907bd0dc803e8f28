"""Branchers that go toward the LP's point. Each comes after one that runs the LP."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, EQUAL, Atom, View, negation, true_atom, unsigned_value
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.columns import high_of, is_auxiliary, low_of, reaches, stays_below
from fzn_pyprop.lp.formulation import Column
from fzn_pyprop.lp.relaxation import Relaxation
from fzn_pyprop.native import Ptr, f64, floor, i32, i64
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.phase import SolutionPhase
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.vsids import Vsids

# How a dive rounds.
NEAREST: Final[i32] = 0
UPWARD: Final[i32] = 1
"""In a cover or an assignment a 1 settles much, and a 0 nothing."""
GUIDED: Final[i32] = 2
"""Toward the best solution."""


@cython.inline
def value_in_solution(s: Store, phase: SolutionPhase, column: Ptr[Column], otherwise: f64) -> f64:
    if column.var:
        return phase.value(View(0, column.var)) if phase.knows(column.var) else otherwise
    atom = s.literals.atoms[column.literal]
    if not phase.knows(atom.var):
        return otherwise
    return 1 if phase.satisfies(atom) else 0


@cython.inline
def rounded(s: Store, column: Ptr[Column], value: f64) -> i64:
    """The nearest integer within the column's bounds."""
    if value <= low_of(s, column):
        return low_of(s, column)
    return cython.cast(i64, floor(value + 0.5)) if value < high_of(s, column) else high_of(s, column)


@cython.final
@cython.cclass
class Dive(Brancher):
    """Rounds the fractional column that has least far to go, with some noise so that dives differ."""

    _relaxation: Relaxation
    _rule: i32

    def __init__(self, state: BranchingState, relaxation: Relaxation, rule: i32) -> None:
        self.state, self._relaxation, self._rule = state, relaxation, rule

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        relaxation = self._relaxation
        best: i32 = -1
        best_is_up: bool = False
        least: f64 = 1e9
        for place in range(relaxation.fractional.size if relaxation.has_point else 0):
            index = relaxation.fractional[place]
            column, value = relaxation.formulation.columns.at(index), relaxation.point[index]
            part = value - floor(value)
            is_up: bool = self._rule == UPWARD or part >= 0.5
            if self._rule == GUIDED:
                is_up = value_in_solution(s, self.state.phase, column, floor(value + 0.5)) > value
            distance = (1 - part if is_up else part) + 2e-3 * self.state.random.below(100)
            # Wide columns mostly follow the 0/1 ones.
            if high_of(s, column) - 1 > low_of(s, column):
                distance += 2
            if distance < least:
                best, best_is_up, least = index, is_up, distance
        s.work += relaxation.fractional.size
        return relaxation.split(s, best, best_is_up) if best >= 0 else true_atom()


@cython.final
@cython.cclass
class PointBrancher(Brancher):
    """Gives the columns their values at the point: first it raises those above their bounds, which settles most."""

    _relaxation: Relaxation

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        relaxation = self._relaxation
        count: i64 = relaxation.formulation.columns.size
        cursor = self.cursor
        atom = true_atom()
        while relaxation.has_point and cursor < 2 * count:
            index = cursor if cursor < count else cursor - count
            column = relaxation.formulation.columns.at(index)
            if not is_auxiliary(column) and low_of(s, column) < high_of(s, column):
                value = rounded(s, column, relaxation.point[index])
                if value > low_of(s, column):
                    atom = reaches(s, column, value)
                    break
                if cursor >= count:
                    atom = stays_below(s, column, value + 1)
                    break
            cursor += 1
        s.work += (cursor - self.cursor) >> 2
        self.advance(s, cursor)
        return atom


@cython.final
@cython.cclass
class GuidedVsids(Brancher):
    """The literal that VSIDS names, on the side where the point lies."""

    _relaxation: Relaxation
    _vsids: Vsids

    def __init__(self, vsids: Vsids, relaxation: Relaxation) -> None:
        self._vsids, self._relaxation = vsids, relaxation

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        relaxation = self._relaxation
        atom = self._vsids.decide(s)
        if atom.var < 2 or not relaxation.has_point:
            return atom
        literal = s.literal(atom)
        index = relaxation.tracker.column_of_literal(literal)
        if index >= 0:
            is_same: bool = relaxation.formulation.columns[index].literal == literal
            return atom if (relaxation.point[index] > 0.5) == is_same else negation(atom)
        index = relaxation.tracker.column_of_variable(atom.var)
        if index < 0:
            return atom
        column = relaxation.formulation.columns.at(index)
        value = unsigned_value(atom.var ^ column.var, rounded(s, column, relaxation.point[index]))
        holds: bool = value >= atom.value if atom.kind == AT_LEAST else (value == atom.value) == (atom.kind == EQUAL)
        return atom if holds else negation(atom)
