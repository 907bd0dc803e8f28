"""The interface of branching heuristics, and the two simplest."""

from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, at_least, at_most, equal, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, i32, i64, u8, wide
from fzn_pyprop.propagators.on_demand import first_allowed, is_allowed, is_on_demand, skip_excluded
from fzn_pyprop.search.branching.state import BranchingState


@cython.cclass
class Brancher:
    state: BranchingState
    cursor: i64
    """Restored on backtracking: everything before it is settled."""

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        """An atom that is neither true nor false, or one about variable 0 when there is nothing left to decide.

        It may narrow domains instead, and is then asked again after propagation.
        """
        return true_atom()

    @cython.cfunc
    def advance(self, s: Store, cursor: i64) -> None:
        if cursor != self.cursor:
            s.save(cython.address(self.cursor))
            self.cursor = cursor


@cython.inline
def try_value(s: Store, x: View, value: i64) -> Atom:
    """`x = value`, as a bound where it is one: its negation then leaves no hole to record."""
    if value == s.lb(x):
        return at_most(x, value)
    return at_least(x, value) if value == s.ub(x) else equal(x, value)


@cython.cfunc
def nearest_allowed(s: Store, x: View, value: i64) -> i64:
    """From a value of an unfixed variable up, or else down, the first that nothing excludes on demand.

    If there is none, the store fails.
    """
    if not is_on_demand(s, x.var):
        return value
    found = first_allowed(s, x.var, value - x.offset)
    if found - 1 != -s.bounds[x.var ^ 1]:
        return x.offset + found
    found = first_allowed(s, x.var ^ 1, x.offset - value)
    if found - 1 != -s.bounds[x.var]:
        return x.offset - found
    skip_excluded(s, x.var)
    return value


@cython.cfunc
def natural_choice(s: Store, state: BranchingState, x: View) -> Atom:
    """The value nearest to the best solution's; else the least, or on a vast domain, those near zero first."""
    low, high = s.lb(x), s.ub(x)
    if is_on_demand(s, x.var) and low >= -(1 << 30):
        wanted = s.next_value(x, min(state.phase.value(x), high)) if state.phase.knows(x.var) else low
        return try_value(s, x, nearest_allowed(s, x, wanted))
    if state.phase.knows(x.var):
        value = state.phase.value(x)
        if value <= low or value >= high:
            return at_most(x, low) if value <= low else at_least(x, high)
        # A value that fails leaves a hole, and in a wide domain the nogood says little.
        return equal(x, value) if s.contains(x, value) and wide(high) - low < 100 else at_most(x, value)
    if low >= -(1 << 30):
        return at_most(x, low)
    radius = 64 * min(max(1, -high), cython.cast(i64, 1) << 56)
    if high > radius:
        return at_most(x, radius)
    if low < -radius < high:
        return at_least(x, -radius)
    return at_least(x, high)


@cython.final
@cython.cclass
class Remainder(Brancher):
    """Every variable of the store, in order. It comes last, so that a solution leaves open only the optional ones."""

    _is_optional: Vec[u8]

    def __init__(self, state: BranchingState, optional: Sequence[int]) -> None:
        self.state = state
        self._is_optional.resize(max(optional, default=-1) + 1)
        for index in optional:
            self._is_optional[index] = True

    def is_finished(self, s: Store) -> bool:
        return self._first_open(s) == s.bounds.size

    @cython.cfunc
    def _first_open(self, s: Store) -> i32:
        var: i32 = self.cursor
        while var < s.bounds.size and (
            s.is_fixed(View(0, var)) or (var >> 1 < self._is_optional.size and self._is_optional[var >> 1])
        ):
            var += 2
        self.advance(s, var)
        return var

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        var = self._first_open(s)
        return natural_choice(s, self.state, View(0, var)) if var < s.bounds.size else true_atom()


@cython.cfunc
def _is_open(s: Store, x: View, value: i64) -> bool:
    return not s.is_fixed(x) and s.contains(x, value) and is_allowed(s, x, value)


@cython.final
@cython.cclass
class Hints(Brancher):
    """Tries given values in order, passing over those that are no longer possible."""

    xs: Vec[View]
    values: Vec[i64]

    def __init__(self, hints: list[tuple[tuple[int, int], int]]) -> None:
        for x, value in hints:
            self.xs.push(as_view(x))
            self.values.push(value)

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        index = self.cursor
        while index < self.xs.size and not _is_open(s, self.xs[index], self.values[index]):
            index += 1
        self.advance(s, index)
        return try_value(s, self.xs[index], self.values[index]) if index < self.xs.size else true_atom()
