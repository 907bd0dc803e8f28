"""Arrays as Python has them: nested lists, numpy's arrays, and mappings from indices."""

from collections.abc import Mapping, MappingView, Sequence
from math import prod
from reprlib import repr as shown
from typing import Any


class Position(int):
    """A place in a list, from 0, whatever the index set. Any other key is the index itself."""


def plain(value: Any) -> Any:
    """With numpy's arrays and scalars, and whatever else has a `tolist`, as lists and numbers."""
    return value.tolist() if hasattr(value, "tolist") else value


def is_sequence(value: Any) -> bool:
    return isinstance(value, Sequence | MappingView) and not isinstance(value, str | bytes)


def nested(flat: list[Any], lengths: Sequence[int]) -> list[Any]:
    if len(lengths) == 1:
        return list(flat)
    size = prod(lengths[1:])
    return [nested(flat[row * size : (row + 1) * size], lengths[1:]) for row in range(lengths[0])]


class Cells:
    """The values in an array, and the keys of each. A tuple as a key stands for several dimensions.

    Raises ValueError, which says what is wrong.
    """

    def __init__(self, array: Any, dimensions: int) -> None:
        self.keys: list[tuple[Any, ...]] = []
        self.values: list[Any] = []
        self.lengths: dict[int, int] = {}
        """Of the dimensions that are given as lists."""
        self.has_indices = False
        self._dimensions = dimensions
        self._add((), array)

    @property
    def shape(self) -> list[int]:
        """Of one that has no indices."""
        return [self.lengths.get(axis, 0) for axis in range(self._dimensions)]

    def _add(self, keys: tuple[Any, ...], value: Any) -> None:
        value, axis = plain(value), len(keys)
        if axis == self._dimensions:
            self.keys.append(keys)
            self.values.append(value)
        elif axis > self._dimensions:
            raise ValueError(f"{shown(keys)} is no index of an array with {self._described}")
        elif isinstance(value, Mapping):
            self.has_indices = True
            for key, inner in value.items():
                self._add(keys + (key if isinstance(key, tuple) else (key,)), inner)
        elif not is_sequence(value):
            raise ValueError(f"an array with {self._described} needs a list or a dict in place of {shown(value)}")
        elif self.lengths.setdefault(axis, len(value)) != len(value):
            raise ValueError(f"one row has {self.lengths[axis]} values, and another {len(value)}")
        else:
            for place, inner in enumerate(value):
                self._add((*keys, Position(place)), inner)

    @property
    def _described(self) -> str:
        return "one dimension" if self._dimensions == 1 else f"{self._dimensions} dimensions"
