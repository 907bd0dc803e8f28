"""Moving on from a solution so that each assignment of the output variables comes once."""

import cython

from fzn_pyprop.kernel.atoms import View, as_view
from fzn_pyprop.kernel.native import Vec, i32, i64, u8
from fzn_pyprop.search.brancher import try_value
from fzn_pyprop.search.tree import Tree


@cython.final
@cython.cclass
class Readout:
    """Reads some views' values in a solution."""

    tree: Tree
    xs: Vec[View]

    def __init__(self, tree: Tree, xs: list[tuple[int, int]]) -> None:
        self.tree = tree
        for x in xs:
            self.xs.push(as_view(x))

    @cython.ccall
    def values(self) -> list[int]:
        return [self.tree.store.lb(self.xs[index]) for index in range(self.xs.size)]


@cython.final
@cython.cclass
class Enumeration:
    tree: Tree
    outputs: Readout
    may_reorder: bool
    """The order of solutions is ours to choose, so the decisions that led to one may be replaced."""
    _is_output: Vec[u8]
    _values: Vec[i64]
    seen: set[tuple[int, ...]]
    """Only solutions reached by branching on hidden variables first can come again, so only those are kept."""

    def __init__(self, tree: Tree, outputs: list[tuple[int, int]], may_reorder: bool) -> None:
        self.tree = tree
        self.outputs = Readout(tree, outputs)
        self.may_reorder = may_reorder
        self._is_output.resize(tree.store.variables.size)
        for x in self.outputs.xs.each():
            self._is_output[x.var >> 1] = True
        self.seen = set()

    @cython.ccall
    def move_on(self) -> bool:
        """Leave the present solution behind. Returns whether it was a new one."""
        level = self._level_that_fixed_outputs()
        may_come_again = self._decided_on_hidden(level)
        if may_come_again and self.may_reorder and self.tree.store.learning:
            self.tree.retracing = True
            self._retrace_by_outputs()
            self.tree.retracing = False
            level = self._level_that_fixed_outputs()
            may_come_again = False
        is_new: bool = True
        if may_come_again or self.seen:
            values = tuple(self.outputs.values())
            is_new = values not in self.seen
            if may_come_again:
                self.seen.add(values)
        self.tree.leave_subtree(level)
        return is_new

    @cython.cfunc
    def _level_that_fixed_outputs(self) -> i32:
        s = self.tree.store
        position = s.trail.size - 1
        while position >= 0 and not self._is_output[s.trail[position].var >> 1]:
            position -= 1
        return s.trail[position].level if position >= 0 else 0

    @cython.cfunc
    def _decided_on_hidden(self, level: i32) -> bool:
        for index in range(level):  # noqa: SIM110 (a generator is not C)
            if not self._is_output[self.tree.decisions[index].atom.var >> 1]:
                return True
        return False

    @cython.ccall
    def _retrace_by_outputs(self) -> None:
        tree = self.tree
        self._values.clear()
        for x in self.outputs.xs.each():
            self._values.push(tree.store.lb(x))
        tree.backtrack(tree.floor)
        tree.assert_facts()
        for index in range(self._values.size):
            self._settle()
            if not tree.store.is_fixed(self.outputs.xs[index]):
                tree.descend(try_value(tree.store, self.outputs.xs[index], self._values[index]), False)
        self._settle()

    @cython.ccall
    def _settle(self) -> None:
        if not self.tree.engine.propagate():
            self.tree.engine.raise_interruption()
            raise AssertionError("propagation ruled out a solution")
