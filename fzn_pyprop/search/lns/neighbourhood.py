"""Ways to free part of the best solution and assume the rest."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, at_most, different, equal
from fzn_pyprop.native import Keyed, Struct, Vec, clamp, i32, i64, sort_keyed, u8, wide
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import SearchLoop
from fzn_pyprop.search.lns.constraint_graph import ConstraintGraph

# Which variables are freed.
AT_RANDOM: Final[i32] = 0
IN_A_ROW: Final[i32] = 1
"""A few stretches of the array."""
NEAR_IN_VALUE: Final[i32] = 2
"""A window of time, in a schedule."""
SAME_VALUES: Final[i32] = 3
"""The contents of a few bins."""
RELATED: Final[i32] = 4

# What is kept of the others.
VALUES: Final[i32] = 0
UPPER_BOUNDS: Final[i32] = 1
"""They may only go down, so a schedule can close up."""
ORDER: Final[i32] = 2
"""Tasks keep their precedences, but not their times."""


class Precedence(Struct):
    atom: Atom
    first: i32
    second: i32


@cython.final
@cython.cclass
class Neighbourhood:
    loop: SearchLoop
    state: BranchingState
    xs: Vec[View]
    precedences: Vec[Precedence]
    _graph: ConstraintGraph
    _ranking: Vec[Keyed]
    _is_member: Vec[u8]
    _is_task: Vec[u8]
    _is_free: Vec[u8]
    """These three are by variable."""

    def __init__(
        self,
        loop: SearchLoop,
        xs: list[tuple[int, int]],
        precedences: list[tuple[int, tuple[int, int], tuple[int, int]]],
    ) -> None:
        self.loop = loop
        self.state = loop.state
        s = loop.store
        self._is_member.resize(s.variables.size)
        self._is_task.resize(s.variables.size)
        starts = []
        for literal, first, second in precedences:
            self.precedences.push(Precedence(s.literals.atoms[literal], first[0] >> 1, second[0] >> 1))
            self._is_task[first[0] >> 1] = self._is_task[second[0] >> 1] = True
            starts += [first, second]
        for pair in xs + starts:
            x = as_view(pair)
            if not self._is_member[x.var >> 1] and s.root_lb(x) < s.root_ub(x):
                self._is_member[x.var >> 1] = True
                self.xs.push(x)

    @property
    def size(self) -> int:
        return self.xs.size

    def keep_by_chance(self, assumptions: Assumptions, percentage: i32) -> None:
        """As `relax_and_reconstruct` asks."""
        for x in self.xs.each():
            if self.state.random.below(100) < percentage:
                assumptions.require(equal(x, self.state.phase.value(x)))

    def assume(
        self,
        assumptions: Assumptions,
        choice: i32,
        keep: i32,
        count: i32,
        must_move: bool,
        seed: tuple[int, int] | None,
    ) -> None:
        """Free `count` variables, and add the others to the assumptions, to be dropped where they fail.

        With `must_move`, one of the freed variables has to change. A RELATED choice grows from `seed`, if given.
        """
        loop, state = self.loop, self.state
        self._rank(choice, count, seed[0] >> 1 if seed else self.xs[state.random.below(self.xs.size)].var >> 1)
        self._is_free.fill(self._is_member.size, False)
        for rank in range(count):
            self._is_free[self.xs[self._ranking[rank].item].var >> 1] = True
        if must_move:
            self._force_change(assumptions, count, keep)
        if keep == ORDER:
            for precedence in self.precedences.each():
                kept = not (self._is_free[precedence.first] or self._is_free[precedence.second])
                if kept and state.phase.satisfies(precedence.atom):
                    assumptions.prefer(precedence.atom)
        for rank in range(self._ranking.size - 1, count - 1, -1):
            x = self.xs[self._ranking[rank].item]
            if keep == UPPER_BOUNDS:
                assumptions.prefer(at_most(x, state.phase.value(x)))
            elif keep == VALUES or not self._is_task[x.var >> 1]:
                assumptions.prefer(equal(x, state.phase.value(x)))
        loop.store.work += 8 * self.xs.size + self.precedences.size

    @cython.cfunc
    def _force_change(self, assumptions: Assumptions, count: i32, keep: i32) -> None:
        for _ in range(self.precedences.size if keep == ORDER else 0):
            precedence = self.precedences[self.state.random.below(self.precedences.size)]
            both_free = self._is_free[precedence.first] and self._is_free[precedence.second]
            if both_free and not self.state.phase.satisfies(precedence.atom):
                assumptions.require(precedence.atom)
                return
        x = self.xs[self._ranking[self.state.random.below(count)].item]
        assumptions.require(different(x, self.state.phase.value(x)))

    @cython.ccall
    def _rank(self, choice: i32, count: i32, seed: i32) -> None:
        """Order the variables, those to be freed first."""
        state, size = self.state, self.xs.size
        if choice == RELATED:
            self._graph = self._graph or ConstraintGraph(self.loop.engine)
            self.loop.store.work += self._graph.spread(state, seed, self._is_member.data, count)
        first, second = state.random.below(size), state.random.below(size)
        if state.random.below(2):
            second = first
        salt = 1 + state.random.below(1000002)
        self._ranking.clear()
        for index in range(size):
            value = state.phase.value(self.xs[index])
            key: i64 = 0
            if choice == IN_A_ROW:
                key = min(abs(index - first), abs(index - second))
            elif choice == NEAR_IN_VALUE:
                key = min(abs(clamp(wide(value) - state.phase.value(self.xs[first]))), 1 << 30)
            elif choice == SAME_VALUES:
                key = (value % 1000003 + 1000003) * salt % 1000003
            elif choice == RELATED:
                key = self._graph.ranks[self.xs[index].var >> 1]
            self._ranking.push(Keyed(key * 65536 + state.random.below(65536), index))
        sort_keyed(self._ranking.data, size)
