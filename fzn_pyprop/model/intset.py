"""Sets of integers kept as ranges, so that a wide set costs nothing for its width."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator

Range = tuple[int, int]

INT_MAX = 2**63 - 1
"""Values lie in -INT_MAX..INT_MAX, so that every one can be negated."""


class IntSet:
    """An immutable set. `ranges` are inclusive, non-empty and ascending, with a gap between neighbours."""

    __slots__ = ("ranges",)

    def __init__(self, ranges: tuple[Range, ...] = ()) -> None:
        self.ranges = ranges

    @staticmethod
    def span(low: int, high: int) -> IntSet:
        return IntSet(((low, high),) if low <= high else ())

    @staticmethod
    def of(values: Iterable[int]) -> IntSet:
        return IntSet.of_ranges([(value, value) for value in values])

    @staticmethod
    def of_ranges(ranges: Iterable[Range]) -> IntSet:
        """The union of ranges that may be empty, overlap or come in any order."""
        merged: list[Range] = []
        for low, high in sorted(ranges):
            if low > high:
                continue
            if not merged or low > merged[-1][1] + 1:
                merged.append((low, high))
            elif high > merged[-1][1]:
                merged[-1] = (merged[-1][0], high)
        return IntSet(tuple(merged))

    @property
    def min(self) -> int:
        return self.ranges[0][0]

    @property
    def max(self) -> int:
        return self.ranges[-1][1]

    @property
    def size(self) -> int:
        return sum([high - low + 1 for low, high in self.ranges])

    def gaps(self) -> list[Range]:
        """The ranges missing between the least and the greatest member."""
        return [(left[1] + 1, right[0] - 1) for left, right in zip(self.ranges, self.ranges[1:], strict=False)]

    def complement(self) -> IntSet:
        if not self.ranges:
            return IntSet.span(-INT_MAX, INT_MAX)
        return IntSet.of_ranges([(-INT_MAX, self.min - 1), *self.gaps(), (self.max + 1, INT_MAX)])

    def __and__(self, other: IntSet) -> IntSet:
        common = []
        mine, theirs = self.ranges, other.ranges
        i = j = 0
        while i < len(mine) and j < len(theirs):
            low, high = max(mine[i][0], theirs[j][0]), min(mine[i][1], theirs[j][1])
            if low <= high:
                common.append((low, high))
            if mine[i][1] < theirs[j][1]:
                i += 1
            else:
                j += 1
        return IntSet(tuple(common))

    def __or__(self, other: IntSet) -> IntSet:
        return IntSet.of_ranges(self.ranges + other.ranges)

    def __sub__(self, other: IntSet) -> IntSet:
        return self & other.complement()

    def __contains__(self, value: int) -> bool:
        after = bisect_right(self.ranges, (value + 1,))
        return after > 0 and value <= self.ranges[after - 1][1]

    def __iter__(self) -> Iterator[int]:
        for low, high in self.ranges:
            yield from range(low, high + 1)

    def __bool__(self) -> bool:
        return bool(self.ranges)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IntSet) and self.ranges == other.ranges

    def __hash__(self) -> int:
        return hash(self.ranges)

    def __repr__(self) -> str:
        return "{" + ",".join(str(low) if low == high else f"{low}..{high}" for low, high in self.ranges) + "}"


BOOLEAN = IntSet.span(0, 1)
