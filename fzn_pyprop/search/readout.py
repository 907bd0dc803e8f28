"""Carries solutions between a model's variables and an engine, both ways."""

import cython

from fzn_pyprop.kernel.atoms import BY_DECISION, Reason, View
from fzn_pyprop.model.problem import Var
from fzn_pyprop.native import Vec, i32, i64
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.search.branching.brancher import try_value
from fzn_pyprop.search.cdcl.loop import SearchLoop


@cython.final
@cython.cclass
class Readout:
    loop: SearchLoop
    _xs: Vec[View]
    _literals: Vec[i32]
    """Unless it is -1, the variable is this literal plus its view's offset."""

    def __init__(self, loop: SearchLoop, context: Context, variables: list[Var]) -> None:
        self.loop = loop
        for var in variables:
            index: i32 = var.index
            self._xs.push(context.views[index])
            self._literals.push(context.literals[index])

    @cython.inline
    def _value(self, index: i32) -> i64:
        if self._literals[index] >= 0:
            return self._xs[index].offset + self.loop.store.is_true(self._literals[index])
        return self.loop.store.lb(self._xs[index])

    @cython.ccall
    def values(self) -> list[int]:
        """At a solution."""
        return [self._value(index) for index in range(self._xs.size)]

    def set_phase(self, values: list[int]) -> None:
        """At the root: make these values of the first variables the solution phase, with all that follows from them.

        They may break a constraint that only this engine has. Then less follows.
        """
        s = self.loop.store
        s.push_level()
        count: i32 = min(len(values), self._xs.size)
        for index in range(count):
            x = self._xs[index]
            value: i64 = values[index]
            if self._literals[index] < 0 and not s.is_fixed(x) and s.contains(x, value):
                s.set_atom(try_value(s, x, value), Reason(BY_DECISION, 0))
        s.work += count
        if not self.loop.engine.propagate():
            self.loop.engine.raise_interruption()
        self.loop.state.phase.copy_fixed(s)
        s.backtrack(0)
