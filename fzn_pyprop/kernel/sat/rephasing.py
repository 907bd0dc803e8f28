"""Resetting the saved phases, to those of the longest trail without a conflict or to the first ones."""

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, i32


@cython.final
@cython.cclass
class Rephasing:
    _longest: Vec[i32]

    @cython.cfunc
    def note_conflict(self, s: Store, level: i32) -> None:
        length: i32 = s.levels[level - 1].literals
        if length > self._longest.size:
            self._longest.resize(length)
            for index in range(length):
                self._longest[index] = s.literals.trail[index]
            s.work += length >> 4

    def to_longest(self, s: Store) -> None:
        for literal in self._longest.each():
            s.literals.phases[literal >> 1] = literal & 1
        self._longest.clear()

    def to_constant(self, s: Store, sign: i32) -> None:
        for pair in range(1, s.literals.phases.size):
            s.literals.phases[pair] = sign
        self._longest.clear()


def set_variant(s: Store, bits: i32) -> None:
    """While the ways to propagate clauses are being compared, the constant literal's unused phase selects one."""
    s.literals.phases[0] = bits
