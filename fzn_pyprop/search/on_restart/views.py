"""Fixes many of an engine's variables at once, and records to what others were fixed."""

from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import BY_DECISION, Reason, View, as_view, at_least, at_most, equal, false_atom
from fzn_pyprop.kernel.domains.interiors import DENSE_WIDTH
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import DONE, Propagator
from fzn_pyprop.native import Vec, i32, i64, u8, wide
from fzn_pyprop.search.cdcl.assumptions import Assumptions


@cython.final
@cython.cclass
class Assignable:
    """A value of None leaves its variable free."""

    _engine: Engine
    _xs: Vec[View]

    def __init__(self, engine: Engine, views: list[tuple[int, int]]) -> None:
        self._engine = engine
        for view in views:
            self._xs.push(as_view(view))

    def assumptions(self, values: Sequence[int | None]) -> Assumptions:
        s = self._engine.store
        assumed = Assumptions()
        index: i32
        for index in range(self._xs.size):
            if values[index] is None:
                continue
            x = self._xs[index]
            value: i64 = cython.cast(i64, values[index])
            low: i64 = s.root_lb(x)
            high: i64 = s.root_ub(x)
            if value < low or value > high:
                assumed.require(false_atom())
            elif low < value < high and wide(high) - low < DENSE_WIDTH:
                assumed.require(equal(x, value))
            else:
                if value > low:
                    assumed.require(at_least(x, value))
                if value < high:
                    assumed.require(at_most(x, value))
        return assumed

    def impose(self, values: Sequence[int | None]) -> bool:
        """On a new level, and outside any search, so that nothing is learned. False if propagation fails."""
        s = self._engine.store
        assumed: Assumptions = self.assumptions(values)
        s.push_level()
        for atom in assumed.atoms.each():
            if atom.var < 2 or not s.set_atom(atom, Reason(BY_DECISION, 0)):
                return False
        return self.propagate()

    def propagate(self) -> bool:
        if self._engine.propagate():
            return True
        self._engine.raise_interruption()
        return False

    def withdraw(self) -> None:
        self._engine.store.backtrack(0)


@cython.final
@cython.cclass
class Recorder(Propagator):
    _xs: Vec[View]
    _values: Vec[i64]
    _was_fixed: Vec[u8]

    def __init__(self, views: list[tuple[int, int]]) -> None:
        for view in views:
            self._xs.push(as_view(view))
        self._values.resize(self._xs.size)
        self._was_fixed.resize(self._xs.size)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for index in range(self._xs.size):
            self.on_fix(s, self._xs[index], index)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        self._values[payload] = s.lb(self._xs[payload])
        self._was_fixed[payload] = True
        return DONE

    def begin(self, s: Store) -> None:
        """At the root: forget all but what is fixed there."""
        for index in range(self._xs.size):
            self._values[index] = s.lb(self._xs[index])
            self._was_fixed[index] = s.is_fixed(self._xs[index])

    def values(self) -> list[int | None]:
        """To which each was last fixed, on any branch."""
        found: list[int | None] = [None] * self._xs.size
        for index in range(self._xs.size):
            if self._was_fixed[index]:
                found[index] = self._values[index]
        return found
