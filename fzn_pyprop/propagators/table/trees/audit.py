"""Checks a program from outside against its relation, so that no file can bring about a wrong answer.

It walks every path. Each pruning must be the relation's, each jump a symmetry to a state that was checked before, and
no path may end while an assignment that the relation forbids could still follow it.
"""

from typing import Any

import cython

from fzn_pyprop.native import bit, i32, i64, popcount, u64
from fzn_pyprop.propagators.table.trees.canonical import Canoniser
from fzn_pyprop.propagators.table.trees.pairs import Pairs
from fzn_pyprop.propagators.table.trees.program import JUMP, STOP, Program, permuted
from fzn_pyprop.propagators.table.trees.relation import Relation


@cython.final
@cython.cclass
class Audit:
    _program: Program
    _relation: Relation
    _canoniser: Canoniser
    _checked: Pairs
    """The first step that was checked in each state."""
    _nodes: i64

    def __init__(self, program: Program, relation: Relation, canoniser: Any) -> None:
        self._program, self._relation, self._canoniser = program, relation, canoniser
        self._checked = Pairs()

    def passes(self) -> bool:
        program = self._program
        if not self._is_well_formed():
            return False
        return self._grow(program.root, 0, self._relation.everything, 0, 0) and self._nodes == program.nodes

    @cython.cfunc
    def _is_well_formed(self) -> bool:
        program, count = self._program, self._relation.literal_count
        if program.literal_count != count or not 0 <= program.root < program.steps.size:
            return False
        for number in range(1, program.steps.size):
            step, test = program.steps[number], program.tests[number]
            rights = program.untested.size if test == JUMP else number
            if not (0 <= step.left < number and 0 <= step.right < rights) or count <= test != JUMP:
                return False
            if step.prune & ~self._relation.everything:
                return False
        for jump in range(program.untested.size):
            images = program.images(jump)
            for literal in range(count):
                if images[literal] >= count or images[count + images[literal]] != literal:
                    return False
            if self._canoniser is None or not self._canoniser.contains(images):
                return False
        return True

    @cython.cfunc
    def _grow(self, at: i32, depth: i32, possible: u64, known: u64, removed: u64) -> bool:
        self._relation.narrow(depth, removed)
        prune = self._relation.unsupported(depth + 1, possible)
        return self._branch(at, depth + 1, possible & ~prune, known & ~prune, prune)

    @cython.cfunc
    def _branch(self, at: i32, depth: i32, possible: u64, known: u64, prune: u64) -> bool:
        program = self._program
        known |= self._relation.sole_values(possible)
        if at == STOP:
            return not prune and self._allows_every_assignment(depth, possible, known)
        self._nodes += 1
        step, test = program.steps[at], program.tests[at]
        if step.prune != prune or self._nodes > program.nodes:
            return False
        if test == JUMP:
            images = program.images(step.right)
            target = self._checked.get(permuted(possible, images), permuted(known, images))
            return target == step.left and program.untested[step.right] == possible & ~known
        if step.left == STOP and step.right == STOP:
            return self._allows_every_assignment(depth, possible, known)
        if not (
            possible & ~known & bit(test)
            and self._branch(step.left, depth, possible, known | bit(test), 0)
            and self._grow(step.right, depth, possible & ~bit(test), known, bit(test))
        ):
            return False
        if program.untested.size:
            self._checked.set_default(possible, known, at)
        return True

    @cython.cfunc
    def _allows_every_assignment(self, depth: i32, possible: u64, known: u64) -> bool:
        """Of those that have the known literals."""
        excluded: u64 = 0
        for column in self._relation.columns.each():
            if popcount(known & column) > 1:
                return True
            if known & column:
                excluded |= possible & column & ~known
        return self._relation.narrow(depth, excluded) == self._relation.assignment_count(possible & ~excluded)
