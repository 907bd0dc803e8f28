"""Ways to fill a phase when there is no solution to take it from, and to keep to one."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, true_atom
from fzn_pyprop.kernel.domains.store import FIXING, Store
from fzn_pyprop.native import Vec, i32, i64, u8
from fzn_pyprop.search.branching.brancher import Brancher, try_value
from fzn_pyprop.search.branching.phase import SolutionPhase
from fzn_pyprop.search.branching.state import BranchingState

LEAST: Final[i32] = 0
GREATEST: Final[i32] = 1
AT_RANDOM: Final[i32] = 2

VAST: Final[i32] = 1073741824
"""A bound beyond this was not meant as a value."""


@cython.final
@cython.cclass
class Aims:
    """Gives some variables values in the state's phase, at the root."""

    _state: BranchingState
    _xs: Vec[View]

    def __init__(self, state: BranchingState, xs: list[tuple[int, int]]) -> None:
        self._state = state
        for x in xs:
            self._xs.push(as_view(x))

    def toward(self, s: Store, rule: i32) -> None:
        for x in self._xs.each():
            low, high = s.lb(x), s.ub(x)
            if (low > -VAST or rule == GREATEST) and (high < VAST or rule == LEAST):
                value: i64 = low
                if rule == GREATEST:
                    value = high
                elif rule == AT_RANDOM:
                    value += self._state.random.below(high - low + 1)
                self._state.phase.set(x.var, value - x.offset)
        s.work += self._xs.size


@cython.ccall
def use_phase(state: BranchingState, phase: SolutionPhase) -> None:
    state.phase = phase


@cython.final
@cython.cclass
class Deepest(Brancher):
    """It decides nothing. Whenever more variables are fixed without a conflict than before, they become the phase.

    These are the target phases of SAT solvers.
    """

    most: i64
    _fixed: i64
    """On the trail before the cursor."""
    _variables: i32
    """The phase has room for the signed variables below this."""
    _copied: i64
    """The trail up to here is in the phase."""

    def __init__(self, state: BranchingState) -> None:
        self.state = state

    def begin(self, s: Store) -> None:
        """Empty the phase, at the root."""
        self.state.phase.copy_fixed(s)
        self.most, self._variables = 0, s.bounds.size
        s.work += s.variables.size >> 2

    def lower_the_bar(self) -> None:
        """So that the phase can move on to an assignment that is not as large."""
        self.most = 0

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        if s.level == 0:
            self._copied = 0
            return true_atom()
        start: i64 = max(self.cursor, s.levels[0].events)
        self._copied = min(self._copied, start)
        fixed: i64 = self._fixed
        for position in range(start, s.trail.size):
            if s.trail[position].kind == FIXING:
                fixed += 1
        s.save(cython.address(self._fixed))
        self._fixed = fixed
        self.advance(s, s.trail.size)
        if fixed > self.most:
            self.most = fixed
            self._copy(s)
        return true_atom()

    @cython.inline
    def _copy(self, s: Store) -> None:
        for position in range(self._copied, s.trail.size):
            event = s.trail.at(position)
            if event.kind == FIXING and event.var < self._variables:
                self.state.phase.set(event.var, event.value)
        self._copied = s.trail.size


@cython.final
@cython.cclass
class Keep(Brancher):
    """Gives some of its variables their values in the phase, in a random order.

    Where they cannot all have them, learning takes back the last that is to blame. So what is freed grows outward
    from the conflicts.
    """

    _xs: Vec[View]
    _kept: Vec[View]
    _is_freed: Vec[u8]

    def __init__(self, state: BranchingState, xs: list[tuple[int, int]]) -> None:
        self.state = state
        for x in xs:
            self._xs.push(as_view(x))

    def choose(self, s: Store, freed: list[tuple[int, int]], percentage: i32) -> None:
        """At the root: keep that percentage of the variables that are not `freed`."""
        self._is_freed.fill(s.variables.size, False)
        for pair in freed:
            self._is_freed[as_view(pair).var >> 1] = True
        self._kept.clear()
        self.cursor = 0
        for x in self._xs.each():
            if self.state.phase.knows(x.var) and not self._is_freed[x.var >> 1]:
                self._keep_by_chance(x, percentage)
        s.work += 2 * self._xs.size

    @cython.inline
    def _keep_by_chance(self, x: View, percentage: i32) -> None:
        if self.state.random.below(100) < percentage:
            self._kept.push(x)
            place: i32 = self.state.random.below(self._kept.size)
            self._kept[self._kept.size - 1] = self._kept[place]
            self._kept[place] = x

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        for index in range(self.cursor, self._kept.size):
            x = self._kept[index]
            value = self.state.phase.value(x)
            if not s.is_fixed(x) and s.contains(x, value):
                self.advance(s, index)
                return try_value(s, x, value)
        self.advance(s, self._kept.size)
        return true_atom()
