"""Lower the weight of a two-valued variable to what it takes to switch its row off, given one other row.

So `sum <= 1000000 * open` beside `sum <= 4000` becomes `sum <= 4000 * open`. The two rows keep their solutions.
"""

from typing import Final

import cython

from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64, i128, wide_floor_div
from fzn_pyprop.preprocess.simplify.context import NONE, PresolveContext, PresolveRow, RowEntry

_MOST_PARTNERS: Final[i32] = 8
_PASSES: Final[i32] = 4
"""Of work, as a multiple of the model's size."""


class Switch(Struct):
    """The row's addend at `place` has two values and the greatest weight. Of the others, `widest` varies most."""

    row: i32
    place: i32
    widest: i32


def tighten_big_m(context: PresolveContext) -> bool:
    """Whether any row changed. Those that did are no longer in normal form."""
    before = context.rewrites
    if not context.classes.failed:
        _Tightening(context).run()
    return context.rewrites != before


@cython.final
@cython.cclass
class _Tightening:
    _context: PresolveContext
    _switches: Vec[Switch]
    _lists: Vec[i32]
    """By variable: where its partners begin, if it is the widest of some switch."""
    _partners: Vec[i32]
    """For each such variable, a count and then room for the rows that bound a sum with it."""
    _weights: Vec[i64]
    """By variable, those of the present row without its switch."""

    def __init__(self, context: PresolveContext) -> None:
        self._context = context

    @cython.cfunc
    def run(self) -> None:
        context = self._context
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if row.live and row.control == NONE and not row.is_equation and not row.is_logical and row.size > 1:
                self._find_switch(index)
        if not self._switches.size:
            return
        self._list_partners()
        self._weights.resize(context.is_pinned.size)
        last_work: i64 = context.work + _PASSES * (cython.cast(i64, context.addends.size) + 10_000)
        for switch in self._switches.each():
            if context.work < last_work:
                self._tighten(switch)

    @cython.cfunc
    def _find_switch(self, index: i32) -> None:
        classes, row = self._context.classes, self._context.rows.at(index)
        addends = self._context.addends_of(row)
        switch = Switch(index, NONE, NONE)
        heaviest: i64 = 1
        widest: i64 = 0
        for place in range(row.size):
            if classes.is_binary(addends[place].var) and abs(addends[place].weight) > heaviest:
                switch.place, heaviest = place, abs(addends[place].weight)
        for place in range(row.size if switch.place != NONE else 0):
            var: i32 = addends[place].var
            width: i64 = abs(addends[place].weight) * (classes.high[var] - classes.low[var])
            if place != switch.place and width > widest:
                switch.widest, widest = var, width
        if switch.widest != NONE:
            self._switches.push(switch)

    @cython.cfunc
    def _list_partners(self) -> None:
        context = self._context
        self._lists.fill(context.is_pinned.size, NONE)
        for switch in self._switches.each():
            if self._lists[switch.widest] == NONE:
                self._lists[switch.widest] = self._partners.size
                self._partners.resize(self._partners.size + 1 + _MOST_PARTNERS)
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if row.live and row.control == NONE and not (row.is_equation and row.negated):
                for place in range(row.start, row.start + row.size):
                    first: i32 = self._lists[context.addends[place].var]
                    if first != NONE and self._partners[first] < _MOST_PARTNERS:
                        self._partners[first] += 1
                        self._partners[first + self._partners[first]] = index

    @cython.cfunc
    def _tighten(self, switch: Switch) -> None:
        """The row's body is read as `sign * sum <= bound`."""
        context = self._context
        row = context.rows.at(switch.row)
        addends = context.addends_of(row)
        sign: i64 = -1 if row.negated else 1
        by_bounds: i64 = 0
        for place in range(row.size):
            if place != switch.place:
                self._weights[addends[place].var] = sign * addends[place].weight
                by_bounds -= context.least(-sign * addends[place].weight, addends[place].var)
        most: i64 = by_bounds
        first: i32 = self._lists[switch.widest]
        for slot in range(first + 1, first + 1 + self._partners[first]):
            if self._partners[slot] != switch.row:
                most = min(most, self._most_given(context.rows.at(self._partners[slot]), switch.widest, by_bounds))
        for place in range(row.size):
            self._weights[addends[place].var] = 0
        context.work += row.size
        own: RowEntry = addends[switch.place]
        weight: i64 = sign * own.weight
        excess: i64 = most - context.least(-weight, own.var) - (sign * row.bound - row.negated)
        if most < by_bounds and 0 < excess < abs(weight):
            weight = excess if weight > 0 else -excess
            addends[switch.place].weight = sign * weight
            row.bound = sign * (most - context.least(-weight, own.var) - excess + row.negated)
            row.rewritten = True
            context.rewrites += 1

    @cython.cfunc
    def _most_given(self, partner: Ptr[PresolveRow], var: i32, by_bounds: i64) -> i64:
        """A bound on the present sum, from the multiple of the partner that has the same weight for `var`."""
        context = self._context
        addends = context.addends_of(partner)
        context.work += partner.size
        theirs: i64 = 0
        for place in range(partner.size):
            theirs += addends[place].weight if addends[place].var == var else 0
        ours: i64 = self._weights[var]
        is_reversed: bool = (theirs > 0) != (ours > 0)
        if not partner.is_equation and is_reversed != (partner.negated != 0):
            return by_bounds
        # Weights have at most 36 bits and sums about 57, so these products fit.
        scale: i128 = abs(theirs)
        factor: i128 = -abs(ours) if is_reversed else abs(ours)
        total: i128 = scale * by_bounds + factor * (partner.bound + partner.negated)
        for place in range(partner.size):
            other: i32 = addends[place].var
            left: i128 = scale * self._weights[other] - factor * addends[place].weight
            total += scale * context.least(-self._weights[other], other)
            total += left * (context.classes.high[other] if left > 0 else context.classes.low[other])
        total = wide_floor_div(total, scale)
        limit: i128 = cython.cast(i64, 1) << 58
        return cython.cast(i64, total) if -limit < total < by_bounds else by_bounds
