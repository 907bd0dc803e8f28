"""Seeded random numbers that compiled code can draw."""

import cython

from fzn_pyprop.native import i64, u64


@cython.final
@cython.cclass
class Random:
    """SplitMix64."""

    _state: u64

    def __init__(self, seed: int) -> None:
        self.reseed(seed)

    def reseed(self, seed: int) -> None:
        self._state = seed % 2**64

    @cython.cfunc
    def below(self, limit: i64) -> i64:
        """A number in 0..limit-1."""
        self._state += cython.cast(u64, 0x9E3779B97F4A7C15)
        mixed: u64 = self._state
        mixed = (mixed ^ (mixed >> 30)) * cython.cast(u64, 0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> 27)) * cython.cast(u64, 0x94D049BB133111EB)
        return (mixed ^ (mixed >> 31)) % cython.cast(u64, limit)

    def draw(self, limit: i64) -> int:
        """`below`, for Python code."""
        return self.below(limit)
