"""Rows that bound a result by the cases that it can fall in."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import cython

from fzn_pyprop.kernel.atoms import TRUE
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.model.problem import Term

Point = tuple[int, int]


class Function(NamedTuple):
    result: Term
    arguments: Sequence[Term]
    apply: Callable[..., int | None]
    claimed: int


def note_function(builder: Builder, result: Term, arguments: Sequence[Term], apply: Callable[..., int | None]) -> None:
    """For `functions.py`, in case the arguments all depend on one variable."""
    if builder.holds == TRUE:
        builder.shared.setdefault("functions", []).append(Function(result, arguments, apply, builder.draft.claimed))


@cython.ccall
def signed_bounds(builder: Builder, sign: int, term: Term) -> tuple[int, int]:
    low, high = builder.terms.lb(term), builder.terms.ub(term)
    return (low, high) if sign > 0 else (-high, -low)


def limit_by_cases(builder: Builder, sign: int, result: Term, cases: dict[Term, list[int]]) -> None:
    """Exactly one of all the literals holds, and `sign * result` is at most `sign` times the term that has it."""
    own_high = signed_bounds(builder, sign, result)[1]
    bounds = [signed_bounds(builder, sign, term) for term in cases]
    highs = [min(high, own_high) for _, high in bounds]
    builder.add(sign, result)
    for literals, high in zip(cases.values(), highs, strict=True):
        for literal in literals:
            builder.add_literal(-high, literal)
    builder.close(None, 0)
    highest = sorted(highs)[-2:]
    for (term, literals), (low, high) in zip(cases.items(), bounds, strict=True):
        if low < high:
            big_m = highest[0 if min(high, own_high) == highest[-1] else -1] - low
            builder.add(sign, result)
            builder.add(-sign, term)
            for literal in literals:
                builder.add_literal(big_m, literal)
            builder.close(None, big_m)


def limit_by_hull(
    builder: Builder, x: tuple[int, int, int], result: Term, points: Sequence[Point], floors: Sequence[Point] = ()
) -> None:
    """The pair of x, given by its form, and the result lies in the convex hull of the points.

    Each of the `floors` is a literal, and the value that x reaches by that literal's weight alone. The weights add up,
    and as the hull is convex, so do the distances from a facet at which those values leave the result.
    """
    column, scale, offset = x
    for sign in (1, -1):
        corners: list[Point] = []
        for place, height in sorted(points):
            while len(corners) > 1 and not _is_below(corners[-1], corners[-2], (place, sign * height)):
                corners.pop()
            corners.append((place, sign * height))
        facets = list(pairwise(corners))
        for (left, left_height), (right, right_height) in facets:
            run, rise = right - left, right_height - left_height
            builder.add(sign * run, result)
            builder.add_literal(-rise * scale, 2 * column)
            for literal, floor in floors:
                if floor > right:
                    (at, height), (end, end_height) = facets[min(bisect_left(corners, (floor,)), len(facets)) - 1]
                    scaled = run * height + run * (end_height - height) * (floor - at) // (end - at)
                    builder.add_literal(-max(0, scaled - run * left_height - rise * (floor - left)), literal)
            builder.close(left_height * right - right_height * left + rise * offset, None)


@cython.ccall
def _is_below(point: Point, left: Point, right: Point) -> bool:
    return (point[1] - left[1]) * (right[0] - left[0]) < (right[1] - left[1]) * (point[0] - left[0])
