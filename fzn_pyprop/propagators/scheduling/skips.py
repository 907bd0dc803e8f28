"""Stretches in which a search for room has found none, so that the next search for the same shape begins after them."""

import cython

from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64, u64


class Shape(Struct):
    """All that a search for room depends on, apart from where it begins."""

    length: i64
    breadth: i64
    low: i64
    high: i64
    direction: i32


class Skip(Struct):
    shape: Shape
    era: i64
    first: i64
    past: i64


@cython.final
@cython.cclass
class Skips:
    """A cache with one stretch for each shape. It holds only for as long as nothing is taken away."""

    _table: Vec[Skip]
    _era: i64

    def __init__(self, count: i32) -> None:
        size: i32 = 1
        while size < count:
            size *= 2
        self._table.resize(size)
        self._era = 1

    @cython.inline
    def forget(self) -> None:
        self._era += 1

    @cython.cfunc
    def of(self, shape: Shape) -> Ptr[Skip]:
        digest = mixed(mixed(mixed(mixed(shape.direction, shape.length), shape.breadth), shape.low), shape.high)
        skip = self._table.at(digest & (self._table.size - 1))
        known = skip.shape
        is_alike: bool = known.length == shape.length and known.breadth == shape.breadth
        is_alike = is_alike and known.low == shape.low and known.high == shape.high
        if not (is_alike and known.direction == shape.direction and skip.era == self._era):
            skip[0] = Skip(shape, self._era, 0, 0)
        return skip


@cython.inline
def mixed(digest: u64, value: i64) -> u64:
    digest = (digest + cython.cast(u64, value)) * cython.cast(u64, 0x9E3779B97F4A7C15)
    return digest ^ (digest >> 32)


@cython.inline
def resume(skip: Ptr[Skip], position: i64) -> i64:
    if skip.first <= position < skip.past:
        position = skip.past
    return position


@cython.inline
def record(skip: Ptr[Skip], first: i64, past: i64) -> None:
    if first <= skip.past and skip.first <= past:
        first, past = min(first, skip.first), max(past, skip.past)
    if past - first > skip.past - skip.first:
        skip.first, skip.past = first, past
