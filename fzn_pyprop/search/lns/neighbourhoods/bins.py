"""The contents of a few bins: the variables that have one of a few values."""

import cython

from fzn_pyprop.native import i32, i64, u64
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking


@cython.final
@cython.cclass
class Bins(Ranking):
    """Nothing can move within one bin, so the first two count as one, and are emptied alike."""

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        first: i64 = items.value(items.any_candidate())
        second = first
        for _ in range(8):
            if second == first:
                second = items.value(items.any_candidate())
        salt: u64 = 2 * items.state.random.below(cython.cast(i64, 1) << 62) + 1
        for index in range(items.candidates.size):
            value = items.value(items.candidates[index].item)
            if value != first and value != second:
                items.candidates[index].key = 1 + (((cython.cast(u64, value) + 1) * salt) >> 34)
