"""A float in a model, a solution or an engine is an integer: its rank among the doubles, counted from 0.

Ranks keep the order of their floats and negate with them, so domains, bounds and nogoods need nothing new. But the sum
or the difference of two ranks means nothing.
"""

from collections.abc import Iterable

import cython

from fzn_pyprop.native import f64, float_of, i64, rank_of

MAX_RANK = 0x7FEF_FFFF_FFFF_FFFF
"""Of the greatest finite double. As a bound it stands for none."""


@cython.ccall
def to_rank(value: f64) -> i64:
    return rank_of(value)


@cython.ccall
def to_float(rank: i64) -> f64:
    return float_of(rank)


def to_ranks(values: Iterable[float]) -> tuple[int, ...]:
    return tuple([rank_of(value) for value in values])


def to_floats(ranks: Iterable[int]) -> tuple[float, ...]:
    return tuple([float_of(rank) for rank in ranks])
