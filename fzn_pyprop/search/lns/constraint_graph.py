"""Which kernel variables share a constraint, for growing a neighbourhood outward from one of them."""

from typing import Final

import cython

from fzn_pyprop.kernel.domains.literals import BINARY
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.kernel.sat.clauses import HEADER, LBD, PERMANENT, SIZE
from fzn_pyprop.native import Ptr, Vec, i32, i64, u8
from fzn_pyprop.search.branching.state import BranchingState

UNREACHED: Final[i32] = 1000000000


@cython.final
@cython.cclass
class ConstraintGraph:
    """A graph whose nodes are the variables, followed by the constraints."""

    neighbours: Vec[Vec[i32]]
    ranks: Vec[i32]
    """From the last `spread`: in what order each node was reached."""
    _variable_count: i32
    _frontier: Vec[i32]

    def __init__(self, engine: Engine) -> None:
        s = engine.store
        self._variable_count = s.variables.size
        self.neighbours.resize(s.variables.size)
        for address in engine.propagators.each():
            self.neighbours.resize(self.neighbours.size + 1)
            for var in cython.cast(Propagator, address).scope.each():
                self._join(var, self.neighbours.size - 1)
        place: i32 = 0
        while place < engine.clauses.arena.size:
            clause = engine.clauses.arena.at(place)
            if clause[LBD] == PERMANENT:
                self.neighbours.resize(self.neighbours.size + 1)
                for index in range(HEADER, HEADER + clause[SIZE]):
                    self._join(s.literals.atoms[clause[index]].var >> 1, self.neighbours.size - 1)
            place += HEADER + clause[SIZE]
        for literal in range(s.literals.watches.size):
            for watch in s.literals.watches[literal].each():
                if watch.target == BINARY and literal < watch.blocker:
                    self._join(s.literals.atoms[literal].var >> 1, s.literals.atoms[watch.blocker].var >> 1)

    def __dealloc__(self) -> None:
        for node in range(self.neighbours.size):
            self.neighbours[node].release()

    @cython.inline
    def _join(self, a: i32, b: i32) -> None:
        if a != b and (self.neighbours[a].size == 0 or self.neighbours[a].last() != b):
            self.neighbours[a].push(b)
            self.neighbours[b].push(a)

    @cython.cfunc
    def spread(self, state: BranchingState, start: i32, is_wanted: Ptr[u8], count: i32) -> i64:
        """Visit at random outward from `start` until `count` wanted variables are reached. Returns the steps taken.

        A large constraint relates its variables only weakly, so it passes the visit on to just a few of them.
        """
        self.ranks.fill(self.neighbours.size, UNREACHED)
        self._frontier.clear()
        self._frontier.push(start)
        self.ranks[start] = 0
        head: i32 = 0
        while head < self._frontier.size and count > 0:
            pick = head + state.random.below(min(self._frontier.size - head, 1 + head))
            node = self._frontier[pick]
            self._frontier[pick] = self._frontier[head]
            self.ranks[node] = head
            head += 1
            if node < self._variable_count and is_wanted[node]:
                count -= 1
            degree = self.neighbours[node].size
            sampled = node >= self._variable_count and degree > 8
            for index in range(4 if sampled else degree):
                other = self.neighbours[node][state.random.below(degree) if sampled else index]
                if self.ranks[other] == UNREACHED:
                    self.ranks[other] = UNREACHED - 1
                    self._frontier.push(other)
        return 2 * self._frontier.size + (self.ranks.size >> 5)
