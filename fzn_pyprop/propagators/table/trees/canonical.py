"""Canonical images of a pair of sets of literals under a group, by Linton's search down a stabiliser chain."""

from typing import Any, Final

import cython

from fzn_pyprop.native import Ptr, Struct, Vec, bit, bits_upto, i32, i64, u8, u64
from fzn_pyprop.propagators.table.trees.program import permuted

MOST_CANDIDATES: Final[i32] = 512
"""Past this the image is still an image, but perhaps not the canonical one, which only costs a jump."""


class CosetElement(Struct):
    """An element that takes `point` to the base of its level."""

    point: i32
    column: u64
    first_literal: i32
    """These two are of the point's column."""
    twin: i32
    """The previous move of the level whose point is the same value of an interchangeable column, or -1."""


class Stage(Struct):
    first_move: i32
    past_moves: i32
    base: i32
    settled: u64
    """The literals that no later level moves."""


class Candidate(Struct):
    first: u64
    second: u64
    parent: i32
    move: i32


@cython.final
@cython.cclass
class Canoniser:
    first: u64
    second: u64
    images: Vec[u8]
    """These three are the result of `canonise`: the images of the sets, and the element that gives them."""
    work: i64
    _degree: i32
    _stages: Vec[Stage]
    _moves: Vec[CosetElement]
    _elements: Vec[u8]
    _candidates: Vec[Candidate]

    def __init__(self, sizes: list[int], levels: list[tuple[int, dict[int, Any]]], twins: list[int]) -> None:
        """`levels` gives each base, and an element that takes each point of its orbit there.

        Columns with the same number in `twins` are interchangeable.
        """
        self._degree = sum(sizes)
        self.images.resize(self._degree)
        firsts = [sum(sizes[:column]) for column in range(len(sizes))]
        column_of = [column for column, size in enumerate(sizes) for _ in range(size)]
        for depth, (base, elements) in enumerate(levels):
            later = [element for _, others in levels[depth + 1 :] for element in others.values()]
            moved = {point for element in later for point, image in enumerate(element) if point != image}
            settled = sum([bit(point) for point in range(len(column_of)) if point not in moved])
            self._stages.push(Stage(self._moves.size, self._moves.size + len(elements), base, settled))
            last_of_kind: dict[tuple[int, int], int] = {}
            for point, element in elements.items():
                column = column_of[point]
                kind = (twins[column], point - firsts[column])
                self._moves.push(
                    CosetElement(point, bits_upto(sizes[column] - 1), firsts[column], last_of_kind.get(kind, -1))
                )
                last_of_kind[kind] = self._moves.size - 1
                for image in element:
                    self._elements.push(image)

    @cython.cfunc
    def canonise(self, first: u64, second: u64) -> None:
        self._candidates.clear()
        self._candidates.push(Candidate(first, second, -1, -1))
        start: i32 = 0
        for stage in self._stages.each():
            end = self._candidates.size
            for parent in range(start, end):
                for move in range(stage.first_move, stage.past_moves):
                    if not self._repeats_a_twin(self._candidates[parent], move):
                        self._offer(parent, move, end, stage.settled)
            start = end
        self.first, self.second = self._candidates[start].first, self._candidates[start].second
        self._compose(start)

    @cython.inline
    def _repeats_a_twin(self, state: Candidate, number: i32) -> bool:
        """Swapping two interchangeable columns that are in the same state changes nothing."""
        move = self._moves[number]
        other = move.twin
        while other >= 0:
            shift = self._moves[other].first_literal
            difference = (state.first >> move.first_literal ^ state.first >> shift) | (
                state.second >> move.first_literal ^ state.second >> shift
            )
            if not difference & move.column:
                return True
            other = self._moves[other].twin
        return False

    @cython.cfunc
    def _offer(self, parent: i32, move: i32, start: i32, settled: u64) -> None:
        """Keeps, from `start` on, the distinct images that are least on the settled literals."""
        element = self._elements.data + move * self._degree
        self.work += 2
        first = permuted(self._candidates[parent].first, element)
        is_alone: bool = self._candidates.size == start
        if not is_alone and first & settled > self._candidates[start].first & settled:
            return
        second = permuted(self._candidates[parent].second, element)
        if not is_alone:
            least = self._candidates[start]
            if first & settled < least.first & settled or second & settled < least.second & settled:
                self._candidates.size = start
            elif second & settled > least.second & settled or self._candidates.size - start >= MOST_CANDIDATES:
                return
        self.work += (self._candidates.size - start) >> 4
        for index in range(start, self._candidates.size):
            if self._candidates[index].first == first and self._candidates[index].second == second:
                return
        self._candidates.push(Candidate(first, second, parent, move))

    @cython.cfunc
    def _compose(self, last: i32) -> None:
        if self._candidates[last].parent < 0:
            for point in range(self._degree):
                self.images[point] = point
        else:
            self._compose(self._candidates[last].parent)
            self._follow_by(self._candidates[last].move)

    @cython.inline
    def _follow_by(self, move: i32) -> None:
        element, images = self._elements.data + move * self._degree, self.images.data
        self.work += 1
        for point in range(self._degree):
            images[point] = element[images[point]]

    @cython.cfunc
    def contains(self, element: Ptr[u8]) -> bool:
        """Whether the group has this map, whose images must all be literals."""
        for point in range(self._degree):
            self.images[point] = element[point]
        for stage in self._stages.each():
            move = stage.first_move
            while move < stage.past_moves and self._moves[move].point != self.images[stage.base]:
                move += 1
            if move == stage.past_moves:
                return False
            self._follow_by(move)
        fixed: i32 = 0
        while fixed < self._degree and self.images[fixed] == fixed:
            fixed += 1
        return fixed == self._degree

    def image_of(self, first: u64, second: u64) -> tuple[int, int]:
        self.canonise(first, second)
        return self.first, self.second
