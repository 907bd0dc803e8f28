"""GenTree and GenTreeSym (Gent, Jefferson, Linton, Miguel and Nightingale).

A node's state is two sets of literals: those that may be in the domains, and those among them that are known to be.
"""

from typing import Any, Final

import cython

from fzn_pyprop.native import Struct, Vec, bit, check_signals, f64, i32, i64, lowest_bit, popcount, u8, u64
from fzn_pyprop.propagators.table.trees.canonical import Canoniser
from fzn_pyprop.propagators.table.trees.pairs import MISSING, Pairs
from fzn_pyprop.propagators.table.trees.program import JUMP, STOP, Program, Step
from fzn_pyprop.propagators.table.trees.relation import Relation

SMALLEST_MAYBE: Final[i32] = 0
SMALLEST_DOMAIN: Final[i32] = 1
LARGEST_MAYBE: Final[i32] = 2
STATIC: Final[i32] = 3
ENTAIL: Final[i32] = 4
RANDOM: Final[i32] = 6
HEURISTICS = ("smf", "smdf", "lmf", "static", "entail", "antientail", "random")
"""The numbers above are places in this."""

MOST_STEPS: Final[i32] = 400_000
"""This bounds the memory. It limits the symmetric states that are remembered too."""


class Visit(Struct):
    """The first node of a class of symmetric states."""

    step: i32
    size: i64
    """Of its subtree, in the integers of the paper's instructions."""


@cython.final
@cython.cclass
class TreeGenerator:
    is_too_large: bool
    explored: i64
    _relation: Relation
    _canoniser: Canoniser
    _heuristic: i32
    _cutoff: f64
    _program: Program
    _budget: i64
    _is_abandoned: bool
    _interruption: Any
    _size: i64
    _random: u64
    _steps: Pairs
    _classes: Pairs
    _visits: Vec[Visit]
    _canonising: Vec[u8]
    """For each visit, the preimages under the element that canonised its state."""

    def __init__(self, relation: Relation, canoniser: Any, heuristic: str, cutoff: f64 = 1.0) -> None:
        """Without a canoniser the tree is plain. A jump replaces only a subtree `cutoff` times its own size."""
        self._relation, self._canoniser, self._cutoff = relation, canoniser, cutoff
        self._heuristic = HEURISTICS.index(heuristic)
        self._program = Program(relation.literal_count)
        self._steps, self._classes = Pairs(), Pairs()

    def generate(self, budget: i64) -> Any:
        """The program, or None if it would take more work than that, or too much memory."""
        self._budget = budget
        self._relation.work = 0
        if self._canoniser is not None:
            self._canoniser.work = 0
        self._program.root = self._grow(0, self._relation.everything, 0, 0)
        if self._interruption is not None:
            raise self._interruption
        self._program.work = self.work()
        return None if self._is_abandoned or self._program.work > budget else self._program

    @cython.ccall
    def work(self) -> i64:
        return 3 * self.explored + self._relation.work + (0 if self._canoniser is None else self._canoniser.work)

    @cython.cfunc
    def _grow(self, depth: i32, possible: u64, known: u64, removed: u64) -> i32:
        """The rows of set `depth` lie within `possible` and `removed`."""
        count = self._relation.narrow(depth, removed)
        prune = self._relation.unsupported(depth + 1, possible)
        return self._branch(depth + 1, count, possible & ~prune, known & ~prune, prune)

    @cython.cfunc
    def _branch(self, depth: i32, count: i64, possible: u64, known: u64, prune: u64) -> i32:
        """The `count` rows of set `depth` support every possible literal."""
        self.explored += 1
        if self.explored & 255 == 0:
            self._check_limits()
        known |= self._relation.sole_values(possible)
        if self._is_abandoned or known == possible or count == self._relation.assignment_count(possible):
            return self._node(prune, 0, STOP, STOP)
        visit: i32 = MISSING
        if self._canoniser is not None:
            self._canoniser.canonise(possible, known)
            visit = self._classes.set_default(self._canoniser.first, self._canoniser.second, self._visits.size)
            if visit == self._visits.size:
                self._remember_visit()
            elif self._visits[visit].step == STOP:
                return self._node(prune, 0, STOP, STOP)
            elif self._visits[visit].size > self._cutoff * (self._relation.literal_count + 3):
                return self._jump(prune, possible & ~known, visit)
            else:
                visit = MISSING
        size_before = self._size
        literal = self._choose(depth, possible, possible & ~known)
        left = self._branch(depth, count, possible, known | bit(literal), 0)
        right = self._grow(depth, possible & ~bit(literal), known, bit(literal))
        step = self._node(prune, literal, left, right)
        if visit != MISSING and (left != STOP or right != STOP):
            self._visits[visit] = Visit(step, self._size - size_before)
        return step

    @cython.cfunc
    def _check_limits(self) -> None:
        self.is_too_large = max(self._program.steps.size, self._visits.size) > MOST_STEPS
        try:
            check_signals()
            self._is_abandoned |= self.is_too_large or self.work() > self._budget
        except BaseException as raised:
            self._interruption, self._is_abandoned = raised, True

    @cython.cfunc
    def _remember_visit(self) -> None:
        self._visits.push(Visit(STOP, 0))
        first = self._canonising.size
        self._canonising.resize(first + self._relation.literal_count)
        for literal in range(self._relation.literal_count):
            self._canonising[first + self._canoniser.images[literal]] = literal

    @cython.cfunc
    def _jump(self, prune: u64, untested: u64, visit: i32) -> i32:
        """Its permutation takes the present state to the canonical one, and that to the state of the visit."""
        program, count = self._program, self._relation.literal_count
        number = program.untested.size
        program.untested.push(untested)
        program.permutations.resize(2 * count * (number + 1))
        images = program.images(number)
        for literal in range(count):
            images[literal] = self._canonising[visit * count + self._canoniser.images[literal]]
            images[count + images[literal]] = literal
        self._size += count
        return self._node(prune, JUMP, self._visits[visit].step, number)

    @cython.cfunc
    def _node(self, prune: u64, test: i32, left: i32, right: i32) -> i32:
        is_leaf: bool = left == STOP and right == STOP
        if is_leaf and not prune:
            return STOP
        program = self._program
        program.nodes += 1
        self._size += (1 if is_leaf else 4) + (2 + 2 * popcount(prune) if prune else 0)
        test = 0 if is_leaf else test
        links: u64 = (cython.cast(u64, left) << 36) + (cython.cast(u64, right) << 8) + test
        step = self._steps.set_default(prune, links, program.steps.size)
        if step == program.steps.size:
            program.steps.push(Step(prune, left, right))
            program.tests.push(test)
        return step

    @cython.cfunc
    def _choose(self, depth: i32, possible: u64, maybe: u64) -> i32:
        """The first literal of least score."""
        if self._heuristic == STATIC:
            return lowest_bit(maybe)
        chosen: i32 = -1
        least: i64 = 0
        for column in self._relation.columns.each():
            literals = maybe & column
            while literals:
                score = self._score(depth, possible, maybe, column, lowest_bit(literals))
                if chosen < 0 or score < least:
                    chosen, least = lowest_bit(literals), score
                literals = 0 if self._heuristic < STATIC else literals & (literals - 1)
        return chosen

    @cython.inline
    def _score(self, depth: i32, possible: u64, maybe: u64, column: u64, literal: i32) -> i64:
        if self._heuristic == SMALLEST_MAYBE:
            return popcount(maybe & column)
        if self._heuristic == SMALLEST_DOMAIN:
            return popcount(possible & column)
        if self._heuristic == LARGEST_MAYBE:
            return -popcount(maybe & column)
        if self._heuristic == RANDOM:
            self._random = self._random * cython.cast(u64, 0x9E3779B97F4A7C15) + 1
            return self._random >> 33
        forbidden = self._relation.assignment_count(possible & ~column | bit(literal))
        forbidden -= self._relation.count_having(depth, literal)
        return -forbidden if self._heuristic == ENTAIL else forbidden
