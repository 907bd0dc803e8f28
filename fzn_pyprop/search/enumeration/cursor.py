"""Moving on from a solution so that each assignment of the output variables comes once."""

import cython

from fzn_pyprop.kernel.atoms import View, as_view
from fzn_pyprop.native import Vec, i32, i64, u8
from fzn_pyprop.search.branching.brancher import try_value
from fzn_pyprop.search.cdcl.loop import SearchLoop


@cython.final
@cython.cclass
class Cursor:
    loop: SearchLoop
    _outputs: Vec[View]
    may_reorder: bool
    """The order of solutions is ours to choose, so the decisions that led to one may be replaced."""
    _is_output: Vec[u8]
    _values: Vec[i64]
    seen: set[tuple[int, ...]]
    """Only solutions reached by branching on hidden variables first can come again, so only those are kept."""

    def __init__(self, loop: SearchLoop, outputs: list[tuple[int, int]], may_reorder: bool) -> None:
        self.loop = loop
        for pair in outputs:
            self._outputs.push(as_view(pair))
        self.may_reorder = may_reorder
        self._is_output.resize(loop.store.variables.size)
        for x in self._outputs.each():
            self._is_output[x.var >> 1] = True
        self.seen = set()

    @cython.ccall
    def move_on(self) -> bool:
        """Leave the present solution behind. Returns whether it was a new one."""
        level = self._level_that_fixed_outputs()
        may_come_again = self._decided_on_hidden(level)
        if may_come_again and self.may_reorder and self.loop.store.learning:
            self.loop.retracing = True
            self._retrace_by_outputs()
            self.loop.retracing = False
            level = self._level_that_fixed_outputs()
            may_come_again = False
        is_new: bool = True
        if may_come_again or self.seen:
            values = tuple([self.loop.store.lb(self._outputs[index]) for index in range(self._outputs.size)])
            is_new = values not in self.seen
            if may_come_again:
                self.seen.add(values)
        self.loop.leave_subtree(level)
        return is_new

    @cython.cfunc
    def _level_that_fixed_outputs(self) -> i32:
        s = self.loop.store
        position = s.trail.size - 1
        while position >= 0 and not self._is_output[s.trail[position].var >> 1]:
            position -= 1
        return s.trail[position].level if position >= 0 else 0

    @cython.cfunc
    def _decided_on_hidden(self, level: i32) -> bool:
        for index in range(level):  # noqa: SIM110 (a generator is not C)
            if not self._is_output[self.loop.decisions[index].atom.var >> 1]:
                return True
        return False

    @cython.ccall
    def _retrace_by_outputs(self) -> None:
        loop = self.loop
        self._values.clear()
        for x in self._outputs.each():
            self._values.push(loop.store.lb(x))
        loop.backtrack(loop.floor)
        loop.assert_facts()
        for index in range(self._values.size):
            self._settle()
            if not loop.store.is_fixed(self._outputs[index]):
                loop.descend(try_value(loop.store, self._outputs[index], self._values[index]), False)
        self._settle()

    @cython.ccall
    def _settle(self) -> None:
        if not self.loop.engine.propagate():
            self.loop.engine.raise_interruption()
            raise AssertionError("propagation ruled out a solution")
